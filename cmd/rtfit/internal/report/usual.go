package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/models"
)

// leastForPoint is the fewest trials of which quantiles or a share are drawn.
const leastForPoint = 5

// usualPlot draws what papers on this kind of model show.
func (s *study) usualPlot() Section {
	section := Section{Heading: "The usual plot"}
	if section.Draw(s.curvesOf(s.plot)...); section.Figures != nil {
		return section
	}
	outcomes := s.run.File.Settings.Objective.Outcomes
	if outcome, _ := s.model.Outcome(outcomes[0]); outcome.Kind == models.Choice {
		return section
	}
	label, factors := s.title(outcomes[0]), s.factorsOf(s.cells)
	switch {
	case s.plot == "quantile-probability":
		section.Draw(s.quantileProbability(factors, label))
	case s.plot == "delta":
		section.Draw(s.conflictPlots(factors, label)...)
	case s.plot == "inhibition":
		section.Draw(s.inhibition(factors))
	case len(outcomes) == 2:
		section.Draw(added(s.bothResponses(factors, outcomes))...)
	default:
		section.Draw(added(s.cumulative(factors, label))...)
	}
	if section.Figures != nil && s.run.File.Settings.Objective.Contaminant > 0 && s.plot != "inhibition" {
		section.Note = "The model's quantiles are drawn without its contaminants; a predictive band has them."
	}
	return section
}

// added marks figures that the first release lacked.
func added(figures ...*figure.Figure) []*figure.Figure {
	for _, f := range figures {
		if f != nil {
			f.Added = true
		}
	}
	return figures
}

// holders counts the subjects who responded in a cell.
func (s *study) holders(cell int) (count int) {
	for _, m := range s.members {
		if m.data[cell].all.trials > 0 {
			count++
		}
	}
	return count
}

// choiceQuantile is the point of one decile of one choice. It is NaN unless half of the cell's subjects have it.
func (s *study) choiceQuantile(cell int, choice float64, decile int) point {
	share := s.read(func(cells []digest, _ int) float64 {
		return float64(cells[cell].byChoice[choice].trials) / float64(cells[cell].all.trials)
	}, 1)
	rt := s.read(func(cells []digest, least int) float64 {
		return cells[cell].byChoice[choice].decile(decile, least)
	}, leastForPoint)
	if 2*rt.subjects < s.holders(cell) {
		rt.data = math.NaN()
	}
	return point{x: share, y: rt}
}

// quantileProbability joins the cells along a scale, such as coherence, and colours the choices. Levels that lie on no
// scale get the colours instead, and no line.
func (s *study) quantileProbability(factors []factor, label string) *figure.Figure {
	var along, colour factor
	rest := factors
	if len(factors) > 0 && factors[0].isNumeric {
		along, rest = first(factors)
	} else if !s.hasRivals() {
		colour, rest = first(factors)
	}
	l := s.terms.layOut(s.cells, along, colour, rest)
	c := &chart{study: s, isJoined: along.isNumeric, Figure: &figure.Figure{
		Name: "quantile-probability", X: "probability of the choice", Y: label, Panels: l.panels,
	}}
	choices := []float64{1}
	if s.choice() != "" {
		choices = commonest(s.run.Observed.Values(s.choice()), mostShares)
		slices.Reverse(choices)
	}
	names := varying(s.cells)
	for rank, choice := range choices {
		before, name := len(c.Series), "all choices"
		if s.choice() != "" {
			name = s.choiceLabel(s.choice(), choice)
		}
		isColoured := colour.name == "" && !s.hasRivals() && len(choices) > 1
		for _, own := range l.strands {
			if isColoured {
				own.name, own.colour = name, rank
			}
			for decile := 0; decile < len(deciles); decile += 2 {
				var points []point
				for _, cell := range own.cells {
					p := s.choiceQuantile(cell, choice, decile)
					p.label = fmt.Sprint(s.describe(s.cells[cell], names), "; ", name, "; quantile ", deciles[decile])
					points = append(points, p)
				}
				c.add(own, points)
			}
		}
		if !isColoured && rank > 0 && len(c.Series) > before {
			c.hollow(before, name, len(choices) > 2)
		}
	}
	return c.finish("Quantile-probability plot: the 0.1, 0.3, 0.5, 0.7 and 0.9 quantiles of each choice's RTs.")
}

