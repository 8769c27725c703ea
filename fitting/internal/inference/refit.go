package inference

import (
	"slices"
	"sync"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A stop is a point of a profile. Slope is that of the loss along the held dimension, where that is needed.
type stop struct {
	search.Candidate
	slope float64
}

// A refitter minimises the loss from a point, with one dimension held unless that is search.NoneHeld.
// The profile has reached the stop before.
type refitter func(before stop, from search.Point, held int) (stop, error)

// heldRounds of scoring are enough from a start that the profile so far predicts.
const heldRounds = 3

// walkTrials a cell trace the valley of a smooth loss well enough, since its noise is fixed.
const walkTrials = 4000

// refitter returns one for so many walks side by side.
func (w Sandwich) refitter(walks int) refitter {
	s := w.surface
	how := surface.Sampling{Trials: s.Budget.Final, Seed: seeds.Derive(s.Seed, seeds.ForSearch), Concurrency: walks}
	if w.summit != nil {
		return w.climbingRefitter(walks)
	}
	if w.noise != nil && s.Budget.Smooth {
		return w.shiftedRefitter(how)
	}
	if w.slopes != nil {
		how.Trials = s.Budget.Round
		return w.scoringRefitter(how)
	}
	return func(_ stop, from search.Point, held int) (stop, error) {
		end, err := s.Refit(from, held, how)
		return stop{Candidate: end.Candidate}, err
	}
}

// shiftedRefitter simulates few trials, and shifts their residuals to be those of the precise check at
// the estimate. Under fixed noise the shift changes little along the walk.
func (w Sandwich) shiftedRefitter(how surface.Sampling) refitter {
	s := w.surface
	how.Trials = min(how.Trials, walkTrials)
	shifted := sync.OnceValues(func() (surface.Surface, error) {
		rough, err := s.Evaluate(w.best, how)
		if err == nil {
			s.Shift = exactmath.AddScaled(s.Objective.Residuals(w.fresh), -1, rough.Residuals)
		}
		return s, err
	})
	return func(_ stop, from search.Point, held int) (stop, error) {
		s, err := shifted()
		if err != nil {
			return stop{}, err
		}
		end, err := s.Refit(from, held, how)
		return stop{Candidate: end.Candidate}, err
	}
}

// scoringRefitter is for a loss with many counts, which is too noisy to take differences of. Its slope is
// far less so, and is integrated along the profile.
func (w Sandwich) scoringRefitter(how surface.Sampling) refitter {
	s := w.surface
	perLoss := s.ChiSquarePerLoss()
	near := w.slopes[len(w.slopes)-1].Gradient
	return func(before stop, from search.Point, held int) (stop, error) {
		if held == search.NoneHeld && w.noise != nil {
			return stop{Candidate: search.Candidate{At: from, Loss: s.Reported(from, w.fresh)}}, nil
		}
		scorer := s.Scorer(how)
		scorer.Near, scorer.Held = near, held
		options := search.Options{MaxIterations: heldRounds}
		if held == search.NoneHeld {
			options.MaxIterations = s.Budget.Rounds
		}
		end, err := scorer.Settle(from, options)
		if err != nil || held == search.NoneHeld {
			return stop{Candidate: search.Candidate{At: end.At, Loss: s.Reported(w.best, w.fresh)}}, err
		}
		next := stop{end.Candidate, end.Slope / perLoss}
		next.At[held] = from[held] // which averaging may have rounded
		next.Loss = before.Loss + float64((before.slope+next.slope)*(next.At[held]-before.At[held])/2)
		return next, nil
	}
}

// projectingRefitter follows a valley at one simulation a step. Its loss is the part of the change in the
// errors that the parameters could undo, which has little of the counts' noise. It is the score
// statistic, and so gives Fieller's interval for a ratio.
func (w Sandwich) projectingRefitter() refitter {
	s := w.surface
	how := surface.Sampling{Trials: s.Budget.Round, Seed: seeds.Derive(s.Seed, seeds.ForSearch), Concurrency: 2}
	if s.Budget.Sparing { // whose noise, being fixed, mostly cancels from the change
		how.Trials = min(how.Trials, max(s.Budget.Derivative, s.Budget.Final/2))
	}
	var errorsAt func(search.Point) ([]float64, error)
	if w.summit != nil {
		errorsAt = w.scoreErrors(min(how.Trials, s.Budget.Refit), how.Seed, 2)
	} else {
		errorsAt = errorsOn(s, how, w.reference())
	}
	var atBest []float64
	return func(_ stop, from search.Point, held int) (end stop, err error) {
		if held == search.NoneHeld { // which comes before any walk
			end.At = from
			atBest, err = errorsAt(from)
			return end, err
		}
		descent, err := w.withFixedSlopes(from, held, func(at search.Point) ([]float64, error) {
			errors, err := errorsAt(at)
			return exactmath.AddScaled(errors, -1, atBest), err
		})
		if err == nil {
			score := w.jacobian.Apply(descent.Residuals)
			end.At, end.Loss = descent.At, exactmath.Dot(score, w.inverseHessian.Apply(score))
		}
		return end, err
	}
}

func errorsOn(
	s surface.Surface,
	how surface.Sampling,
	reference []design.Summary,
) func(search.Point) ([]float64, error) {
	return func(at search.Point) ([]float64, error) {
		simulated, err := s.Simulate(at, how)
		if err != nil {
			return nil, err
		}
		return slices.Concat(s.Objective.Errors(simulated, reference)...), nil
	}
}

// withFixedSlopes minimises errors by scoring with the fit's own Jacobian. The residuals that it returns
// are those that the last step expects.
func (lin Linearised) withFixedSlopes(
	from search.Point, held int, errorsAt func(search.Point) ([]float64, error),
) (end search.Descent, err error) {
	const steps, negligibleGain = 6, 0.1 // of chi-square, after which one more step is taken
	perLoss := lin.surface.ChiSquarePerLoss()
	jacobian := search.Holding(lin.jacobian, held)
	end.At = from
	for step := 0; step < steps && !end.Converged; step++ {
		if end.Residuals, err = errorsAt(end.At); err != nil {
			return end, err
		}
		to, gain := search.Step(end.Candidate, jacobian, priorPrecision/perLoss)
		change := jacobian.Transposed().Apply(exactmath.AddScaled(to, -1, end.At))
		end.At, end.Residuals = to, exactmath.AddScaled(end.Residuals, 1, change)
		end.Converged = gain*perLoss < negligibleGain
	}
	return end, nil
}
