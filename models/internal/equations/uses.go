package equations

import (
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// walk visits each node of an expression and of the definitions that it uses, once. It goes below a node
// only if visit returns true.
func (f *File) walk(root *expr.Node, visit func(*expr.Node) bool) {
	seen := map[*expr.Node]bool{}
	for pending := []*expr.Node{root}; len(pending) > 0; pending = pending[1:] {
		n := pending[0]
		if seen[n] {
			continue
		}
		seen[n] = true
		if !visit(n) {
			continue
		}
		pending = append(pending, n.Args...)
		if value := f.definitionOf(n); value != nil {
			pending = append(pending, value)
		}
	}
}

// definitionOf returns what a name is defined as, or nil if the node is no such name.
func (f *File) definitionOf(n *expr.Node) *expr.Node {
	if n.Kind == expr.Name && f.defined[n.Text] != nil {
		return f.defined[n.Text].value
	}
	return nil
}

// reads returns the names that some expressions use, directly or through definitions.
func (f *File) reads(roots ...*expr.Node) map[string]bool {
	names := map[string]bool{}
	for _, root := range roots {
		f.walk(root, func(n *expr.Node) bool {
			if n.Kind == expr.Name {
				names[n.Text] = true
			}
			return true
		})
	}
	return names
}

// readsMoving reports whether some expressions use a state that moves.
func (f *File) readsMoving(roots ...*expr.Node) bool {
	names := f.reads(roots...)
	return slices.ContainsFunc(f.states, func(s *state) bool { return s.differential != nil && names[s.name] })
}

// settled lists the expressions that are worked out at an event: what it assigns, and the defined outcomes.
func (f *File) settled() (all []*expr.Node) {
	for _, e := range f.events {
		for _, a := range e.assignments {
			all = append(all, a.expressions()...)
		}
	}
	for _, d := range f.Outcomes {
		if defined := f.defined[d.Name]; defined != nil {
			all = append(all, defined.value)
		}
	}
	return all
}

// dynamics lists the expressions that decide a trial's course: those of the states, and the tests.
func (f *File) dynamics() (all []*expr.Node) {
	for _, s := range f.states {
		all = append(all, s.start, s.low, s.high, s.differential)
	}
	for _, e := range f.events {
		all = append(all, e.test)
	}
	return slices.DeleteFunc(all, func(n *expr.Node) bool { return n == nil })
}

// TestsTime reports whether some event's test reads t.
func (f *File) TestsTime() bool {
	return slices.ContainsFunc(f.events, func(e *event) bool { return f.reads(e.test)["t"] })
}
