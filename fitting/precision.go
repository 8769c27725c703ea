package fitting

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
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
func (a *assessment) worst(lengths []float64) (name string, errors float64) {
	multiples := a.sandwich.InErrors(lengths)
	errors = slices.Max(multiples)
	return a.loss.Space.Dimensions[max(0, slices.Index(multiples, errors))].Name, errors
}

// warnOfNoise says if another seed would give other estimates.
func (one *subject) warnOfNoise(fit *SubjectFit, a *assessment) {
	isCutShort := result.HasWarning(fit, "max-iterations")
	if a.loss.Budget.Trial.NoiseFree || one.isUnweighted() || isCutShort {
		return
	}
	if noise := a.sandwich.Noise(); noise != nil {
		if name, errors := a.worst(noise); errors > unsettledError {
			result.Warn(
				fit, "unsettled",
				"The estimates are not settled: from seed to seed, %s varies by about %.2g of its standard error. "+
					"The intervals allow for that. For more precision, copy the stages that --dry-run prints "+
					"into the fit file, and give the last more trials.",
				name, errors,
			)
		}
	} else if name, errors := a.worst(a.sandwich.Step(a.check.Summaries)); errors > unsettledStep {
		result.Warn(
			fit, "unsettled",
			"The estimates are not settled: on fresh noise, %s would move by %.2g of its standard error. "+
				`End the search with a stage of method = "scoring", or give it more trials.`,
			name, errors,
		)
	}
}

// warnOfTimeStep simulates a model file once more at half its step, and says if the estimates would move.
func (one *subject) warnOfTimeStep(fit *SubjectFit, a *assessment) error {
	step := one.settings.Model.Step
	if step == 0 {
		return nil
	}
	data, halved, loss := *a.loss.Data, *a.loss.Data.Design, a.loss
	halved.StepFactor = 0.5
	data.Design = &halved
	loss.Data = &data
	defer loss.Simulator.Evaluator.Release(&halved)
	// The two checks have noise of their own, which must stay well below stepShift.
	const times = 200
	trials := min(max(loss.Budget.Check(), times*loss.Budget.MeanCell/surface.CheckParts), 2*loss.Budget.Round())
	seed := seeds.Derive(loss.Seed, seeds.ForCheck)
	finer, err := loss.CheckWith(a.at, trials, seed)
	if err != nil {
		return err
	}
	same := a.check
	if trials > loss.Budget.Check() {
		if same, err = a.loss.CheckWith(a.at, trials, seed); err != nil {
			return err
		}
	}
	shift := exactmath.AddScaled(a.sandwich.Step(finer.Summaries), -1, a.sandwich.Step(same.Summaries))
	fit.HalfStepShifts = inOwnUnits(shift, loss.Space)
	if name, errors := a.worst(shift); errors > stepShift {
		result.Warn(
			fit, "time-step",
			"The time step of %g ms matters: at half of it, %s would move by %.2g standard errors. "+
				"Shorten the step in the model file, and fit again.",
			step, name, errors,
		)
	}
	return nil
}

// warnOfEdition says if a run that began with an earlier edition's methods would be more right afresh.
func (one *subject) warnOfEdition(fit *SubjectFit) {
	s, data := one.settings, one.surface.Data
	smallness := 0.0 // the square of half the bias of Eq. 12's weights, in standard errors
	for _, c := range data.Design.Cells {
		smallness += 1 / float64(c.Rows)
	}
	const notableSmallness = 0.05
	isWeighted := s.Objective.Kind == Moments && !one.isUnweighted() && !s.FromSummaries
	usesCMAES := slices.ContainsFunc(one.stages, func(stage Stage) bool { return stage.Method == CMAES })
	hasUniforms := slices.ContainsFunc(data.Design.Cells, func(c design.Cell) bool { return len(c.Uniform) > 1 })
	choices := s.choices()
	var why string
	switch {
	case choices.Density == edition.Histogram && s.Objective.Kind == Likelihood:
		why = "its likelihood is a histogram of few bins, and today's uses every trial"
	case choices.ObservedWeights && isWeighted && smallness > notableSmallness:
		why = "its cells are small, which biases the weights that it uses"
	case choices.GonumCMAES && usesCMAES:
		why = "its CMA-ES may stop far from the minimum"
	case choices.UniformsRiseTogether && hasUniforms:
		why = "its uniform conditions rise together, where they should be independent"
	case choices.SharedNoise && (s.Subject != "" || len(data.Sets) > 1):
		why = "its subjects share their simulation noise and its levels do not, which can look like a small effect"
	case choices.PearsonTest && result.HasWarning(fit, "windows"):
		why = "its AIC and its test ignore the trials that the model loses to the windows"
	default:
		return
	}
	result.Warn(
		fit, "earlier-methods",
		"This run keeps the methods that it began with. A fresh fit would be more right: %s.",
		why,
	)
}
