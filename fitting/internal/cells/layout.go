package cells

import (
	"cmp"
	"fmt"
	"math"
	"slices"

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
	for _, name := range o.Model.OutcomesOf(models.Choice) {
		categories := Distinct(d.Design.Observed.Values(name))
		if len(categories) == 0 || cmp.Or(o.SelectedChoice, name) != name {
			continue
		}
		if len(categories) > maxCategories {
			return fmt.Errorf(`the choice %s has %d different values; if its column holds something else, `+
				`ignore it with data.columns = { %s = "" }`, name, len(categories), name)
		}
		l.Group, l.Categories = name, categories
		l.Selected = name == o.SelectedChoice
		return d.checkChoices()
	}
	return nil
}

// checkChoices refuses a response whose category is unknown, since no model could produce it.
func (d *Data) checkChoices() error {
	l, unknown := &d.Design.Layout, 0
	l.Each(d.Design.Observed.Values, d.NumTrials, func(_ []float64, group int) {
		if group == len(l.Categories) || group == design.OutOfWindow && l.Selected {
			unknown++
		}
	})
	if unknown > 0 {
		return fmt.Errorf(`%d trials have a response but no %s; fill it in, remove them, `+
			`or ignore the column with data.columns = { %s = "" }`, unknown, l.Group, l.Group)
	}
	return nil
}
