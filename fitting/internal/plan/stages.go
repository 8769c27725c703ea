package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/edition/earlier"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// chooseStages returns the search: the settings' own stages, or a preset's.
func (one *Subject) chooseStages() ([]settings.Stage, error) {
	given := one.Settings.Search
	free := len(one.Surface.Space.Dimensions)
	stages := slices.Clone(given.Stages)
	switch {
	case free == 0:
		return nil, nil
	case given.Preset == "paper":
		stages = paperStages(given.Noise)
	case given.Preset == "auto":
		stages = one.economy().stages()
		if one.Settings.usesEarlierSearch() {
			stages = earlier.Stages(one.Settings.Choices(), one.Surface.Budget.Size, one.Settings.Objective)
		}
		if given.Noise == settings.FreshNoise {
			withoutDifferences(stages, free)
		}
	}
	return one.checkStages(stages)
}

// checkStages fills in the stages' defaults.
func (one *Subject) checkStages(stages []settings.Stage) ([]settings.Stage, error) {
	for i := range stages {
		err := checkStage(&stages[i], one.Settings.Search.Noise)
		if err == nil && stages[i].Method == settings.Grid {
			_, err = GridOf(stages[i], one.Surface.Space)
		}
		if err != nil {
			return nil, fmt.Errorf("search.stage %d: %w", i+1, err)
		}
	}
	return stages, nil
}

func (s *Settings) usesEarlierSearch() bool {
	return s.Choices().Preset != edition.RacePreset
}

// paperStages are the search of Dean et al. (2011).
func paperStages(noise string) []settings.Stage {
	return []settings.Stage{
		{
			Method: settings.NelderMead, Starts: 100, Trials: 10_000, MaxIterations: 150,
			Noise: cmp.Or(noise, settings.NoisePerStart),
		},
		{Method: settings.NelderMead, Simplex: true, Trials: 100_000, MaxIterations: 150},
	}
}

// withoutDifferences puts Nelder-Mead in place of least squares, with as many evaluations.
func withoutDifferences(stages []settings.Stage, free int) {
	for i, stage := range stages {
		if stage.Method == settings.LeastSquares || stage.Method == settings.Race {
			stages[i].Method = settings.NelderMead
			stages[i].MaxIterations *= free + 1
		}
	}
}

// GridOf returns the values that a grid stage gives each free parameter.
func GridOf(stage settings.Stage, space *parameters.Space) (grid search.Grid, err error) {
	for _, name := range slices.Sorted(maps.Keys(stage.Values)) {
		if space.Index(name) < 0 {
			return nil, fmt.Errorf("values: %w", suggest.Unknown("free parameter", name, space.Names()))
		}
	}
	for _, d := range space.Dimensions {
		line, listed := stage.Values[d.Name]
		count := stage.Points
		if listed {
			count = len(line)
		}
		switch {
		case count == 0 || count > maxGridPoints/grid.Size():
			return nil, fmt.Errorf(
				"the grid must have from 1 to %d points; change points or values, or use a halton stage",
				maxGridPoints,
			)
		case slices.ContainsFunc(line, func(x float64) bool { return !(x >= d.Min && x <= d.Max) }):
			return nil, fmt.Errorf(
				"values.%s must lie from %g to %g; change them, or the parameter's bounds", d.Name, d.Min, d.Max,
			)
		case !listed && count == 1:
			line = []float64{d.Start}
		case !listed:
			for i := range count {
				line = append(line, d.Value(float64(i)/float64(count-1)))
			}
		}
		grid = append(grid, line)
	}
	return grid, nil
}
