package diagnose

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// These are in standard errors of an estimate.
const (
	// unsettledError is the Monte Carlo error beyond which ten seeds would often differ by over a half.
	unsettledError = 1.25 * search.SettledError
	// unsettledStep is the same bar for a search that does not measure that error, where fresh noise
	// shows only how far the estimate would move. It is twice as far as the noise of the defaults would.
	unsettledStep = 0.5
	// A shift by stepShift would bring a 95% interval's coverage down to 92%.
	stepShift = 0.5
)

// worst returns the free parameter with the largest of some lengths, and that length in its standard errors.
func (d diagnosis) worst(lengths []float64) (name string, errors float64) {
	multiples := d.Sandwich.InErrors(lengths)
	errors = slices.Max(multiples)
	return d.Loss.Space.Dimensions[max(0, slices.Index(multiples, errors))].Name, errors
}

// warnOfNoise says if another seed would give other estimates.
func (d diagnosis) warnOfNoise() {
	isCutShort := result.HasWarning(d.fit, "max-iterations")
	if d.Loss.Budget.Trial.NoiseFree || d.IsUnweighted() || isCutShort {
		return
	}
	if noise := d.Sandwich.Noise(); noise != nil {
		if name, errors := d.worst(noise); errors > unsettledError {
			d.warn(
				"unsettled",
				"The estimates are not settled: from seed to seed, %s varies by about %.2g of its standard error. "+
					"The intervals allow for that. For more precision, copy the stages that --dry-run prints "+
					"into the fit file, and give the last more trials.",
				name, errors,
			)
		}
	} else if name, errors := d.worst(d.Sandwich.Step(d.Check.Summaries)); errors > unsettledStep {
		d.warn(
			"unsettled",
			"The estimates are not settled: on fresh noise, %s would move by %.2g of its standard error. "+
				`End the search with a stage of method = "scoring", or give it more trials.`,
			name, errors,
		)
	}
}

// warnOfTimeStep simulates a model file once more at half its step, and says if the estimates would move.
func (d diagnosis) warnOfTimeStep() error {
	step := d.Settings.Model.Step
	if step == 0 {
		return nil
	}
	data, halved, loss := *d.Loss.Data, *d.Loss.Data.Design, d.Loss
	halved.StepFactor = 0.5
	data.Design = &halved
	loss.Data = &data
	defer loss.Simulator.Evaluator.Release(&halved)
	// The two checks have noise of their own, which must stay well below stepShift.
	const times = 200
	trials := min(max(loss.Budget.Check, times*loss.Budget.MeanCell/surface.CheckParts), 2*loss.Budget.Round)
	seed := seeds.Derive(loss.Seed, seeds.ForCheck)
	finer, err := loss.CheckWith(d.At, trials, seed)
	if err != nil {
		return err
	}
	same := d.Check
	if trials > loss.Budget.Check {
		if same, err = d.Loss.CheckWith(d.At, trials, seed); err != nil {
			return err
		}
	}
	shift := exactmath.AddScaled(d.Sandwich.Step(finer.Summaries), -1, d.Sandwich.Step(same.Summaries))
	d.fit.HalfStepShifts = describe.InOwnUnits(shift, loss.Space)
	if name, errors := d.worst(shift); errors > stepShift {
		d.warn(
			"time-step",
			"The time step of %g ms matters: at half of it, %s would move by %.2g standard errors. "+
				"Shorten the step in the model file, and fit again.",
			step, name, errors,
		)
	}
	return nil
}
