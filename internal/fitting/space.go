package fitting

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/catalog"
)

// A point is a place in the unit cube, with an axis for each free parameter.
type point = []float64

// An axis is a free parameter, or one level of it.
type axis struct {
	name            string
	min, max, start float64
}

func (a axis) value(u float64) float64 { return min(a.max, a.min+float64(u*(a.max-a.min))) }
func (a axis) unit(x float64) float64  { return (x - a.min) / (a.max - a.min) }

// A space maps points to the model's parameters. Cells at the same levels of the by-columns
// share a set of them.
type space struct {
	axes []axis
	sets [][]slot // by set, then by parameter of the model
}

// A slot is one parameter in one set.
type slot struct {
	name  string
	axis  int // -1 if it is fixed
	value float64
}

// resolve returns what governs a parameter: its own setting, or that of the one it is tied to.
// The result has a Value, or else Min, Max and Start.
func (s *Settings) resolve(name string) (string, Parameter, error) {
	for range len(s.Model.Parameters) + 1 {
		i, err := s.Model.Parameter(name)
		if err != nil {
			return "", Parameter{}, err
		}
		declared := s.Model.Parameters[i]
		p, set := s.Parameters[name]
		if !set && !slices.Contains(s.Model.Variant.Free, name) {
			p = Parameter{Value: &declared.Default, SameAs: declared.SameAs}
		}
		if p.SameAs != "" {
			name = p.SameAs
			continue
		}
		if p.Value == nil {
			low, high := orDefault(&p.Min, declared.Bounds.Min), orDefault(&p.Max, declared.Bounds.Max)
			orDefault(&p.Start, max(low, min(high, declared.Default)))
		}
		return name, p, nil
	}
	return "", Parameter{}, fmt.Errorf("its ties run in a circle; fix or free one of them")
}

func (s *Settings) checkParameters() error {
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(s.Parameters)), s.Model.ParameterNames()) {
		if err := s.checkParameter(name); err != nil {
			return fmt.Errorf("parameters.%s: %w", name, err)
		}
	}
	return nil
}

func (s *Settings) checkParameter(name string) error {
	_, p, err := s.resolve(name)
	if err != nil {
		return err
	}
	i, _ := s.Model.Parameter(name)
	limits := s.Model.Parameters[i].Limits
	if p.Value != nil {
		return catalog.CheckLimits("its value", *p.Value, limits)
	}
	switch err := cmp.Or(catalog.CheckLimits("min", *p.Min, limits), catalog.CheckLimits("max", *p.Max, limits)); {
	case err != nil:
		return err
	case *p.Min >= *p.Max:
		return fmt.Errorf("min is %g and max is %g; make min the smaller, or fix it with %s = %g", *p.Min, *p.Max, name, *p.Min)
	case !(*p.Start >= *p.Min && *p.Start <= *p.Max):
		return fmt.Errorf("start is %g; give a value from %g to %g", *p.Start, *p.Min, *p.Max)
	}
	return nil
}

// ByColumns lists the columns whose levels split the cells.
func (s *Settings) ByColumns() []string {
	columns := slices.Clone(s.Objective.By)
	for _, p := range s.Parameters {
		if p.By != "" {
			columns = append(columns, p.By)
		}
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// newSpace lays out the parameters for the given sets of levels.
func (s *Settings) newSpace(sets []map[string]string) space {
	sp := space{sets: make([][]slot, len(sets))}
	for _, name := range s.Model.ParameterNames() {
		leader, p, _ := s.resolve(name)
		for set, levels := range sets {
			suffix := ""
			if p.By != "" {
				suffix = fmt.Sprintf("[%s=%s]", p.By, levels[p.By])
			}
			one := slot{name: name + suffix, axis: -1}
			if p.Value != nil {
				one.value = *p.Value
			} else if one.axis = sp.axisNamed(leader + suffix); one.axis < 0 {
				one.axis, sp.axes = len(sp.axes), append(sp.axes, axis{leader + suffix, *p.Min, *p.Max, *p.Start})
			}
			sp.sets[set] = append(sp.sets[set], one)
		}
	}
	return sp
}

func (sp *space) axisNamed(name string) int {
	return slices.IndexFunc(sp.axes, func(a axis) bool { return a.name == name })
}

func (sp *space) names() []string {
	names := make([]string, len(sp.axes))
	for i, a := range sp.axes {
		names[i] = a.name
	}
	return names
}

func (sp *space) start() point {
	at := make(point, len(sp.axes))
	for i, a := range sp.axes {
		at[i] = a.unit(a.start)
	}
	return at
}

// values returns the model's parameters in one set.
func (sp *space) values(at point, set int) []float64 {
	values := make([]float64, len(sp.sets[set]))
	for i, one := range sp.sets[set] {
		if values[i] = one.value; one.axis >= 0 {
			values[i] = sp.axes[one.axis].value(at[one.axis])
		}
	}
	return values
}

// free returns the values of the free parameters.
func (sp *space) free(at point) []float64 {
	values := make([]float64, len(at))
	for i, a := range sp.axes {
		values[i] = a.value(at[i])
	}
	return values
}

// named returns every parameter, fixed ones too.
func (sp *space) named(at point) map[string]float64 {
	all := map[string]float64{}
	for set, slots := range sp.sets {
		for i, value := range sp.values(at, set) {
			all[slots[i].name] = value
		}
	}
	return all
}

func clamped(at point) point {
	inside := make(point, len(at))
	for i, u := range at {
		inside[i] = max(0, min(1, u))
	}
	return inside
}

// folded brings any x into the cube by reflection at its faces, so that a method that knows no
// bounds can be used, and a start on a bound still moves. It also rounds to a fine lattice,
// which hides the last bits in which gonum's arithmetic differs between processors. The odd
// offset keeps the simple fractions that Nelder-Mead makes away from the rounding's edges.
func folded(x []float64) point {
	const lattice, offset = 1 << 22, math.Sqrt2 - 1
	at := make(point, len(x))
	for i, u := range x {
		u = 1 - math.Abs(1-math.Mod(math.Abs(u), 2))
		at[i] = math.Floor(float64(u*lattice)+offset) / lattice
	}
	return at
}

func distance(a, b point) float64 {
	most := 0.0
	for i := range a {
		most = max(most, math.Abs(a[i]-b[i]))
	}
	return most
}
