package fitting

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

const (
	// numDraws of each subject are kept, and numReplicates of those simulate the experiment again.
	numDraws, numReplicates = 1000, 200
	// With fewer effective draws than leastEffective, the ends of a 95% interval rest on two or three.
	leastEffective = 100
	// likelihoodParts of a mixture stand for a subject's likelihood in a group model.
	likelihoodParts = 5
	tail            = 0.025
)

func marginalOf(values, weights []float64) Marginal {
	mean := exactmath.Dot(values, weights)
	variance := 0.0
	for i, x := range values {
		variance += float64(weights[i] * (x - mean) * (x - mean))
	}
	return Marginal{
		mean,
		math.Sqrt(variance),
		posterior.Quantile(values, weights, tail),
		posterior.Quantile(values, weights, 1-tail),
	}
}

func evenWeights(n int) []float64 { return slices.Repeat([]float64{1 / float64(n)}, n) }

// baseName is a parameter's name without its levels.
func baseName(name string) string {
	base, _, _ := strings.Cut(name, "[")
	return base
}

// priorOf returns that of a free parameter, or of one of its levels. The settings have been checked.
func (s *Settings) priorOf(d parameters.Dimension) posterior.Prior {
	prior, _ := posterior.ParsePrior(s.Parameters[baseName(d.Name)].Prior, d)
	return prior
}

// PriorDensity returns the bounds of a free parameter, and its prior density between them. The settings must
// be resolved.
func (s Settings) PriorDensity(name string) (low, high float64, density func(x float64) float64) {
	_, p, err := s.resolve(baseName(name))
	if err != nil || p.Value != nil {
		return 0, 0, func(float64) float64 { return 0 }
	}
	d := parameters.Dimension{Name: name, Min: *p.Min, Max: *p.Max}
	prior := s.priorOf(d)
	return d.Min, d.Max, func(x float64) float64 { return math.Exp(prior.Log(d.Coordinate(x))) / (d.Max - d.Min) }
}

// samplePosterior fills in the fit's posterior and its intervals.
func (one *subject) samplePosterior(fit *SubjectFit, a *assessment) error {
	space := a.loss.Space
	var priors []posterior.Prior
	for _, d := range space.Dimensions {
		priors = append(priors, one.settings.priorOf(d))
		if one.settings.poolsSubjects() { // whose priors are then the group's
			priors[len(priors)-1] = posterior.Uniform
		}
	}
	stage := func(round int) *surface.Simulator { return a.subject.Within(len(one.stages) + 1 + round) }
	draws, err := a.sandwich.Posterior(priors, a.subject.Trials.Load(), stage)
	if err != nil {
		return err
	}
	setPosterior(fit, space, draws.Points, draws.Weights)
	fit.EffectiveDraws = posterior.EffectiveSize(draws.Weights)
	atEstimate := *fit.LossError * a.loss.Objective.ChiSquarePerLoss() / 2
	fit.Evidence = &Evidence{
		Log:   draws.LogEvidence - float64(fit.Criteria.Deviance/2),
		Error: math.Sqrt(squared(draws.EvidenceError) + squared(atEstimate)),
	}
	if draws.Drift > 2*posterior.SettledDrift {
		result.Warn(
			fit, "posterior",
			"The posterior is not to be trusted: its last rounds still moved it by %.1f SD. "+
				"Fix a parameter, or give a loose one a prior or narrower bounds.", draws.Drift,
		)
	}
	if fit.EffectiveDraws < leastEffective {
		result.Warn(
			fit, "posterior",
			"The posterior is not to be trusted: its draws are worth only %.0f independent ones, and %d are needed. "+
				"Fix a parameter, give a loose one a prior, or simulate more trials in the last stage.",
			fit.EffectiveDraws, leastEffective,
		)
	}
	a.draws = draws.Resampled(numDraws)
	if one.settings.poolsSubjects() {
		a.likelihood = posterior.FitMixture(draws.Points, draws.Weights, likelihoodParts)
	}
	return addBands(fit, a.loss, a.draws[:numReplicates])
}

