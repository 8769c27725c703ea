// Package inprocess simulates on this machine's cores, with neither a queue nor a journal.
package inprocess

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// An Evaluator is a design.Evaluator that gives what a pool of workers would.
type Evaluator struct{ idle chan *models.Batch } // each idle thread's scratch space

// New returns an Evaluator that simulates so many requests at once.
func New(threads int) Evaluator {
	e := Evaluator{make(chan *models.Batch, threads)}
	for range threads {
		e.idle <- new(models.Batch)
	}
	return e
}

func each[T any](
	ctx context.Context, e Evaluator, requests []design.Request, do func(design.Request, *models.Batch) (T, error),
) ([]T, error) {
	results := make([]T, len(requests))
	var group errgroup.Group
	for i, request := range requests {
		scratch := <-e.idle
		if ctx.Err() != nil {
			e.idle <- scratch
			break
		}
		group.Go(func() (err error) {
			defer func() { e.idle <- scratch }()
			results[i], err = do(request, scratch)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, context.Cause(ctx)
}

// Summaries implements design.Evaluator.
func (e Evaluator) Summaries(ctx context.Context, d *design.Design, requests []design.Request) ([][]float64, error) {
	return each(ctx, e, requests, d.Summaries)
}

// Trials implements design.Evaluator.
func (e Evaluator) Trials(ctx context.Context, d *design.Design, requests []design.Request) ([]*datasets.Table, error) {
	return each(ctx, e, requests, func(request design.Request, _ *models.Batch) (*datasets.Table, error) {
		return d.Trials(request)
	})
}

// Release implements design.Evaluator.
func (Evaluator) Release(*design.Design) {}

// Load implements design.Evaluator. It reports no thread to spare.
func (e Evaluator) Load() (threads, demand int) { return cap(e.idle), cap(e.idle) }

// Keep implements design.Evaluator.
func (Evaluator) Keep(design.Unit, design.Kept) error { return nil }

// Recall implements design.Evaluator.
func (Evaluator) Recall(design.Unit) *design.Kept { return nil }
