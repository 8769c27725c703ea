package equations

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// A watch is how a step looks out for one alternative of an event's test.
type watch struct {
	*event        // with that alternative as its test
	line   *event // as it is written; its watches follow one another
	isPart bool   // the line has other alternatives, or this one stands for many sites
	ends   bool   // the trial, whatever else has happened
	// arm is a row that is NaN once the event can no longer fire. Until then it is armedBridge for a
	// bridge. Otherwise it is the distance at which the event fires: 0, or infinity if the test holds already.
	arm node
	// last is a bridge's row for its distance at the end of the last step; it is nil for any other.
	last     node
	distance node // at the end of this step
	crossing crossing
	trigger  node
}

func (e *event) sets(name string) bool {
	return slices.ContainsFunc(e.assignments, func(a definition) bool { return a.name == name })
}

func (f *File) has(role Role) bool {
	return slices.ContainsFunc(f.Outcomes, func(d *Declaration) bool { return d.Role == role })
}

// awaited lists the responses that events set, or the choices in a model without responses. A trial ends
// when all have been.
func (f *File) awaited() (names []string) {
	role := Response
	if !f.has(Response) {
		role = Choice
	}
	for _, d := range f.Outcomes {
		if d.Role == role && f.defined[d.Name] == nil {
			names = append(names, d.Name)
		}
	}
	return names
}

// isEndedBy reports whether an event ends the trial, whatever else has happened.
func (f *File) isEndedBy(e *event) bool {
	awaited := f.awaited()
	return e.stops || awaited != nil && !slices.ContainsFunc(awaited, func(name string) bool { return !e.sets(name) })
}

func (c *compiler) distanceAt(e *event, time node, vars map[string]node) node {
	return c.moment(time, vars).distance(e.test, map[*expr.Node]node{})
}

func (c *compiler) newWatches(line *event, s step) (all []*watch) {
	alternatives := c.alternativesOf(line.test)
	shared := c.sharedNoise(alternatives, s)
	for _, a := range alternatives {
		e := *line
		e.test = a.whole
		w := c.newWatch(&e, line, shared, s)
		w.isPart = len(alternatives) > 1 || a.over != nil
		if a.over != nil && w.last == nil {
			w.crossing = c.firstSite(a, s)
		}
		all = append(all, w)
	}
	return all
}

func (c *compiler) newWatch(e, line *event, sharedNoise node, s step) *watch {
	w := &watch{event: e, line: line, ends: c.file.isEndedBy(e), distance: c.distanceAt(e, c.timeAt(0.5), s.after)}
	before := c.distanceAt(e, c.timeAt(-0.5), s.before)
	var variance, bits node
	isBrief := c.file.readsTimeline(e.test, Events) // it holds for one step only
	if !c.linearCrossing && !isBrief && !c.file.countsSteps(line) {
		variance, bits = c.bridgeOf(e, before, s)
	}
	w.arm = c.running
	if variance == nil || !w.ends {
		w.arm = c.newRow(perStep)
	}
	if variance == nil {
		w.crossing = crossing{c.Max(c.Int(0), before), c.Abs(w.distance), c.Int(0)}
		w.trigger = c.AtMost(w.distance, w.arm)
		return w
	}
	w.last = c.newRow(perStage)
	w.crossing = crossing{w.last, c.Abs(w.distance), variance}
	w.trigger = c.AtMost(c.Mul(w.last, w.distance), c.bridgeBar(w.arm, variance, cmp.Or(sharedNoise, bits)))
	return w
}

// armAt sets the rows of a watch whose event is pending, from the distance at which a step will begin.
func (c *compiler) armAt(w *watch, distance, pending node, rows map[node]node) {
	armed := c.Keep(c.AtMost(distance, c.Int(0)), c.Float(math.Inf(1)))
	if c.file.readsTimeline(w.test, Series, Events) { // whose value in the coming step is not known
		armed = c.Int(0)
	}
	if w.last != nil {
		armed = c.Float(armedBridge)
		rows[w.last] = c.Max(c.Int(0), distance)
	}
	if w.arm != c.running {
		rows[w.arm] = c.Select(pending, armed, c.NaN())
	}
}

