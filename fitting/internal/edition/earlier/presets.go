// Package earlier has the methods and tuned numbers that stored runs of earlier editions resume with. None of
// them may change by a bit.
package earlier

import (
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
)

// Stages returns the search that "auto" stands for.
func Stages(c edition.Choices, size surface.Size, o settings.Objective) []settings.Stage {
	budget := sizingOf(c, size, o.Kind == settings.Likelihood)
	if c.Preset == edition.LeastSquaresPreset || size.Trial.NoiseFree {
		return leastSquaresStages(budget)
	}
	// With over two parameters for each statistic, as Eq. 12 has, a loss has far-apart minima of nearly equal depth.
	hasFewStatistics := o.Kind == settings.Moments && size.Free > 2*len(o.Statistics)
	return scoringStages(budget, hasFewStatistics)
}

// leastSquaresStages screen cheaply, and then race ever fewer starts at ever more trials. The sizes are the
// least at which the study in docs/calibration.md found the minimum.
func leastSquaresStages(budget sizing) []settings.Stage {
	free := budget.Free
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

// scoringStages find the valley in the same way, and then settle in it by scoring.
func scoringStages(budget sizing, hasFewStatistics bool) []settings.Stage {
	free := budget.Free
	settle := settings.Stage{
		Method: settings.Scoring, Starts: 1, Trials: budget.Round(), MaxIterations: budget.Rounds(),
	}
	if hasFewStatistics && budget.Smooth && !budget.IsHeavy() {
		// Such minima can be told apart only by the full race, which ends on far more trials than were observed.
		// Its last stage need only pick the deeper one, since scoring finishes the descent.
		const runOffShare, runOffIterations = 2, 4
		stages := leastSquaresStages(budget)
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
	if budget.lattices { // a coarse stage has at most so many bins of a continuous condition
		cells = min(cells, usualCells)
	}
	few = max(leastACell, few/min(cells, 2*usualCells))
	more = max(2*leastACell, more/min(cells, 2*usualCells))
	coarse := budget.lattices
	return []settings.Stage{
		{Method: settings.Halton, Points: pointsEach * free, Trials: few, Coarse: coarse},
		{Method: settings.LeastSquares, Starts: starts, Trials: few, MaxIterations: 10, Coarse: coarse},
		{Method: settings.LeastSquares, Starts: finalists, Trials: more, MaxIterations: 10, Coarse: coarse},
		settle,
	}
}
