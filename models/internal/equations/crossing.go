package equations

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
)

const (
	// far is the distance of a test that cannot hold. Its square is still a float32.
	far = 1e18
	// near makes a strict test fail at equality. Its square is still above 0.
	near = 1e-18
)

// distance returns a number that falls to 0 where a test begins to hold.
func (m *moment) distance(test *expr.Node, known map[*expr.Node]node) node {
	if known[test] == nil {
		known[test] = m.lowerDistance(test, known)
	}
	return known[test]
}

func (m *moment) lowerDistance(test *expr.Node, known map[*expr.Node]node) node {
	c := m.c
	switch {
	case test.Kind == expr.Name && test.Args == nil && c.file.defined[test.Text] != nil:
		return m.distance(c.file.defined[test.Text].value, known)
	case test.IsCall("or"):
		return c.Min(m.distance(test.Args[0], known), m.distance(test.Args[1], known))
	case test.IsCall("and"):
		for i, gate := range test.Args {
			if other := test.Args[1-i]; c.moves(other) && !c.moves(gate) {
				return c.Select(m.test(gate), m.distance(other, known), c.Float(far))
			}
		}
		return c.Max(m.distance(test.Args[0], known), m.distance(test.Args[1], known))
	case !test.IsCall("<", "<=", ">", ">="):
		return c.Select(m.test(test), c.Float(-1), c.Float(far))
	}
	less, more := test.Args[0], test.Args[1]
	if test.IsCall(">", ">=") {
		less, more = more, less
	}
	d := c.Sub(m.value(less), m.value(more))
	if test.IsCall("<", ">") {
		d = c.Add(d, c.Float(near))
	}
	return c.Select(c.Either(m.isMissing(less), m.isMissing(more)), c.Float(far), d)
}

// moves reports whether an expression depends on a state that moves.
func (c *compiler) moves(n *expr.Node) bool {
	return c.rate(c.moment(c.timeAt(0), c.rows).value(n)) == perStage
}

// A slope is the derivative of graphs along one noise. It is nil where that is 0.
type slope struct {
	c      *compiler
	known  map[node]node
	curved bool // some part is not linear, not even piece by piece
}

func (s *slope) of(n node) node {
	if found, has := s.known[n]; has || n == nil {
		return found
	}
	s.known[n] = s.derive(n)
	return s.known[n]
}

func (s *slope) derive(n node) node {
	if n.Op.IsMask() {
		return nil
	}
	c, x, y := s.c, n.Args[0], n.Args[1]
	dx := s.of(x)
	dy := s.of(y)
	dz := s.of(n.Args[2])
	or0 := func(d node) node { return cmp.Or(d, c.Int(0)) }
	switch {
	case dx == nil && dy == nil && dz == nil:
		return nil
	case n.Op == simd.OpAdd || n.Op == simd.OpSub:
		return c.Do(n.Op, or0(dx), or0(dy))
	case (n.Op == simd.OpMul || n.Op == simd.OpDiv) && dy == nil:
		return c.Do(n.Op, dx, y)
	case n.Op == simd.OpMul && dx == nil:
		return c.Mul(dy, x)
	case n.Op == simd.OpSelect || n.Op == simd.OpKeep:
		return c.Select(x, or0(dy), or0(dz))
	case n.Op == simd.OpMin:
		return c.Select(c.Less(x, y), or0(dx), or0(dy))
	case n.Op == simd.OpMax:
		return c.Select(c.Less(y, x), or0(dx), or0(dy))
	}
	s.curved = true
	return nil
}

// square drops the signs that squaring would, so that an upper and a lower bound share their variance.
func (a *algebra) square(x node) node {
	for x.Op == simd.OpSub && (x.Args[0] == a.Int(0) || x.Args[1] == a.Int(0)) {
		if x.Args[0] == a.Int(0) {
			x = x.Args[1]
		} else {
			x = x.Args[0]
		}
	}
	return a.Mul(x, x)
}

