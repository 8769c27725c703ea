package report

import (
	"fmt"
	"math"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

// A Tracer supplies the n-th example trial of a fitted model in a cell.
type Tracer func(fit *fitting.SubjectFit, cell fitting.Row, n int) (models.Trace, error)

// traces shows one trial of the fitted model in the first cell, and one in a middle cell.
func (v view) traces() Section {
	s := Section{Heading: "Example trials"}
	for n, i := range []int{0, len(v.fit.Cells) / 2}[:min(2, len(v.fit.Cells))] {
		row := v.fit.Cells[i]
		// A model that cannot trace simply has no such plots.
		if trace, err := v.trace(v.fit, row, n); err == nil {
			s.Draw(TraceFigures(trace, "one simulated trial for "+v.describe(row, varying(v.fit.Cells)))...)
		}
	}
	return s
}

// TraceFigures draws each field of a trace over space and time, and its single values as lines.
// Values whose sizes differ too much to share an axis get one each.
func TraceFigures(trace models.Trace, what string) []*figure.Figure {
	var figures []*figure.Figure
	var lines *figure.Figure
	var scale float64
	stride := 1 + len(trace.Times)/400
	for _, series := range withUnitsApart(trace.Series) {
		line := figure.Series{Name: series.Name}
		heat := &figure.Heat{Label: series.Name, Y: series.Sites}
		size := 1e-9
		for step := 0; step < len(trace.Times); step += stride {
			line.Add(trace.Times[step], series.Values[step][0])
			heat.X = line.X
			heat.Z = append(heat.Z, series.Values[step])
			if value := math.Abs(series.Values[step][0]); value > size {
				size = value
			}
		}
		if series.Sites != nil {
			figures = append(figures, &figure.Figure{
				Name:    "trace-" + series.Name,
				Caption: "The field " + series.Name + " in " + what + ".",
				X:       "time (ms)",
				Y:       "site",
				Heat:    heat,
			})
			continue
		}
		if lines == nil || size > 8*scale || size < scale/8 {
			lines = &figure.Figure{
				Name:    "trace-" + series.Name,
				Caption: "The course of " + what + ".",
				X:       "time (ms)",
				Y:       series.Name,
			}
			scale = size
			figures = append(figures, lines)
		} else {
			lines.Y = "value"
		}
		line.Colour = len(lines.Series)
		lines.Series = append(lines.Series, line)
	}
	return figures
}

// withUnitsApart makes each site of a small array a single value. The units of a race read best as lines.
func withUnitsApart(all []models.Series) (apart []models.Series) {
	const mostUnits = 8
	for _, series := range all {
		if series.Sites == nil || len(series.Sites) > mostUnits {
			apart = append(apart, series)
			continue
		}
		for i, site := range series.Sites {
			unit := models.Series{Name: fmt.Sprintf("%s_%g", series.Name, site)}
			for _, values := range series.Values {
				unit.Values = append(unit.Values, values[i:i+1])
			}
			apart = append(apart, unit)
		}
	}
	return apart
}
