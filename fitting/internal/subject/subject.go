// Package subject searches for one subject's estimate, and assesses it. That takes only the subject's plan
// and something that simulates, so it can run on a worker.
package subject

import (
	"context"

	"github.com/rtfit/rtfit/fitting/internal/diagnose"
	"github.com/rtfit/rtfit/fitting/internal/edition/earlier"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// Fit fits a subject, or finds its fit in the checkpoint.
func Fit(
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, watcher *progress.Watcher,
) (Fitted, error) {
	return keep(ctx, evaluator, one, watcher, task{}, func(simulator *surface.Simulator) (Fitted, error) {
		return searchAndAssess(one, simulator, watcher)
	})
}

// searchAndAssess searches, checks the best point on fresh noise, and assesses it.
func searchAndAssess(
	one *plan.Subject, simulator *surface.Simulator, watcher *progress.Watcher,
) (found Fitted, err error) {
	fit := &result.SubjectFit{Subject: one.Name, Trials: one.NumTrials, Warnings: []result.Warning{}}
	found.Fit = fit
	if one.Skipped != nil {
		fit.Skipped = one.Skipped.Error()
		return found, nil
	}
	loss := one.On(simulator)
	defer loss.Release()
	end, err := runStages(one, fit, loss, watcher)
	if err != nil {
		return found, err
	}
	watcher.BeginStage(len(one.Stages))
	found, err = assess(one, fit, loss, end)
	fit.SimulatedTrials = simulator.Trials.Load()
	return found, err
}

func runStages(
	one *plan.Subject, fit *result.SubjectFit, loss surface.Surface, watcher *progress.Watcher,
) (found diagnose.Findings, err error) {
	staged := stagedSearch{
		fine:    loss,
		stages:  one.Stages,
		watcher: watcher,
		cmaes:   search.CMAES,
	}
	if one.Settings.Choices().GonumCMAES {
		staged.cmaes = earlier.CMAES
	}
	if one.Coarse != nil {
		staged.coarse = one.Coarse.On(loss.Simulator)
		defer loss.Simulator.Evaluator.Release(staged.coarse.Data.Design)
	}
	if found.Ends, fit.Search, err = staged.run(loss.Simulator); err == nil && len(found.Ends) > 0 {
		found.At, found.Settled = staged.leaders[0].At, staged.settled
		found.Summit, found.Loss = staged.summit, staged.loss
	}
	return found, err
}
