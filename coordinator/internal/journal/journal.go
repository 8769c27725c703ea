// Package journal is a run's checkpoint. It has the answer to each batch of the work in flight, and the
// result of each unit that is finished. A unit's result makes all that lies within the unit needless.
//
// There are two files. "journal" takes every new record, and is written anew without the needless ones
// whenever it has grown by half. "finished" takes the results that last, and only grows. Each is a
// header and then records, all little-endian:
//
//	header: "RTFITJNL", format (4 bytes), CRC-32C of those (4)
//	record: marker (4), length (4), unit (24), body, CRC-32C of all that (4)
//	batch:  key (16), and each float64 with its bits reversed, as a varint
//	result: batches, evaluations and trials (8 each), and the unit's own bytes
//
// Records do not depend on one another, so damage costs only those that it touches.
//
// A journal of format 1 has only batches: marker (4), count (4), key (16), count float64s, CRC-32C (4).
// It is read and never changed, and its run goes on in "journal-2".
package journal

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

const syncEvery = 400 * time.Millisecond

// A Journal is an open checkpoint. A nil one has nothing, and keeps nothing.
type Journal struct {
	// Damaged counts the bytes that are unreadable and have good records after them. A torn tail
	// is not damage.
	Damaged int64

	recent, finished *file
	first            *file // of format 1, if there is one
	firstIndex       map[wire.ID]span
	writing          sync.Mutex // is held while the files change
	compactor

	lock sync.Mutex
	// batches are those that were there at Open, or have been loaded. New ones are seldom asked for again.
	batches map[wire.ID]record
	results map[design.Unit]result
	traces  map[design.Unit]trace
	unsaved []byte
	settled []design.Unit // whose results are in unsaved
	failure error

	closing, closed chan struct{}
}

// A result is held in memory until it has been moved to the finished file.
type result struct {
	record record
	moved  span
	isNews bool // it is from an earlier process, and has not been recalled yet
}

// Open reads the checkpoint in a folder, or starts one.
func Open(dir string) (*Journal, error) {
	j := &Journal{
		firstIndex: map[wire.ID]span{},
		compactor:  compactor{saved: map[design.Unit]bool{}},
		batches:    map[wire.ID]record{},
		results:    map[design.Unit]result{},
		traces:     map[design.Unit]trace{},
		closing:    make(chan struct{}),
		closed:     make(chan struct{}),
	}
	if err := j.open(dir); err != nil {
		_ = j.closeFiles()
		return nil, err
	}
	go j.keepSaving()
	return j, nil
}

func (j *Journal) open(dir string) (err error) {
	if j.recent, err = openFile(filepath.Join(dir, "journal"), j.noteRecent); err != nil {
		return err
	}
	if j.recent.format == 1 || len(j.firstIndex) > 0 {
		j.first, j.Damaged = j.recent, j.recent.damaged
		if j.recent, err = openFile(filepath.Join(dir, "journal-2"), j.noteRecent); err != nil {
			return err
		}
	}
	j.finished, err = openFile(filepath.Join(dir, "finished"), func(r record, at int64) {
		if r.is(resultMarker) {
			j.results[r.unit()] = result{moved: span{at, uint32(len(r))}, isNews: true}
			j.saved[r.unit()] = true
			j.markResult(r.unit())
		}
	})
	if err != nil {
		return err
	}
	j.Damaged += j.recent.damaged + j.finished.damaged
	files.RemoveDrafts(j.recent.Name())
	return cmp.Or(j.recent.mend(), j.finished.mend())
}

func (j *Journal) noteRecent(r record, at int64) {
	switch {
	case r.is(firstMarker):
		j.firstIndex[r.key()] = span{at, uint32(len(r))}
	case r.is(batchMarker):
		j.batches[r.key()] = slices.Clone(r)
		j.mark(r.unit(), hasRecords)
	default:
		j.results[r.unit()] = result{record: slices.Clone(r), isNews: true}
		j.saved[r.unit()] = true
		j.hasNeedless = true
		j.markResult(r.unit())
	}
}

