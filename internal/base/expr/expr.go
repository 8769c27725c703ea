// Package expr is the one expression language of model files, parameter formulas and derived columns.
package expr

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A Pos is a place in the source, counted in characters from 1.
type Pos struct{ Line, Column int }

// An Error is a mistake in the source, with its likely cure.
type Error struct {
	Pos     Pos
	Message string
}

func (e *Error) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.Pos.Line, e.Pos.Column, e.Message)
}

// Errorf returns an Error at this place.
func (p Pos) Errorf(format string, args ...any) error { return &Error{p, fmt.Sprintf(format, args...)} }

// A Kind is a sort of node.
type Kind int

// The kinds of node.
const (
	Number Kind = iota
	Name
	Text
	None // the missing value
	Call // of a function or an operator
	// Reduction is one of the Reductions of its one argument, over some indices. Only model files have it.
	Reduction
)

// A Node is an expression.
type Node struct {
	Kind   Kind
	Pos    Pos
	Text   string // the name, the text, or what is called; for a number, its unit if it has one
	Number float64
	Args   []*Node // for a name, its subscripts
	Over   []*Node // the indices of a Reduction
}

// Reductions take an array to one number, as in sum(u[x] for x).
var Reductions = []string{"sum", "max", "min", "argmax", "argmin"}

// Delay is the function that gives a state's past. Only model files have it.
const Delay = "delay"

// Negate is what a minus sign before a single operand calls.
const Negate = "negate"

// Walk calls visit with the node and all below it.
func (n *Node) Walk(visit func(*Node)) {
	visit(n)
	for _, arg := range n.Args {
		arg.Walk(visit)
	}
}

// Names returns the first use of each name.
func (n *Node) Names() (uses []*Node) {
	seen := map[string]bool{}
	n.Walk(func(use *Node) {
		if use.Kind == Name && !seen[use.Text] {
			seen[use.Text] = true
			uses = append(uses, use)
		}
	})
	return uses
}

// IsCall reports whether the node calls one of the given functions or operators.
func (n *Node) IsCall(names ...string) bool { return n.Kind == Call && slices.Contains(names, n.Text) }

// IsDraw reports whether the node draws a random number.
func (n *Node) IsDraw() bool { return n.Kind == Call && draws[n.Text] != nil }

// functions and draws list each one's arguments. min and max take two or more.
var (
	functions = map[string][]string{
		"if": {"test", "then", "else"}, "min": {"a", "b"}, "max": {"a", "b"}, "missing": {"x"},
		"abs": {"x"}, "sqrt": {"x"}, "exp": {"x"}, "log": {"x"}, "tanh": {"x"}, "sin": {"x"}, "cos": {"x"},
		"normcdf": {"x"}, "atan2": {"y", "x"}, "floor": {"x"}, "mod": {"a", "b"},
	}
	draws = map[string][]string{
		"normal": {"mean", "sd"}, "uniform": {"low", "high"}, "exponential": {"mean"},
		"lognormal": {"mean of the log", "sd of the log"}, "bernoulli": {"probability"},
		"gamma": {"shape", "scale"}, "beta": {"a", "b"}, "wald": {"mean", "shape"},
	}
	// synonyms are the names that MATLAB, R and Python have for the same.
	synonyms = map[string]string{
		"ln": "log", "pnorm": "normcdf", "Phi": "normcdf", "ifelse": "if", "isnan": "missing", "fabs": "abs",
		"arctan2": "atan2",
	}
	// lacking says what to write for their functions that have no like here.
	lacking = map[string]string{
		"round": "floor(x + 0.5)", "ceil": "-floor(-x)", "ceiling": "-floor(-x)", "rem": "mod(a, b)", "pow": "a^b",
		"power": "a^b", "sign": "(x > 0) - (x < 0)",
	}
	// lackingInModels is the same for what only a model file can do.
	lackingInModels = map[string]string{
		"randn": gaussian, "rnorm": gaussian, "rand": "uniform(0, 1)", "runif": "uniform(low, high)",
		"conv": convolution, "convolve": convolution, "mean": "sum(u[x] for x)/sum(1 for x)",
	}
)

const (
	gaussian    = "normal(0, 1) for a draw, or sigma*dW for noise from moment to moment"
	convolution = "sum(w[x, y]*u[y] for y)"
)

func checkCall(call *Node, hasArrays bool) error {
	arguments := functions[call.Text]
	if arguments == nil {
		arguments = draws[call.Text]
	}
	instead := lacking[call.Text]
	if hasArrays && instead == "" {
		instead = lackingInModels[call.Text]
	}
	switch {
	case instead != "":
		return call.Pos.Errorf("unknown function %q; write %s", call.Text, instead)
	case arguments == nil:
		known := slices.Concat(slices.Sorted(maps.Keys(functions)), slices.Sorted(maps.Keys(draws)))
		cure := "for a product, write " + call.Text + "*(...)"
		if hasArrays {
			cure += ", and for a site, write " + call.Text + "[...]"
		}
		return call.Pos.Errorf("%v; %s", suggest.Unknown("function", call.Text, known), cure)
	case len(call.Args) == len(arguments), len(call.Args) > 2 && call.IsCall("min", "max"):
		return nil
	}
	return call.Pos.Errorf(
		"%s is given %d arguments; write %s(%s)",
		call.Text,
		len(call.Args),
		call.Text,
		suggest.List(arguments),
	)
}

// CheckPlain refuses what only model files have: draws, and numbers with units.
func (n *Node) CheckPlain() (err error) {
	n.Walk(func(part *Node) {
		switch {
		case err != nil:
		case part.IsDraw():
			err = part.Pos.Errorf("%s draws a random number, which only a model file can do", part.Text)
		case part.Kind == Number && part.Text != "":
			err = part.Pos.Errorf("a number has no unit here; remove the %s", part.Text)
		}
	})
	return err
}
