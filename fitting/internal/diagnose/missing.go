package diagnose

import (
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
)

// warnOfLoneResponses says how the trials with one of two responses are explained.
func (d diagnosis) warnOfLoneResponses() {
	data := d.Surface.Data
	l := &data.Design.Layout
	for response, share := range objective.LoneShares(data, d.Check.Summaries) {
		if share == 0 {
			continue
		}
		count := 0.0
		for _, c := range data.Cells {
			count += l.Having(c.Observed, response, -1).N() - l.Moments(c.Observed, -1).N()
		}
		d.warn(
			"lone-responses",
			"%.0f trials have %s and no %s, which is more than the model gives. Their %s is fitted, "+
				"and %s is taken to be lost at random on %.1f%% of trials.",
			count, l.Responses[response], l.Responses[1-response], l.Responses[response], l.Responses[1-response],
			100*share,
		)
	}
}

// warnOfCutOff says if the RTs end sharply where no window and no deadline ends the model's.
func (d diagnosis) warnOfCutOff() {
	trials := d.Surface.Data.Design
	if d.Settings.Choices().IgnoresCutOff || d.Settings.FromSummaries || trials.Deadline.IsSet() {
		return
	}
	for i, name := range trials.Layout.Responses {
		times := cells.Sorted(trials.Observed.Values(name))
		// Rows may have been dropped, so the number beyond is unknown: a twentieth would already bias a fit.
		const hiddenShare = 20
		evidence := statistics.CutOffEvidence(times, max(d.Settings.Unanswered(trials.Observed, name), len(times)/hiddenShare))
		if evidence < statistics.PlainCutOff || d.Settings.Model.Unit(name) != "ms" {
			continue
		}
		limit := statistics.LikelyDeadline(times)
		if trials.Layout.Windows[i][1] > limit+(limit-times[len(times)/2])/hiddenShare {
			d.warn(
				"cut-off",
				"%s ends sharply at %.5g ms, and the model is not told so, which biases its estimates. "+
					"If the task had a deadline, keep the trials without a response and set data.deadline = %g. "+
					"If slower trials were removed, set data.keep = { %s = { max = %g } }.",
				name, times[len(times)-1], limit, name, limit,
			)
		}
	}
}
