package plan

import (
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/settings"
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
	if o.Circle != (models.Range{}) {
		return checkTurn(o)
	}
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
	o := s.Objective
	return slices.Equal(o.Statistics, []string{statistics.ChoicesName}) ||
		len(o.Outcomes) == 1 && s.isChoice(o.Outcomes[0])
}

func (s *Settings) isChoice(name string) bool {
	return slices.Contains(s.Model.OutcomesOf(models.Choice), name)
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

// isMainChoice reports whether an outcome is what a lab would call the response, or its accuracy. A model in Go
// may have others that only some of its tasks give.
func (s *Settings) isMainChoice(o models.Outcome) bool {
	return o.Kind == models.Choice &&
		(opposites[o.Name] != nil || s.Model.Source != "" && o.Name == s.Model.OutcomesOf(models.Choice)[0])
}

func (s *Settings) checkDesign(c models.Condition, trials *datasets.Table) error {
	isSigned := c.Limits == models.Range{Min: -1, Max: 1} ||
		slices.Contains(c.Levels, -1) && slices.Contains(c.Levels, 1)
	if !s.FromSummaries && isSigned && slices.Equal(cells.Distinct(trials.Values(c.Name)), []float64{0, 1}) {
		return fmt.Errorf(
			"%s holds only 0 and 1, or false and true, and to the model 0 is neutral; "+
				"if it is the opposite of 1, set data.levels = { %s = { 0 = -1 } }",
			c.Name, c.Name,
		)
	}
	return nil
}

// toCompareMore is the cure for fewer numbers to compare than free parameters.
func (one *Subject) toCompareMore() string {
	s := one.Settings
	switch {
	case s.Objective.Kind != settings.Moments:
		return "fix some parameters"
	case s.FromSummaries || one.IsUnweighted() || s.fitsChoicesOnly():
		return "fix some parameters, or add objective.statistics"
	}
	return `to fit whole distributions, set objective.kind = "likelihood"; ` +
		"or fix some parameters, or add objective.statistics"
}
