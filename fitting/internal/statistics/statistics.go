// Package statistics reads means, SDs, correlations and shares off a summary, with their intervals.
package statistics

import (
	"fmt"
	"math"
	"strings"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// Z95 is the normal quantile of a two-sided 95% interval.
const Z95 = 1.96

// The statistics that belong to no single outcome.
const (
	CorrelationName  = "correlation"
	ResponseRateName = "response_rate"
	ChoicesName      = "choices"
)

// Names lists what the moments objective can compare: means and SDs first.
func Names(outcomes []string) []string {
	var names []string
	for _, prefix := range []string{"mean_", "sd_"} {
		for _, outcome := range outcomes {
			names = append(names, prefix+outcome)
		}
	}
	if len(outcomes) > 1 {
		names = append(names, CorrelationName)
	}
	return append(names, ResponseRateName, ChoicesName)
}

// A Kind is a sort of statistic.
type Kind int

// The kinds. Those from Rate on are proportions.
const (
	Mean Kind = iota
	SD
	Correlation
	Rate
	Share
)

// A Statistic is a number that can be read off a summary.
type Statistic struct {
	Name, Family string // they differ for the share of one choice
	Kind         Kind
	Index        int // of the response or category
}

// Of lists the statistics that a layout gives.
func Of(l *design.Layout) []Statistic {
	var all []Statistic
	for i, name := range Names(l.Responses) {
		switch name {
		case CorrelationName:
			all = append(all, Statistic{name, name, Correlation, 0})
		case ResponseRateName:
			all = append(all, Statistic{name, name, Rate, 0})
		case ChoicesName:
			for g := range l.Categories {
				all = append(all, Statistic{"share[" + CategoryName(l, g, "%s=%g", ",") + "]", name, Share, g})
			}
		default:
			all = append(all, Statistic{name, name, Kind(i / len(l.Responses)), i % len(l.Responses)})
		}
	}
	return all
}

// CategoryName puts each of a category's choices and its value in a format, and joins them.
func CategoryName(l *design.Layout, category int, format, separator string) string {
	names, values := l.ChoicesOf(category)
	for i, name := range names {
		names[i] = fmt.Sprintf(format, name, values[i])
	}
	return strings.Join(names, separator)
}

// A View is one group of a summary, or all its groups together if group is negative.
type View struct {
	Layout  *design.Layout
	Summary design.Summary
	Group   int
}

// Moments returns those of the trials that a statistic is taken over.
func (v View) Moments(s Statistic) design.Moments {
	if s.Kind <= SD {
		return v.Layout.Having(v.Summary, s.Index, v.Group)
	}
	return v.Layout.Moments(v.Summary, v.Group)
}

// Holds reports whether a trial, with its responses and its group, is among those of a statistic.
func (v View) Holds(s Statistic, x []float64, group int) bool {
	switch {
	case group < 0 || v.Group >= 0 && group%v.Layout.Groups() != v.Group:
		return false
	case s.Kind <= SD:
		return !math.IsNaN(x[s.Index])
	}
	return s.Kind != Correlation || group < v.Layout.Groups()
}

// Value returns the statistic, and the number of trials behind it. It is NaN with too few.
func (s Statistic) Value(v View) (value, n float64) {
	m := v.Moments(s)
	switch s.Kind {
	case Mean:
		return m.Mean(s.Index), m.N()
	case SD:
		return m.SD(s.Index), m.N()
	case Correlation:
		return m.Correlation(), m.N()
	case Rate:
		n = v.Summary[design.Trials] - v.Summary[design.Outside]
		return (n - v.Summary[design.Missing]) / n, n
	}
	n = v.Layout.Responders(v.Summary, v.Group)
	return v.Layout.Responders(v.Summary, s.Index) / n, n
}

// Interval returns the 95% interval of an observed statistic, or NaN with too few trials.
func (s Statistic) Interval(v View) (low, high float64) {
	value, n := s.Value(v)
	sd := math.NaN()
	if s.Kind <= SD {
		sd = v.Moments(s).SD(s.Index)
	}
	return s.Kind.Interval(value, sd, n)
}

// Interval returns the 95% interval of a value from n trials. A mean needs their SD too.
func (k Kind) Interval(value, sd, n float64) (low, high float64) {
	var half float64
	switch k {
	case Mean:
		half = Z95 * sd / math.Sqrt(n)
	case SD:
		half = Z95 * value / math.Sqrt(2*(n-1))
	case Correlation: // Fisher's: tanh(atanh R ± 1.96/sqrt(n-3))
		odds := (1 + value) / (1 - value)
		factor := exactmath.Exp(2 * Z95 / math.Sqrt(n-3))
		return 1 - 2/(odds/factor+1), 1 - 2/(float64(odds*factor)+1)
	default: // Wilson's, which has a width even at 0 and 1
		const zz = Z95 * Z95
		value, half = (float64(value*n)+zz/2)/(n+zz), Z95*math.Sqrt(float64(value*(1-value)*n)+zz/4)/(n+zz)
	}
	return value - half, value + half
}

// Influence returns a function that says how one trial moves the statistic: the statistic's
// error is, to first order, the sum of this over the trials.
func (s Statistic) Influence(v View) func(x []float64, group int) float64 {
	m := v.Moments(s)
	value, n := s.Value(v)
	standard := func(x []float64, i int) float64 { return (x[i] - m.Mean(i)) / m.SD(i) }
	return func(x []float64, group int) float64 {
		indicator := 0.0
		switch {
		case s.Kind == Rate && group != design.OutOfWindow:
			if group >= 0 {
				indicator = 1
			}
			return (indicator - value) / n
		case !v.Holds(s, x, group):
			return 0
		case s.Kind == Mean:
			return (x[s.Index] - value) / n
		case s.Kind == SD:
			z := standard(x, s.Index)
			return value * (float64(z*z) - 1) / (2 * n)
		case s.Kind == Correlation:
			a, b := standard(x, 0), standard(x, 1)
			return (float64(a*b) - float64(value/2*(float64(a*a)+float64(b*b)))) / n
		case group%v.Layout.Groups() == s.Index:
			indicator = 1
		}
		return (indicator - value) / n
	}
}
