package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models"
)

// maxFormulaLevels bounds the sets of parameters that formulas make for a model in Go, whose batch has one.
const maxFormulaLevels = 200

// applyFormulas gives the model its formulas, and the parameters that they add.
func (s *Settings) applyFormulas() error {
	formulas := models.Formulas{Of: map[string]string{}, ComparesLabels: !edition.Of(s.Edition).FormulasOfNumbers}
	given := maps.Clone(s.Parameters)
	for name, p := range s.Parameters {
		if p.Formula != "" && p != (settings.Parameter{Formula: p.Formula}) {
			return fmt.Errorf("parameters.%s has a formula, so its other keys belong on the parameters in that", name)
		}
		if _, leader, _ := s.resolve(name); p.Formula != "" || leader.Formula != "" {
			formulas.Of[name] = cmp.Or(p.Formula, leader.Formula)
			delete(given, name)
		}
	}
	if len(formulas.Of) == 0 {
		return nil
	}
	for _, name := range s.Model.ParameterNames() { // one that follows by default takes its leader's formula
		if _, leader, _ := s.resolve(name); leader.Formula != "" {
			formulas.Of[name] = leader.Formula
		}
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if _, unknown := s.Model.Parameter(name); unknown == nil || !isUsed(name, formulas) {
			continue
		}
		p := given[name]
		added := models.Parameter{Name: name, Meaning: "in a formula"}
		switch {
		case p.Min != nil && p.Max != nil:
			added.Default = (*p.Min + *p.Max) / 2
			added.Bounds = models.Range{Min: *p.Min, Max: *p.Max}
		case p.Value == nil && p.SameAs == "":
			return fmt.Errorf("parameters.%s is new, so it has no default bounds; give it min and max", name)
		}
		formulas.Added = append(formulas.Added, added)
	}
	s.Parameters = given
	with, err := s.Model.WithFormulas(formulas)
	s.Model = cmp.Or(with, s.Model)
	return err
}

// namesIn lists those that the formulas use.
func namesIn(formulas models.Formulas) (names []string) {
	for _, name := range slices.Sorted(maps.Keys(formulas.Of)) {
		if formula, err := expr.Parse(formulas.Of[name]); err == nil {
			for _, use := range formula.Names() {
				names = append(names, use.Text)
			}
		}
	}
	return names
}

func isUsed(name string, formulas models.Formulas) bool {
	return slices.Contains(namesIn(formulas), name)
}

func (s *Settings) checkFormulaLevels(trials *datasets.Table) error {
	if s.Model.Formulas == nil || s.Model.Source != "" {
		return nil
	}
	columns := slices.DeleteFunc(namesIn(*s.Model.Formulas), func(name string) bool {
		return trials.Column(name) == nil
	})
	levels := map[string]bool{}
	for row := range trials.Rows() {
		key := ""
		for _, name := range columns {
			key += trials.Column(name).Text(row) + " "
		}
		levels[key] = true
		if len(levels) > maxFormulaLevels {
			return fmt.Errorf(
				"the formulas' columns (%s) have over %d different values, the most that model %s can take; "+
					"round them, or write the model as a model file",
				suggest.List(columns), maxFormulaLevels, s.Model.Name,
			)
		}
	}
	return nil
}
