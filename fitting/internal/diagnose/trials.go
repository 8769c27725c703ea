package diagnose

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

func (d diagnosis) warnOfPooledDelays() {
	data := d.Surface.Data
	for _, c := range d.Settings.Model.Conditions {
		isPooled := slices.ContainsFunc(data.Cells, func(cell cells.Cell) bool {
			bin, isBinned := cell.Bins[c.Name]
			return isBinned && bin[0] < bin[1]
		})
		if levels := len(cells.Distinct(data.Design.Observed.Values(c.Name))); c.Baseline && isPooled {
			d.warn(
				"pooled",
				"The %d values of %s are pooled into at most %d bins; each is simulated as it was observed. "+
					"To give each a cell of its own, set objective.bins = %d.",
				levels, c.Name, d.Settings.Objective.Bins, levels,
			)
		}
	}
}

func (d diagnosis) warnOfTrials() {
	data, o := d.Surface.Data, d.Settings.Objective
	var lacking, mostPremature, mostLacking float64
	for i, c := range data.Cells {
		share := func(tally int) float64 { return d.Check.Summaries[i][tally] / d.Check.Summaries[i][design.Trials] }
		n := c.Observed[design.Trials]
		weight := n / float64(data.NumTrials)
		untrimmedWeight := (n + float64(c.NumTrimmed)) / float64(data.NumTrials+data.NumTrimmed)
		d.fit.Outside += float64(untrimmedWeight * share(design.Outside))
		d.fit.Premature += float64(weight * share(design.Premature))
		d.fit.NoResponse += float64(weight * share(design.Missing))
		d.fit.Invalid += float64(
			weight * data.Design.Layout.Invalid(d.Check.Summaries[i]) / d.Check.Summaries[i][design.Trials],
		)
		lacking += c.Observed[design.Missing]
		mostPremature = max(mostPremature, share(design.Premature))
		mostLacking = max(mostLacking, share(design.Missing)-c.Observed[design.Missing]/n)
	}
	comparesRate := o.Kind != settings.Moments || slices.Contains(o.Statistics, statistics.ResponseRateName)
	if d.fit.Invalid > 0 {
		d.warn(
			"invalid-trials",
			"%.2g%% of the model's trials meet NaN or overflow, or a formula's value that the model does not "+
				"accept. They count as having no response. Look for a division by 0, "+
				"a negative number's log, root or fractional power, a lag that is negative or missing, "+
				"or a state that runs away.",
			100*d.fit.Invalid,
		)
	}
	if mostPremature >= notableShare {
		d.warn(
			"anticipations",
			"The model responds before its cue on %.1f%% of trials, and on %.1f%% in the worst cell.",
			100*d.fit.Premature, 100*mostPremature,
		)
	}
	if mostLacking >= notableShare && (!comparesRate || lacking == 0) {
		d.warn(
			"timeouts", "The model gives no response on %.1f%% of trials; in the data it is %.1f%%.",
			100*d.fit.NoResponse, 100*lacking/float64(data.NumTrials),
		)
	}
	switch isLosing := d.fit.Outside > data.TrimmedShare()+notableWindowLoss; {
	case isLosing && data.Pretrimmed:
		d.warn(
			"truncated",
			"The trials were cut off at the window before they were saved, so only their shape within it is fitted. "+
				"The model puts %.1f%% of its trials outside.",
			100*d.fit.Outside,
		)
	case isLosing:
		d.warn(
			"windows", "The windows remove %.1f%% of the model's trials, and %.1f%% of the observed ones.",
			100*d.fit.Outside, 100*data.TrimmedShare(),
		)
	}
	isStopTask := slices.ContainsFunc(d.Settings.Model.Conditions, func(c models.Condition) bool {
		return c.Baseline && data.Design.Observed.Column(c.Name) != nil
	})
	if lacking > 0 && o.Kind != settings.Moments && !isStopTask && !data.Design.Deadline.IsSet() {
		d.warn(
			"non-responses",
			"%.0f observed trials lack a response, and the model is made to miss as often, which can distort it. "+
				"If they are lost recordings, such as blinks, set data.drop_missing = [%q]; "+
				"if they came too late, set data.deadline.",
			lacking, o.Outcomes[0],
		)
	}
	if lacking > 0 && !comparesRate {
		d.warn(
			"non-responses",
			"%.0f observed trials lack a response, and enter no mean. "+
				"To fit how often that happens, add %q to objective.statistics.",
			lacking, statistics.ResponseRateName,
		)
	}
}

// warnOfUnusedTrials says if any observed trials have no say in the estimates.
func (d diagnosis) warnOfUnusedTrials() {
	const cure = `objective.kind = "likelihood" uses every trial.`
	switch compared := d.Surface.Objective.(type) {
	case *objective.Moments:
		if unused := compared.NumUnused(); unused > 0 && !d.Settings.FromSummaries {
			d.warn(
				"sparse-cells",
				"%.0f of %d trials are left out of the loss, since their cells or bins have too few trials, "+
					"or none that differ. "+cure,
				unused, d.NumTrials,
			)
		}
	case *objective.Histogram:
		if unbinned := compared.NumUnbinned(); unbinned > 0 {
			d.warn(
				"sparse-cells",
				"%.0f of %d trials are too few in their cells to be cut into bins, so they are only counted, "+
					"and their times are not compared. "+cure,
				unbinned, d.NumTrials,
			)
		}
	case *objective.Likelihood:
		if unexplained := compared.NumUnexplained(d.Check.Summaries); unexplained > 0 {
			d.warn(
				"unexplained-trials",
				"The fitted model never produces %.0f of the observed trials, "+
					"so they count only as lying in its tails. %s",
				unexplained, d.cureForLapses(),
			)
		}
	}
}

func (d diagnosis) warnOfOutliers(name string) {
	sorted := cells.Sorted(d.Surface.Data.Design.Observed.Values(name))
	n := len(sorted)
	if n < outlierTail {
		return
	}
	median, extreme := sorted[n/2], sorted[n-1]
	bulk := sorted[n-1-n/outlierTail] - sorted[n/outlierTail]
	if bulk > 0 && extreme-median > outlierRanges*bulk {
		d.warn(
			"outliers",
			"%s reaches %.5g, where its median is %.4g, and such trials sway a mean. %s",
			name, extreme, median, d.cureForOutliers(name),
		)
	}
}

func (d diagnosis) warnOfUnfittedMean(name string) {
	worst := 0.0
	for _, cell := range d.fit.Cells {
		mean, sd := cell.Statistics["mean_"+name], cell.Statistics["sd_"+name].Observed
		if mean.Predicted == nil || sd == nil || cell.N < objective.LeastInAxisBin {
			continue
		}
		if miss := math.Abs(*mean.Observed - *mean.Predicted); miss > unfittedSDs**sd {
			worst = max(worst, miss)
		}
	}
	if worst > 0 && !slices.Contains(d.Settings.Objective.Statistics, "mean_"+name) {
		d.warn(
			"unfitted",
			"mean_%s is not fitted, and the model misses it by up to %.4g. Add it to objective.statistics; "+
				"and if %s is measured from an earlier cue, set data.rebase.",
			name, worst, name,
		)
	}
}
