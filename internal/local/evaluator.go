// Package local simulates on this machine's cores, without a queue, for work that needs neither
// a cluster nor a journal.
package local

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/rtfit/rtfit/internal/catalog"
	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/models"
)

// An Evaluator is a fitting.Evaluator that gives what a pool of workers would.
type Evaluator struct{ threads chan *models.Batch }

// NewEvaluator returns one that runs so many batches at once.
func NewEvaluator(threads int) Evaluator {
	e := Evaluator{make(chan *models.Batch, threads)}
	for range threads {
		e.threads <- new(models.Batch)
	}
	return e
}

func each[T any](ctx context.Context, e Evaluator, d *design.Design, batches []design.Batch, do func(*catalog.Entry, design.Batch, *models.Batch) (T, error)) ([]T, error) {
	model, err := catalog.Find(d.Model, d.Variant)
	if err != nil {
		return nil, err
	}
	results := make([]T, len(batches))
	var group errgroup.Group
	for i, b := range batches {
		scratch := <-e.threads
		group.Go(func() (err error) {
			defer func() { e.threads <- scratch }()
			if err = context.Cause(ctx); err == nil {
				results[i], err = do(model, b, scratch)
			}
			return err
		})
	}
	return results, group.Wait()
}

// Summaries implements fitting.Evaluator.
func (e Evaluator) Summaries(ctx context.Context, d *design.Design, batches []design.Batch) ([][]float64, error) {
	return each(ctx, e, d, batches, d.Summaries)
}

// Trials implements fitting.Evaluator.
func (e Evaluator) Trials(ctx context.Context, d *design.Design, batches []design.Batch) ([]*datasets.Table, error) {
	return each(ctx, e, d, batches, func(model *catalog.Entry, b design.Batch, _ *models.Batch) (*datasets.Table, error) {
		return d.Trials(model, b)
	})
}

// Release implements fitting.Evaluator.
func (Evaluator) Release(*design.Design) {}
