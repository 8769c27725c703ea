package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/timeline"
	"github.com/rtfit/rtfit/internal/base/tomltext"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/models"
)

// `rtfit simulate` with data goes through their rows in order, and not through combinations of conditions.

func isFitFile(name string) bool { return strings.EqualFold(filepath.Ext(name), ".toml") }

// checkMode refuses the flags of the other way to simulate.
func (f simulateFlags) checkMode(command *cobra.Command, name string) error {
	others, cure := []string{"restart", "repeats"}, "goes with --data or a fit file; add that, or remove it"
	if f.data != nil || isFitFile(name) {
		others = []string{"condition", "series", "trials", "trace"}
		cure = "does not go with data, whose rows are the trials"
	}
	if isFitFile(name) {
		others = append(others, "variant", "restart")
		cure = "does not go with a fit file, which says what is simulated"
	}
	if i := slices.IndexFunc(others, command.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s %s", others[i], cure)
	}
	return nil
}

func parseTimelines(texts []string) (map[string]models.Timeline, error) {
	all := map[string]models.Timeline{}
	for _, text := range texts {
		name, list, _ := strings.Cut(text, "=")
		line, err := timeline.Parse(list)
		if _, twice := all[name]; twice || list == "" {
			err = errors.New("give each once")
		}
		if err != nil {
			return nil, fmt.Errorf(
				"--series %.60q: %w; write a series as gaze=[[0,1],[300,2]], and events as right=[0.1,0.25]", text, err,
			)
		}
		all[name] = line
	}
	return all, nil
}

// fitFile returns the one that is named, or else one that says what the flags do.
func (f simulateFlags) fitFile(name string) (*fitfile.File, error) {
	if isFitFile(name) {
		return fitfile.Read(name)
	}
	text := fmt.Sprintf("model = %s\nvariant = %s\n", tomltext.String(name), tomltext.String(f.variant))
	if f.restart != "" {
		text += "data.restart = " + tomltext.String(f.restart)
	}
	return fitfile.Parse("the simulation", []byte(text))
}

func (a *app) replay(ctx context.Context, f simulateFlags, name string, hasSeed bool) error {
	params, err := parseParams(f.params)
	if err = cmp.Or(err, f.checkOutputs()); err != nil {
		return fault.Input(err)
	}
	file, err := f.fitFile(name)
	if err != nil {
		return err
	}
	if hasSeed {
		file.Settings.Seed = f.seed
	}
	design, loaded, err := file.LoadDesign(f.data)
	if err != nil {
		return err
	}
	for _, remark := range slices.Concat(loaded.Warnings, loaded.Notes, file.Settings.Model.Remarks()) {
		a.Log.Warn().Msg(remark)
	}
	asked := fitting.Replay{Params: params, Repeats: f.repeats}
	trials, invalid, err := fitting.Simulate(ctx, design, file.Settings, asked)
	if err != nil {
		return cmp.Or(context.Cause(ctx), fault.Input(err))
	}
	given, _ := json.Marshal(params)
	trials.Meta = syntheticMeta(file.Settings.Model, given, file.Settings.Seed)
	a.warnOfInvalid(invalid, trials.Rows())
	err = saveTables(f.out, "out", func(write func(*datasets.Table) error) error { return write(trials) })
	if err != nil {
		return err
	}
	a.Log.Info().Msgf(
		"wrote %d synthetic trials of %s (%s) to %s; %s", trials.Rows(), file.Settings.Model.Name,
		file.Settings.Model.Variant.Name, f.out, loaded,
	)
	return nil
}
