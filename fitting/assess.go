package fitting

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// mostMoves is how often a profile may move the estimate, and then be taken again.
const mostMoves = 3

// refitTries is how often a bootstrap refit that has not converged is run in all.
const refitTries = 3

// An assessment is what is known of an estimate once it has been checked on fresh noise.
type assessment struct {
	estimate
	loss       surface.Surface
	check      surface.Check
	sandwich   inference.Sandwich
	intervals  inference.Intervals
	misses     []inference.Miss   // behind the test of fit
	moved      bool               // by a profile, from where the search ended
	subject    *surface.Simulator // of the whole fit
	draws      [][]float64
	likelihood posterior.Mixture
}

// assess fills in the fit, from its parameters to its warnings, and returns what the checkpoint keeps.
func (one *subject) assess(fit *SubjectFit, loss surface.Surface, found estimate) (fitted, error) {
	a := &assessment{estimate: found, loss: loss, subject: loss.Simulator}
	a.loss.Simulator = a.subject.Within(len(one.stages))
	for moves := 0; ; moves++ {
		if err := one.assessAt(fit, a); err != nil {
			return fitted{Fit: fit}, err
		}
		if a.intervals.Better == nil || moves == mostMoves || one.settings.choices().StaysPut {
			break
		}
		if err := a.moveTo(a.intervals.Better); err != nil {
			return fitted{Fit: fit}, err
		}
	}
	return fitted{fit, a.at, a.draws, a.likelihood}, one.warn(fit, a)
}

// moveTo searches on from a better point.
func (a *assessment) moveTo(better search.Point) error {
	loss := a.loss
	how := surface.Sampling{Trials: loss.Budget.Final, Seed: seeds.Derive(loss.Seed, seeds.ForSearch), Concurrency: 1}
	a.moved = true
	if a.settled == nil && loss.Likelihood() == nil {
		end, err := loss.Refit(better, search.NoneHeld, how)
		a.at = end.At
		return err
	}
	how.Trials = loss.Budget.Round()
	settled, err := loss.Scorer(how).Settle(better, search.Options{MaxIterations: loss.Budget.Rounds(len(better))})
	a.at, a.settled = settled.At, &settled
	return err
}

func (one *subject) assessAt(fit *SubjectFit, a *assessment) (err error) {
	loss := a.loss
	if a.check, err = loss.Check(a.at); err != nil {
		return err
	}
	fit.Params = loss.Space.Named(a.at)
	fit.Free = loss.Space.Names()
	fit.Loss, fit.LossError = new(a.check.Loss), new(a.check.StandardError)
	fit.Cells = compareCells(loss, a.check.Summaries)
	if loss.Objective, err = one.withModelsTails(loss, a.at); err != nil {
		return err
	}
	var lin inference.Linearised
	if a.settled != nil {
		lin = inference.FromScoring(loss, *a.settled, a.check.Summaries)
	} else if lin, err = inference.Linearise(loss, a.at, a.check.Summaries); err != nil {
		return err
	}
	fit.Criteria = one.criteria(a.check.Loss)
	if one.settings.choices().PearsonTest && fit.Criteria.Basis == ChiSquared && one.settings.Objective.Kind == Moments {
		fit.Criteria = one.criteriaOf(ChiSquared, lin.ChiSquare())
	}
	scale := inference.KnownScale
	if one.isUnweighted() {
		scale = inference.ScaleFromScatter(loss, a.check.Loss) // which leaves nothing to test the fit by
	} else if fit.Test, err = one.test(a, lin); err != nil {
		return err
	}
	a.sandwich = lin.Sandwich(scale)
	fit.MonteCarloErrors = inOwnUnits(lin.Noise(), loss.Space)
	return one.findIntervals(fit, a)
}

// withModelsTails returns the objective as the intervals and the test take it.
func (one *subject) withModelsTails(loss surface.Surface, at search.Point) (objective.Objective, error) {
	moments, is := loss.Objective.(*objective.Moments)
	if !is || !moments.FitsSpread() || loss.Data.FromSummaries {
		return loss.Objective, nil
	}
	const inAll, leastACell = 60_000, 500 // enough for a kurtosis to about a tenth
	each := max(leastACell, min(inAll/len(loss.Data.Cells), loss.Budget.Final))
	seed := seeds.Derive(loss.Seed, seeds.ForJacobian)
	trials, err := one.sample(loss, at, seed, func(int) int { return each })
	if err != nil {
		return nil, err
	}
	objective.Contaminate(trials, loss.Data, one.settings.Objective.Contaminant, seed)
	return moments.WithTailsOf(trials, each), nil
}

