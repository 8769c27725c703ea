package subject

import (
	"context"
	"math"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/diagnose"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// The trials in Result.Simulated are enough to draw smooth distributions, and stay a small file.
const (
	leastSample, mostSample = 1000, 120_000 // of a subject
	sampleOfAll             = 600_000
	mostSampleCost          = 2e6 // microseconds a subject
)

// Sample simulates whole trials at a subject's estimate, and adds to its fit what only those show.
func Sample(
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, found Fitted, subjects int,
) (*datasets.Table, error) {
	size := sampleSize(subjects)
	loss := one.On(&surface.Simulator{Context: ctx, Evaluator: evaluator})
	defer evaluator.Release(loss.Data.Design)
	trials, err := SampleLikeObserved(one, loss, found.At, size)
	if err != nil {
		return nil, err
	}
	fit := found.Fit
	fit.Axes = describe.Axes(loss.Data, trials)
	fit.Curve = describe.Curve(one.Settings, loss, trials, sharesOf(one, loss, size))
	fit.Derived = describe.Derived(loss.Data, trials)
	diagnose.WarnOfDerived(one, fit)
	fit.Lines = describe.Lines(one.Settings, fit.Cells)
	fit.Learning, err = learningCurves(ctx, one, found.At)
	return trials, err
}

func sampleSize(subjects int) int { return max(leastSample, min(mostSample, sampleOfAll/subjects)) }

// sharesOf shares out trials as the observed ones are, so that the two can be pooled alike. A costly model
// gets fewer.
func sharesOf(one *plan.Subject, loss surface.Surface, total int) func(cell int) int {
	total = min(total, int(mostSampleCost/loss.Budget.Trial.Cost))
	return func(cell int) int {
		share := float64(total) * loss.Data.Cells[cell].Observed[design.Trials] / float64(one.NumTrials)
		return loss.TrialsIn(cell, max(1, int(math.Round(share))))
	}
}

// SampleLikeObserved returns about so many trials, in the observed mix of conditions.
func SampleLikeObserved(one *plan.Subject, loss surface.Surface, at search.Point, total int) (*datasets.Table, error) {
	return sample(one, loss, at, seeds.Derive(loss.Seed, seeds.ForFinalTrials), sharesOf(one, loss, total))
}

// sample returns whole simulated trials, labelled as the observed ones are.
func sample(
	one *plan.Subject, loss surface.Surface, at search.Point, seed uint64, trials func(cell int) int,
) (*datasets.Table, error) {
	return loss.Sample(at, seed, trials, func(cell int, piece *datasets.Table) {
		if one.Settings.Subject != "" {
			piece.AddLabel(one.Settings.Subject, one.Name)
		}
		for _, name := range one.Settings.ByColumns() {
			if piece.Column(name) == nil {
				piece.AddLabel(name, loss.Data.Cells[cell].Levels[name])
			}
		}
	})
}
