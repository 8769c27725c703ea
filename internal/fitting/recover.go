package fitting

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
	"github.com/rtfit/rtfit/internal/suggest"
	"github.com/rtfit/rtfit/internal/vector"
)

// locate returns the point with the given values of free parameters, and the others as in from.
func (p *Problem) locate(values map[string]float64, from point) (point, error) {
	at := slices.Clone(from)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := p.space.axisNamed(name)
		if i < 0 {
			return nil, suggest.Unknown("free parameter", name, p.Free())
		}
		a := p.space.axes[i]
		if at[i] = a.unit(values[name]); !(at[i] >= 0 && at[i] <= 1) {
			return nil, fmt.Errorf("%s is %g; give a value within its bounds, %g to %g", name, values[name], a.min, a.max)
		}
	}
	return at, nil
}

// CheckTruth refuses values at which the design cannot be simulated for recovery.
func (p *Problem) CheckTruth(values map[string]float64) error {
	if p.FromSummaries || p.isUnweighted() {
		return errors.New("recovery simulates trials like the observed ones, and these data are summaries")
	}
	_, err := p.locate(values, p.space.start())
	return err
}

// Truths returns n sets of free parameters: the given values, and for the rest their starts or,
// if scattered, points spread over the middle 80% of their bounds.
func (p *Problem) Truths(n int, given map[string]float64, scattered bool) []map[string]float64 {
	truths := make([]map[string]float64, n)
	for i, at := range haltonPoints(n, max(1, len(p.space.axes)), vector.Derive(p.Seed, forRecovery)) {
		truths[i] = map[string]float64{}
		for j, a := range p.space.axes {
			if truths[i][a.name] = a.start; scattered {
				truths[i][a.name] = a.value(0.1 + float64(0.8*at[j]))
			}
		}
		maps.Copy(truths[i], given)
	}
	return truths
}

// Synthetic returns the problem that the index-th simulated subject poses: the same conditions
// and trial counts, with outcomes from the model at the given values.
func (p *Problem) Synthetic(ctx context.Context, evaluator Evaluator, truth map[string]float64, index int) (*Problem, error) {
	at, err := p.locate(truth, p.space.start())
	if err != nil {
		return nil, err
	}
	settings := *p.Settings
	settings.Seed = vector.Derive(p.Seed, forRecovery, uint64(index))
	trials, err := p.newFitter(ctx, evaluator, Unwatched{}).sample(at, vector.Derive(settings.Seed, forRecovery), func(cell int) int { return p.design.Cells[cell].Rows + p.cells[cell].trimmed })
	if err != nil {
		return nil, err
	}
	var kept, outside []int
	row := 0
	p.design.Layout.Each(trials.Values, trials.Rows(), func(_ []float64, group int) {
		if group != design.OutOfWindow {
			kept = append(kept, row)
		} else {
			outside = append(outside, row)
		}
		row++
	})
	trials, trimmed := trials.Take(kept), trials.Take(outside)
	for _, o := range p.Model.Outcomes { // a synthetic subject has only the columns that the real one has
		if p.design.Observed.Column(o.Name) == nil {
			trials.Remove(o.Name)
		}
	}
	synthetic, err := newProblem(&settings, fmt.Sprint(index+1), trials, trimmed)
	if synthetic.Skipped = err; errors.Is(err, errTooFew) {
		err = nil
	}
	return synthetic, err
}

// LossAt returns the loss at the given free parameters, on the noise that a fit is checked on.
func (p *Problem) LossAt(ctx context.Context, evaluator Evaluator, values map[string]float64) (float64, error) {
	at, err := p.locate(values, p.space.start())
	if err != nil {
		return 0, err
	}
	_, loss, _, err := p.newFitter(ctx, evaluator, Unwatched{}).check(at)
	return loss, err
}

// Recovered says how well one parameter came back from synthetic subjects.
type Recovered struct {
	Parameter string   `json:"parameter"`
	Truth     float64  `json:"mean_truth"`
	Bias      float64  `json:"bias"`
	SD        *float64 `json:"sd"` // of the errors
	RMSE      float64  `json:"rmse"`
	Coverage  *float64 `json:"coverage"` // the share of 95% intervals that hold the truth
}

// Recovery tabulates the fits of synthetic subjects.
func Recovery(fits []*Fit) []Recovered {
	fits = slices.DeleteFunc(slices.Clone(fits), func(fit *Fit) bool { return fit.Skipped != "" })
	if len(fits) == 0 {
		return nil
	}
	var table []Recovered
	n := float64(len(fits))
	for _, name := range fits[0].Free {
		var truths, errors []float64
		var intervals, covered float64
		for _, fit := range fits {
			truth := fit.Truth[name]
			truths, errors = append(truths, truth), append(errors, fit.Params[name]-truth)
			if span, has := fit.Intervals[name]; has {
				if intervals++; truth >= span[0] && truth <= span[1] {
					covered++
				}
			}
		}
		bias, squares := mean(errors), portable.Dot(errors, errors)
		table = append(table, Recovered{
			name, mean(truths), bias, orNull(math.Sqrt(max(0, squares-float64(n*bias*bias)) / (n - 1))), math.Sqrt(squares / n), orNull(covered / intervals),
		})
	}
	return table
}
