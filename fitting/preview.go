package fitting

import (
	"context"
	"maps"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/models"
)

// A glance at the model costs about a tenth of a second.
const (
	glanceCost              = 1e5      // microseconds
	leastGlance, mostGlance = 16, 5000 // trials a cell
)

func glance(loss surface.Surface) surface.Sampling {
	affordable := int(glanceCost/loss.Budget.Trial.Cost) / len(loss.Data.Cells)
	return surface.Sampling{
		Trials:      max(leastGlance, min(mostGlance, affordable)),
		Seed:        seeds.Derive(loss.Seed, seeds.ForFinalTrials),
		Concurrency: 1,
	}
}

// Preview compares one subject's data with the model at the best parameters so far, by a brief
// simulation in this process. Its result has no intervals, and no fit at all if there are none yet.
func Preview(ctx context.Context, data *datasets.Table, s Settings, state Progress) (*Result, error) {
	subjects, err := plan.Prepare(data, s.planned())
	if err != nil {
		return nil, err
	}
	result := newResult(subjects)
	isKnown := state.Subject >= 0 && state.Subject < len(subjects) && subjects[state.Subject].Skipped == nil
	if state.Params == nil || !isKnown {
		return result, nil
	}
	one := subjects[state.Subject]
	loss := one.On(&surface.Simulator{Context: ctx, Evaluator: inprocess.New(1)})
	at := loss.Space.Nearest(state.Params)
	how := glance(loss)
	summaries, err := loss.Simulate(at, how)
	var best search.Candidate
	if err == nil {
		best, err = loss.Evaluate(at, how)
	}
	if err == nil {
		result.Simulated, err = subject.SampleLikeObserved(one, loss, at, how.Trials*len(summaries))
	}
	if err != nil {
		return nil, err
	}
	result.Fits = []*SubjectFit{{
		Subject: one.Name,
		Trials:  one.NumTrials,
		Params:  loss.Space.Named(at),
		Free:    loss.Space.Names(),
		Loss:    &best.Loss,
		Cells:   describe.Cells(loss, summaries),
		Axes:    describe.Axes(loss.Data, result.Simulated),
	}}
	return result, nil
}

// Trace follows one trial of a fitted model through time, in one of the fit's cells.
func (s Settings) Trace(fit *SubjectFit, cell Row) (models.Trace, error) {
	experiment := models.Experiment{
		Model:      s.Model,
		Params:     map[string]float64{},
		Conditions: map[string][]float64{},
		Trials:     1,
		Seed:       s.Seed,
	}
	for _, name := range s.Model.ParameterNames() {
		suffix := parameters.Suffix(new(s.planned()).ByOf(name), cell.Levels)
		if value, has := fit.Params[name+suffix]; has {
			experiment.Params[name] = value
		}
	}
	maps.Copy(experiment.Conditions, s.Conditions)
	for name, value := range cell.Conditions {
		experiment.Conditions[name] = []float64{value}
	}
	simulation, err := experiment.Check()
	if err != nil {
		return models.Trace{}, err
	}
	return simulation.Trace()
}
