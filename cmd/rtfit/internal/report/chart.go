package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
)

// A chart draws a study's readings. With one model, each strand has a colour. With rivals, each of those has.
type chart struct {
	*study
	*figure.Figure
	// isJoined draws a model as lines, and else as crosses.
	isJoined bool
	// hasBars gives the data their intervals.
	hasBars  bool
	subjects []int // behind each point
}

// A point is two readings, with what it stands for if its place does not say.
type point struct {
	x, y  reading
	label string
}

func (s *study) hasRivals() bool { return len(s.models) > 1 }

// layOut gives the first factor the axis, and the next the colours unless rivals need those.
func (s *study) layOut(factors []factor) layout {
	along, rest := first(factors)
	var colour factor
	if !s.hasRivals() {
		colour, rest = first(rest)
	}
	return s.terms.layOut(s.cells, along, colour, rest)
}

// series returns an empty one of a strand's data, or of something else in it.
func (c *chart) series(own strand, style figure.Style, role string) figure.Series {
	s := figure.Series{Name: role, Style: style, Colour: own.colour, Panel: own.panel, Unlisted: true}
	s.Predicted = role != "data"
	switch {
	case own.name != "" && role == "data":
		const mostInLegend = 12
		s.Name, s.Unlisted = own.name, own.colour >= mostInLegend || c.hasRivals()
	case own.name != "":
		s.Name = own.name + ", " + role
	case c.hasRivals():
		s.Colour = figure.Ink
	case s.Predicted:
		s.Colour = figure.Model
	}
	if c.XNames != nil {
		s.Shift = own.shift
	}
	return s
}

const bandName = "95% predictive band"

// add draws some points of a strand: the band, the models, and last the data.
func (c *chart) add(own strand, points []point) {
	points = slices.DeleteFunc(slices.Clone(points), func(p point) bool { return math.IsNaN(p.x.data + p.y.data) })
	if len(points) == 0 {
		return
	}
	area, mark := figure.Ranges, figure.Crosses
	if c.isJoined {
		area, mark = figure.Band, figure.Line
	}
	band, data := c.series(own, area, bandName), c.series(own, figure.Points, "data")
	var labels []string
	for _, p := range points {
		band.AddWithin(p.x.models[0], p.y.models[0], p.y.band[0], p.y.band[1])
		data.AddWithin(p.x.data, p.y.data, p.y.low, p.y.high)
		c.subjects = append(c.subjects, p.y.subjects)
		if p.label != "" {
			labels = append(labels, p.label)
		}
	}
	band.Labels, data.Labels = labels, labels
	if !c.hasBars {
		data.Low, data.High = nil, nil
	}
	if slices.ContainsFunc(band.Low, isNumber) {
		c.Series = append(c.Series, band)
	}
	for k, name := range c.models {
		model := c.series(own, mark, name)
		if model.Labels = labels; c.hasRivals() {
			model.Colour = k
		}
		if c.hasRivals() && c.XNames != nil {
			data.Shift, model.Shift = beside(0, 1+len(c.models))/2, beside(1+k, 1+len(c.models))/2
		}
		for _, p := range points {
			model.Add(p.x.models[k], p.y.models[k])
		}
		c.Series = append(c.Series, model)
	}
	c.Series = append(c.Series, data)
}

func isNumber(x float64) bool { return !math.IsNaN(x) }

// finish adds the legend, and a caption that begins with what is shown.
func (c *chart) finish(what string) *figure.Figure {
	if c.subjects == nil {
		return nil
	}
	mark, marks := figure.Crosses, "Crosses"
	if c.isJoined {
		mark, marks = figure.Line, "Lines"
	}
	data, model := figure.Data, figure.Model
	if c.hasRivals() || slices.ContainsFunc(c.Series, func(s figure.Series) bool { return !s.Unlisted }) {
		data, model = figure.Ink, figure.Ink
	}
	keys := []figure.Series{{Name: "data", Style: figure.Points, Colour: data}}
	for k, name := range c.models {
		if c.hasRivals() {
			model = k
		}
		keys = append(keys, figure.Series{Name: name, Style: mark, Colour: model})
	}
	sentences := []string{what, c.ofData(), marks + ": " + c.ofModels() + "."}
	if slices.ContainsFunc(c.Series, func(s figure.Series) bool { return strings.HasSuffix(s.Name, bandName) }) {
		keys = append(keys, figure.Series{Name: bandName, Style: figure.Band, Colour: model})
		sentences = append(sentences, "Shaded: 95% of experiments simulated from the posterior.")
	}
	for _, name := range c.ranked {
		sentences = append(sentences, "Each subject's own values of "+c.header(name)+" are pooled by their rank.")
	}
	c.Keys, c.Caption = append(keys, c.Keys...), strings.Join(sentences, " ")
	return c.Figure
}

func (c *chart) ofData() string {
	hasBars := slices.ContainsFunc(c.Series, func(s figure.Series) bool {
		return !s.Predicted && slices.ContainsFunc(s.Low, isNumber)
	})
	text, bars := "Points: data", ", with 95% intervals"
	if least, most := slices.Min(c.subjects), slices.Max(c.subjects); least < most {
		text, bars = fmt.Sprintf("Points: means of %d to %d subjects", least, most), bars+" over subjects"
	} else if len(c.members) > 1 {
		text, bars = fmt.Sprintf("Points: means of %d subjects", most), bars+" over subjects"
	}
	if hasBars {
		text += bars
	}
	return text + "."
}

func (c *chart) ofModels() string {
	switch {
	case c.hasRivals():
		return "models"
	case c.members[0].fit.LeftOut != nil:
		return "the group model"
	}
	return "model"
}

// capital begins a sentence.
func capital(text string) string {
	runes := []rune(cmp.Or(text, " "))
	return strings.ToUpper(string(runes[0])) + string(runes[1:])
}
