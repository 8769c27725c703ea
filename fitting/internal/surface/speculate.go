package surface

import (
	"context"
	"slices"
	"sync"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Speculation evaluates points before a search asks for them, while threads would otherwise be idle.
// Only those that it does ask for are counted, so no result depends on the pool.
type Speculation struct {
	surface Surface
	loss    func(Surface) search.Func
	batches int // of an evaluation
	guesses []*guess
	cancel  context.CancelFunc
	running sync.WaitGroup
}

type guess struct {
	at        search.Point
	simulator *Simulator
	evaluate  func() (search.Candidate, error)
}

// Speculate returns one for a loss that is sampled as given. It must be closed.
func (s Surface) Speculate(how Sampling, loss func(Surface) search.Func) *Speculation {
	return &Speculation{surface: s, loss: loss, batches: s.NumBatches(how), cancel: func() {}}
}

// NumBatches returns those of one evaluation.
func (s Surface) NumBatches(how Sampling) int { return len(s.requests(s.Space.Start(), how)) }

// Foresee begins as many of the points as there are threads for, and drops the earlier guesses.
func (s *Speculation) Foresee(points []search.Point) {
	s.Close()
	threads, demand := s.surface.Simulator.Evaluator.Load()
	affordable := (threads - demand) / s.batches
	if affordable < 2 {
		return
	}
	purpose := design.PurposeOf(s.surface.Simulator.Context)
	purpose.Speculative = true
	ctx, cancel := context.WithCancel(design.For(s.surface.Simulator.Context, purpose))
	s.cancel = cancel
	for _, at := range points[1:min(len(points), affordable)] { // the first is asked for at once
		own := s.surface
		own.Simulator = &Simulator{Context: ctx, Evaluator: own.Simulator.Evaluator}
		g := &guess{at, own.Simulator, sync.OnceValues(func() (search.Candidate, error) { return s.loss(own)(at) })}
		s.guesses = append(s.guesses, g)
		s.running.Go(func() { _, _ = g.evaluate() })
	}
}

// Evaluate is the loss.
func (s *Speculation) Evaluate(at search.Point) (search.Candidate, error) {
	i := slices.IndexFunc(s.guesses, func(g *guess) bool { return slices.Equal(g.at, at) })
	if i < 0 {
		return s.loss(s.surface)(at)
	}
	c, err := s.guesses[i].evaluate()
	s.surface.Simulator.count(s.guesses[i].simulator.counted())
	return c, err
}

// Close withdraws the guesses that are still out.
func (s *Speculation) Close() {
	s.cancel()
	s.running.Wait()
	s.guesses = nil
}
