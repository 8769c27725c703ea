package subject

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/internal/link/design"
)

const (
	// reviewEvery is how often the way is chosen again, since workers come and go, and costs become known.
	reviewEvery = 500 * time.Millisecond
	// mostHere subjects are searched in this process at once, which bounds its memory.
	mostHere = 256
)

var errRerouted = errors.New("subjects go another way now")

// A Router sends a fit's subjects to workers whole, or has them searched here. When the better way changes, the
// subjects that are under way change with it, and take their checkpoints along.
type Router struct {
	delegator design.Delegator
	here      chan struct{}

	lock sync.Mutex
	way  way
}

// A way holds until its context ends.
type way struct {
	isWhole bool
	lasts   context.Context //nolint:containedctx // it is the lifetime of the choice
}

type routerKey struct{}

// Route returns a context in which the given subjects are fitted in the better way. It must be stopped.
func Route(ctx context.Context, evaluator design.Evaluator, subjects []*plan.Subject) (_ context.Context, stop func()) {
	delegator, can := evaluator.(design.Delegator)
	if !can {
		return ctx, func() {}
	}
	shape := plan.ShapeOf(subjects)
	r := &Router{delegator: delegator, here: make(chan struct{}, mostHere)}
	shape.IsDelegated = delegator.Prefers(shape)
	end := r.turn(shape.IsDelegated)
	stopping := make(chan struct{})
	var reviewer sync.WaitGroup
	reviewer.Go(func() {
		// A change costs some work, so each waits twice as long as the last before the next.
		for pause, rest := reviewEvery, reviewEvery; ; {
			select {
			case <-stopping:
				end()
				return
			case <-time.After(pause):
			}
			pause = reviewEvery
			if delegator.Prefers(shape) != shape.IsDelegated {
				shape.IsDelegated = !shape.IsDelegated
				endLast := end
				end = r.turn(shape.IsDelegated)
				endLast()
				rest = min(2*rest, time.Minute)
				pause = rest
			}
		}
	})
	return context.WithValue(ctx, routerKey{}, r), func() {
		close(stopping)
		reviewer.Wait()
	}
}

func (r *Router) turn(isWhole bool) (end context.CancelFunc) {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.way.isWhole = isWhole
	r.way.lasts, end = context.WithCancel(context.Background())
	return end
}

func (r *Router) current() way {
	r.lock.Lock()
	defer r.lock.Unlock()
	return r.way
}

func routerOf(ctx context.Context) *Router {
	r, _ := ctx.Value(routerKey{}).(*Router)
	return r
}

// AtOnce returns how many subjects should be under way to fill the pool.
func AtOnce(ctx context.Context, evaluator design.Evaluator) int {
	const least, threadsEach = 2, 4
	if r := routerOf(ctx); r != nil && r.current().isWhole {
		pool := r.delegator.Capacity()
		return max(least, pool.Threads+pool.Workers)
	}
	threads, _ := evaluator.Load()
	return min(mostHere, least+threads/threadsEach)
}

// follow gets a subject fitted by one of two functions, and begins again whenever the way changes.
func (r *Router) follow(ctx context.Context, whole, here func(context.Context) (Fitted, error)) (Fitted, error) {
	for {
		way := r.current()
		attempt, cancel := context.WithCancelCause(ctx)
		release := context.AfterFunc(way.lasts, func() { cancel(errRerouted) })
		do := r.inTurn(here)
		if way.isWhole {
			do = whole
		}
		found, err := do(attempt)
		isRerouted := errors.Is(context.Cause(attempt), errRerouted)
		release()
		cancel(nil)
		switch {
		case errors.Is(err, design.ErrUndone):
			return r.inTurn(here)(ctx)
		case err == nil || !isRerouted || ctx.Err() != nil:
			return found, err
		}
	}
}

func (r *Router) inTurn(here func(context.Context) (Fitted, error)) func(context.Context) (Fitted, error) {
	return func(ctx context.Context) (Fitted, error) {
		select {
		case r.here <- struct{}{}:
			defer func() { <-r.here }()
			return here(ctx)
		case <-ctx.Done():
			return Fitted{}, context.Cause(ctx)
		}
	}
}
