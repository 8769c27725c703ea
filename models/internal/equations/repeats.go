package equations

import "slices"

// A whenever acts once for each start of a step at which its test holds. If the test comes to hold within the step
// before, it acts at that crossing instead, and is excused from the start that follows. A strict test that begins
// to hold with a step, as t > 0 does, has no such start. It goes by the ends of steps for as long as it holds.

// excusedArm triggers the next step, as a test that holds does, but only so that it is armed again.
const excusedArm = 4 * far

// undoes reports whether a state that an event's test reads is set when that test holds, as in a reset.
func (f *File) undoes(e *event) bool {
	names := f.reads(e.test)
	return slices.ContainsFunc(f.events, func(other *event) bool {
		isRead := func(a definition) bool { return names[a.name] }
		return slices.ContainsFunc(other.assignments, isRead) && other.wording == e.wording
	})
}

// countsSteps reports whether an event goes by the steps in which its test holds, and not by first passages.
// A bridge would add those in which a path only touches the bound.
func (f *File) countsSteps(e *event) bool { return e.repeats && !f.isEndedBy(e) && !f.undoes(e) }

func (w *watch) canBeExcused() bool { return w.repeats && !w.ends }

// holdsAtStart returns where a watch's rows, as armAt sets them, say that its test holds as a step begins.
func (c *compiler) holdsAtStart(arm, last node) node {
	if last != nil {
		return c.Equal(last, c.Int(0))
	}
	return c.Less(c.Int(0), arm)
}

// isDue returns where a watch's event is to act in this step.
func (c *compiler) isDue(w *watch) node {
	if !w.canBeExcused() {
		return w.trigger
	}
	return c.Except(w.trigger, c.Equal(w.arm, c.Float(excusedArm)))
}

// excuse spares a watch the coming step, where it has acted for that already. A test that its actions have moved
// holds anew, as t >= due does for the next of two times within one step.
func (c *compiler) excuse(w *watch, acted, atOnce, isUnmoved node, rows map[node]node) {
	if !w.canBeExcused() {
		return
	}
	where := c.Both(acted, c.holdsAtStart(rows[w.arm], rows[w.last]))
	if c.file.undoes(w.line) {
		where = c.Both(where, isUnmoved)
	}
	rows[w.arm] = c.Select(where, c.Float(excusedArm), rows[w.arm])
	if w.last == nil {
		rows[w.arm] = c.Select(c.Both(where, atOnce), c.Int(0), rows[w.arm])
	}
}
