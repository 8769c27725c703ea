package equations

import (
	"maps"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// open takes, as a trial starts, the actions on states whose tests hold then. In the first step they would come too
// late for its equations. All other events are left to that step, which times them at 0 too.
func (c *compiler) open(watches []*watch, first map[node]node, start map[string]node) {
	if c.uncorrected {
		return
	}
	defer c.drawForOpening()()
	vars, acted := maps.Clone(start), map[*event]node{}
	anyActed, isEnded := c.Truth(false), c.Truth(false)
	for _, e := range c.file.events {
		ends := c.file.isEndedBy(e)
		if c.file.readsTimeline(e.test, Series, Events) || !ends && !c.file.opens(e) {
			continue
		}
		holds := c.Except(c.AtMost(c.distanceAt(e, c.Int(0), start), c.Int(0)), isEnded)
		if ends {
			isEnded = c.Either(isEnded, holds)
		} else if holds != c.Truth(false) {
			acted[e], anyActed = holds, c.Either(anyActed, holds)
			c.actAtStart(e, holds, vars, first)
		}
	}
	if len(acted) == 0 {
		return
	}
	for _, s := range c.moving {
		if s.echoes != nil {
			vars[s.name] = c.echo(s, start[s.echoes.name], vars[s.echoes.name], start[s.name])
		}
	}
	for name, row := range c.rows {
		first[row] = vars[name]
	}
	for _, w := range watches {
		rows, pending, hasActed := map[node]node{}, c.Truth(true), acted[w.line]
		if hasActed != nil && !w.repeats {
			pending = c.Not(hasActed)
		}
		distance := c.distanceAt(w.event, c.Int(0), vars)
		c.armAt(w, distance, pending, rows)
		if hasActed != nil {
			c.excuse(w, hasActed, c.Truth(false), c.Equal(distance, c.distanceAt(w.event, c.Int(0), start)), rows)
		}
		for _, row := range []node{w.arm, w.last} {
			if rows[row] != nil {
				first[row] = c.Select(anyActed, rows[row], first[row])
			}
		}
	}
}

// opens reports whether an event can act before the first step: it sets a state, needs no timeline, and leaves a
// response for a step to end the trial with.
func (f *File) opens(e *event) bool {
	var needed []*expr.Node
	for _, a := range e.assignments {
		needed = append(needed, a.expressions()...)
		if s := f.stateOf[a.name]; s != nil && s.low != nil {
			needed = append(needed, s.low, s.high)
		}
	}
	isLeft := func(name string) bool {
		return !slices.ContainsFunc(f.events, func(other *event) bool { return other.sets(name) && f.setsState(other) })
	}
	awaited := f.awaited()
	return f.setsState(e) && (!slices.ContainsFunc(awaited, e.sets) || slices.ContainsFunc(awaited, isLeft)) &&
		!slices.ContainsFunc(needed, func(n *expr.Node) bool { return f.readsTimeline(n, Series, Events) })
}

func (f *File) setsState(e *event) bool {
	return slices.ContainsFunc(e.assignments, func(a definition) bool { return f.stateOf[a.name] != nil })
}

func (c *compiler) actAtStart(e *event, where node, vars map[string]node, first map[node]node) {
	var now *moment
	for _, a := range e.assignments {
		if !a.joined {
			now = c.moment(c.Int(0), maps.Clone(vars))
		}
		value, sites, faulty := now.assigned(a)
		sites = c.Both(where, sites)
		vars[a.name] = c.Select(sites, now.withinRange(a.name, value), vars[a.name])
		c.noteFault(c.Both(sites, faulty), first)
	}
}

// drawForOpening gives the draws of whenever lines deviates of the trial's, since no step has any yet.
func (c *compiler) drawForOpening() (restore func()) {
	ofSteps := maps.Clone(c.drawn)
	maps.DeleteFunc(c.drawn, func(draw *expr.Node, _ []node) bool { return c.file.drawSites[draw].isFresh })
	c.isOpening = true
	return func() {
		maps.Copy(c.drawn, ofSteps)
		c.isOpening = false
	}
}
