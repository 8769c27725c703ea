package equations

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// A time that is added to t or compared with it is taken to be in the wrong unit if it cannot reach
// a few ms, or cannot be under a minute.
const leastPlausible, mostPlausible = 3, 60_000 // ms

// checkUnits refuses seconds that are given for milliseconds, and the reverse.
func (f *File) checkUnits() (err error) {
	for _, e := range f.expressions() {
		e.Walk(func(n *expr.Node) {
			terms := termsOf(n)
			if len(terms) < 2 || !slices.ContainsFunc(terms, func(t *expr.Node) bool {
				return t.Kind == expr.Name && t.Text == "t"
			}) {
				return
			}
			for _, term := range terms {
				if d := f.declared[term.Text]; err == nil && term.Kind == expr.Name && d != nil && d.Role == Parameter {
					err = f.checkTimeParameter(d)
				}
			}
		})
	}
	return err
}

// termsOf returns what a sum adds up, or a comparison compares.
func termsOf(n *expr.Node) []*expr.Node {
	if !n.IsCall("+", "-", "<", "<=", ">", ">=") {
		return []*expr.Node{n}
	}
	return append(termsOf(n.Args[0]), termsOf(n.Args[1])...)
}

func (f *File) checkTimeParameter(d *Declaration) error {
	unit := cmp.Or(d.Unit, f.timeUnit)
	value := math.Abs(*d.Default)
	reach := math.Abs(*d.Default)
	if d.Range != nil {
		reach = max(math.Abs(d.Range[0]), math.Abs(d.Range[1]))
	}
	isWhole := d.Range == nil && value == math.Trunc(value)
	switch {
	case unit == "ms" && reach < leastPlausible && !isWhole:
		return d.pos.Errorf(
			"%s is a time of at most %g ms, so it looks like seconds; write %s = %g s, or give it in ms", d.Name,
			reach, d.Name, *d.Default,
		)
	case convert(value, unit, "ms") > max(mostPlausible, f.Deadline):
		return d.pos.Errorf(
			"%s is a time of %g %s, so it looks like milliseconds; write %s = %g ms", d.Name, value, unit, d.Name,
			*d.Default,
		)
	}
	return nil
}
