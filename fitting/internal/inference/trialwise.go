package inference

import (
	"math"
	"slices"
	"sync"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// FromSummit returns the sandwich of a trialwise likelihood: that of White (1982), from the trials' own scores and
// the curvature that they show. Simulation noise is added. If another search found the point, so is the square of
// its distance from the maximum.
func FromSummit(s surface.Surface, summit *surface.Summit, isItsOwn bool) Sandwich {
	w := Sandwich{
		Linearised:     Linearised{surface: s, best: summit.At},
		covariance:     summit.Covariance(priorPrecision),
		inverseHessian: summit.Inverse(priorPrecision),
		quantile:       KnownScale.Quantile,
		summit:         summit,
	}
	w.noise = summit.Noise.Plus(0, summit.Noise)
	if !isItsOwn {
		w.noise.AddOuter(1, summit.Step(summit.Gradient))
	}
	w.covariance = w.covariance.Plus(1, w.noise)
	// Errors that are the gradient in units of the curvature have its root as their Jacobian.
	w.jacobian = w.inverseHessian.Map(func(x float64) float64 { return 1 / math.Sqrt(x) })
	w.excess = sync.OnceValues(func() (exactmath.Matrix, error) { return excessCurvature(s, summit) })
	return w
}

// excessCurvature is what the observed curvature has beyond the one that the model expects of the summit's scores.
func excessCurvature(s surface.Surface, summit *surface.Summit) (exactmath.Matrix, error) {
	how := surface.Sampling{Trials: s.Budget.Round, Seed: seeds.Derive(s.Seed, seeds.ForBootstrap), Concurrency: 1}
	slopes, err := summit.SlopesOf(func(at search.Point) ([]float64, error) {
		expectation, err := s.ExpectationAt(at, how)
		if err != nil {
			return nil, err
		}
		return summit.GradientGiven(expectation), nil
	})
	if err != nil {
		return nil, err
	}
	return summit.Curvature.Plus(1, slopes.Transposed()), nil
}

// Influence returns how far an observed trial draws the estimate of a trialwise likelihood, to first order.
func (w Sandwich) Influence(trial int) []float64 {
	score := make([]float64, len(w.best))
	for i, scores := range w.summit.Scores {
		score[i] = scores[trial]
	}
	return w.inverseHessian.Apply(score)
}

// asErrors returns the errors of a gradient.
func (w Sandwich) asErrors(gradient []float64) []float64 {
	return exactmath.Scaled(-1, w.jacobian.Apply(w.inverseHessian.Apply(gradient)))
}

// scoreErrors returns those at any point from one simulation there. The scores stay those of the summit, and their
// expectation follows the model, however its valleys bend. What the observed curvature has beyond the expected one is
// added as it is at the summit.
func (w Sandwich) scoreErrors(trials int, seed uint64, concurrency int) func(search.Point) ([]float64, error) {
	return func(at search.Point) ([]float64, error) {
		excess, err := w.excess()
		if err != nil {
			return nil, err
		}
		expectation, err := w.surface.ExpectationAt(
			at, surface.Sampling{Trials: trials, Seed: seed, Concurrency: concurrency},
		)
		if err != nil {
			return nil, err
		}
		step := exactmath.AddScaled(at, -1, w.best)
		return w.asErrors(exactmath.AddScaled(w.summit.GradientGiven(expectation), -1, excess.Apply(step))), nil
	}
}

// climbingRefitter integrates the slope along a profile, which has far less noise than the loss has.
func (w Sandwich) climbingRefitter(walks int) refitter {
	s := w.surface
	how := surface.Sampling{Trials: s.Budget.Round, Seed: seeds.Derive(s.Seed, seeds.ForSearch), Concurrency: walks}
	return func(before stop, from search.Point, held int) (stop, error) {
		if held == search.NoneHeld {
			check, err := s.Check(from)
			return stop{Candidate: search.Candidate{At: from, Loss: check.Loss}}, err
		}
		end, err := s.Climb(from, surface.Climb{Sampling: how, Rounds: heldRounds, Near: w.summit, Held: held}, nil)
		if err != nil {
			return stop{}, err
		}
		next := stop{end.Candidate, float64(-2 * end.Gradient[held])}
		next.Loss = before.Loss + float64((before.slope+next.slope)*(next.At[held]-before.At[held])/2)
		return next, nil
	}
}

// resampledRefit solves for the trials of one resample of a bootstrap, under noise that cancels against the summit's.
func (w Sandwich) resampledRefit(s surface.Surface, seed uint64, concurrency int) (search.Descent, error) {
	w.surface = s
	change := make([]float64, s.Data.NumTrials)
	for i := range change {
		change[i] = -1
	}
	for _, row := range slices.Concat(resampledRows(s.Data, seed)...) {
		change[row]++
	}
	errorsAt := w.scoreErrors(s.Budget.Refit, seed, concurrency)
	atBest, err := errorsAt(w.best)
	if err != nil {
		return search.Descent{}, err
	}
	shift := exactmath.AddScaled(w.asErrors(w.summit.Scores.Apply(change)), -1, atBest)
	return w.withFixedSlopes(w.best, search.NoneHeld, func(at search.Point) ([]float64, error) {
		errors, err := errorsAt(at)
		if err != nil {
			return nil, err
		}
		return exactmath.AddScaled(errors, 1, shift), nil
	})
}
