package datasets

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// A key that acts on no row of any file is named, since it was written to do something.

// An expectation is something that a key should find in the data.
type expectation struct {
	otherwise  string // what to say if it does not
	isHarmless bool
}

// expect warns at the end, unless some file met the expectation.
func (a *LoadReport) expect(otherwise string, isMet bool) {
	a.meet(expectation{otherwise: otherwise}, isMet)
}

// allow is expect for a key that may be a mere safeguard, and so gets only a note.
func (a *LoadReport) allow(otherwise string, isMet bool) { a.meet(expectation{otherwise, true}, isMet) }

func (a *LoadReport) meet(e expectation, isMet bool) {
	if a.met == nil {
		a.met = map[expectation]bool{}
	}
	if _, isKnown := a.met[e]; !isKnown {
		a.expected = append(a.expected, e)
	}
	a.met[e] = a.met[e] || isMet
}

func (a *LoadReport) nameUnmet() {
	for _, e := range a.expected {
		switch {
		case a.met[e]:
		case e.isHarmless:
			a.Notes = append(a.Notes, e.otherwise)
		default:
			a.warn("%s", e.otherwise)
		}
	}
}

func (a *LoadReport) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...) + "."; !slices.Contains(a.Warnings, text) {
		a.Warnings = append(a.Warnings, text)
	}
}

// see remembers a column's texts, if a rule's spelling is to be checked against them.
func (a *LoadReport) see(name string, c *rawfile.Column) {
	for _, text := range c.Texts {
		if seen := a.seen[name]; seen != nil && len(seen) < mostSeen {
			seen[text] = true
		}
	}
}

// each calls visit with every value of a match, or with its range, and whether the column has it.
func (m Match) each(c *rawfile.Column, visit func(value string, isThere bool)) {
	has := func(part Match) bool { return slices.ContainsFunc(c.Cells, part.over(c)) }
	for _, text := range m.Texts {
		visit(strconv.Quote(text), has(Match{Texts: []string{text}}))
	}
	for _, x := range m.Numbers {
		visit(strconv.FormatFloat(x, 'f', -1, 64), has(Match{Numbers: []float64{x}}))
	}
	if m.IsRange {
		visit("a value "+m.span(), has(Match{IsRange: true, Min: m.Min, Max: m.Max}))
	}
}

func (m Match) span() string {
	switch {
	case m.Min <= -math.MaxFloat64:
		return fmt.Sprintf("up to %g", m.Max)
	case m.Max >= math.MaxFloat64:
		return fmt.Sprintf("from %g up", m.Min)
	}
	return fmt.Sprintf("from %g to %g", m.Min, m.Max)
}

// noteCodes looks for the declared codes in a column, before they are blanked.
func (f *file) noteCodes(name string, c *rawfile.Column) {
	for _, scope := range []string{"", name} {
		key := "data.missing"
		if scope != "" {
			key += "." + scope
		}
		if codes := f.options.Missing[scope]; codes.Minus == "" {
			codes.each(c, func(value string, isThere bool) { f.report.allow(key+": no row has "+value, isThere) })
		}
	}
	Match{Numbers: f.options.NotMissing}.each(c, func(value string, isThere bool) {
		f.report.allow("data.not_missing: no row has "+value, isThere)
	})
}

// noteAbsentColumns names the keys about a column that the model can do without, and that no file has.
func (f *file) noteAbsentColumns() {
	o := f.options
	for _, mention := range []struct {
		key   string
		names []string
	}{
		{"units", slices.Sorted(maps.Keys(o.Units))},
		{"missing", slices.Sorted(maps.Keys(o.Missing))},
		{"levels", slices.Sorted(maps.Keys(o.Levels))},
		{"confirm", o.Confirm},
		{"drop_missing", o.DropMissing},
	} {
		for _, name := range mention.names {
			isRead := name == "" || f.raw[name] != nil || f.inputs[name] != nil || wantNamed(f.wants, name).isTimeline()
			f.report.expect(fmt.Sprintf("data.%s: no column is read as %s", mention.key, name), isRead)
		}
	}
}

func (o *Options) isConfirmed(name string) bool { return slices.Contains(o.Confirm, name) }
