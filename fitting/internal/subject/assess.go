package subject

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/diagnose"
	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// mostMoves is how often a profile may move the estimate, and then be taken again.
const mostMoves = 3

// refitTries is how often a bootstrap refit that has not converged is run in all.
const refitTries = 3

// An assessment checks an estimate on fresh noise, and fills in the fit.
type assessment struct {
	*plan.Subject
	diagnose.Findings
	fit        *result.SubjectFit
	whole      *surface.Simulator // of the whole fit
	draws      [][]float64
	likelihood importance.Mixture
	surrogate  posterior.Surrogate
	logs       []float64 // each trial's ln p
}

// assess fills in the fit, from its parameters to its warnings, and returns what the checkpoint keeps.
func assess(one *plan.Subject, fit *result.SubjectFit, loss surface.Surface, found diagnose.Findings) (Fitted, error) {
	a := &assessment{Subject: one, Findings: found, fit: fit, whole: loss.Simulator}
	a.Loss, a.Rivals = loss, rivalsOf(one, found.Ends)
	a.Loss.Simulator = a.whole.Within(len(a.Stages))
	if found.Summit != nil { // whose anchors are kept
		a.Loss.Trialwise = found.Loss.Trialwise
	} else if refined, err := a.Loss.Refined(a.At); err == nil {
		a.Loss = refined
	} else {
		return Fitted{Fit: fit}, err
	}
	for moves := 0; ; moves++ {
		if err := a.assessAt(); err != nil {
			return Fitted{Fit: fit}, err
		}
		if a.Intervals.Better == nil || moves == mostMoves || a.Settings.Choices().StaysPut {
			break
		}
		if err := a.moveTo(a.Intervals.Better); err != nil {
			return Fitted{Fit: fit}, err
		}
	}
	fitted := Fitted{Fit: fit, At: a.At, Draws: a.draws, Likelihood: a.likelihood, Surrogate: a.surrogate, Logs: a.logs}
	return fitted, diagnose.Warn(a.Subject, fit, &a.Findings)
}

// moveTo searches on from a better point.
func (a *assessment) moveTo(better search.Point) error {
	loss := a.Loss
	how := surface.Sampling{Trials: loss.Budget.Final, Seed: seeds.Derive(loss.Seed, seeds.ForSearch), Concurrency: 1}
	a.Moved = true
	if loss.Trialwise != nil {
		var err error
		if a.Summit, err = a.climb(better, false); err == nil {
			a.At = a.Summit.At
		}
		return err
	}
	if a.Settled == nil && loss.Likelihood() == nil {
		end, err := loss.Refit(better, search.NoneHeld, how)
		a.At = end.At
		return err
	}
	how.Trials = loss.Budget.Round
	settled, err := loss.Scorer(how).Settle(better, search.Options{MaxIterations: loss.Budget.Rounds})
	a.At, a.Settled = settled.At, &settled
	return err
}

func (a *assessment) assessAt() (err error) {
	fit := a.fit
	loss := a.Loss
	if a.Check, err = loss.Check(a.At); err != nil {
		return err
	}
	fit.Params = loss.Space.Named(a.At)
	fit.Free = loss.Space.Names()
	fit.Loss, fit.LossError = new(a.Check.Loss), new(a.Check.StandardError)
	fit.Cells = describe.Cells(loss, a.Check.Summaries)
	fit.Criteria = a.Criteria(a.Check.Loss)
	if loss.Trialwise != nil {
		err = a.assessTrials()
	} else {
		err = a.assessErrors()
	}
	if err != nil {
		return err
	}
	fit.MonteCarloErrors = describe.InOwnUnits(a.Sandwich.Noise(), loss.Space)
	return a.findIntervals()
}

// assessErrors gives the sandwich and the test of an objective that is a sum of squared errors.
func (a *assessment) assessErrors() (err error) {
	fit, loss := a.fit, a.Loss
	if loss.Objective, err = a.withModelsTails(loss, a.At); err != nil {
		return err
	}
	var lin inference.Linearised
	if a.Settled != nil {
		lin = inference.FromScoring(loss, *a.Settled, a.Check.Summaries)
	} else if lin, err = inference.Linearise(loss, a.At, a.Check.Summaries); err != nil {
		return err
	}
	if a.Settings.Choices().PearsonTest && a.Settings.Objective.Kind == settings.Moments && !a.IsUnweighted() {
		fit.Criteria = a.CriteriaOf(settings.ChiSquared, lin.ChiSquare())
	}
	scale := inference.KnownScale
	if a.IsUnweighted() {
		scale = inference.ScaleFromScatter(loss, a.Check.Loss) // which leaves nothing to test the fit by
	} else if fit.Test, err = a.test(lin); err != nil {
		return err
	}
	a.Sandwich = lin.Sandwich(scale)
	a.StepShift = a.shiftOfErrors
	return nil
}

