package cli

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/tables"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
)

func (a *app) predictCommand() *cobra.Command {
	var trials int
	var export bool
	command := &cobra.Command{
		Use: "predict DIR FILE", Short: "Print a fitted model's means, SDs and shares at new conditions, as CSV",
		Long: "FILE has a row for each prediction, in the columns and units of the data that were fitted.\n" +
			"A row is for the subject that it names, or else for each.",
		Args: takes(2, 2), Example: "  rtfit predict runs/monkey-j new-soas.csv",
		RunE: func(command *cobra.Command, args []string) error {
			table, err := predict(command.Context(), args[0], args[1], trials)
			if err != nil {
				return fault.Input(err)
			}
			if export {
				return printTables(map[string]*datasets.Table{"predictions": table})
			}
			writer := datasets.NewCSVWriter(os.Stdout)
			return cmp.Or(writer.Write(table), writer.Close())
		},
	}
	command.Flags().IntVar(&trials, "trials", 20_000, "trials to simulate for each row and subject")
	command.Flags().BoolVar(&export, "export", false, "print the table as the export command does")
	return command
}

func predict(ctx context.Context, dir, path string, trials int) (*datasets.Table, error) {
	run, result, err := runfolder.OpenFinished(dir)
	if err != nil {
		return nil, err
	}
	if run.Study != nil {
		return nil, fault.Inputf("%s is a study of recovery; give a run that rtfit fit made", dir)
	}
	if err := run.File.Settings.CheckPredicts(); err != nil {
		return nil, err
	}
	rows, err := run.File.LoadNewRows(path, run.Data.Files[0])
	if err != nil {
		return nil, err
	}
	fitted := fitting.Rival{Data: run.Observed, Settings: run.File.Settings, Result: &result.Result}
	predictions, err := fitting.Predict(ctx, fitted, rows, trials)
	return tables.Predictions(predictions), err
}
