package surface

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A keeper has a checkpoint in memory, and threads to spare.
type keeper struct {
	design.Evaluator
	kept sync.Map
}

func (k *keeper) Load() (threads, demand int) { return 16, 0 }

func (k *keeper) Keep(unit design.Unit, kept design.Kept) error {
	k.kept.Store(unit, &kept)
	return nil
}

func (k *keeper) Recall(unit design.Unit) *design.Kept {
	found, _ := k.kept.Load(unit)
	kept, _ := found.(*design.Kept)
	return kept
}

func TestKeptWorkIsCountedAndNotDoneAgain(t *testing.T) {
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	checkpoint := &keeper{Evaluator: s.Simulator.Evaluator}
	var done atomic.Int64
	run := func(stage, parts int) ([]float64, design.Kept) {
		whole := &Simulator{Context: t.Context(), Evaluator: checkpoint}
		s.Simulator = whole.Within(stage)
		losses := fittest.Must(KeepEach(s, parts, func(own Surface, i int) (float64, error) {
			done.Add(1)
			c, err := own.Evaluate(truth, sampling(10*(i+1)))
			return c.Loss, err
		}))(t)
		return losses, whole.counted()
	}
	first, _ := run(0, 2)
	again, counted := run(0, 3)
	if !slices.Equal(first, again[:2]) || done.Load() != 3 || counted.Trials != 180 || counted.Evaluations != 3 {
		t.Errorf("got %v after %v, from %d parts, counted as %+v", again, first, done.Load(), counted)
	}
	if run(1, 1); done.Load() != 4 || checkpoint.Recall(design.Unit{Stage: 2, Part: 1}) == nil {
		t.Error("the second stage is not a unit of its own")
	}
}

func TestOnlyTheGuessesThatAreAskedForAreCounted(t *testing.T) {
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	s.Simulator.Evaluator = &keeper{Evaluator: s.Simulator.Evaluator}
	speculation := s.Speculate(sampling(10), func(s Surface) search.Func { return s.Func(sampling(10)) })
	points := []search.Point{{0.1, 0.1}, {0.2, 0.2}, {0.3, 0.3}}
	speculation.Foresee(points)
	guessed, unguessed := fittest.Must(speculation.Evaluate(points[2]))(t), fittest.Must(speculation.Evaluate(truth))(t)
	speculation.Close()
	near(t, "trials", float64(s.Simulator.Trials.Load()), 60, 0)
	near(t, "a guess", guessed.Loss, fittest.Must(s.Evaluate(points[2], sampling(10)))(t).Loss, 0)
	near(t, "another point", unguessed.Loss, fittest.Must(s.Evaluate(truth, sampling(10)))(t).Loss, 0)
}
