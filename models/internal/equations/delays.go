package equations

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// checkDelays turns each delay(p, lag) into a state that echoes p. A run remembers p, and moves the echo.
func (f *File) checkDelays() (err error) {
	var calls []*expr.Node
	for _, e := range f.expressions() {
		e.Walk(func(n *expr.Node) {
			if n.IsCall(expr.Delay) {
				calls = append(calls, n)
			}
		})
	}
	remembered := 0.0
	for _, call := range calls {
		of, lag := call.Args[0], call.Args[1]
		s := f.stateOf[of.Text]
		if of.Kind != expr.Name || s == nil {
			return of.Pos.Errorf("only a state has a past; delay the states in this, as in max(delay(v, lag), 0)")
		}
		steps, err := f.longestLag(lag)
		if err != nil {
			return err
		}
		name := expr.Delay + "(" + s.name + ", " + lag.String() + ")"
		if f.stateOf[name] == nil || slices.ContainsFunc(f.partsOf(lag), (*expr.Node).IsDraw) {
			for f.stateOf[name] != nil { // each draw is its own
				name += "'"
			}
			whole := *call
			whole.Args = []*expr.Node{{Kind: expr.Name, Pos: of.Pos, Text: s.name, Args: s.subscripts}, lag}
			f.stateOf[name] = &state{
				name: name, pos: call.Pos, start: s.start, differential: &whole, subscripts: s.subscripts, echoes: s,
			}
			f.states = append(f.states, f.stateOf[name])
			remembered += float64(steps * f.sitesIn(s.subscripts))
		}
		if remembered > maxRemembered || len(f.states) > maxStates {
			return call.Pos.Errorf(
				"a trial remembers at most %d numbers for its delays, and each delay counts among its %d states; "+
					"lengthen the step, or lower the lag's upper bound", maxRemembered, maxStates,
			)
		}
		*call = expr.Node{Kind: expr.Name, Pos: call.Pos, Text: name, Args: of.Args}
	}
	return nil
}

func (f *File) partsOf(root *expr.Node) (all []*expr.Node) {
	root.Walk(func(n *expr.Node) { all = append(all, n) })
	return all
}

// longestLag returns it in steps.
func (f *File) longestLag(lag *expr.Node) (steps float64, err error) {
	if f.Step == 0 {
		return 0, lag.Pos.Errorf("a model without time steps has no past; add a line dx = ... or when ...")
	}
	f.walk(lag, func(n *expr.Node) bool {
		if n.Kind == expr.Name && (n.Text == "t" || f.stateOf[n.Text] != nil || f.isEventOutcome(n.Text)) ||
			f.drawSites[n].isFresh {
			err = cmp.Or(err, lag.Pos.Errorf(
				"a lag is fixed during a trial, so it cannot depend on %s; use parameters and conditions with bounds",
				n.Text,
			))
		}
		return true
	})
	for _, n := range f.partsOf(lag) {
		if f.isIndex(n) || f.drawSites[n].scope != nil {
			err = cmp.Or(err, n.Pos.Errorf("all sites share a lag, so it cannot vary with an index; use a parameter"))
		}
	}
	switch longest := f.boundsOf(lag, map[*expr.Node]bounds{})[1]; {
	case err != nil:
		return 0, err
	case !(longest <= math.MaxFloat32):
		return 0, lag.Pos.Errorf(
			"this lag has no upper bound, which sizes its memory; give what it reads a range, as in " +
				"condition lag ms in [0, 200], or write min(lag, 200 ms)",
		)
	case longest < 0:
		return 0, lag.Pos.Errorf("this lag is below 0, and the future is not known; remove its sign")
	default:
		return min(convert(longest, f.timeUnit, "ms"), f.Deadline) / f.Step, nil
	}
}

func (f *File) isEventOutcome(name string) bool {
	return f.declared[name] != nil && f.declared[name].isOutcome() && f.defined[name] == nil
}

// bounds are the least and the greatest that an expression can be.
type bounds [2]float64

var unbounded = bounds{math.Inf(-1), math.Inf(1)}

func boundsAround(values ...float64) bounds {
	if slices.ContainsFunc(values, math.IsNaN) {
		return unbounded
	}
	return bounds{slices.Min(values), slices.Max(values)}
}

func (f *File) boundsOf(n *expr.Node, known map[*expr.Node]bounds) bounds {
	if _, has := known[n]; !has {
		known[n] = f.findBounds(n, known)
	}
	return known[n]
}