// shiftOfErrors is Findings.StepShift for such an objective.
func (a *assessment) shiftOfErrors(factor float64, times int) ([]float64, error) {
	trials := min(max(a.Loss.Budget.Check, times*a.Loss.Budget.MeanCell/surface.CheckParts), 2*a.Loss.Budget.Round)
	seed := seeds.Derive(a.Loss.Seed, seeds.ForCheck)
	data, stepped, loss := *a.Loss.Data, *a.Loss.Data.Design, a.Loss
	stepped.StepFactor, data.Design, loss.Data = factor, &stepped, &data
	defer loss.Release()
	other, err := loss.CheckWith(a.At, trials, seed)
	if err != nil {
		return nil, err
	}
	same := a.Check
	if trials > loss.Budget.Check {
		if same, err = a.Loss.CheckWith(a.At, trials, seed); err != nil {
			return nil, err
		}
	}
	return exactmath.AddScaled(a.Sandwich.Step(other.Summaries), -1, a.Sandwich.Step(same.Summaries)), nil
}

// rivalsOf returns the other ends of the last race.
func rivalsOf(one *plan.Subject, ends [][]search.Descent) (rivals []search.Descent) {
	for i, stage := range one.Stages {
		if stage.Method == settings.Race {
			rivals = ends[i][1:]
		}
	}
	return rivals
}

// withModelsTails returns the objective as the intervals and the test take it.
func (a *assessment) withModelsTails(loss surface.Surface, at search.Point) (objective.Objective, error) {
	moments, is := loss.Objective.(*objective.Moments)
	if !is || !moments.FitsSpread() || loss.Data.FromSummaries {
		return loss.Objective, nil
	}
	const inAll, leastACell = 60_000, 500 // enough for a kurtosis to about a tenth
	each := max(leastACell, min(inAll/len(loss.Data.Cells), loss.Budget.Final))
	seed := seeds.Derive(loss.Seed, seeds.ForJacobian)
	trials, err := sample(a.Subject, loss, at, seed, func(int) int { return each })
	if err != nil {
		return nil, err
	}
	objective.Contaminate(trials, loss.Data, a.Settings.Objective.Contaminant, seed)
	return moments.WithTailsOf(trials, each), nil
}

func (a *assessment) findIntervals() (err error) {
	fit := a.fit
	asked := a.Settings.Intervals
	switch {
	case asked.Method == settings.NoIntervals || len(a.At) == 0:
		return nil
	case asked.Method == settings.Posterior:
		return a.samplePosterior()
	case asked.Method == settings.Sandwich:
		a.Intervals, err = a.Sandwich.Intervals(a.Loss.Budget.Sparing && !a.Settings.Choices().RefitsOnce)
	case asked.Method == settings.Profile:
		a.Intervals, err = a.Sandwich.Profile()
	case a.Settings.Choices().RefitsOnce:
		a.Intervals, err = a.Sandwich.Bootstrap(asked.Resamples, 1)
	default:
		a.Intervals, err = a.Sandwich.Bootstrap(asked.Resamples, refitTries)
	}
	if err == nil {
		describe.SetIntervals(fit, asked.Method, a.Intervals, a.Loss.Space)
	}
	return err
}

func (a *assessment) test(lin inference.Linearised) (*result.Test, error) {
	if a.Tested != nil {
		coarse := a.Tested.On(a.Loss.Simulator)
		defer coarse.Simulator.Evaluator.Release(coarse.Data.Design)
		check, err := coarse.Check(a.At)
		if err == nil {
			lin, err = inference.Linearise(coarse, a.At, check.Summaries)
		}
		if err != nil {
			return nil, err
		}
	}
	judged := lin.Tested()
	a.Misses = judged.Misses()
	if a.Settings.Choices().PearsonTest {
		return (*result.Test)(judged.FirstEditionTest()), nil
	}
	lost := float64(a.Loss.Objective.Lost(a.Check.Summaries) * a.Loss.Objective.ChiSquarePerLoss())
	a.Misses = append(a.Misses, inference.Miss{Aspect: diagnose.LostTrials, Z: math.Sqrt(lost)})
	return (*result.Test)(judged.Test(lost)), nil
}
