package surface

import (
	"context"
	"encoding"
	"encoding/json"
	"sync/atomic"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Simulator does a fit's simulations, and counts them.
type Simulator struct {
	Context   context.Context //nolint:containedctx // a Simulator lasts for one piece of work
	Evaluator design.Evaluator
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

// Within returns a Simulator for the index-th stage of this one's subject, or part of its stage.
func (s *Simulator) Within(index int) *Simulator {
	purpose := design.PurposeOf(s.Context)
	if purpose.Unit.Stage == 0 {
		purpose.Unit.Stage = uint32(index + 1)
	} else {
		purpose.Unit.Part = uint32(index + 1)
	}
	return &Simulator{Context: design.For(s.Context, purpose), Evaluator: s.Evaluator, parent: s}
}

// Uncounted returns a Simulator for the same work, which this one does not count.
func (s *Simulator) Uncounted() *Simulator {
	return &Simulator{Context: s.Context, Evaluator: s.Evaluator}
}

// Keep returns the result of a Simulator's unit from the checkpoint, and else does the work and puts
// its result there. Either way the work is counted. A result is kept as JSON, unless it has a binary form.
func Keep[T any](s *Simulator, work func() (T, error)) (result T, err error) {
	unit := design.PurposeOf(s.Context).Unit
	encode := func() ([]byte, error) { return json.Marshal(result) }
	decode := func(data []byte) error { return json.Unmarshal(data, &result) }
	if own, has := any(&result).(binaryForm); has {
		encode, decode = own.MarshalBinary, own.UnmarshalBinary
	}
	if kept := s.Evaluator.Recall(unit); kept != nil && decode(kept.Result) == nil {
		s.count(*kept)
		return result, nil
	}
	if result, err = work(); err != nil {
		return result, err
	}
	kept := s.counted()
	if kept.Result, err = encode(); err != nil {
		return result, nil //nolint:nilerr // JSON has no NaN; the unit's batches stay in its place
	}
	return result, s.Evaluator.Keep(unit, kept)
}

type binaryForm interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// KeepEach returns the results of n parts of a stage, each by Keep. They are begun in order, as many at
// once as fill the pool, so that the checkpoint has few unfinished ones.
func KeepEach[T any](s Surface, n int, work func(own Surface, i int) (T, error)) ([]T, error) {
	const partsAThread, leastParts = 2, 8
	limit := func() int { return leastParts + partsAThread*s.Simulator.Threads() }
	results := make([]T, n)
	err := parallel.Each(s.Simulator.Context, n, limit, func(_ context.Context, i int) (err error) {
		own := s
		own.Simulator = s.Simulator.Within(i)
		results[i], err = Keep(own.Simulator, func() (T, error) { return work(own, i) })
		return err
	})
	return results, err
}
