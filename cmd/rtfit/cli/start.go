package cli

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/scaffold"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/models"
)

// modelFlags choose the model by which a data file is read.
type modelFlags struct{ model, variant string }

func (f *modelFlags) addTo(command *cobra.Command) {
	command.Flags().StringVar(
		&f.model, "model", "", "read the data for this model (default: the one that knows most of its columns)",
	)
	command.Flags().StringVar(&f.variant, "variant", "", "and for this variant")
	_ = command.RegisterFlagCompletionFunc("model", offering(models.Names))
}

func (a *app) initCommand() *cobra.Command {
	var example, data string
	var chosen modelFlags
	command := &cobra.Command{
		Use: "init DIR", Short: "Write a fit file for your data, or copy out an example", Args: takes(1, 1),
		Example: "  rtfit init --data trials.csv my-fit\n  rtfit init --example monkey-j demo",
		RunE: func(_ *cobra.Command, args []string) error {
			path := filepath.Join(args[0], runfolder.FitFile)
			if data == "" {
				if chosen != (modelFlags{}) {
					return fault.Inputf("--model and --variant go with --data; add it, or use --example")
				}
				if err := scaffold.WriteExample(cmp.Or(example, "monkey-j"), args[0]); err != nil {
					return fault.Input(err)
				}
			} else if isReady, err := initFor(data, chosen, args[0]); !isReady {
				return fault.Input(err)
			}
			fmt.Printf("Wrote %s. Look it over, and then run: rtfit fit %s\n", path, path)
			return nil
		},
	}
	command.Flags().StringVar(
		&example, "example", "", "one of: "+strings.Join(scaffold.Examples(), ", ")+" (default: monkey-j)",
	)
	command.Flags().StringVar(&data, "data", "", "your `FILE` of trials, or a glob")
	chosen.addTo(command)
	command.MarkFlagsMutuallyExclusive("example", "data")
	_ = command.RegisterFlagCompletionFunc("example", offering(scaffold.Examples))
	return command
}

func initFor(data string, chosen modelFlags, dir string) (isReady bool, err error) {
	seen, err := scaffold.WriteFitFile(data, chosen.model, chosen.variant, dir)
	if err != nil {
		return false, err
	}
	fmt.Printf("The model is %s (%s).", seen.Model, seen.Variant)
	if seen.Others != nil {
		fmt.Printf(" These suit the columns too, and --model chooses one: %s.", suggest.List(seen.Others))
	}
	fmt.Println()
	for _, guess := range seen.Guessed {
		fmt.Println("Guessed:", report.Printable(guess))
	}
	for _, warning := range seen.Warnings {
		fmt.Println("Warning:", report.Printable(warning))
	}
	if len(seen.Unused) > 0 {
		fmt.Printf("These columns are not used: %s.\n", report.Printable(suggest.List(seen.Unused)))
	}
	if seen.Problem != "" {
		fmt.Printf(
			"Wrote %s for the model %s. Settle this in it first:\n",
			filepath.Join(dir, runfolder.FitFile),
			seen.Model,
		)
		for problem := range strings.SplitSeq(seen.Problem, "\n") {
			fmt.Println(report.Printable(problem))
		}
	}
	return seen.Problem == "", nil
}

func (a *app) inspectCommand() *cobra.Command {
	var chosen modelFlags
	var data []string
	command := &cobra.Command{
		Use: "inspect FILE...", Short: "Show how a data file, or the data of a fit file, is understood",
		Args:    takes(1, math.MaxInt),
		Example: "  rtfit inspect trials.mat\n  rtfit inspect my-fit/fit.toml",
		RunE: func(_ *cobra.Command, args []string) error {
			seen, err := inspect(args, chosen, data)
			if err != nil {
				return fault.Input(err)
			}
			return show(a, seen, func() { seen.Page().Print(os.Stdout) })
		},
	}
	chosen.addTo(command)
	command.Flags().StringArrayVar(
		&data, "data", nil, "with a fit file: read this `FILE` in place of its own; may be repeated",
	)
	return a.withJSON(command)
}

func inspect(paths []string, chosen modelFlags, data []string) (*scaffold.Inspection, error) {
	isFit := strings.EqualFold(filepath.Ext(paths[0]), ".toml") && len(paths) == 1
	switch {
	case isFit && chosen != (modelFlags{}) || !isFit && data != nil:
		return nil, fmt.Errorf("--model and --variant go with a data file, and --data with a fit file")
	case !isFit:
		return scaffold.InspectData(paths, chosen.model, chosen.variant)
	}
	file, err := fitfile.Read(paths[0])
	if err != nil {
		return nil, err
	}
	return scaffold.InspectFit(file, data)
}
