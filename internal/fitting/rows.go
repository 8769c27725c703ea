package fitting

import (
	"slices"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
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

// Describe returns the data's statistics in each cell, without a model's.
func (p *Problem) Describe() []Row {
	nothing := make([]design.Summary, len(p.cells))
	for i := range nothing {
		nothing[i] = make(design.Summary, p.design.Layout.Size(nil))
	}
	return (&fitter{Problem: p, objective: p.objective}).compareCells(nothing)
}
