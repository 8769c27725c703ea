package importance

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

const (
	// posteriorCost is how many times the fit's trials the usual rounds of its posterior simulate.
	posteriorCost = 2.5
	// A point of a loss with counts takes so many times the observed trials, whatever that allows.
	leastTimes, mostTimes = 6, 300
	// noiseRepeats at the estimate measure the variance of such a loss.
	noiseRepeats = 40
)

// A Fit is a subject's, linearised about its estimate.
type Fit struct {
	Surface                  surface.Surface
	Best                     search.Point
	Jacobian, InverseHessian exactmath.Matrix
	// Fresh are the summaries of the check, and Reference those by which the errors are scaled.
	Fresh, Reference []design.Summary
}

// A devianceFunc evaluates a point. The two numbers tell its noise from that of every other.
type devianceFunc func(s surface.Surface, at search.Point, round, index int) (Deviance, error)

// Posterior samples it. stage returns the simulator for each of its rounds, and spent is the fit's trials.
func (w Fit) Posterior(
	priors []posterior.Prior, spent int64, stage func(round int) *surface.Simulator,
) (Draws, error) {
	s := w.Surface
	points := PointsARound(len(priors))
	how := surface.Sampling{
		Trials:       int(posteriorCost * float64(spent) / float64(Rounds*points*s.Budget.Cells)),
		Seed:         seeds.Derive(s.Seed, seeds.ForPosterior),
		Concurrency:  points,
		Proportional: true,
	}
	perLoss := s.Objective.ChiSquarePerLoss()
	precision := w.Jacobian.TimesTransposed(w.Jacobian)
	problem := Problem{
		Estimate:  w.Best,
		Precision: precision.Plus(perLoss-1, precision),
		Priors:    priors,
		Seed:      how.Seed,
	}
	_, isMoments := s.Objective.(*objective.Moments)
	deviance := w.ofCounts(how)
	if isMoments {
		var err error
		if deviance, err = w.ofMoments(how); err != nil {
			return Draws{}, err
		}
	}
	evaluate := func(round int, points [][]float64) ([]Deviance, error) {
		s.Simulator = stage(round)
		return surface.Keep(s.Simulator, func() ([]Deviance, error) {
			return surface.KeepEach(s, len(points), func(own surface.Surface, i int) (Deviance, error) {
				return deviance(own, points[i], round, i)
			})
		})
	}
	problem.Deviances = func(round int, points [][]float64) ([]Deviance, error) {
		return evaluate(round+1, points)
	}
	if !isMoments {
		repeats, err := evaluate(0, slices.Repeat([][]float64{w.Best}, noiseRepeats))
		if err != nil {
			return Draws{}, err
		}
		var excess []float64
		for _, d := range repeats {
			excess = append(excess, d.Whole-d.Steady)
		}
		excess = exactmath.Centred(excess)
		problem.Noise = exactmath.Dot(excess, excess)/(noiseRepeats-1) + exactmath.Tiny
	}
	return Sample(problem)
}

// ofMoments uses one noise throughout, and shifts the residuals to be those of the precise check at the estimate.
func (w Fit) ofMoments(how surface.Sampling) (devianceFunc, error) {
	how.Trials = max(how.Trials, w.Surface.Budget.Derivative/2)
	rough, err := w.Surface.Evaluate(w.Best, how)
	if err != nil {
		return nil, err
	}
	precise := w.Surface.Score(w.Best, w.Fresh)
	shift := exactmath.AddScaled(precise.Residuals, -1, rough.Residuals)
	return func(s surface.Surface, at search.Point, _, _ int) (Deviance, error) {
		s.Shift = shift
		c, err := s.Evaluate(at, how)
		if err != nil {
			return Deviance{}, err
		}
		return Deviance{
			Whole:  (c.Loss - precise.Loss) * s.Objective.ChiSquarePerLoss(),
			Offset: w.InverseHessian.Apply(w.Jacobian.Apply(c.Residuals)),
		}, nil
	}, nil
}

// ofCounts gives each point its own noise. Its steady deviance is the score statistic (Rao 1948): the part of
// the errors that the parameters could undo. That has the noise of one number a parameter, not of one a bin.
func (w Fit) ofCounts(how surface.Sampling) devianceFunc {
	observed := w.Surface.Budget.MeanCell
	how.Trials = max(leastTimes*observed, min(mostTimes*observed, how.Trials))
	reference := w.Reference
	score := func(simulated []design.Summary) (statistic float64, offset []float64) {
		slope := w.Jacobian.Apply(slices.Concat(w.Surface.Objective.Errors(simulated, reference)...))
		offset = w.InverseHessian.Apply(slope)
		return exactmath.Dot(slope, offset), offset
	}
	// With this factor, and its logarithm, normal noise leaves the mean of exp(-deviance/2) as it is.
	sharpening := 1 / (1 - float64(observed)/float64(how.Trials))
	level, origin := score(w.Fresh)
	skew := w.skew(reference)
	level += float64(float64(len(w.Best)) * exactmath.Log(sharpening))
	return func(s surface.Surface, at search.Point, round, index int) (Deviance, error) {
		own := how
		own.Seed = seeds.Derive(how.Seed, uint64(round), uint64(index))
		simulated, err := s.Simulate(at, own)
		if err != nil {
			return Deviance{}, err
		}
		whole := s.Reported(at, simulated)
		if likelihood := s.Likelihood(); likelihood != nil {
			whole += likelihood.EdgeCost(simulated)
		}
		statistic, offset := score(simulated)
		statistic += skew(exactmath.AddScaled(offset, -1, origin))
		return Deviance{
			Offset: offset,
			Steady: float64(sharpening*statistic) - level,
			Whole:  min(math.MaxFloat32, whole),
		}, nil
	}
}

// skew returns what a likelihood's deviance has beyond the score statistic, a step from the estimate. Where the
// step changes expected counts m by shares r, those are 2*sum m*(r - ln(1 + r)) and sum m*r². They differ by
// -2/3*sum m*r³ at first, which is what makes the likelihood of an SD lopsided.
func (w Fit) skew(reference []design.Summary) func(step []float64) float64 {
	likelihood := w.Surface.Likelihood()
	if likelihood == nil {
		return func([]float64) float64 { return 0 }
	}
	spreads, slopes := likelihood.Spreads(reference), w.Jacobian.Transposed()
	return func(step []float64) float64 {
		var squares, cubes float64
		for i, change := range slopes.Apply(step) {
			squares += float64(change * change)
			cubes += float64(change*change*change) / spreads[i]
		}
		// As a factor it keeps the deviance positive. A series is not trusted beyond a factor of 2.
		exponent := max(-math.Ln2, min(math.Ln2, -2*cubes/(3*(squares+exactmath.Tiny))))
		return float64(squares * (exactmath.Exp(exponent) - 1))
	}
}
