// Package worker lends a process's cores to fits: it takes batches from a NATS queue, simulates them
// and answers. A fit that shares its trials also gives it jobs: whole subjects, and ranges of points to score.
// It holds no state that matters, so a worker may be killed at any moment.
//
// A worker simulates the models that are registered in its own process, and any model file.
package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/broker"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// A Server is a NATS server in another process, named by a join file or by a URL with credentials.
type Server struct {
	JoinFile string // which a coordinator or `rtfit server` wrote

	URL              string // several may be separated by commas
	Token, TokenFile string // a token, or USER:PASSWORD; or a file that holds one
	Creds            string // a NATS credentials file
	CA, Cert, Key    string // files for TLS
}

// Options say whom a worker serves, and how. Server or Conn must be set.
type Options struct {
	Server Server
	// Conn is an open connection to use in place of Server. It is not closed.
	Conn *nats.Conn
	// Threads is how many batches are simulated at once; 0 means [DefaultThreads].
	Threads int
	// IdleExit, if not 0, ends the worker after so long without work.
	IdleExit time.Duration
	Log      *slog.Logger // nil logs nothing
	// OnStatus, if not nil, is called many times a second, from one goroutine.
	OnStatus func(Status)
}

// Status is a worker's state, and its work so far.
type Status struct {
	Connected                 bool
	Batches, Trials, Failures int64
}

// DefaultThreads is the number of cores that the affinity mask, the cgroup and Slurm all grant.
func DefaultThreads() int {
	threads := runtime.GOMAXPROCS(0) // the runtime reads the first two
	for _, name := range []string{"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"} {
		if granted, err := strconv.Atoi(os.Getenv(name)); err == nil && granted > 0 {
			return min(threads, granted)
		}
	}
	return threads
}

// statusInterval is how often a worker looks at itself.
const statusInterval = 50 * time.Millisecond

// Serve works until ctx ends or IdleExit has passed, finishes the batches that it has begun, and returns nil.
// It waits for its server, and reconnects, for ever; an error is one that waiting would not mend.
func Serve(ctx context.Context, o Options) error {
	return newCrew(cmp.Or(max(0, o.Threads), DefaultThreads()), cmp.Or(o.Log, slog.New(slog.DiscardHandler))).run(
		ctx, o,
	)
}

func (w *crew) run(ctx context.Context, o Options) error {
	remote := broker.Remote(o.Server)
	if o.Conn == nil && !remote.IsSet() {
		return errors.New("the worker has no server; set Options.Server")
	}
	if warning := vector.Handicap(); warning != "" {
		w.log.Warn(warning)
	}
	if err := simd.Refusal(); err != nil {
		w.log.Warn(fmt.Sprintf(
			"this system refuses executable memory (%v), so model files are interpreted, which is slow", err,
		))
	}
	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, leave := context.WithCancelCause(ctx)
	defer leave(nil)
	var current atomic.Pointer[nats.Conn]
	current.Store(o.Conn)
	watcher.Go(func() {
		for ; ctx.Err() == nil; pause(ctx, statusInterval) {
			if o.IdleExit > 0 && w.idle() > o.IdleExit {
				leave(fmt.Errorf("there was no work for %v", o.IdleExit))
			}
			w.designs.forget(time.Now().Add(-wire.DesignLife))
			w.plans.forget(time.Now().Add(-planLife))
			if o.OnStatus != nil {
				o.OnStatus(w.status(current.Load()))
			}
		}
	})
	if o.Conn != nil {
		return w.serve(ctx, o.Conn)
	}
	err := remote.Follow(ctx, w.log, func(ctx context.Context, conn *nats.Conn) error {
		current.Store(conn)
		w.log.Info(fmt.Sprintf("working for %s with %d threads (%v)", remote, w.threads, vector.Active()))
		return w.serve(ctx, conn)
	})
	if ctx.Err() == nil {
		return err
	}
	w.log.Info(fmt.Sprint("leaving: ", context.Cause(ctx)), "batches", w.batches.Load())
	return nil
}

func (w *crew) status(conn *nats.Conn) Status {
	return Status{
		Connected: conn != nil && conn.IsConnected(),
		Batches:   w.batches.Load(),
		Trials:    w.trials.Load(),
		Failures:  w.failures.Load(),
	}
}
