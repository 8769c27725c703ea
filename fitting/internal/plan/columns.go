package plan

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/models"
)

// Columns lists what a fit reads from the data, for [datasets.Load].
func (s Settings) Columns() []datasets.Want {
	s, _ = s.Resolved() // a fit reports the error
	if s.Model == nil {
		return nil
	}
	var wants []datasets.Want
	label := func(name, key string) {
		if !slices.ContainsFunc(wants, func(w datasets.Want) bool { return w.Name == name }) {
			wants = append(wants, datasets.Want{Name: name, Role: datasets.Label, Required: true, Key: key})
		}
	}
	if s.Subject != "" {
		label(s.Subject, "data.subject")
	}
	for _, c := range s.Model.Conditions {
		if _, set := s.Conditions[c.Name]; set && c.List == nil {
			wants = append(wants, datasets.Want{Name: c.Name, SetElsewhere: "[conditions]"})
		} else if c.IsTest {
			wants = append(wants, datasets.Want{Name: c.Name, Required: true, IsTest: true, Key: "a formula"})
		} else if c.List == nil {
			wants = append(wants, datasets.Want{
				Name: c.Name, Aliases: c.Aliases, Unit: c.Unit, Required: c.Required, MayLack: math.IsNaN(c.Default),
				Check: func(x float64) error {
					if c.Limits.Admits(x) && c.Levels == nil {
						return nil
					}
					return s.Model.CheckCondition(c.Name, x)
				},
				CheckAll: func(trials *datasets.Table) error { return s.checkDesign(c, trials) },
				Review: func(trials *datasets.Table, file datasets.FileReport) error {
					return s.reviewCondition(c, trials, file)
				},
				Levels:      c.Levels,
				IsNeeded:    !s.FromSummaries && slices.Contains(s.Model.Variant.Needs, c.Name),
				HasBaseline: !s.FromSummaries && c.Baseline,
			})
		}
	}
	wants = append(wants, s.timelineWants()...)
	for _, name := range s.ByColumns() {
		label(name, fmt.Sprintf("by = %q", name))
	}
	for _, name := range s.CovariateColumns() {
		if !slices.ContainsFunc(wants, func(w datasets.Want) bool { return w.Name == name }) {
			wants = append(wants, datasets.Want{Name: name, Required: true, MayLack: true, Key: "group.covariates"})
		}
	}
	if s.FromSummaries {
		return s.summaryWants(wants)
	}
	for _, o := range s.Model.Outcomes {
		if fitted := slices.Contains(s.Objective.Outcomes, o.Name); fitted || o.Kind == models.Choice {
			wants = append(wants, datasets.Want{
				Name:            o.Name,
				Aliases:         o.Aliases,
				Unit:            o.Unit,
				Role:            datasets.Outcome,
				Required:        fitted && !s.fitsChoicesOnly(),
				IsLatency:       o.Kind == models.Response && o.Unit != "",
				Opposite:        opposites[o.Name],
				Check:           checkChoice(o),
				Levels:          o.Levels,
				IsMainChoice:    s.isMainChoice(o),
				Deadline:        s.Deadline,
				HasOwnDeadlines: s.DeadlineColumn != "",
				Censor:          s.censor(),
				CheckAll:        func(trials *datasets.Table) error { return s.checkCutOff(o, trials) },
			})
		}
	}
	return s.withLearning(wants)
}

// leastSummarised is the fewest trials for which Fisher's interval of a correlation exists.
const leastSummarised = 4

