package fitting

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/design"
)

// MisfitLevel is the p below which a model is said not to fit.
const MisfitLevel = 0.01

// tradeOff is the correlation beyond which two estimates are not known apart.
const tradeOff = 0.97

// Misfit is the code of that warning.
const Misfit = "misfit"

func (fit *Fit) warn(code, format string, args ...any) {
	fit.Warnings = append(fit.Warnings, Warning{code, fmt.Sprintf(format, args...)})
}

func (f *fitter) warn(fit *Fit, best point, stages [][]descent, fresh []design.Summary) {
	if t := fit.Test; t != nil && t.P < MisfitLevel {
		fit.warn(Misfit, "The model does not fit these data (chi-square %.1f on %d degrees of freedom, %s). Its parameters and intervals describe the nearest that it can come.",
			t.ChiSquare, t.DF, t.Verdict())
	}
	f.warnOfTrials(fit, fresh)
	f.warnOfData(fit)
	f.warnOfParameters(fit, best)
	if len(stages) > 0 {
		f.warnOfSearch(fit, stages)
	}
}

// Verdict returns p as it would be written in a paper.
func (t *Test) Verdict() string {
	if t.P < 0.001 {
		return "p < 0.001"
	}
	return fmt.Sprintf("p = %.3f", t.P)
}

func (f *fitter) warnOfTrials(fit *Fit, fresh []design.Summary) {
	var lacking, mostPremature, mostLacking float64
	for i, c := range f.cells {
		share := func(tally int) float64 { return fresh[i][tally] / fresh[i][design.Trials] }
		weight := c.observed[design.Trials] / float64(f.trials)
		fit.Outside += float64((c.observed[design.Trials] + float64(c.trimmed)) / float64(f.trials+f.trimmed) * share(design.Outside))
		fit.Premature += float64(weight * share(design.Premature))
		fit.NoResponse += float64(weight * share(design.Missing))
		lacking += c.observed[design.Missing]
		mostPremature = max(mostPremature, share(design.Premature))
		mostLacking = max(mostLacking, share(design.Missing)-c.observed[design.Missing]/c.observed[design.Trials])
	}
	comparesRate := f.Objective.Kind != Moments || slices.Contains(f.Objective.Statistics, responseRate)
	if mostPremature >= 0.01 {
		fit.warn("anticipations", "The model responds before its cue on %.1f%% of trials, and on %.1f%% in the worst cell.", 100*fit.Premature, 100*mostPremature)
	}
	if mostLacking >= 0.01 && (!comparesRate || lacking == 0) {
		fit.warn("timeouts", "The model gives no response on %.1f%% of trials; in the data it is %.1f%%.", 100*fit.NoResponse, 100*lacking/float64(f.trials))
	}
	if fit.Outside > f.trimmedShare()+0.02 {
		fit.warn("windows", "The windows remove %.1f%% of the model's trials, and %.1f%% of the observed ones.", 100*fit.Outside, 100*f.trimmedShare())
	}
	if lacking > 0 && !comparesRate {
		fit.warn("non-responses", "%.0f observed trials lack a response, and enter no mean. To fit how often that happens, add %q to objective.statistics.", lacking, responseRate)
	}
	if m, ok := f.objective.(*moments); ok && f.Objective.Axis == "" && len(m.blocks) < len(f.cells) {
		fit.warn("sparse-cells", "%d of %d cells have too few trials, or none that differ, and are left out of the loss.", len(f.cells)-len(m.blocks), len(f.cells))
	}
}

