package surface

import (
	"context"
	"encoding"
	"encoding/json"
	"errors"
	"sync/atomic"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Simulator does a fit's simulations, and counts them.
type Simulator struct {
	Context   context.Context //nolint:containedctx // a Simulator lasts for one piece of work
	Evaluator design.Evaluator
	// Plan, if not nil, is the subject as workers fetch it.
	Plan *design.Plan
	// OnSimulated, if not nil, hears of the trials of each evaluation.
	OnSimulated                  func(trials int)
	Batches, Evaluations, Trials atomic.Int64

	parent *Simulator // which counts all that this one does
}

func (s *Simulator) count(work design.Kept) {
	for ; s != nil; s = s.parent {
		s.Batches.Add(work.Batches)
		s.Evaluations.Add(work.Evaluations)
		s.Trials.Add(work.Trials)
		if s.OnSimulated != nil {
			s.OnSimulated(int(work.Trials))
		}
	}
}

func (s *Simulator) counted() design.Kept {
	return design.Kept{Batches: s.Batches.Load(), Evaluations: s.Evaluations.Load(), Trials: s.Trials.Load()}
}

// Threads returns how many simulate just now.
func (s *Simulator) Threads() int {
	threads, _ := s.Evaluator.Load()
	return threads
}

// Unit returns the one that the Simulator works on.
func (s *Simulator) Unit() design.Unit { return design.PurposeOf(s.Context).Unit }

// Delegator returns what can have workers do the subject's jobs, or nil.
func (s *Simulator) Delegator() design.Delegator {
	if delegator, can := s.Evaluator.(design.Delegator); can && s.Plan != nil {
		return delegator
	}
	return nil
}

// Kept returns what the checkpoint has of the Simulator's unit, which must be finished.
func (s *Simulator) Kept() (design.Kept, error) {
	if kept := s.Evaluator.Recall(s.Unit()); kept != nil {
		return *kept, nil
	}
	return design.Kept{}, errors.New("the result is not in the checkpoint")
}

// Within returns a Simulator for the index-th stage of this one's subject, or part of its stage.
func (s *Simulator) Within(index int) *Simulator {
	purpose := design.PurposeOf(s.Context)
	if purpose.Unit.Stage == 0 {
		purpose.Unit.Stage = uint32(index + 1)
	} else {
		purpose.Unit.Part = uint32(index + 1)
	}
	return &Simulator{Context: design.For(s.Context, purpose), Evaluator: s.Evaluator, Plan: s.Plan, parent: s}
}

// Uncounted returns a Simulator for the same work, which this one does not count.
func (s *Simulator) Uncounted() *Simulator {
	return &Simulator{Context: s.Context, Evaluator: s.Evaluator}
}

// Keep returns the result of a Simulator's unit from the checkpoint, and else does the work and puts
// its result there. Either way the work is counted. A result is kept as JSON, unless it has a binary form.
func Keep[T any](s *Simulator, work func() (T, error)) (result T, err error) {
	if result, isKept := Recall[T](s); isKept {
		return result, nil
	}
	if result, err = work(); err != nil {
		return result, err
	}
	kept := s.counted()
	if kept.Result, err = encode(&result); err != nil {
		return result, nil //nolint:nilerr // JSON has no NaN; the unit's batches stay in its place
	}
	return result, s.Evaluator.Keep(s.Unit(), kept)
}

// Recall returns the result of a Simulator's unit if the checkpoint has it, and counts its work.
func Recall[T any](s *Simulator) (result T, isKept bool) {
	kept := s.Evaluator.Recall(s.Unit())
	if kept == nil || decode(kept.Result, &result) != nil {
		return result, false
	}
	s.count(*kept)
	return result, true
}

// Adopt is Keep for work that a worker has done.
func Adopt[T any](s *Simulator, kept design.Kept) (result T, err error) {
	if err := decode(kept.Result, &result); err != nil {
		return result, errors.Join(design.ErrUndone, err)
	}
	s.count(kept)
	return result, s.Evaluator.Keep(s.Unit(), kept)
}

func encode[T any](result *T) ([]byte, error) {
	if own, has := any(result).(binaryForm); has {
		return own.MarshalBinary()
	}
	return json.Marshal(*result)
}

func decode[T any](data []byte, result *T) error {
	if own, has := any(result).(binaryForm); has {
		return own.UnmarshalBinary(data)
	}
	return json.Unmarshal(data, result)
}

type binaryForm interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// KeepEach returns the results of n parts of a stage, each by Keep. They are begun in order, as many at
// once as fill the pool, so that the checkpoint has few unfinished ones.
func KeepEach[T any](s Surface, n int, work func(own Surface, i int) (T, error)) ([]T, error) {
	return KeepEachFrom(s, 0, n, work)
}

// KeepEachFrom is KeepEach for a stage whose first so many parts are taken.
func KeepEachFrom[T any](s Surface, first, n int, work func(own Surface, i int) (T, error)) ([]T, error) {
	const partsAThread, leastParts = 2, 8
	limit := func() int { return leastParts + partsAThread*s.Simulator.Threads() }
	results := make([]T, n)
	err := parallel.Each(s.Simulator.Context, n, limit, func(_ context.Context, i int) (err error) {
		own := s
		own.Simulator = s.Simulator.Within(first + i)
		results[i], err = Keep(own.Simulator, func() (T, error) { return work(own, i) })
		return err
	})
	return results, err
}
