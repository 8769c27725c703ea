// Package diagnose says what a reader of a fit should know: its warnings. None changes an estimate.
package diagnose

import (
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
)

// The thresholds of the warnings. None changes an estimate; docs/methods.md lists them.
const (
	notableShare      = 0.01 // of a cell's trials, for anticipations and timeouts
	notableWindowLoss = 0.02 // beyond the data's own
	unfittedSDs       = 5    // of the trials, for a mean that is missed as only a wrong unit would
	// An outlier lies above the median by outlierRanges times the range between the outer twentieths.
	outlierRanges, outlierTail = 10, 20
	// Two starts agree if their losses are within agreeingChiSquare, or within a share of the misfit.
	agreeingChiSquare, agreeingShare = 6, 0.05
	rivalChiSquare                   = 2 // within which another start is as good, as for AIC
)

// LooseShare of its range is covered by an interval that says little.
const LooseShare = 0.75

// LostTrials is the aspect of trials that windows and timeouts take from the model, and not from the data.
const LostTrials = "the trials that it loses to windows and timeouts"

// Findings are what is known of an estimate once it has been checked on fresh noise.
type Findings struct {
	At      search.Point
	Ends    [][]search.Descent // of each stage
	Settled *surface.Settled   // if scoring found it
	Summit  *surface.Summit    // in its place, for a trialwise likelihood
	// Rivals are other minima that the race could not tell from the best.
	Rivals    []search.Descent
	Loss      surface.Surface
	Check     surface.Check
	Sandwich  inference.Sandwich
	Intervals inference.Intervals
	Misses    []inference.Miss // behind the test of fit
	Moved     bool             // by a profile, from where the search ended
	// Beyond, if not nil, returns how many trials the model expects to be slower in a response than so much.
	Beyond func(response int, slowest float64) float64
	// StepShift returns how far the estimate would move if a model file's time step were multiplied by a factor. It
	// simulates so many times the observed trials.
	StepShift func(factor float64, times int) ([]float64, error)
}

// A diagnosis looks at one subject's fit.
type diagnosis struct {
	*plan.Subject
	*Findings
	fit *result.SubjectFit
}

func (d diagnosis) warn(code, format string, args ...any) { result.Warn(d.fit, code, format, args...) }

// Warn adds its warnings to a fit, with the shares of unusual trials that they speak of.
func Warn(one *plan.Subject, fit *result.SubjectFit, found *Findings) error {
	return diagnosis{one, found, fit}.warnOfAll()
}

func (d diagnosis) warnOfAll() error {
	choices := d.Settings.Choices()
	if result.IsRejected(d.fit) {
		drivers := drivers(d.Misses)
		if !choices.PearsonTest {
			d.fit.Misfits = drivers
		}
		d.warn(
			result.Misfit,
			"The model does not fit these data (chi-square %.1f on %d degrees of freedom, %s). It misses %s. "+
				"Its parameters and intervals describe the nearest that it can come.",
			d.fit.Test.ChiSquare, d.fit.Test.DF, d.fit.Test.Verdict(), inWords(d.fit, drivers),
		)
	}
	for _, remark := range d.Settings.Model.Remarks() {
		d.warn("model-file", "%s", remark)
	}
	d.warnOfPooledDelays()
	d.warnOfTrials()
	d.warnOfCutOff()
	d.warnOfModelDeadline()
	d.warnOfLoneResponses()
	d.warnOfUnusedTrials()
	d.warnOfUnreached()
	d.warnOfUniformDraws()
	d.warnOfIncompleteLessons()
	d.warnOfCrowdedSteps()
	if d.Settings.Objective.Kind == settings.Moments && !d.Settings.FromSummaries {
		for _, name := range d.Settings.Objective.Outcomes {
			d.warnOfOutliers(name)
			d.warnOfUnfittedMean(name)
		}
	}
	if d.fit.Unfitted = d.unfitted(); len(d.fit.Unfitted) > 0 {
		d.warn(
			"unfitted",
			"The model misses statistics that were not fitted: %s. "+
				`Add them to objective.statistics, or use objective.kind = "likelihood".`,
			inWords(d.fit, d.fit.Unfitted),
		)
	}
	d.warnOfParameters()
	d.warnOfEdition()
	if len(d.At) == 0 {
		return nil
	}
	d.warnOfSearch()
	if choices.SkipsPrecisionChecks {
		return nil
	}
	d.warnOfNoise()
	if err := d.warnOfIdleParameters(); err != nil {
		return err
	}
	if err := d.warnOfInterpolation(); err != nil {
		return err
	}
	return d.warnOfTimeStep()
}
