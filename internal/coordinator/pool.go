// Package coordinator runs a fit on a pool of workers.
//
// To follow one batch: Pool.Summaries looks it up in the journal and else submits it;
// Pool.dispatch puts it on the queue; a worker answers; Pool.receive checks the answer, journals
// it and wakes the caller. If no answer comes, Pool.review sends the batch again.
package coordinator

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/journal"
	"github.com/rtfit/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/wire"
)

// maxFailures is how often a batch may fail before the fit does.
const maxFailures = 3

// A Pool is a fitting.Evaluator whose work is done by whichever workers are on the queue.
type Pool struct {
	conn     *nats.Conn
	journal  *journal.Journal
	log      zerolog.Logger
	presence wire.Presence
	subject  string
	shelf    *shelf
	ctx      context.Context //nolint:containedctx // it is the pool's lifetime, and carries its failure
	fail     context.CancelCauseFunc
	stopped  sync.WaitGroup
	stops    []*nats.Subscription

	lock    sync.Mutex
	tasks   map[wire.ID]*task // all that are unanswered
	backlog []*task           // not sent yet, oldest first
	sent    map[*task]bool
	census
	pace
	counts runfolder.Effort
}

// A task is a batch that waits for its answer.
type task struct {
	order    wire.Order
	message  []byte
	key      wire.ID
	size     int // of its summaries
	done     chan struct{}
	summary  []float64
	trials   *datasets.Table
	failures int
	history
}

// PoolOptions are what a pool needs beside a connection.
type PoolOptions struct {
	Journal *journal.Journal
	Log     zerolog.Logger
	Advice  string          // how to add a worker
	Status  func(*wire.Fit) // fills in the heartbeat; it may be nil
}

// NewPool starts a pool, waiting for the server's queue if need be. It works until ctx ends.
func NewPool(ctx context.Context, conn *nats.Conn, o PoolOptions) (*Pool, error) {
	p := &Pool{conn: conn, journal: o.Journal, log: o.Log, presence: wire.NewPresence(), tasks: map[wire.ID]*task{}, sent: map[*task]bool{}}
	p.subject, p.census = wire.WorkSubject(p.presence.ID), newCensus(o.Advice)
	p.ctx, p.fail = context.WithCancelCause(ctx)
	p.shelf = &shelf{conn: conn, fit: p.presence.ID, log: o.Log, items: map[*design.Design]*shelved{}}
	if err := p.shelf.await(p.ctx); err != nil {
		p.fail(err)
		return nil, err
	}
	answers, answersErr := conn.Subscribe(wire.AnswerSubject(p.presence.ID), p.receive)
	workers, workersErr := wire.Listen(conn, wire.WorkersSubject, p.hearWorker)
	fits, fitsErr := wire.Listen(conn, wire.FitsSubject, p.hearFit)
	if err := errors.Join(answersErr, workersErr, fitsErr, conn.Publish(wire.RollCall, nil)); err != nil {
		p.fail(err)
		return nil, err
	}
	_ = answers.SetPendingLimits(-1, -1) // the window bounds them
	p.stops = []*nats.Subscription{answers, workers, fits}
	p.stopped.Go(p.supervise)
	p.stopped.Go(func() {
		wire.Announce(p.ctx, conn, wire.FitsSubject, func(leaving bool) wire.Fit {
			beat := wire.Fit{Presence: p.presence}
			if beat.Leaving = leaving; o.Status != nil {
				o.Status(&beat)
			}
			p.lock.Lock()
			defer p.lock.Unlock()
			beat.Demand = len(p.tasks)
			return beat
		})
	})
	return p, nil
}

// Close stops the pool, and removes what it has put on the server.
func (p *Pool) Close() {
	p.fail(errors.New("the pool is closed"))
	p.stopped.Wait()
	for _, subscription := range p.stops {
		_ = subscription.Unsubscribe()
	}
	p.shelf.clear(p.subject)
}

// Effort returns the work so far.
func (p *Pool) Effort() runfolder.Effort {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.counts
}

// Summaries implements fitting.Evaluator.
func (p *Pool) Summaries(ctx context.Context, d *design.Design, batches []design.Batch) ([][]float64, error) {
	tasks, err := p.run(ctx, d, batches, false)
	summaries := make([][]float64, len(tasks))
	for i, t := range tasks {
		summaries[i] = t.summary
	}
	return summaries, err
}

// Trials implements fitting.Evaluator.
func (p *Pool) Trials(ctx context.Context, d *design.Design, batches []design.Batch) ([]*datasets.Table, error) {
	tasks, err := p.run(ctx, d, batches, true)
	tables := make([]*datasets.Table, len(tasks))
	for i, t := range tasks {
		tables[i] = t.trials.Clone() // identical batches share one task
	}
	return tables, err
}

// Release implements fitting.Evaluator.
func (p *Pool) Release(d *design.Design) { p.shelf.remove(d) }

