package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
)

// A quantity is a free parameter or one of the model's measures, at one level in one group.
type quantity struct {
	// own is a subject's name for it. The group's name adds the level of the column that splits the group.
	name, own, unit string
	levels          map[string]string
	subjects        []estimate
	mean            *estimate // of the group, if the result has one
	// average is the group's within the bounds, which its line goes through.
	average float64
}

// An estimate has NaN for the ends of an interval that it lacks.
type estimate struct {
	fit              *fitting.SubjectFit
	value, low, high float64
}

func newEstimate(fit *fitting.SubjectFit, value float64, interval *[2]float64) estimate {
	if interval == nil {
		return estimate{fit, value, math.NaN(), math.NaN()}
	}
	return estimate{fit, value, interval[0], interval[1]}
}

// quantitiesOf lists those of some fits, in the group's order. The group may be nil.
func (t terms) quantitiesOf(fits []*fitting.SubjectFit, group *fitting.GroupFit) (all []*quantity) {
	group = cmp.Or(group, &fitting.GroupFit{})
	byName, by := map[string]*quantity{}, t.run.File.Settings.Group.By
	add := func(own, unit string, e estimate) {
		name := own
		if _, has := group.Params[own]; !has && by != "" && len(fits) > 1 {
			name += "[" + by + "=" + e.fit.Cells[0].Levels[by] + "]"
		}
		if byName[name] == nil {
			q := &quantity{name: name, own: own, unit: unit, levels: map[string]string{}}
			for column, levels := range t.levelsIn(name) {
				q.levels[column] = levels[0]
			}
			if p, has := group.Params[name]; has {
				q.mean = new(newEstimate(nil, p.Mean, p.MeanInterval))
				q.average = *cmp.Or(p.Average, &p.Mean)
			}
			byName[name], all = q, append(all, q)
		}
		byName[name].subjects = append(byName[name].subjects, e)
	}
	for _, fit := range fits {
		for _, name := range fit.Free {
			var interval *[2]float64
			if span, has := fit.Intervals[name]; has {
				interval = &span
			}
			add(name, t.model.Unit(baseName(name)), newEstimate(fit, fit.Params[name], interval))
		}
		for _, m := range fit.Measures {
			add(m.Name, m.Unit, newEstimate(fit, m.Estimate, m.Interval))
		}
	}
	slices.SortStableFunc(all, func(a, b *quantity) int {
		return cmp.Compare(slices.Index(group.Order, a.name), slices.Index(group.Order, b.name))
	})
	return all
}

// splitBy groups quantities by a name, in the order in which the names come.
func splitBy(all []*quantity, nameOf func(*quantity) string) (groups [][]*quantity) {
	for _, q := range all {
		i := slices.IndexFunc(groups, func(own []*quantity) bool { return nameOf(own[0]) == nameOf(q) })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], q)
	}
	return groups
}

func (q *quantity) family() string  { return baseName(q.name) }
func (q *quantity) ownName() string { return q.own }

// rowsOf treats the quantities of a family as cells, so that they can be laid out.
func rowsOf(family []*quantity) (rows []fitting.Row) {
	for _, q := range family {
		rows = append(rows, fitting.Row{Levels: q.levels})
	}
	return rows
}

const subjectsName, meanName = "subjects", "group mean"

// estimateFigure has a dot for each subject, with its interval, and then the group's mean. It is given one quantity of
// each group.
func (t terms) estimateFigure(groups []*quantity) *figure.Figure {
	const mostUnsorted = 16
	own, by := groups[0].own, t.run.File.Settings.Group.By
	f := &figure.Figure{
		Name: "estimates-" + own, X: "subject", Y: withUnit(own, groups[0].unit),
		Caption: "Each subject's " + own + " and the group's mean, with 95% intervals.",
	}
	isSorted := false
	for _, q := range groups {
		isSorted = isSorted || len(q.subjects) > mostUnsorted
	}
	var means []figure.Series
	for colour, q := range groups {
		dots := figure.Series{Name: subjectsName, Style: figure.Points, Colour: colour}
		mean := figure.Series{Name: meanName, Style: figure.Summary, Colour: figure.Ink}
		place := "mean"
		if len(groups) > 1 {
			dots.Name = t.describe(fitting.Row{Levels: q.levels}, []string{by})
			place = "mean of " + t.label(by, q.levels[by])
		}
		subjects := slices.Clone(q.subjects)
		if isSorted {
			slices.SortStableFunc(subjects, func(a, b estimate) int { return cmp.Compare(a.value, b.value) })
		}
		for _, e := range subjects {
			dots.AddWithin(float64(len(f.XNames)), e.value, e.low, e.high)
			f.XNames = append(f.XNames, e.fit.Subject)
		}
		f.Series = append(f.Series, dots)
		if q.mean != nil {
			gap := make([]string, len(q.subjects)/mostUnsorted)
			mean.AddWithin(float64(len(f.XNames)+len(gap)), q.mean.value, q.mean.low, q.mean.high)
			f.XNames, means = slices.Concat(f.XNames, gap, []string{place}, gap), append(means, mean)
		}
	}
	if f.Series = append(f.Series, means...); isSorted {
		f.X = "subjects, in the order of their estimates"
	}
	return f
}

