package report

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models"
)

// An overview is a screen long. Beyond these, conditions are shown one by one, and subjects by their extremes.
const mostOverviewRows, mostShares = 24, 8

// An overview tallies the observed trials, so that a misreading shows before any time is spent on it.
type overview struct {
	terms
	responses, choices []*datasets.Column
}

// Trials is the first screen of a run.
func Trials(run *runfolder.Run) *Page {
	page := newPage(run)
	page.Title = "To be fitted: " + strings.Replace(page.Title, " fitted to ", " to ", 1)
	page.Add(Overview(run))
	return page
}

// Overview shows what a run is about to fit.
func Overview(run *runfolder.Run) Section {
	s := run.File.Settings
	section := Section{Paragraphs: leftOut(run)}
	if s.FromSummaries {
		return section
	}
	o := overview{terms: terms{run: run, model: s.Model}}
	trials := o.inTime()
	if trials != run.Observed {
		section.Paragraphs = append(section.Paragraphs, "A response at or after data.deadline counts as none.")
	}
	var factors []grouping
	for _, c := range trials.Columns {
		outcome, noOutcome := s.Model.Outcome(c.Name)
		switch {
		case noOutcome == nil && outcome.Kind == models.Choice:
			o.choices = append(o.choices, c)
		case noOutcome == nil:
			o.responses = append(o.responses, c)
		case c.Name != s.Subject && !isOfOneTrial(s.Model, c):
			if g := o.groupingBy(c, mostValuesShown); len(g.labels) > 1 {
				factors = append(factors, g)
			}
		}
	}
	if all := crossed(factors, trials.Rows()); len(all.labels) <= mostOverviewRows {
		section.Tables = append(section.Tables, o.table(all))
	} else {
		for _, g := range factors {
			section.Tables = append(section.Tables, o.table(g))
		}
	}
	if subject := trials.Column(s.Subject); subject != nil {
		each := o.groupingBy(subject, math.MaxInt)
		section.Paragraphs = append(section.Paragraphs, fmt.Sprintf(
			"Subjects: %d. They are pooled in the rows of conditions, but not in the fit.", len(each.labels),
		))
		section.Tables = append(section.Tables, o.table(each))
	}
	return section
}

// leftOut names the columns that are not read, and the outcomes that are not compared.
func leftOut(run *runfolder.Run) (lines []string) {
	s := run.File.Settings
	if unread := run.Data.Files[0].Unread; len(unread) > 0 {
		lines = append(lines, "Columns that are not read: "+suggest.List(unread)+".")
	}
	var unfitted []string
	comparesChoices := s.Objective.Kind != fitting.Moments || slices.Contains(s.Objective.Statistics, "choices")
	for _, o := range s.Model.Outcomes {
		isFitted := slices.Contains(s.Objective.Outcomes, o.Name) || o.Kind == models.Choice && comparesChoices
		if !isFitted || !s.FromSummaries && run.Observed.Column(o.Name) == nil {
			unfitted = append(unfitted, o.Name)
		}
	}
	if unfitted != nil {
		lines = append(lines, "Outcomes of the model that are not fitted: "+suggest.List(unfitted)+".")
	}
	return lines
}

// A measure is a column of the overview, with a value for each group.
type measure struct {
	heading, format string
	values          []float64
}

func (o overview) table(g grouping) Table {
	measures := o.measures(g)
	table := Table{Header: slices.Clone(g.names)}
	for _, m := range measures {
		table.Header = append(table.Header, m.heading)
	}
	shown := extremes(measures, len(g.labels))
	for _, group := range shown {
		row := slices.Clone(g.labels[group])
		for _, m := range measures {
			row = append(row, strings.Replace(fmt.Sprintf(m.format, m.values[group]), "NaN", "-", 1))
		}
		table.Add(row...)
	}
	if hidden := len(g.labels) - len(shown); hidden > 0 {
		table.Add(fmt.Sprintf("(%d more lie between)", hidden))
	}
	return table
}

// extremes returns all of a few groups, and of many those with the least or the greatest of some measure.
func extremes(measures []measure, groups int) []int {
	shown := map[int]bool{}
	for group := range groups {
		if groups <= mostOverviewRows {
			shown[group] = true
		}
	}
	for _, m := range measures {
		if known := slices.DeleteFunc(slices.Clone(m.values), math.IsNaN); len(known) > 0 {
			shown[slices.Index(m.values, slices.Min(known))] = true
			shown[slices.Index(m.values, slices.Max(known))] = true
		}
	}
	return slices.Sorted(maps.Keys(shown))
}

func (o overview) measures(g grouping) []measure {
	counts := g.sum(func(int) float64 { return 1 })
	all := []measure{{"trials", "%.0f", counts}}
	for _, c := range o.choices {
		for _, level := range commonest(c.Values, mostShares) {
			shares := g.mean(func(row int) float64 {
				if math.IsNaN(c.Values[row]) || o.lacksResponses(row) {
					return math.NaN()
				}
				return oneIf(c.Values[row] == level)
			})
			all = append(all, measure{o.choiceLabel(c.Name, level), "%.3f", shares})
		}
		if lacking := g.sum(func(row int) float64 {
			return oneIf(math.IsNaN(c.Values[row]) && !o.lacksResponses(row))
		}); slices.Max(lacking) > 0 {
			all = append(all, measure{"no " + c.Name, "%.0f", lacking})
		}
	}
	for _, c := range o.responses {
		lacking := g.sum(func(row int) float64 { return oneIf(math.IsNaN(c.Values[row])) })
		mean := measure{"mean " + axisLabel(o.run.File.Settings.Model, c.Name), "%.4g", nil}
		if c.Unit == "ms" {
			mean.format = "%.1f"
		}
		mean.values = g.mean(func(row int) float64 { return c.Values[row] })
		heading := "no response"
		if len(o.responses) > 1 {
			heading = "no " + c.Name
		}
		all = append(all, measure{heading, "%.0f", lacking}, mean)
	}
	return all
}

func (o overview) lacksResponses(row int) bool {
	has := func(c *datasets.Column) bool { return !math.IsNaN(c.Values[row]) }
	return o.responses != nil && !slices.ContainsFunc(o.responses, has)
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// isOfOneTrial reports whether a column is a timeline, or only numbers a learner's trials. Neither forms groups.
func isOfOneTrial(model *models.Setup, c *datasets.Column) bool {
	isTimeline := slices.ContainsFunc(model.Timelines, func(t models.TimelineSpec) bool { return t.Name == c.Name })
	return isTimeline || model.Carried != nil && c.Name == "trial" && c.Levels != nil
}
