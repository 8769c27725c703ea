package fitting

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
)

// A batch's cost in microseconds. Batches are as large as still keeps wantedBatches in flight,
// so the cut depends on the fit alone, and never on the workers.
const (
	leastBatchCost = 3_000
	mostBatchCost  = 60_000
	wantedBatches  = 200
	mostSummary    = 20_000 // numbers, which keeps an answer well within a NATS message
	leastBatch     = 64     // trials; fewer would leave vector lanes idle
)

// A sampling says how a point is simulated.
type sampling struct {
	trials  int // a cell
	seed    uint64
	abreast int // how many such evaluations run side by side
}

// A fitter is a Problem being solved.
type fitter struct {
	*Problem
	ctx          context.Context //nolint:containedctx // a fitter lasts for one call of Solve
	evaluator    Evaluator
	watcher      Watcher
	objective    objective // the Problem's, or one for resampled data
	contaminants []design.Summary
	spent        *tally
}

type tally struct{ evaluations, trials atomic.Int64 }

func (p *Problem) newFitter(ctx context.Context, evaluator Evaluator, watcher Watcher) *fitter {
	return &fitter{p, ctx, evaluator, watcher, p.objective, p.contaminants(), new(tally)}
}

// trialsIn returns how many trials a cell takes when so many are asked for. A noise-free model
// needs one, unless conditions vary within the cell.
func (p *Problem) trialsIn(cell, asked int) int {
	if !p.plan.NoiseFree {
		return asked
	}
	if len(p.cells[cell].bins) > 0 {
		return min(asked, 256)
	}
	return 1
}

func (p *Problem) batchTrials(how sampling) int {
	inFlight := p.plan.Cost * float64(how.abreast*len(p.cells)*p.trialsIn(0, how.trials))
	cost := max(leastBatchCost, min(mostBatchCost, inFlight/wantedBatches))
	return max(leastBatch, min(design.MaxBatch/2, int(math.Round(cost/p.plan.Cost))))
}

// cutBatches cuts an evaluation into batches of at most size trials: a cell into equal parts,
// or else several cells together.
func (p *Problem) cutBatches(at point, seed uint64, trials func(cell int) int, size int, together bool) []design.Batch {
	var batches []design.Batch
	for i, c := range p.cells {
		total := trials(i)
		if n := len(batches); together && n > 0 && p.cells[i-1].set == c.set {
			if last := &batches[n-1]; last.Total == total && (last.Cells+1)*total <= size && p.design.SummarySize(*last) < mostSummary {
				last.Cells++
				continue
			}
		}
		params, parts := p.space.values(at, c.set), (total+size-1)/size
		for part := range parts {
			first, end := total*part/parts, total*(part+1)/parts
			batches = append(batches, design.Batch{Params: params, Seed: seed, Cell: i, Cells: 1, First: first, Count: end - first, Total: total})
		}
	}
	return batches
}

// simulate returns a summary for each cell.
func (f *fitter) simulate(at point, how sampling) ([]design.Summary, error) {
	batches := f.cutBatches(at, how.seed, func(cell int) int { return f.trialsIn(cell, how.trials) }, f.batchTrials(how), true)
	answers, err := f.evaluator.Summaries(f.ctx, f.design, batches)
	if err != nil {
		return nil, err
	}
	merged, trials := make([]design.Summary, len(f.cells)), 0
	for i, b := range batches {
		answer := answers[i]
		for cell := b.Cell; cell < b.Cell+b.Cells; cell++ {
			size := f.design.Layout.Size(f.design.Cells[cell].Cuts)
			if merged[cell] == nil {
				merged[cell] = make(design.Summary, size)
			}
			merged[cell].Add(answer[:size])
			answer, trials = answer[size:], trials+b.Count
		}
	}
	for cell, contaminant := range f.contaminants {
		merged[cell] = mixed(merged[cell], f.Objective.Contaminant, contaminant)
	}
	f.spent.evaluations.Add(1)
	f.spent.trials.Add(int64(trials))
	f.watcher.Simulated(trials)
	return merged, nil
}

// A candidate is a point with its loss.
type candidate struct {
	at        point
	loss      float64
	residuals []float64
}

func (f *fitter) evaluate(at point, how sampling) (candidate, error) {
	summaries, err := f.simulate(at, how)
	if err != nil {
		return candidate{}, err
	}
	return f.score(at, summaries), nil
}

func (f *fitter) score(at point, summaries []design.Summary) candidate {
	residuals := f.objective.residuals(summaries)
	// Where no trial responds the data give no slope, so one towards the start is added.
	if !slices.ContainsFunc(summaries, func(s design.Summary) bool { return s[design.Missing] < s[design.Trials] }) {
		away := portable.AddScaled(at, -1, f.space.start())
		residuals = portable.Scaled(1+portable.Dot(away, away), residuals)
	}
	loss := portable.Dot(residuals, residuals) + f.objective.offset()
	if !(loss < math.MaxFloat32) {
		loss = math.MaxFloat32
	}
	return candidate{at, loss, residuals}
}

// sideBySide returns do(0) to do(n-1), at most limit of which run at once.
func sideBySide[T any](n, limit int, do func(i int) (T, error)) ([]T, error) {
	results := make([]T, n)
	var group errgroup.Group
	group.SetLimit(limit)
	for i := range n {
		group.Go(func() (err error) {
			results[i], err = do(i)
			return err
		})
	}
	return results, group.Wait()
}

// mostAbreast bounds the evaluations in flight, and with them the coordinator's memory.
const mostAbreast = 2048

func (f *fitter) evaluateAll(points []point, how sampling) ([]candidate, error) {
	how.abreast *= len(points)
	return sideBySide(len(points), mostAbreast, func(i int) (candidate, error) { return f.evaluate(points[i], how) })
}
