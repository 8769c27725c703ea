package fitting

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// The thresholds of the other warnings. None changes an estimate; docs/methods.md lists them.
const (
	notableShare      = 0.01 // of a cell's trials, for anticipations and timeouts
	notableWindowLoss = 0.02 // beyond the data's own
	looseShare        = 0.75 // of its range, for an interval that says little
	unfittedSDs       = 5    // of the trials, for a mean that is missed as only a wrong unit would
	// An outlier lies above the median by outlierRanges times the range between the outer twentieths.
	outlierRanges, outlierTail = 10, 20
	// Two starts agree if their losses are within agreeingChiSquare, or within a share of the misfit.
	agreeingChiSquare, agreeingShare = 6, 0.05
	rivalChiSquare                   = 2 // within which another start is as good, as for AIC
)

func (one *subject) warn(fit *SubjectFit, a *assessment) error {
	choices := one.settings.choices()
	if result.IsRejected(fit) {
		drivers := drivers(a.misses)
		if !choices.PearsonTest {
			fit.Misfits = drivers
		}
		result.Warn(
			fit, Misfit,
			"The model does not fit these data (chi-square %.1f on %d degrees of freedom, %s). It misses %s. "+
				"Its parameters and intervals describe the nearest that it can come.",
			fit.Test.ChiSquare, fit.Test.DF, fit.Test.Verdict(), describe(fit, drivers),
		)
	}
	for _, remark := range one.settings.Model.Remarks() {
		result.Warn(fit, "model-file", "%s", remark)
	}
	one.warnOfPooledDelays(fit)
	one.warnOfTrials(fit, a.check.Summaries)
	one.warnOfUnusedTrials(fit, a.check.Summaries)
	if one.settings.Objective.Kind == Moments && !one.settings.FromSummaries {
		for _, name := range one.settings.Objective.Outcomes {
			one.warnOfOutliers(fit, name)
			one.warnOfUnfittedMean(fit, name)
		}
	}
	if fit.Unfitted = one.unfitted(a.check.Summaries); len(fit.Unfitted) > 0 {
		result.Warn(
			fit, "unfitted",
			"The model misses statistics that were not fitted: %s. "+
				`Add them to objective.statistics, or use objective.kind = "likelihood".`,
			describe(fit, fit.Unfitted),
		)
	}
	one.warnOfParameters(fit, a.at)
	one.warnOfEdition(fit)
	if len(a.at) == 0 {
		return nil
	}
	one.warnOfSearch(fit, a)
	if choices.SkipsPrecisionChecks {
		return nil
	}
	one.warnOfNoise(fit, a)
	if err := warnOfIdleParameters(fit, a); err != nil {
		return err
	}
	return one.warnOfTimeStep(fit, a)
}

func (one *subject) warnOfPooledDelays(fit *SubjectFit) {
	data := one.surface.Data
	for _, c := range one.settings.Model.Conditions {
		isPooled := slices.ContainsFunc(data.Cells, func(cell cells.Cell) bool {
			bin, isBinned := cell.Bins[c.Name]
			return isBinned && bin[0] < bin[1]
		})
		if levels := len(cells.Distinct(data.Design.Observed.Values(c.Name))); c.Baseline && isPooled {
			result.Warn(
				fit, "pooled",
				"The %d values of %s are pooled into at most %d bins; each is simulated as it was observed. "+
					"To give each a cell of its own, set objective.bins = %d.",
				levels, c.Name, one.settings.Objective.Bins, levels,
			)
		}
	}
}

func (one *subject) warnOfTrials(fit *SubjectFit, fresh []design.Summary) {
	data, o := one.surface.Data, one.settings.Objective
	var lacking, mostPremature, mostLacking float64
	for i, c := range data.Cells {
		share := func(tally int) float64 { return fresh[i][tally] / fresh[i][design.Trials] }
		n := c.Observed[design.Trials]
		weight := n / float64(data.NumTrials)
		untrimmedWeight := (n + float64(c.NumTrimmed)) / float64(data.NumTrials+data.NumTrimmed)
		fit.Outside += float64(untrimmedWeight * share(design.Outside))
		fit.Premature += float64(weight * share(design.Premature))
		fit.NoResponse += float64(weight * share(design.Missing))
		fit.Invalid += float64(weight * data.Design.Layout.Invalid(fresh[i]) / fresh[i][design.Trials])
		lacking += c.Observed[design.Missing]
		mostPremature = max(mostPremature, share(design.Premature))
		mostLacking = max(mostLacking, share(design.Missing)-c.Observed[design.Missing]/n)
	}
	comparesRate := o.Kind != Moments || slices.Contains(o.Statistics, statistics.ResponseRateName)
	if fit.Invalid > 0 {
		result.Warn(
			fit, "invalid-trials",
			"%.2g%% of the model's trials meet NaN or overflow, or a formula's value that the model does not "+
				"accept. They count as having no response. Look for a division by 0, "+
				"the log or root of a negative number, or a state that runs away.",
			100*fit.Invalid,
		)
	}
	if mostPremature >= notableShare {
		result.Warn(
			fit, "anticipations",
			"The model responds before its cue on %.1f%% of trials, and on %.1f%% in the worst cell.",
			100*fit.Premature, 100*mostPremature,
		)
	}
	if mostLacking >= notableShare && (!comparesRate || lacking == 0) {
		result.Warn(
			fit, "timeouts", "The model gives no response on %.1f%% of trials; in the data it is %.1f%%.",
			100*fit.NoResponse, 100*lacking/float64(data.NumTrials),
		)
	}
	switch isLosing := fit.Outside > data.TrimmedShare()+notableWindowLoss; {
	case isLosing && data.Pretrimmed:
		result.Warn(
			fit, "truncated",
			"The trials were cut off at the window before they were saved, so only their shape within it is fitted. "+
				"The model puts %.1f%% of its trials outside.",
			100*fit.Outside,
		)
	case isLosing:
		result.Warn(
			fit, "windows", "The windows remove %.1f%% of the model's trials, and %.1f%% of the observed ones.",
			100*fit.Outside, 100*data.TrimmedShare(),
		)
	}
	isStopTask := slices.ContainsFunc(one.settings.Model.Conditions, func(c models.Condition) bool {
		return c.Baseline && data.Design.Observed.Column(c.Name) != nil
	})
	if lacking > 0 && o.Kind != Moments && !isStopTask {
		result.Warn(
			fit, "non-responses",
			"%.0f observed trials lack a response, and the model is made to miss as often, which can distort it. "+
				"If they are lost recordings, such as blinks, set data.drop_missing = [%q].",
			lacking, o.Outcomes[0],
		)
	}
	if lacking > 0 && !comparesRate {
		result.Warn(
			fit, "non-responses",
			"%.0f observed trials lack a response, and enter no mean. "+
				"To fit how often that happens, add %q to objective.statistics.",
			lacking, statistics.ResponseRateName,
		)
	}
}

