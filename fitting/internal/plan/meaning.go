package plan

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models"
)

// These refuse data that cannot mean what the model declares its columns to.

var opposites = map[string][]string{
	"error":   {"correct", "accuracy", "acc", "corr"},
	"correct": {"error", "errors", "incorrect"},
}

func checkChoice(o models.Outcome) func(float64) error {
	if o.Levels == nil {
		return nil
	}
	return func(x float64) error {
		if slices.Contains(o.Levels, x) {
			return nil
		}
		var levels []string
		for _, level := range o.Levels {
			levels = append(levels, fmt.Sprint(level))
		}
		const mostListed = 8
		if len(levels) > mostListed {
			levels = append(levels[:3], "...")
		}
		return fmt.Errorf("%s is %g, and the model's choices are %s", o.Name, x, suggest.List(levels))
	}
}

// fitsChoicesOnly reports whether nothing continuous is compared.
func (s *Settings) fitsChoicesOnly() bool {
	return slices.Equal(s.Objective.Statistics, []string{statistics.ChoicesName})
}

// withChoiceAsOutcome lets a choice say which trials had a response, where the data have nothing else.
func (s *Settings) withChoiceAsOutcome(data *datasets.Table) error {
	isThere := func(name string) bool { return data.Column(name) != nil }
	if !s.fitsChoicesOnly() ||
		!slices.ContainsFunc(s.Objective.Outcomes, func(name string) bool { return !isThere(name) }) {
		return nil
	}
	choices := s.Model.OutcomesOf(models.Choice)
	i := slices.IndexFunc(choices, isThere)
	if i < 0 {
		return fmt.Errorf(
			"only choices are compared, and the data have none of %s; name one in data.columns",
			suggest.List(choices),
		)
	}
	s.Objective.Outcomes = choices[i : i+1]
	return nil
}

func (s *Settings) checkDesign(c models.Condition, trials *datasets.Table) error {
	values := trials.Values(c.Name)
	distinct := cells.Distinct(values)
	isSigned := c.Limits == models.Range{Min: -1, Max: 1} ||
		slices.Contains(c.Levels, -1) && slices.Contains(c.Levels, 1)
	switch {
	case s.FromSummaries:
	case len(distinct) == 0 && slices.Contains(s.Model.Variant.Needs, c.Name):
		return fmt.Errorf(
			`%s (%s) needs %s (%s), and no column gives it; name that column with data.columns = { %s = "..." }`,
			s.Model.Name, s.Model.Variant.Name, c.Name, c.Meaning, c.Name,
		)
	case isSigned && slices.Equal(distinct, []float64{0, 1}):
		return fmt.Errorf(
			"%s holds only 0 and 1, or false and true, and to the model 0 is neutral; "+
				"if it is the opposite of 1, set data.levels = { %s = { 0 = -1 } }",
			c.Name, c.Name,
		)
	case c.Baseline && values != nil && !slices.ContainsFunc(values, math.IsNaN):
		return s.lacksBaseline(c, trials, distinct)
	}
	return nil
}

// lacksBaseline finds the likelier cause: a code in place of the condition, or a value on every trial.
func (s *Settings) lacksBaseline(c models.Condition, trials *datasets.Table, distinct []float64) error {
	problem := fmt.Sprintf("every trial has a value of %s, so none is left as a baseline (a go trial)", c.Name)
	values := trials.Values(c.Name)
	for _, code := range []float64{distinct[0], distinct[len(distinct)-1]} {
		others := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return x == code })
		if len(others) > 0 && 2*len(others) < len(values) && (code <= 0 || code > 2*slices.Max(others)) {
			return fmt.Errorf("%s; if %g marks those, set data.missing = { %s = [%g] }", problem, code, c.Name, code)
		}
	}
	return fmt.Errorf(
		`%s; blank it on those, as with data.derive = { %s = "if(trial_type == 'stop', %s, none)" }`,
		problem, c.Name, c.Name,
	)
}
