package datasets

import (
	"math"
	"slices"
)

// A column of correct responses stands in for one of errors, and the reverse. It is read and selected under
// its own name, and is turned round at the end.

func (o *Options) mentions(name string) bool {
	_, isKept := o.Keep[name]
	_, isDropped := o.Drop[name]
	return isKept || isDropped || o.Columns[name] != "" || o.Derive[name] != "" || o.Levels[name] != nil
}

func (o *Options) withStandIns(wants []Want, report *LoadReport) []Want {
	all := slices.Clone(wants)
	for _, want := range wants {
		if source, chosen := o.Columns[want.Name]; want.Opposite == nil || chosen && source == "" {
			continue
		}
		standIn := Want{Name: want.Opposite[0], Aliases: want.Opposite[1:], Role: Outcome, standsInFor: want.Name}
		standIn.Teaches = want.Teaches
		if want.Check != nil {
			standIn.Check = func(x float64) error { return want.Check(1 - x) }
		}
		if i := slices.IndexFunc(want.Opposite, o.mentions); i >= 0 {
			standIn.Name, standIn.Aliases = want.Opposite[i], nil
		}
		if slices.ContainsFunc(wants, func(w Want) bool { return w.Name == standIn.Name }) {
			continue
		}
		all = append(all, standIn)
		if m, isKept := o.Keep[standIn.Name]; isKept {
			report.imply(standIn, m)
		} else if m, isDropped := o.Drop[standIn.Name]; isDropped {
			report.imply(standIn, Match{Numbers: slices.DeleteFunc([]float64{0, 1}, m.hasTruth)})
		}
	}
	return all
}

func (m Match) hasTruth(x float64) bool {
	return m.hasNumber(x) || slices.ContainsFunc(m.Texts, func(text string) bool {
		value, isNumber := textNumber(text)
		return isNumber && value == x
	})
}

// imply notes a rule on an outcome, under the model's name for it.
func (a *LoadReport) imply(outcome Want, m Match) {
	name := outcome.Name
	if outcome.standsInFor != "" {
		name = outcome.standsInFor
		m = Match{Numbers: slices.DeleteFunc([]float64{0, 1}, func(x float64) bool { return !m.hasTruth(1 - x) })}
	}
	m.Min = max(m.Min, -math.MaxFloat64)
	m.Max = min(m.Max, math.MaxFloat64)
	a.Implied = with(a.Implied, name, m)
}

// isUnneeded reports whether a stand-in can be left unread: nothing asks for it, and either the column itself
// is there, or this one holds something else than true and false, such as the correct key.
func (f *file) isUnneeded(want Want) bool {
	if want.standsInFor == "" || want.Key != "" || f.options.mentions(want.Name) {
		return false
	}
	c := f.raw[want.Name]
	isTruth := Match{Numbers: []float64{0, 1}, Texts: []string{""}}.over(c)
	isMissing := f.options.Missing[""].over(c)
	return f.raw[want.standsInFor] != nil ||
		slices.ContainsFunc(c.Cells, func(cell float64) bool { return !isTruth(cell) && !isMissing(cell) })
}

// putInPlace turns each stand-in into the column that it stands for, unless that is there too.
func putInPlace(table *Table, wants []Want) {
	for _, want := range wants {
		c := table.Column(want.Name)
		if want.standsInFor == "" || c == nil {
			continue
		}
		table.Remove(want.Name)
		if table.Column(want.standsInFor) == nil {
			for row, x := range c.Values {
				c.Values[row] = 1 - x
			}
			table.Add(want.standsInFor, "", c.Values)
		}
	}
}
