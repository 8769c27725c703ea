// Package coordinator gets a fit's batches done over NATS, and keeps their answers as a checkpoint.
// A [Coordinator] is the Pool of fitting.Settings. A fit that is run again with the same Dir finds
// its finished subjects and its answers there, and goes on from where it was.
//
// To follow one batch: run (pool.go) looks it up in the journal, and else submits it; dispatch puts it
// on the queue in a parcel; a worker answers; receive checks the answer, journals it and wakes the
// caller. If no answer comes, resendLost sends the batch again.
//
// To follow a job, which is a whole subject or a range of points: Prefers (ways.go) says that jobs are the
// better way; Delegate (jobs.go) posts one with the journal's work on it; the board gives it to the least loaded
// worker; takeReport journals what that sends back. If nobody vouches for it, Delegate posts it again.
package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/coordinator/internal/journal"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/link/broker"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/worker"
)

// Options say where a Coordinator keeps its checkpoint, and how workers reach it. With the zero
// value it runs a server with no open port and a worker in this process, and keeps no checkpoint.
type Options struct {
	// Dir is an existing folder for the checkpoint, and for the files of a server in this process.
	// Only one Coordinator may use it at a time.
	Dir string
	// Server, if set, is used in place of a server in this process.
	Server worker.Server

	// Listen is the HOST:PORT at which a server in this process accepts workers. Beyond loopback it
	// asks for the credentials and TLS of a join file.
	Listen string
	// JoinFile is where those are written, by default join.json in Dir. Setting it asks for them on
	// loopback too.
	JoinFile string
	// Advertise lists the HOST:PORT by which workers reach this machine; by default they are found out.
	Advertise []string

	// ShareTrials lets workers in other processes see the observed trials, so that they can fit whole subjects
	// and score ranges of points. Without it they see only conditions, and this process scores every batch.
	ShareTrials bool

	// Threads are those of the worker in this process; 0 means worker.DefaultThreads.
	Threads       int
	NoLocalWorker bool
	Log           *slog.Logger // nil logs nothing
}

// A Coordinator is a connection to a pool of workers. Several fits may use one, at once or in turn.
type Coordinator struct {
	pool    *pool
	journal *journal.Journal
	undo    []func() // for what New has started, in that order
	closed  func() error
}

// New connects, and waits for the server if need be. The Coordinator works until ctx ends, and must
// be closed.
func New(ctx context.Context, o Options) (*Coordinator, error) {
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	c := &Coordinator{}
	c.closed = sync.OnceValue(c.close)
	if err := c.start(ctx, o); err != nil {
		return nil, cmp.Or(c.Close(), err)
	}
	return c, nil
}

func (c *Coordinator) start(ctx context.Context, o Options) error {
	if o.NoLocalWorker && o.Listen == "" && !broker.Remote(o.Server).IsSet() {
		return errors.New("with NoLocalWorker nobody would do the work; set Listen or Server")
	}
	if err := c.openJournal(o); err != nil {
		return err
	}
	conn, advice, err := c.connect(ctx, o)
	if err != nil {
		return err
	}
	c.undo = append(c.undo, conn.Close)
	if advice != "" {
		o.Log.Info("add workers with: " + advice)
	}
	if !o.NoLocalWorker {
		working, stop := context.WithCancel(ctx)
		var local sync.WaitGroup
		// Its errors, that JetStream is off or a subject forbidden, are the pool's too.
		local.Go(func() { _ = worker.Serve(working, worker.Options{Conn: conn, Threads: o.Threads, Log: o.Log}) })
		c.undo = append(c.undo, local.Wait, stop)
	}
	isPrivate := o.Listen == "" && !broker.Remote(o.Server).IsSet()
	given := terms{advice: advice, isPrivate: isPrivate, sharesTrials: isPrivate || o.ShareTrials}
	if c.pool, err = newPool(ctx, conn, c.journal, o.Log, given); err != nil {
		return err
	}
	c.undo = append(c.undo, c.pool.close)
	return nil
}

func (c *Coordinator) openJournal(o Options) (err error) {
	if o.Dir == "" {
		return nil
	}
	if c.journal, err = journal.Open(o.Dir); err != nil {
		return fault.Input(err)
	}
	if c.journal.Damaged > 0 {
		o.Log.Warn(fmt.Sprintf(
			"the journal in %s is damaged: %d bytes are unreadable. Their batches are simulated again, "+
				"and the result is not affected; check the disk",
			o.Dir, c.journal.Damaged,
		))
	}
	if batches, results := c.journal.Len(); batches+results > 0 {
		o.Log.Info(fmt.Sprintf("replaying %d batches and %d finished parts from the journal", batches, results))
	}
	return nil
}

// connect starts a server unless one is named. The advice is the command that adds a worker.
func (c *Coordinator) connect(ctx context.Context, o Options) (conn *nats.Conn, advice string, err error) {
	if remote := broker.Remote(o.Server); remote.IsSet() {
		conn, err = remote.Await(ctx, o.Log)
		return conn, remote.Advice(), err
	}
	dir, scratch := o.Dir, filepath.Join(o.Dir, ".nats")
	if dir == "" {
		if dir, err = os.MkdirTemp("", "rtfit-*"); err != nil {
			return nil, "", err
		}
		scratch = dir
	}
	c.undo = append(c.undo, func() { _ = os.RemoveAll(scratch) })
	server, err := broker.Start(broker.ServerOptions{
		Listen:    o.Listen,
		Store:     scratch,
		Secure:    o.JoinFile != "",
		JoinFile:  cmp.Or(o.JoinFile, filepath.Join(dir, "join.json")),
		Identity:  filepath.Join(dir, "server.key"),
		Advertise: o.Advertise,
	}, o.Log)
	if err != nil {
		return nil, "", err
	}
	c.undo = append(c.undo, server.Stop)
	conn, err = server.Connect()
	return conn, server.Advice, err
}

// Evaluator implements fitting.Pool.
func (c *Coordinator) Evaluator() design.Evaluator { return c.pool }

// Close withdraws all work, stops what New started, and puts the checkpoint on disk. Its error says
// that the checkpoint could not be written.
func (c *Coordinator) Close() error { return c.closed() }

func (c *Coordinator) close() error {
	for _, undo := range slices.Backward(c.undo) {
		undo()
	}
	if c.journal == nil {
		return nil
	}
	return c.journal.Close()
}
