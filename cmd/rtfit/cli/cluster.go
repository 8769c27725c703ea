package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/internal/broker"
	"github.com/rtfit/rtfit/internal/fault"
	"github.com/rtfit/rtfit/internal/report"
	"github.com/rtfit/rtfit/internal/vector"
	"github.com/rtfit/rtfit/internal/web"
	"github.com/rtfit/rtfit/internal/wire"
	"github.com/rtfit/rtfit/internal/worker"
)

type workerFlags struct {
	remote               remoteFlags
	threads              int
	maxRuntime, idleExit time.Duration
	metrics              string
}

func (a *app) workerCommand() *cobra.Command {
	var f workerFlags
	command := &cobra.Command{
		Use: "worker", Short: "Lend this machine's cores to fits", Args: takes(0, 0),
		Long:    "Simulate for any fit on a server. A worker waits and reconnects for ever; on SIGTERM it finishes its batches and leaves.",
		Example: "  rtfit worker --join run/join.json\n  rtfit worker --nats nats://127.0.0.1:4222 --threads 4 --idle-exit 10m",
		RunE:    func(command *cobra.Command, _ []string) error { return a.work(command.Context(), f) },
	}
	f.remote.addTo(command)
	command.Flags().IntVar(&f.threads, "threads", worker.DefaultThreads(), "batches to simulate at once; by default, the cores that the cgroup or Slurm grants")
	command.Flags().DurationVar(&f.maxRuntime, "max-runtime", 0, "leave after this long, such as 3h50m")
	command.Flags().DurationVar(&f.idleExit, "idle-exit", 0, "leave after this long without work, such as 10m")
	addMetricsFlag(command, &f.metrics)
	return command
}

func (a *app) work(ctx context.Context, f workerFlags) error {
	if f.threads < 1 || f.threads > maxThreads {
		return fault.Inputf("--threads is %d; give a number from 1 to %d", f.threads, maxThreads)
	}
	if err := f.remote.check(true); err != nil {
		return err
	}
	ctx, cancel := withMaxRuntime(ctx, f.maxRuntime)
	defer cancel()
	ctx, leave := context.WithCancelCause(ctx)
	defer leave(nil)
	w := worker.New(f.threads, a.Log)
	go func() {
		for ; f.idleExit > 0 && ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
			if w.Idle() > f.idleExit {
				leave(fmt.Errorf("there was no work for %v", f.idleExit))
			}
		}
	}()
	var current atomic.Pointer[nats.Conn]
	count := func(n *atomic.Int64) func() float64 { return func() float64 { return float64(n.Load()) } }
	stop, err := a.monitor(f.metrics, func() error { return connected(current.Load()) },
		web.Metric{Name: "rtfit_worker_batches_total", Help: "Batches simulated.", Read: count(&w.Batches)},
		web.Metric{Name: "rtfit_worker_trials_total", Help: "Trials simulated.", Read: count(&w.Trials)},
		web.Metric{Name: "rtfit_worker_failures_total", Help: "Batches that failed or were refused.", Read: count(&w.Failures)},
		web.Metric{Name: "rtfit_worker_threads", Help: "Batches that can run at once.", Read: func() float64 { return float64(f.threads) }},
	)
	if err != nil {
		return err
	}
	defer stop()
	err = f.remote.Follow(ctx, a.Log, func(ctx context.Context, conn *nats.Conn) error {
		current.Store(conn)
		a.Log.Info().Msgf("working for %s with %d threads (%v)", f.remote, f.threads, vector.Active())
		return w.Serve(ctx, conn)
	})
	if ctx.Err() == nil {
		return err
	}
	a.Log.Info().Int64("batches", w.Batches.Load()).Msgf("leaving: %v", context.Cause(ctx))
	return nil
}

