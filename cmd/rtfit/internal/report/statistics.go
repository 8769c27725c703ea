package report

import (
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
)

// statisticFigures plots each statistic of the cells.
func (s *study) statisticFigures(suffix string) (figures []*figure.Figure) {
	l := s.layOut(s.factorsOf(s.cells))
	for _, name := range s.statistics() {
		label := s.statisticLabel(name)
		c := s.cellChart(l, name+suffix, label)
		for _, own := range l.strands {
			c.addStatistic(l, own, name)
		}
		what, _, _ := strings.Cut(label, " (")
		if f := c.finish(capital(what) + s.byFactors(l) + "."); f != nil {
			figures = append(figures, f)
		}
	}
	return figures
}

func (s *study) cellChart(l layout, name, y string) *chart {
	return &chart{study: s, Figure: s.frame(l, name, y), isJoined: l.along.isNumeric, hasBars: true}
}

func (t terms) byFactors(l layout) string {
	switch {
	case l.along.name == "":
		return ""
	case l.colour.name == "":
		return " by " + t.header(l.along.name)
	}
	return " by " + t.header(l.along.name) + " and " + t.header(l.colour.name)
}

func (c *chart) addStatistic(l layout, own strand, name string) {
	var points, baselines []point
	for _, cell := range own.cells {
		p := point{x: c.fixed(l.position(c.cells[cell])), y: c.statistic(cell, name)}
		if isNumber(p.x.data) {
			points = append(points, p)
		} else {
			baselines = append(baselines, p)
		}
	}
	before := len(c.Series)
	c.add(own, points)
	if len(c.Series) == before {
		return
	}
	if len(c.members) == 1 && !c.hasRivals() {
		c.addCurve(l, own, name)
	}
	if baselines != nil && name != "response_rate" {
		c.addBaseline(l, own, baselines[0].y, []float64{points[0].x.data, points[len(points)-1].x.data})
	}
}

// addBaseline draws the trials that lack the scale, such as go trials, as level lines.
func (c *chart) addBaseline(l layout, own strand, y reading, across []float64) {
	without := " without " + c.header(l.along.name)
	data := c.series(own, figure.Dashed, "data")
	data.Name, data.Unlisted, data.X, data.Y = data.Name+without, true, across, []float64{y.data, y.data}
	c.Series = append(c.Series, data)
	c.Keys = append(c.Keys, figure.Series{Name: "data" + without, Style: figure.Dashed, Colour: data.Colour})
	for k, name := range c.models {
		model := c.series(own, figure.Faint, name+without)
		if model.X, model.Y = across, []float64{y.models[k], y.models[k]}; c.hasRivals() {
			model.Colour = k
		}
		c.Series = append(c.Series, model)
		c.Keys = append(c.Keys, figure.Series{Name: name + without, Style: figure.Faint, Colour: model.Colour})
	}
}

// addCurve draws the model within wide bins, in place of the line that was just added. A bin's statistic need not lie
// on that curve, so the line stays as a dashed one.
func (c *chart) addCurve(l layout, own strand, name string) {
	fit, binned := c.members[0].fit, &c.Series[len(c.Series)-2]
	curve := c.series(own, figure.Line, "model")
	isFiner := false
	for _, cell := range own.cells {
		before := len(curve.X)
		for _, at := range fit.Curve {
			if at.Cell == cell && at.Condition == l.along.name {
				curve.Add(at.Value, orNaN(at.Statistics[name]))
				isFiner = true
			}
		}
		if len(curve.X) == before {
			curve.Add(l.position(c.cells[cell]), orNaN(fit.Cells[cell].Statistics[name].Predicted))
		}
	}
	if isFiner && c.isJoined {
		const pooled = " in the data's bins"
		binned.Style, binned.Name = figure.Dashed, binned.Name+pooled
		c.Keys = append(c.Keys, figure.Series{Name: "model" + pooled, Style: figure.Dashed, Colour: binned.Colour})
		c.Series = slices.Insert(c.Series, len(c.Series)-2, curve)
	}
}

// rowFigures plots the statistics of some rows that are no fit's cells, such as the bins of an axis.
func (t terms) rowFigures(rows []fitting.Row, suffix string) []*figure.Figure {
	if len(rows) == 0 {
		return nil
	}
	return t.studyOf([]*fitting.SubjectFit{{Cells: rows}}, noTrials, noTrials).statisticFigures(suffix)
}

func isShare(statistic string) bool {
	return statistic == "response_rate" || strings.HasPrefix(statistic, "share[")
}
