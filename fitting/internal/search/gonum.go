package search

import (
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/optimize"
)

// stalledShare is the part of the tolerance that a method must gain within its patience. One
// iteration of these methods gains far less than one of least squares, for which the tolerance is set.
const stalledShare = 10

// An observer hears of each evaluation of a method, and of the start of each iteration.
type observer interface {
	evaluated(x []float64, loss float64)
	iterating()
}

// Minimize drives one of gonum's methods, which has converged after patience iterations without
// a gain that matters.
func Minimize(
	f Func, from Candidate, method optimize.Method, settings *optimize.Settings, patience int, o Options,
	watcher observer,
) (Descent, error) {
	var failure atomic.Pointer[error]
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			c, err := f(Folded(x))
			if err != nil {
				failure.Store(&err)
				return math.MaxFloat32
			}
			if watcher != nil {
				watcher.evaluated(x, c.Loss)
			}
			return c.Loss
		},
		Status: func() (optimize.Status, error) {
			if err := failure.Load(); err != nil {
				return optimize.Failure, *err
			}
			return optimize.NotTerminated, nil
		},
	}
	watch := &converger{options: o, patience: patience, observer: watcher}
	watch.descent.Record(from, o)
	settings.Converger = watch
	_, breakdown := optimize.Minimize(problem, slices.Clone(from.At), settings, method)
	if err := failure.Load(); err != nil {
		return Descent{}, *err
	}
	// A method may break down on a flat or degenerate surface; its best point stands.
	watch.descent.Converged = breakdown == nil && !watch.exhausted
	return watch.descent, nil
}

// A converger follows a gonum method's iterations, and ends them.
type converger struct {
	options   Options
	patience  int
	descent   Descent
	exhausted bool
	observer  observer
}

func (c *converger) Init(int) {}

func (c *converger) Converged(location *optimize.Location) optimize.Status {
	if c.exhausted || c.stalled() { // gonum reports its best point once more after it is told to stop
		return optimize.FunctionConvergence
	}
	best := c.descent.Candidate
	if location.F < best.Loss {
		best = Candidate{At: Folded(location.X), Loss: location.F}
	}
	c.descent.Record(best, c.options)
	c.exhausted = len(c.descent.History) > c.options.MaxIterations && !c.stalled()
	if c.exhausted || c.stalled() {
		return optimize.FunctionConvergence
	}
	if c.observer != nil {
		c.observer.iterating()
	}
	return optimize.NotTerminated
}

func (c *converger) stalled() bool {
	history, loss := c.descent.History, c.descent.Loss
	if len(history) <= c.patience {
		return false
	}
	return history[len(history)-1-c.patience]-loss < c.options.Tolerance(loss)/stalledShare
}
