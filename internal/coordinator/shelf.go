package coordinator

import (
	"context"
	"encoding/base64"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/wire"
)

// A shelf keeps a fit's designs in the server's object store, where workers fetch them.
type shelf struct {
	conn  *nats.Conn
	fit   wire.ID
	log   zerolog.Logger
	queue atomic.Pointer[wire.Queue]
	busy  sync.WaitGroup

	lock  sync.Mutex
	items map[*design.Design]*shelved
}

type shelved struct {
	id       wire.ID
	file     []byte
	first    sync.Once
	storing  sync.Mutex
	storedAt time.Time
}

// await opens the queue, waiting while a server is starting or a cluster is electing.
func (s *shelf) await(ctx context.Context) error {
	for attempt := 1; ; attempt++ {
		queue, err := wire.OpenQueue(ctx, s.conn)
		var refusal *jetstream.APIError
		if s.queue.Store(queue); err == nil || errors.Is(err, wire.ErrNoJetStream) || errors.As(err, &refusal) && attempt > 100 {
			return err
		}
		if attempt%20 == 3 {
			s.log.Warn().Msgf("waiting for JetStream, which must be enabled on the server: %v", err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(250 * time.Millisecond):
		}
	}
}

func (s *shelf) reopen(ctx context.Context) {
	if queue, err := wire.OpenQueue(ctx, s.conn); err == nil {
		s.queue.Store(queue)
	} else if ctx.Err() == nil {
		s.log.Warn().Msgf("the work queue is not available: %v", err)
	}
}

func (s *shelf) item(d *design.Design) (*shelved, error) {
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.items[d] == nil {
		file, id, err := d.Encode()
		if err != nil {
			return nil, err
		}
		s.items[d] = &shelved{id: id, file: file}
	}
	return s.items[d], nil
}

// store puts a design on the server. If that fails, a worker will say that it is missing.
func (s *shelf) store(item *shelved) {
	if !item.storing.TryLock() {
		return
	}
	defer item.storing.Unlock()
	if time.Since(item.storedAt) < time.Second {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(3+len(item.file)>>20)*time.Second)
	defer cancel()
	designs, name := s.queue.Load().Designs, wire.ObjectName(s.fit, item.id)
	// Putting it anew would pull it from under workers that are fetching it.
	if info, err := designs.GetInfo(ctx, name); err != nil || time.Since(info.ModTime) > wire.DesignLife/4 {
		if _, err := designs.PutBytes(ctx, name, item.file); err != nil {
			s.log.Warn().Msgf("the observed trials could not be stored on the server; trying again: %v", err)
			s.reopen(ctx)
		}
	}
	item.storedAt = time.Now()
}

// restore stores a design again, after it has expired or the server has lost it.
func (s *shelf) restore(id wire.ID) {
	s.lock.Lock()
	defer s.lock.Unlock()
	for _, item := range s.items {
		if item.id == id {
			s.busy.Go(func() { s.store(item) })
		}
	}
}

// remove takes a design off the server. What it cannot remove expires.
func (s *shelf) remove(d *design.Design) {
	s.lock.Lock()
	item := s.items[d]
	delete(s.items, d)
	s.lock.Unlock()
	if item == nil {
		return
	}
	item.storing.Lock() // for good, so that it is never stored again
	if item.storedAt.IsZero() || !s.conn.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	queue, name := s.queue.Load(), wire.ObjectName(s.fit, item.id)
	_ = queue.Designs.Delete(ctx, name)
	tombstone := "$O." + wire.Bucket + ".M." + base64.URLEncoding.EncodeToString([]byte(name))
	_ = queue.DesignStream.Purge(ctx, jetstream.WithPurgeSubject(tombstone))
}

// clear removes the fit's designs, and its orders that are still queued.
func (s *shelf) clear(subject string) {
	s.lock.Lock()
	left := slices.Collect(maps.Keys(s.items))
	s.lock.Unlock()
	var removing sync.WaitGroup
	for _, d := range left {
		removing.Go(func() { s.remove(d) })
	}
	removing.Wait()
	s.busy.Wait()
	if s.conn.IsConnected() {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		_ = s.queue.Load().Stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
	}
}
