package fitting

import (
	"context"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/fitting/internal/surface"
)

// LossAt returns the first subject's loss at the given free parameters, on fresh noise.
func LossAt(ctx context.Context, data *datasets.Table, s Settings, values map[string]float64) (float64, error) {
	subjects, err := plan.Prepare(data, s.planned())
	if err != nil {
		return 0, err
	}
	return subject.LossAt(ctx, s.evaluator(), subjects[0], values)
}

// SearchLossAt is LossAt as a search sees it, with the slope that leads back from far away.
func SearchLossAt(ctx context.Context, data *datasets.Table, s Settings, values map[string]float64) (float64, error) {
	subjects, err := plan.Prepare(data, s.planned())
	if err != nil {
		return 0, err
	}
	loss := subjects[0].On(&surface.Simulator{Context: ctx, Evaluator: s.evaluator()})
	at, err := loss.Space.Locate(values)
	if err != nil {
		return 0, err
	}
	c, err := loss.Evaluate(at, surface.Sampling{Trials: loss.Budget.Final, Concurrency: 1})
	return c.Loss, err
}
