package subject

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// likelihoodParts of a mixture stand for a subject's likelihood in an earlier edition's group model.
const likelihoodParts = 5

// sampleByImportance is samplePosterior for the editions with MixtureGroups.
func (a *assessment) sampleByImportance() error {
	fit := a.fit
	space := a.Loss.Space
	var priors []posterior.Prior
	for _, d := range space.Dimensions {
		priors = append(priors, a.Settings.PriorOf(d))
		if a.Settings.PoolsSubjects() { // whose priors are then the group's
			priors[len(priors)-1] = posterior.Uniform
		}
	}
	stage := func(round int) *surface.Simulator { return a.whole.Within(len(a.Stages) + 1 + round) }
	draws, err := a.Sandwich.ForImportance().Posterior(priors, a.whole.Trials.Load(), stage)
	if err != nil {
		return err
	}
	describe.SetPosterior(fit, space, draws.Points, draws.Weights)
	fit.EffectiveDraws = posterior.EffectiveSize(draws.Weights)
	atEstimate := *fit.LossError * a.Loss.Objective.ChiSquarePerLoss() / 2
	fit.Evidence = &result.Evidence{
		Log:   draws.LogEvidence - float64(fit.Criteria.Deviance/2),
		Error: math.Sqrt(exactmath.Squared(draws.EvidenceError) + exactmath.Squared(atEstimate)),
	}
	if draws.Drift > 2*importance.SettledDrift {
		result.Warn(
			fit, "posterior",
			"The posterior is not to be trusted: its last rounds still moved it by %.1f SD. "+
				"Fix a parameter, or give a loose one a prior or narrower bounds.", draws.Drift,
		)
	}
	if fit.EffectiveDraws < LeastEffective {
		result.Warn(
			fit, "posterior",
			"The posterior is not to be trusted: its draws are worth only %.0f independent ones, and %d are needed. "+
				"Fix a parameter, give a loose one a prior, or simulate more trials in the last stage.",
			fit.EffectiveDraws, LeastEffective,
		)
	}
	a.draws = draws.Resampled(NumDraws)
	if a.Settings.PoolsSubjects() {
		a.likelihood = importance.FitMixture(draws.Points, draws.Weights, likelihoodParts)
	}
	return addBands(fit, a.Loss, a.draws[:numReplicates])
}