// hollow tells the latest series from the earlier ones, where their colours do not.
func (c *chart) hollow(from int, name string, isOneOfSeveral bool) {
	for i := range c.Series[from:] {
		c.Series[from+i].Hollow = true
	}
	if isOneOfSeveral {
		name = "other choices"
	}
	key := figure.Series{Name: "data, " + name, Style: figure.Points, Colour: figure.Ink, Hollow: true}
	c.Keys = append(c.Keys, key)
}

// conflictPlots draws the delta plot of correct trials, and accuracy by speed.
func (s *study) conflictPlots(factors []factor, label string) []*figure.Figure {
	if len(factors) == 0 {
		return nil
	}
	// The conflict is a condition of the model, and one with a few codes before any other.
	weight := func(f factor) float64 {
		condition, err := s.model.Condition(f.name)
		return oneIf(err == nil) + oneIf(condition.Levels != nil)
	}
	factors = slices.Clone(factors)
	slices.SortStableFunc(factors, func(a, b factor) int { return int(weight(b) - weight(a)) })
	return []*figure.Figure{s.delta(s.layOut(factors), label), s.conditionalAccuracy(factors, label)}
}

// correctDecile is of the trials whose choice is 1.
func correctDecile(cell, decile int) probe {
	return func(cells []digest, least int) float64 { return cells[cell].byChoice[1].decile(decile, least) }
}

// delta sets the two ends of the first factor against each other: that which is slower in all, less the other.
func (s *study) delta(l layout, label string) *figure.Figure {
	const least, median = fifths * leastForPoint, 4
	ends, lag := [2]int{0, len(l.along.values) - 1}, 0.0
	strands := slices.DeleteFunc(slices.Clone(l.strands), func(own strand) bool {
		return l.along.levelOf(s.cells[own.cells[0]]) != ends[0] ||
			l.along.levelOf(s.cells[own.cells[len(own.cells)-1]]) != ends[1]
	})
	between := func(own strand, decile int, combine func(first, last float64) float64) reading {
		first, last := correctDecile(own.cells[0], decile), correctDecile(own.cells[len(own.cells)-1], decile)
		return s.read(func(cells []digest, least int) float64 {
			return combine(first(cells, least), last(cells, least))
		}, least)
	}
	difference := func(first, last float64) float64 { return last - first }
	for _, own := range strands {
		if r := between(own, median, difference); r.subjects > 0 {
			lag += r.data
		}
	}
	if lag < 0 {
		ends, difference = [2]int{ends[1], ends[0]}, func(first, last float64) float64 { return first - last }
	}
	slow, fast := l.along.labels[ends[1]], l.along.labels[ends[0]]
	c := &chart{study: s, isJoined: true, hasBars: true, Figure: &figure.Figure{
		Name: "delta-correct", X: label, Panels: l.panels, Zero: true,
		Y: withUnit(
			fmt.Sprintf("%s: %s less %s", s.header(l.along.name), slow, fast),
			s.model.Unit(s.run.File.Settings.Objective.Outcomes[0]),
		),
	}}
	for _, own := range strands {
		var points []point
		for decile, share := range deciles {
			middle := between(own, decile, func(first, last float64) float64 { return (first + last) / 2 })
			points = append(points, point{middle, between(own, decile, difference), fmt.Sprint("quantile ", share)})
		}
		c.add(own, points)
	}
	return c.finish("Delta plot: the difference between the deciles of correct RTs, against their mean.")
}

