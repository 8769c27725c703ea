package fitting

import (
	"context"
	"math"
	"time"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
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
	// Schedules are those of all subjects.
	Schedules *Schedules

	first *plan.Subject
	shape design.Shape
}

// Choices are what the defaults settled on. They are for people; a resume goes by the edition and [Schedules].
type Choices struct {
	Edition   int       `json:"edition"`
	Objective Objective `json:"objective"` // with its bins and weights
	Seeding   string    `json:"seeding"`
	Intervals string    `json:"intervals"`
	// Cells and Stages are those of the first subject that can be fitted.
	Cells  int     `json:"cells"`
	Stages []Stage `json:"stages"`
}

func choicesOf(one *plan.Subject) Choices {
	s := one.Settings
	seeding := "each subject has its own noise, which its levels share"
	if s.Choices().SharedNoise {
		seeding = "subjects share their noise, and each cell has its own"
	}
	return Choices{s.Edition, s.Objective, seeding, s.Intervals.Method, len(one.Surface.Data.Cells), one.Stages}
}

// Forecast makes every check that [Fit] would, or [Recover] if study is not nil, and estimates the
// work. It simulates nothing.
func Forecast(data *datasets.Table, s Settings, study *Study) (*Workload, error) {
	subjects, _, err := prepare(data, s)
	if err != nil {
		return nil, err
	}
	first := plan.FirstFittable(subjects)
	w := &Workload{
		Subjects:    len(subjects),
		Cells:       len(first.Surface.Data.Cells),
		Free:        first.Surface.Space.Names(),
		Stages:      first.Stages,
		StageTrials: first.Forecast(),
		Choices:     choicesOf(first),
		Schedules:   schedulesOf(subjects),
		first:       first,
	}
	if study != nil {
		subjects, err = study.subjectsLike(first)
	}
	if err == nil {
		w.shape = plan.ShapeOf(subjects)
	}
	w.Trials = progress.NewTracker(subjects, nil).Total
	return w, err
}

// Rate times a few evaluations like those of the search, and returns the trials a second.
func (w *Workload) Rate(ctx context.Context, threads int) (float64, error) {
	const probes = 8
	loss := w.first.On(&surface.Simulator{Context: ctx, Evaluator: inprocess.New(max(1, threads))})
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

// UsefulThreads estimates how many threads of a pool the fit can keep busy, if one simulates so many trials a
// second: when workers see only conditions, and when they may see the observed trials.
func (w *Workload) UsefulThreads(rate float64) (plain, shared int) {
	const microsecond = 1e-6
	asBatches, withJobs := w.first.UsefulThreads(w.shape, 1/(rate*microsecond*w.first.Surface.Budget.Trial.Cost))
	return roughly(asBatches), roughly(withJobs)
}

// roughly keeps two digits of a number of threads.
func roughly(threads float64) int {
	if !(threads > 1) {
		return 1
	}
	return int(math.Round(exactmath.Rounded(threads, 2)))
}