func (a *app) serverCommand() *cobra.Command {
	var options broker.ServerOptions
	var metrics string
	command := &cobra.Command{
		Use: "server", Short: "Run a NATS server that fits and workers share", Args: takes(0, 0),
		Example: "  rtfit server --listen 0.0.0.0:4222 --join-file pool.join\n" +
			"  rtfit server --listen 0.0.0.0:4222 --join-file pool.join --advertise a:4222,b:4222,c:4222 \\\n" +
			"      --cluster 0.0.0.0:6222 --routes a:6222,b:6222,c:6222",
		RunE: func(command *cobra.Command, _ []string) (err error) {
			if options.Listen == "" {
				return fault.Inputf("--listen is empty; give HOST:PORT")
			}
			options.Secure, options.JoinFile = options.JoinFile != "", cmp.Or(options.JoinFile, "rtfit.join")
			if options.Store == "" {
				if options.Store, err = os.MkdirTemp("", "rtfit-server-*"); err != nil {
					return fmt.Errorf("%w; give a writable folder as --store", err)
				}
				defer os.RemoveAll(options.Store)
			}
			server, err := broker.Start(options, a.Log)
			if err != nil {
				return err
			}
			defer server.Stop()
			stop, err := a.monitor(metrics, server.Healthy)
			if err != nil {
				return err
			}
			defer stop()
			a.Log.Info().Msgf("listening; add workers with: %s", server.Advice)
			<-command.Context().Done()
			return nil
		},
	}
	addListenFlags(command, &options, "127.0.0.1:4222", "rtfit.join")
	flags := command.Flags()
	flags.StringVar(&options.Identity, "key-file", "", "the server's own secret `FILE`, made if absent; a cluster shares one (default: the join file's name + .key)")
	flags.StringVar(&options.Store, "store", "", "a `DIR` for JetStream's bookkeeping (default: a temporary one)")
	flags.StringVar(&options.Name, "name", "", "this server's name in its cluster (default: from the host and --cluster)")
	flags.StringVar(&options.Cluster, "cluster", "", "accept the cluster's other servers at `HOST:PORT`")
	flags.StringSliceVar(&options.Routes, "routes", nil, "the --cluster `ADDRESSES` of all its servers")
	addMetricsFlag(command, &metrics)
	return command
}

func (a *app) statusCommand() *cobra.Command {
	var remote remoteFlags
	command := &cobra.Command{
		Use: "status", Short: "List the workers and fits on a server", Args: takes(0, 0),
		Example: "  rtfit status --join run/join.json",
		RunE: func(*cobra.Command, []string) error {
			if err := remote.check(true); err != nil {
				return err
			}
			conn, err := remote.Connect(a.Log)
			if err != nil {
				return err
			}
			defer conn.Close()
			roll, err := callRoll(conn)
			if err != nil {
				return err
			}
			return show(a, roll, func() { report.Status(roll.Workers, roll.Fits).Print(os.Stdout) })
		},
	}
	remote.addTo(command)
	return a.withJSON(command)
}

type roll struct {
	Workers []wire.Worker `json:"workers"`
	Fits    []wire.Fit    `json:"fits"`
}

// callRoll listens for long enough to hear everyone's heartbeat.
func callRoll(conn *nats.Conn) (roll, error) {
	var lock sync.Mutex
	workers, fits := map[string]wire.Worker{}, map[string]wire.Fit{}
	_, workersErr := wire.Listen(conn, wire.WorkersSubject, func(w wire.Worker) {
		lock.Lock()
		defer lock.Unlock()
		w.Holding = nil
		workers[w.Name+w.ID.String()] = w
	})
	_, fitsErr := wire.Listen(conn, wire.FitsSubject, func(f wire.Fit) {
		lock.Lock()
		defer lock.Unlock()
		fits[f.Name+f.ID.String()] = f
	})
	err := cmp.Or(workersErr, fitsErr, conn.Publish(wire.RollCall, nil))
	time.Sleep(2 * wire.Heartbeat)
	lock.Lock()
	defer lock.Unlock()
	return roll{inKeyOrder(workers), inKeyOrder(fits)}, err
}

func inKeyOrder[T wire.Worker | wire.Fit](byKey map[string]T) []T {
	all := []T{}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		all = append(all, byKey[key])
	}
	return all
}
