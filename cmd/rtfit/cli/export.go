package cli

import (
	"cmp"
	"encoding/json"
	"maps"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/tables"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

func (a *app) exportCommand() *cobra.Command {
	return &cobra.Command{
		Use: "export DIR [TABLE...]", Short: "Print a run's tables as JSON, exactly, for other programs",
		Long: "Print the named tables of a finished run, or all of them: parameters, fits, warnings, cells, " +
			"covariances, group, contrasts, slopes, correlations, draws, group_draws, " +
			"observed, likelihood, carried and simulated.\n" +
			"A table that the run lacks is left out. " +
			"Given an Arrow file that rtfit wrote, it prints the table trials.",
		Args: takes(1, 20), Example: "  rtfit export runs/monkey-j parameters fits",
		RunE: func(_ *cobra.Command, args []string) error {
			found, err := tablesAt(args[0], args[1:])
			if err != nil {
				return fault.Input(err)
			}
			return printTables(found)
		},
	}
}

func tablesAt(path string, names []string) (map[string]*datasets.Table, error) {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		trials, err := runfolder.ReadArrow(path)
		return map[string]*datasets.Table{"trials": trials}, err
	}
	run, result, err := runfolder.OpenFinished(path)
	if err != nil {
		return nil, err
	}
	isInArrow := func(name string) bool {
		return slices.Contains([]string{"draws", "group_draws", "simulated", "likelihood", "carried"}, name)
	}
	if len(names) == 0 || slices.ContainsFunc(names, isInArrow) {
		if err := run.ReadTables(result); err != nil {
			return nil, err
		}
	}
	group := cmp.Or(result.Group, &fitting.GroupFit{})
	all := map[string]*datasets.Table{
		"parameters":   tables.Parameters(result.Fits),
		"fits":         tables.Fits(result.Fits),
		"warnings":     tables.Warnings(result.Data.Warnings, &result.Result),
		"cells":        tables.Cells(result.Fits),
		"covariances":  tables.Covariances(result.Fits),
		"group":        tables.Group(group),
		"contrasts":    tables.Contrasts(group),
		"slopes":       tables.Slopes(group),
		"correlations": tables.Correlations(group),
		"group_draws":  result.GroupDraws,
		"draws":        result.Draws,
		"likelihood":   result.LogP,
		"carried":      result.Carried,
		"observed":     run.Observed,
		"simulated":    result.Simulated,
	}
	for _, name := range names {
		if _, known := all[name]; !known {
			return nil, suggest.Unknown("table", name, slices.Sorted(maps.Keys(all)))
		}
	}
	maps.DeleteFunc(all, func(name string, table *datasets.Table) bool {
		isOfGroup := name == "group" || name == "contrasts"
		return table == nil || isOfGroup && result.Group == nil || len(names) > 0 && !slices.Contains(names, name)
	})
	for _, table := range all {
		table.Selection = run.Observed.Selection // for the order of levels
	}
	return all, nil
}

func printTables(all map[string]*datasets.Table) (err error) {
	encoded := map[string]json.RawMessage{}
	for name, table := range all {
		if encoded[name], err = table.TypedJSON(); err != nil {
			return err
		}
	}
	return json.NewEncoder(os.Stdout).Encode(encoded)
}
