package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/rtfit/rtfit/fitting"
)

// verdictOf gives a t test's p, if there is one, and the probability of being above the value of no effect.
func verdictOf(p, positive *float64, reference float64) string {
	var parts []string
	if p != nil {
		parts = append(parts, (&fitting.Test{P: *p}).Verdict())
	}
	if positive != nil {
		parts = append(parts, fmt.Sprintf("P(above %g) %s", reference, probability(*positive)))
	}
	return strings.Join(parts, ", ")
}

// relations has a group's slopes and correlations.
func (t terms) relations(result *fitting.Result) Section {
	group := result.Group
	if group == nil || len(group.Slopes)+len(group.Correlations) == 0 {
		return Section{}
	}
	s := Section{Heading: "Over subjects"}
	slopes := Table{Header: []string{"parameter", "on", "slope", "95% interval", "", "unit", "means are at"}}
	for _, own := range group.Slopes {
		slope, interval := withInterval(own.Slope, own.Interval)
		slopes.Add(own.Of, own.On, slope, interval, verdictOf(own.P, &own.Positive, 0), own.Unit, Number(own.Centre))
	}
	correlations := Table{Header: []string{"parameter", "with", "correlation", "95% interval", ""}}
	for _, own := range group.Correlations {
		r, interval := withInterval(own.Correlation, own.Interval)
		correlations.Add(own.Of, own.With, r, interval, verdictOf(own.P, &own.Positive, 0))
	}
	for _, table := range []Table{slopes, correlations} {
		if table.Rows != nil {
			s.Tables = append(s.Tables, table)
		}
	}
	fits, _ := fitted(result)
	s.Draw(correlationFigure(group.Correlations))
	s.Draw(t.slopeFigures(group.Slopes, t.quantitiesOf(fits, group))...)
	return s
}

// predictions ranks fits of which some pool their subjects.
func predictions(rivals []fitting.Ranked) Section {
	best := rivals[0]
	s := Section{Verdict: fmt.Sprintf("%s (%s, %s) predicts a new subject best.", best.Name, best.Model, best.Variant)}
	next := rivals[1]
	if next.Prediction.Behind < 2*math.Hypot(next.Prediction.StandardError, math.Hypot(best.Error, next.Error)) {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Its lead over %s is too small to choose between them.", next.Name))
	}
	if best.Misfits > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Even the best model does not fit %d subjects.", best.Misfits))
	}
	table := Table{
		Header: []string{"rank", "run", "model", "variant", "ln p", "behind", "its SE", "±MC", "subjects won"},
	}
	oneDecimal := func(x float64) string { return fmt.Sprintf("%.1f", x) }
	for i, r := range rivals {
		p := r.Prediction
		table.Add(
			fmt.Sprint(i+1), r.Name, r.Model, r.Variant, oneDecimal(p.Log), oneDecimal(p.Behind),
			oneDecimal(p.StandardError), oneDecimal(r.Error), fmt.Sprint(r.Wins),
		)
		if p.Doubtful > 0 {
			s.Warnings = append(s.Warnings, fmt.Sprintf(
				"In %s, %d subjects are so unlike the rest that their ln p is likely too high.", r.Name, p.Doubtful,
			))
		}
	}
	s.Tables = []Table{table}
	return s
}
