package equations

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
)

// doubts lists the lines that compile, and are unlikely to do what was meant. Each comes with its cure.
func (f *File) doubts() (all []string) {
	doubt := func(pos expr.Pos, format string, args ...any) {
		if text := fmt.Sprintf("Line %d: ", pos.Line) + fmt.Sprintf(format, args...); !slices.Contains(all, text) {
			all = append(all, text)
		}
	}
	f.doubtDraws(doubt)
	for _, e := range f.events {
		f.doubtOverwriting(e, doubt)
		f.doubtReset(e, doubt)
		f.doubtActing(e, doubt)
	}
	f.doubtDefinitions(doubt)
	f.doubtTimelines(doubt)
	return all
}

type doubter func(pos expr.Pos, format string, args ...any)

// doubtDraws finds those that seem meant to be made at each step. One with a name of its own is
// the usual way to vary a drift between trials, unless it follows the state or the time.
func (f *File) doubtDraws(doubt doubter) {
	const frozen = "%s(...) is drawn once a trial, and not at each step. %s. If once a trial is meant, give the " +
		"draw a line of its own, as in drawn = %[1]s(...)."
	for _, s := range f.states {
		if s.differential == nil {
			continue
		}
		f.walk(s.differential, func(n *expr.Node) bool {
			if n.IsDraw() && (f.changes(n) || f.isWrittenInChange(n, s.differential)) {
				doubt(n.Pos, frozen, n.Text, "For noise from moment to moment, add sigma*dW to d"+s.name)
			}
			return true
		})
	}
	for _, e := range f.events {
		for _, clause := range clausesOf(e.test) {
			clause.Walk(func(n *expr.Node) {
				if n.IsCall("bernoulli") || n.IsDraw() && !f.changes(clause) {
					doubt(n.Pos, frozen, n.Text, "For an event at a constant rate, test t >= exponential(1/rate)")
				}
			})
		}
	}
}

// clausesOf returns the tests that and, or and not join.
func clausesOf(test *expr.Node) (all []*expr.Node) {
	if !test.IsCall("and", "or", "not") {
		return []*expr.Node{test}
	}
	for _, arg := range test.Args {
		all = append(all, clausesOf(arg)...)
	}
	return all
}

// changes reports whether an expression reads the time, a timeline, or a state that moves.
func (f *File) changes(n *expr.Node) bool {
	return f.reads(n)["t"] || f.readsMoving(n) || f.readsTimeline(n, Series, Events)
}

// isWrittenInChange reports whether a draw stands on a line that has dt or dW in it.
func (f *File) isWrittenInChange(draw, differential *expr.Node) (is bool) {
	for _, d := range f.definitions {
		if hasDifferential(d.value) || d.value == differential {
			d.value.Walk(func(n *expr.Node) { is = is || n == draw })
		}
	}
	return is
}

// doubtOverwriting finds the outcomes that an event may set after they have been set.
func (f *File) doubtOverwriting(e *event, doubt doubter) {
	for i, a := range e.assignments {
		if f.declared[a.name] == nil || f.reads(a.value)[a.name] {
			continue
		}
		if slices.ContainsFunc(e.assignments[:i], func(earlier definition) bool { return earlier.name == a.name }) {
			doubt(a.pos, "this sets %s twice, and only the last counts. Remove one.", a.name)
		}
		for _, earlier := range f.events {
			if earlier != e && earlier.sets(a.name) && !f.isEndedBy(earlier) && !f.heeds(e, earlier) {
				doubt(
					e.pos, "this can overwrite the %s of line %d, since the trial goes on after that line. "+
						"To keep the first, end this test with: and missing(%[1]s)", a.name, earlier.pos.Line,
				)
				return
			}
		}
	}
}

// heeds reports whether an event's test asks what another has done, or holds only in other conditions.
func (f *File) heeds(e, other *event) bool {
	names := f.reads(e.test)
	isRecord := func(a definition) bool {
		return names[a.name] && (f.stateOf[a.name] == nil || f.stateOf[a.name].differential == nil)
	}
	if slices.ContainsFunc(other.assignments, isRecord) {
		return true
	}
	theirs := f.required(other.test)
	for name, value := range f.required(e.test) {
		if differing, has := theirs[name]; has && differing != value {
			return true
		}
	}
	return false
}

// required returns the values that a test asks conditions to equal.
func (f *File) required(test *expr.Node) map[string]float64 {
	values := map[string]float64{}
	f.walk(test, func(n *expr.Node) bool {
		if n.IsCall("==") && n.Args[0].Kind == expr.Name && f.stateOf[n.Args[0].Text] == nil {
			if value := f.numeral(n.Args[1]); !math.IsNaN(value) {
				values[n.Args[0].Text] = value
			}
		}
		return n.IsCall("and") || n.Kind == expr.Name
	})
	return values
}

