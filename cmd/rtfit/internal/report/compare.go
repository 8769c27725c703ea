package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
)

// Comparison is the page of ranked runs. The results are by name.
func Comparison(rivals []fitting.Ranked, results map[string]fitting.Rival, dataName string) *Page {
	page := &Page{Title: fmt.Sprintf("Comparison of %d fits to %s", len(rivals), dataName)}
	if fits, _ := fitted(results[rivals[0].Name].Result); rivals[0].Prediction == nil {
		page.Subtitle = "AIC and BIC are from " + fits[0].Criteria.Basis + "."
		page.Add(criteria(rivals, fits))
	} else {
		page.Subtitle = "ln p is that of each subject's trials, given the other subjects'."
		page.Add(predictions(rivals))
	}
	for i, r := range rivals {
		fits, _ := fitted(results[r.Name].Result)
		rows := fits[0].Cells
		section := Section{Heading: fmt.Sprintf("%d. %s", i+1, r.Name)}
		if len(fits) > 1 {
			rows = meanRows(fits)
		}
		figures := statisticFigures(results[r.Name].Settings.Model, rows, "")
		section.Draw(figures[:min(3, len(figures))]...)
		page.Add(section)
	}
	return page
}

func criteria(rivals []fitting.Ranked, fits []*fitting.SubjectFit) Section {
	best := rivals[0]
	s := Section{Verdict: fmt.Sprintf("%s (%s, %s) has the least AIC.", best.Name, best.Model, best.Variant)}
	if next := rivals[1]; next.DeltaAIC < 2+2*math.Hypot(best.Error, next.Error) {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Its lead over %s is too small to choose between them.", next.Name))
	}
	if best.Misfits > 0 {
		s.Warnings = append(
			s.Warnings, fmt.Sprintf("Even the best model does not fit %d of %d subjects.", best.Misfits, len(fits)),
		)
	}
	for _, r := range rivals {
		if r.Rescored {
			s.Warnings = append(s.Warnings, fmt.Sprintf(
				"%s was fitted by an earlier release's loss, and is ranked by today's. Fit it again to be fair to it.",
				r.Name,
			))
		}
	}
	table := Table{
		Header: []string{
			"rank", "run", "model", "variant", "free", "loss", "AIC", "ΔAIC", "BIC", "ΔBIC", "±MC", "subjects won",
		},
	}
	gaps := &figure.Figure{
		Name:    "criteria",
		Caption: "Distance from the best model; less is better.",
		X:       "difference",
		Series: []figure.Series{
			{Name: "AIC", Style: figure.Points}, {Name: "BIC", Style: figure.Points, Colour: 1},
		},
	}
	oneDecimal := func(x float64) string { return fmt.Sprintf("%.1f", x) }
	for i, r := range rivals {
		table.Add(fmt.Sprint(i+1), r.Name, r.Model, r.Variant, fmt.Sprint(r.Free), Number(r.Loss),
			oneDecimal(r.AIC), oneDecimal(r.DeltaAIC), oneDecimal(r.BIC), oneDecimal(r.DeltaBIC), oneDecimal(r.Error),
			fmt.Sprint(r.Wins))
		gaps.YNames = slices.Insert(gaps.YNames, 0, fmt.Sprint(i+1, ". ", r.Model, " ", r.Variant))
		gaps.Series[0].Add(r.DeltaAIC, float64(len(rivals)-1-i))
		gaps.Series[1].Add(r.DeltaBIC, float64(len(rivals)-1-i))
	}
	s.Tables = []Table{table}
	if best.Evidence != nil {
		s.Tables = append(s.Tables, bayesFactors(rivals))
	}
	s.Draw(gaps)
	return s
}

func bayesFactors(rivals []fitting.Ranked) Table {
	table := Table{Header: []string{"run", "log evidence", "±MC", "Bayes factor against it"}}
	for _, r := range rivals {
		factor := fmt.Sprintf("%.2g", math.Exp(*r.LogBayesFactor))
		if powers := *r.LogBayesFactor / math.Ln10; powers >= 2 {
			factor = fmt.Sprintf("10^%.1f", powers)
		}
		table.Add(r.Name, fmt.Sprintf("%.1f", r.Evidence.Log), fmt.Sprintf("%.1f", r.Evidence.Error), factor)
	}
	return table
}
