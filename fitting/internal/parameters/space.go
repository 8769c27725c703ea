// Package parameters maps the unit cube that searches work in to a model's parameters.
package parameters

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A Rule says where one of the model's parameters gets its value.
type Rule struct {
	Name string
	// Leader is the parameter that this one is tied to, or else its own name.
	Leader          string
	Fixed           *float64 // nil for a free one
	Min, Max, Start float64
	By              []string // columns, at each combination of whose levels it is free
}

// A Dimension is a free parameter, or one level of it.
type Dimension struct {
	Name            string
	Min, Max, Start float64
}

// Value returns the parameter at a coordinate from 0 to 1.
func (d Dimension) Value(u float64) float64 { return min(d.Max, d.Min+float64(u*(d.Max-d.Min))) }

// Coordinate is the inverse of Value.
func (d Dimension) Coordinate(value float64) float64 { return (value - d.Min) / (d.Max - d.Min) }

// A Space maps points to parameters. Cells at the same levels of the by-columns share a set of them.
type Space struct {
	Dimensions []Dimension
	sets       [][]slot // by set, then by parameter of the model
}

// A slot is one parameter in one set.
type slot struct {
	name      string
	dimension int // -1 if it is fixed
	fixed     float64
}

// NewSpace lays out the parameters for the given sets of levels.
func NewSpace(rules []Rule, sets []map[string]string) *Space {
	s := &Space{sets: make([][]slot, len(sets))}
	for _, rule := range rules {
		for set, levels := range sets {
			suffix := Suffix(rule.By, levels)
			one := slot{name: rule.Name + suffix, dimension: -1}
			if rule.Fixed != nil {
				one.fixed = *rule.Fixed
			} else {
				one.dimension = s.include(Dimension{rule.Leader + suffix, rule.Min, rule.Max, rule.Start})
			}
			s.sets[set] = append(s.sets[set], one)
		}
	}
	return s
}

// Suffix returns what follows a parameter's name at some levels, such as [size=big,cue=valid].
func Suffix(columns []string, levels map[string]string) string {
	if columns == nil {
		return ""
	}
	var parts []string
	for _, column := range columns {
		parts = append(parts, column+"="+levels[column])
	}
	return "[" + strings.Join(parts, ",") + "]"
}

func (s *Space) include(d Dimension) int {
	if s.Index(d.Name) < 0 {
		s.Dimensions = append(s.Dimensions, d)
	}
	return s.Index(d.Name)
}

// Index returns that of the named dimension, or -1.
func (s *Space) Index(name string) int {
	return slices.IndexFunc(s.Dimensions, func(d Dimension) bool { return d.Name == name })
}

// Names lists the free parameters.
func (s *Space) Names() []string {
	names := make([]string, len(s.Dimensions))
	for i, d := range s.Dimensions {
		names[i] = d.Name
	}
	return names
}

// Start returns the point of the parameters' starting values.
func (s *Space) Start() []float64 {
	at := make([]float64, len(s.Dimensions))
	for i, d := range s.Dimensions {
		at[i] = d.Coordinate(d.Start)
	}
	return at
}

// Values returns the model's parameters in one set.
func (s *Space) Values(at []float64, set int) []float64 {
	values := make([]float64, len(s.sets[set]))
	for i, one := range s.sets[set] {
		values[i] = one.fixed
		if one.dimension >= 0 {
			values[i] = s.Dimensions[one.dimension].Value(at[one.dimension])
		}
	}
	return values
}

// Free returns the values of the free parameters.
func (s *Space) Free(at []float64) []float64 {
	values := make([]float64, len(at))
	for i, d := range s.Dimensions {
		values[i] = d.Value(at[i])
	}
	return values
}

// Named returns every parameter, fixed ones too.
func (s *Space) Named(at []float64) map[string]float64 {
	all := map[string]float64{}
	for set, slots := range s.sets {
		for i, value := range s.Values(at, set) {
			all[slots[i].name] = value
		}
	}
	return all
}

// Nearest returns the point of the cube that is nearest to the named values. One that is left out is at its start.
func (s *Space) Nearest(values map[string]float64) []float64 {
	at := s.Start()
	for i, d := range s.Dimensions {
		if value, known := values[d.Name]; known {
			at[i] = max(0, min(1, d.Coordinate(value)))
		}
	}
	return at
}

// Locate returns the point with the given values of free parameters, and the others at their starts.
func (s *Space) Locate(values map[string]float64) ([]float64, error) {
	at := s.Start()
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := s.Index(name)
		if i < 0 {
			return nil, suggest.Unknown("free parameter", name, s.Names())
		}
		d := s.Dimensions[i]
		at[i] = d.Coordinate(values[name])
		if !(at[i] >= 0 && at[i] <= 1) {
			return nil, fmt.Errorf(
				"%s is %g; give a value within its bounds, %g to %g", name, values[name], d.Min, d.Max,
			)
		}
	}
	return at, nil
}

// AllValues returns the model's parameters in each set.
func (s *Space) AllValues(at []float64) [][]float64 {
	all := make([][]float64, len(s.sets))
	for set := range all {
		all[set] = s.Values(at, set)
	}
	return all
}

// With is AllValues at the start, but for free parameters that are given by name, within their bounds or not. A name
// without levels stands for all of them.
func (s *Space) With(given map[string]float64) [][]float64 {
	all := s.AllValues(s.Start())
	for set, slots := range s.sets {
		for i, one := range slots {
			if one.dimension < 0 {
				continue
			}
			d := s.Dimensions[one.dimension]
			base, _, _ := strings.Cut(d.Name, "[")
			all[set][i] = d.Start
			for _, name := range []string{base, d.Name} {
				if value, isGiven := given[name]; isGiven {
					all[set][i] = value
				}
			}
		}
	}
	return all
}
