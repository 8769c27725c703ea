package fitting

import (
	"context"
	"math"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
	"github.com/rtfit/rtfit/internal/vector"
)

// The fresh loss is simulated in this many parts, whose scatter gives its Monte Carlo error.
const checkRepeats = 8

// checkTrials is the trials a cell in each of those parts.
func (p *Problem) checkTrials() int {
	if p.isHeavy() {
		return max(leastBatch, p.finalTrials()/4)
	}
	return max(p.finalTrials(), p.ampleTrials()) / 4
}

// Solve fits the problem. It also returns up to about sample trials of the fitted model.
func (p *Problem) Solve(ctx context.Context, evaluator Evaluator, watcher Watcher, sample int) (*Fit, *datasets.Table, error) {
	fit := &Fit{Subject: p.Name, Trials: p.trials, Warnings: []Warning{}}
	if p.Skipped != nil {
		fit.Skipped = p.Skipped.Error()
		return fit, nil, nil
	}
	defer evaluator.Release(p.design)
	f := p.newFitter(ctx, evaluator, watcher)
	stages, reports, err := f.search()
	if err != nil {
		return nil, nil, err
	}
	watcher.Stage(len(stages))
	var best point
	if len(stages) > 0 {
		best = stages[len(stages)-1][0].at
	}
	fit.Params, fit.Free, fit.Search = p.space.named(best), p.Free(), reports

	fresh, loss, lossError, err := f.check(best)
	if err != nil {
		return nil, nil, err
	}
	fit.Loss, fit.LossError, fit.Cells = &loss, &lossError, f.compareCells(fresh)
	if err := f.assess(fit, best, fresh); err != nil {
		return nil, nil, err
	}
	f.warn(fit, best, stages, fresh)
	fit.SimulatedTrials = f.spent.trials.Load()
	if sample == 0 {
		return fit, nil, nil
	}
	trials, err := f.sample(best, vector.Derive(p.Seed, forFinalTrials), f.proportional(sample))
	if err != nil {
		return nil, nil, err
	}
	fit.Axes, fit.Derived, fit.Lines = f.compareAxes(trials), f.compareDerived(trials), f.regress(fit.Cells)
	return fit, trials, nil
}

// check evaluates a point on noise that the search never saw. The loss's standard error is the
// jackknife's, over the parts.
func (f *fitter) check(at point) (merged []design.Summary, loss, standardError float64, err error) {
	repeats := checkRepeats
	if f.plan.NoiseFree {
		repeats = 1
	}
	parts, err := sideBySide(repeats, repeats, func(i int) ([]design.Summary, error) {
		return f.simulate(at, sampling{f.checkTrials(), vector.Derive(f.Seed, forCheck, uint64(i)), repeats})
	})
	if err != nil {
		return nil, 0, 0, err
	}
	allBut := func(left int) []design.Summary {
		sums := make([]design.Summary, len(f.cells))
		for cell := range sums {
			sums[cell] = make(design.Summary, len(parts[0][cell]))
			for i, part := range parts {
				if i != left {
					sums[cell].Add(part[cell])
				}
			}
		}
		return sums
	}
	if merged = allBut(-1); repeats > 1 {
		losses := make([]float64, repeats)
		for i := range losses {
			losses[i] = f.score(at, allBut(i)).loss
		}
		centre := mean(losses)
		for i := range losses {
			losses[i] -= centre
		}
		standardError = math.Sqrt(portable.Dot(losses, losses) * float64(repeats-1) / float64(repeats))
	}
	return merged, f.score(at, merged).loss, standardError, nil
}

// proportional shares out trials as the observed ones are, so that the two can be pooled alike.
// A costly model gets fewer.
func (p *Problem) proportional(total int) func(cell int) int {
	total = min(total, int(2e6/p.plan.Cost))
	return func(cell int) int {
		return p.trialsIn(cell, max(1, int(math.Round(float64(total)*p.cells[cell].observed[design.Trials]/float64(p.trials)))))
	}
}

// sample returns whole simulated trials, labelled as the observed ones are.
func (f *fitter) sample(at point, seed uint64, trials func(cell int) int) (*datasets.Table, error) {
	// Pieces stay well under the 1 MB that a NATS server accepts by default.
	size := min(f.batchTrials(sampling{f.finalTrials(), 0, wantedBatches}), 40_000/(len(f.Model.Outcomes)+len(f.design.Observed.Columns)))
	batches := f.cutBatches(at, seed, trials, size, false)
	pieces, err := f.evaluator.Trials(f.ctx, f.design, batches)
	if err != nil {
		return nil, err
	}
	all := &datasets.Table{}
	for i, piece := range pieces {
		if f.Subject != "" {
			piece.AddLabel(f.Subject, f.Name)
		}
		for _, name := range f.ByColumns() {
			if piece.Column(name) == nil {
				piece.AddLabel(name, f.cells[batches[i].Cell].levels[name])
			}
		}
		all.Append(piece)
	}
	return all, nil
}
