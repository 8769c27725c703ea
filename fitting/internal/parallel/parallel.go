// Package parallel runs independent work side by side, and returns its results in a fixed order.
package parallel

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// MaxConcurrency bounds the evaluations of one Map. The cut of a scan into batches depends on it.
const MaxConcurrency = 2048

// Map returns do(0) to do(n-1), at most limit of which run at once.
func Map[T any](n, limit int, do func(i int) (T, error)) ([]T, error) {
	results := make([]T, n)
	var group errgroup.Group
	group.SetLimit(limit)
	for i := range n {
		group.Go(func() (err error) {
			results[i], err = do(i)
			return err
		})
	}
	return results, group.Wait()
}

// reviewEvery is how often a limit is asked again while nothing ends, as when workers join.
const reviewEvery = 250 * time.Millisecond

// Each begins do(0) to do(n-1) in order, so many at once as limit says just then. The first failure
// cancels the rest. No goroutine outlives it.
func Each(ctx context.Context, n int, limit func() int, do func(ctx context.Context, i int) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	ticker := time.NewTicker(reviewEvery)
	defer ticker.Stop()
	ended := make(chan error)
	for next, running := 0, 0; running > 0 || next < n && ctx.Err() == nil; {
		for most := max(1, limit()); next < n && running < most && ctx.Err() == nil; next++ {
			running++
			go func(i int) { ended <- do(ctx, i) }(next)
		}
		select {
		case <-ticker.C:
		case err := <-ended:
			running--
			if err != nil {
				stop(err)
			}
		}
	}
	return context.Cause(ctx)
}

// Stream is Each, and hands take the results in order.
func Stream[T any](
	ctx context.Context, n int, limit func() int, do func(i int) (T, error), take func(i int, result T) error,
) error {
	var lock sync.Mutex
	early, next := map[int]T{}, 0
	return Each(ctx, n, limit, func(_ context.Context, i int) error {
		result, err := do(i)
		if err != nil {
			return err
		}
		lock.Lock()
		defer lock.Unlock()
		early[i] = result
		for result, has := early[next]; has; result, has = early[next] {
			delete(early, next)
			if err := take(next, result); err != nil {
				return err
			}
			next++
		}
		return nil
	})
}
