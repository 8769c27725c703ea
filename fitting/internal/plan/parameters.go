package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// resolve returns what governs a parameter: its own setting, or that of the one it is tied to.
// The result has a Value, or else Min, Max and Start.
func (s *Settings) resolve(name string) (string, settings.Parameter, error) {
	for range len(s.Model.Parameters) + 1 {
		i, err := s.Model.Parameter(name)
		if err != nil {
			return "", settings.Parameter{}, err
		}
		declared := s.Model.Parameters[i]
		p, set := s.Parameters[name]
		if !set && !slices.Contains(s.Model.Variant.Free, name) {
			p = settings.Parameter{Value: &declared.Default, SameAs: declared.SameAs}
		}
		if p.SameAs != "" {
			name = p.SameAs
			continue
		}
		if p.Value == nil {
			low := orDefault(&p.Min, declared.Bounds.Min)
			high := orDefault(&p.Max, declared.Bounds.Max)
			orDefault(&p.Start, max(low, min(high, declared.Default)))
		}
		return name, p, nil
	}
	return "", settings.Parameter{}, fmt.Errorf("its ties run in a circle; fix or free one of them")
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
	columns := settings.ColumnsOf(p.By)
	for i, column := range columns {
		if column == "" || slices.Index(columns, column) < i {
			return fmt.Errorf("by has %q twice, or an empty name; list each column once", column)
		}
	}
	i, _ := s.Model.Parameter(name)
	limits := s.Model.Parameters[i].Limits
	if p.Value != nil {
		return cmp.Or(limits.Check("its value", *p.Value), s.checkPrior(name, p))
	}
	switch err := cmp.Or(limits.Check("min", *p.Min), limits.Check("max", *p.Max)); {
	case err != nil:
		return err
	case *p.Min >= *p.Max:
		return fmt.Errorf(
			"min is %g and max is %g; make min the smaller, or fix it with %s = %g", *p.Min, *p.Max, name, *p.Min,
		)
	case !(*p.Start >= *p.Min && *p.Start <= *p.Max):
		return fmt.Errorf("start is %g; give a value from %g to %g", *p.Start, *p.Min, *p.Max)
	}
	return s.checkPrior(name, p)
}

// ByColumns lists the columns whose levels split the cells.
func (s *Settings) ByColumns() []string {
	columns := slices.Clone(s.Objective.By)
	if s.Group.By != "" {
		columns = append(columns, s.Group.By)
	}
	for _, p := range s.Parameters {
		columns = append(columns, settings.ColumnsOf(p.By)...)
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// rules says where each of the model's parameters gets its value. The settings have been checked.
func (s *Settings) rules() (rules []parameters.Rule) {
	for _, name := range s.Model.ParameterNames() {
		leader, p, _ := s.resolve(name)
		rule := parameters.Rule{Name: name, Leader: leader, Fixed: p.Value, By: settings.ColumnsOf(p.By)}
		if p.Value == nil {
			rule.Min, rule.Max, rule.Start = *p.Min, *p.Max, *p.Start
		}
		rules = append(rules, rule)
	}
	return rules
}

// ByOf returns the columns at whose levels a parameter differs.
func (s *Settings) ByOf(name string) []string {
	_, p, _ := s.resolve(name)
	return settings.ColumnsOf(p.By)
}
