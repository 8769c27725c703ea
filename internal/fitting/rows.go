package fitting

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
	"github.com/rtfit/rtfit/models"
)

// compare sets every statistic of the data beside the model's, fitted or not.
func compare(observed, simulated view) map[string]Compared {
	all := map[string]Compared{}
	for _, s := range statisticsOf(observed.layout) {
		if s.kind == rateOf && observed.group >= 0 {
			continue
		}
		value, _ := s.value(observed)
		predicted, _ := s.value(simulated)
		low, high := s.interval(observed)
		all[s.name] = Compared{orNull(value), orNull(low), orNull(high), orNull(predicted)}
	}
	return all
}

func (f *fitter) compareCells(simulated []design.Summary) []Row {
	l := &f.design.Layout
	rows := make([]Row, len(f.cells))
	for i, c := range f.cells {
		rows[i] = Row{c.levels, c.conditions, c.bins, int(c.observed[design.Trials]), compare(view{l, c.observed, -1}, view{l, simulated[i], -1})}
	}
	if published, ok := f.objective.(*moments); ok && f.FromSummaries {
		for _, row := range rows {
			for name, compared := range row.Statistics {
				row.Statistics[name] = Compared{Predicted: compared.Predicted}
			}
		}
		for _, b := range published.blocks {
			for _, t := range b.terms {
				statistics := rows[b.cell].Statistics
				statistics[t.name] = Compared{orNull(t.observed), orNull(t.observed - t.half), orNull(t.observed + t.half), statistics[t.name].Predicted}
			}
		}
	}
	return rows
}

// compareAxes groups all trials along each of the model's axes, such as overlap.
func (f *fitter) compareAxes(simulated *datasets.Table) map[string][]Row {
	axes := map[string][]Row{}
	for _, axis := range f.Model.Axes {
		l := design.Layout{Responses: f.design.Layout.Responses, Windows: f.design.Layout.Windows, Group: axis.Outcome, Minus: axis.Minus, Edges: axis.Edges}
		if f.FromSummaries || !slices.Contains(l.Responses, axis.Outcome) || f.design.Observed.Column(axis.Minus) == nil {
			continue
		}
		data, model := l.Summarise(f.design.Observed.Values, f.trials, nil), l.Summarise(simulated.Values, simulated.Rows(), nil)
		for g := range len(axis.Edges) - 1 {
			if n := l.Moments(data, g).N(); n >= leastInAxisBin {
				bin := [2]float64(axis.Edges[g:])
				axes[axis.Name] = append(axes[axis.Name], Row{
					Conditions: map[string]float64{axis.Name: (bin[0] + bin[1]) / 2}, Bins: map[string][2]float64{axis.Name: bin},
					N: int(n), Statistics: compare(view{&l, data, g}, view{&l, model, g}),
				})
			}
		}
	}
	return axes
}

func (f *fitter) compareDerived(simulated *datasets.Table) map[string]Compared {
	all := map[string]Compared{}
	for _, d := range f.Model.Derived {
		if f.FromSummaries || !slices.Equal(f.Objective.Outcomes, f.Model.OutcomesOf(models.Response)) {
			break
		}
		if observed := orNull(d.Of(f.design.Observed.Values)); observed != nil {
			all[d.Name] = Compared{Observed: observed, Predicted: orNull(d.Of(simulated.Values))}
		}
	}
	return all
}

// Along returns, for the cells where a scale applies, its value and the first outcome's mean.
func (s *Settings) Along(scale models.Scale, rows []Row) (xs []float64, means []Compared) {
	for _, row := range rows {
		conditions := map[string]float64{}
		for _, c := range s.Model.Conditions {
			if conditions[c.Name] = c.Default; len(s.Conditions[c.Name]) > 0 {
				conditions[c.Name] = s.Conditions[c.Name][0]
			}
		}
		maps.Copy(conditions, row.Conditions)
		if x, mean := orNull(scale.Of(conditions)), row.Statistics["mean_"+s.Objective.Outcomes[0]]; x != nil && mean.Observed != nil {
			xs, means = append(xs, *x), append(means, mean)
		}
	}
	return xs, means
}

func (p *Problem) regress(rows []Row) (lines []Line) {
	for _, scale := range p.Model.Scales {
		xs, means := p.Along(scale, rows)
		if len(distinct(xs)) < 3 {
			continue
		}
		ys, misses := make([]float64, len(xs)), make([]float64, len(xs))
		for i, m := range means {
			ys[i], misses[i] = *m.Observed, *cmp.Or(m.Predicted, new(math.NaN()))-*m.Observed
		}
		ones := slices.Repeat([]float64{1}, len(xs))
		dx, dy := portable.AddScaled(xs, -mean(xs), ones), portable.AddScaled(ys, -mean(ys), ones)
		slope := portable.Dot(dx, dy) / portable.Dot(dx, dx)
		rms := func(errors []float64) float64 { return math.Sqrt(portable.Dot(errors, errors) / float64(len(xs))) }
		lines = append(lines, Line{scale.Name, mean(ys) - float64(slope*mean(xs)), slope, rms(portable.AddScaled(dy, -slope, dx)), orNull(rms(misses))})
	}
	return lines
}

// Describe returns the statistics of the data in each cell, with all subjects pooled.
func Describe(s *Settings, data *datasets.Table) ([]Row, error) {
	p := &Problem{Settings: s, trials: data.Rows(), design: &design.Design{}}
	if _, err := p.arrange(data, &datasets.Table{}); err != nil {
		return nil, err
	}
	if err := p.layOut(); err != nil {
		return nil, err
	}
	nothing := make([]design.Summary, len(p.cells))
	for i := range p.cells {
		p.cells[i].observed, nothing[i] = p.summariseObserved(i, p.design.ObservedIn(i)), make(design.Summary, p.design.Layout.Size(nil))
	}
	return (&fitter{Problem: p}).compareCells(nothing), nil
}
