package fitting

import (
	"context"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
)

// A Workload is what a fit would simulate. Searches stop when they converge, so allow a factor of two.
type Workload struct {
	Subjects int
	Trials   float64 // for all subjects
	// The rest is of the first subject that can be fitted.
	Cells       int
	Free        []string
	Stages      []Stage
	Choices     Choices
	StageTrials []float64 // for each stage, and last for the checks and intervals

	first *subject
}

// Choices are what the defaults settled on. The edition alone is enough to make them again.
type Choices struct {
	Edition   int       `json:"edition"`
	Objective Objective `json:"objective"` // with its bins and weights
	Seeding   string    `json:"seeding"`
	Intervals string    `json:"intervals"`
	// Cells and Stages are those of the first subject that can be fitted.
	Cells  int     `json:"cells"`
	Stages []Stage `json:"stages"`
}

func (one *subject) choices() Choices {
	s := one.settings
	seeding := "each subject has its own noise, which its levels share"
	if s.choices().SharedNoise {
		seeding = "subjects share their noise, and each cell has its own"
	}
	return Choices{s.Edition, s.Objective, seeding, s.Intervals.Method, len(one.surface.Data.Cells), one.stages}
}

// Forecast makes every check that [Fit] would, or [Recover] if study is not nil, and estimates the
// work. It simulates nothing.
func Forecast(data *datasets.Table, s Settings, study *Study) (*Workload, error) {
	subjects, err := prepare(data, s)
	if err != nil {
		return nil, err
	}
	first := firstFittable(subjects)
	w := &Workload{
		Subjects:    len(subjects),
		Cells:       len(first.surface.Data.Cells),
		Free:        first.surface.Space.Names(),
		Stages:      first.stages,
		StageTrials: first.forecast(),
		Choices:     first.choices(),
		first:       first,
	}
	if study != nil {
		subjects, err = study.subjectsLike(first)
	}
	w.Trials = newTracker(subjects, nil).total
	return w, err
}

// Rate times a few evaluations like those of the search, and returns the trials a second.
func (w *Workload) Rate(ctx context.Context, threads int) (float64, error) {
	const probes = 8
	loss := w.first.on(&surface.Simulator{Context: ctx, Evaluator: inprocess.New(max(1, threads))})
	points := search.Halton(probes, len(w.Free), loss.Seed)
	for _, at := range points {
		for i, u := range at {
			at[i] = 0.25 + float64(u/2) // the middle half, where a search spends its time
		}
	}
	begun := time.Now()
	_, err := loss.ResidualsAt(points, glance(loss))
	return float64(loss.Simulator.Trials.Load()) / time.Since(begun).Seconds(), err
}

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

// forecast estimates the trials of each stage, and last of what follows the search.
func (one *subject) forecast() (trials []float64) {
	if one.skipped != nil {
		return nil
	}
	loss := one.surface
	perEvaluation := func(asked int) float64 { return float64(len(loss.Data.Cells) * loss.TrialsIn(0, asked)) }
	isScored := false
	for _, stage := range one.stages {
		evaluation := perEvaluation(stage.Trials)
		if stage.Coarse {
			evaluation = float64(len(one.sketch.surface.Data.Cells) * stage.Trials)
		}
		trials = append(trials, float64(one.evaluationsIn(stage)*evaluation))
		isScored = stage.Method == Scoring
	}
	free, budget := len(loss.Space.Dimensions), loss.Budget
	times := func(n, asked int) float64 { return float64(float64(n) * perEvaluation(asked)) }
	after := times(surface.CheckParts, budget.Check())
	if !isScored {
		after += times(3*free+2, budget.Sensitivity())
	}
	switch one.settings.Intervals.Method {
	case Bootstrap:
		after += times(one.settings.Intervals.Resamples*refitIterations*(free+2), budget.Refit())
	case Posterior:
		const times = 3
		after += float64(times * (floats.Sum(trials) + after))
	case Profile:
		after += times(free*refitsPerProfile*leastSquaresIterations, budget.Final)
	}
	return append(trials, after)
}

func (one *subject) evaluationsIn(stage Stage) float64 {
	free := len(one.surface.Space.Dimensions)
	iterations := float64(stage.Starts * stage.MaxIterations)
	switch stage.Method {
	case Grid:
		grid, _ := gridOf(stage, one.surface.Space)
		return float64(grid.Size())
	case Halton:
		return float64(stage.Points + 1)
	case NelderMead:
		return evaluationsPerSimplexStep * iterations
	case Scoring:
		chords := float64(2*free*one.surface.Budget.Chord(stage.Trials)) / float64(stage.Trials)
		return min(iterations, float64(stage.Starts*scoringRounds)) * (1 + chords)
	case CMAES:
		return generationsUsed * iterations * float64(search.Population(free))
	}
	jacobian := float64(free)
	if one.surface.Budget.SavesOnJacobian(stage.Trials) {
		jacobian = float64(jacobian * cheapJacobianShare)
	} else if !one.surface.Budget.Smooth {
		jacobian = float64(jacobian * countsJacobianShare)
	}
	return min(iterations, float64(stage.Starts*leastSquaresIterations)) * (jacobian + 2)
}
