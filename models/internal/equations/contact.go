package equations

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/simd"
)

// A contact is a noisy path touching a watch's bound within a step.
type contact struct {
	watch    *watch
	where    node
	slopes   []node // by noise: the SD, with its sign, that it gives the distance in a step, or nil
	variance node
}

// findContacts returns those of the chosen watches, at the latest event. A test that held when the step began,
// or that a gate has just let through, is not on its bound.
func (f *firing) findContacts(chosen []node) (all []contact) {
	c, between := f.c, f.between()
	// Slopes are taken along rows, so rows stand in for the states between the step's ends.
	standIns, actual := maps.Clone(c.rows), map[node]node{}
	for i, s := range c.moving {
		if s.subscripts != nil { // a test with a bridge reads no noisy array
			standIns[s.name] = between[s.name]
			continue
		}
		standIns[s.name] = c.leaf(standInPointer, i, perStage)
		actual[standIns[s.name]] = between[s.name]
	}
	restore := c.Rewrite(func(n node) node { return actual[n] })
	for i, w := range f.watches {
		if w.last == nil {
			continue
		}
		k := contact{watch: w, variance: c.Int(0)}
		distance := c.distanceAt(w.event, f.time(), standIns)
		for _, spreads := range f.step.spreads {
			along := slope{c: c, known: map[node]node{}}
			for _, s := range c.moving {
				along.known[standIns[s.name]] = spreads[c.rows[s.name]]
			}
			found := restore(along.of(distance))
			k.slopes = append(k.slopes, found)
			if found != nil {
				k.variance = c.plus(k.variance, c.square(found))
			}
		}
		isOpen := c.Less(c.Add(w.last, c.Abs(w.distance)), c.Float(far/2))
		k.where = c.Both(c.Both(chosen[i], isOpen), c.Less(c.Int(0), c.Min(w.last, k.variance)))
		all = append(all, k)
	}
	return all
}

// between returns the states at the latest event, with those that move on a straight line through the step.
func (f *firing) between() map[string]node {
	c, vars := f.c, maps.Clone(f.c.rows)
	for _, s := range c.moving {
		before, after := f.step.before[s.name], f.step.after[s.name]
		vars[s.name] = c.Add(before, c.Mul(f.fraction, c.Sub(after, before)))
	}
	return vars
}

// onBounds returns the states at the latest event. A bridge touches its bound off the straight line, so each
// state moves by its regression on the distance, which gives its mean among the paths that touch there.
func (f *firing) onBounds() map[string]node {
	const passes = 2 // the second takes out the first one's rounding
	c, vars := f.c, f.between()
	for _, k := range f.contacts {
		for range passes {
			distance := c.distanceAt(k.watch.event, f.time(), vars)
			where := c.Both(k.where, c.Less(distance, c.Float(far/2)))
			vars = maps.Clone(vars)
			for _, s := range c.moving {
				if covariance := f.covariance(k, s); covariance != nil {
					moved := c.Sub(vars[s.name], c.Mul(c.Div(covariance, k.variance), distance))
					vars[s.name] = c.Select(where, moved, vars[s.name])
				}
			}
		}
	}
	return vars
}

// alongLines moves the states along their straight lines until an alternative without a bridge is on its bound.
// That takes out the rounding, after which its test might hold for no unit at all.
func (f *firing) alongLines(vars map[string]node, chosen []node, first crossing) map[string]node {
	c := f.c
	var short node // of the bound
	for i, w := range f.watches {
		if w.isPart && w.last == nil && c.file.readsMoving(w.test) {
			short = c.Select(chosen[i], c.distanceAt(w.event, f.time(), vars), cmp.Or(short, c.Int(0)))
		}
	}
	if short == nil {
		return vars
	}
	span := c.Add(first.before, first.after)
	isOpen := c.Both(c.Less(c.Int(0), first.before), c.Less(c.Add(span, c.Abs(short)), c.Float(far/2)))
	part, moved := c.Keep(isOpen, c.Div(short, span)), maps.Clone(vars)
	for _, s := range c.moving {
		moved[s.name] = c.Add(vars[s.name], c.Mul(part, c.Sub(f.step.after[s.name], f.step.before[s.name])))
	}
	return moved
}

