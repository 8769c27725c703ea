// Package catalog registers the built-in models, and sets a model up from names and values.
package catalog

import (
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/internal/suggest"
	"github.com/rtfit/rtfit/models"
	"github.com/rtfit/rtfit/models/eyehand"
	"github.com/rtfit/rtfit/models/integrators"
	"github.com/rtfit/rtfit/models/preparation"
	"github.com/rtfit/rtfit/models/saccade"
	"github.com/rtfit/rtfit/models/vite"
)

func init() {
	for _, model := range []models.Model{
		integrators.Model{},
		preparation.Model{},
		saccade.Model{},
		vite.Model{},
		eyehand.Model{},
	} {
		if err := models.Register(model); err != nil {
			panic(err)
		}
	}
}

// An Entry is a model in one of its variants. Its Spec has the variant's defaults and ties.
type Entry struct {
	models.Spec
	Model   models.Model
	Variant models.Variant
}

// Find returns a registered model in the named variant, or in its first if the name is empty.
func Find(name, variant string) (*Entry, error) {
	model, err := models.Lookup(name)
	if err != nil {
		return nil, err
	}
	e := &Entry{Spec: model.Spec(), Model: model}
	if len(e.Variants) == 0 {
		e.Variants = []models.Variant{{Name: "default", Free: e.ParameterNames()}}
	}
	e.Variant = e.Variants[0]
	if variant != "" {
		i, err := index("variant", variant, names(e.Variants, func(v models.Variant) string { return v.Name }))
		if err != nil {
			return nil, err
		}
		e.Variant = e.Variants[i]
	}
	e.Parameters, e.Conditions = slices.Clone(e.Parameters), slices.Clone(e.Conditions)
	for i := range e.Parameters {
		p := &e.Parameters[i]
		if value, set := e.Variant.Values[p.Name]; set {
			p.Default, p.SameAs = value, ""
		}
		if leader, tied := e.Variant.Ties[p.Name]; tied {
			p.SameAs = leader
		}
	}
	for i, c := range e.Conditions {
		if value, set := e.Variant.Values[c.Name]; set {
			e.Conditions[i].Default = value
		}
	}
	return e, nil
}

func names[T any](items []T, name func(T) string) []string {
	list := make([]string, len(items))
	for i, item := range items {
		list[i] = name(item)
	}
	return list
}

func index(kind, name string, known []string) (int, error) {
	if i := slices.Index(known, name); i >= 0 {
		return i, nil
	}
	return 0, suggest.Unknown(kind, name, known)
}

// ParameterNames lists the parameters in the model's order.
func (e *Entry) ParameterNames() []string {
	return names(e.Parameters, func(p models.Parameter) string { return p.Name })
}

// Parameter returns the index of the named parameter.
func (e *Entry) Parameter(name string) (int, error) {
	return index("parameter", name, e.ParameterNames())
}

// Condition returns the named condition.
func (e *Entry) Condition(name string) (models.Condition, error) {
	i, err := index("condition", name, names(e.Conditions, func(c models.Condition) string { return c.Name }))
	if err != nil {
		return models.Condition{}, err
	}
	return e.Conditions[i], nil
}

// Outcome returns the named outcome.
func (e *Entry) Outcome(name string) (models.Outcome, error) {
	i, err := index("outcome", name, names(e.Outcomes, func(o models.Outcome) string { return o.Name }))
	if err != nil {
		return models.Outcome{}, err
	}
	return e.Outcomes[i], nil
}

// OutcomesOf lists the names of the outcomes of one kind.
func (e *Entry) OutcomesOf(kind models.Kind) []string {
	var list []string
	for _, o := range e.Outcomes {
		if o.Kind == kind {
			list = append(list, o.Name)
		}
	}
	return list
}

// Responses lists the outcomes that are fitted by default.
func (e *Entry) Responses() []string {
	if e.Variant.Responses != nil {
		return e.Variant.Responses
	}
	return e.OutcomesOf(models.Response)
}

// Unit returns the unit of a parameter, condition, outcome or axis, or "".
func (e *Entry) Unit(name string) string {
	if i, err := e.Parameter(name); err == nil {
		return e.Parameters[i].Unit
	}
	if c, err := e.Condition(name); err == nil {
		return c.Unit
	}
	for _, axis := range e.Axes {
		if axis.Name == name {
			return axis.Unit
		}
	}
	o, _ := e.Outcome(name)
	return o.Unit
}

// CheckLimits refuses a value that the model does not accept.
func CheckLimits(name string, value float64, limits models.Range) error {
	switch {
	case limits.Admits(value):
		return nil
	case limits == models.Range{}:
		return fmt.Errorf("%s is %g; give a finite number", name, value)
	}
	return fmt.Errorf("%s is %g; give a value from %g to %g", name, value, limits.Min, limits.Max)
}
