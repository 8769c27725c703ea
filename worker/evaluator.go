package worker

import (
	"context"
	"sync"
	"time"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// An errand is a job's batch, which waits for a thread as an order from the queue does.
type errand func(scratch *models.Batch)

// onThreads has the crew's threads call do with each index. If ctx ends, it does not wait for those that are begun.
func (j *job) onThreads(ctx context.Context, indexes []int, do func(i int, scratch *models.Batch) error) error {
	s := j.shift
	ended := make(chan error, len(indexes))
	leave := func() {
		s.numErrands.Add(-1)
		<-j.gate.places
	}
	for _, i := range indexes {
		j.ledger.awaitRoom(ctx)
		select {
		case j.gate.places <- struct{}{}:
			s.numErrands.Add(1)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		work := func(scratch *models.Batch) {
			defer leave()
			if ctx.Err() == nil {
				ended <- do(i, scratch)
			}
		}
		select {
		case s.errands <- work:
		case <-ctx.Done():
			leave()
			return context.Cause(ctx)
		}
	}
	for range indexes {
		select {
		case err := <-ended:
			if err != nil {
				return err
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return context.Cause(ctx)
}

// Summaries implements design.Evaluator.
func (j *job) Summaries(ctx context.Context, d *design.Design, requests []design.Request) ([][]float64, error) {
	id, err := j.idOf(d)
	if err != nil {
		return nil, err
	}
	summaries, keys := make([][]float64, len(requests)), make([]wire.ID, len(requests))
	var unknown []int
	for i, request := range requests {
		keys[i] = wire.Key(wire.Order{Design: id, Request: request}.Encode())
		if summaries[i] = j.ledger.lookUp(keys[i], d.SummarySize(request)); summaries[i] == nil {
			unknown = append(unknown, i)
		}
	}
	unit := design.PurposeOf(ctx).Unit
	err = j.onThreads(ctx, unknown, func(i int, scratch *models.Batch) (err error) {
		summaries[i], err = j.summarise(d, requests[i], wire.Batch{Unit: unit, Key: keys[i]}, scratch)
		return err
	})
	if err != nil {
		return nil, err
	}
	return summaries, nil
}

func (j *job) summarise(
	d *design.Design, request design.Request, batch wire.Batch, scratch *models.Batch,
) (_ []float64, err error) {
	begun := time.Now()
	var isNew bool
	batch.Summary, isNew, err = j.recent.answer(batch.Key, d.SummarySize(request), func() ([]float64, error) {
		return j.shift.summarise(d, request, scratch)
	})
	if err == nil {
		err = wire.CheckSummaries(batch.Summary)
	}
	if err == nil && isNew {
		took := time.Since(begun)
		j.count(request, took)
		j.ledger.add(batch, took, j.threads())
	}
	return batch.Summary, err
}

func (j *job) count(request design.Request, took time.Duration) {
	j.shift.noteBatch(request)
	j.ledger.count(request.Cells*request.Count, took)
}

// Trials implements design.Evaluator.
func (j *job) Trials(ctx context.Context, d *design.Design, requests []design.Request) ([]*datasets.Table, error) {
	tables, all := make([]*datasets.Table, len(requests)), make([]int, len(requests))
	for i := range all {
		all[i] = i
	}
	err := j.onThreads(ctx, all, func(i int, _ *models.Batch) (err error) {
		begun := time.Now()
		if tables[i], err = d.Trials(requests[i]); err == nil {
			j.count(requests[i], time.Since(begun))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return tables, nil
}

func (j *job) idOf(d *design.Design) (wire.ID, error) {
	id, known := j.designIDs.Load(d)
	if !known {
		id, _ = j.designIDs.LoadOrStore(d, sync.OnceValues(d.ID))
	}
	return id.(func() ([16]byte, error))()
}

// Release implements design.Evaluator.
func (j *job) Release(d *design.Design) { j.designIDs.Delete(d) }

// threads returns the job's share of them.
func (j *job) threads() int { return max(1, j.shift.threads/max(1, int(j.shift.numJobs.Load()))) }

// Load implements design.Evaluator. It gives the job its share of the idle threads too.
func (j *job) Load() (threads, demand int) {
	idle := (j.shift.threads - j.shift.busy()) / max(1, int(j.shift.numJobs.Load()))
	return j.threads(), j.threads() - idle
}

// Keep implements design.Evaluator.
func (j *job) Keep(unit design.Unit, result design.Kept) error {
	j.ledger.keep(unit, result)
	return nil
}

// Recall implements design.Evaluator.
func (j *job) Recall(unit design.Unit) *design.Kept { return j.ledger.recall(unit) }

// Follow implements design.Observer.
func (j *job) Follow(state func() []byte) {
	j.ledger.lock.Lock()
	defer j.ledger.lock.Unlock()
	j.ledger.progress = state
}

// Tell implements design.Observer.
func (j *job) Tell(news []byte) { j.ledger.tell(news) }
