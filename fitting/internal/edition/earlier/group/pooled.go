package group

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// groupDraws leave the ends of an interval with a Monte Carlo error of under a tenth of an SD.
const groupDraws = 2 * subject.NumDraws

// Of describes the subjects together. If they are pooled, it also puts the group model's view of each in
// place of its own.
func Of(ctx context.Context, subjects []*plan.Subject, all []subject.Fitted) (*result.GroupFit, error) {
	s, quantities := subjects[0].Settings, quantitiesOf(subjects)
	var fits []*result.SubjectFit
	for _, found := range all {
		fits = append(fits, found.Fit)
	}
	if !s.PoolsSubjects() || quantities == nil {
		return summariseSeparate(quantities, fits), nil
	}
	model, members := groupModel(s, quantities, all)
	draws, err := model.Sample(ctx, groupDraws)
	if err != nil {
		return nil, err
	}
	for k, i := range members {
		shrink(subjects[i], &all[i], draws.Subjects[k])
	}
	g := summariseSeparate(quantities, fits)
	g.Method = s.Group.Method
	takeFrom(g, draws, quantities, func(i int) hierarchy.Pooling { return model.Families[model.Means[i].Family] })
	return g, nil
}

// groupModel also returns the indexes of the subjects that are in it.
func groupModel(s *plan.Settings, quantities []*quantity, all []subject.Fitted) (model hierarchy.Model, members []int) {
	model.Seed = seeds.Derive(s.Seed, seeds.ForGroup)
	everyone := make([]hierarchy.Subject, len(all))
	for i, found := range all {
		everyone[i] = hierarchy.Subject{Means: make([]int, len(found.At)), Likelihood: found.Likelihood}
	}
	for i, q := range quantities {
		if i == 0 || plan.BaseName(q.Name) != plan.BaseName(quantities[i-1].Name) {
			pooling := hierarchy.None
			if s.Parameters[plan.BaseName(q.Name)].Shared {
				pooling = hierarchy.Complete
			} else if s.Group.Method == settings.Hierarchical {
				pooling = hierarchy.Partial
			}
			model.Families = append(model.Families, pooling)
		}
		model.Means = append(
			model.Means,
			hierarchy.Mean{Family: len(model.Families) - 1, Prior: s.PriorOf(q.Dimension)},
		)
		for k, subject := range q.subjects {
			everyone[subject].Means[q.indexes[k]] = i
		}
	}
	for i, one := range everyone {
		if one.Likelihood != nil {
			model.Subjects, members = append(model.Subjects, one), append(members, i)
		}
	}
	return model, members
}

// shrink makes the means of a subject's posterior in the group its estimates.
func shrink(one *plan.Subject, found *subject.Fitted, draws [][]float64) {
	fit, space := found.Fit, one.Surface.Space
	fit.Separate, fit.Evidence = maps.Clone(fit.Params), nil
	describe.SetPosterior(fit, space, draws, describe.EvenWeights(len(draws)))
	var means []float64
	for _, values := range exactmath.Matrix(draws).Transposed() {
		means = append(means, exactmath.Mean(values))
	}
	fit.Params = space.Named(means)
	found.Draws = nil
	for pair := range slices.Chunk(draws, groupDraws/subject.NumDraws) {
		found.Draws = append(found.Draws, pair[0])
	}
}

// takeFrom replaces what is said of the pooled parameters by the group model's posterior.
func takeFrom(
	g *result.GroupFit, draws hierarchy.Draws, quantities []*quantity, poolingOf func(int) hierarchy.Pooling,
) {
	means, sds := exactmath.Matrix(draws.Means).Transposed(), exactmath.Matrix(draws.SDs).Transposed()
	weights, least, worst := describe.EvenWeights(groupDraws), float64(groupDraws), ""
	for i, q := range quantities {
		if poolingOf(i) == hierarchy.None {
			continue
		}
		mean := describe.MarginalOf(means[i], weights)
		p := result.GroupParameter{
			Mean:         q.Value(mean.Mean),
			MeanInterval: &[2]float64{q.Value(mean.Low), q.Value(mean.High)},
			Subjects:     len(q.subjects),
			Shared:       poolingOf(i) == hierarchy.Complete,
		}
		size := hierarchy.EffectiveSize(means[i])
		if !p.Shared {
			sd := describe.MarginalOf(exactmath.Scaled(q.Max-q.Min, sds[i]), weights)
			p.SD, p.SDInterval = sd.Mean, &[2]float64{sd.Low, sd.High}
			size = min(size, hierarchy.EffectiveSize(sds[i]))
		}
		if size < least {
			least, worst = size, q.Name
		}
		g.Params[q.Name] = p
		g.Contrasts = slices.DeleteFunc(g.Contrasts, func(c result.Contrast) bool { return c.Of == q.Name })
	}
	eachPair(quantities, func(of, minus int, c result.Contrast) {
		if poolingOf(of) == hierarchy.None {
			return
		}
		q := quantities[of]
		differences := exactmath.Scaled(q.Max-q.Min, exactmath.AddScaled(means[of], -1, means[minus]))
		m := describe.MarginalOf(differences, weights)
		positive := len(slices.DeleteFunc(differences, func(x float64) bool { return x <= 0 }))
		c.Difference, c.Interval = m.Mean, [2]float64{m.Low, m.High}
		c.Positive = new(float64(positive) / groupDraws)
		g.Contrasts = append(g.Contrasts, c)
	})
	if least < subject.LeastEffective/2 {
		g.Warnings = append(g.Warnings, result.Warning{Code: "posterior", Message: fmt.Sprintf(
			"The group's posterior is not to be trusted: its draws of %s are worth only %.0f independent ones. "+
				"Widen that parameter's bounds, or fix a parameter that trades off with it.",
			worst, least,
		)})
	}
}
