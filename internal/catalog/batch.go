package catalog

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/models"
)

// Values returns every parameter in the model's order: as given, else as tied, else its default.
func (e *Entry) Values(given map[string]float64) ([]float64, error) {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if _, err := e.Parameter(name); err != nil {
			return nil, err
		}
	}
	values := make([]float64, len(e.Parameters))
	for i, p := range e.Parameters {
		for range e.Parameters { // no chain of ties is longer
			if _, set := given[p.Name]; set || p.SameAs == "" {
				break
			}
			leader, _ := e.Parameter(p.SameAs)
			p = e.Parameters[leader]
		}
		values[i] = p.Default
		if value, set := given[p.Name]; set {
			values[i] = value
		}
	}
	return values, e.CheckValues(values)
}

// CheckValues refuses parameters that the model does not accept.
func (e *Entry) CheckValues(values []float64) error {
	if len(values) != len(e.Parameters) {
		return fmt.Errorf("model %s has %d parameters, not %d", e.Name, len(e.Parameters), len(values))
	}
	for i, p := range e.Parameters {
		if err := CheckLimits(p.Name, values[i], p.Limits); err != nil {
			return err
		}
	}
	return nil
}

// CheckCondition refuses values of a condition that the model does not accept.
func (e *Entry) CheckCondition(name string, values ...float64) error {
	c, err := e.Condition(name)
	if err != nil {
		return err
	}
	for _, value := range values {
		if math.IsNaN(value) && math.IsNaN(c.Default) {
			continue
		}
		if err := CheckLimits(name, value, c.Limits); err != nil {
			return err
		}
	}
	return nil
}

// Prepare readies a batch, which may be new or used, for so many trials. Each condition takes
// its setting, or else its default; the caller then overwrites those that vary.
func (e *Entry) Prepare(b *models.Batch, values []float64, settings map[string][]float64, trials int) {
	if !e.hasShapeOf(b) {
		b.Params, b.Conditions, b.Outcomes = map[string]float64{}, map[string][]float64{}, map[string][]float64{}
	}
	b.Trials = trials
	for i, p := range e.Parameters {
		b.Params[p.Name] = values[i]
	}
	for _, c := range e.Conditions {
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
	for _, o := range e.Outcomes {
		b.Outcomes[o.Name] = filled(b.Outcomes[o.Name], trials, math.NaN())
	}
}

// hasShapeOf reports whether a batch holds the model's names and no others, as one that another
// model has used may not.
func (e *Entry) hasShapeOf(b *models.Batch) bool {
	return b.Params != nil && len(b.Params) == len(e.Parameters) && len(b.Conditions) == len(e.Conditions) && len(b.Outcomes) == len(e.Outcomes) &&
		!slices.ContainsFunc(e.Parameters, func(p models.Parameter) bool { _, has := b.Params[p.Name]; return !has }) &&
		!slices.ContainsFunc(e.Conditions, func(c models.Condition) bool { _, has := b.Conditions[c.Name]; return !has }) &&
		!slices.ContainsFunc(e.Outcomes, func(o models.Outcome) bool { return b.Outcomes[o.Name] == nil })
}

func filled(column []float64, n int, value float64) []float64 {
	column = slices.Grow(column[:0], n)[:n]
	for i := range column {
		column[i] = value
	}
	return column
}

// Simulate runs a prepared batch. A panic in the model comes back as an error.
func (e *Entry) Simulate(b *models.Batch) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("model %s panicked: %v", e.Name, cause)
		}
	}()
	return e.Model.Simulate(b)
}

// Plan returns the model's plan for a prepared batch.
func (e *Entry) Plan(b *models.Batch) (plan models.Plan, err error) {
	if planner, ok := e.Model.(models.Planner); ok {
		plan, err = planner.Plan(b)
	}
	if !(plan.Cost > 0) {
		plan.Cost = 1
	}
	return plan, err
}

// Trace follows the first trial of a prepared batch.
func (e *Entry) Trace(b *models.Batch) (models.Trace, error) {
	tracer, ok := e.Model.(models.Tracer)
	if !ok {
		return models.Trace{}, fmt.Errorf("model %s cannot trace a trial", e.Name)
	}
	return tracer.Trace(b)
}
