// Package cli is rtfit's command line. A program with a model of its own calls [Main], and has
// every command:
//
//	func main() { cli.Main(MyModel{}) }
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/console"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/base/version"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/models"
)

// Main registers the given models beside the built-in ones, runs the command in os.Args, and
// exits: with 0 on success, 2 for bad usage or input, and 1 otherwise.
func Main(extra ...models.Model) {
	err := execute(extra)
	if err == nil {
		os.Exit(0)
	}
	fmt.Fprintln(os.Stderr, "rtfit:", err)
	if fault.IsInput(err) {
		os.Exit(2)
	}
	os.Exit(1)
}

// An app is what all commands share.
type app struct {
	*console.Console
	json bool
	// underFrontEnd says that only the log reaches the user.
	underFrontEnd bool
}

var errInterrupted = errors.New("interrupted")

func execute(extra []models.Model) error {
	for _, model := range extra {
		if err := models.Register(model); err != nil {
			return err
		}
	}
	// The first signal asks for an orderly stop, and a second Ctrl-C kills. A second SIGTERM does not: a scheduler
	// sends one to every process of a job, whose script then passes its own on.
	ctx, interrupt := context.WithCancelCause(context.Background())
	defer interrupt(nil)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		signal.Reset(os.Interrupt)
		interrupt(errInterrupted)
	}()

	a := &app{}
	root := a.root()
	command, err := root.ExecuteContextC(ctx)
	if err != nil && a.Console == nil && !fault.IsInput(err) { // it never got as far as a command
		return fault.Inputf("%w\nSee `%s --help`", err, command.CommandPath())
	}
	return err
}

func (a *app) root() *cobra.Command {
	var quiet bool
	var plainEvery time.Duration
	root := &cobra.Command{
		Use:          "rtfit",
		Short:        "Fit simulation-only models of movement preparation to reaction times",
		Example:      "  rtfit init --example monkey-j demo\n  rtfit fit demo/fit.toml",
		Version:      fmt.Sprintf("%s (protocol %d, numerics %d)", version.String(), wire.Protocol, wire.Numerics),
		SilenceUsage: true, SilenceErrors: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			if err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups()); err != nil {
				return err
			}
			a.Console = console.New(quiet, plainEvery)
			a.underFrontEnd = plainEvery != 0
			if name := os.Getenv("RTFIT_KERNEL"); name != "" {
				if err := vector.UseNamed(name); err != nil {
					return fault.Inputf("RTFIT_KERNEL: %w", err)
				}
			}
			return nil
		},
	}
	root.PersistentFlags().BoolVarP(&quiet, "quiet", "q", false, "show warnings, but no progress")
	root.PersistentFlags().DurationVar(
		&plainEvery, "progress", 0, "log in plain lines, with one of progress this often, such as 10s",
	)
	root.AddCommand(
		a.initCommand(), a.inspectCommand(), a.fitCommand(), a.resumeCommand(), a.recoverCommand(), a.reportCommand(),
		a.compareCommand(), a.predictCommand(), a.exportCommand(),
		a.simulateCommand(), a.reproduceCommand(), a.modelsCommand(), a.benchCommand(),
		a.workerCommand(), a.serverCommand(), a.statusCommand(),
	)
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Example = "  source <(rtfit completion bash)"
	}
	return root
}

// warnOfHandicap is for a command that simulates without a worker, which would warn itself.
func (a *app) warnOfHandicap() {
	if warning := vector.Handicap(); warning != "" {
		a.Log.Warn().Msg(warning)
	}
}

// takes checks that a command has from least to most arguments.
func takes(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("it is used as: %s", command.UseLine())
		}
		return nil
	}
}

// withJSON gives a command that prints a table the choice of JSON.
func (a *app) withJSON(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&a.json, "json", false, "print JSON in place of text")
	return command
}

// show prints a value as JSON, or else calls asText.
func show[T any](a *app, value T, asText func()) error {
	if a.json {
		return files.PrintJSON(os.Stdout, value)
	}
	asText()
	return nil
}

func offering(choices func() []string) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return choices(), cobra.ShellCompDirectiveNoFileComp
	}
}
