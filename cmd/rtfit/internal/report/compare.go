package report

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/fitting"
)

// A Rival is a finished run, whose result has its tables.
type Rival struct {
	Run    *runfolder.Run
	Result *fitting.Result
}

// Comparison is the page of ranked runs, which are given by name.
func Comparison(ranking []fitting.Ranked, rivals map[string]Rival) *Page {
	best := rivals[ranking[0].Name]
	page := &Page{Title: fmt.Sprintf("Comparison of %d fits to %s", len(ranking), best.Run.Data.Files[0].Name)}
	if fits, _ := fitted(best.Result); ranking[0].Prediction == nil {
		page.Subtitle = "AIC and BIC are from " + fits[0].Criteria.Basis + "."
		page.Add(criteria(ranking, fits))
	} else {
		page.Subtitle = "ln p is that of each subject's trials, given the other subjects'."
		page.Add(predictions(ranking))
	}
	page.Add(overlays(ranking, rivals)...)
	for i, r := range ranking {
		rival := rivals[r.Name]
		fits, _ := fitted(rival.Result)
		section := Section{Heading: fmt.Sprintf("%d. %s", i+1, r.Name), Folded: true}
		figures := newTerms(rival.Run, rival.Result).studyOf(fits, noTrials, noTrials).statisticFigures("")
		section.Draw(figures[:min(mostShown, len(figures))]...)
		page.Add(section)
	}
	return page
}

// overlays draws the best rivals over the data, in the cells of that which has most.
func overlays(ranking []fitting.Ranked, rivals map[string]Rival) []Section {
	const mostOverlaid = 6 // the colours that are left beside the data's
	shown := ranking[:min(mostOverlaid, len(ranking))]
	cells := func(r fitting.Ranked) (count int) {
		for _, fit := range rivals[r.Name].Result.Fits {
			count += len(fit.Cells)
		}
		return count
	}
	finest := rivals[slices.MaxFunc(shown, func(a, b fitting.Ranked) int { return cells(a) - cells(b) }).Name]
	t := newTerms(finest.Run, finest.Result)
	fits, _ := fitted(finest.Result)
	s := t.newStudy(fits, t.bySubject(t.inTime()))
	for i, r := range shown {
		rival := rivals[r.Name]
		s.addModel(rivalName(i, r), rival.Result.Fits, terms{run: rival.Run}.bySubject(rival.Result.Simulated))
		if plot := rival.Run.File.Settings.Model.Plot; s.plot == "" {
			s.plot = plot
		}
	}
	usual, means := s.usualPlot(), Section{Heading: "Data and models"}
	means.Draw(s.statisticFigures("-rivals")...)
	added(slices.Concat(usual.Figures, means.Figures)...)
	if len(shown) < len(ranking) {
		means.Note = fmt.Sprintf("Only the best %d are overlaid.", len(shown))
	}
	return []Section{usual, means}
}

func rivalName(index int, r fitting.Ranked) string {
	return fmt.Sprintf("%d. %s", index+1, filepath.Base(r.Name))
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
		X:       "difference from the best",
		Series: []figure.Series{
			{Name: "AIC", Style: figure.Points}, {Name: "BIC", Style: figure.Points, Colour: 1},
		},
	}
	oneDecimal := func(x float64) string { return fmt.Sprintf("%.1f", x) }
	for i, r := range rivals {
		table.Add(fmt.Sprint(i+1), r.Name, r.Model, r.Variant, fmt.Sprint(r.Free), Number(r.Loss),
			oneDecimal(r.AIC), oneDecimal(r.DeltaAIC), oneDecimal(r.BIC), oneDecimal(r.DeltaBIC), oneDecimal(r.Error),
			fmt.Sprint(r.Wins))
		gaps.YNames = slices.Insert(gaps.YNames, 0, rivalName(i, r))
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
