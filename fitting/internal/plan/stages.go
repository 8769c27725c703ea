package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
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
		stages = autoStages(free, one.Surface.Budget)
		if one.Settings.Choices().Preset == edition.ScoringPreset && !one.Surface.Budget.Trial.NoiseFree {
			stages = scoringStages(free, one.Surface.Budget, one.hasFewStatistics())
		}
		if given.Noise == settings.FreshNoise {
			withoutDifferences(stages, free)
		}
	}
	for i := range stages {
		err := checkStage(&stages[i], given.Noise)
		if err == nil && stages[i].Method == settings.Grid {
			_, err = GridOf(stages[i], one.Surface.Space)
		}
		if err != nil {
			return nil, fmt.Errorf("search.stage %d: %w", i+1, err)
		}
	}
	return stages, nil
}

// paperStages are the search of Dean et al. (2011).
func paperStages(noise string) []settings.Stage {
	return []settings.Stage{
		{Method: settings.NelderMead, Starts: 100, Trials: 10_000, MaxIterations: 150, Noise: cmp.Or(noise, settings.NoisePerStart)},
		{Method: settings.NelderMead, Simplex: true, Trials: 100_000, MaxIterations: 150},
	}
}

// autoStages screen cheaply, and then race ever fewer starts at ever more trials. The sizes are the
// least at which the study in docs/calibration.md found the minimum.
func autoStages(free int, budget surface.Budget) []settings.Stage {
	ample := budget.Ample()
	switch {
	case budget.Trial.NoiseFree:
		return []settings.Stage{
			{Method: settings.Halton, Points: 48 * free, Trials: 256},
			{Method: settings.LeastSquares, Starts: 6, Trials: 256, MaxIterations: 15},
			{Method: settings.LeastSquares, Starts: 2, Trials: 256, MaxIterations: 100},
		}
	case budget.IsHeavy():
		return []settings.Stage{
			{Method: settings.Halton, Points: 16 * free, Trials: 32},
			{Method: settings.LeastSquares, Starts: 4, Trials: 64, MaxIterations: 8},
			{Method: settings.LeastSquares, Starts: 2, Trials: max(128, ample/8), MaxIterations: 6},
			{Method: settings.LeastSquares, Starts: 1, Trials: ample, MaxIterations: 8},
		}
	case budget.Smooth:
		few := min(256, ample/16)
		return []settings.Stage{
			{Method: settings.Halton, Points: 52 * free, Trials: few},
			{Method: settings.LeastSquares, Starts: min(32, 6*free), Trials: few, MaxIterations: 12},
			{Method: settings.LeastSquares, Starts: 6, Trials: min(2000, ample/4), MaxIterations: 12},
			{Method: settings.LeastSquares, Starts: 2, Trials: ample, MaxIterations: 20},
		}
	}
	// Counts change in steps, so their derivatives need more trials.
	few := min(512, ample/8)
	return []settings.Stage{
		{Method: settings.Halton, Points: 52 * free, Trials: few},
		{Method: settings.LeastSquares, Starts: min(16, 4*free), Trials: few, MaxIterations: 12},
		{Method: settings.LeastSquares, Starts: 4, Trials: min(4000, ample/2), MaxIterations: 12},
		{Method: settings.LeastSquares, Starts: 1, Trials: ample, MaxIterations: 20},
	}
}

// hasFewStatistics reports whether a fit of moments has over two parameters for each statistic, as Eq. 12
// has for the integrators. Its loss then has far-apart minima of nearly equal depth.
func (one *Subject) hasFewStatistics() bool {
	o := one.Settings.Objective
	return o.Kind == settings.Moments && len(one.Surface.Space.Dimensions) > 2*len(o.Statistics)
}

// scoringStages find the valley in the same way, and then settle in it by scoring.
func scoringStages(free int, budget surface.Budget, hasFewStatistics bool) []settings.Stage {
	settle := settings.Stage{Method: settings.Scoring, Starts: 1, Trials: budget.Round(), MaxIterations: budget.Rounds(free)}
	if hasFewStatistics && budget.Smooth && !budget.IsHeavy() {
		// Such minima can be told apart only by the full race, which ends on far more trials than were observed.
		// Its last stage need only pick the deeper one, since scoring finishes the descent.
		const runOffShare, runOffIterations = 2, 4
		stages := autoStages(free, budget)
		runOff := &stages[len(stages)-1]
		runOff.Trials /= runOffShare
		runOff.MaxIterations = runOffIterations
		return append(stages, settle)
	}
	// The trials of an evaluation, which many cells share out among them.
	few, more := 800, 5000
	starts, finalists, pointsEach := min(24, 3*free), 3, 40
	switch {
	case budget.IsHeavy():
		few, more = 200, 600
		starts, finalists, pointsEach = 4, 2, 16
	case !budget.Smooth:
		few, more = 1200, 6000
		starts, finalists = min(10, 3*free), 3
	}
	const leastACell, usualCells = 64, 6
	cells := budget.Cells
	if budget.Lattices { // a coarse stage has at most so many bins of a continuous condition
		cells = min(cells, usualCells)
	}
	few = max(leastACell, few/min(cells, 2*usualCells))
	more = max(2*leastACell, more/min(cells, 2*usualCells))
	coarse := budget.Lattices
	return []settings.Stage{
		{Method: settings.Halton, Points: pointsEach * free, Trials: few, Coarse: coarse},
		{Method: settings.LeastSquares, Starts: starts, Trials: few, MaxIterations: 10, Coarse: coarse},
		{Method: settings.LeastSquares, Starts: finalists, Trials: more, MaxIterations: 10, Coarse: coarse},
		settle,
	}
}

// withoutDifferences puts Nelder-Mead in place of least squares, with as many evaluations.
func withoutDifferences(stages []settings.Stage, free int) {
	for i, stage := range stages {
		if stage.Method == settings.LeastSquares {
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