// Len returns how many batches can be looked up, and how many results recalled.
func (j *Journal) Len() (batches, results int) {
	j.lock.Lock()
	defer j.lock.Unlock()
	return len(j.firstIndex) + len(j.batches), len(j.results)
}

// Lookup returns the answer to a batch, or nil.
func (j *Journal) Lookup(key wire.ID) []float64 {
	if j == nil {
		return nil
	}
	j.lock.Lock()
	r := j.batches[key]
	j.lock.Unlock()
	if where, has := j.firstIndex[key]; has && r == nil {
		r = j.first.read(where)
	}
	if r == nil {
		return nil
	}
	return r.values()
}

// Recall returns a unit's result, or nil. It also says whether that is the first use of an earlier
// process's work.
func (j *Journal) Recall(unit design.Unit) (kept *design.Kept, isNews bool) {
	if j == nil {
		return nil, false
	}
	j.lock.Lock()
	found, has := j.results[unit]
	if has {
		j.results[unit] = result{record: found.record, moved: found.moved}
	}
	j.lock.Unlock()
	if has && found.record == nil {
		found.record = j.finished.read(found.moved)
	}
	if found.record == nil {
		return nil, false
	}
	return found.record.kept(), found.isNews
}

// Append adds an answer, which is on disk within half a second. Its error is that of an earlier write.
func (j *Journal) Append(unit design.Unit, key wire.ID, values []float64) error {
	if j == nil {
		return nil
	}
	j.lock.Lock()
	defer j.lock.Unlock()
	if j.failure == nil {
		j.unsaved = appendBatch(j.unsaved, unit, key, values)
		j.mark(unit, hasRecords|hasUnloaded)
	}
	return j.failure
}

// Keep adds a unit's result, as Append does an answer.
func (j *Journal) Keep(unit design.Unit, kept design.Kept) error {
	if j == nil {
		return nil
	}
	r := resultRecord(unit, kept)
	j.lock.Lock()
	defer j.lock.Unlock()
	j.results[unit] = result{record: r}
	j.markResult(unit)
	j.unsaved = append(j.unsaved, r...)
	j.settled = append(j.settled, unit)
	return j.failure
}

func (j *Journal) keepSaving() {
	defer close(j.closed)
	ticker := time.NewTicker(syncEvery)
	defer ticker.Stop()
	for isLast := false; !isLast; {
		select {
		case <-ticker.C:
		case <-j.closing:
			isLast = true
		}
		if err := j.save(isLast); err != nil {
			if !errors.Is(err, files.ErrHeld) {
				err = fmt.Errorf("the journal cannot be written (%w); make room on its disk", err)
			}
			j.lock.Lock()
			j.failure = err
			j.lock.Unlock()
			return
		}
	}
}

func (j *Journal) save(isLast bool) error {
	j.writing.Lock()
	defer j.writing.Unlock()
	j.lock.Lock()
	data, settled := j.unsaved, j.settled
	j.unsaved, j.settled = make([]byte, 0, len(data)), nil
	j.lock.Unlock()
	if err := j.recent.add(data); err != nil {
		return err
	}
	for _, unit := range settled {
		j.saved[unit] = true
		j.hasNeedless = true
	}
	if j.hasNeedless && (isLast || j.recent.end > j.dueAt) {
		return j.compact()
	}
	return nil
}

// Close puts everything on disk.
func (j *Journal) Close() error {
	close(j.closing)
	<-j.closed
	return cmp.Or(j.failure, j.closeFiles())
}

func (j *Journal) closeFiles() (err error) {
	for _, f := range []*file{j.first, j.recent, j.finished} {
		if f != nil {
			err = errors.Join(err, f.Close())
		}
	}
	return err
}
