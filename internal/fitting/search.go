package fitting

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rtfit/rtfit/internal/vector"
)

// A descent is where one start ended, and how it got there.
type descent struct {
	candidate
	history   []float64 // the best loss before the first iteration and after each
	converged bool
}

// A start is one run of a local method.
type start struct {
	*fitter
	stage   Stage
	how     sampling
	reach   float64 // how far from its point the method first looks
	history []float64
	steps   []float64 // of the differences along each axis, where those adapt
	// report, if not nil, hears of each iteration's best point.
	report func(candidate)
}

// try evaluates a point under the stage's kind of noise.
func (s *start) try(at point) (candidate, error) {
	return s.evaluate(at, s.stage.sampling(s.how, at))
}

func (stage Stage) sampling(how sampling, at point) sampling {
	if stage.Noise == freshNoise {
		for _, u := range at {
			how.seed = vector.Derive(how.seed, math.Float64bits(u))
		}
	}
	return how
}

func (s *start) note(best candidate) {
	s.history = append(s.history, best.loss)
	if s.report != nil {
		s.report(best)
	}
}

// tolerance is a change in loss too small to matter: a fiftieth of a unit of chi-square, or a
// thousandth of the misfit.
func (f *fitter) tolerance(loss float64) float64 {
	if f.plan.NoiseFree {
		return 1e-6 * (loss + 1e-9)
	}
	return max(0.02/f.objective.chiSquarePerLoss(), 1e-3*(loss-f.objective.offset()))
}

func ranked[T interface{ ranking() float64 }](items []T) []T {
	return slices.SortedStableFunc(slices.Values(items), func(a, b T) int { return cmp.Compare(a.ranking(), b.ranking()) })
}

func (c candidate) ranking() float64 { return c.loss }

// search runs the stages, and returns the descents of each, best first. The points of a scan
// count as descents without history.
func (f *fitter) search() (stages [][]descent, reports []StageReport, err error) {
	var leaders []descent
	for i, stage := range f.stages {
		f.watcher.Stage(i)
		evaluations, trials := f.spent.evaluations.Load(), f.spent.trials.Load()
		// All stages share their noise, so that one's minimum is near the next one's.
		how := sampling{trials: stage.Trials, seed: vector.Derive(f.Seed, forSearch), abreast: 1}
		if stage.Method == Grid || stage.Method == Halton {
			leaders, err = f.scan(i, how, leaders)
		} else {
			leaders, err = f.descend(i, how, leaders)
		}
		if err != nil {
			return nil, nil, err
		}
		stages = append(stages, leaders)
		reports = append(reports, f.reportStage(stage, leaders, f.spent.evaluations.Load()-evaluations, f.spent.trials.Load()-trials))
	}
	return stages, reports, nil
}

// descend runs a local method from several starts side by side.
func (f *fitter) descend(index int, how sampling, leaders []descent) ([]descent, error) {
	stage := f.stages[index]
	from := f.startingPoints(index, stage.Starts, leaders)
	if stage.Simplex {
		from = f.startingPoints(index, len(f.space.axes)+1, leaders)
	}
	reach := 0.15
	if index > 0 && f.stages[index-1].Starts > 0 {
		reach = 0.03 // the stage before has found the valley
	}
	how.abreast = stage.Starts
	descents, err := sideBySide(stage.Starts, mostAbreast, func(i int) (descent, error) {
		s := &start{fitter: f, stage: stage, how: how, reach: reach}
		s.report = func(best candidate) { f.watcher.Improved(index, best.loss, f.space.named(best.at)) }
		if stage.Noise != fixedNoise {
			s.how.seed = vector.Derive(how.seed, uint64(index), uint64(i))
		}
		switch {
		case stage.Method == LeastSquares:
			return s.leastSquares(from[i], -1)
		case stage.Method == CMAES:
			return s.cmaES(from[i], vector.Derive(f.Seed, forStarts, uint64(index), uint64(i)))
		case stage.Simplex:
			return s.nelderMead(from)
		}
		return s.nelderMead(s.simplexAround(from[i]))
	})
	return ranked(descents), err
}

// startingPoints returns the best n leaders, preferring those that are not next to a better
// one. With too few, it adds the fit file's start and then points spread over the bounds.
func (f *fitter) startingPoints(index, n int, leaders []descent) []point {
	var points, twins []point
	for _, leader := range leaders {
		if len(points) == n {
			break
		}
		if slices.ContainsFunc(points, func(at point) bool { return distance(at, leader.at) < 0.02 }) {
			twins = append(twins, leader.at)
		} else {
			points = append(points, leader.at)
		}
	}
	if points = append(points, twins...); leaders == nil {
		points = append(points, f.space.start())
	}
	if len(points) < n {
		points = append(points, haltonPoints(n-len(points), len(f.space.axes), vector.Derive(f.Seed, forStarts, uint64(index)))...)
	}
	return points[:n]
}

func source(seed uint64) rand.Source { return rand.NewPCG(seed, 0) }