func (one *subject) findIntervals(fit *SubjectFit, a *assessment) (err error) {
	asked := one.settings.Intervals
	switch {
	case asked.Method == NoIntervals || len(a.at) == 0:
		return nil
	case asked.Method == Posterior:
		return one.samplePosterior(fit, a)
	case asked.Method == Sandwich:
		a.intervals, err = a.sandwich.Intervals(a.loss.Budget.IsHeavy() && !one.settings.choices().RefitsOnce)
	case asked.Method == Profile:
		a.intervals, err = a.sandwich.Profile()
	case one.settings.choices().RefitsOnce:
		a.intervals, err = a.sandwich.Bootstrap(asked.Resamples, 1)
	default:
		a.intervals, err = a.sandwich.Bootstrap(asked.Resamples, refitTries)
	}
	if err == nil {
		setIntervals(fit, asked.Method, a.intervals, a.loss.Space)
	}
	return err
}

// criteria come from the loss itself, so a model never scores worse than one that it contains.
func (one *subject) criteria(loss float64) *Criteria {
	compared := one.surface.Objective
	switch kind := one.settings.Objective.Kind; {
	case one.isUnweighted():
		n := float64(compared.NumObservations())
		return one.criteriaOf(LeastSquares, float64(n*exactmath.Log(max(inference.LeastLoss, loss))))
	case kind == Moments:
		return one.criteriaOf(ChiSquared, float64(loss*compared.ChiSquarePerLoss()))
	default:
		return one.criteriaOf(kind, loss)
	}
}

func (one *subject) criteriaOf(basis string, deviance float64) *Criteria {
	free := len(one.surface.Space.Dimensions)
	return &Criteria{
		Basis:    basis,
		Deviance: deviance,
		AIC:      deviance + float64(2*free),
		BIC:      deviance + float64(float64(free)*exactmath.Log(float64(one.numTrials))),
	}
}

func (one *subject) test(a *assessment, lin inference.Linearised) (*Test, error) {
	if one.tested != nil {
		coarse := one.tested.on(a.loss.Simulator)
		defer coarse.Simulator.Evaluator.Release(coarse.Data.Design)
		check, err := coarse.Check(a.at)
		if err == nil {
			lin, err = inference.Linearise(coarse, a.at, check.Summaries)
		}
		if err != nil {
			return nil, err
		}
	}
	judged := lin.Tested()
	a.misses = judged.Misses()
	if one.settings.choices().PearsonTest {
		return (*Test)(judged.FirstEditionTest()), nil
	}
	lost := float64(a.loss.Objective.Lost(a.check.Summaries) * a.loss.Objective.ChiSquarePerLoss())
	a.misses = append(a.misses, inference.Miss{Aspect: lostTrials, Z: math.Sqrt(lost)})
	return (*Test)(judged.Test(lost)), nil
}

// inOwnUnits names lengths in the unit cube, and gives them in their parameters' units.
func inOwnUnits(lengths []float64, space *parameters.Space) map[string]float64 {
	if lengths == nil {
		return nil
	}
	named := map[string]float64{}
	for i, d := range space.Dimensions {
		named[d.Name] = lengths[i] * (d.Max - d.Min)
	}
	return named
}

// setIntervals brings intervals from the unit cube to the parameters' own units.
func setIntervals(fit *SubjectFit, method string, found inference.Intervals, space *parameters.Space) {
	fit.IntervalMethod = method
	fit.Intervals = map[string][2]float64{}
	fit.StandardErrors = map[string]float64{}
	fit.Correlations = correlations(found.Covariance)
	for i, d := range space.Dimensions {
		ends := search.Clamped(found.Spans[i][:])
		fit.Intervals[d.Name] = [2]float64{d.Value(ends[0]), d.Value(ends[1])}
		fit.StandardErrors[d.Name] = math.Sqrt(found.Covariance[i][i]) * (d.Max - d.Min)
	}
	if found.Profiles != nil {
		fit.Profiles = map[string][]Profiled{}
	}
	for i, refits := range found.Profiles {
		d := space.Dimensions[i]
		for _, c := range refits {
			fit.Profiles[d.Name] = append(fit.Profiles[d.Name], Profiled{d.Value(c.At[i]), c.Loss})
		}
		slices.SortStableFunc(fit.Profiles[d.Name], func(a, b Profiled) int { return cmp.Compare(a.Value, b.Value) })
	}
}

func correlations(covariance exactmath.Matrix) [][]float64 {
	all := exactmath.NewMatrix(len(covariance), len(covariance))
	for i, row := range all {
		for j := range row {
			r := covariance[min(i, j)][max(i, j)] / math.Sqrt(covariance[i][i]*covariance[j][j])
			if !math.IsNaN(r) {
				row[j] = max(-1, min(1, r))
			}
		}
		row[i] = 1
	}
	return all
}
