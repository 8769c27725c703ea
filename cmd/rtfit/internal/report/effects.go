package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// isNamed reports whether the user wrote a contrast.
func isNamed(c fitting.Contrast) bool { return c.Minus == "" }

// isTested reports whether a contrast has a value of no effect.
func isTested(c fitting.Contrast) bool { return c.P != nil || c.Positive != nil }

func familyOf(c fitting.Contrast) string { return baseName(strings.TrimLeft(c.Of, "(")) }

// contrastLabel says briefly which levels a contrast compares, and at which others.
func (t terms) contrastLabel(c fitting.Contrast) string {
	if isNamed(c) {
		return c.Name
	}
	levels := t.levelsIn(c.Of + c.Minus)
	columns := slices.SortedFunc(maps.Keys(levels), func(a, b string) int {
		return cmp.Compare(strings.Index(c.Of, a+"="), strings.Index(c.Of, b+"="))
	})
	var steps, others []string
	for _, column := range columns {
		if own := levels[column]; len(own) > 1 {
			steps = append(steps, t.label(column, own[0])+" - "+t.label(column, own[1]))
		} else {
			others = append(others, t.header(column)+": "+t.label(column, own[0]))
		}
	}
	switch len(steps) {
	case 0:
		return c.Of + " - " + c.Minus
	case 1:
		i := slices.IndexFunc(columns, func(column string) bool { return len(levels[column]) > 1 })
		return strings.Join(append([]string{t.header(columns[i]) + ": " + steps[0]}, others...), ", at ")
	}
	return "(" + strings.Join(steps, ") × (") + ")"
}

// forest draws estimates one below the other, against a line at the origin.
func forest(f *figure.Figure, names []string, all []estimate) *figure.Figure {
	points := figure.Series{Style: figure.Summary}
	for i, e := range all {
		points.AddWithin(e.value, float64(len(all)-1-i), e.low, e.high)
	}
	f.YNames = slices.Clone(names)
	slices.Reverse(f.YNames)
	f.Series, f.Sideways, f.Zero, f.Added = []figure.Series{points}, true, true, true
	return f
}

// contrastFigures has one for each parameter, and for each contrast of the user's own, since their units differ.
func (t terms) contrastFigures(contrasts []fitting.Contrast) (figures []*figure.Figure) {
	var families []string
	for _, c := range contrasts {
		if !isNamed(c) {
			families = appendNew(families, familyOf(c))
			continue
		}
		own := forest(&figure.Figure{
			Name: "contrast-" + c.Name, X: withUnit("contrast", c.Unit), Origin: c.Reference,
			Caption: c.Name + " = " + c.Of + ", with its 95% interval.",
		}, []string{c.Name}, []estimate{newEstimate(nil, c.Difference, &c.Interval)})
		own.Zero = isTested(c)
		figures = append(figures, own)
	}
	for _, family := range families {
		var names []string
		var all []estimate
		unit := t.model.Unit(family)
		for _, c := range contrasts {
			if !isNamed(c) && familyOf(c) == family {
				names, all = append(names, t.contrastLabel(c)), append(all, newEstimate(nil, c.Difference, &c.Interval))
				unit = cmp.Or(c.Unit, unit)
			}
		}
		figures = append(figures, forest(&figure.Figure{
			Name: "contrasts-" + family, X: withUnit("difference in "+family, unit),
			Caption: "Contrasts of " + family + ", with 95% intervals.",
		}, names, all))
	}
	return figures
}

func correlationFigure(correlations []fitting.Correlation) *figure.Figure {
	var names []string
	var all []estimate
	for _, c := range correlations {
		names, all = append(names, c.Of+" with "+c.With), append(all, newEstimate(nil, c.Correlation, &c.Interval))
	}
	return forest(&figure.Figure{
		Name: "group-correlations", X: "correlation", Caption: "Correlations over subjects, with 95% intervals.",
	}, names, all)
}

