package diagnose

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// warnOfLoneResponses says how the trials with one of two responses are explained.
func (d diagnosis) warnOfLoneResponses() {
	data := d.Surface.Data
	l := &data.Design.Layout
	shares := objective.LoneShares(data, d.Check.Summaries)
	if d.Check.Density != nil {
		shares = d.Check.Density.LoneShares()
	}
	for response, share := range shares {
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
		beyond := max(d.Settings.Unanswered(trials.Observed, name), statistics.HiddenBeyond(len(times)))
		evidence := statistics.CutOffEvidence(times, beyond)
		if evidence < statistics.PlainCutOff || d.Settings.Model.Unit(name) != "ms" {
			continue
		}
		const unmissed = 3 // trials, of which none is seen by chance once in 20 times
		if d.Beyond != nil && d.Beyond(i, times[len(times)-1]) < unmissed {
			continue
		}
		limit := statistics.LikelyDeadline(times)
		const nearShare = 0.05 // of the way from the median, within which a window ends at the same place
		if trials.Layout.Windows[i][1] > limit+float64(nearShare*(limit-times[len(times)/2])) {
			d.warn(
				"cut-off",
				"%s ends sharply at %.5g ms. Unless the model ends there by itself, that biases its estimates. "+
					"If the task had a deadline, keep the trials without a response and set data.deadline = %g. "+
					"If slower trials were removed, set data.keep = { %s = { max = %g } }.",
				name, times[len(times)-1], limit, name, limit,
			)
		}
	}
}

// warnOfModelDeadline says if the model's own deadline was raised, or if it still comes before observed responses.
func (d diagnosis) warnOfModelDeadline() {
	trials := d.Surface.Data.Design
	if d.Settings.Choices().KeepsModelDeadline || d.Settings.FromSummaries || d.Surface.Data.RespondsAtDeadline {
		return
	}
	if trials.GiveUp > 0 {
		d.warn(
			"model-deadline",
			"The model gives a trial up after %g ms, and your RTs reach that, so it was left to run for %g ms. "+
				"Whatever it reads at the end of such a trial is read that much later.",
			d.Settings.OwnDeadline().Deadline, trials.GiveUp,
		)
		return
	}
	late, deadline, cure := 0, 0.0, "Raise the deadline in the model file."
	var trial models.Batch
	for i, c := range d.Surface.Data.Cells {
		trials.Prepare(design.Request{Params: d.Surface.Space.Values(d.At, c.Set), Count: 1, Total: 1}, i, &trial)
		own, _ := trials.Setup.Plan(&trial)
		if own.Deadline == 0 {
			continue
		}
		if deadline = own.Deadline; own.DeadlineParameter != "" {
			cure = fmt.Sprintf("Raise parameters.%s.", own.DeadlineParameter)
		}
		shifts := trials.Setup.Shifts(&trial)
		for _, name := range trials.Layout.Responses {
			latest := own.Deadline
			for _, parameter := range slices.Sorted(maps.Keys(shifts)) {
				latest += float64(shifts[parameter][name] * trial.Params[parameter])
			}
			for _, x := range trials.ObservedIn(i)(name) {
				if x > latest && trials.Setup.Unit(name) == "ms" {
					late++
				}
			}
		}
	}
	if late > 0 {
		d.warn(
			"model-deadline",
			"The model gives a trial up after %g ms, and %d observed RTs are later than that allows. %s",
			deadline, late, cure,
		)
	}
}
