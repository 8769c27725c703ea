package group

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A summary is a group's result as it is put together.
type summary struct {
	*Study
	fit      *result.GroupFit
	measures [][]subject.Measure // by subject
	table    *datasets.Table
	// worst is the series whose chains agree least.
	worst            string
	worstConvergence hierarchy.Convergence
}

// Summarise describes the subjects together. The table has the group model's draws, or is nil.
func (s *Study) Summarise(fits []*result.SubjectFit, measures [][]subject.Measure) (*result.GroupFit, *datasets.Table) {
	own := s.collect(func(i int) []*quantity { return s.measuresOf(measures[i]) })
	s.quantities = append(s.quantities[:s.numParameters], own...)
	for _, q := range s.quantities {
		for k, i := range q.subjects {
			if q.isMeasure {
				q.values = append(q.values, measures[i][q.indexes[k]].Estimate)
			} else {
				q.values = append(q.values, fits[i].Params[fits[i].Free[q.indexes[k]]])
			}
		}
	}
	g := &summary{Study: s, measures: measures, fit: &result.GroupFit{
		Method: s.settings.Group.Method, Params: map[string]result.GroupParameter{},
		Contrasts: []result.Contrast{}, Warnings: []result.Warning{},
	}}
	if s.draws != nil {
		s.followDraws(measures)
		g.table = newDrawTable()
	}
	for i, q := range s.quantities {
		g.fit.Params[q.Name], g.fit.Order = g.parameter(i), append(g.fit.Order, q.Name)
	}
	g.addContrasts()
	g.addSlopes()
	g.addCorrelations()
	g.warnOfChains()
	g.warnOfPriors()
	g.warnOfMeans(fits)
	return g.fit, g.table
}

func (g *summary) warn(code, format string, args ...any) {
	g.fit.Warnings = append(g.fit.Warnings, result.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

func (g *summary) unitOf(q *quantity) string {
	for _, d := range g.settings.Model.Derived {
		if q.isMeasure && d.Name == q.family {
			return d.Unit
		}
	}
	return g.settings.Model.Unit(q.family)
}

// A posteriorOf some number is what is said of its draws.
type posteriorOf struct {
	mean, positive float64
	interval       [2]float64
	hierarchy.Convergence
}

func shareAbove(draws []float64, reference float64) float64 {
	above := slices.DeleteFunc(slices.Clone(draws), func(x float64) bool { return x <= reference })
	return float64(len(above)) / float64(len(draws))
}

// keep summarises draws, and adds them to the table.
func (g *summary) keep(name, unit string, draws []float64) posteriorOf {
	m := describe.MarginalOf(draws, describe.EvenWeights(len(draws)))
	p := posteriorOf{mean: m.Mean, interval: [2]float64{m.Low, m.High}, Convergence: hierarchy.ConvergenceOf(draws)}
	p.positive = shareAbove(draws, 0)
	if g.worst == "" || doubtOf(p.Convergence) > doubtOf(g.worstConvergence) {
		g.worst, g.worstConvergence = name, p.Convergence
	}
	g.table.Add(name, unit, draws)
	return p
}

func (g *summary) parameter(i int) result.GroupParameter {
	q := g.quantities[i]
	p := result.GroupParameter{
		Subjects: len(q.subjects), Shared: g.poolingOf(q) == hierarchy.Complete,
		Measure: q.isMeasure, Unit: g.unitOf(q),
	}
	if q.draws == nil {
		estimates, _, sd := g.newRegression(q.subjects, q.covariates).fit(q.values)
		if p.Mean, p.SD = estimates[0].value, sd; estimates[0].freedom > 0 {
			p.MeanInterval = new(estimates[0].plus(known(q.drift)).interval())
		}
		return p
	}
	mean := g.keep("mean("+q.Name+")", p.Unit, q.draws)
	p.Mean, p.MeanInterval, p.RHat, p.EffectiveDraws = mean.mean, &mean.interval, mean.RHat, mean.Effective
	if p.Shared {
		return p
	}
	var sds []float64
	if q.isMeasure {
		for _, values := range g.subjectDraws(q, g.measures) {
			centred := exactmath.Centred(values)
			sds = append(sds, math.Sqrt(exactmath.Dot(centred, centred)/float64(max(1, len(values)-1))))
		}
	} else {
		sds = exactmath.Scaled(q.Max-q.Min, g.draws.SDs[i])
		p.Average = new(g.keep("average("+q.Name+")", p.Unit, q.averages).mean)
	}
	sd := g.keep("sd("+q.Name+")", p.Unit, sds)
	p.SD, p.SDInterval = sd.mean, &sd.interval
	p.RHat, p.EffectiveDraws = max(p.RHat, sd.RHat), min(p.EffectiveDraws, sd.Effective)
	return p
}

func (g *summary) addContrasts() {
	for _, name := range slices.Sorted(maps.Keys(g.settings.Contrasts)) {
		c, err := parseContrast(name, g.settings.Contrasts[name], g.quantities)
		if err != nil {
			g.warn("contrast", "The contrast %s is left out: %v.", name, err)
		} else if !g.addContrast(c) {
			g.warn(
				"contrast",
				"The contrast %s is left out: it is not always a number, or too few subjects have all its levels.",
				name,
			)
		}
	}
	for _, c := range usualContrasts(g.quantities) {
		g.addContrast(c)
	}
}

func (g *summary) addContrast(c contrast) (isAdded bool) {
	c.Unit = g.unitOf(c.of[0])
	isTested := true
	if c.Kind == result.Named {
		c.Paired = isPaired(c.of, c.trialWeights(highTrial))
		c.Reference, isTested = c.reference()
		if !c.keepsUnit() || slices.ContainsFunc(c.of, func(q *quantity) bool { return g.unitOf(q) != c.Unit }) {
			c.Unit = ""
		}
	}
	if slices.ContainsFunc(c.of, func(q *quantity) bool { return q.draws == nil }) {
		t := g.student(c)
		if t.freedom < 1 || result.OrNull(t.value+t.variance) == nil {
			return false
		}
		c.Difference, c.Interval = t.value, t.interval()
		t.value -= c.Reference
		c.P, c.Positive = t.probabilities()
	} else {
		draws, means := make([]float64, len(c.of[0].draws)), make([]float64, len(c.of))
		for draw := range draws {
			for k, q := range c.of {
				means[k] = q.averages[draw]
			}
			draws[draw] = c.value(means)
		}
		if result.OrNull(exactmath.Sum(draws)) == nil {
			return false
		}
		name := c.Of + " - " + c.Minus
		if c.Kind == result.Named {
			name = "contrast(" + c.Name + ")"
		}
		p := g.keep(name, c.Unit, draws)
		c.Difference, c.Interval, c.Positive = p.mean, p.interval, new(shareAbove(draws, c.Reference))
	}
	if !isTested {
		c.P, c.Positive = nil, nil
	}
	g.fit.Contrasts = append(g.fit.Contrasts, c.Contrast)
	return true
}
