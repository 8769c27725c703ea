// Package inference says how far a minimum can be trusted: its intervals, and its test of fit.
// It works in the unit cube of a surface.
package inference

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// priorPrecision is what a parameter has without any data. An SD of twice its range makes the
// interval of one that the data do not touch wider than its bounds, and changes no other.
const priorPrecision = 0.25

// A Linearised fit is the errors at the best point, and how they change around it.
type Linearised struct {
	surface  surface.Surface
	best     search.Point
	fresh    []design.Summary
	of       objective.Errors
	errors   [][]float64      // by block
	jacobian exactmath.Matrix // by dimension, over all blocks end to end
	// slopes are nil unless the Jacobian is from rounds of scoring.
	slopes []surface.Slopes
	// noise is the estimate's covariance from simulation, if scoring measured it.
	noise exactmath.Matrix
}

// slopeRounds are as many as scoring averages at the least.
const slopeRounds = 4

// FromScoring linearises a fit by the slopes that found it.
func FromScoring(s surface.Surface, settled surface.Settled, fresh []design.Summary) Linearised {
	lin := Linearised{surface: s, best: settled.At, fresh: fresh, slopes: settled.Slopes, noise: settled.Covariance}
	return lin.withErrors(s.Objective)
}

// withErrors returns the same fit, linearised in other errors of the same summaries.
func (lin Linearised) withErrors(of objective.Errors) Linearised {
	lin.of, lin.errors = of, of.Errors(lin.fresh, lin.fresh)
	if lin.slopes == nil {
		return lin // they are the same errors, to first order
	}
	measure := func(simulated, reference []design.Summary) []float64 {
		return slices.Concat(of.Errors(simulated, reference)...)
	}
	var jacobians []exactmath.Matrix
	reference := lin.reference()
	for _, slopes := range lin.slopes {
		jacobians = append(jacobians, slopes.Jacobian(measure, reference))
	}
	lin.jacobian = exactmath.MeanMatrix(jacobians)
	return lin
}

// Step returns how far the best point would move if the model gave these summaries there.
func (lin Linearised) Step(simulated []design.Summary) []float64 {
	reference := lin.reference()
	here := search.Candidate{
		At:        lin.best,
		Residuals: slices.Concat(lin.surface.Objective.Errors(simulated, reference)...),
	}
	to, _ := search.Step(here, lin.jacobian, priorPrecision/lin.surface.Objective.ChiSquarePerLoss())
	return exactmath.AddScaled(to, -1, lin.best)
}

// reference returns the summaries that the Jacobian's weights are from.
func (lin Linearised) reference() []design.Summary {
	if lin.slopes == nil {
		return lin.fresh
	}
	return surface.MeanReference(lin.slopes)
}

// Linearise measures the Jacobian twice. Short steps in each dimension find the directions in which
// the loss is steep and shallow. Steps along those, each about as long as the fit's uncertainty,
// then give derivatives that simulation noise does not inflate, even along a ridge.
func Linearise(s surface.Surface, best search.Point, fresh []design.Summary) (Linearised, error) {
	lin := Linearised{surface: s, best: best, fresh: fresh}.withErrors(s.Objective)
	if len(best) == 0 {
		return lin, nil
	}
	if s.Likelihood() != nil {
		how := surface.Sampling{Trials: s.Budget.Round, Seed: seeds.Derive(s.Seed, seeds.ForJacobian), Concurrency: 1}
		slopes, err := s.Scorer(how).SlopesAt(best, slopeRounds)
		if err != nil {
			return lin, err
		}
		lin.slopes = slopes
		return lin.withErrors(s.Objective), nil
	}
	how := surface.Sampling{
		Trials:      s.Budget.Sensitivity,
		Seed:        seeds.Derive(s.Seed, seeds.ForJacobian),
		Concurrency: 2 * len(best),
	}
	errorsAt := func(points []search.Point) ([][]float64, error) {
		return parallel.Map(len(points), len(points), func(i int) ([]float64, error) {
			simulated, err := s.Simulate(points[i], how)
			if err != nil {
				return nil, err
			}
			return slices.Concat(s.Objective.Errors(simulated, fresh)...), nil
		})
	}
	differences := s.Differences(how.Trials, search.NoneHeld)
	var err error
	lin.jacobian, err = differences.Jacobian(best, nil, errorsAt)
	if err == nil && !s.Budget.Smooth { // that only found how long the steps should be
		lin.jacobian, err = differences.Jacobian(best, nil, errorsAt)
	}
	if err != nil || s.Budget.Trial.NoiseFree {
		return lin, err
	}
	chords := search.PrincipalChords(best, lin.jacobian, func(curvature float64) float64 {
		return max(search.LeastChord, min(search.MostChord, math.Sqrt(s.ChordRise(how.Trials)/(4*curvature))))
	})
	values, err := errorsAt(chords.Ends)
	if err == nil {
		lin.jacobian = chords.Jacobian(values)
	}
	return lin, err
}

// weighted multiplies each row, block by block, by a matrix for that block of errors.
func (lin Linearised) weighted(rows exactmath.Matrix, by func(block int) objective.Covariance) exactmath.Matrix {
	out := make(exactmath.Matrix, len(rows))
	from := 0
	for block, errors := range lin.errors {
		matrix := by(block)
		for i, row := range rows {
			out[i] = append(out[i], matrix.Times(row[from:][:len(errors)])...)
		}
		from += len(errors)
	}
	return out
}