// covariance returns that of a state and a contact's distance in one step, or nil if they share no noise.
func (f *firing) covariance(k contact, s *state) (sum node) {
	c := f.c
	for j, slope := range k.slopes {
		if spread := f.step.spreads[j][c.rows[s.name]]; spread != nil && slope != nil {
			sum = c.plus(cmp.Or(sum, c.Int(0)), c.Mul(spread, slope))
		}
	}
	return sum
}

// reaches reports whether a graph reads a state that the j-th noise moves.
func (s step) reaches(j int, graph node) bool {
	return slices.ContainsFunc(simd.Postorder(graph), func(n node) bool { return s.spreads[j][n] != nil })
}

// reflected returns the states at the end of a step, within their ranges.
//
// A noisy path that meets the end of its range within a step is pushed back by as much as it would have gone beyond.
// Clipping only the step's end misses that, and errs by about 0.58 SDs of a step. With d the free change and E
// exponential, the lowest point of a Brownian bridge gives (Lépingle 1995)
//
//	x = max(free x, low + (d + sqrt(d² + 2*variance*E))/2)
func (c *compiler) reflected(s step) map[string]node {
	within := c.clipped(s.after)
	if c.uncorrected || c.linearCrossing {
		return within
	}
	m := c.moment(c.timeAt(0.5), s.after)
	for _, state := range c.moving {
		if state.low != nil && s.unbridged[baseOf(c.rows[state.name])] {
			c.remark(
				state.pos, "a range clips the noise of a field only at the ends of steps, which keeps this state "+
					"a little too near its end. Use a short step; the line crossing linear accepts this.",
			)
			continue
		}
		variance, bits := c.noiseIn(state, s)
		if state.low == nil || variance == nil {
			continue
		}
		// The bits are turned, so that E is not the one that decides a crossing.
		const turn = 0x5bd1e995
		halfVarianceE := c.bridgeBar(c.Float(armedBridge), variance, c.Do(simd.OpMulInt, bits, c.Int(turn)))
		x := s.after[state.name]
		d := c.Sub(x, s.before[state.name])
		reach := c.Sqrt(c.Add(c.Mul(d, d), c.Mul(halfVarianceE, c.Float(4))))
		low, high := m.value(state.low), m.value(state.high)
		hasLow, hasHigh := low != c.Float(math.Inf(-1)), high != c.Float(math.Inf(1))
		if hasLow {
			push := c.Keep(c.reflects(state, low), c.Mul(c.Add(d, reach), c.Float(0.5)))
			x = c.Max(c.Add(low, push), x)
		}
		if hasHigh {
			push := c.Keep(c.reflects(state, high), c.Mul(c.Sub(d, reach), c.Float(0.5)))
			x = c.Min(c.Add(high, push), x)
		}
		if hasLow && hasHigh { // a range can be narrower than a step
			x = c.Max(low, x)
		}
		within[state.name] = x
	}
	return within
}

// noiseIn returns the variance of a state's step, and the bits of one of its noises. Both are nil without noise.
func (c *compiler) noiseIn(state *state, s step) (variance, bits node) {
	for i, spreads := range s.spreads {
		if spread := spreads[c.rows[state.name]]; spread != nil {
			variance = c.plus(cmp.Or(variance, c.Int(0)), c.square(spread))
			bits = cmp.Or(bits, c.noise(i))
		}
	}
	return variance, bits
}

// reflects returns where no event waits for a state at an end of its range. A state must rest on such an end,
// or its event would be missed.
func (c *compiler) reflects(s *state, end node) node {
	vars := maps.Clone(c.rows)
	vars[s.name] = end
	awaited := c.Truth(false)
	for _, e := range c.file.events {
		if c.file.reads(e.test)[s.name] {
			awaited = c.Either(awaited, c.AtMost(c.distanceAt(e, c.timeAt(0.5), vars), c.Float(near)))
		}
	}
	return c.Not(awaited)
}
