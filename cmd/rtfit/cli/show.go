package cli

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/bench"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/tables"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models"
)

// figureFlags choose the formats in which a page's figures are exported.
type figureFlags []string

func (f *figureFlags) addTo(command *cobra.Command) {
	command.Flags().StringSliceVar(
		(*[]string)(f), "figures", nil,
		"also export every figure in these `FORMATS`: svg, pdf, png, and csv for its numbers",
	)
	command.PreRunE = func(*cobra.Command, []string) error {
		known := []string{"svg", "pdf", "png", "csv"}
		for _, format := range *f {
			if !slices.Contains(known, format) {
				return fault.Inputf("--figures: %w", suggest.Unknown("format", format, known))
			}
		}
		return nil
	}
}

// savePage writes a page, and its figures in a folder beside it.
func (a *app) savePage(page *report.Page, path string, formats figureFlags) error {
	if err := checkReplaceable(path, pageMark); err != nil {
		return err
	}
	if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o755), page.Save(path)); err != nil {
		return err
	}
	a.Log.Info().Msgf("wrote %s", path)
	if formats == nil {
		return nil
	}
	dir := filepath.Join(filepath.Dir(path), "figures")
	count, err := page.Export(dir, formats)
	if err == nil {
		a.Log.Info().Msgf("wrote %d figures to %s", count, dir)
	}
	return err
}

func (a *app) reportCommand() *cobra.Command {
	var formats figureFlags
	var subjects []string
	var out string
	var trials bool
	command := &cobra.Command{
		Use: "report DIR", Short: "Write the report of a finished or interrupted run, and export its figures",
		Args:    takes(1, 1),
		Example: "  rtfit report runs/monkey-j --figures pdf,csv",
		RunE: func(command *cobra.Command, args []string) error {
			run, err := runfolder.Open(args[0])
			if err != nil {
				return err
			}
			result, err := run.Result()
			var page *report.Page
			if err == nil && result == nil {
				page, err = unfinishedPage(command.Context(), run, run.Progress(), false)
			} else if err == nil {
				page, err = finishedPage(command.Context(), run, result, subjects)
			}
			if err == nil && trials {
				err = run.SaveTrialsAsCSV()
			}
			if err != nil {
				return err
			}
			return a.savePage(page, cmp.Or(out, run.Path(runfolder.Report)), formats)
		},
	}
	formats.addTo(command)
	command.Flags().StringArrayVar(&subjects, "subject", nil, "draw this subject's own plots; may be repeated")
	command.Flags().BoolVar(
		&trials, "trials", false, "also write the Arrow files as CSV, for programs that cannot read Arrow",
	)
	command.Flags().StringVar(&out, "out", "", "the page's `FILE` (default: report.html in the run folder)")
	return command
}

func (a *app) compareCommand() *cobra.Command {
	var formats figureFlags
	var out string
	var export bool
	command := &cobra.Command{
		Use: "compare DIR DIR...", Short: "Rank fits of the same data by AIC and BIC", Args: takes(1, math.MaxInt),
		Example: "  rtfit compare runs/symmetric runs/asymmetric --out comparison.html",
		RunE: func(command *cobra.Command, args []string) error {
			dirs, err := expandFolders(args)
			if err != nil {
				return err
			}
			if len(dirs) < 2 {
				return fault.Inputf("only %s is given; it is used as: %s", dirs[0], command.UseLine())
			}
			isDrawn := out != "" || formats != nil
			rivals, page, err := compareRuns(command.Context(), dirs, isDrawn)
			if err != nil {
				return fault.Input(err)
			}
			if isDrawn {
				if err := a.savePage(page, cmp.Or(out, "comparison.html"), formats); err != nil {
					return err
				}
			}
			if export {
				return printTables(map[string]*datasets.Table{"ranking": tables.Ranking(rivals)})
			}
			return show(a, rivals, func() { page.Print(os.Stdout) })
		},
	}
	formats.addTo(command)
	command.Flags().StringVar(&out, "out", "", "also write the comparison as a page, to this `FILE`")
	command.Flags().BoolVar(&export, "export", false, "print the ranking as the export command prints a table")
	return a.withJSON(command)
}

func (a *app) modelsCommand() *cobra.Command {
	var variant string
	var source bool
	command := &cobra.Command{
		Use: "models [MODEL]", Short: "List the models, or one model's parameters, conditions and outcomes",
		Args: takes(0, 1), ValidArgsFunction: offering(models.Names),
		Example: "  rtfit models\n  rtfit models integrators --variant symmetric\n  rtfit models diffusion " +
			"--source > mine.model",
		RunE: func(_ *cobra.Command, args []string) error {
			if source {
				return printSource(args, variant)
			}
			names := args
			if len(args) == 0 {
				names = models.Names()
			}
			var described []report.Model
			for _, name := range names {
				model, err := models.Find(name, variant)
				if err != nil {
					return fault.Input(err)
				}
				described = append(described, report.Describe(model))
			}
			if len(args) == 1 {
				return show(a, described[0], func() { described[0].Page().Print(os.Stdout) })
			}
			return show(a, described, func() { report.ModelTable(described).Print(os.Stdout) })
		},
	}
	command.Flags().BoolVar(&source, "source", false, "print the model as a model file, to edit")
	command.Flags().StringVar(&variant, "variant", "", "show the defaults of this variant")
	return a.withJSON(command)
}

func printSource(names []string, variant string) error {
	if len(names) == 0 {
		return fault.Inputf("--source needs a model, as in: rtfit models diffusion --source")
	}
	model, err := models.Find(names[0], variant)
	if err != nil {
		return fault.Input(err)
	}
	source, err := model.Equations()
	if err != nil {
		return fault.Input(err)
	}
	_, err = os.Stdout.WriteString(source)
	return err
}

func (a *app) benchCommand() *cobra.Command {
	var each time.Duration
	command := &cobra.Command{
		Use: "bench", Short: "Measure how fast one core of this machine simulates, on each kernel", Args: takes(0, 0),
		Example: "  rtfit bench --time 2s",
		RunE: func(*cobra.Command, []string) error {
			rates, err := bench.Run(each)
			if err != nil {
				return err
			}
			return show(a, rates, func() {
				table := report.Table{Header: []string{"model", "kernel", "trials/s a core", "ratio", "ns a step"}}
				for _, r := range rates {
					table.Add(
						r.Model, r.Kernel, report.Count(r.Trials), fmt.Sprintf("%.1fx", r.Ratio),
						report.Number(cmp.Or(r.StepNanoseconds, math.NaN())),
					)
				}
				table.Print(os.Stdout)
			})
		},
	}
	command.Flags().DurationVar(&each, "time", 500*time.Millisecond, "how long to measure each row")
	return a.withJSON(command)
}
