package coordinator

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// roomPatience is how long a full server is waited for. By then all that was on it has expired.
const roomPatience = 3 * wire.DesignLife

// A designStore keeps a fit's designs in the server's object store, where workers fetch them.
type designStore struct {
	conn  *nats.Conn
	fit   wire.ID
	log   *slog.Logger
	fail  func(error) // ends the fit
	queue atomic.Pointer[wire.Queue]
	busy  sync.WaitGroup

	lock  sync.Mutex
	items map[*design.Design]*storedDesign
}

type storedDesign struct {
	design *design.Design
	id     func() (wire.ID, error)
	first  sync.Once

	storing   sync.Mutex
	size      int // 0 until it has been encoded
	storedAt  time.Time
	fullSince time.Time
}

// await opens the queue, waiting while a server is starting or a cluster is electing.
func (s *designStore) await(ctx context.Context) error {
	const mostRefusals = 100
	for attempt := 1; ; attempt++ {
		queue, err := wire.OpenQueue(ctx, s.conn)
		s.queue.Store(queue)
		var refusal *jetstream.APIError
		switch {
		case err == nil:
			return nil
		case wire.Forbidden(s.conn) != nil:
			return wire.Forbidden(s.conn)
		case errors.Is(err, wire.ErrNoJetStream):
			return err
		case wire.IsFull(err) || errors.As(err, &refusal) && attempt > mostRefusals:
			return fmt.Errorf(
				"the NATS server refuses the work queue (%w); rtfit needs two streams in memory, and a consumer", err,
			)
		case attempt%20 == 3:
			s.log.Warn(fmt.Sprintf("waiting for the server's JetStream: %v", err))
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(250 * time.Millisecond):
		}
	}
}

// reopen makes the queue again if it is gone, and finds out why it takes no orders if it is not.
func (s *designStore) reopen(ctx context.Context) {
	queue, err := wire.OpenQueue(ctx, s.conn)
	if err == nil {
		s.queue.Store(queue)
		err = wire.Probe(ctx, s.conn, s.fit)
	}
	if err != nil && ctx.Err() == nil {
		s.log.Warn(fmt.Sprintf("the work queue is not available, so the fit waits: %v", err))
	}
}

func (s *designStore) item(d *design.Design) *storedDesign {
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.items[d] == nil {
		s.items[d] = &storedDesign{design: d, id: sync.OnceValues(func() (wire.ID, error) { return d.ID() })}
	}
	return s.items[d]
}

func (s *designStore) nameOf(item *storedDesign) wire.Stored {
	id, _ := item.id()
	return wire.Stored{Fit: s.fit, Design: id}
}

// store puts a design on the server. If that fails, a worker will say that it is missing.
func (s *designStore) store(ctx context.Context, item *storedDesign) {
	if !item.storing.TryLock() {
		return
	}
	defer item.storing.Unlock()
	if time.Since(item.storedAt) < time.Second {
		return
	}
	file, err := item.design.Encode()
	if err != nil {
		s.fail(err)
		return
	}
	item.size = len(file)
	switch err = s.queue.Load().Put(ctx, s.nameOf(item), file); {
	case err == nil || ctx.Err() != nil:
		item.fullSince = time.Time{}
	case wire.IsFull(err):
		s.noteFull(ctx, item, err)
	default:
		s.log.Warn(fmt.Sprintf("the trials' conditions could not be stored on the server; trying again: %v", err))
		s.reopen(ctx)
	}
	item.storedAt = time.Now()
}

// noteFull ends the fit, unless other designs are in the way that will soon be gone.
func (s *designStore) noteFull(ctx context.Context, item *storedDesign, cause error) {
	queue := s.queue.Load()
	queue.Remove(s.nameOf(item), item.size)
	err := fmt.Errorf(
		"the NATS server has no room for the trials' conditions, which take %.1f MB (%w); "+
			"ask for %d MB or more of JetStream memory, or use --listen in place of --nats",
		float64(item.size)/(1<<20), cause, 2*(1+item.size>>20),
	)
	if item.fullSince.IsZero() {
		item.fullSince = time.Now()
		defer s.log.Warn(err.Error())
	}
	info, infoErr := queue.DesignStream.Info(ctx)
	if infoErr == nil && info.State.Bytes < wire.PieceSize*2 || time.Since(item.fullSince) > roomPatience {
		s.fail(err)
	}
}

// restore stores a design again, after it has expired or the server has lost it.
func (s *designStore) restore(ctx context.Context, item *storedDesign) {
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.items[item.design] == item {
		s.busy.Go(func() { s.store(ctx, item) })
	}
}

// remove takes a design off the server.
func (s *designStore) remove(d *design.Design) {
	s.lock.Lock()
	item := s.items[d]
	delete(s.items, d)
	s.lock.Unlock()
	if item == nil {
		return
	}
	item.storing.Lock() // for good, so that it is never stored again
	if s.conn.IsConnected() && wire.Forbidden(s.conn) == nil {
		s.queue.Load().Remove(s.nameOf(item), item.size)
	}
}

// clear removes the fit's designs.
func (s *designStore) clear() {
	s.lock.Lock()
	left := slices.Collect(maps.Keys(s.items))
	s.lock.Unlock()
	var removing sync.WaitGroup
	for _, d := range left {
		removing.Go(func() { s.remove(d) })
	}
	removing.Wait()
	s.busy.Wait()
}

// purgeOrders takes the fit's orders off the queue. What it cannot remove expires.
func (s *designStore) purgeOrders() {
	if s.conn.IsConnected() {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		_ = s.queue.Load().Stream.Purge(ctx, jetstream.WithPurgeSubject(wire.WorkSubject(s.fit)))
	}
}