// A firing works out the events of one step, the earliest first.
type firing struct {
	c        *compiler
	step     step
	watches  []*watch
	due      []node          // by watch: where it is still to fire in this step
	pending  []node          // by watch: where it has never fired
	entered  map[*event]node // where a whenever has acted as its test came to hold
	atOnce   map[*event]node // and that was as the step began
	rows     map[node]node   // what each row is to become
	assigned map[string]node // where an event has set a state that moves
	rest     map[string]node // what the step has still to add to a state that a whenever has set
	fraction node            // of the step, at the latest event
	contacts []contact       // of that event
	moved    map[string]node // the states then, as they were before any event
	ended    node
}

// fire returns what the rows become in a step with a trigger.
func (c *compiler) fire(s step, watches []*watch) map[node]node {
	f := &firing{
		c:        c,
		step:     s,
		watches:  watches,
		entered:  map[*event]node{},
		atOnce:   map[*event]node{},
		rows:     map[node]node{},
		assigned: map[string]node{},
		rest:     map[string]node{},
		ended:    c.Truth(false),
	}
	for name, row := range c.rows {
		f.rows[row] = s.after[name]
	}
	for _, w := range watches {
		f.due = append(f.due, c.isDue(w))
		f.pending = append(f.pending, c.IsNumber(w.arm))
	}
	lasting := 0 // events after which a trial may go on
	for _, e := range c.file.events {
		if !c.file.isEndedBy(e) {
			lasting++
		}
	}
	for range min(len(c.file.events), lasting+1) {
		f.fireEarliest()
	}
	f.resume()
	f.echoActions()
	if lasting > 0 {
		f.rearm()
	}
	c.disarm(watches, f.ended, f.rows)
	return f.rows
}

// resume gives the states that a whenever has set the rest of their step. One that is set at every step would
// else never move.
func (f *firing) resume() {
	c, vars := f.c, map[string]node{}
	for name, row := range c.rows {
		vars[name] = c.plus(f.rows[row], cmp.Or(f.rest[name], c.Int(0)))
	}
	for name := range f.rest {
		row := c.rows[name]
		f.rows[row] = c.Select(c.Except(f.assigned[name], f.ended), c.clipped(vars)[name], f.rows[row])
	}
}

// rearm measures each watch's distance again, since an event may have moved a state. That rounds
// otherwise than a step does. So a lane without an event keeps the step's own values, or its bits would
// depend on the trials beside it.
func (f *firing) rearm() {
	c, vars := f.c, map[string]node{}
	for name, row := range c.rows {
		vars[name] = f.rows[row]
	}
	fired := c.Truth(false)
	for _, w := range f.watches {
		fired = c.Either(fired, w.trigger)
	}
	for i, w := range f.watches {
		distance := c.distanceAt(w.event, c.timeAt(0.5), vars)
		c.armAt(w, distance, f.pending[i], f.rows)
		c.excuse(w, f.entered[w.line], f.atOnce[w.line], c.Equal(distance, w.distance), f.rows)
		if w.last != nil {
			f.rows[w.last] = c.Select(fired, f.rows[w.last], w.distance)
		}
		if w.arm != c.running {
			f.rows[w.arm] = c.Select(fired, f.rows[w.arm], w.arm)
		}
	}
}

func (c *compiler) disarm(watches []*watch, where node, rows map[node]node) {
	rows[c.running] = c.Select(where, c.NaN(), c.running)
	for _, w := range watches {
		if w.arm != c.running {
			rows[w.arm] = c.Select(where, c.NaN(), cmp.Or(rows[w.arm], w.arm))
		}
	}
}

