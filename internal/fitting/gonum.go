package fitting

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/optimize"
)

func (s *start) simplexAround(at point) []point {
	vertices := []point{at}
	for i := range at {
		vertex := slices.Clone(at)
		vertex[i] += math.Copysign(s.reach, 0.5-at[i])
		vertices = append(vertices, vertex)
	}
	return vertices
}

// nelderMead runs the downhill simplex method (Nelder and Mead 1965) from the given vertices.
func (s *start) nelderMead(vertices []point) (descent, error) {
	first, err := sideBySide(len(vertices), len(vertices), func(i int) (candidate, error) { return s.try(folded(vertices[i])) })
	if err != nil {
		return descent{}, err
	}
	first = ranked(first)
	method := &optimize.NelderMead{}
	for _, c := range first {
		method.InitialVertices, method.InitialValues = append(method.InitialVertices, slices.Clone(c.at)), append(method.InitialValues, c.loss)
	}
	settings := &optimize.Settings{InitValues: &optimize.Location{F: first[0].loss}}
	return s.minimize(first[0], method, settings, 10+6*len(vertices))
}

// cmaES runs the covariance matrix adaptation evolution strategy (Hansen and Ostermeier 2001).
func (s *start) cmaES(from point, seed uint64) (descent, error) {
	first, err := s.try(folded(from))
	if err != nil {
		return descent{}, err
	}
	population := 8 + 2*len(from)
	s.how.abreast *= population
	method := &optimize.CmaEsChol{InitStepSize: s.reach, Population: population, StopLogDet: math.NaN(), Src: source(seed)}
	return s.minimize(first, method, &optimize.Settings{Concurrent: population}, 15+3*len(from))
}

// minimize drives one of gonum's methods, which has converged after patience iterations without
// a gain that matters.
func (s *start) minimize(from candidate, method optimize.Method, settings *optimize.Settings, patience int) (descent, error) {
	var lock sync.Mutex
	var failure error
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			c, err := s.try(folded(x))
			if err != nil {
				lock.Lock()
				defer lock.Unlock()
				failure = err
				return math.MaxFloat32
			}
			return c.loss
		},
		Status: func() (optimize.Status, error) {
			lock.Lock()
			defer lock.Unlock()
			if failure != nil {
				return optimize.Failure, failure
			}
			return optimize.NotTerminated, nil
		},
	}
	s.note(from)
	watch := &converger{start: s, best: from, patience: patience}
	settings.Converger = watch
	_, err := optimize.Minimize(problem, slices.Clone(from.at), settings, method)
	if failure != nil {
		return descent{}, failure
	}
	// Any other error is a method's own breakdown on a flat or degenerate surface; its best point stands.
	return descent{watch.best, s.history, err == nil && !watch.exhausted}, nil
}

// A converger follows a gonum method's iterations, and ends them.
type converger struct {
	*start
	best      candidate
	patience  int
	exhausted bool
}

func (c *converger) Init(int) {}

func (c *converger) Converged(location *optimize.Location) optimize.Status {
	if c.exhausted || c.stalled() { // gonum reports its best point once more after it is told to stop
		return optimize.FunctionConvergence
	}
	if location.F < c.best.loss {
		c.best = candidate{at: folded(location.X), loss: location.F}
	}
	c.note(c.best)
	if c.exhausted = len(c.history) > c.stage.MaxIterations && !c.stalled(); c.exhausted || c.stalled() {
		return optimize.FunctionConvergence
	}
	return optimize.NotTerminated
}

func (c *converger) stalled() bool {
	n := len(c.history)
	return n > c.patience && c.history[n-1-c.patience]-c.best.loss < c.tolerance(c.best.loss)/10
}
