package fitting

import (
	"fmt"
	"math"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
)

// z95 is the normal quantile of a two-sided 95% interval.
const z95 = 1.96

// The statistics that belong to no single outcome.
const (
	correlation  = "correlation"
	responseRate = "response_rate"
	choices      = "choices"
)

// statisticNames lists what the moments objective can compare: means and SDs first.
func statisticNames(outcomes []string) []string {
	var names []string
	for _, prefix := range []string{"mean_", "sd_"} {
		for _, outcome := range outcomes {
			names = append(names, prefix+outcome)
		}
	}
	if len(outcomes) > 1 {
		names = append(names, correlation)
	}
	return append(names, responseRate, choices)
}

type statisticKind int

const (
	meanOf statisticKind = iota
	sdOf
	correlationOf
	rateOf
	shareOf
)

// A statistic is a number that can be read off a summary.
type statistic struct {
	name, family string // they differ for the share of one choice
	kind         statisticKind
	index        int // of the response or category
}

func statisticsOf(l *design.Layout) []statistic {
	var all []statistic
	for i, name := range statisticNames(l.Responses) {
		switch name {
		case correlation:
			all = append(all, statistic{name, name, correlationOf, 0})
		case responseRate:
			all = append(all, statistic{name, name, rateOf, 0})
		case choices:
			for g, category := range l.Categories {
				all = append(all, statistic{fmt.Sprintf("share[%s=%g]", l.Group, category), name, shareOf, g})
			}
		default:
			all = append(all, statistic{name, name, statisticKind(i / len(l.Responses)), i % len(l.Responses)})
		}
	}
	return all
}

// A view is one group of a summary, or all its groups together if group is negative.
type view struct {
	layout  *design.Layout
	summary design.Summary
	group   int
}

func (v view) moments() design.Moments { return v.layout.Moments(v.summary, v.group) }

// value returns the statistic, and the number of trials behind it. It is NaN with too few.
func (s statistic) value(v view) (value, n float64) {
	m := v.moments()
	switch s.kind {
	case meanOf:
		return m.Mean(s.index), m.N()
	case sdOf:
		return m.SD(s.index), m.N()
	case correlationOf:
		return m.Correlation(), m.N()
	case rateOf:
		n = v.summary[design.Trials] - v.summary[design.Outside]
		return (n - v.summary[design.Missing]) / n, n
	}
	return v.layout.Moments(v.summary, s.index).N() / m.N(), m.N()
}

// interval returns the 95% interval of an observed statistic, or NaN with too few trials.
func (s statistic) interval(v view) (low, high float64) {
	value, n := s.value(v)
	sd := math.NaN()
	if s.kind <= sdOf {
		sd = v.moments().SD(s.index)
	}
	return s.kind.interval(value, sd, n)
}

func (k statisticKind) interval(value, sd, n float64) (low, high float64) {
	var half float64
	switch k {
	case meanOf:
		half = z95 * sd / math.Sqrt(n)
	case sdOf:
		half = z95 * value / math.Sqrt(2*(n-1))
	case correlationOf: // Fisher's: tanh(atanh R ± 1.96/sqrt(n-3))
		odds, factor := (1+value)/(1-value), portable.Exp(2*z95/math.Sqrt(n-3))
		return 1 - 2/(odds/factor+1), 1 - 2/(float64(odds*factor)+1)
	default: // Wilson's, which has a width even at 0 and 1
		const zz = z95 * z95
		value, half = (float64(value*n)+zz/2)/(n+zz), z95*math.Sqrt(float64(value*(1-value)*n)+zz/4)/(n+zz)
	}
	return value - half, value + half
}

// influence returns a function that says how one trial moves the statistic: the statistic's
// error is, to first order, the sum of this over the trials.
func (s statistic) influence(v view) func(x []float64, group int) float64 {
	m := v.moments()
	value, n := s.value(v)
	standard := func(x []float64, i int) float64 { return (x[i] - m.Mean(i)) / m.SD(i) }
	return func(x []float64, group int) float64 {
		indicator := 0.0
		switch {
		case s.kind == rateOf && group != design.OutOfWindow:
			if group >= 0 {
				indicator = 1
			}
			return (indicator - value) / n
		case group < 0 || v.group >= 0 && group != v.group:
			return 0
		case s.kind == meanOf:
			return (x[s.index] - value) / n
		case s.kind == sdOf:
			z := standard(x, s.index)
			return value * (float64(z*z) - 1) / (2 * n)
		case s.kind == correlationOf:
			a, b := standard(x, 0), standard(x, 1)
			return (float64(a*b) - float64(value/2*(float64(a*a)+float64(b*b)))) / n
		case group == s.index:
			indicator = 1
		}
		return (indicator - value) / n
	}
}