// levelFigure sets the levels of a family side by side. It is nil for one that has none.
func (t terms) levelFigure(family []*quantity, isGroup bool) *figure.Figure {
	rows := rowsOf(family)
	along, rest := first(t.factorsOf(rows))
	if along.name == "" {
		return nil
	}
	colour, rest := first(rest)
	l, name := t.layOut(rows, along, colour, rest), family[0].family()
	f := t.frame(l, "levels-"+name, withUnit(name, family[0].unit))
	f.Added, f.Caption = true, "The estimates of "+name+t.byFactors(l)+", with 95% intervals."
	for _, own := range l.strands {
		blank := figure.Series{Colour: own.colour, Panel: own.panel, Shift: own.shift}
		dots, means := blank, blank
		dots.Name, dots.Style = own.name, figure.Points
		for _, cell := range own.cells {
			q, x := family[cell], l.position(rows[cell])
			for _, e := range q.subjects {
				dots.AddWithin(x, e.value, e.low, e.high)
				dots.Labels = append(dots.Labels, e.fit.Subject)
			}
			if q.mean != nil {
				means.AddWithin(x, q.mean.value, q.mean.low, q.mean.high)
			}
		}
		if !isGroup {
			dots.Labels = nil
			f.Series = append(f.Series, dots)
			continue
		}
		dots.Name, dots.Style, dots.Unlisted = within(own.name, subjectsName), figure.Swarm, own.name != ""
		means.Name, means.Style = cmp.Or(own.name, meanName), figure.Summary
		room := apart(max(1, len(colour.values)))
		dots.Spread, dots.Shift, means.Shift = room/2, own.shift-room/8, own.shift+room/3
		f.Series = append(f.Series, dots, means)
		f.Caption = "Each subject's " + name + " (small) and the group's mean (large)" + t.byFactors(l) +
			", with 95% intervals."
	}
	return f
}

// within names a part of a strand.
func within(strand, part string) string {
	if strand == "" {
		return part
	}
	return strand + ", " + part
}

// estimateSection shows one figure of each family, and folds those of single levels. It also returns the figures of
// the free parameters, in their order.
func (t terms) estimateSection(all []*quantity, free []string) (s Section, ofFree []*figure.Figure) {
	s.Heading, ofFree = "The subjects' estimates", make([]*figure.Figure, len(free))
	var single []*figure.Figure
	for _, family := range splitBy(all, (*quantity).family) {
		overview := t.levelFigure(family, true)
		for _, groups := range splitBy(family, (*quantity).ownName) {
			f := t.estimateFigure(groups)
			if i := slices.Index(free, groups[0].own); i >= 0 {
				ofFree[i] = f
			} else {
				f.Added = true
			}
			if overview == nil {
				overview = f
			} else {
				single = append(single, f)
			}
		}
		s.Draw(overview)
	}
	s.Shown = len(s.Figures)
	s.Draw(single...)
	return s, ofFree
}

// shrinkage sets each subject's estimates in a group model against its own.
func (t terms) shrinkage(fits []*fitting.SubjectFit, free []string) Section {
	s := Section{Heading: "Alone and in the group", Folded: true}
	for _, name := range free {
		points := figure.Series{Style: figure.Points}
		for _, fit := range fits {
			if alone, has := fit.Separate[name]; has {
				points.Add(alone, fit.Params[name])
				points.Labels = append(points.Labels, fit.Subject)
			}
		}
		if points.X != nil {
			both := slices.Concat(points.X, points.Y)
			label := axisLabel(t.model, baseName(name))
			s.Draw(&figure.Figure{
				Name:    "shrinkage-" + name,
				Caption: "How the group model moves each subject's " + name + ". On the dashed line it does not.",
				X:       label + ", alone",
				Y:       label + ", in the group",
				Series:  []figure.Series{Diagonal(slices.Min(both), slices.Max(both)), points},
			})
		}
	}
	return s
}