func (f *File) findBounds(n *expr.Node, known map[*expr.Node]bounds) bounds {
	if x, is := f.constantOf(n); is {
		return boundsAround(x)
	}
	switch d := f.declared[n.Text]; {
	case f.definitionOf(n) != nil:
		return f.boundsOf(f.definitionOf(n), known)
	case n.Kind == expr.Name && d != nil:
		given := d.bounds()
		return bounds{convert(given[0], d.Unit, f.timeUnit), convert(given[1], d.Unit, f.timeUnit)}
	case isTest(n) || n.IsCall("bernoulli", "beta", "normcdf"):
		return bounds{0, 1}
	case n.IsCall("if", "uniform"):
		x, y := f.boundsOf(n.Args[len(n.Args)-2], known), f.boundsOf(n.Args[len(n.Args)-1], known)
		return boundsAround(x[0], x[1], y[0], y[1])
	case n.IsCall(expr.Negate, "exp", "sqrt", "log", "tanh", "abs", "floor"):
		x := f.boundsOf(n.Args[0], known)
		return boundsAround(expr.Apply(n.Text, [][]float64{{x[0], x[1], max(x[0], min(0, x[1]))}})...)
	case !n.IsCall("+", "-", "*", "/", "min", "max"):
		return unbounded
	}
	x := f.boundsOf(n.Args[0], known)
	for _, arg := range n.Args[1:] {
		y := f.boundsOf(arg, known)
		if n.IsCall("/") && y[0] <= 0 && y[1] >= 0 {
			return unbounded
		}
		x = boundsAround(expr.Apply(n.Text, [][]float64{{x[0], x[0], x[1], x[1]}, {y[0], y[1], y[0], y[1]}})...)
	}
	return x
}

func (d *Declaration) bounds() bounds {
	switch {
	case d.Range != nil:
		return *d.Range
	case d.Levels != nil:
		return boundsAround(d.Levels...)
	case d.Role == Parameter:
		return boundsAround(*d.Default)
	}
	return unbounded
}

// lagOf returns an echo's lag in steps.
func (c *compiler) lagOf(echo *state) node {
	return c.Div(c.moment(nil, nil).value(echo.differential.Args[1]), c.dt)
}

// withEchoes adds the delayed states to those at the end of a step. A lag under a step reaches back into this one.
func (c *compiler) withEchoes(after map[string]node) map[string]node {
	after = maps.Clone(after)
	for _, s := range c.moving {
		if s.echoes == nil {
			continue
		}
		if c.aheads[s] == nil {
			c.aheads[s] = c.newState(s, perStage)
		}
		after[s.name] = c.echo(s, c.rows[s.echoes.name], after[s.echoes.name], c.aheads[s])
	}
	return after
}

// echo returns a delayed state from its state a step ago and now, or what is remembered if the lag is longer.
func (c *compiler) echo(s *state, before, now, remembered node) node {
	lag := c.lagOf(s)
	within := c.Add(now, c.Keep(c.Less(c.Int(0), lag), c.Mul(lag, c.Sub(before, now))))
	return c.Select(c.Less(lag, c.Float(1)), within, remembered)
}

// echoActions passes on what events have set to the delays that are under a step.
func (f *firing) echoActions() {
	c := f.c
	for _, s := range c.moving {
		if s.echoes != nil && f.assigned[s.echoes.name] != nil {
			of := c.rows[s.echoes.name]
			f.rows[c.rows[s.name]] = c.echo(s, of, f.rows[of], c.aheads[s])
		}
	}
}

// delayRows are where a run finds a delay: the state, its echo, the row for its past, and the lag in steps.
type delayRows struct {
	state, echo, ahead, lag, sites int
	pos                            expr.Pos
}

// A history is one trial's memory of a state, at the starts of its latest steps.
type history struct {
	values []float32 // a ring, by step and then by site
	length int       // steps
	whole  int       // the lag in steps, less its part
	part   float32
}

// reset makes room for a lag. A trial whose lag is NaN or below 0 is faulty, and needs none.
func (h *history) reset(lag float32, deadline int, d delayRows) error {
	h.whole, h.part = 1, 0
	if lag >= 1 {
		lag = min(lag, float32(deadline))
		h.whole, h.part = int(lag), lag-float32(int(lag))
	}
	h.length = h.whole + 1
	// A check at half the step takes twice the memory, and a fit file may widen the bounds.
	const leeway = 4
	if h.length*d.sites > leeway*maxRemembered {
		return d.pos.Errorf(
			"a lag of %d steps is far beyond this one's bounds; shorten it, or lengthen the step", h.whole,
		)
	}
	h.values = slices.Grow(h.values[:0], h.length*d.sites)[:h.length*d.sites]
	return nil
}

// advance notes the state as a step begins, and gives its past as that step ends. Step -1 stands for all
// before the trial, and has the echo's start, which no action at 0 has changed.
func (h *history) advance(step, lane int, state, echo, ahead []vector.Row) {
	at := func(step int) []float32 { return h.values[max(0, step+1)%h.length*len(state):][:len(state)] }
	if step == 0 {
		for site := range state {
			at(-1)[site] = echo[site][lane]
		}
	}
	now, later, earlier := at(step), at(step+1-h.whole), at(step-h.whole)
	for site := range state {
		now[site] = state[site][lane]
		ahead[site][lane] = later[site]
		if h.part > 0 {
			ahead[site][lane] += float32(h.part * (earlier[site] - later[site]))
		}
	}
}
