package fitting

import (
	"context"
	"math"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/vector"
)

// glanceTrials is the trials a cell for a look that costs about a tenth of a second.
func (p *Problem) glanceTrials() int {
	return max(16, min(5000, int(1e5/p.plan.Cost)/len(p.cells)))
}

// Preview compares the data with the model at parameters that a search has reached so far.
func (p *Problem) Preview(ctx context.Context, evaluator Evaluator, params map[string]float64) (*Fit, *datasets.Table, error) {
	f, at := p.newFitter(ctx, evaluator, Unwatched{}), p.space.start()
	for i, a := range p.space.axes {
		if value, known := params[a.name]; known {
			at[i] = a.unit(value)
		}
	}
	at = clamped(at)
	seed := vector.Derive(p.Seed, forFinalTrials)
	summaries, err := f.simulate(at, sampling{p.glanceTrials(), seed, 1})
	if err != nil {
		return nil, nil, err
	}
	trials, err := f.sample(at, seed, p.proportional(p.glanceTrials()*len(p.cells)))
	if err != nil {
		return nil, nil, err
	}
	return &Fit{
		Subject: p.Name, Trials: p.trials, Params: p.space.named(at), Free: p.Free(), Loss: new(f.score(at, summaries).loss),
		Cells: f.compareCells(summaries), Axes: f.compareAxes(trials),
	}, trials, nil
}

// Probe simulates a few points like those of a search, and returns how many trials that took.
// Timing it gives the rate to expect.
func (p *Problem) Probe(ctx context.Context, evaluator Evaluator) (int64, error) {
	f := p.newFitter(ctx, evaluator, Unwatched{})
	points := make([]point, 8)
	for i, at := range haltonPoints(len(points), max(1, len(p.space.axes)), p.Seed) {
		for _, u := range at[:len(p.space.axes)] {
			points[i] = append(points[i], 0.25+float64(0.5*u))
		}
	}
	_, err := f.evaluateAll(points, sampling{p.glanceTrials(), p.Seed, 1})
	return f.spent.trials.Load(), err
}

// Selects returns a test of whether a trial in a table belongs to the row's cell.
func (r Row) Selects(table *datasets.Table, conditions []string) func(trial int) bool {
	var tests []func(int) bool
	for name, level := range r.Levels {
		if column := table.Column(name); column != nil {
			tests = append(tests, func(trial int) bool { return column.Text(trial) == level })
		}
	}
	for _, name := range conditions {
		values := table.Values(name)
		value, has := r.Conditions[name]
		bin, binned := r.Bins[name]
		switch {
		case values == nil:
		case binned:
			top := distinct(values)
			tests = append(tests, func(trial int) bool {
				return values[trial] >= bin[0] && (values[trial] < bin[1] || values[trial] == bin[1] && bin[1] == top[len(top)-1])
			})
		default:
			tests = append(tests, func(trial int) bool { return has && values[trial] == value || !has && math.IsNaN(values[trial]) })
		}
	}
	return func(trial int) bool {
		for _, test := range tests {
			if !test(trial) {
				return false
			}
		}
		return true
	}
}
