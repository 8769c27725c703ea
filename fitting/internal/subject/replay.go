package subject

import (
	"context"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/history"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// replay simulates a subject's whole experiment in order, in this process. Contaminants teach as other trials do.
func replay(
	ctx context.Context, one *plan.Subject, at search.Point, seed uint64, repeats int,
) (*datasets.Table, error) {
	data := one.Surface.Data
	r := history.Replay{
		Params: one.Surface.Space.AllValues(at), Seed: seed, Repeats: repeats,
		Deadline: data.Design.Deadline, GiveUp: data.Design.GiveUp,
	}
	if share := one.Settings.Objective.Contaminant; share > 0 {
		r.Disturb = func(outcomes *datasets.Table, seed uint64) { objective.Contaminate(outcomes, data, share, seed) }
	}
	simulated, _, err := data.History.Simulate(ctx, r)
	return simulated, err
}

// replayedRows returns those of a synthetic subject who met the same trials in the same order.
func replayedRows(ctx context.Context, one *plan.Subject, at search.Point, seed uint64) (plan.Rows, error) {
	simulated, err := replay(ctx, one, at, seed, 1)
	if err != nil {
		return plan.Rows{}, err
	}
	data := one.Surface.Data
	all := data.History.Replaced(simulated, 0)
	var kept, outside, unfitted []int
	var keptBefore, isRemoved []float64
	data.Design.Layout.Each(all.Values, all.Rows(), func(_ []float64, group int) {
		row, removed := len(kept)+len(unfitted), 0.0
		switch {
		case data.History.IsRemoved[row]:
			removed = 1
		case group == design.OutOfWindow:
			outside = append(outside, row)
		default:
			kept = append(kept, row)
			return
		}
		unfitted = append(unfitted, row)
		keptBefore, isRemoved = append(keptBefore, float64(len(kept))), append(isRemoved, removed)
	})
	rows := plan.Rows{Trials: all.Take(kept), Trimmed: all.Take(outside), Unfitted: all.Take(unfitted)}
	rows.Unfitted.Add(datasets.KeptBefore, "", keptBefore)
	rows.Unfitted.Add(datasets.IsRemoved, "", isRemoved)
	return rows, nil
}

// learningCurves sets a learner's trials beside whole simulated blocks.
func learningCurves(ctx context.Context, one *plan.Subject, at search.Point) ([]result.Row, error) {
	// The ends of a 95% band need about the first, and a heavy model gets as few as the second.
	const mostRepeats, leastRepeats = 200, 40
	if one.Settings.Model.Carried == nil {
		return nil, nil
	}
	loss := one.Surface
	affordable := int(mostSampleCost / loss.Budget.Trial.Cost / float64(one.NumTrials))
	repeats := max(leastRepeats, min(mostRepeats, affordable))
	simulated, err := replay(ctx, one, at, seeds.Derive(loss.Seed, seeds.ForFinalTrials, seeds.ForRecovery), repeats)
	if err != nil {
		return nil, err
	}
	return describe.LearningCurves(loss.Data, simulated), nil
}