// summaryWants adds the columns of a table of published summaries to those of the conditions.
// A binned condition may have _min and _max, and a statistic _low and _high.
func (s *Settings) summaryWants(wants []datasets.Want) []datasets.Want {
	// Columns of one quantity share the unit of the first of them, since an SD or a bin's lower
	// edge is too small for its own to be told.
	var family []string
	optional := func(name, unit string, aliases ...string) {
		wants = append(wants, datasets.Want{Name: name, Aliases: aliases, Unit: unit, MayLack: true, UnitLike: family})
		family = append(slices.Clone(family), name)
	}
	for _, c := range s.Model.Conditions {
		if i := slices.IndexFunc(wants, func(w datasets.Want) bool {
			return w.Name == c.Name && w.SetElsewhere == ""
		}); c.Binned && i >= 0 {
			wants[i].Required, wants[i].MayLack, family = false, true, nil
			for _, end := range []string{"_max", "_min"} {
				optional(c.Name+end, c.Unit)
				wants[len(wants)-1].Check = wants[i].Check
			}
		}
	}
	wants = append(wants, datasets.Want{
		Name:     "n",
		Aliases:  []string{"trials", "count"},
		Required: true,
		Check: func(n float64) error {
			if n < leastSummarised || n != math.Trunc(n) {
				return fmt.Errorf("n is %g; give the bin's number of trials, at least %d", n, leastSummarised)
			}
			return nil
		},
	})
	for _, outcome := range s.Objective.Outcomes {
		unit := s.Model.Unit(outcome)
		family = nil
		optional("mean_"+outcome, unit, outcome, outcome+"_mean")
		optional("mean_"+outcome+"_low", unit, outcome+"_low")
		optional("mean_"+outcome+"_high", unit, outcome+"_high")
		optional("sd_"+outcome, unit, outcome+"_sd")
	}
	optional(statistics.CorrelationName, "", "r")
	optional(statistics.CorrelationName+"_low", "", "r_low")
	optional(statistics.CorrelationName+"_high", "", "r_high")
	optional(statistics.ResponseRateName, "")
	return wants
}

// usedColumns returns the columns that a fit reads, in its own order. It makes the checks that
// [datasets.Load] would, since a program may have built the table itself.
func (s *Settings) usedColumns(data *datasets.Table, wants []datasets.Want) (*datasets.Table, error) {
	if data == nil || data.Rows() == 0 {
		return nil, errors.New("the data have no trials")
	}
	used := &datasets.Table{Selection: data.Selection}
	for _, want := range wants {
		column := data.Column(want.Name)
		if column == nil && want.IsTest {
			values, err := data.Test(want.Name)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", want.Name, err)
			}
			if row := slices.IndexFunc(values, math.IsNaN); row >= 0 {
				return nil, fmt.Errorf("%s: row %d has nothing to compare; remove it", want.Name, row+1)
			}
			column = &datasets.Column{Name: want.Name, Values: values}
		}
		switch {
		case column == nil && want.Required:
			return nil, fmt.Errorf("the data have no column %s; load them with Settings.Columns", want.Name)
		case column == nil || used.Column(want.Name) != nil:
			continue
		}
		if err := checkColumn(column, want, data.Rows()); err != nil {
			return nil, fmt.Errorf("column %s: %w", want.Name, err)
		}
		used.Columns = append(used.Columns, column)
	}
	return used, s.checkTimelines(used)
}

func checkColumn(column *datasets.Column, want datasets.Want, rows int) error {
	switch {
	case len(column.Values) != rows:
		return fmt.Errorf("it has %d values, and the table %d rows", len(column.Values), rows)
	case want.SetElsewhere != "":
		return fmt.Errorf("%s sets it too; remove one of the two", want.SetElsewhere)
	case want.Role != datasets.Label && column.Levels != nil:
		return errors.New("it holds labels; give numbers")
	case want.Unit != "" && column.Unit != "" && column.Unit != want.Unit:
		return fmt.Errorf("it is in %s; give times in %s", column.Unit, want.Unit)
	}
	for row, value := range column.Values {
		if want.Check == nil || (want.MayLack || want.Role == datasets.Outcome) && math.IsNaN(value) {
			continue
		}
		if err := want.Check(value); err != nil {
			return fmt.Errorf("row %d: %w", row+1, err)
		}
	}
	return nil
}
