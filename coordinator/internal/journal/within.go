package journal

import (
	"bytes"
	"io"
	"slices"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// A trace says what a unit that is not finished has in the journal.
type trace uint8

const (
	hasRecords  trace = 1 << iota
	hasUnloaded       // batches that Lookup would not find
)

// mark leaves a trace on a unit, and on those that hold it. The lock is held.
func (j *Journal) mark(unit design.Unit, t trace) {
	for isHeld := true; isHeld; unit, isHeld = unit.Parent() {
		j.traces[unit] |= t
	}
}

// markResult notes that a unit is finished. The lock is held.
func (j *Journal) markResult(unit design.Unit) {
	delete(j.traces, unit)
	if parent, has := unit.Parent(); has {
		j.mark(parent, hasRecords)
	}
}

func (j *Journal) has(t trace, units []design.Unit) bool {
	j.lock.Lock()
	defer j.lock.Unlock()
	return slices.ContainsFunc(units, func(unit design.Unit) bool { return j.traces[unit]&t != 0 })
}

// IsOfFirstFormat reports whether some batches do not say which unit they are of, so that Within misses them.
func (j *Journal) IsOfFirstFormat() bool { return j != nil && j.first != nil }

func isWithin(units []design.Unit, inner design.Unit) bool {
	return slices.ContainsFunc(units, func(unit design.Unit) bool { return unit.Holds(inner) })
}

// Load lets Lookup find the batches that have been appended within some units. One that cannot be read is
// only simulated again.
func (j *Journal) Load(units []design.Unit) {
	if j == nil || !j.has(hasUnloaded, units) {
		return
	}
	j.writing.Lock()
	defer j.writing.Unlock()
	j.lock.Lock()
	unsaved := j.unsaved // which is only appended to
	for _, unit := range units {
		j.traces[unit] &^= hasUnloaded
	}
	j.lock.Unlock()
	load := func(r record, _ int64) {
		if r.is(batchMarker) && isWithin(units, r.unit()) && !j.isNeedless(r) {
			j.lock.Lock()
			defer j.lock.Unlock()
			j.batches[r.key()] = slices.Clone(r)
		}
	}
	_, _ = scan(io.NewSectionReader(j.recent, 0, j.recent.end), load)
	_, _ = scan(io.NewSectionReader(bytes.NewReader(unsaved), 0, int64(len(unsaved))), load)
}

// Within returns the work that has been done within some units.
func (j *Journal) Within(units []design.Unit) (work wire.Work) {
	if j == nil || !j.has(hasRecords, units) {
		return work
	}
	j.Load(units)
	var finished []design.Unit
	j.lock.Lock()
	for key, r := range j.batches {
		if isWithin(units, r.unit()) {
			work.Batches = append(work.Batches, wire.Batch{Unit: r.unit(), Key: key, Summary: r.values()})
		}
	}
	for unit := range j.results {
		if isWithin(units, unit) {
			finished = append(finished, unit)
		}
	}
	j.lock.Unlock()
	for _, unit := range finished {
		if kept, _ := j.Recall(unit); kept != nil {
			work.Results = append(work.Results, wire.Result{Unit: unit, Kept: *kept})
		}
	}
	return work
}
