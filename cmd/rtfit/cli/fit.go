package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/link/fitfile"
)

// newRunFlags are those of the commands that make a run folder.
type newRunFlags struct {
	runFlags
	data   []string
	out    string
	seed   uint64
	dryRun bool
	resume bool
}

func (f *newRunFlags) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.StringArrayVar(&f.data, "data", nil, "fit this `FILE` or glob in place of the fit file's; may be repeated")
	flags.StringVar(&f.out, "out", "", "the new run's `DIR` (default: a free name under runs/)")
	flags.Uint64Var(&f.seed, "seed", 0, "use this seed in place of the fit file's")
	flags.BoolVar(&f.dryRun, "dry-run", false, "check everything, print the plan and its estimated time, and stop")
	flags.BoolVar(
		&f.resume, "resume", false, "if --out already holds this same fit, continue it; for jobs that restart",
	)
	f.runFlags.addTo(command)
}

// load reads the fit file and its data. It writes nothing.
func (f *newRunFlags) load(command *cobra.Command, path string, study *fitting.Study) (*runfolder.Run, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	if f.resume && f.out == "" {
		return nil, fault.Inputf("--resume needs --out, to know which run to continue")
	}
	file, err := fitfile.Read(path)
	if err != nil {
		return nil, err
	}
	if command.Flags().Changed("seed") {
		file.Settings.Seed = f.seed
	}
	observed, loaded, err := file.Load(f.data)
	if err != nil {
		return nil, err
	}
	return runfolder.New(file, observed, loaded, study), nil
}

// forecast checks a run's settings against its data.
func forecast(run *runfolder.Run) (*fitting.Workload, error) {
	work, err := fitting.Forecast(run.Observed, run.File.Settings, run.Study)
	if err != nil {
		return nil, fault.Inputf("%s with %s: %w", run.File.Path, run.Data.Files[0].Name, err)
	}
	return work, nil
}

func (a *app) begin(ctx context.Context, f *newRunFlags, run *runfolder.Run) error {
	work, err := forecast(run)
	if err != nil {
		return err
	}
	if f.dryRun {
		return a.dryRun(ctx, run, work, max(1, f.localWorkers))
	}
	if f.resume && runfolder.Exists(f.out) {
		earlier, err := runfolder.Open(f.out)
		if err != nil {
			return err
		}
		if !earlier.IsSameAs(run) {
			return fault.Inputf(
				"%s holds a run of another fit file, seed or data, or of other equations; choose another --out, "+
					"or continue that one with `rtfit resume %s`",
				f.out, f.out,
			)
		}
		return a.resume(ctx, &f.runFlags, earlier)
	}
	defer run.Unlock()
	run.Choices = &work.Choices
	run.File.Settings.Schedules = work.Schedules
	if err := run.Create(cmp.Or(f.out, runfolder.FreeName(run.File.Path))); err != nil {
		return err
	}
	a.showTrials(run)
	return a.solve(ctx, &f.runFlags, run, work.Subjects)
}

func (a *app) fitCommand() *cobra.Command {
	var flags newRunFlags
	command := &cobra.Command{
		Use: "fit FIT.toml", Short: "Fit a model to trials, as a fit file describes", Args: takes(1, 1),
		Example: "  rtfit fit fit.toml --out run\n  rtfit fit fit.toml --listen 0.0.0.0:4222   # let other " +
			"machines help",
		RunE: func(command *cobra.Command, args []string) error {
			run, err := flags.load(command, args[0], nil)
			if err != nil {
				return err
			}
			return a.begin(command.Context(), &flags, run)
		},
	}
	flags.addTo(command)
	return a.withJSON(command)
}

