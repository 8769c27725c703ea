package diagnose

import "github.com/rtfit/rtfit/models"

// warnOfIncompleteLessons counts the trials at which a carried value could not be worked out.
func (d diagnosis) warnOfIncompleteLessons() {
	if d.Settings.Model.Carried == nil {
		return
	}
	if _, count := d.Surface.Data.History.Carried(d.Surface.Space.AllValues(d.At)); count > 0 {
		d.warn(
			"learning",
			"%d trials lack an outcome or a condition that a next line needs, so its value stayed as it was. "+
				"To say what such a trial teaches, test it with missing(...) there.", count,
		)
	}
}

// warnOfCrowdedSteps says if timelines are finer than the model's time step.
func (d diagnosis) warnOfCrowdedSteps() {
	// With more of its times under a step after the one before, a timeline is no longer what the model sees.
	const notable = 0.25
	model, trials := d.Settings.Model, d.Surface.Data.Design
	for _, declared := range model.Timelines {
		switch share := crowdedShare(trials.Timelines[declared.Name], declared, model.Step); {
		case !(share > notable):
		case declared.IsSeries:
			d.warn(
				"time-step", "%.0f%% of the values of %s last less than the model's step of %g ms, which sees only "+
					"the one at its middle. Shorten the step, or average the series over it.",
				100*share, declared.Name, model.Step,
			)
		default:
			d.warn(
				"time-step", "%.0f%% of the events of %s come within the model's step of %g ms after the one before, "+
					"and act late, since a step takes only one. Shorten the step.",
				100*share, declared.Name, model.Step,
			)
		}
	}
}

func crowdedShare(lines []models.Timeline, declared models.TimelineSpec, stepMs float64) float64 {
	const rounding = 1e-6
	step := stepMs * (1 - rounding)
	if declared.Unit == "s" {
		step /= 1000
	}
	crowded, all := 0.0, 0.0
	for _, line := range lines {
		for i, time := range line.Times {
			all++
			if i > 0 && time-line.Times[i-1] < step {
				crowded++
			}
		}
	}
	return crowded / all
}
