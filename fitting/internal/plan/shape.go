package plan

import (
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Step is a stage, or what follows the search, as a pool sees it.
type Step struct {
	Trials    float64
	Batches   float64 // that are out at once
	BatchTime time.Duration
	IsScan    bool
}

// Steps forecasts them, in the order of Forecast.
func (one *Subject) Steps() (steps []Step) {
	loss, free := one.Surface, len(one.Surface.Space.Dimensions)
	for i, trials := range one.Forecast() {
		how := surface.Sampling{Trials: loss.Budget.Check, Concurrency: surface.CheckParts}
		evaluations, isScan := surface.CheckParts, false
		if i < len(one.Stages) {
			stage := one.Stages[i]
			evaluations, isScan = one.evaluationsAtOnce(stage), IsScan(stage)
			how = surface.Sampling{Trials: stage.Trials, Concurrency: min(evaluations, parallel.MaxConcurrency)}
		} else if method := one.Settings.Intervals.Method; method == settings.Bootstrap {
			evaluations = one.Settings.Intervals.Resamples * (free + 1)
			how = surface.Sampling{Trials: loss.Budget.Refit, Concurrency: evaluations}
		}
		batches := float64(evaluations) * float64(loss.NumBatches(how))
		steps = append(steps, Step{trials, batches, loss.ShapeOf(how).BatchTime, isScan})
	}
	return steps
}

// evaluationsAtOnce returns about how many a stage has out, on average.
func (one *Subject) evaluationsAtOnce(stage settings.Stage) int {
	free, starts := len(one.Surface.Space.Dimensions), max(1, stage.Starts)
	switch stage.Method {
	case settings.Grid, settings.Halton:
		return int(one.evaluationsIn(stage))
	case settings.NelderMead:
		return starts
	case settings.CMAES:
		return starts * search.Population(free)
	case settings.Scoring:
		return starts * 2 // the point, and differences that come to about as much
	}
	return starts * (free + 2) / 2 // a Jacobian and a step by turns
}

// ShapeOf returns that of fitting some subjects, going by the first.
func ShapeOf(subjects []*Subject) design.Shape {
	first := FirstFittable(subjects)
	shape := first.Surface.ShapeOf(surface.Sampling{Trials: first.Surface.Budget.Final, Concurrency: 1})
	for _, one := range subjects {
		if one.Skipped == nil {
			shape.Jobs++
		}
	}
	all := floats.Sum(first.Forecast())
	var inScans, batches float64
	for _, step := range first.Steps() {
		batches += step.Trials * float64(shape.TrialTime) / float64(max(1, step.BatchTime))
		if step.IsScan {
			inScans += step.Trials
		}
	}
	shape.BatchTime = time.Duration(all * float64(shape.TrialTime) / max(1, batches))
	shape.HasRanges = inScans > all/2
	return shape
}

// UsefulThreads returns about how many threads a fit of subjects like this one can keep busy: its work over its
// time, where a step takes its work over its batches. A trial takes so many times its forecast.
func (one *Subject) UsefulThreads(shape design.Shape, slowness float64) (asBatches, withJobs float64) {
	var work, alone, fed float64
	for _, step := range one.Steps() {
		shape.BatchTime = time.Duration(slowness * float64(step.BatchTime))
		feedable := shape.ThreadsFed()
		work += step.Trials
		fed += step.Trials / min(float64(shape.Jobs)*step.Batches, feedable)
		if step.IsScan {
			feedable = step.Batches
		}
		if shape.Jobs > 1 { // each has a worker, and waits for no coordinator
			feedable = max(feedable, nodeThreads)
		}
		alone += step.Trials / min(step.Batches, feedable)
	}
	asBatches = work / fed
	if shape.Jobs == 1 {
		return asBatches, work / alone
	}
	return asBatches, max(asBatches, float64(shape.Jobs)*min(nodeThreads, work/alone))
}

// nodeThreads stands for the size of a worker, which is the most that a whole subject can use.
const nodeThreads = 32
