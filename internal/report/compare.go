package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/figure"
	"github.com/rtfit/rtfit/internal/runfolder"
)

// A Rival is a finished run that is compared with others.
type Rival struct {
	Dir     string  `json:"dir"`
	Model   string  `json:"model"`
	Variant string  `json:"variant"`
	Free    int     `json:"free_parameters"` // this and the rest are summed over subjects
	Loss    float64 `json:"loss"`
	// Error is the Monte Carlo standard error of AIC and BIC.
	Error    float64 `json:"monte_carlo_error"`
	AIC      float64 `json:"aic"`
	BIC      float64 `json:"bic"`
	DeltaAIC float64 `json:"delta_aic"`
	DeltaBIC float64 `json:"delta_bic"`
	Wins     int     `json:"subjects_won"` // by AIC
	Misfits  int     `json:"subjects_misfit"`

	run    *runfolder.Run
	result *runfolder.Result
}

// Rank orders finished runs by AIC. It refuses runs whose losses cannot be compared.
func Rank(dirs []string) ([]*Rival, error) {
	var rivals []*Rival
	for _, dir := range dirs {
		r, err := newRival(dir)
		if err != nil {
			return nil, err
		}
		rivals = append(rivals, r)
		if a, b := rivals[0].result, r.result; a.Compared != b.Compared {
			why := "different objectives or cells; give both the same [objective], and list in objective.by any column by which only one has a parameter"
			if outcomes := a.Objective.Outcomes; a.Objective.Kind == b.Objective.Kind && rivals[0].run.Observed.Hash(outcomes...) != r.run.Observed.Hash(outcomes...) {
				why = "different data; fit both to the same trials, with the same columns"
			}
			return nil, fmt.Errorf("%s and %s cannot be compared, since they are fits of %s", dirs[0], dir, why)
		}
	}
	for subject := range rivals[0].result.Fits {
		aic := func(r *Rival) float64 {
			if criteria := r.result.Fits[subject].Criteria; criteria != nil {
				return criteria.AIC
			}
			return math.NaN()
		}
		fittedBy := slices.DeleteFunc(slices.Clone(rivals), func(r *Rival) bool { return math.IsNaN(aic(r)) })
		if len(fittedBy) == len(rivals) {
			slices.MinFunc(rivals, func(a, b *Rival) int { return cmp.Compare(aic(a), aic(b)) }).Wins++
		} else if len(fittedBy) > 0 {
			return nil, fmt.Errorf("subject %q is fitted in %s but not in all the others; leave it out of every fit with data.drop", fittedBy[0].result.Fits[subject].Subject, fittedBy[0].Dir)
		}
	}
	slices.SortStableFunc(rivals, func(a, b *Rival) int { return cmp.Compare(a.AIC, b.AIC) })
	leastBIC := slices.MinFunc(rivals, func(a, b *Rival) int { return cmp.Compare(a.BIC, b.BIC) }).BIC
	for _, r := range rivals {
		r.DeltaAIC, r.DeltaBIC = r.AIC-rivals[0].AIC, r.BIC-leastBIC
	}
	return rivals, nil
}

func newRival(dir string) (r *Rival, err error) {
	r = &Rival{Dir: dir}
	if r.run, err = runfolder.Open(dir); err != nil {
		return nil, err
	}
	switch r.result, err = r.run.Result(); {
	case err != nil:
		return nil, err
	case r.result == nil:
		return nil, fmt.Errorf("%s is not finished; run `rtfit resume %s` first", dir, dir)
	case r.run.Recovery != nil:
		return nil, fmt.Errorf("%s is a recovery study; compare folders that `rtfit fit` made", dir)
	}
	r.Model, r.Variant = r.result.Model, r.result.Variant
	fits, _ := fitted(r.result)
	r.Misfits, _ = misfits(fits, 0.01)
	for _, fit := range fits {
		r.Free, r.Loss, r.AIC, r.BIC = r.Free+len(fit.Free), r.Loss+*fit.Loss, r.AIC+fit.Criteria.AIC, r.BIC+fit.Criteria.BIC
		scale := 1.0
		if r.result.Objective.Kind == "moments" && *fit.Loss > 0 {
			scale = math.Abs(fit.Criteria.Deviance) / *fit.Loss
		}
		r.Error = math.Hypot(r.Error, scale**fit.LossError)
	}
	return r, nil
}

// Comparison is the page of ranked rivals.
func Comparison(rivals []*Rival) *Page {
	best := rivals[0]
	fits, _ := fitted(best.result)
	s := Section{Verdict: fmt.Sprintf("%s (%s, %s) has the least AIC.", best.Dir, best.Model, best.Variant)}
	if next := rivals[1]; next.DeltaAIC < 2+2*math.Hypot(best.Error, next.Error) {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Its lead over %s is too small to choose between them.", next.Dir))
	}
	if best.Misfits > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("Even the best model does not fit %d of %d subjects.", best.Misfits, len(fits)))
	}
	table := Table{Header: []string{"rank", "run", "model", "variant", "free", "loss", "AIC", "ΔAIC", "BIC", "ΔBIC", "±MC", "subjects won"}}
	gaps := &figure.Figure{Name: "criteria", Caption: "Distance from the best model; less is better.", X: "difference", Series: []figure.Series{
		{Name: "AIC", Style: figure.Points}, {Name: "BIC", Style: figure.Points, Colour: 1},
	}}
	oneDecimal := func(x float64) string { return fmt.Sprintf("%.1f", x) }
	for i, r := range rivals {
		table.Add(fmt.Sprint(i+1), r.Dir, r.Model, r.Variant, fmt.Sprint(r.Free), Number(r.Loss),
			oneDecimal(r.AIC), oneDecimal(r.DeltaAIC), oneDecimal(r.BIC), oneDecimal(r.DeltaBIC), oneDecimal(r.Error), fmt.Sprint(r.Wins))
		gaps.YNames = slices.Insert(gaps.YNames, 0, fmt.Sprint(i+1, ". ", r.Variant))
		gaps.Series[0].Add(r.DeltaAIC, float64(len(rivals)-1-i))
		gaps.Series[1].Add(r.DeltaBIC, float64(len(rivals)-1-i))
	}
	s.Tables = []Table{table}
	s.Draw(gaps)
	page := &Page{Title: fmt.Sprintf("Comparison of %d fits to %s", len(rivals), best.run.Data.Files[0].Name), Subtitle: "AIC and BIC are from " + fits[0].Criteria.Basis + "."}
	page.Add(s)
	for i, r := range rivals {
		fits, _ := fitted(r.result)
		rows, section := fits[0].Cells, Section{Heading: fmt.Sprintf("%d. %s", i+1, r.Dir)}
		if len(fits) > 1 {
			rows = meanRows(fits)
		}
		figures := statisticFigures(r.run.File.Settings.Model, rows, "")
		section.Draw(figures[:min(3, len(figures))]...)
		page.Add(section)
	}
	return page
}
