package report

import (
	"fmt"
	"maps"
	"math"

	"github.com/rtfit/rtfit/internal/figure"
	"github.com/rtfit/rtfit/internal/local"
	"github.com/rtfit/rtfit/models"
)

// traces shows one trial of the fitted model in the first cell, and one in a middle cell.
func (v view) traces() Section {
	s := Section{Heading: "Example trials"}
	for n, i := range []int{0, len(v.fit.Cells) / 2}[:min(2, len(v.fit.Cells))] {
		row := v.fit.Cells[i]
		experiment := local.Experiment{Model: v.model, Params: map[string]float64{}, Conditions: map[string][]float64{}, Trials: 1, Seed: v.run.Seed + uint64(n)}
		for name, value := range v.fit.Params {
			inCell := name == baseName(name)
			for column, level := range row.Levels {
				inCell = inCell || name == fmt.Sprintf("%s[%s=%s]", baseName(name), column, level)
			}
			if inCell {
				experiment.Params[baseName(name)] = value
			}
		}
		maps.Copy(experiment.Conditions, v.run.File.Settings.Conditions)
		for name, value := range row.Conditions {
			experiment.Conditions[name] = []float64{value}
		}
		// A model that cannot trace simply has no such plots.
		if simulation, err := experiment.Check(); err == nil {
			if trace, err := simulation.Trace(); err == nil {
				s.Draw(TraceFigures(trace, "one simulated trial at "+cellName(row, varying(v.fit.Cells)))...)
			}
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
	for _, series := range trace.Series {
		line, heat := figure.Series{Name: series.Name}, &figure.Heat{Label: series.Name, Y: series.Sites}
		size := 1e-9
		for step := 0; step < len(trace.Times); step += stride {
			line.Add(trace.Times[step], series.Values[step][0])
			heat.X, heat.Z = line.X, append(heat.Z, series.Values[step])
			if value := math.Abs(series.Values[step][0]); value > size {
				size = value
			}
		}
		if series.Sites != nil {
			figures = append(figures, &figure.Figure{Name: "trace-" + series.Name, Caption: "The field " + series.Name + " in " + what + ".", X: "time (ms)", Y: "site", Heat: heat})
			continue
		}
		if lines == nil || size > 8*scale || size < scale/8 {
			lines, scale = &figure.Figure{Name: "trace-" + series.Name, Caption: "The course of " + what + ".", X: "time (ms)", Y: series.Name}, size
			figures = append(figures, lines)
		} else {
			lines.Y = "value"
		}
		line.Colour = len(lines.Series)
		lines.Series = append(lines.Series, line)
	}
	return figures
}
