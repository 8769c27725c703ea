package equations

import (
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// LevelsOf returns the values that a choice can have, or nil if the equations do not show them.
func (f *File) LevelsOf(d *Declaration) (levels []float64) {
	if d.Levels != nil || d.Role != Choice {
		return d.Levels
	}
	var waiting []*expr.Node
	if defined := f.defined[d.Name]; defined != nil {
		waiting = append(waiting, defined.value)
	}
	for _, e := range f.events {
		for _, a := range e.assignments {
			if a.name == d.Name {
				waiting = append(waiting, a.value)
			}
		}
	}
	for ; len(waiting) > 0; waiting = waiting[1:] {
		switch n := waiting[0]; {
		case n.Kind == expr.None:
		case n.Kind == expr.Number:
			levels = append(levels, n.Number)
		case n.IsCall(expr.Negate) && n.Args[0].Kind == expr.Number:
			levels = append(levels, -n.Args[0].Number)
		case n.IsCall("if"):
			waiting = append(waiting, n.Args[1:]...)
		case n.IsCall("<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "bernoulli", "missing"):
			levels = append(levels, 0, 1)
		default:
			return nil
		}
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}
