package equations

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// A change is a sum of terms, by the differential that each is multiplied by: dt, dW, dW_name.
type change map[string]node

// siteNoise is the one term of a change for all noises that have an index. It has their deviates in it, since
// they may stand in a sum.
const siteNoise = "dW[]"

// change splits a state's differential into its terms. It is nil for an expression without any.
func (m *moment) change(n *expr.Node, known map[*expr.Node]change) change {
	if found, has := known[n]; has {
		return found
	}
	c := m.c
	var found change
	switch {
	case n.Kind == expr.Name && isDifferential(n.Text) && n.Args != nil:
		found = change{siteNoise: c.noiseAt(n)}
	case n.Kind == expr.Name && isDifferential(n.Text):
		found = change{n.Text: c.Float(1)}
	case n.Kind == expr.Name && c.file.defined[n.Text] != nil:
		found = m.change(c.file.defined[n.Text].value, known).each(func(x node) node { return m.subscripted(n, x) })
	case n.Kind == expr.Reduction && n.Text == "sum":
		found = m.change(n.Args[0], known).each(func(x node) node { return c.sum(x, c.sitesOf(n.Over)) })
	case n.IsCall(expr.Negate):
		found = m.change(n.Args[0], known).each(c.Neg)
	case n.IsCall("+", "-", "if"):
		found = m.sumOfChanges(n, known)
	case n.IsCall("*", "/"):
		found = m.productOfChange(n, known)
	}
	known[n] = found
	return found
}

func (ch change) each(f func(node) node) change {
	if ch == nil {
		return nil
	}
	mapped := change{}
	for _, name := range slices.Sorted(maps.Keys(ch)) {
		mapped[name] = f(ch[name])
	}
	return mapped
}

func (m *moment) sumOfChanges(n *expr.Node, known map[*expr.Node]change) change {
	c, parts := m.c, n.Args[len(n.Args)-2:]
	left := m.change(parts[0], known)
	right := m.change(parts[1], known)
	if left == nil && right == nil {
		return nil
	}
	for _, part := range parts {
		if known[part] == nil && (part.Kind != expr.Number || part.Number != 0) {
			m.refuseBareTerm(part)
		}
	}
	sum := change{}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(left)), slices.Sorted(maps.Keys(right))) {
		x := cmp.Or(left[name], c.Int(0))
		y := cmp.Or(right[name], c.Int(0))
		switch {
		case n.IsCall("if"):
			sum[name] = c.Select(m.test(n.Args[0]), x, y)
		case n.IsCall("+") || right[name] == nil:
			sum[name] = c.plus(x, y)
		default:
			sum[name] = c.minus(x, y)
		}
	}
	return sum
}

func (m *moment) refuseBareTerm(term *expr.Node) {
	for term.IsCall("*", "/", "+", "-") { // to where it begins
		term = term.Args[0]
	}
	m.c.fail(
		term.Pos,
		"this term has neither dt nor dW as a factor; write a drift as A*dt, and noise as sigma*dW, "+
			"which has sqrt(dt) in it",
	)
}

func (m *moment) productOfChange(n *expr.Node, known map[*expr.Node]change) change {
	changing, factor := n.Args[0], n.Args[1]
	if m.change(changing, known) == nil && n.IsCall("*") {
		changing, factor = factor, changing
	}
	return m.change(changing, known).each(func(x node) node { return m.c.call(n.Text, []node{x, m.value(factor)}) })
}

// changesAt returns the change of each state that moves.
func (c *compiler) changesAt(m *moment) map[*state]change {
	all := map[*state]change{}
	known := map[*expr.Node]change{}
	for _, s := range c.moving {
		if s.echoes != nil {
			continue
		}
		all[s] = m.change(s.differential, known)
		if s.subscripts != nil {
			written, own := c.sitesOf(c.file.defined["d"+s.name].subscripts), c.sitesOf(s.subscripts)
			all[s] = all[s].each(func(x node) node { return c.substitute(x, written, own) })
		}
		if all[s] == nil {
			m.refuseBareTerm(s.differential)
		}
	}
	return all
}