// warnOfData points at what is more likely a fault of the file than of the model.
func (f *fitter) warnOfData(fit *Fit) {
	for _, name := range f.Objective.Outcomes {
		if f.FromSummaries || f.Objective.Kind != Moments {
			return
		}
		sorted := slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(f.design.Observed.Values(name)), math.IsNaN)))
		if n := len(sorted); n >= 20 {
			if middle, extreme := sorted[n/2], sorted[n-1]; extreme-middle > 10*(sorted[n-1-n/20]-sorted[n/20]) && sorted[n-1-n/20] > sorted[n/20] {
				fit.warn("outliers", "%s reaches %.5g, where its median is %.4g, and such trials sway a mean. Leave them out with data.keep = { %s = [low, high] }.", name, extreme, middle, name)
			}
		}
		worst := 0.0
		for _, cell := range fit.Cells {
			if m, sd := cell.Statistics["mean_"+name], cell.Statistics["sd_"+name].Observed; m.Predicted != nil && sd != nil && cell.N >= leastInAxisBin && math.Abs(*m.Observed-*m.Predicted) > 5**sd {
				worst = max(worst, math.Abs(*m.Observed-*m.Predicted))
			}
		}
		if worst > 0 && !slices.Contains(f.Objective.Statistics, "mean_"+name) {
			fit.warn("unfitted", "mean_%s is not fitted, and the model misses it by up to %.4g. Add it to objective.statistics; and if %s is measured from an earlier cue, set data.rebase.", name, worst, name)
		}
	}
}

func (f *fitter) warnOfParameters(fit *Fit, best point) {
	var loose, pairs []string
	for i, a := range f.space.axes {
		if !slices.Contains(inside(best), i) {
			fit.warn("at-bound", "%s is at its bound of %g. Widen the bound if the model allows, or fix it.", a.name, a.value(math.Round(best[i])))
		}
		if span, has := fit.Intervals[a.name]; has && span[1]-span[0] > 0.75*(a.max-a.min) {
			loose = append(loose, a.name)
		}
		for j := i + 1; j < len(fit.Correlations); j++ {
			if r := fit.Correlations[i][j]; math.Abs(r) > tradeOff {
				pairs = append(pairs, fmt.Sprintf("%s and %s (r = %.2f)", a.name, f.space.axes[j].name, r))
			}
		}
	}
	if loose != nil {
		fit.warn("not-identified", "The data hardly constrain %s: the interval covers most of the allowed range. Fix a parameter, or compare more statistics.", strings.Join(loose, ", "))
	}
	if pairs != nil {
		fit.warn("trade-off", "These parameters trade off, so neither is well known alone: %s.", strings.Join(pairs, "; "))
	}
}

func (f *fitter) warnOfSearch(fit *Fit, stages [][]descent) {
	last := len(stages) - 1
	if !stages[last][0].converged {
		fit.warn("max-iterations", "The last stage was still improving when it reached %d iterations. Raise max_iterations, or add a stage.", f.stages[last].MaxIterations)
	}
	if t := fit.Test; t != nil && t.P < MisfitLevel && !slices.ContainsFunc(f.stages, func(s Stage) bool { return s.Starts > 1 }) {
		fit.warn("single-start", "The search ran from one start, so the misfit may be that of a false minimum. Try more starts.")
	}
	// The last stage with several starts says whether the minimum was found more than once.
	for i := last; i >= 0; i-- {
		ends := stages[i]
		if f.stages[i].Starts < 3 && (f.stages[i].Starts < 2 || slices.ContainsFunc(f.stages[:i], func(s Stage) bool { return s.Starts > 2 })) {
			continue
		}
		near := max(6*f.withSimulationNoise(float64(f.largestCell()), f.stages[i].Trials)/f.objective.chiSquarePerLoss(), 0.05*(ends[0].loss-f.objective.offset()))
		if ends[1].loss-ends[0].loss > near {
			fit.warn("starts-disagree", "Only one of %d starts reached the best loss (%.4g; the next reached %.4g), so a better minimum may exist. Try more starts or another seed.",
				len(ends), ends[0].loss, ends[1].loss)
		} else if name := f.rivalOutside(fit, ends); name != "" {
			fit.warn("starts-disagree", "Another start fits about as well with %s well outside its interval, so the minimum may not be unique.", name)
		}
		return
	}
}

// rivalOutside names a parameter that a start with nearly the best loss puts far from its interval.
func (f *fitter) rivalOutside(fit *Fit, ends []descent) string {
	for _, end := range ends {
		if (end.loss-ends[0].loss)*f.objective.chiSquarePerLoss() > 2 {
			break
		}
		for i, a := range f.space.axes {
			span, has := fit.Intervals[a.name]
			if x, width := a.value(end.at[i]), span[1]-span[0]; has && (x < span[0]-width || x > span[1]+width) {
				return a.name
			}
		}
	}
	return ""
}
