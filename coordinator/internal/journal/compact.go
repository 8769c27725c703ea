package journal

import (
	"errors"
	"io"
	"maps"

	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// The journal is compacted when it has grown by half, and by leastGrowth bytes. So each byte is
	// copied only a few times.
	leastGrowth = 4 << 10
	// mostStaying bytes of results of stages and their parts stay in the journal, since most are soon
	// needless. Any more are those of a long stage, and are moved.
	mostStaying = 1 << 20
)

// A compactor is the state of the one goroutine that writes.
type compactor struct {
	saved       map[design.Unit]bool // the units whose results are on disk
	hasNeedless bool
	dueAt       int64
}

// isNeedless reports whether the result of a unit that holds a record is on disk.
func (c *compactor) isNeedless(r record) bool {
	unit, isHeld := r.unit(), true
	if r.is(resultMarker) {
		unit, isHeld = unit.Parent()
	}
	for isHeld && !c.saved[unit] {
		unit, isHeld = unit.Parent()
	}
	return isHeld
}

// compact writes the journal anew. What leaves it is on disk in the finished file before the new journal
// takes its name, so a kill at any moment leaves each record in one file or in both.
func (j *Journal) compact() error {
	path := j.recent.Name()
	draft, err := files.Begin(path, files.Public)
	if err != nil {
		return err
	}
	defer draft.Discard()
	size, staying := 0, 0
	copyOver := func(data []byte) {
		_, _ = draft.Write(data) // Commit reports a failure
		size += len(data)
	}
	copyOver(header())
	var moving []byte
	var dropped []design.Unit
	moved := map[design.Unit]span{}
	_, err = scan(io.NewSectionReader(j.recent, 0, j.recent.end), func(r record, _ int64) {
		switch {
		case r.is(firstMarker):
		case j.isNeedless(r):
			if r.is(resultMarker) {
				dropped = append(dropped, r.unit())
			}
		case r.is(batchMarker):
			copyOver(r)
		case r.unit().Stage > 0 && staying+len(r) <= mostStaying:
			staying += len(r)
			copyOver(r)
		default:
			moved[r.unit()] = span{j.finished.end + int64(len(moving)), uint32(len(r))}
			moving = append(moving, r...)
		}
	})
	if err == nil {
		err = j.finished.add(moving)
	}
	if err != nil {
		return err
	}
	isReplaced, err := j.replaceRecent(draft)
	if isReplaced {
		j.recent.end, j.hasNeedless = int64(size), false
		j.forget(dropped, moved)
	}
	j.dueAt = j.recent.end + j.recent.end/2 + leastGrowth
	return err
}

// replaceRecent leaves a journal that another program holds as it is. That is whole, only longer.
func (j *Journal) replaceRecent(draft *files.Draft) (isReplaced bool, err error) {
	_ = j.recent.Close() // Windows replaces no file that is open
	refusal := draft.Commit()
	if refusal != nil && !errors.Is(refusal, files.ErrHeld) {
		return false, refusal
	}
	reopened, err := openPatiently(j.recent.Name(), 0)
	if err == nil {
		j.recent.File = reopened
	}
	return refusal == nil, err
}

// forget frees the memory of what has left the journal.
func (j *Journal) forget(dropped []design.Unit, moved map[design.Unit]span) {
	j.lock.Lock()
	defer j.lock.Unlock()
	maps.DeleteFunc(j.batches, func(_ wire.ID, r record) bool { return j.isNeedless(r) })
	for unit, where := range moved {
		j.results[unit] = result{moved: where, isNews: j.results[unit].isNews}
	}
	for _, unit := range dropped {
		delete(j.results, unit)
		delete(j.saved, unit)
	}
}
