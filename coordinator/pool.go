package coordinator

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/coordinator/internal/journal"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// A pool is a design.Evaluator and a design.Delegator, whose work is done by whichever workers are on the server.
type pool struct {
	conn     *nats.Conn
	journal  *journal.Journal
	log      *slog.Logger
	presence wire.Presence
	designs  *designStore
	ctx      context.Context //nolint:containedctx // it is the pool's lifetime, and carries its failure
	fail     context.CancelCauseFunc
	stopped  sync.WaitGroup
	deafen   func()
	began    time.Time
	terms
	wake chan struct{} // the dispatcher

	lock      sync.Mutex
	tasks     map[wire.ID]*task // all that are unanswered
	backlog   backlog
	sent      map[*task]bool
	abandoned bool // the queue may hold orders that nobody waits for
	members   membership
	pace      pace
	effort    Effort
	meter     meter
	announced wire.Fit
	board     board
	costs     costs
	waste     waste
	echo      echo
}

// terms say whom a pool works with.
type terms struct {
	advice       string // the command that adds a worker
	isPrivate    bool   // its only worker is in this process
	sharesTrials bool
}

// A task is a batch that waits for its answer.
type task struct {
	order    wire.Order
	message  []byte
	key      wire.ID
	design   *storedDesign
	purpose  design.Purpose
	size     int     // of its summaries
	calls    []*call // that wait for it
	summary  []float64
	trials   *datasets.Table
	failures int
	misses   int // of its design
	delivery delivery
}

func (t *task) numTrials() int { return t.order.Cells * t.order.Count }

// A call waits for some tasks.
type call struct {
	left int
	done chan error
}

// newPool starts a pool, waiting for the server's queue if need be. It works until ctx ends.
func newPool(
	ctx context.Context, conn *nats.Conn, record *journal.Journal, log *slog.Logger, given terms,
) (*pool, error) {
	p := &pool{
		conn:     conn,
		journal:  record,
		log:      log,
		presence: wire.NewPresence(),
		tasks:    map[wire.ID]*task{},
		sent:     map[*task]bool{},
		members:  newMembership(given.advice),
		board:    newBoard(),
		began:    time.Now(),
		terms:    given,
		wake:     make(chan struct{}, 1),
	}
	p.members.release = p.presence.Release
	p.echo = echo{heardUpTo: p.began, lastSent: p.began}
	p.ctx, p.fail = context.WithCancelCause(ctx)
	p.designs = &designStore{
		conn:  conn,
		fit:   p.presence.ID,
		log:   log,
		fail:  p.fail,
		items: map[*design.Design]*storedDesign{},
	}
	if err := p.designs.await(p.ctx); err != nil {
		p.fail(err)
		return nil, err
	}
	var err error
	p.deafen, err = p.listen()
	if err = errors.Join(err, conn.Publish(wire.RollCall, nil)); err != nil {
		p.deafen()
		p.fail(err)
		return nil, err
	}
	p.stopped.Go(p.supervise)
	p.stopped.Go(p.dispatch)
	p.stopped.Go(func() { wire.Announce(p.ctx, conn, wire.FitsSubject, p.heartbeat) })
	return p, nil
}

func (p *pool) heartbeat(leaving bool) wire.Fit {
	p.lock.Lock()
	defer p.lock.Unlock()
	beat := p.announced
	beat.Presence, beat.Leaving = p.presence, leaving
	beat.Demand = p.demand()
	beat.Age = time.Since(p.began)
	beat.Rate = p.meter.rate()
	return beat
}

// demand is how many threads the pool could use just now. The lock is held.
func (p *pool) demand() int { return len(p.tasks) + p.board.demand(p.members.nodeThreads) }

// close stops the pool, and removes what it has put on the server.
func (p *pool) close() {
	p.fail(errors.New("the coordinator is closed"))
	p.stopped.Wait()
	p.deafen()
	p.designs.clear()
	p.designs.purgeOrders()
}

// Summaries implements design.Evaluator.
func (p *pool) Summaries(ctx context.Context, d *design.Design, requests []design.Request) ([][]float64, error) {
	tasks, err := p.run(ctx, d, requests, false)
	summaries := make([][]float64, len(tasks))
	for i, t := range tasks {
		summaries[i] = t.summary
	}
	return summaries, err
}

// Trials implements design.Evaluator.
func (p *pool) Trials(ctx context.Context, d *design.Design, requests []design.Request) ([]*datasets.Table, error) {
	tasks, err := p.run(ctx, d, requests, true)
	tables := make([]*datasets.Table, len(tasks))
	for i, t := range tasks {
		tables[i] = t.trials.Clone() // identical batches share one task
	}
	return tables, err
}

