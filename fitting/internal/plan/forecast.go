package plan

import (
	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
)

// What searches are seen to take. These only steer the progress bar.
const (
	evaluationsPerSimplexStep = 1.6
	generationsUsed           = 0.8 // share of CMA-ES's allowance
	leastSquaresIterations    = 8
	scoringRounds             = 7
	refitIterations           = 4
	refitsPerProfile          = 6
	cheapJacobianShare        = 1.0 / 8 // when it takes fewer trials
	countsJacobianShare       = 1.5     // central differences, less those cut short by bounds
)

// Forecast estimates the trials of each stage, and last of what follows the search.
func (one *Subject) Forecast() (trials []float64) {
	if one.Skipped != nil {
		return nil
	}
	loss := one.Surface
	perEvaluation := func(asked int) float64 { return float64(len(loss.Data.Cells) * loss.TrialsIn(0, asked)) }
	isScored := false
	for _, stage := range one.Stages {
		evaluation := perEvaluation(stage.Trials)
		if stage.Coarse && one.Coarse != nil {
			evaluation = float64(len(one.Coarse.Surface.Data.Cells) * stage.Trials)
		}
		trials = append(trials, float64(one.evaluationsIn(stage)*evaluation))
		isScored = stage.Method == settings.Scoring
	}
	free, budget := len(loss.Space.Dimensions), loss.Budget
	times := func(n, asked int) float64 { return float64(float64(n) * perEvaluation(asked)) }
	after := times(surface.CheckParts, budget.Check)
	if !isScored {
		after += times(3*free+2, budget.Sensitivity)
	}
	switch one.Settings.Intervals.Method {
	case settings.Bootstrap:
		after += times(one.Settings.Intervals.Resamples*refitIterations*(free+2), budget.Refit)
	case settings.Posterior:
		const times = 3
		after += float64(times * (floats.Sum(trials) + after))
	case settings.Profile:
		after += times(free*refitsPerProfile*leastSquaresIterations, budget.Final)
	}
	return append(trials, after)
}

func (one *Subject) evaluationsIn(stage settings.Stage) float64 {
	free := len(one.Surface.Space.Dimensions)
	iterations := float64(stage.Starts * stage.MaxIterations)
	switch stage.Method {
	case settings.Grid:
		grid, _ := GridOf(stage, one.Surface.Space)
		return float64(grid.Size())
	case settings.Halton:
		return float64(stage.Points + 1)
	case settings.Race: // whose later heats take about as much again as its first, and a lone start's last
		differences := float64(free + 2)
		if !one.Surface.Budget.Smooth {
			differences += float64(free)
		}
		last := float64(min(one.Surface.Budget.Race, 2*one.Surface.Budget.MeanCell)) / float64(stage.Trials)
		return (iterations + float64(refitIterations*last)) * differences
	case settings.NelderMead:
		return evaluationsPerSimplexStep * iterations
	case settings.Scoring:
		chords := float64(2*free*one.Surface.Budget.Chords.Trials(stage.Trials)) / float64(stage.Trials)
		return min(iterations, float64(stage.Starts*scoringRounds)) * (1 + chords)
	case settings.CMAES:
		return generationsUsed * iterations * float64(search.Population(free))
	}
	jacobian := float64(free)
	if one.Surface.Budget.SavesOnJacobian(stage.Trials) {
		jacobian = float64(jacobian * cheapJacobianShare)
	} else if !one.Surface.Budget.Smooth {
		jacobian = float64(jacobian * countsJacobianShare)
	}
	return min(iterations, float64(stage.Starts*leastSquaresIterations)) * (jacobian + 2)
}
