package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// A crew is a worker's threads, each of which simulates one batch at a time.
type crew struct {
	batches, failures, trials atomic.Int64

	presence wire.Presence
	threads  int
	lastWork atomic.Int64 // Unix nanoseconds
	inHand   atomic.Int64 // orders that wait for a thread, or have one
	designs  designs
	log      *slog.Logger
	// perform is what is done with an order. The scale benchmark waits instead of simulating.
	perform func(order wire.Order, queue *link, scratch *models.Batch) (wire.Status, []byte)
}

// A task is an order that the worker has taken.
type task struct {
	order   wire.Order
	message []byte
	key     wire.ID
	taken   time.Time
}

// A shift is a crew's time on one connection.
type shift struct {
	*crew
	link      *link
	waiting   chan *task    // for a thread
	freed     chan struct{} // a thread has nothing to go on with
	refusedAt atomic.Int64  // Unix nanoseconds
	outbox    *outbox
}

func newCrew(threads int, log *slog.Logger) *crew {
	w := &crew{presence: wire.NewPresence(), threads: threads, log: log}
	w.perform = w.simulate
	w.lastWork.Store(time.Now().UnixNano())
	return w
}

// idle returns how long the worker has been without work.
func (w *crew) idle() time.Duration {
	if w.inHand.Load() > 0 {
		return 0
	}
	return time.Since(time.Unix(0, w.lastWork.Load()))
}

// serve works until ctx ends, and then finishes the batches that it has begun.
func (w *crew) serve(ctx context.Context, conn *nats.Conn) error {
	s := &shift{
		crew:    w,
		link:    &link{conn: conn, ctx: ctx},
		waiting: make(chan *task, w.threads*(wire.MaxDepth+1)),
		freed:   make(chan struct{}, 1),
		outbox:  newOutbox(conn, w.presence),
	}
	if _, err := s.link.open(true); errors.Is(err, wire.ErrNoJetStream) {
		return err
	}
	var warned sync.Map
	fits, err := wire.Listen(conn, wire.FitsSubject, func(fit wire.Fit) {
		if why := fit.Mismatch(); why != "" {
			if _, again := warned.LoadOrStore(fit.ID, true); !again {
				w.log.Warn(fmt.Sprintf("cannot work for the fit on %q: %s", fit.Name, why))
			}
		}
	})
	if err != nil {
		return err
	}
	defer func() { _ = fits.Unsubscribe() }()

	beating, stopBeating := context.WithCancel(context.WithoutCancel(ctx))
	var heart, threads sync.WaitGroup
	heart.Go(func() { wire.Announce(beating, conn, wire.WorkersSubject, s.heartbeat()) })
	for range w.threads {
		threads.Go(s.work)
	}
	err = s.pull(ctx)
	close(s.waiting)
	for t := range s.waiting {
		s.handBack(t.order.Fit, wire.Parcel{Depth: 1, Orders: [][]byte{t.message}})
		w.inHand.Add(-1)
	}
	threads.Wait()
	s.outbox.flush()
	stopBeating()
	heart.Wait()
	if conn.IsConnected() {
		_ = conn.FlushTimeout(2 * time.Second)
	}
	return err
}

func (s *shift) heartbeat() func(leaving bool) wire.Worker {
	var rate float64
	since, trials := time.Now(), s.trials.Load()
	return func(leaving bool) wire.Worker {
		if elapsed := time.Since(since); elapsed > time.Second {
			now := s.trials.Load()
			rate = float64(now-trials) / elapsed.Seconds()
			since = time.Now()
			trials = now
		}
		beat := wire.Worker{
			Presence: s.presence,
			Kernel:   vector.Active().String(),
			Threads:  s.threads,
			Busy:     min(s.threads, int(s.inHand.Load())),
			Rate:     rate,
			Holding:  s.outbox.longOwed(),
		}
		beat.Leaving = leaving
		return beat
	}
}

// work is one thread's loop.
func (s *shift) work() {
	var scratch models.Batch
	for t := range s.waiting {
		begun := time.Now()
		answer := wire.Answer{Key: t.key}
		answer.Status, answer.Body = s.perform(t.order, s.link, &scratch)
		answer.Took = time.Since(begun)
		s.count(t.order, answer)
		left := int(s.inHand.Add(-1))
		if left < s.threads {
			select {
			case s.freed <- struct{}{}:
			default:
			}
		}
		// An answer waits for others to share its message, but briefly unless there is work to go on with.
		linger := time.Duration(0)
		if left >= s.threads {
			linger = mostLinger
		} else if left > 0 {
			linger = min(mostLinger, answer.Took/lingerShare)
		}
		s.outbox.add(t, answer, linger)
	}
}

func (s *shift) count(order wire.Order, answer wire.Answer) {
	switch answer.Status {
	case wire.Done:
		s.batches.Add(1)
		s.trials.Add(int64(order.Cells * order.Count))
		s.lastWork.Store(time.Now().UnixNano())
		return
	case wire.NoDesign: // which its coordinator mends, or reports
		return
	case wire.Refused:
		s.refusedAt.Store(time.Now().UnixNano())
	}
	if failures := s.failures.Add(1); failures&(failures-1) == 0 { // ever more seldom
		s.log.Warn(fmt.Sprintf("a batch was not simulated: %s", answer.Body))
	}
}

func pause(ctx context.Context, duration time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}
