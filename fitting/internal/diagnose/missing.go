package diagnose

import "github.com/rtfit/rtfit/fitting/internal/objective"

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
