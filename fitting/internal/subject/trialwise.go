package subject

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/diagnose"
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

func (a *assessment) climb(from search.Point, still bool) (*surface.Summit, error) {
	budget := a.Loss.Budget
	how := surface.Sampling{Trials: budget.Round, Seed: seeds.Derive(a.Loss.Seed, seeds.ForJacobian), Concurrency: 1}
	return a.Loss.Climb(
		from, surface.Climb{Sampling: how, Rounds: budget.Rounds, Held: search.NoneHeld, Still: still}, nil,
	)
}

// assessTrials gives the sandwich and the test of a trialwise likelihood, and each trial's ln p.
func (a *assessment) assessTrials() (err error) {
	loss, isClimbed := a.Loss, a.Summit != nil
	a.logs = make([]float64, a.NumTrials)
	for i, log := range a.Check.Logs {
		const digits = 6 // more than are right, and fewer than fill a checkpoint
		a.logs[loss.Data.Order[i]] = exactmath.Rounded(log, digits)
	}
	var scores exactmath.Matrix
	if len(a.At) > 0 && !isClimbed {
		if a.Summit, err = a.climb(a.At, true); err != nil {
			return err
		}
	}
	if len(a.At) > 0 {
		a.Sandwich, scores = inference.FromSummit(loss, a.Summit, isClimbed), a.Summit.Scores
	}
	// The test allows for the noise of its simulation, which should yet be small, and reach far into the tails.
	const rounds = 2
	seed := seeds.Derive(loss.Seed, seeds.ForCheck, seeds.ForComparison)
	how := surface.Sampling{Trials: rounds * loss.Budget.Round, Seed: seed, Concurrency: 1, Dense: true}
	usual, err := loss.ExpectationAt(a.At, how)
	if err != nil {
		return err
	}
	lost := 2 * a.Check.Density.Penalty
	placed := usual.Place(seeds.Derive(seed, seeds.ForCheck))
	if loss.Trialwise.IsCausal() {
		placed = usual.PlaceCausally(a.Check.Density, seeds.Derive(seed, seeds.ForCheck))
	}
	if a.Settings.Model.Timelines != nil {
		a.fit.TimelineCurves = describe.TimelineCurves(loss.Data, a.Check.Density.Chances())
	}
	test, misses := inference.JudgeUniformity(&loss.Data.Design.Layout, placed, usual.Replicates, a.At, scores, lost)
	a.fit.Test = (*result.Test)(test)
	misses = append(misses, inference.Miss{Aspect: diagnose.LostTrials, Z: math.Sqrt(lost)})
	a.Misses = misses
	a.Beyond = usual.Beyond
	a.StepShift = func(factor float64, times int) ([]float64, error) { return a.shiftOfTrials(usual, factor, times) }
	return nil
}

// shiftOfTrials is Findings.StepShift for a trialwise likelihood, given the expectation at the usual step.
func (a *assessment) shiftOfTrials(usual *likelihood.Expectation, factor float64, times int) ([]float64, error) {
	loss := a.Loss
	var stepped *design.Design
	loss.Trialwise, stepped = loss.Trialwise.WithStep(factor)
	defer loss.Simulator.Evaluator.Release(stepped)
	const mostRounds = 8
	trials := min(times*loss.Budget.MeanCell, mostRounds*loss.Budget.Round)
	how := surface.Sampling{Trials: trials, Seed: seeds.Derive(loss.Seed, seeds.ForCheck), Concurrency: 1, Dense: true}
	other, err := loss.ExpectationAt(a.At, how)
	if err != nil {
		return nil, err
	}
	change := exactmath.AddScaled(a.Summit.GradientGiven(other), -1, a.Summit.GradientGiven(usual))
	return a.Summit.Step(change), nil
}