// warnOfUnusedTrials says if any observed trials have no say in the estimates.
func (one *subject) warnOfUnusedTrials(fit *SubjectFit, fresh []design.Summary) {
	const cure = `objective.kind = "likelihood" uses every trial.`
	switch compared := one.surface.Objective.(type) {
	case *objective.Moments:
		if unused := compared.NumUnused(); unused > 0 && !one.settings.FromSummaries {
			result.Warn(
				fit, "sparse-cells",
				"%.0f of %d trials are left out of the loss, since their cells or bins have too few trials, "+
					"or none that differ. "+cure,
				unused, one.numTrials,
			)
		}
	case *objective.Histogram:
		if unbinned := compared.NumUnbinned(); unbinned > 0 {
			result.Warn(
				fit, "sparse-cells",
				"%.0f of %d trials are too few in their cells to be cut into bins, so they are only counted, "+
					"and their times are not compared. "+cure,
				unbinned, one.numTrials,
			)
		}
	case *objective.Likelihood:
		if unexplained := compared.NumUnexplained(fresh); unexplained > 0 {
			result.Warn(
				fit, "unexplained-trials",
				"The fitted model never produces %.0f of the observed trials, "+
					"so they count only as lying in its tails. "+
					"If they are lapses, set objective.contaminant, or a window in data.keep.",
				unexplained,
			)
		}
	}
}

func (one *subject) warnOfOutliers(fit *SubjectFit, name string) {
	sorted := cells.Sorted(one.surface.Data.Design.Observed.Values(name))
	n := len(sorted)
	if n < outlierTail {
		return
	}
	median, extreme := sorted[n/2], sorted[n-1]
	bulk := sorted[n-1-n/outlierTail] - sorted[n/outlierTail]
	if bulk > 0 && extreme-median > outlierRanges*bulk {
		result.Warn(
			fit, "outliers",
			"%s reaches %.5g, where its median is %.4g, and such trials sway a mean. "+
				"Leave them out with data.keep = { %s = [low, high] }.",
			name, extreme, median, name,
		)
	}
}

func (one *subject) warnOfUnfittedMean(fit *SubjectFit, name string) {
	worst := 0.0
	for _, cell := range fit.Cells {
		mean, sd := cell.Statistics["mean_"+name], cell.Statistics["sd_"+name].Observed
		if mean.Predicted == nil || sd == nil || cell.N < objective.LeastInAxisBin {
			continue
		}
		if miss := math.Abs(*mean.Observed - *mean.Predicted); miss > unfittedSDs**sd {
			worst = max(worst, miss)
		}
	}
	if worst > 0 && !slices.Contains(one.settings.Objective.Statistics, "mean_"+name) {
		result.Warn(
			fit, "unfitted",
			"mean_%s is not fitted, and the model misses it by up to %.4g. Add it to objective.statistics; "+
				"and if %s is measured from an earlier cue, set data.rebase.",
			name, worst, name,
		)
	}
}

func (one *subject) warnOfParameters(fit *SubjectFit, best search.Point) {
	var loose, pairs []string
	for i, d := range one.surface.Space.Dimensions {
		if inference.IsAtBound(best[i]) {
			result.Warn(
				fit, "at-bound", "%s is at its bound of %g. Widen the bound if the model allows, or fix it.", d.Name,
				d.Value(math.Round(best[i])),
			)
		}
		if span, has := fit.Intervals[d.Name]; has && span[1]-span[0] > looseShare*(d.Max-d.Min) {
			loose = append(loose, d.Name)
		}
		for j := i + 1; j < len(fit.Correlations); j++ {
			if r := fit.Correlations[i][j]; math.Abs(r) > inference.TradeOff {
				pairs = append(pairs, fmt.Sprintf("%s and %s (r = %.2f)", d.Name, fit.Free[j], r))
			}
		}
	}
	if loose != nil {
		result.Warn(
			fit, "not-identified",
			"The data hardly constrain %s: the interval covers most of the allowed range. "+
				"Fix a parameter, or compare more statistics.",
			strings.Join(loose, ", "),
		)
	}
	if pairs != nil {
		result.Warn(
			fit, "trade-off", "These parameters trade off, so neither is well known alone: %s.", strings.Join(pairs, "; "),
		)
	}
}