func (a *app) recoverCommand() *cobra.Command {
	var flags newRunFlags
	var study fitting.Study
	var params []string
	command := &cobra.Command{
		Use: "recover FIT.toml", Short: "Check that known parameters come back from synthetic trials with your design",
		Args: takes(1, 1),
		Long: "Simulate subjects with the data's own conditions and trial counts, fit each, and tabulate bias, " +
			"spread and coverage.\n" +
			"A true value comes from --param; else from --random; else from a fit of the observed trials.",
		Example: "  rtfit recover fit.toml --subjects 50\n  rtfit recover fit.toml --random --param alpha=1.2",
		RunE: func(command *cobra.Command, args []string) error {
			run, err := flags.load(command, args[0], &study)
			if err != nil {
				return err
			}
			if study.Subjects < 1 {
				return fault.Inputf("--subjects is %d; give a number from 1 to 100000", study.Subjects)
			}
			if study.Truth, err = parseParams(params); err != nil {
				return fault.Input(err)
			}
			return a.begin(command.Context(), &flags, run)
		},
	}
	command.Flags().IntVar(&study.Subjects, "subjects", 20, "how many synthetic subjects")
	command.Flags().StringArrayVar(&params, "param", nil, "a true value, as `NAME=VALUE`; may be repeated")
	command.Flags().BoolVar(
		&study.Scattered, "random", false, "spread the true values over the middle 80% of their bounds",
	)
	flags.addTo(command)
	return a.withJSON(command)
}

func (a *app) resumeCommand() *cobra.Command {
	var flags runFlags
	command := &cobra.Command{
		Use: "resume DIR", Short: "Continue a run that was stopped, or print one that is finished", Args: takes(1, 1),
		Example: "  rtfit resume runs/monkey-j",
		RunE: func(command *cobra.Command, args []string) error {
			if err := flags.check(); err != nil {
				return err
			}
			run, err := runfolder.Open(args[0])
			if err != nil {
				return err
			}
			return a.resume(command.Context(), &flags, run)
		},
	}
	flags.addTo(command)
	return a.withJSON(command)
}

func (a *app) resume(ctx context.Context, flags *runFlags, run *runfolder.Run) error {
	result, err := run.Result()
	if err != nil {
		return err
	}
	if result != nil {
		return a.printResult(run, result)
	}
	defer run.Unlock()
	if err := run.Lock(); err != nil {
		return err
	}
	if began, now := run.ModelVersion, run.File.Settings.Model; began != nil && *began != now.Version {
		return fault.Inputf(
			"%s began with version %d of model %s, and this program has version %d; "+
				"resume it with the program that began it, or start a new fit",
			run.Dir, *began, now.Name, now.Version,
		)
	}
	work, err := forecast(run)
	if err != nil {
		return err
	}
	return a.solve(ctx, flags, run, work.Subjects)
}

func (a *app) printResult(run *runfolder.Run, result *runfolder.Result) error {
	if err := run.CatchUp(); err != nil {
		a.Log.Warn().Msg(err.Error())
	}
	return show(a, result, func() {
		report.Summary(run, result).Print(os.Stdout)
		fmt.Printf("\n%s trials simulated in %s. The result is in %s; open %s\n",
			report.Count(float64(result.Effort.Trials)), report.Seconds(result.Effort.Seconds), run.Dir,
			run.Path(runfolder.Report))
	})
}

// dryRun times a few evaluations on this machine, and scales them to the whole run.
func (a *app) dryRun(ctx context.Context, run *runfolder.Run, work *fitting.Workload, threads int) error {
	a.warnOfHandicap()
	rate, err := work.Rate(ctx, threads)
	if err != nil {
		return err
	}
	plain, shared := work.UsefulThreads(rate / float64(threads))
	estimate := struct {
		Data           runfolder.Data  `json:"data"`
		Subjects       int             `json:"subjects"`
		Cells          int             `json:"cells"`
		Free           []string        `json:"free"`
		Stages         []fitting.Stage `json:"stages"`
		Trials         float64         `json:"estimated_trials"`
		Seconds        float64         `json:"estimated_seconds"`
		Threads        int             `json:"threads"`
		Useful         int             `json:"useful_threads"`
		UsefulIfShared int             `json:"useful_threads_with_shared_trials"`
	}{
		run.Data, work.Subjects, work.Cells, work.Free, work.Stages, work.Trials, work.Trials / rate, threads,
		plain, shared,
	}
	return show(a, estimate, func() { report.DryRun(run, work, rate, threads).Print(os.Stdout) })
}
