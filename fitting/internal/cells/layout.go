package cells

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// maxCategories is more choices than any task offers.
const maxCategories = 64

// Finite returns a window as JSON can hold it.
func Finite(window [2]float64) [2]float64 {
	return [2]float64{max(window[0], -math.MaxFloat64), min(window[1], math.MaxFloat64)}
}

// layOut decides how trials are summarised.
func (d *Data) layOut(o Options) error {
	l := &d.Design.Layout
	l.Responses = o.Outcomes
	l.CountsInvalid = o.Model.Source != "" || o.Model.Formulas != nil
	for _, name := range l.Responses {
		window, has := o.Windows[name]
		if !has {
			window = [2]float64{math.Inf(-1), math.Inf(1)}
		}
		l.Windows = append(l.Windows, Finite(window))
	}
	l.Lone = !o.Edition.WholeTrialsOnly && !o.WholeTrials && d.hasLoneResponses()
	if flags := o.Model.OutcomesOf(models.Premature); flags != nil {
		l.Premature = flags[0]
	}
	if axis := o.Axis; axis.Name != "" {
		if !slices.Contains(l.Responses, axis.Outcome) || d.Design.Observed.Column(axis.Minus) == nil {
			return fmt.Errorf("objective.axis = %q needs the columns %s and %s", axis.Name, axis.Outcome, axis.Minus)
		}
		l.Group, l.Minus, l.Edges = axis.Outcome, axis.Minus, axis.Edges
		return nil
	}
	return d.groupByChoices(o)
}

// hasLoneResponses reports whether some trial has just one of two responses.
func (d *Data) hasLoneResponses() bool {
	responses := d.Design.Layout.Responses
	if len(responses) != 2 || d.FromSummaries {
		return false
	}
	second := d.Design.Observed.Values(responses[1])
	for row, first := range d.Design.Observed.Values(responses[0]) {
		if math.IsNaN(first) != math.IsNaN(second[row]) {
			return true
		}
	}
	return false
}

// groupByChoices makes a category of each combination of choices that the data have.
func (d *Data) groupByChoices(o Options) error {
	l := &d.Design.Layout
	var names []string
	for _, name := range o.Model.OutcomesOf(models.Choice) {
		values := len(Distinct(d.Design.Observed.Values(name)))
		if values > maxCategories {
			return fmt.Errorf(`the choice %s has %d different values; if its column holds something else, `+
				`ignore it with data.columns = { %s = "" }`, name, values, name)
		}
		if values > 0 && name == o.SelectedChoice {
			names = slices.Insert(names, 0, name)
		} else if values > 0 {
			names = append(names, name)
		}
	}
	if names == nil || o.SelectedChoice != "" && names[0] != o.SelectedChoice {
		return nil
	}
	if o.Edition.FirstChoiceOnly {
		names = names[:1]
	}
	l.Group, l.Selected = names[0], o.SelectedChoice != ""
	if len(names) > 1 {
		l.Joint = names[1:]
	}
	for _, combination := range d.combinations(names) {
		l.Categories = append(l.Categories, combination[0])
		if l.Joint != nil {
			l.Combinations = append(l.Combinations, combination[1:])
		}
	}
	if l.Selected && l.Joint != nil {
		d.crossUnselected()
	}
	if len(l.Categories) > maxCategories {
		return fmt.Errorf(`the choices %s form %d combinations, and the limit is %d; give one fewer values, `+
			`or ignore it with data.columns = { %s = "" }`,
			suggest.List(names), len(l.Categories), maxCategories, names[len(names)-1])
	}
	return d.checkChoices(names)
}

// combinations returns those of the choices' values that some trial has, in order.
func (d *Data) combinations(names []string) (all [][]float64) {
	for row := range d.NumTrials {
		combination := make([]float64, len(names))
		for i, name := range names {
			combination[i] = d.Design.Observed.Values(name)[row]
		}
		place, isKnown := slices.BinarySearchFunc(all, combination, slices.Compare)
		if !isKnown && !slices.ContainsFunc(combination, math.IsNaN) {
			all = slices.Insert(all, place, combination)
		}
	}
	return all
}

// crossUnselected adds the combinations that the model declares and the data lack. Trials in no category are
// taken to fail the selection, which must not happen for the value of a choice that selects nothing.
func (d *Data) crossUnselected() {
	l := &d.Design.Layout
	combinations := [][]float64{nil}
	for _, name := range l.Joint {
		outcome, _ := d.Design.Setup.Outcome(name)
		var longer [][]float64
		for _, start := range combinations {
			for _, value := range Distinct(slices.Concat(outcome.Levels, d.Design.Observed.Values(name))) {
				longer = append(longer, append(slices.Clone(start), value))
			}
		}
		combinations = longer
	}
	selected := slices.Compact(l.Categories)
	l.Categories, l.Combinations = nil, nil
	for _, value := range selected {
		l.Categories = append(l.Categories, slices.Repeat([]float64{value}, len(combinations))...)
		l.Combinations = append(l.Combinations, combinations...)
	}
}

// checkChoices refuses a response whose category is unknown, since no model could produce it.
func (d *Data) checkChoices(names []string) error {
	l, observed := &d.Design.Layout, d.Design.Observed
	unknown, row, culprit := 0, 0, l.Group
	l.Each(observed.Values, d.NumTrials, func(_ []float64, group int) {
		if len(l.Categories) == 0 || group == len(l.Categories) || group == design.OutOfWindow && l.Selected {
			unknown++
			lacks := func(name string) bool { return math.IsNaN(observed.Values(name)[row]) }
			culprit = names[max(0, slices.IndexFunc(names, lacks))]
		}
		row++
	})
	if unknown > 0 {
		return fmt.Errorf(`%d trials have a response but no %s; fill it in, `+
			`remove them with data.drop_missing = [%q], `+
			`or ignore the column with data.columns = { %s = "" }`, unknown, culprit, culprit, culprit)
	}
	return nil
}

// HasOnlyChoices reports whether a choice stands in for the response, so that no time is compared.
func (d *Data) HasOnlyChoices() bool {
	first, _ := d.Design.Setup.Outcome(d.Design.Layout.Responses[0])
	return first.Kind == models.Choice
}