// earliest returns where each watch is the first that is due, by straight lines, with its crossing.
func (f *firing) earliest() (chosen []node, first crossing, anyDue node) {
	c := f.c
	anyDue = c.Truth(false)
	for i, w := range f.watches {
		x := w.crossing
		if i == 0 {
			first = x
		}
		isSooner := c.Less(c.Mul(x.before, first.after), c.Mul(first.before, x.after))
		wins := c.Both(f.due[i], c.Either(c.Not(anyDue), isSooner))
		for j := range chosen {
			chosen[j] = c.Except(chosen[j], wins)
		}
		chosen = append(chosen, wins)
		first.before = c.Select(wins, x.before, first.before)
		first.after = c.Select(wins, x.after, first.after)
		first.variance = c.Select(wins, x.variance, first.variance)
		anyDue = c.Either(anyDue, f.due[i])
	}
	return chosen, first, anyDue
}

// time returns that of the latest event.
func (f *firing) time() node { return f.c.Add(f.c.timeAt(-0.5), f.c.Mul(f.fraction, f.c.dt)) }

// now returns the moment of the latest event.
func (f *firing) now() *moment { return f.c.moment(f.time(), f.withAssigned(f.moved)) }

// withAssigned returns the states and outcomes, taking from moved those that move and that no event has set.
func (f *firing) withAssigned(moved map[string]node) map[string]node {
	c, vars := f.c, map[string]node{}
	for name, row := range c.rows {
		vars[name] = f.rows[row]
	}
	for _, s := range c.moving {
		vars[s.name] = c.Select(cmp.Or(f.assigned[s.name], c.Truth(false)), vars[s.name], moved[s.name])
	}
	for _, s := range c.moving {
		if s.echoes != nil && f.assigned[s.echoes.name] != nil {
			vars[s.name] = c.Select(c.Equal(c.lagOf(s), c.Int(0)), vars[s.echoes.name], vars[s.name])
		}
	}
	return vars
}

func (f *firing) fireEarliest() {
	c := f.c
	chosen, first, anyDue := f.earliest()
	if fraction := c.fraction(first); f.fraction == nil {
		f.fraction = fraction
	} else {
		f.fraction = c.Max(f.fraction, fraction)
	}
	f.moved = f.between()
	repeats := slices.ContainsFunc(f.watches, func(w *watch) bool { return w.repeats })
	readsBounds := !c.uncorrected && (repeats || c.file.readsMoving(c.file.settled()...))
	if readsBounds || c.tilted {
		f.contacts = f.findContacts(chosen)
	}
	if readsBounds {
		f.moved = f.alongLines(f.onBounds(), chosen, first)
	}
	acting, ends := f.noteActing(chosen), c.Truth(false)
	for _, e := range c.file.events {
		var now *moment
		for _, a := range e.assignments {
			if !a.joined {
				now = f.now()
			}
			f.assign(a, now, acting[e], e.repeats)
		}
		if c.file.isEndedBy(e) {
			ends = c.Either(ends, acting[e])
		}
	}
	ends = c.Either(ends, c.Both(anyDue, f.allResponsesSet()))
	c.finish(f.now(), f.withAssigned(f.between()), ends, f.rows)
	f.endShifts(acting, ends)
	f.ended = c.Either(f.ended, ends)
	for i, w := range f.watches {
		f.due[i] = c.Except(f.due[i], c.Either(acting[w.line], ends))
	}
}

// noteActing returns where each line acts, which is where any of its watches is chosen.
func (f *firing) noteActing(chosen []node) map[*event]node {
	c, acting := f.c, map[*event]node{}
	for i, w := range f.watches {
		acting[w.line] = c.Either(cmp.Or(acting[w.line], c.Truth(false)), chosen[i])
		if w.canBeExcused() {
			enters := c.Except(chosen[i], c.holdsAtStart(w.arm, w.last))
			f.entered[w.line] = c.Either(cmp.Or(f.entered[w.line], c.Truth(false)), enters)
			atOnce := c.Both(enters, c.AtMost(w.crossing.before, c.Float(near)))
			f.atOnce[w.line] = c.Either(cmp.Or(f.atOnce[w.line], c.Truth(false)), atOnce)
		}
	}
	for i, w := range f.watches {
		if !w.repeats {
			f.pending[i] = c.Except(f.pending[i], acting[w.line])
		}
	}
	return acting
}