// slopeFigures set the subjects' estimates against a covariate, with the group's line.
func (t terms) slopeFigures(slopes []fitting.Slope, all []*quantity) (figures []*figure.Figure) {
	trialsOf := t.bySubject(t.run.Observed)
	for _, slope := range slopes {
		i := slices.IndexFunc(all, func(q *quantity) bool { return q.name == slope.Of })
		if i < 0 || all[i].mean == nil || t.run.Observed.Column(slope.On) == nil {
			continue
		}
		dots := figure.Series{Name: subjectsName, Style: figure.Points}
		for _, e := range all[i].subjects {
			dots.AddWithin(numberIn(trialsOf(e.fit.Subject).Column(slope.On)), e.value, e.low, e.high)
			dots.Labels = append(dots.Labels, e.fit.Subject)
		}
		line := figure.Series{Name: "the group's line", Colour: figure.Model}
		for _, x := range []float64{slices.Min(dots.X), slices.Max(dots.X)} {
			line.Add(x, all[i].average+slope.Slope*(x-slope.Centre))
		}
		figures = append(figures, &figure.Figure{
			Name: "slope-" + slope.Of + "-" + slope.On, Added: true,
			X: t.header(slope.On), Y: withUnit(slope.Of, slope.Unit), Series: []figure.Series{dots, line},
			Caption: fmt.Sprintf(
				"Each subject's %s by %s, with 95%% intervals. The line is at the means of any other covariates.",
				slope.Of, t.header(slope.On),
			),
		})
	}
	return figures
}

// numberIn returns the first value of a column, which may have been kept as text.
func numberIn(c *datasets.Column) (value float64) {
	if _, err := fmt.Sscan(c.Text(0), &value); err != nil {
		return math.NaN()
	}
	return value
}

// groupPosterior draws that of each family's means, and folds those of the SDs and the contrasts.
func (t terms) groupPosterior(result *fitting.Result, all []*quantity) Section {
	s, draws := Section{Heading: "The group's posterior"}, result.GroupDraws
	if draws == nil {
		return s
	}
	families := splitBy(all, (*quantity).family)
	for _, family := range families {
		s.Draw(t.familyPosterior(draws, family, "mean", "the group's mean of "))
	}
	s.Shown = len(s.Figures)
	for _, family := range families {
		s.Draw(t.familyPosterior(draws, family, "sd", "the SD over subjects of "))
	}
	const mostContrasts = 24
	for _, c := range result.Group.Contrasts[:min(mostContrasts, len(result.Group.Contrasts))] {
		column, name, x := c.Of+" - "+c.Minus, familyOf(c)+", "+t.contrastLabel(c), "difference in "+familyOf(c)
		if isNamed(c) {
			column, name, x = "contrast("+c.Name+")", c.Name, c.Name
		}
		s.Draw(&figure.Figure{
			Name: "group-posterior-" + name, Caption: "The posterior of the contrast " + name + ".",
			X: withUnit(x, c.Unit), Y: "density", Series: []figure.Series{density(draws.Values(column))},
			Added: true, Sideways: true, Zero: isTested(c), Origin: c.Reference,
		})
	}
	return s
}

func (t terms) familyPosterior(draws *datasets.Table, family []*quantity, of, words string) *figure.Figure {
	rows, name := rowsOf(family), family[0].family()
	colour, rest := first(t.factorsOf(rows))
	l := t.layOut(rows, factor{}, colour, rest)
	f := &figure.Figure{
		Name: "group-posterior-" + of + "-" + name, Caption: "The posterior of " + words + name + ".",
		X: withUnit(words+name, family[0].unit), Y: "density", Panels: l.panels, Added: true,
	}
	for _, own := range l.strands {
		curve := density(draws.Values(of + "(" + family[own.cells[0]].name + ")"))
		curve.Name, curve.Colour, curve.Panel = own.name, own.colour, own.panel
		f.Series = append(f.Series, curve)
	}
	return f
}

// density smooths draws by a normal kernel of Silverman's width. It is reflected at their ends, which may be bounds.
func density(draws []float64) (curve figure.Series) {
	if len(draws) == 0 {
		return curve
	}
	q := quantiles(draws, 0, 0.25, 0.75, 1)
	width := 0.9 * min(stat.StdDev(draws, nil), (q[2]-q[1])/1.34) * math.Pow(float64(len(draws)), -0.2)
	if !(width > 0) {
		return curve
	}
	const points, farthest = 160, 5        // widths, beyond which the kernel is nothing
	width = max(width, (q[3]-q[0])/points) // or a peak could fall between two points
	for _, x := range floats.Span(make([]float64, points), q[0], q[3]) {
		sum := 0.0
		for _, draw := range draws {
			for _, centre := range [...]float64{draw, 2*q[0] - draw, 2*q[3] - draw} {
				if z := (x - centre) / width; math.Abs(z) < farthest {
					sum += math.Exp(-z * z / 2)
				}
			}
		}
		curve.Add(x, sum/(float64(len(draws))*width*math.Sqrt(2*math.Pi)))
	}
	return curve
}
