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

	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// A crew is a worker's threads, each of which simulates one batch at a time.
type crew struct {
	batches, failures, trials atomic.Int64

	presence            wire.Presence
	threads             int
	lastWork            atomic.Int64 // Unix nanoseconds
	inHand              atomic.Int64 // orders that wait for a thread, or have one
	numJobs, numErrands atomic.Int64
	designs             designs
	plans               plans
	log                 *slog.Logger
	// The scale benchmarks replace these, to wait instead of computing.
	summarise func(d *design.Design, request design.Request, scratch *models.Batch) ([]float64, error)
	openPlan  func(file []byte) (design.Performer, error)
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
	jobs      jobs
	errands   chan errand // of the jobs
}

func newCrew(threads int, log *slog.Logger) *crew {
	w := &crew{presence: wire.NewPresence(), threads: threads, log: log}
	w.summarise, w.openPlan = (*design.Design).Summaries, fitting.OpenPlan
	w.lastWork.Store(time.Now().UnixNano())
	return w
}

// idle returns how long the worker has been without work.
func (w *crew) idle() time.Duration {
	if w.inHand.Load()+w.numJobs.Load() > 0 {
		return 0
	}
	return time.Since(time.Unix(0, w.lastWork.Load()))
}

// busy returns the threads that have work. A job that is not simulating is scoring.
func (w *crew) busy() int {
	return min(w.threads, int(w.inHand.Load()+max(w.numErrands.Load(), w.numJobs.Load())))
}

// serve works until ctx ends. It then hands back its jobs, and finishes the batches that it has begun.
func (w *crew) serve(ctx context.Context, conn *nats.Conn) error {
	s := &shift{
		crew:    w,
		link:    &link{conn: conn, ctx: ctx},
		waiting: make(chan *task, w.threads*(wire.MaxDepth+1)),
		freed:   make(chan struct{}, 1),
		errands: make(chan errand, w.threads),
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

	ctx, stopJobs := context.WithCancel(ctx)
	defer stopJobs()
	awaitJobs, err := s.takeJobs(ctx)
	if err != nil {
		return err
	}
	beating, stopBeating := context.WithCancel(context.WithoutCancel(ctx))
	var heart, threads sync.WaitGroup
	heart.Go(func() { wire.Announce(beating, conn, wire.WorkersSubject, s.heartbeat()) })
	for range w.threads {
		threads.Go(s.work)
	}
	err = s.pull(ctx)
	stopJobs()
	awaitJobs()
	close(s.waiting)
	for t := range s.waiting {
		s.handBack(t.order.Fit, wire.Parcel{Depth: 1, Orders: [][]byte{t.message}})
		w.inHand.Add(-1)
	}
	threads.Wait()
	for len(s.errands) > 0 {
		(<-s.errands)(nil) // its job has stopped, so it only gives up its place
	}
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
			Busy:     s.busy(),
			Rate:     rate,
			Holding:  s.outbox.longOwed(),
			Jobs:     s.jobs.states(),
		}
		beat.Leaving = leaving
		return beat
	}
}

// work is one thread's loop.
func (s *shift) work() {
	var scratch models.Batch
	for {
		select {
		case do := <-s.errands:
			do(&scratch)
		case t, isOpen := <-s.waiting:
			if !isOpen {
				return
			}
			s.answer(t, &scratch)
		}
	}
}

func (s *shift) answer(t *task, scratch *models.Batch) {
	begun := time.Now()
	answer := wire.Answer{Key: t.key}
	answer.Status, answer.Body = s.simulate(t.order, s.link, scratch)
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

func (s *shift) count(order wire.Order, answer wire.Answer) {
	switch answer.Status {
	case wire.Done:
		s.noteBatch(order.Request)
		return
	case wire.NoDesign: // which its coordinator mends, or reports
		return
	case wire.Refused:
		s.refusedAt.Store(time.Now().UnixNano())
	}
	s.noteFailure(fmt.Sprintf("a batch was not simulated: %s", answer.Body))
}

func (w *crew) noteBatch(request design.Request) {
	w.batches.Add(1)
	w.trials.Add(int64(request.Cells * request.Count))
	w.lastWork.Store(time.Now().UnixNano())
}

func (w *crew) noteFailure(message string) {
	if failures := w.failures.Add(1); failures&(failures-1) == 0 { // ever more seldom
		w.log.Warn(message)
	}
}

func pause(ctx context.Context, duration time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}
