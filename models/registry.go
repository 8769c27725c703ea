package models

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sync"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

var (
	registryLock   sync.RWMutex
	registry       = map[string]Model{}
	validModelName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
	validName      = regexp.MustCompile(`^[\pL_][\pL\p{Nd}_-]*$`)
)

// Register makes a model known to every command. It refuses a Spec that contradicts itself,
// and a name that is taken. It may take the name of a standard model file, which it then hides.
func Register(model Model) error {
	spec := model.Spec()
	if err := check(spec); err != nil {
		return fmt.Errorf("model %q: %w", spec.Name, err)
	}
	registryLock.Lock()
	defer registryLock.Unlock()
	if registry[spec.Name] != nil {
		return fmt.Errorf("model %q is registered already; give yours another name", spec.Name)
	}
	registry[spec.Name] = model
	return nil
}

// Lookup returns the model of that name: a registered one, or else a standard model file.
func Lookup(name string) (Model, error) {
	registryLock.RLock()
	model := registry[name]
	registryLock.RUnlock()
	switch {
	case model != nil:
		return model, nil
	case standard[name] != nil:
		return standard[name]()
	}
	return nil, suggest.Unknown("model", name, Names())
}

// Names lists the models that Lookup finds, in alphabetical order.
func Names() []string {
	registryLock.RLock()
	defer registryLock.RUnlock()
	names := slices.AppendSeq(slices.Collect(maps.Keys(registry)), maps.Keys(standard))
	slices.Sort(names)
	return slices.Compact(names)
}

func check(spec Spec) error {
	var params, conditions, outcomes []string
	for _, p := range spec.Parameters {
		params = append(params, p.Name)
		if !(p.Bounds.Min < p.Bounds.Max) || !p.Limits.Admits(p.Bounds.Min) || !p.Limits.Admits(p.Bounds.Max) ||
			!p.Limits.Admits(p.Default) {
			return fmt.Errorf(
				"parameter %q needs Bounds with Min < Max, and Bounds and Default within its Limits", p.Name,
			)
		}
	}
	for _, c := range spec.Conditions {
		conditions = append(conditions, c.Name)
	}
	for _, o := range spec.Outcomes {
		outcomes = append(outcomes, o.Name)
	}
	if !slices.ContainsFunc(spec.Outcomes, func(o Outcome) bool { return o.Kind == Response || o.Kind == Choice }) {
		return fmt.Errorf("it needs an outcome of kind Response or Choice")
	}
	names := slices.Concat(params, conditions, outcomes)
	if !validModelName.MatchString(spec.Name) {
		return fmt.Errorf("the name %q must be lower-case letters, digits, hyphens and underscores", spec.Name)
	}
	for i, name := range names {
		if !validName.MatchString(name) {
			return fmt.Errorf("the name %q must be letters, digits, hyphens and underscores", name)
		}
		if slices.Index(names, name) != i {
			return fmt.Errorf("the name %q is declared twice", name)
		}
	}
	return checkReferences(spec, params, conditions, outcomes)
}

func checkReferences(spec Spec, params, conditions, outcomes []string) (err error) {
	need := func(kind string, known []string, names ...string) {
		for _, name := range names {
			if err == nil && !slices.Contains(known, name) {
				err = suggest.Unknown(kind, name, known)
			}
		}
	}
	for _, p := range spec.Parameters {
		if p.SameAs != "" {
			need("parameter", params, p.SameAs)
		}
	}
	for _, v := range spec.Variants {
		need("parameter", params, v.Free...)
		need("outcome", outcomes, v.Responses...)
		need("parameter or condition", slices.Concat(params, conditions), slices.Collect(maps.Keys(v.Values))...)
		for follower, leader := range v.Ties {
			need("parameter", params, follower, leader)
		}
	}
	for _, axis := range spec.Axes {
		need("outcome", outcomes, axis.Outcome)
		need("condition", conditions, axis.Minus)
	}
	return err
}
