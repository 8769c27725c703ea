package equations

import (
	"maps"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// A test such as max(a, b) >= 1 holds as soon as one of its alternatives does: a >= 1, or b >= 1. Each is followed
// through a step on its own. The greatest of them has a corner where the lead changes, and neither a straight line
// nor a bridge between the step's ends follows that.

// mostAlternatives keeps tests that nest from multiplying without end. One with more is followed as a whole.
const mostAlternatives = 2 * maxStates

// An alternative is one of the parts of a test or of an extreme. One that reduces an array in a loop stands for an
// alternative at each site, which atSite gives with the indices over left free.
type alternative struct {
	whole, atSite *expr.Node
	over          []*expr.Node
}

func only(n *expr.Node) []alternative { return []alternative{{whole: n, atSite: n}} }

// A splitter finds alternatives. Those of an expression rise with it if it is their greatest, as a test is.
type splitter struct {
	c      *compiler
	known  map[splitKey][]alternative
	moving map[*expr.Node]bool
}

type splitKey struct {
	of    *expr.Node
	rises bool
}

func (c *compiler) alternativesOf(test *expr.Node) []alternative {
	if c.uncorrected {
		return only(test)
	}
	return splitter{c, map[splitKey][]alternative{}, map[*expr.Node]bool{}}.test(test)
}

// remembered splits what reads a moving state, once, and leaves all else as it is.
func (s splitter) remembered(key splitKey, split func() []alternative) []alternative {
	if s.known[key] == nil {
		var all []alternative
		if s.moves(key.of) {
			all = split()
		}
		if len(all) == 0 || len(all) > mostAlternatives || len(all) == 1 && all[0].over == nil {
			all = only(key.of)
		}
		s.known[key] = all
	}
	return s.known[key]
}

func (s splitter) test(n *expr.Node) []alternative {
	switch value := s.c.file.definitionOf(n); {
	case value != nil && n.Args == nil:
		return s.test(value)
	case !n.IsCall("or", "and", "<", "<=", ">", ">="):
		return only(n)
	}
	return s.remembered(splitKey{n, true}, func() []alternative {
		left, right := n.Args[0], n.Args[1]
		switch n.Text {
		case "or":
			return slices.Concat(s.test(left), s.test(right))
		case "and":
			return combined(n, s.test(left), s.test(right))
		}
		rises := n.IsCall(">", ">=")
		return combined(n, s.value(left, rises), s.value(right, !rises))
	})
}

// value returns expressions of which n is the greatest if it rises, and else the least.
func (s splitter) value(n *expr.Node, rises bool) []alternative {
	if isTest(n) {
		return only(n)
	}
	return s.remembered(splitKey{n, rises}, func() []alternative { return s.split(n, rises) })
}

func (s splitter) split(n *expr.Node, rises bool) []alternative {
	f, extreme := s.c.file, "min"
	if rises {
		extreme = "max"
	}
	switch {
	case f.definitionOf(n) != nil && n.Args == nil:
		return s.value(f.definitionOf(n), rises)
	case n.Kind == expr.Reduction && n.Text == extreme:
		return []alternative{{whole: n, atSite: n.Args[0], over: n.Over}}
	case n.IsCall(extreme):
		return s.unitsOf(n, rises)
	case f.guardsExtreme[n]: // its own first branch is a sum, which would give each unit the noise of all
		return combined(n, only(n.Args[0]), only(s.notANumber(n)), s.value(n.Args[2], rises))
	case n.IsCall("if"):
		return combined(n, only(n.Args[0]), s.value(n.Args[1], rises), s.value(n.Args[2], rises))
	case n.IsCall(expr.Negate):
		return combined(n, s.value(n.Args[0], !rises))
	case n.IsCall("+", "-"):
		return combined(n, s.value(n.Args[0], rises), s.value(n.Args[1], rises == n.IsCall("+")))
	case n.IsCall("*", "/") && !s.moves(n.Args[1]):
		return s.scaled(n, 0, rises)
	case n.IsCall("*") && !s.moves(n.Args[0]):
		return s.scaled(n, 1, rises)
	}
	return nil
}

// scaled splits one operand of a product or a quotient. Where the other proves negative, each part is the whole.
func (s splitter) scaled(n *expr.Node, operand int, rises bool) []alternative {
	factor := n.Args[1-operand]
	size, isKnown := s.c.file.constantOf(factor)
	args := [][]alternative{only(n.Args[0]), only(n.Args[1])}
	args[operand] = s.value(n.Args[operand], rises != (size < 0))
	parts := combined(n, args...)
	if isKnown {
		return parts
	}
	return combined(callAt(n, "if"), only(callAt(n, ">=", factor, number(n, 0))), parts, only(n))
}

// moves is File.readsMoving, with a memory for the parts of an expression.
func (s splitter) moves(n *expr.Node) bool {
	if _, has := s.moving[n]; !has && n != nil {
		state := s.c.file.stateOf[n.Text]
		s.moving[n] = n.Kind == expr.Name && state != nil && state.differential != nil ||
			s.moves(s.c.file.definitionOf(n)) || slices.ContainsFunc(n.Args, s.moves)
	}
	return s.moving[n]
}

// unitsOf returns the arguments of a max or a min, which are all missing where it is.
func (s splitter) unitsOf(n *expr.Node, rises bool) (all []alternative) {
	for _, arg := range n.Args {
		all = append(all, s.value(arg, rises)...)
	}
	for _, arg := range n.Args {
		if s.mayLack(arg) {
			all = combined(callAt(n, "if"), only(callAt(n, "missing", arg)), only(s.notANumber(arg)), all)
		}
	}
	return all
}

func (s splitter) mayLack(root *expr.Node) (may bool) {
	s.c.file.walk(root, func(n *expr.Node) bool {
		may = may || n.Kind == expr.None || n.Kind == expr.Name && s.c.mayLack[n.Text]
		return !isTest(n)
	})
	return may
}

// notANumber returns what an expression is when it is NaN: missing if it can be, and else a fault.
func (s splitter) notANumber(n *expr.Node) *expr.Node {
	if s.mayLack(n) {
		return &expr.Node{Kind: expr.None, Pos: n.Pos}
	}
	return callAt(n, "/", number(n, 0), number(n, 0))
}

func callAt(at *expr.Node, name string, args ...*expr.Node) *expr.Node {
	return &expr.Node{Kind: expr.Call, Pos: at.Pos, Text: name, Args: args}
}

// combined returns a call with each choice of its arguments, or nil if those are too many. Only one reduction is
// taken site by site, since two may share an index.
func combined(call *expr.Node, args ...[]alternative) []alternative {
	all := only(callAt(call, call.Text))
	with := func(n, arg *expr.Node) *expr.Node { return callAt(n, n.Text, append(slices.Clone(n.Args), arg)...) }
	for _, choices := range args {
		if len(all)*len(choices) > mostAlternatives {
			return nil
		}
		var longer []alternative
		for _, a := range all {
			for _, arg := range choices {
				if a.over != nil {
					arg.atSite, arg.over = arg.whole, a.over
				}
				longer = append(longer, alternative{with(a.whole, arg.whole), with(a.atSite, arg.atSite), arg.over})
			}
		}
		all = longer
	}
	return all
}

// sharedNoise returns the bits of a noise that moves all of several alternatives, or nil. Their bridges go by that
// one, or a path that they have in common would get a chance to touch the bound from each.
func (c *compiler) sharedNoise(all []alternative, s step) node {
	if len(all) == 1 {
		return nil
	}
	var distances []node
	for _, a := range all {
		distances = append(distances, c.distanceAt(&event{test: a.whole}, c.timeAt(-0.5), s.before))
	}
	for i, spreads := range s.spreads {
		along := slope{c: c, known: maps.Clone(spreads)}
		if !slices.ContainsFunc(distances, func(distance node) bool { return along.of(distance) == nil }) {
			return c.noise(i)
		}
	}
	return nil
}

// firstSite returns the crossing of the site whose straight line through the step is the first to meet the bound.
func (c *compiler) firstSite(a alternative, s step) crossing {
	site, sites := &event{test: a.atSite}, c.sitesOf(a.over)
	before := c.Max(c.Int(0), c.distanceAt(site, c.timeAt(-0.5), s.before))
	end := c.distanceAt(site, c.timeAt(0.5), s.after)
	after, meets := c.Abs(end), c.AtMost(c.Min(before, end), c.Int(0))
	const beyondTheStep = 2
	fraction := c.Select(meets, c.fraction(crossing{before, after, c.Int(0)}), c.Float(beyondTheStep))
	isFirst := c.Equal(fraction, c.extremeOver(minOp, fraction, sites))
	ofFirst := func(x node) node { return c.extremeOver(maxOp, c.Keep(isFirst, x), sites) }
	return crossing{ofFirst(before), ofFirst(after), c.Int(0)}
}
