package subject

import (
	"context"
	"fmt"

	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// FitSynthetic makes the index-th synthetic subject like a template, at the given true values, and fits it.
func FitSynthetic(
	ctx context.Context, evaluator design.Evaluator, template *plan.Subject, watcher *progress.Watcher,
	truth map[string]float64, index int,
) (Fitted, error) {
	asked := task{Synthetic: &syntheticTask{truth, index}}
	return keep(ctx, evaluator, template, watcher, asked, func(simulator *surface.Simulator) (Fitted, error) {
		one, err := synthetic(simulator.Context, evaluator, template, truth, index)
		if err != nil {
			return Fitted{}, fmt.Errorf("synthetic subject %d: %w", index+1, err)
		}
		watcher.Follow(one)
		simulator.Plan = planOf(one)
		return fitKnowing(one, simulator, watcher, truth)
	})
}

// synthetic returns the index-th simulated subject: the same conditions and trial counts, with
// outcomes from the model at the given values.
func synthetic(
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, truth map[string]float64, index int,
) (*plan.Subject, error) {
	loss := one.On(&surface.Simulator{Context: ctx, Evaluator: evaluator})
	at, err := loss.Space.Locate(truth)
	if err != nil {
		return nil, err
	}
	own := *one.Settings
	own.Seed = seeds.Derive(own.Seed, seeds.ForRecovery, uint64(index))
	seed := seeds.Derive(own.Seed, seeds.ForRecovery)
	var rows plan.Rows
	if loss.Data.History != nil {
		rows, err = replayedRows(ctx, one, at, seed)
	} else {
		rows, err = sampledRows(one, loss, at, seed, own.Seed)
	}
	if err != nil {
		return nil, err
	}
	schedule := one.Schedule()
	if own.Choices().UnstoredSchedules {
		schedule = nil
	}
	return plan.NewSubject(&own, one.Selection, fmt.Sprint(index+1), rows, schedule)
}

// sampledRows returns those of a synthetic subject with as many trials in each cell.
func sampledRows(one *plan.Subject, loss surface.Surface, at []float64, seed, lapseSeed uint64) (plan.Rows, error) {
	d := loss.Data.Design
	untrimmed := func(cell int) int { return d.Cells[cell].Rows + loss.Data.Cells[cell].NumTrimmed }
	all, err := sample(one, loss, at, seed, untrimmed)
	if err != nil {
		return plan.Rows{}, err
	}
	if !one.Settings.Choices().CleanRecovery {
		objective.Contaminate(all, loss.Data, one.Settings.Objective.Contaminant, lapseSeed)
	}
	var kept, outside []int
	d.Layout.Each(all.Values, all.Rows(), func(_ []float64, group int) {
		row := len(kept) + len(outside)
		if group == design.OutOfWindow {
			outside = append(outside, row)
		} else {
			kept = append(kept, row)
		}
	})
	trials := all.Take(kept)
	for _, o := range d.Setup.Outcomes { // a synthetic subject has only the columns that the real one has
		if d.Observed.Column(o.Name) == nil {
			trials.Remove(o.Name)
		}
	}
	return plan.Rows{Trials: trials, Trimmed: all.Take(outside)}, nil
}

// fitKnowing fits a synthetic subject, and adds its truth and the loss there.
func fitKnowing(
	one *plan.Subject, simulator *surface.Simulator,
	watcher *progress.Watcher,
	truth map[string]float64,
) (Fitted, error) {
	var atTruth *float64
	if one.Skipped == nil {
		loss, err := LossAt(simulator.Context, simulator.Evaluator, one, truth)
		if err != nil {
			one.On(simulator).Release()
			return Fitted{}, err
		}
		atTruth = &loss
	}
	found, err := searchAndAssess(one, simulator, watcher)
	found.Fit.Truth, found.Fit.LossAtTruth = truth, atTruth
	return found, err
}

// LossAt returns the loss at the given free parameters, on the noise that a fit is checked on.
func LossAt(
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, values map[string]float64,
) (float64, error) {
	at, err := one.Surface.Space.Locate(values)
	if err != nil {
		return 0, err
	}
	loss, err := one.On(&surface.Simulator{Context: ctx, Evaluator: evaluator}).Refined(at)
	if err != nil {
		return 0, err
	}
	check, err := loss.Check(at)
	return check.Loss, err
}
