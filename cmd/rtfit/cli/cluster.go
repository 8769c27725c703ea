package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/link/broker"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/worker"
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
		Long: "Simulate for any fit on a server. A worker waits and reconnects for ever; " +
			"on SIGTERM it hands back its subjects, finishes its batches and leaves.",
		Example: "  rtfit worker --join run/join.json\n  rtfit worker --nats nats://127.0.0.1:4222 --threads 4 " +
			"--idle-exit 10m",
		RunE: func(command *cobra.Command, _ []string) error { return a.work(command.Context(), f) },
	}
	f.remote.addTo(command)
	command.Flags().IntVar(
		&f.threads, "threads", worker.DefaultThreads(),
		"batches to simulate at once; by default, the cores that the cgroup or Slurm grants",
	)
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
	// Jobs are scored beside the threads that simulate. One more keeps the heartbeat going.
	if f.threads+1 < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(f.threads + 1)
	}
	ctx, cancel := withMaxRuntime(ctx, f.maxRuntime)
	defer cancel()
	var latest atomic.Pointer[worker.Status]
	latest.Store(&worker.Status{})
	stop, err := a.monitor(f.metrics, func() error { return health(latest.Load().Connected) },
		metric("rtfit_worker_batches_total", "Batches simulated.", func() int64 { return latest.Load().Batches }),
		metric("rtfit_worker_trials_total", "Trials simulated.", func() int64 { return latest.Load().Trials }),
		metric("rtfit_worker_failures_total", "Batches that failed or were refused.", func() int64 {
			return latest.Load().Failures
		}),
		metric("rtfit_worker_threads", "Batches that can run at once.", func() int { return f.threads }),
	)
	if err != nil {
		return err
	}
	defer stop()
	return worker.Serve(ctx, worker.Options{
		Server:   worker.Server(f.remote.Remote),
		Threads:  f.threads,
		IdleExit: f.idleExit,
		Log:      a.Slog(),
		OnStatus: func(status worker.Status) { latest.Store(&status) },
	})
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
			options.Secure = options.JoinFile != ""
			options.JoinFile = cmp.Or(options.JoinFile, "rtfit.join")
			if options.Store == "" {
				if options.Store, err = os.MkdirTemp("", "rtfit-server-*"); err != nil {
					return fmt.Errorf("%w; give a writable folder as --store", err)
				}
				defer os.RemoveAll(options.Store)
			}
			server, err := broker.Start(options, a.Slog())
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
	flags.StringVar(
		&options.Identity, "key-file", "",
		"the server's own secret `FILE`, made if absent; a cluster shares one (default: the join file's name + .key)",
	)
	flags.StringVar(&options.Store, "store", "", "a `DIR` for JetStream's bookkeeping (default: a temporary one)")
	flags.StringVar(
		&options.Name, "name", "", "this server's name in its cluster (default: from the host and --cluster)",
	)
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
			conn, err := remote.Connect(a.Slog())
			if err != nil {
				return err
			}
			defer conn.Close()
			roll, err := wire.CallRoll(conn)
			if err != nil {
				return err
			}
			return show(a, roll, func() { report.Status(roll.Workers, roll.Fits).Print(os.Stdout) })
		},
	}
	remote.addTo(command)
	return a.withJSON(command)
}
