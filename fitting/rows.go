package fitting

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// Describe returns the statistics of the data in each cell, with all subjects pooled.
func Describe(data *datasets.Table, s Settings) ([]Row, error) {
	s, data, chosen, err := s.resolveWith(data)
	if err != nil {
		return nil, err
	}
	arranged, err := cells.Arrange(data, &datasets.Table{}, s.cellOptions(chosen))
	if err != nil {
		return nil, err
	}
	nothing := make(design.Summary, arranged.Design.Layout.Size(nil))
	return compareCells(
		surface.Surface{Data: arranged}, slices.Repeat([]design.Summary{nothing}, len(arranged.Cells)),
	), nil
}

// compareGroup sets every statistic of the data beside the model's, fitted or not.
func compareGroup(l *design.Layout, observed, simulated design.Summary, group int) map[string]Compared {
	data := statistics.View{Layout: l, Summary: observed, Group: group}
	model := statistics.View{Layout: l, Summary: simulated, Group: group}
	all := map[string]Compared{}
	for _, s := range statistics.Of(l) {
		if s.Kind == statistics.Rate && group >= 0 {
			continue
		}
		value, _ := s.Value(data)
		predicted, _ := s.Value(model)
		low, high := s.Interval(data)
		all[s.Name] = Compared{result.OrNull(value), result.OrNull(low), result.OrNull(high), result.OrNull(predicted)}
	}
	return all
}

func compareCells(loss surface.Surface, simulated []design.Summary) (rows []Row) {
	for i, c := range loss.Data.Cells {
		rows = append(rows, Row{
			Levels:     c.Levels,
			Conditions: c.Conditions,
			Bins:       c.Bins,
			N:          int(c.Observed[design.Trials]),
			Statistics: compareGroup(&loss.Data.Design.Layout, c.Observed, simulated[i], -1),
		})
	}
	if published, ok := loss.Objective.(*objective.Moments); ok && loss.Data.FromSummaries {
		showPublished(rows, published)
	}
	return rows
}

// showPublished replaces the observed side of each row by what a table of summaries gave.
func showPublished(rows []Row, published *objective.Moments) {
	for _, row := range rows {
		for name, compared := range row.Statistics {
			row.Statistics[name] = Compared{Predicted: compared.Predicted}
		}
	}
	for _, b := range published.Blocks {
		all := rows[b.Cell].Statistics
		for _, t := range b.Terms {
			all[t.Name] = Compared{
				result.OrNull(t.Observed), result.OrNull(t.Observed - t.Half), result.OrNull(t.Observed + t.Half), all[t.Name].Predicted,
			}
		}
	}
}

// compareAxes groups all trials along each of the model's axes, such as overlap.
func compareAxes(data *cells.Data, simulated *datasets.Table) map[string][]Row {
	d, axes := data.Design, map[string][]Row{}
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
			axes[axis.Name] = append(axes[axis.Name], Row{
				Conditions: map[string]float64{axis.Name: (bin[0] + bin[1]) / 2},
				Bins:       map[string][2]float64{axis.Name: bin},
				N:          int(n),
				Statistics: compareGroup(l, observed, predicted, group),
			})
		}
	}
	return axes
}

func compareDerived(data *cells.Data, simulated *datasets.Table) map[string]Compared {
	model, all := data.Design.Setup, map[string]Compared{}
	if data.FromSummaries || !slices.Equal(data.Design.Layout.Responses, model.OutcomesOf(models.Response)) {
		return all
	}
	for _, d := range model.Derived {
		if observed := result.OrNull(d.Of(data.Design.Observed.Values)); observed != nil {
			all[d.Name] = Compared{Observed: observed, Predicted: result.OrNull(d.Of(simulated.Values))}
		}
	}
	return all
}

// Along returns, for the cells where a scale applies, its value and the mean of the first outcome.
// The settings must be resolved.
func (s Settings) Along(scale models.Scale, rows []Row) (xs []float64, means []Compared) {
	for _, row := range rows {
		conditions := map[string]float64{}
		for _, c := range s.Model.Conditions {
			conditions[c.Name] = c.Default
			if shared := s.Conditions[c.Name]; len(shared) > 0 {
				conditions[c.Name] = shared[0]
			}
		}
		maps.Copy(conditions, row.Conditions)
		x := result.OrNull(scale.Of(conditions))
		if mean := row.Statistics["mean_"+s.Objective.Outcomes[0]]; x != nil && mean.Observed != nil {
			xs = append(xs, *x)
			means = append(means, mean)
		}
	}
	return xs, means
}

// regress fits a straight line on each scale that has more values than a line has parameters.
func (s *Settings) regress(rows []Row) (lines []Line) {
	rms := func(errors []float64) float64 { return math.Sqrt(exactmath.Dot(errors, errors) / float64(len(errors))) }
	for _, scale := range s.Model.Scales {
		xs, means := s.Along(scale, rows)
		if len(cells.Distinct(xs)) <= 2 {
			continue
		}
		var ys, misses []float64
		for _, m := range means {
			ys = append(ys, *m.Observed)
			misses = append(misses, *cmp.Or(m.Predicted, new(math.NaN()))-*m.Observed)
		}
		dx := exactmath.Centred(xs)
		dy := exactmath.Centred(ys)
		slope := exactmath.Dot(dx, dy) / exactmath.Dot(dx, dx)
		lines = append(lines, Line{
			Scale:     scale.Name,
			Intercept: exactmath.Mean(ys) - float64(slope*exactmath.Mean(xs)),
			Slope:     slope,
			RMSE:      rms(exactmath.AddScaled(dy, -slope, dx)),
			ModelRMSE: result.OrNull(rms(misses)),
		})
	}
	return lines
}

// warnOfDerived says why a measure that the design is made for, such as the SSRT, is not given.
func (one *subject) warnOfDerived(fit *SubjectFit) {
	model, observed := one.settings.Model, one.surface.Data.Design.Observed
	isMadeForIt := slices.ContainsFunc(model.Conditions, func(c models.Condition) bool {
		return c.Baseline && (observed.Column(c.Name) != nil || slices.Contains(model.Variant.Needs, c.Name))
	})
	for _, d := range model.Derived {
		switch found, has := fit.Derived[d.Name]; {
		case !isMadeForIt || d.Needs == "":
		case !has:
			result.Warn(fit, "not-derived", "There is no %s: it needs single trials, with %s.", d.Name, d.Needs)
		case found.Predicted == nil:
			result.Warn(fit, "not-derived", "The fitted model has no %s: it needs %s.", d.Name, d.Needs)
		}
	}
}