// bridgeOf returns the variance that one step's noise gives a distance, and the bits of that noise.
// Both are nil if the distance has no noise, or if it is not linear in the noisy states.
func (c *compiler) bridgeOf(e *event, distance node, s step) (variance, bits node) {
	isNoisy, isCurved := false, false
	parts := simd.Postorder(distance)
	if slices.ContainsFunc(parts, func(n node) bool { return s.unbridged[n] }) {
		c.remark(
			e.pos,
			"this test reads the noise of a field or of a delayed state, so crossings between steps are missed, "+
				"and RTs are a little too long. Use a short step; the line crossing linear accepts this.",
		)
		return nil, nil
	}
	for i, spreads := range s.spreads {
		isNoisy = isNoisy || slices.ContainsFunc(parts, func(n node) bool { return spreads[n] != nil })
		along := slope{c: c, known: maps.Clone(spreads)}
		spread := along.of(distance)
		isCurved = isCurved || along.curved
		if spread != nil {
			variance = c.plus(cmp.Or(variance, c.Int(0)), c.square(spread))
			if bits == nil {
				bits = c.noise(i)
			}
		}
	}
	if isNoisy && (isCurved || variance == nil) {
		c.remark(
			e.pos, "this test is not linear in the noisy states, so crossings between steps are missed, "+
				"and RTs are too long. Compare a state with a bound, or use a short step.",
		)
		return nil, nil
	}
	return variance, bits
}

func (c *compiler) remark(pos expr.Pos, text string) {
	if text = fmt.Sprintf("Line %d: %s", pos.Line, text); !slices.Contains(c.remarks, text) {
		c.remarks = append(c.remarks, text)
	}
}

// scrambled returns a number spread evenly from 0 to 2^31, which is as good as independent of the size of
// the float32 whose bits it is given. The factor is 2^32 over the golden ratio (Knuth 1973).
func (a *algebra) scrambled(bits node) node {
	return a.Do(simd.OpToFloat, a.ShiftRight(a.Do(simd.OpMulInt, bits, a.Int(0x9e3779b1)), 1))
}

// armedBridge is the bits of 2^31 as a number, from which those of a scrambled number count down.
const armedBridge = (127 + 31) << 23

// bridgeBar returns the product of the distances before and after a step, d0*d1, at or below which
// a Brownian bridge has touched 0. The chance of that is exp(-2*d0*d1/variance), so the bar is
// E*variance/2 with E exponential. The bits of a float32 are its logarithm to base 2, in straight
// pieces; those make E too large by 3.97% on average, which is divided out.
func (a *algebra) bridgeBar(arm, variance, bits node) node {
	const meanOfPieces = 1.5 * math.Ln2
	down := a.Sub(arm, a.Do(simd.OpToFloat, a.scrambled(bits)))
	return a.Mul(down, a.times(variance, a.Float(math.Ln2/(1<<23)/meanOfPieces/2)))
}

// A crossing is the distances from a bound at the two ends of a step, as sizes, and their variance.
type crossing struct{ before, after, variance node }

// fraction returns when in its step a path first touched the bound. For a Brownian bridge,
// fraction/(1 - fraction) is inverse Gaussian, and is drawn as in wald. Without noise that is the
// straight line between the two ends.
func (c *compiler) fraction(x crossing) node {
	tiny := c.Float(near * near)
	if x.variance == c.Int(0) {
		return c.Div(x.before, c.Add(c.Add(x.before, x.after), tiny))
	}
	if c.withinStep == nil {
		c.withinStep = c.newRow(perStep)
		c.withinStepStart = c.newDeviate(c.file.events[0].pos)
	}
	z := c.withinStep
	uniform := c.Mul(c.scrambled(z), c.Float(0x1p-31))
	product := c.Mul(x.before, x.after)
	w := c.Mul(c.Mul(z, z), c.times(x.variance, c.Float(0.5)))
	root := c.Add(c.Add(product, w), c.Sqrt(c.Mul(w, c.Add(w, c.Add(product, product)))))
	isEarly := c.AtMost(c.Mul(uniform, c.Add(root, product)), root)
	part := c.Select(isEarly, c.Mul(x.before, x.before), root)
	rest := c.Select(isEarly, root, c.Mul(x.after, x.after))
	return c.Div(part, c.Add(c.Add(part, rest), tiny))
}
