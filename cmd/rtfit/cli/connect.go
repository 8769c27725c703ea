package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/web"
	"github.com/rtfit/rtfit/coordinator"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/link/broker"
	"github.com/rtfit/rtfit/worker"
)

const maxThreads = 4096

// remoteFlags name a server in another process. No flag takes a secret itself, since anyone on
// the machine can read a command line.
type remoteFlags struct{ broker.Remote }

func (f *remoteFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.JoinFile, "join", "", "connect with the join `FILE` that a coordinator or server wrote")
	flags.StringVar(&f.URL, "nats", "", "connect to the NATS server at this `URL`")
	flags.StringVar(
		&f.TokenFile, "token-file", "",
		"with --nats: a `FILE` that holds the token, or USER:PASSWORD (or set RTFIT_TOKEN)",
	)
	flags.StringVar(&f.Creds, "creds", "", "with --nats: a NATS credentials `FILE`")
	flags.StringVar(&f.CA, "tls-ca", "", "with --nats: a `FILE` of certificates to trust")
	flags.StringVar(&f.Cert, "tls-cert", "", "with --nats: this client's certificate `FILE`")
	flags.StringVar(&f.Key, "tls-key", "", "with --nats: the key `FILE` of that certificate")
	command.MarkFlagsMutuallyExclusive("join", "nats")
}

func (f *remoteFlags) check(required bool) error {
	switch {
	case f.URL == "" && f.TokenFile+f.Creds+f.CA+f.Cert+f.Key != "":
		return fault.Inputf("--token-file, --creds and the --tls flags go with --nats; add it, or remove them")
	case !f.IsSet() && required:
		return fault.Inputf("no server is named; give --join FILE or --nats URL")
	case !f.IsSet():
		return nil
	}
	f.Token = os.Getenv("RTFIT_TOKEN")
	return f.Check()
}

// runFlags are those of the commands that coordinate.
type runFlags struct {
	remote       remoteFlags
	server       broker.ServerOptions
	localWorkers int
	shareTrials  bool
	maxRuntime   time.Duration
	http         string
	metrics      string
}

func (f *runFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	f.remote.addTo(command)
	addListenFlags(command, &f.server, "", "join.json in the run folder")
	flags.IntVar(
		&f.localWorkers, "local-workers", worker.DefaultThreads(),
		"threads that simulate in this process; 0 leaves it all to other workers",
	)
	flags.BoolVar(
		&f.shareTrials, "share-trials", false,
		"let other machines' workers see the observed trials, so that they can fit whole subjects and score grids",
	)
	flags.DurationVar(&f.maxRuntime, "max-runtime", 0, "stop, resumably, after this long, such as 3h50m")
	flags.StringVar(&f.http, "http", "", "serve a live report at this `PORT` on loopback, or at HOST:PORT")
	addMetricsFlag(command, &f.metrics)
	command.MarkFlagsMutuallyExclusive("listen", "nats", "join")
}

func addListenFlags(command *cobra.Command, options *broker.ServerOptions, listen, joinFile string) {
	flags := command.Flags()
	flags.StringVar(
		&options.Listen, "listen", listen, "accept workers at `HOST:PORT`; beyond loopback, with credentials and TLS",
	)
	flags.StringVar(
		&options.JoinFile, "join-file", "",
		"write the join `FILE` here, and use credentials and TLS on loopback too (default: "+joinFile+")",
	)
	flags.StringSliceVar(
		&options.Advertise, "advertise", nil,
		"the `HOST:PORT` by which workers reach this machine (default: its name and addresses)",
	)
}

func addMetricsFlag(command *cobra.Command, address *string) {
	command.Flags().StringVar(
		address, "metrics", "", "serve /metrics and /healthz at this `PORT` on loopback, or at HOST:PORT",
	)
}

func (f *runFlags) check() error {
	switch {
	case f.localWorkers < 0 || f.localWorkers > maxThreads:
		return fault.Inputf("--local-workers is %d; give a number from 0 to %d", f.localWorkers, maxThreads)
	case f.localWorkers == 0 && f.server.Listen == "" && !f.remote.IsSet():
		return fault.Inputf("with --local-workers 0 nobody would do the work; add --listen, --nats or --join")
	case f.server.Listen == "" && (f.server.JoinFile != "" || f.server.Advertise != nil):
		return fault.Inputf(
			"--join-file and --advertise go with --listen; to use another server's join file, give --join",
		)
	}
	return cmp.Or(f.remote.check(false), f.server.Check())
}

func (f *runFlags) coordinatorOptions(dir string, log *slog.Logger) coordinator.Options {
	return coordinator.Options{
		Dir:           dir,
		Server:        worker.Server(f.remote.Remote),
		Listen:        f.server.Listen,
		JoinFile:      f.server.JoinFile,
		Advertise:     f.server.Advertise,
		ShareTrials:   f.shareTrials,
		Threads:       f.localWorkers,
		NoLocalWorker: f.localWorkers == 0,
		Log:           log,
	}
}

func health(connected bool) error {
	if !connected {
		return errors.New("not connected to a NATS server")
	}
	return nil
}

func metric[T int | int64 | float64](name, help string, read func() T) web.Metric {
	return web.Metric{Name: name, Help: help, Read: func() float64 { return float64(read()) }}
}

// monitor serves metrics and health, if an address is given.
func (a *app) monitor(address string, healthy func() error, metrics ...web.Metric) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	site, err := web.Listen("--metrics", address)
	if err != nil {
		return nil, err
	}
	site.Monitor(healthy, metrics...)
	a.Log.Info().Msgf("metrics are at %smetrics", site.URL)
	return site.Close, nil
}

func withMaxRuntime(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if limit <= 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, limit, fmt.Errorf("--max-runtime of %v has passed", limit))
}