// A step is one time step of all states, before any event.
type step struct {
	before, after map[string]node
	// spreads has, for each noise, the SD that it gives each state's row in one step.
	spreads []map[node]node
	kicks   []node // each noise's deviate
	// unbridged has the rows of the states whose noise no bridge can follow within a step.
	unbridged map[node]bool
}

// newStep takes a step of Euler and Maruyama, or of Heun with one kick for predictor and corrector.
// Both take t at the middle of the step, which leaves no bias from an input that changes with time.
func (c *compiler) newStep() step {
	s := step{before: c.rows, after: maps.Clone(c.rows)}
	changes := c.changesAt(c.moment(c.timeAt(0), s.before))
	noises := c.noisesOf(changes)
	for i, name := range noises {
		var weights []node
		for _, state := range c.moving {
			if weight := changes[state][name]; weight != nil {
				weights = append(weights, weight)
			}
		}
		s.kicks = append(s.kicks, c.kick(i, weights))
		s.spreads = append(s.spreads, map[node]node{})
	}
	drift := func(ch change) node { return c.times(cmp.Or(ch["dt"], c.Int(0)), c.dt) }
	for _, state := range c.moving {
		increment := c.Int(0)
		if changes[state]["dt"] != nil {
			increment = drift(changes[state])
		}
		for i, name := range noises {
			if weight := changes[state][name]; weight != nil {
				spread := c.times(weight, c.Sqrt(c.dt))
				s.spreads[i][s.before[state.name]] = spread
				increment = c.plus(increment, c.times(s.kicks[i], spread))
			}
		}
		if deviates := changes[state][siteNoise]; deviates != nil {
			increment = c.plus(increment, c.times(deviates, c.Sqrt(c.dt)))
		}
		s.after[state.name] = c.Add(s.before[state.name], increment)
	}
	s.unbridged = c.unbridged(changes)
	if c.file.heun {
		predicted := c.changesAt(c.moment(c.timeAt(0), c.withEchoes(c.clipped(s.after))))
		for _, state := range c.moving {
			correction := c.Mul(c.Sub(drift(predicted[state]), drift(changes[state])), c.Float(0.5))
			s.after[state.name] = c.Add(s.after[state.name], correction)
		}
	}
	s.after = c.withEchoes(c.reflected(s))
	return s
}

// unbridged returns the rows of noisy arrays, of what an array's noise reaches, and of a noisy state's past.
func (c *compiler) unbridged(changes map[*state]change) map[node]bool {
	rows := map[node]bool{}
	for _, s := range c.moving {
		for name := range changes[cmp.Or(s.echoes, s)] {
			if name == siteNoise || name != "dt" && (s.subscripts != nil || s.echoes != nil) {
				rows[baseOf(c.rows[s.name])] = true
			}
		}
	}
	return rows
}

func (c *compiler) noise(i int) node { return c.leaf(noisePointer, i, perStage) }

func (c *compiler) noisesOf(changes map[*state]change) (names []string) {
	for _, s := range c.moving {
		for _, name := range slices.Sorted(maps.Keys(changes[s])) {
			if name != "dt" && name != siteNoise && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
		if len(names) > maxNoises {
			c.fail(s.pos, "a model has at most %d noises", maxNoises)
			return nil
		}
	}
	c.noises = len(names)
	return names
}

// withinRange returns what an action gives a state, within that state's range.
func (m *moment) withinRange(name string, value node) node {
	s := m.c.file.stateOf[name]
	if s == nil || s.low == nil || m.c.uncorrected {
		return value
	}
	return m.c.Min(m.value(s.high), m.c.Max(m.value(s.low), value))
}

// clipped returns the states within their ranges.
func (c *compiler) clipped(vars map[string]node) map[string]node {
	within := maps.Clone(vars)
	m := c.moment(c.timeAt(0.5), vars)
	for _, s := range c.moving {
		if s.low == nil {
			continue
		}
		if low := m.value(s.low); low != c.Float(math.Inf(-1)) {
			within[s.name] = c.Max(low, within[s.name])
		}
		if high := m.value(s.high); high != c.Float(math.Inf(1)) {
			within[s.name] = c.Min(high, within[s.name])
		}
	}
	return within
}