// doubtReset finds an event that undoes its own test, and either counts or does nothing else.
func (f *File) doubtReset(e *event, doubt doubter) {
	names := f.reads(e.test)
	isReset := func(a definition) bool { return f.stateOf[a.name] != nil && names[a.name] }
	counts := func(a definition) bool {
		s := f.stateOf[a.name]
		return s != nil && s.differential == nil && f.reads(a.value)[a.name]
	}
	reset := slices.IndexFunc(e.assignments, isReset)
	doesMore := slices.ContainsFunc(e.assignments, func(a definition) bool { return !isReset(a) })
	if reset >= 0 && !e.repeats && !f.isEndedBy(e) && (!doesMore || slices.ContainsFunc(e.assignments, counts)) {
		doubt(
			e.pos, "a when acts once a trial, so this sets %s back only once. For every time, write whenever.",
			e.assignments[reset].name,
		)
	}
}

// doubtActing finds an event whose test cannot come to hold while a trial runs.
func (f *File) doubtActing(e *event, doubt doubter) {
	for _, ending := range f.events {
		for _, a := range ending.assignments {
			goesOn := func(setter *event) bool { return setter.sets(a.name) && !f.isEndedBy(setter) }
			moves := f.stateOf[a.name] != nil && f.stateOf[a.name].differential != nil
			if ending != e && !moves && f.usesValueOf(e.test, a.name) && !slices.ContainsFunc(f.events, goesOn) {
				doubt(
					e.pos, "this waits for %s, but line %d ends the trial as it sets that, so it cannot act then. "+
						"Keep the time in a state there, and move the responses and any stop to this line.",
					a.name, ending.pos.Line,
				)
				return
			}
		}
	}
	if cure := f.whyNever(e); cure != "" {
		doubt(e.pos, "this test can never hold, so the line never acts. %s", cure)
	}
}

// whyNever returns the cure for a test that fails at every time up to the deadline and throughout the
// range of its state, or else "".
func (f *File) whyNever(e *event) string {
	c := newCompiler(f, nil, options{})
	fails := func(time node) bool {
		distance := c.distanceAt(e, time, c.rows)
		return distance.Op == simd.OpConst && math.Float32frombits(distance.Bits) > 0
	}
	if fails(c.timeAt(0)) {
		return "Correct it, or remove the line."
	}
	if !e.test.IsCall("<", "<=", ">", ">=") {
		return ""
	}
	for _, side := range e.test.Args {
		s := f.stateOf[side.Text]
		switch {
		case side.Kind != expr.Name || side.Args != nil:
		case side.Text == "t" && fails(c.Int(0)) && fails(c.Float(convert(f.Deadline, "ms", f.timeUnit))):
			return fmt.Sprintf("Trials end at %g ms; check the unit, or raise the deadline.", f.Deadline)
		case s != nil && s.low != nil && s.differential != nil:
			m, row := c.moment(c.dt, c.rows), c.rows[s.name]
			failsAt := func(end *expr.Node) bool {
				c.rows[s.name] = m.value(end)
				defer func() { c.rows[s.name] = row }()
				distance := c.distanceAt(e, c.dt, c.rows)
				return distance.Op == simd.OpConst && math.Float32frombits(distance.Bits) > near
			}
			if failsAt(s.low) && failsAt(s.high) {
				return fmt.Sprintf("Widen the range of %s on line %d.", s.name, s.pos.Line)
			}
		}
	}
	return ""
}

// doubtDefinitions finds those that reach no trial, and responses that tell a time at which nothing ends one.
func (f *File) doubtDefinitions(doubt doubter) {
	used := f.reads(slices.Concat(f.dynamics(), f.settled(), f.learning())...)
	canEnd := f.awaited() != nil || slices.ContainsFunc(f.events, f.isEndedBy)
	for _, d := range f.definitions {
		isChange := slices.ContainsFunc(f.states, func(s *state) bool { return s.differential == d.value })
		switch outcome := f.declared[d.name]; {
		case outcome == nil && !isChange && !used[d.name]:
			doubt(d.pos, "no state, test or outcome uses %s, so it does nothing. Use it, or remove it.", d.name)
		case outcome != nil && outcome.Role == Response && f.givesUp() && !canEnd && f.reads(d.value)["t"]:
			doubt(d.pos, "t is here the end of the trial, and no when ends one. Add stop to the line that should.")
		}
	}
}
