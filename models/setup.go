package models

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A Setup is a model in one of its variants. Its Spec has that variant's defaults and ties.
type Setup struct {
	Spec
	Model    Model
	Variant  Variant
	Formulas *Formulas // nil unless it comes from WithFormulas
}

// Find returns a model in the named variant, or in its first if variant is empty. The name is one
// that [Lookup] knows, or the path of a file that ends in .model.
func Find(name, variant string) (*Setup, error) {
	find := Lookup
	if strings.HasSuffix(strings.ToLower(name), FileSuffix) {
		find = readFile
	}
	model, err := find(name)
	if err != nil {
		return nil, err
	}
	return NewSetup(model, variant)
}

// NewSetup is [Find] for a model that is at hand, and need not be registered.
func NewSetup(model Model, variant string) (*Setup, error) {
	s := &Setup{Spec: model.Spec(), Model: model}
	if err := check(s.Spec); err != nil {
		return nil, fmt.Errorf("model %q: %w", s.Name, err)
	}
	if len(s.Variants) == 0 {
		s.Variants = []Variant{{Name: "default", Free: s.ParameterNames()}}
	}
	s.Variant = s.Variants[0]
	if variant != "" {
		i, err := index("variant", variant, names(s.Variants, func(v Variant) string { return v.Name }))
		if err != nil {
			return nil, err
		}
		s.Variant = s.Variants[i]
	}
	s.Parameters = slices.Clone(s.Parameters)
	s.Conditions = slices.Clone(s.Conditions)
	for i := range s.Parameters {
		p := &s.Parameters[i]
		if value, set := s.Variant.Values[p.Name]; set {
			p.Default, p.SameAs = value, ""
		}
		if leader, tied := s.Variant.Ties[p.Name]; tied {
			p.SameAs = leader
		}
	}
	for i, c := range s.Conditions {
		if value, set := s.Variant.Values[c.Name]; set {
			s.Conditions[i].Default = value
		}
	}
	return s, nil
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
func (s *Setup) ParameterNames() []string {
	return names(s.Parameters, func(p Parameter) string { return p.Name })
}

// Parameter returns the index of the named parameter.
func (s *Setup) Parameter(name string) (int, error) {
	return index("parameter", name, s.ParameterNames())
}

// Condition returns the named condition.
func (s *Setup) Condition(name string) (Condition, error) {
	i, err := index("condition", name, names(s.Conditions, func(c Condition) string { return c.Name }))
	if err != nil {
		return Condition{}, err
	}
	return s.Conditions[i], nil
}

// Outcome returns the named outcome.
func (s *Setup) Outcome(name string) (Outcome, error) {
	i, err := index("outcome", name, names(s.Outcomes, func(o Outcome) string { return o.Name }))
	if err != nil {
		return Outcome{}, err
	}
	return s.Outcomes[i], nil
}

// OutcomesOf lists the names of the outcomes of one kind.
func (s *Setup) OutcomesOf(kind Kind) []string {
	var list []string
	for _, o := range s.Outcomes {
		if o.Kind == kind {
			list = append(list, o.Name)
		}
	}
	return list
}

// Responses lists the outcomes that are fitted by default.
func (s *Setup) Responses() []string {
	if s.Variant.Responses != nil {
		return s.Variant.Responses
	}
	return s.OutcomesOf(Response)
}

// Unit returns the unit of a parameter, condition, outcome or axis, or "".
func (s *Setup) Unit(name string) string {
	if i, err := s.Parameter(name); err == nil {
		return s.Parameters[i].Unit
	}
	if c, err := s.Condition(name); err == nil {
		return c.Unit
	}
	for _, axis := range s.Axes {
		if axis.Name == name {
			return axis.Unit
		}
	}
	o, _ := s.Outcome(name)
	return o.Unit
}

// Check returns nil for a value that the range admits, and else an error that gives its name and the cure.
func (r Range) Check(name string, value float64) error {
	switch {
	case r.Admits(value):
		return nil
	case r == Range{}:
		return fmt.Errorf("%s is %g; give a finite number", name, value)
	}
	return fmt.Errorf("%s is %g; give a value from %g to %g", name, value, r.Min, r.Max)
}