// byCell returns a chart in which each cell is a curve of its own. The first factor has the colours.
func (s *study) byCell(factors []factor, f *figure.Figure, points func(cell int) []point) *chart {
	var colour factor
	if !s.hasRivals() {
		colour, factors = first(factors)
	}
	l := s.terms.layOut(s.cells, factor{}, colour, factors)
	f.Panels = l.panels
	c := &chart{study: s, Figure: f, isJoined: true, hasBars: true}
	for _, own := range l.strands {
		for _, cell := range own.cells {
			c.add(own, points(cell))
		}
	}
	return c
}

func (s *study) conditionalAccuracy(factors []factor, label string) *figure.Figure {
	f := &figure.Figure{Name: "conditional-accuracy", X: label, Y: "share correct"}
	return s.byCell(factors, f, func(cell int) (points []point) {
		for part := range fifths {
			read := func(of func(digest) []float64) reading {
				return s.read(func(cells []digest, least int) float64 {
					if cells[cell].all.trials < max(fifths, least) {
						return math.NaN()
					}
					return of(cells[cell])[part]
				}, fifths*leastForPoint)
			}
			rt := read(func(d digest) []float64 { return d.rts })
			accuracy := read(func(d digest) []float64 { return d.accuracies })
			points = append(points, point{rt, accuracy.within(0, 1), fmt.Sprint("fifth ", part+1)})
		}
		return points
	}).finish("Conditional accuracy: the share correct in each fifth of the RTs.")
}

// cumulative is for a model that names no plot. It has the RT upright, where the intervals are.
func (s *study) cumulative(factors []factor, label string) *figure.Figure {
	f := &figure.Figure{Name: "deciles", X: "cumulative probability", Y: label}
	return s.byCell(factors, f, func(cell int) (points []point) {
		for decile, share := range deciles {
			points = append(points, point{x: s.fixed(share), y: s.read(func(cells []digest, least int) float64 {
				return cells[cell].all.decile(decile, least)
			}, leastForQuantiles)})
		}
		return points
	}).finish("The deciles of each cell.")
}

func (s *study) inhibition(factors []factor) *figure.Figure {
	if !slices.Contains(s.statistics(), "response_rate") {
		return nil
	}
	isDelay := func(f factor) float64 {
		condition, _ := s.model.Condition(f.name)
		return oneIf(condition.Baseline)
	}
	factors = slices.Clone(factors)
	slices.SortStableFunc(factors, func(a, b factor) int { return int(isDelay(b) - isDelay(a)) })
	l := s.layOut(factors)
	c := s.cellChart(l, "inhibition", s.statisticLabel("response_rate"))
	for _, own := range l.strands {
		c.addStatistic(l, own, "response_rate")
	}
	return c.finish("Inhibition function: how often the stop signal fails.")
}

// bothResponses draws two mean RTs along a scale, as by the SOA of a dual task.
func (s *study) bothResponses(factors []factor, outcomes []string) *figure.Figure {
	along, rest := first(factors)
	unit := s.model.Unit(outcomes[0])
	if !along.isNumeric || unit != s.model.Unit(outcomes[1]) {
		return nil
	}
	l := s.terms.layOut(s.cells, along, factor{}, rest)
	c := s.cellChart(l, "responses-by-"+along.name, withUnit("mean", unit))
	if unit == "ms" {
		c.Y = "mean RT (ms)"
	}
	for i, outcome := range outcomes {
		before := len(c.Series)
		for _, own := range l.strands {
			if own.name, own.colour = s.header(outcome), i; s.hasRivals() {
				own.colour = figure.Ink
			}
			c.addStatistic(l, own, "mean_"+outcome)
		}
		if s.hasRivals() && i > 0 {
			c.hollow(before, s.header(outcome), false)
		}
	}
	return c.finish("Both responses by " + s.header(along.name) + ".")
}