func squared(x float64) float64 { return float64(x * x) }

func setPosterior(fit *SubjectFit, space *parameters.Space, points [][]float64, weights []float64) {
	found := inference.Intervals{Covariance: posterior.Moments(points, weights).Covariance}
	fit.Posterior = map[string]Marginal{}
	for i, coordinates := range exactmath.Matrix(points).Transposed() {
		d, m := space.Dimensions[i], marginalOf(coordinates, weights)
		fit.Posterior[d.Name] = Marginal{d.Value(m.Mean), m.SD * (d.Max - d.Min), d.Value(m.Low), d.Value(m.High)}
		found.Spans = append(found.Spans, [2]float64{m.Low, m.High})
	}
	setIntervals(fit, Posterior, found, space)
}

// addBands simulates the experiment again at each draw, and gives each cell the range of its statistics.
func addBands(fit *SubjectFit, loss surface.Surface, draws [][]float64) error {
	type statistics []map[string]*float64
	replicates, err := surface.KeepEach(loss, len(draws), func(own surface.Surface, i int) (all statistics, err error) {
		seed := seeds.Derive(own.Seed, seeds.ForPosterior, seeds.ForCheck, uint64(i))
		how := surface.Sampling{Trials: own.Budget.MeanCell, Seed: seed, Concurrency: len(draws), AsObserved: true}
		simulated, err := own.Simulate(draws[i], how)
		for _, summary := range simulated {
			all = append(all, map[string]*float64{})
			for name, c := range compareGroup(&own.Data.Design.Layout, summary, summary, -1) {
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
				m := marginalOf(values, evenWeights(len(values)))
				fit.Cells[cell].Bands[name] = [2]float64{m.Low, m.High}
			}
		}
	}
	return nil
}

// drawTable has a row for each draw of each subject, and a column for each free parameter of any.
func drawTable(subjects []*subject, all []fitted) *datasets.Table {
	table := &datasets.Table{}
	var names []string
	for _, found := range all {
		names = append(names, slices.DeleteFunc(slices.Clone(found.Fit.Free), func(name string) bool {
			return slices.Contains(names, name)
		})...)
	}
	for i, found := range all {
		if found.Draws == nil {
			continue
		}
		s, space, own := subjects[i].settings, subjects[i].surface.Space, &datasets.Table{}
		for _, name := range names {
			values := slices.Repeat([]float64{math.NaN()}, len(found.Draws))
			for row, index := 0, space.Index(name); index >= 0 && row < len(values); row++ {
				values[row] = space.Dimensions[index].Value(found.Draws[row][index])
			}
			own.Add(name, s.Model.Unit(baseName(name)), values)
		}
		if s.Subject != "" {
			own.AddLabel(s.Subject, subjects[i].name)
		}
		table.Append(own)
	}
	return table
}

func (s *Settings) checkPrior(name string, p Parameter) error {
	switch own := s.Parameters[name]; {
	case own.Prior == "" && !own.Shared:
		return nil
	case p.Value != nil || own.SameAs != "" || own.Formula != "":
		return errors.New("only a free parameter has a prior, or is shared; remove the key")
	case own.Prior != "" && s.Intervals.Method != Posterior:
		return errors.New(`a prior needs intervals.method = "posterior"; add that, or remove the prior`)
	case own.Prior != "" && s.poolsSubjects() && !own.Shared && s.Group.Method != Hierarchical:
		return errors.New(`beside a shared parameter, a prior needs shared = true or group.method = "hierarchical"`)
	}
	if _, err := posterior.ParsePrior(p.Prior, parameters.Dimension{Min: *p.Min, Max: *p.Max}); err != nil {
		return fmt.Errorf("prior: %w", err)
	}
	return nil
}