// run returns the batches as answered tasks.
func (p *Pool) run(ctx context.Context, d *design.Design, batches []design.Batch, wantTrials bool) ([]*task, error) {
	item, err := p.shelf.item(d)
	if err = errors.Join(err, context.Cause(ctx)); err != nil {
		return nil, err
	}
	tasks, replayed := make([]*task, len(batches)), 0
	for i, b := range batches {
		t := &task{order: wire.Order{Fit: p.presence.ID, Design: item.id, WantTrials: wantTrials, Batch: b}, size: d.SummarySize(b)}
		t.message = t.order.Encode()
		t.key, tasks[i] = wire.Key(t.message), t
		if summary := p.journal.Lookup(t.key); len(summary) == t.size {
			t.summary = summary
			replayed++
		}
	}
	if replayed < len(tasks) {
		item.first.Do(func() { p.shelf.store(item) })
	}
	p.submit(tasks, replayed)
	for _, t := range tasks {
		if t.done == nil {
			continue
		}
		select {
		case <-t.done:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-p.ctx.Done():
			return nil, context.Cause(p.ctx)
		}
	}
	return tasks, nil
}

// submit adds the unanswered tasks to the backlog. One that is there already takes the place of its twin.
func (p *Pool) submit(tasks []*task, replayed int) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.counts.Replayed += int64(replayed)
	for i, t := range tasks {
		if t.summary != nil {
			continue
		}
		if twin := p.tasks[t.key]; twin != nil {
			tasks[i] = twin
			continue
		}
		t.done = make(chan struct{})
		p.tasks[t.key], p.backlog = t, append(p.backlog, t)
	}
	p.dispatch()
}

// dispatch sends from the backlog until the window is full. The lock is held.
func (p *Pool) dispatch() {
	for len(p.backlog) > 0 && len(p.sent) < p.window && p.ctx.Err() == nil {
		t := p.backlog[0]
		p.backlog[0], p.backlog = nil, p.backlog[1:]
		p.sent[t] = true
		p.send(t)
	}
}

// send does not wait for the server to confirm: review notices any loss, wherever it happens.
func (p *Pool) send(t *task) {
	p.stamp(&t.history)
	p.counts.Bytes += int64(len(t.message))
	_ = p.conn.Publish(p.subject, t.message)
}

// receive takes an answer. One that is late, doubled or malformed is ignored.
func (p *Pool) receive(message *nats.Msg) {
	answer, err := wire.DecodeAnswer(message.Data)
	p.lock.Lock()
	t := p.tasks[answer.Key]
	isDue := err == nil && p.sent[t]
	p.lock.Unlock()
	if !isDue {
		return
	}
	if answer.Status != wire.Done {
		p.setback(t, answer)
		return
	}
	if err := t.accept(answer.Body); err != nil {
		answer.Status, answer.Body = wire.Failed, []byte(err.Error())
		p.setback(t, answer)
		return
	}
	if !t.order.WantTrials {
		if err := p.journal.Append(t.key, t.summary); err != nil {
			p.fail(err)
		}
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	delete(p.tasks, t.key)
	delete(p.sent, t)
	p.answered(t.history)
	p.counts.Batches++
	p.counts.Trials += int64(t.order.Cells * t.order.Count)
	p.counts.Bytes += int64(len(message.Data))
	close(t.done)
	p.dispatch()
}

func (t *task) accept(body []byte) (err error) {
	if t.order.WantTrials {
		if t.trials, err = datasets.DecodeArrow(body); err == nil && t.trials.Rows() != t.order.Count {
			err = fmt.Errorf("the answer has %d trials, not %d", t.trials.Rows(), t.order.Count)
		}
		return err
	}
	if t.summary, err = wire.DecodeSummaries(body, t.size); err == nil && t.summary[design.Trials] != float64(t.order.Count) {
		err = fmt.Errorf("the answer sums %g trials, not %d", t.summary[design.Trials], t.order.Count)
	}
	return err
}

// setback handles an answer without a result.
func (p *Pool) setback(t *task, answer wire.Answer) {
	reason := string(answer.Body[:min(len(answer.Body), 2000)])
	if answer.Status == wire.NoDesign {
		p.shelf.restore(t.order.Design)
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	switch answer.Status {
	case wire.Failed:
		if t.failures++; t.failures >= maxFailures {
			p.fail(fmt.Errorf("a batch failed %d times, last on worker %q: %s (parameters %v)", t.failures, answer.Worker, reason, t.order.Params))
			return
		}
	case wire.Refused:
		p.refuse(p.log, answer.Worker, reason)
	}
	t.retry = true // at the next review, so that a lasting fault does not spin
}

// supervise keeps the queue in being, and reviews the batches that are out.
func (p *Pool) supervise() {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-p.ctx.Done():
			return
		case <-ticker.C:
		}
		if p.conn.IsClosed() {
			p.fail(errors.Join(errors.New("the server closed the connection"), p.conn.LastError()))
		}
		if p.conn.IsConnected() && p.review(time.Now()) {
			p.shelf.reopen(p.ctx)
		}
	}
}
