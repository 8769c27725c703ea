// Package surface joins a model, data and an objective into a loss over the unit cube: the plain
// function that searches minimise, and that inference examines.
package surface

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Surface is one subject's loss. A copy with another Objective is that of resampled data.
type Surface struct {
	Data  *cells.Data
	Space *parameters.Space
	// Objective is nil if the loss is the Trialwise likelihood.
	Objective    objective.Objective
	Trialwise    *likelihood.Likelihood
	Contaminants objective.Contaminants
	Budget       Budget
	Seed         uint64 // from which all of the fit's noise is derived
	Simulator    *Simulator
	// SettlesByScatter is search.Noisy.ByScatter.
	SettlesByScatter bool
	// Shift, if not nil, is added to the residuals.
	Shift []float64
}

// Likelihood returns the objective if it is one, or else nil.
func (s Surface) Likelihood() *objective.Likelihood {
	lattices, _ := s.Objective.(*objective.Likelihood)
	return lattices
}

// ChiSquarePerLoss converts a difference in loss to roughly one in chi-square.
func (s Surface) ChiSquarePerLoss() float64 {
	if s.Trialwise != nil {
		return 1
	}
	return s.Objective.ChiSquarePerLoss()
}

// Release says that the surface will not be simulated again.
func (s Surface) Release() {
	s.Simulator.Evaluator.Release(s.Data.Design)
	if s.Trialwise != nil {
		for _, d := range s.Trialwise.Designs() {
			s.Simulator.Evaluator.Release(d)
		}
	}
}

// Evaluate returns the loss at a point.
func (s Surface) Evaluate(at search.Point, how Sampling) (search.Candidate, error) {
	if s.Trialwise != nil {
		return s.evaluateTrials(at, how)
	}
	summaries, err := s.Simulate(at, how)
	if err != nil {
		return search.Candidate{}, err
	}
	return s.Score(at, summaries), nil
}

// Func returns the loss under fixed noise.
func (s Surface) Func(how Sampling) search.Func {
	return func(at search.Point) (search.Candidate, error) { return s.Evaluate(at, how) }
}

// FreshFunc returns the loss with other noise at every point.
func (s Surface) FreshFunc(how Sampling) search.Func {
	return func(at search.Point) (search.Candidate, error) {
		own := how
		for _, u := range at {
			own.Seed = seeds.Derive(own.Seed, math.Float64bits(u))
		}
		return s.Evaluate(at, own)
	}
}

// Score returns the loss of the summaries that a point gave.
func (s Surface) Score(at search.Point, summaries []design.Summary) search.Candidate {
	residuals := s.Objective.Residuals(summaries)
	if s.Shift != nil {
		residuals = exactmath.AddScaled(residuals, 1, s.Shift)
	}
	responds := func(summary design.Summary) bool { return summary[design.Missing] < summary[design.Trials] }
	// Where no trial responds the data give no slope, so one towards the start is added.
	if !slices.ContainsFunc(summaries, responds) {
		away := exactmath.AddScaled(at, -1, s.Space.Start())
		residuals = exactmath.Scaled(1+exactmath.Dot(away, away), residuals)
	}
	loss := exactmath.Dot(residuals, residuals) + s.Objective.Offset()
	if !(loss < math.MaxFloat32) {
		loss = math.MaxFloat32
	}
	return search.Candidate{At: at, Loss: loss, Residuals: residuals}
}

// ResidualsAt returns the residuals at several points, which are simulated side by side.
func (s Surface) ResidualsAt(points []search.Point, how Sampling) ([][]float64, error) {
	how.Concurrency *= len(points)
	return parallel.Map(len(points), parallel.MaxConcurrency, func(i int) ([]float64, error) {
		c, err := s.Evaluate(points[i], how)
		return c.Residuals, err
	})
}

// A change in loss is too small to matter if it is less than either of the first two.
const (
	chiSquareTolerance = 0.02 // which is a seventh of a standard error
	misfitTolerance    = 1e-3 // of the misfit, where a bad fit makes that more
	// A noise-free loss can be followed much further, and may reach zero.
	exactTolerance, exactFloor = 1e-6, 1e-9
)

// Tolerance returns the change that is too small to matter at a given loss.
func (s Surface) Tolerance(loss float64) float64 {
	if s.Trialwise != nil {
		return chiSquareTolerance
	}
	if s.Budget.Trial.NoiseFree {
		return exactTolerance * (loss + exactFloor)
	}
	return max(chiSquareTolerance/s.Objective.ChiSquarePerLoss(), misfitTolerance*(loss-s.Objective.Offset()))
}
