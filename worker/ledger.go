package worker

import (
	"context"
	"maps"
	"math"
	"sync"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// A job's reports carry the results of its finished stages and starts. Its batches are bulky, and most are made
// needless within seconds, so they go along only while they are small, or once too much work is at stake.
const (
	// mostAtStake is the simulation, for each of a job's threads, that no report need cover.
	mostAtStake = 25 * time.Second
	// mostHeld bytes of batches are kept for a report. Beyond that they are dropped, or the job waits.
	mostHeld   = 2 << 20
	everything = math.MaxInt
)

// A habit says how often a job reports, and how many bytes of batches count as small.
type habit struct {
	interval   time.Duration
	cheapBytes int
}

func habitOf(notice wire.Notice) habit {
	if notice.IsLocal {
		return habit{400 * time.Millisecond, 64 << 10}
	}
	return habit{5 * time.Second, 32 << 10}
}

// A ledger is a job's checkpoint, and knows which parts of it the coordinator lacks.
type ledger struct {
	lock     sync.Mutex
	given    map[wire.ID][]float64 // the batches of the brief
	results  map[design.Unit]*entry
	unsent   map[design.Unit]*unsentWork
	news     [][]byte
	bytes    int           // of the batches that are held
	atStake  time.Duration // of all the unsent work
	isUrgent bool
	tally    wire.Tally
	progress func() []byte
	isFull   chan struct{} // asks for a report
	emptied  chan struct{} // is closed when the next one has been filled
}

type entry struct {
	kept            design.Kept
	isGiven, isSent bool
}

// unsentWork is that of a unit which is not finished.
type unsentWork struct {
	batches       []wire.Batch
	bytes         int
	held, dropped time.Duration
}

func newLedger() *ledger {
	return &ledger{
		given:   map[wire.ID][]float64{},
		results: map[design.Unit]*entry{},
		unsent:  map[design.Unit]*unsentWork{},
		isFull:  make(chan struct{}, 1),
		emptied: make(chan struct{}),
	}
}

// open takes the work of a brief, before any is added.
func (l *ledger) open(work wire.Work) {
	l.lock.Lock()
	defer l.lock.Unlock()
	for _, batch := range work.Batches {
		l.given[batch.Key] = batch.Summary
	}
	for _, result := range work.Results {
		l.results[result.Unit] = &entry{kept: result.Kept, isGiven: true, isSent: true}
	}
}

// lookUp returns the answer to a batch if the brief had it, or else nil.
func (l *ledger) lookUp(key wire.ID, size int) []float64 {
	summary := l.given[key]
	if len(summary) != size {
		return nil
	}
	l.lock.Lock()
	defer l.lock.Unlock()
	l.tally.Replayed++
	return summary
}

func (l *ledger) count(trials int, took time.Duration) {
	l.lock.Lock()
	defer l.lock.Unlock()
	l.tally.Batches++
	l.tally.Trials += int64(trials)
	l.tally.Busy += took
}

// add notes a batch of a job that has so many threads.
func (l *ledger) add(batch wire.Batch, took time.Duration, threads int) {
	const overhead = 48 // bytes of a batch's unit and key
	l.lock.Lock()
	defer l.lock.Unlock()
	if l.unsent[batch.Unit] == nil {
		l.unsent[batch.Unit] = &unsentWork{}
	}
	work := l.unsent[batch.Unit]
	l.atStake += took
	isAtRisk := l.atStake > time.Duration(threads)*mostAtStake
	l.isUrgent = l.isUrgent || isAtRisk
	if l.bytes >= mostHeld && !isAtRisk {
		work.dropped += took
		return
	}
	size := overhead + 8*len(batch.Summary)
	work.batches = append(work.batches, batch)
	work.held += took
	work.bytes += size
	l.bytes += size
}

func (l *ledger) tell(news []byte) {
	l.lock.Lock()
	defer l.lock.Unlock()
	l.news = append(l.news, news)
}

// awaitRoom holds a job back while its reports cannot keep up with it.
func (l *ledger) awaitRoom(ctx context.Context) {
	l.lock.Lock()
	isFull, emptied := l.isUrgent && l.bytes >= mostHeld, l.emptied
	l.lock.Unlock()
	if !isFull {
		return
	}
	select {
	case l.isFull <- struct{}{}:
	default:
	}
	select {
	case <-emptied:
	case <-ctx.Done():
	}
}

// keep takes a unit's result in place of all that lies within the unit.
func (l *ledger) keep(unit design.Unit, kept design.Kept) {
	l.lock.Lock()
	defer l.lock.Unlock()
	for inner, work := range l.unsent {
		if unit.Holds(inner) {
			l.bytes -= work.bytes
			l.atStake -= work.held + work.dropped
			delete(l.unsent, inner)
		}
	}
	if unit.Part == 0 {
		maps.DeleteFunc(l.results, func(inner design.Unit, _ *entry) bool { return unit.Holds(inner) })
	}
	l.results[unit] = &entry{kept: kept, isSent: unit.Stage == 0} // a subject's goes as the job's own result
}

func (l *ledger) recall(unit design.Unit) *design.Kept {
	l.lock.Lock()
	defer l.lock.Unlock()
	found := l.results[unit]
	if found == nil {
		return nil
	}
	if found.isGiven {
		found.isGiven = false
		l.tally.Replayed += found.kept.Batches
	}
	return &found.kept
}

func (l *ledger) state() (wire.Tally, []byte) {
	l.lock.Lock()
	tally, progress := l.tally, l.progress
	l.lock.Unlock()
	if progress == nil {
		return tally, nil
	}
	return tally, progress()
}

// fill gives a report what is due. Batches are due if they have at most so many bytes, or are urgent.
func (l *ledger) fill(report *wire.Report, cheapBytes int) {
	l.lock.Lock()
	defer l.lock.Unlock()
	report.Tally = l.tally
	report.News, l.news = l.news, nil
	if report.Outcome == wire.Finished {
		return
	}
	for unit, result := range l.results {
		if !result.isSent {
			result.isSent = true
			report.Work.Results = append(report.Work.Results, wire.Result{Unit: unit, Kept: result.kept})
		}
	}
	if l.bytes > cheapBytes && !l.isUrgent {
		return
	}
	for _, work := range l.unsent {
		report.Work.Batches = append(report.Work.Batches, work.batches...)
		l.atStake -= work.held
		*work = unsentWork{dropped: work.dropped}
	}
	l.bytes, l.isUrgent = 0, false
	close(l.emptied)
	l.emptied = make(chan struct{})
}
