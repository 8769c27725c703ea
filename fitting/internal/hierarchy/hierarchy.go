// Package hierarchy samples the posterior of a group, given each subject's log likelihood. It works in the unit cube,
// and simulates nothing.
//
// Over subjects, each quantity (a parameter at one level, in one group) is normal, cut off at its bounds:
//
//	value ~ normal(mean + slopes * covariates, SD), within 0 and 1
//
// A subject's values are joined by a Gaussian copula: the standard normal deviates with the same quantiles are
// correlated. Away from the bounds that is the usual mixed model, with a random effect of the subject and of its
// interaction with each factor.
package hierarchy

import (
	"context"
	"runtime"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Pooling says how a parameter's values in different subjects are related.
type Pooling int

// The poolings.
const (
	Partial  Pooling = iota // they have a normal distribution, whose SD is estimated
	Complete                // they are one
	None                    // each is uniform within the bounds
)

// A Quantity is a parameter at one level in one group.
type Quantity struct {
	Family int // the parameter
	Group  string
	// Levels are those of each factor by which the parameter differs.
	Levels []string
	// Prior is that of the mean.
	Prior posterior.Prior
	// Covariates are the indexes of those that it is regressed on.
	Covariates []int
}

// A Subject has a likelihood over some of the quantities.
type Subject struct {
	Quantities []int
	// Likelihood returns a function for one chain's use.
	Likelihood func() posterior.LogDensity
	// Draws are from its posterior under a uniform prior. They only guide the sampler.
	Draws [][]float64
	// Covariates have a mean of 0 and an SD of 1 over subjects.
	Covariates []float64
}

// A Model is a group.
type Model struct {
	Families   []Pooling
	Quantities []Quantity
	Subjects   []Subject
	// Correlated lets the subjects' effects on the partially pooled families correlate.
	Correlated bool
	Seed       uint64
}

// A Series has a value for each draw, chain after chain.
type Series = []float64

// Draws are from the posterior, each of equal weight.
type Draws struct {
	// Means and SDs are by quantity, and are those of the normal before it is cut off. Averages are the means after.
	Means, SDs, Averages []Series
	Slopes               [][]Series // by quantity, and then by its covariates
	Correlations         []Correlation
	Subjects             [][][]float64 // by subject, then by draw
	// LeftOut has what is known of each subject's data from the others'.
	LeftOut []Prediction
}

// A Correlation is that of two families' effects of the subject.
type Correlation struct {
	Families [2]int
	Series   Series
}

// A Prediction is the logarithm of the probability of a subject's data, given all other subjects'. Worth is the number
// of draws that it rests on, in effect.
type Prediction struct{ Log, Worth float64 }

// Chains start apart, and each gives ChainDraws.
const Chains, ChainDraws = 4, 500

// The chains run on, twice as thinned each time, until every series has met these or the thinning is mostThinning.
// So many draws leave a mean with an error of 0.05 SD, and the end of an interval with one of 0.13 SD.
const wantedRHat, wantedEffective, mostThinning = 1.02, 400, 8

// Sample returns the posterior.
func (m Model) Sample(ctx context.Context) (draws Draws, err error) {
	l := newLayout(m)
	chains := make([]*chain, Chains)
	for thinning := 1; thinning <= mostThinning; thinning *= 2 {
		samples, err := parallel.Map(Chains, runtime.GOMAXPROCS(0), func(i int) (sample, error) {
			if chains[i] == nil {
				chains[i] = newChain(l, i)
			}
			return chains[i].run(ctx, thinning)
		})
		if err != nil {
			return draws, err
		}
		if draws = l.drawsOf(samples); draws.hasConverged() {
			break
		}
	}
	return draws, nil
}

func (d Draws) hasConverged() bool {
	all := slices.Concat(d.Means, d.SDs, slices.Concat(d.Slopes...))
	for _, c := range d.Correlations {
		all = append(all, c.Series)
	}
	return !slices.ContainsFunc(all, func(s Series) bool {
		c := ConvergenceOf(s)
		return c.RHat > wantedRHat || c.Effective < wantedEffective
	})
}

// A sample is one chain's draws.
type sample struct {
	states    [][]float64
	subjects  [][][]float64
	marginals [][]float64 // by subject and draw: see chain.logMarginal
}

func (l *layout) drawsOf(samples []sample) (d Draws) {
	var states [][]float64
	for _, s := range samples {
		states = append(states, s.states...)
	}
	each := func(of func(state []float64) float64) (series Series) {
		for _, state := range states {
			series = append(series, of(state))
		}
		return series
	}
	for q := range l.Quantities {
		d.Means = append(d.Means, each(func(state []float64) float64 { return l.mean(state, q) }))
		d.SDs = append(d.SDs, each(func(state []float64) float64 { return l.sd(state, q) }))
		d.Averages = append(d.Averages, each(func(state []float64) float64 {
			cut := posterior.NewCutNormal(l.mean(state, q), l.sd(state, q))
			return cut.Mean()
		}))
		d.Slopes = append(d.Slopes, nil)
		for _, index := range l.slopes[q] {
			d.Slopes[q] = append(d.Slopes[q], each(func(state []float64) float64 { return state[index] }))
		}
	}
	for i, second := range l.correlated {
		for j, first := range l.correlated[:i] {
			series := each(func(state []float64) float64 { return l.correlations(state)[i][j] })
			d.Correlations = append(d.Correlations, Correlation{[2]int{first, second}, series})
		}
	}
	for i := range l.Subjects {
		var own [][]float64
		var marginals []float64
		for _, s := range samples {
			own, marginals = append(own, s.subjects[i]...), append(marginals, s.marginals[i]...)
		}
		d.Subjects, d.LeftOut = append(d.Subjects, own), append(d.LeftOut, leftOut(marginals))
	}
	return d
}

// leftOut is the harmonic mean of a subject's marginal likelihood over the group's posterior (Gelfand, Dey and Chang
// 1992; for a subject's own values integrated out, Merkle, Furr and Rabe-Hesketh 2019).
func leftOut(logMarginals []float64) Prediction {
	weights, logSum := exactmath.Normalised(exactmath.Scaled(-1, logMarginals))
	return Prediction{exactmath.Log(float64(len(weights))) - logSum, posterior.EffectiveSize(weights)}
}