func (f *firing) assign(a definition, now *moment, where node, resumes bool) {
	c := f.c
	row := c.rows[a.name]
	value, sites, faulty := now.assigned(a)
	where = c.Both(where, sites)
	earlier := cmp.Or(f.assigned[a.name], c.Truth(false))
	if s := c.file.stateOf[a.name]; resumes && s != nil && s.differential != nil {
		rest := c.Sub(f.step.after[a.name], f.moved[a.name])
		f.rest[a.name] = c.Select(c.Except(where, earlier), rest, cmp.Or(f.rest[a.name], c.Int(0)))
	}
	f.rows[row] = c.Select(where, now.withinRange(a.name, value), f.rows[row])
	f.assigned[a.name] = c.Either(earlier, where)
	c.noteFault(c.Both(where, faulty), f.rows)
}

// allResponsesSet returns where events that do not end a trial by themselves have set every response.
func (f *firing) allResponsesSet() node {
	c, awaited := f.c, f.c.file.awaited()
	all := c.Truth(awaited != nil)
	for _, name := range awaited {
		set := c.Truth(false)
		for i, w := range f.watches {
			switch {
			case w.ends || !w.sets(name):
			case w.repeats:
				set = c.Either(set, c.IsNumber(f.rows[c.rows[name]]))
			default:
				set = c.Either(set, c.Not(f.pending[i]))
			}
		}
		all = c.Both(all, set)
	}
	return all
}

func (c *compiler) noteFault(where node, rows map[node]node) {
	rows[c.faulty] = c.Select(c.anywhere(where), c.Float(1), cmp.Or(rows[c.faulty], c.faulty))
}

// finish sets, where a trial ends, the outcomes that have a definition, and looks for faults in those and
// in the states.
func (c *compiler) finish(m *moment, states map[string]node, where node, rows map[node]node) {
	faulty := c.Truth(false)
	for i, d := range c.file.Outcomes {
		if defined, row := c.file.defined[d.Name], c.outcomes[i]; defined != nil {
			rows[row] = c.Select(where, m.value(defined.value), cmp.Or(rows[row], row))
			faulty = c.Either(faulty, m.isFaulty(defined.value))
		}
	}
	for _, s := range c.moving {
		if s.echoes == nil {
			faulty = c.Either(faulty, c.anywhere(c.Not(c.IsFinite(states[s.name]))))
		}
	}
	c.noteFault(c.Both(where, faulty), rows)
}

// withholdResponses takes back, at the deadline, the defined responses that tell the time: nothing happened then.
// A trial that is so left without any response has no defined choice either.
func (c *compiler) withholdResponses(late node, rows map[node]node) {
	vars := maps.Clone(c.rows)
	for _, s := range c.moving {
		if s.differential.Kind == expr.Name && s.differential.Text == "dt" { // a clock
			vars[s.name] = c.NaN()
		}
	}
	timeless := c.moment(c.NaN(), vars)
	withheld, responded := c.Truth(false), c.Truth(false)
	for i, d := range c.file.Outcomes {
		row := c.outcomes[i]
		if d.Role != Response {
			continue
		}
		if defined := c.file.defined[d.Name]; defined != nil {
			lost := c.Both(late, c.Except(c.IsNumber(rows[row]), c.IsNumber(timeless.value(defined.value))))
			rows[row] = c.Select(lost, c.NaN(), rows[row])
			withheld = c.Either(withheld, lost)
		}
		responded = c.Either(responded, c.IsNumber(cmp.Or(rows[row], row)))
	}
	for i, d := range c.file.Outcomes {
		if row := c.outcomes[i]; d.Role == Choice && c.file.defined[d.Name] != nil {
			rows[row] = c.Select(c.Except(withheld, responded), c.NaN(), rows[row])
		}
	}
}
