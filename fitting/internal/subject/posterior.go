package subject

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

const (
	// NumDraws of each subject are kept, and numReplicates of those simulate the experiment again.
	NumDraws, numReplicates = 1000, 200
	// With fewer effective draws than LeastEffective, the ends of a 95% interval rest on two or three.
	LeastEffective = 100
	// likelihoodParts of a mixture stand for a subject's likelihood in a group model.
	likelihoodParts = 5
)

// samplePosterior fills in the fit's posterior and its intervals.
func (a *assessment) samplePosterior() error {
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

// addBands simulates the experiment again at each draw, and gives each cell the range of its statistics.
func addBands(fit *result.SubjectFit, loss surface.Surface, draws [][]float64) error {
	type statistics []map[string]*float64
	replicates, err := surface.KeepEach(loss, len(draws), func(own surface.Surface, i int) (all statistics, err error) {
		seed := seeds.Derive(own.Seed, seeds.ForPosterior, seeds.ForCheck, uint64(i))
		how := surface.Sampling{Trials: own.Budget.MeanCell, Seed: seed, Concurrency: len(draws), AsObserved: true}
		simulated, err := own.Simulate(draws[i], how)
		for _, summary := range simulated {
			all = append(all, map[string]*float64{})
			for name, c := range describe.Statistics(&own.Data.Design.Layout, summary, summary, -1) {
				all[len(all)-1][name] = c.Predicted
			}
		}
		return all, err
	})
	if err != nil {
		return err
	}
	for cell, row := range fit.Cells {
		fit.Cells[cell].Bands = map[string][2]float64{}
		for name := range row.Statistics {
			var values []float64
			for _, replicate := range replicates {
				if value := replicate[cell][name]; value != nil {
					values = append(values, *value)
				}
			}
			if len(values) > len(draws)/2 {
				m := describe.MarginalOf(values, describe.EvenWeights(len(values)))
				fit.Cells[cell].Bands[name] = [2]float64{m.Low, m.High}
			}
		}
	}
	return nil
}
