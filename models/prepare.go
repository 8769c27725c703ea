package models

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
)

// Values returns every parameter in the model's order: as given, else as tied, else its default.
func (s *Setup) Values(given map[string]float64) ([]float64, error) {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if _, err := s.Parameter(name); err != nil {
			return nil, err
		}
	}
	values := make([]float64, len(s.Parameters))
	for i, p := range s.Parameters {
		for range s.Parameters { // no chain of ties is longer
			if _, set := given[p.Name]; set || p.SameAs == "" {
				break
			}
			leader, _ := s.Parameter(p.SameAs)
			p = s.Parameters[leader]
		}
		values[i] = p.Default
		if value, set := given[p.Name]; set {
			values[i] = value
		}
	}
	return values, s.CheckValues(values)
}

// CheckValues refuses parameters that the model does not accept.
func (s *Setup) CheckValues(values []float64) error {
	if len(values) != len(s.Parameters) {
		return fmt.Errorf("model %s has %d parameters, not %d", s.Name, len(s.Parameters), len(values))
	}
	for i, p := range s.Parameters {
		if err := p.Limits.Check(p.Name, values[i]); err != nil {
			return err
		}
	}
	return nil
}

// CheckCondition refuses values of a condition that the model does not accept.
func (s *Setup) CheckCondition(name string, values ...float64) error {
	c, err := s.Condition(name)
	if err != nil {
		return err
	}
	for _, value := range values {
		if math.IsNaN(value) && math.IsNaN(c.Default) {
			continue
		}
		if err := c.Limits.Check(name, value); err != nil {
			return err
		}
		if c.Levels != nil && !slices.Contains(c.Levels, value) {
			return fmt.Errorf("%s is %g; give one of %v", name, value, c.Levels)
		}
	}
	return nil
}

// Prepare readies a batch, which may be new or used, for so many trials. Each condition takes
// its setting, or else its default; the caller then overwrites those that vary.
func (s *Setup) Prepare(b *Batch, values []float64, settings map[string][]float64, trials int) {
	if !s.hasShapeOf(b) {
		b.Params = map[string]float64{}
		b.Conditions = map[string][]float64{}
		b.Outcomes = map[string][]float64{}
	}
	b.Trials, b.Invalid = trials, 0
	b.Carried, b.Timelines = nil, nil
	for i, p := range s.Parameters {
		b.Params[p.Name] = values[i]
	}
	for _, c := range s.Conditions {
		setting, set := settings[c.Name]
		switch {
		case c.List != nil && set:
			b.Conditions[c.Name] = append(b.Conditions[c.Name][:0], setting...)
		case c.List != nil:
			b.Conditions[c.Name] = append(b.Conditions[c.Name][:0], c.List...)
		case len(setting) > 0:
			b.Conditions[c.Name] = filled(b.Conditions[c.Name], trials, setting[0])
		default:
			b.Conditions[c.Name] = filled(b.Conditions[c.Name], trials, c.Default)
		}
	}
	for _, o := range s.Outcomes {
		b.Outcomes[o.Name] = filled(b.Outcomes[o.Name], trials, math.NaN())
	}
}

// hasShapeOf reports whether a batch holds the model's names and no others, as one that another
// model has used may not.
func (s *Setup) hasShapeOf(b *Batch) bool {
	if b.Params == nil || len(b.Params) != len(s.Parameters) ||
		len(b.Conditions) != len(s.Conditions) || len(b.Outcomes) != len(s.Outcomes) {
		return false
	}
	for _, p := range s.Parameters {
		if _, has := b.Params[p.Name]; !has {
			return false
		}
	}
	for _, c := range s.Conditions {
		if _, has := b.Conditions[c.Name]; !has {
			return false
		}
	}
	return !slices.ContainsFunc(s.Outcomes, func(o Outcome) bool { return b.Outcomes[o.Name] == nil })
}

func filled(column []float64, n int, value float64) []float64 {
	column = slices.Grow(column[:0], n)[:n]
	for i := range column {
		column[i] = value
	}
	return column
}

// Simulate runs a prepared batch. A panic in the model comes back as an error.
func (s *Setup) Simulate(b *Batch) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("model %s panicked: %v", s.Name, cause)
		}
	}()
	b.Weights = b.Weights[:0] // a model that tilts uses their memory again
	err = s.Model.Simulate(b)
	if len(b.Weights) == 0 {
		b.Weights = nil
	}
	return err
}

// Plan returns the model's plan for a prepared batch.
func (s *Setup) Plan(b *Batch) (plan Plan, err error) {
	if planner, ok := s.Model.(Planner); ok {
		plan, err = planner.Plan(b)
	}
	if !(plan.Cost > 0) {
		plan.Cost = 1
	}
	return plan, err
}

// Trace follows the first trial of a prepared batch.
func (s *Setup) Trace(b *Batch) (Trace, error) {
	tracer, ok := s.Model.(Tracer)
	if !ok {
		return Trace{}, fmt.Errorf("model %s cannot trace a trial", s.Name)
	}
	return tracer.Trace(b)
}

// Table returns a simulated batch as a table that shares its storage: the conditions that are
// required or named, and then every outcome.
func (s *Setup) Table(b *Batch, conditions ...string) *datasets.Table {
	table := &datasets.Table{}
	for _, c := range s.Conditions {
		if c.List == nil && (c.Required || slices.Contains(conditions, c.Name)) {
			table.Add(c.Name, c.Unit, b.Conditions[c.Name])
		}
	}
	for _, o := range s.Outcomes {
		table.Add(o.Name, o.Unit, b.Outcomes[o.Name])
	}
	return table
}
