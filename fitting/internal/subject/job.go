package subject

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"sync"

	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A task is what a worker is to do with a subject. The zero one is to fit it.
type task struct {
	// Synthetic asks for the fit of a subject that is made like this one.
	Synthetic *syntheticTask `json:",omitempty"`
	// Range asks for some points, on the subject's Coarse surface or else its own.
	Range  *surface.Range `json:",omitempty"`
	Coarse bool           `json:",omitempty"`
	// Unit is where the coordinator's checkpoint has the subject.
	Unit design.Unit
}

type syntheticTask struct {
	Truth map[string]float64
	Index int
}

// planOf returns a subject as workers fetch it. It is encoded only if one does.
func planOf(one *plan.Subject) *design.Plan {
	p := &design.Plan{Encode: sync.OnceValues(one.Encode)}
	_, _ = rand.Read(p.ID[:])
	return p
}

// delegate has a worker do a task, whose result is that of the simulator's unit.
func delegate(simulator *surface.Simulator, asked task, watcher *progress.Watcher) (Fitted, error) {
	asked.Unit = simulator.Unit()
	encoded, err := json.Marshal(asked)
	if err != nil {
		return Fitted{}, err
	}
	results, err := simulator.Delegator().Delegate(simulator.Context, design.Job{
		Plan:       simulator.Plan,
		Task:       encoded,
		Units:      []design.Unit{asked.Unit},
		OnProgress: watcher.Mirror,
		OnNews:     watcher.HearGrid,
	})
	if err != nil {
		return Fitted{}, err
	}
	return surface.Adopt[Fitted](simulator, results[0])
}

// Open reads an encoded subject, and returns what does its tasks on a worker.
func Open(file []byte) (design.Performer, error) {
	one, err := plan.Decode(file)
	if err != nil {
		return nil, err
	}
	if one.Skipped != nil {
		return nil, one.Skipped
	}
	return func(
		ctx context.Context, evaluator design.Evaluator, encoded []byte, observer design.Observer,
	) ([]design.Kept, error) {
		var asked task
		if err := json.Unmarshal(encoded, &asked); err != nil {
			return nil, err
		}
		return asked.perform(&surface.Simulator{Context: ctx, Evaluator: evaluator}, one, observer)
	}, nil
}

func (t task) perform(
	simulator *surface.Simulator, one *plan.Subject, observer design.Observer,
) ([]design.Kept, error) {
	if t.Range != nil {
		if t.Coarse {
			one = one.Coarse
		}
		return t.Range.Perform(one.On(simulator))
	}
	watcher := progress.Relay(one, observer)
	var err error
	if made := t.Synthetic; made != nil {
		_, err = FitSynthetic(simulator.Context, simulator.Evaluator, one, watcher, made.Truth, made.Index)
	} else {
		_, err = Fit(simulator.Context, simulator.Evaluator, one, watcher)
	}
	if err != nil {
		return nil, err
	}
	// A subject that had changed on its way would have been kept under another name.
	simulator.Context = design.For(simulator.Context, design.Purpose{Unit: t.Unit})
	kept, err := simulator.Kept()
	return []design.Kept{kept}, err
}
