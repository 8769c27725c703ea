package equations

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// A shiftFinder works out by how much expressions rise for each unit of one name. A factor is NaN where
// that is not one constant.
type shiftFinder struct {
	file  *File
	name  string
	known map[*expr.Node]float64
}

func (s *shiftFinder) factor(n *expr.Node) float64 {
	if _, has := s.known[n]; !has {
		s.known[n] = s.derive(n)
	}
	return s.known[n]
}

func (s *shiftFinder) derive(n *expr.Node) float64 {
	of := func(i int) float64 { return s.factor(n.Args[i]) }
	switch {
	case n.Kind == expr.Name && slices.ContainsFunc(n.Args, func(site *expr.Node) bool { return s.factor(site) != 0 }):
		return math.NaN()
	case s.file.definitionOf(n) != nil:
		return s.factor(s.file.definitionOf(n))
	case n.Kind == expr.Name && n.Text == s.name:
		return 1
	case !slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return s.factor(arg) != 0 }):
		return 0
	case n.IsCall(expr.Negate):
		return -of(0)
	case n.IsCall("+"):
		return of(0) + of(1)
	case n.IsCall("-"):
		return of(0) - of(1)
	case n.IsCall("*") && of(0) == 0:
		return float64(s.file.numeral(n.Args[0]) * of(1))
	case n.IsCall("*"):
		return float64(of(0) * s.file.numeral(n.Args[1]))
	case n.IsCall("/"):
		return of(0) / s.file.numeral(n.Args[1])
	case n.IsCall("normal") && of(1) == 0:
		return of(0)
	case n.IsCall("if") && of(0) == 0:
		return s.common(n.Args[1:])
	case n.IsCall("min", "max", "uniform"):
		return s.common(n.Args)
	case isTest(n) && n.Text != "and" && n.Text != "or" && n.Text != "not":
		return 0 * s.common(n.Args) // what both sides share changes no test
	}
	return math.NaN()
}

// numeral returns the value of a number with its sign, or NaN for any other expression.
func (f *File) numeral(n *expr.Node) float64 {
	switch {
	case n.Kind == expr.Number:
		return convert(n.Number, n.Text, f.timeUnit)
	case n.IsCall(expr.Negate):
		return -f.numeral(n.Args[0])
	}
	return math.NaN()
}

// common returns the factor that all of some values have, apart from those that are none.
func (s *shiftFinder) common(values []*expr.Node) float64 {
	values = slices.DeleteFunc(slices.Clone(values), func(n *expr.Node) bool { return n.Kind == expr.None })
	if len(values) == 0 {
		return 0
	}
	for _, n := range values {
		if s.factor(n) != s.factor(values[0]) {
			return math.NaN()
		}
	}
	return s.factor(values[0])
}

// Factor returns by how much a formula rises for each unit of a name, or NaN if that is not one constant.
func Factor(formula *expr.Node, name string) float64 {
	return (&shiftFinder{&File{}, name, map[*expr.Node]float64{}}).factor(formula)
}

// ShiftsBy returns the factor by which a parameter adds to each response, in their declared units. It reports
// whether that is all that the parameter does.
func (f *File) ShiftsBy(name string) (factors map[string]float64, only bool) {
	s := &shiftFinder{f, name, map[*expr.Node]float64{}}
	others := slices.Concat(f.dynamics(), f.learning())
	for _, state := range f.states {
		others = append(others, f.valuesOf(state.name)...)
	}
	factors = map[string]float64{}
	for _, d := range f.Outcomes {
		if d.Role != Response {
			others = append(others, f.valuesOf(d.Name)...)
			continue
		}
		switch factor := s.common(f.valuesOf(d.Name)); {
		case factor == 0:
		case math.IsNaN(factor - factor), f.defined[d.Name] == nil && f.readsValueOf(d.Name):
			return nil, false
		default:
			factors[d.Name] = convert(convert(factor, f.declared[name].Unit, f.timeUnit), f.timeUnit, d.Unit)
		}
	}
	isOmissions := f.omissions != nil && f.omissions.Text == name
	return factors, !isOmissions && !slices.ContainsFunc(others, func(n *expr.Node) bool { return s.factor(n) != 0 })
}

// readsValueOf reports whether any expression uses a name, other than to ask if it is missing.
func (f *File) readsValueOf(name string) bool {
	return slices.ContainsFunc(slices.Concat(f.dynamics(), f.settled()), func(n *expr.Node) bool {
		return f.usesValueOf(n, name)
	})
}

func (f *File) usesValueOf(root *expr.Node, name string) (uses bool) {
	f.walk(root, func(n *expr.Node) bool {
		uses = uses || n.Kind == expr.Name && n.Text == name
		return !n.IsCall("missing") || n.Args[0].Kind != expr.Name
	})
	return uses
}