// Release implements design.Evaluator.
func (p *pool) Release(d *design.Design) {
	p.designs.remove(d)
	p.lock.Lock()
	abandoned := p.abandoned
	p.abandoned = false
	p.lock.Unlock()
	if abandoned {
		p.designs.purgeOrders() // those of another fit on this pool are then sent again, as any lost one is
	}
}

// Load implements design.Evaluator.
func (p *pool) Load() (threads, demand int) {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.members.threads, p.demand()
}

// Keep implements design.Evaluator.
func (p *pool) Keep(unit design.Unit, result design.Kept) error { return p.journal.Keep(unit, result) }

// Recall implements design.Evaluator.
func (p *pool) Recall(unit design.Unit) *design.Kept {
	kept, isNews := p.journal.Recall(unit)
	if isNews {
		p.lock.Lock()
		defer p.lock.Unlock()
		p.effort.Replayed += kept.Batches
	}
	return kept
}

// run returns the batches as answered tasks.
func (p *pool) run(ctx context.Context, d *design.Design, requests []design.Request, wantTrials bool) ([]*task, error) {
	item, purpose := p.designs.item(d), design.PurposeOf(ctx)
	id, err := item.id()
	if err = cmp.Or(err, context.Cause(ctx)); err != nil {
		return nil, err
	}
	tasks := make([]*task, len(requests))
	c := &call{done: make(chan error, 1)}
	for i, request := range requests {
		t := &task{
			order:   wire.Order{Fit: p.presence.ID, Design: id, WantTrials: wantTrials, Request: request},
			design:  item,
			purpose: purpose,
			size:    d.SummarySize(request),
		}
		t.message = t.order.Encode()
		t.key, tasks[i] = wire.Key(t.message), t
		if summary := p.journal.Lookup(t.key); len(summary) == t.size {
			t.summary = summary
		} else {
			c.left++
		}
	}
	if c.left > 0 {
		item.first.Do(func() { p.designs.store(p.ctx, item) })
	}
	p.submit(c, tasks)
	select {
	case err = <-c.done:
	case <-ctx.Done():
		err = context.Cause(ctx)
	case <-p.ctx.Done():
		err = context.Cause(p.ctx)
	}
	if err != nil {
		p.withdraw(c, tasks)
		return nil, err
	}
	return tasks, nil
}

// submit adds the unanswered tasks to the backlog. One that is there already takes the place of its twin.
func (p *pool) submit(c *call, tasks []*task) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.effort.Replayed += int64(len(tasks) - c.left)
	if c.left == 0 {
		c.done <- nil
		return
	}
	fresh := make([]*task, 0, c.left)
	for i, t := range tasks {
		if t.summary != nil {
			continue
		}
		if twin := p.tasks[t.key]; twin != nil {
			tasks[i] = twin
		} else {
			p.tasks[t.key] = t
			fresh = append(fresh, t)
		}
		tasks[i].calls = append(tasks[i].calls, c)
	}
	p.backlog.add(fresh)
	p.wakeDispatcher()
}

// finish ends a task, with or without an answer. The lock is held.
func (p *pool) finish(t *task, err error) {
	delete(p.tasks, t.key)
	delete(p.sent, t)
	for _, c := range t.calls {
		c.left--
		if c.left == 0 || err != nil && c.left > 0 {
			c.left = 0
			c.done <- err
		}
	}
	t.calls = nil
}

// withdraw forgets the unanswered tasks that no other call waits for.
func (p *pool) withdraw(c *call, tasks []*task) {
	p.lock.Lock()
	defer p.lock.Unlock()
	for _, t := range tasks {
		t.calls = slices.DeleteFunc(t.calls, func(other *call) bool { return other == c })
		if len(t.calls) == 0 && p.tasks[t.key] == t {
			p.abandoned = p.abandoned || p.sent[t] && !t.purpose.Speculative
			p.finish(t, nil)
		}
	}
	p.wakeDispatcher()
}

// supervise keeps the queue in being, and looks after the batches that are out.
func (p *pool) supervise() {
	ticker := time.NewTicker(wire.Heartbeat / 2)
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
		if err := wire.Forbidden(p.conn); err != nil {
			p.fail(err)
		}
		if p.conn.IsConnected() && p.resendLost() {
			p.designs.reopen(p.ctx)
		}
	}
}
