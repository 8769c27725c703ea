package equations

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
)

// A moment is a time in a trial, with the values of the states and outcomes then. It turns
// expressions into graphs.
type moment struct {
	c       *compiler
	time    node            // nil where there is none
	vars    map[string]node // states, and outcomes that events set
	values  map[*expr.Node]node
	missing map[*expr.Node]node
}

func (c *compiler) moment(time node, vars map[string]node) *moment {
	return &moment{c, time, vars, map[*expr.Node]node{}, map[*expr.Node]node{}}
}

// mostOperations leaves room for what tilting adds, so that every model that compiles can be tilted.
func (c *compiler) mostOperations() int {
	const room = 16
	if c.tilted {
		return room * maxOperations
	}
	return maxOperations
}

func (m *moment) value(n *expr.Node) node {
	if m.values[n] == nil {
		if m.c.Size() > m.c.mostOperations() {
			return m.c.fail(
				n.Pos, "the model takes over %d operations a step; simplify it, or use fewer when lines",
				maxOperations,
			)
		}
		m.values[n] = m.lower(n)
	}
	return m.values[n]
}

func (m *moment) test(n *expr.Node) node { return m.c.truth(m.value(n)) }

func (m *moment) lower(n *expr.Node) node {
	c := m.c
	switch {
	case n.Kind == expr.Number:
		return c.Float(convert(n.Number, n.Text, c.file.timeUnit))
	case n.Kind == expr.None:
		return c.NaN()
	case n.Kind == expr.Text:
		return c.fail(n.Pos, "a model has numbers only; give the text a number with data.levels in the fit file")
	case n.Kind == expr.Name:
		return m.subscripted(n, m.name(n))
	case n.Kind == expr.Reduction:
		return c.reduce(n.Text, m.value(n.Args[0]), c.sitesOf(n.Over))
	case isTest(n):
		return c.number(m.lowerTest(n))
	case n.IsCall("if"):
		return c.Select(m.test(n.Args[0]), m.value(n.Args[1]), m.value(n.Args[2]))
	}
	var args []node
	for _, arg := range n.Args {
		args = append(args, m.value(arg))
	}
	if n.IsDraw() {
		return c.draw(n, args)
	}
	if n.IsCall("exp") && c.free(args[0]) != 0 {
		return c.outer(expOp, args[0])
	}
	if n.IsCall("^") && !c.uncorrected {
		return c.signedPower(args[0], args[1])
	}
	return c.call(n.Text, args)
}

func (m *moment) name(n *expr.Node) node {
	c, name := m.c, n.Text
	switch {
	case c.inputs[name] != nil:
		return c.inputs[name]
	case c.file.indexOf[name] != nil:
		return c.siteOf(n)
	case c.file.defined[name] != nil:
		return m.value(c.file.defined[name].value)
	case m.vars[name] != nil:
		return m.vars[name]
	case c.timelines[name] != nil && m.time != nil:
		return c.timelines[name]
	case name == "t" && m.time != nil:
		return m.time
	case isDifferential(name):
		return c.fail(
			n.Pos,
			"%s can only multiply a term of a state's change, as in dx = A*dt + B*dW; "+
				"noise is written sigma*dW, which has sqrt(dt) in it",
			name,
		)
	case name == "pi" && c.file.stateOf[name] == nil && c.file.declared[name] == nil:
		return c.Float(math.Pi)
	case c.file.Step == 0:
		return c.fail(n.Pos, "%s has no value in a model without time steps; add a line dx = ... or when ...", name)
	}
	return c.fail(
		n.Pos, "a state's start cannot depend on %s, which has no value yet; use parameters, conditions and draws",
		name,
	)
}

func (m *moment) lowerTest(n *expr.Node) node {
	c := m.c
	first, last := n.Args[0], n.Args[len(n.Args)-1]
	switch n.Text {
	case "not":
		return c.Not(m.test(first))
	case "and":
		return c.Both(m.test(first), m.test(last))
	case "or":
		return c.Either(m.test(first), m.test(last))
	}
	x, y := m.value(first), m.value(last)
	switch n.Text {
	case "missing":
		return c.Not(c.IsNumber(x))
	case "<":
		return c.Less(x, y)
	case "<=":
		return c.AtMost(x, y)
	case ">":
		return c.Less(y, x)
	case ">=":
		return c.AtMost(y, x)
	case "==":
		return c.Equal(x, y)
	}
	return c.Not(c.Equal(x, y))
}

func (a *algebra) call(name string, args []node) node {
	if len(args) == 1 {
		return map[string]func(node) node{
			expr.Negate: a.Neg, "abs": a.Abs, "sqrt": a.Sqrt, "exp": a.Exp, "log": a.Log, "tanh": a.Tanh,
			"sin": a.Sin, "normcdf": a.NormalCDF, "floor": a.floor,
			"cos": func(x node) node { return a.Sin(a.plus(x, a.Float(math.Pi/2))) },
		}[name](args[0])
	}
	join := map[string]func(x, y node) node{
		"+": a.plus, "-": a.minus, "*": a.times, "/": a.over, "^": a.power, "atan2": a.Atan2,
		"mod": func(x, y node) node { return a.Sub(x, a.Mul(y, a.floor(a.Div(x, y)))) },
		"min": func(x, y node) node { return a.extreme(simd.OpMin, x, y) },
		"max": func(x, y node) node { return a.extreme(simd.OpMax, x, y) },
	}[name]
	result := args[0]
	for _, next := range args[1:] {
		result = join(result, next)
	}
	return result
}

// isMissing returns where an expression is NaN because the model says none, or a trial lacks a
// condition. Any other NaN is a fault.
func (m *moment) isMissing(n *expr.Node) node {
	if m.missing[n] == nil {
		m.missing[n] = m.lowerMissing(n)
	}
	return m.missing[n]
}

func (m *moment) lowerMissing(n *expr.Node) node {
	c := m.c
	found := c.Truth(n.Kind == expr.None)
	switch {
	case n.Kind == expr.Name && c.file.defined[n.Text] != nil:
		found = m.subscripted(n, m.isMissing(c.file.defined[n.Text].value))
	case n.Kind == expr.Name && c.mayLack[n.Text]:
		return c.Not(c.IsNumber(m.value(n)))
	case n.Kind == expr.Reduction:
		return c.atSome(m.isMissing(n.Args[0]), c.sitesOf(n.Over))
	case n.IsCall("if"):
		test := m.test(n.Args[0])
		return c.Either(c.Both(test, m.isMissing(n.Args[1])), c.Except(m.isMissing(n.Args[2]), test))
	case isTest(n):
		return found
	}
	for _, arg := range n.Args {
		found = c.Either(found, m.isMissing(arg))
	}
	return found
}

// isFaulty returns where an expression is NaN or infinite, and not merely missing.
func (m *moment) isFaulty(n *expr.Node) node {
	return m.c.Not(m.c.Either(m.c.IsFinite(m.value(n)), m.isMissing(n)))
}
