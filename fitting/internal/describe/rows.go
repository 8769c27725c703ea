// Package describe sets statistics of the data beside the model's, as results give them.
package describe

import (
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// Statistics sets every statistic of the data beside the model's, fitted or not.
func Statistics(l *design.Layout, observed, simulated design.Summary, group int) map[string]result.Compared {
	data := statistics.View{Layout: l, Summary: observed, Group: group}
	model := statistics.View{Layout: l, Summary: simulated, Group: group}
	all := map[string]result.Compared{}
	for _, s := range statistics.Of(l) {
		if s.Kind == statistics.Rate && group >= 0 {
			continue
		}
		value, _ := s.Value(data)
		predicted, _ := s.Value(model)
		low, high := s.Interval(data)
		all[s.Name] = result.Compared{
			Observed:  result.OrNull(value),
			Low:       result.OrNull(low),
			High:      result.OrNull(high),
			Predicted: result.OrNull(predicted),
		}
	}
	return all
}

// Values returns every statistic of some trials.
func Values(l *design.Layout, trials *datasets.Table) map[string]float64 {
	view := statistics.View{Layout: l, Summary: l.Summarise(trials.Values, trials.Rows(), nil), Group: -1}
	all := map[string]float64{}
	for _, s := range statistics.Of(l) {
		all[s.Name], _ = s.Value(view)
	}
	return all
}

// Cells returns a row for each cell.
func Cells(loss surface.Surface, simulated []design.Summary) (rows []result.Row) {
	for i, c := range loss.Data.Cells {
		rows = append(rows, result.Row{
			Levels:     c.Levels,
			Conditions: c.Conditions,
			Bins:       c.Bins,
			N:          int(c.Observed[design.Trials]),
			Statistics: Statistics(&loss.Data.Design.Layout, c.Observed, simulated[i], -1),
		})
	}
	if published, ok := loss.Objective.(*objective.Moments); ok && loss.Data.FromSummaries {
		showPublished(rows, published)
	}
	return rows
}

// showPublished replaces the observed side of each row by what a table of summaries gave.
func showPublished(rows []result.Row, published *objective.Moments) {
	for _, row := range rows {
		for name, compared := range row.Statistics {
			row.Statistics[name] = result.Compared{Predicted: compared.Predicted}
		}
	}
	for _, b := range published.Blocks {
		all := rows[b.Cell].Statistics
		for _, t := range b.Terms {
			all[t.Name] = result.Compared{
				Observed:  result.OrNull(t.Observed),
				Low:       result.OrNull(t.Observed - t.Half),
				High:      result.OrNull(t.Observed + t.Half),
				Predicted: all[t.Name].Predicted,
			}
		}
	}
}

// Axes groups all trials along each of the model's axes, such as overlap.
func Axes(data *cells.Data, simulated *datasets.Table) map[string][]result.Row {
	d, axes := data.Design, map[string][]result.Row{}
	for _, axis := range d.Setup.Axes {
		if data.FromSummaries || !slices.Contains(d.Layout.Responses, axis.Outcome) ||
			d.Observed.Column(axis.Minus) == nil {
			continue
		}
		l := &design.Layout{Responses: d.Layout.Responses, Windows: d.Layout.Windows}
		l.Group, l.Minus, l.Edges = axis.Outcome, axis.Minus, axis.Edges
		observed := l.Summarise(d.Observed.Values, data.NumTrials, nil)
		predicted := l.Summarise(simulated.Values, simulated.Rows(), nil)
		for group := range len(axis.Edges) - 1 {
			n := l.Moments(observed, group).N()
			if n < objective.LeastInAxisBin {
				continue
			}
			bin := [2]float64(axis.Edges[group:])
			axes[axis.Name] = append(axes[axis.Name], result.Row{
				Conditions: map[string]float64{axis.Name: (bin[0] + bin[1]) / 2},
				Bins:       map[string][2]float64{axis.Name: bin},
				N:          int(n),
				Statistics: Statistics(l, observed, predicted, group),
			})
		}
	}
	return axes
}

// Derived returns the model's own measures, such as the SSRT.
func Derived(data *cells.Data, simulated *datasets.Table) map[string]result.Compared {
	model, all := data.Design.Setup, map[string]result.Compared{}
	if data.FromSummaries || !slices.Equal(data.Design.Layout.Responses, model.OutcomesOf(models.Response)) {
		return all
	}
	for _, d := range model.Derived {
		if observed := result.OrNull(d.Of(data.Design.Observed.Values)); observed != nil {
			all[d.Name] = result.Compared{Observed: observed, Predicted: result.OrNull(d.Of(simulated.Values))}
		}
	}
	return all
}
