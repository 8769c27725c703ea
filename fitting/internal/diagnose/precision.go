package diagnose

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// These are in standard errors of an estimate.
const (
	// unsettledError is the Monte Carlo error beyond which two seeds would often differ by over a half.
	unsettledError = 0.25
	// unsettledStep is the same bar for a search that does not measure that error, where fresh noise
	// shows only how far the estimate would move. It is twice as far as the noise of the defaults would.
	unsettledStep = 0.5
)

// worst returns the free parameter with the largest of some lengths, and that length in its standard errors.
func (d diagnosis) worst(lengths []float64) (name string, errors float64) {
	multiples := d.Sandwich.InErrors(lengths)
	errors = slices.Max(multiples)
	return d.Loss.Space.Dimensions[max(0, slices.Index(multiples, errors))].Name, errors
}

// nextStep returns how far the estimate would move on fresh noise.
func (d diagnosis) nextStep() []float64 {
	if d.Summit != nil {
		return d.Summit.Step(d.Summit.Gradient)
	}
	return d.Sandwich.Step(d.Check.Summaries)
}

// feedsGroupModel reports whether the subject's own best point gives way to one from its surrogate.
func (d diagnosis) feedsGroupModel() bool {
	return d.Settings.PoolsSubjects() && !d.Settings.Choices().MixtureGroups
}

// warnOfNoise says if another seed would give other estimates.
func (d diagnosis) warnOfNoise() {
	isCutShort := result.HasWarning(d.fit, "max-iterations")
	if d.Loss.Budget.Trial.NoiseFree || d.IsUnweighted() || isCutShort || d.feedsGroupModel() {
		return
	}
	const looseErrors = 0.3 // the relative error of a standard error
	isSandwich := d.fit.IntervalMethod == settings.Sandwich
	if d.Summit != nil && isSandwich && d.Summit.CurvatureNoise > looseErrors*looseErrors {
		d.warn(
			"unsettled",
			"The standard errors may be off by a third or more, since the simulation is noisy at "+
				"trials that have much "+
				`say. Use intervals.method = "posterior", or give the last stage more trials.`,
		)
	}
	bar := unsettledError
	if d.Settings.Choices().WarnsOfLittleNoise {
		bar = 1.25 * search.SettledError
	}
	if noise := d.Sandwich.Noise(); noise != nil {
		if name, errors := d.worst(noise); errors > bar {
			d.warn(
				"unsettled",
				"The estimates are not settled: from seed to seed, %s varies by about %.2g of its standard error. "+
					"The intervals allow for that. For more precision, copy the stages that --dry-run prints "+
					"into the fit file, and give the last more trials.",
				name, errors,
			)
		}
	} else if name, errors := d.worst(d.nextStep()); errors > unsettledStep {
		d.warn(
			"unsettled",
			"The estimates are not settled: on fresh noise, %s would move by %.2g of its standard error. %s",
			name, errors, d.cureForNoise(),
		)
	}
}
