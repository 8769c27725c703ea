package models

import (
	"math"

	"github.com/rtfit/rtfit/models/internal/kernel"
)

func init() {
	for _, model := range []Model{integratorsModel, preparationModel, saccadeModel, viteModel, eyeHand{}} {
		if err := Register(model); err != nil {
			panic(err)
		}
	}
}

// A builtIn is a declaration together with one of the simulators under internal.
type builtIn struct {
	spec     Spec
	simulate func(*kernel.Batch) error
	plan     func(*kernel.Batch) (kernel.Plan, error)
	trace    func(*kernel.Batch) (kernel.Trace, error)
}

// deadlineParameter is the one at which each simulator under internal gives a trial up.
const deadlineParameter = "deadline"

func (m builtIn) Spec() Spec { return m.spec }

func (m builtIn) Simulate(batch *Batch) error { return m.simulate((*kernel.Batch)(batch)) }

func (m builtIn) Plan(batch *Batch) (Plan, error) {
	plan, err := m.plan((*kernel.Batch)(batch))
	if deadline, has := batch.Params[deadlineParameter]; has && m.spec.Source == "" {
		plan.Deadline, plan.DeadlineParameter = deadline, deadlineParameter
	}
	return Plan(plan), err
}

func (m builtIn) Trace(batch *Batch) (Trace, error) {
	course, err := m.trace((*kernel.Batch)(batch))
	trace := Trace{Times: course.Times}
	for _, series := range course.Series {
		trace.Series = append(trace.Series, Series(series))
	}
	return trace, err
}

// These shorten the declarations.
type values = map[string]float64

var none = math.NaN()

func span(low, high float64) Range { return Range{Min: low, Max: high} }
