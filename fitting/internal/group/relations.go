package group

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

func (g *summary) addSlopes() {
	for _, q := range g.quantities {
		for k, index := range q.covariates {
			c := g.covariates[index]
			slope := result.Slope{Of: q.Name, On: c.name, Centre: c.mean, Unit: g.unitOf(q)}
			if q.draws != nil {
				draws := exactmath.Scaled(1/c.sd, q.slopes[k])
				p := g.keep("slope("+q.Name+", "+c.name+")", "", draws)
				slope.Slope, slope.Interval, slope.Positive = p.mean, p.interval, p.positive
			} else {
				estimates, _, _ := g.newRegression(q.subjects, q.covariates).fit(q.values)
				t := estimates[1+k]
				t.value, t.variance = t.value/c.sd, t.variance/(c.sd*c.sd)
				p, positive := t.probabilities()
				slope.Slope, slope.Interval, slope.P, slope.Positive = t.value, t.interval(), p, *positive
			}
			g.fit.Slopes = append(g.fit.Slopes, slope)
		}
		if asked := g.settings.Covariates[q.family]; !q.isMeasure && len(q.covariates) < len(asked) {
			g.warn(
				"covariate",
				"%s is regressed on only %d of its %d covariates: its subjects are too few, or too much alike.",
				q.Name, len(q.covariates), len(asked),
			)
		}
	}
}

func (g *summary) addCorrelations() {
	all := families(g.quantities[:g.numParameters])
	nameOf := func(family int) string { return g.quantities[all[family][0]].family }
	if g.settings.IsHierarchical() && g.draws != nil {
		for _, own := range g.draws.Correlations {
			c := result.Correlation{Of: nameOf(own.Families[0]), With: nameOf(own.Families[1])}
			p := g.keep("correlation("+c.Of+", "+c.With+")", "", own.Series)
			c.Correlation, c.Interval, c.Positive = p.mean, p.interval, p.positive
			g.fit.Correlations = append(g.fit.Correlations, c)
		}
		return
	}
	all = slices.DeleteFunc(all, func(own []int) bool {
		return g.poolingOf(g.quantities[own[0]]) == hierarchy.Complete
	})
	for second := 0; g.settings.Group.Correlated && second < len(all); second++ {
		for first := range second {
			if c, has := g.pearson(all[first], all[second]); has {
				c.Of, c.With = nameOf(first), nameOf(second)
				g.fit.Correlations = append(g.fit.Correlations, c)
			} else {
				g.warn(
					"correlation", "%s and %s have no correlation: the subjects are too few, or have one estimate.",
					nameOf(first), nameOf(second),
				)
			}
		}
	}
}

// deviations returns each subject's mean residual over a family's levels, and the degrees of freedom that they have.
func (g *summary) deviations(family []int) (deviations []float64, freedom float64) {
	deviations = make([]float64, len(g.subjects))
	counts := make([]float64, len(g.subjects))
	for _, index := range family {
		for _, i := range g.quantities[index].subjects {
			counts[i]++
		}
	}
	for _, index := range family {
		q := g.quantities[index]
		estimates, residuals, _ := g.newRegression(q.subjects, q.covariates).fit(q.values)
		for k, i := range q.subjects {
			deviations[i] += residuals[k] / counts[i]
			freedom += estimates[0].freedom / (float64(len(q.subjects)) * counts[i])
		}
	}
	return deviations, math.Round(freedom)
}

// pearson returns the correlation of two families' estimates, with the interval of Fisher (1921).
func (g *summary) pearson(first, second []int) (c result.Correlation, has bool) {
	const nearlyOne = 1 - 1e-12
	x, freedom := g.deviations(first)
	y, other := g.deviations(second)
	freedom = min(freedom, other) - 1
	r := exactmath.Dot(x, y) / math.Sqrt(exactmath.Dot(x, x)*exactmath.Dot(y, y))
	if freedom < 2 || math.IsNaN(r) {
		return c, false
	}
	c.Correlation = max(-nearlyOne, min(nearlyOne, r))
	odds := (1 + c.Correlation) / (1 - c.Correlation)
	factor := exactmath.Exp(2 * statistics.Z95 / math.Sqrt(freedom-1))
	c.Interval = [2]float64{1 - 2/(1+odds/factor), 1 - 2/(1+float64(odds*factor))}
	p, positive := tEstimate{c.Correlation, (1 - exactmath.Squared(c.Correlation)) / freedom, freedom}.probabilities()
	c.P, c.Positive = p, *positive
	return c, true
}
