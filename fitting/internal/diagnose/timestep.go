package diagnose

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// stepShift, in standard errors, would bring a 95% interval's coverage down to 92%.
const stepShift = 0.5

// warnOfTimeStep estimates how far a model file's step puts the estimates from those of continuous time.
//
// That error goes as the step to a power from 1/2, as where a crossing is missed, to 1. So at four times the step
// the estimates move by one to three times the whole error, which is cheap to see and bounds it. If the bound is not
// small, a quarter of the step gives the power too, and the error is extrapolated (Richardson 1911).
func (d diagnosis) warnOfTimeStep() error {
	if d.Settings.Model.Step == 0 {
		return nil
	}
	if d.Settings.Choices().HalvesStep {
		return d.warnOfHalfStep()
	}
	// Simulating so many times the observed trials leaves a noise of about a sixth and an eighth of a standard error.
	const factor, coarseTimes, fineTimes = 4, 100, 200
	coarse, err := d.StepShift(factor, coarseTimes)
	if err != nil {
		return err
	}
	growth, whole := 2.0, coarse // of the error from one step to four times that
	if name, errors := d.worst(coarse); errors > stepShift {
		fine, err := d.StepShift(1.0/factor, fineTimes)
		if err != nil {
			return err
		}
		i := d.Loss.Space.Index(name)
		growth = max(2, min(factor, math.Abs(coarse[i])/(math.Abs(fine[i])+exactmath.Tiny)))
		whole = exactmath.Scaled(-1/(1-1/growth), fine)
	}
	d.fit.TimeStepErrors = describe.InOwnUnits(whole, d.Loss.Space)
	d.fit.HalfStepShifts = describe.InOwnUnits(exactmath.Scaled(1/math.Sqrt(growth)-1, whole), d.Loss.Space)
	if name, errors := d.worst(whole); errors > stepShift {
		d.warn(
			"time-step",
			"The time step of %g ms matters: it puts %s about %.2g standard errors from its value in continuous time. "+
				"Shorten the step in the model file, and fit again.",
			d.Settings.Model.Step, name, errors,
		)
	}
	return nil
}

func (d diagnosis) warnOfHalfStep() error {
	const times = 200
	shift, err := d.StepShift(0.5, times)
	if err != nil {
		return err
	}
	d.fit.HalfStepShifts = describe.InOwnUnits(shift, d.Loss.Space)
	if name, errors := d.worst(shift); errors > stepShift {
		d.warn(
			"time-step",
			"The time step of %g ms matters: at half of it, %s would move by %.2g standard errors. "+
				"Shorten the step in the model file, and fit again.",
			d.Settings.Model.Step, name, errors,
		)
	}
	return nil
}
