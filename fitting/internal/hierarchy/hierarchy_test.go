package hierarchy

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var near = modeltest.Near

// normalSubject has independent normal likelihoods of the first quantities, about the estimates.
func normalSubject(random *rand.Rand, sd float64, estimates ...float64) Subject {
	s := Subject{Draws: exactmath.NewMatrix(100, len(estimates))}
	for k, estimate := range estimates {
		s.Quantities = append(s.Quantities, k)
		cut := posterior.NewCutNormal(estimate, sd)
		for _, draw := range s.Draws {
			draw[k] = cut.Value(random.NormFloat64())
		}
	}
	s.Likelihood = func() posterior.LogDensity {
		return func(at []float64) (sum float64) {
			for k, x := range at {
				sum -= exactmath.Squared((x-estimates[k])/sd) / 2
			}
			return sum
		}
	}
	return s
}

// A tally has the moments of a number under weights.
type tally struct{ weight, sum, squares float64 }

func (a *tally) add(weight, x float64) {
	a.weight, a.sum, a.squares = a.weight+weight, a.sum+weight*x, a.squares+weight*x*x
}

func (a tally) check(t *testing.T, what string, draws Series) {
	t.Helper()
	mean := a.sum / a.weight
	sd := math.Sqrt(a.squares/a.weight - mean*mean)
	near(t, what+": its mean", stat.Mean(draws, nil), mean, 0.15*sd)
	near(t, what+": its SD", stat.StdDev(draws, nil), sd, 0.12*sd)
}

// marginal is the integral of a normal likelihood over a normal that is cut off at 0 and 1.
func marginal(estimate, se, mean, sd float64) float64 {
	within := func(mean, sd float64) float64 { return exacttest.Phi((1-mean)/sd) - exacttest.Phi(-mean/sd) }
	both := math.Hypot(se, sd)
	joined := within((estimate*sd*sd+mean*se*se)/(both*both), se*sd/both)
	return se / both * math.Exp(-exactmath.Squared((estimate-mean)/both)/2) * joined / within(mean, sd)
}

func TestAGroupsPosteriorAndPredictionsAreThoseOfAGrid(t *testing.T) {
	for name, c := range map[string]struct {
		estimates []float64
		se        float64
		prior     string
	}{
		"inside":           {fittest.Normal(8, 0.5, 0.06), 0.04, ""},
		"two subjects":     {[]float64{0.4, 0.45}, 0.02, ""},
		"at a bound":       {fittest.Normal(20, 0, 0.03), 0.03, ""},
		"hardly informed":  {fittest.Normal(10, 0.3, 0.5), 1, ""},
		"a prior far away": {fittest.Normal(10, 0.3, 0.03), 0.02, "normal(0.6, 0.08)"},
	} {
		random := rand.New(rand.NewPCG(1, 1))
		prior := fittest.Must(posterior.ParsePrior(c.prior, parameters.Dimension{Max: 1}))(t)
		m := Model{Families: []Pooling{Partial}, Quantities: []Quantity{{Prior: prior}}}
		for _, estimate := range c.estimates {
			m.Subjects = append(m.Subjects, normalSubject(random, c.se, estimate))
		}
		draws := fittest.Must(m.Sample(t.Context()))(t)
		const side = 200
		var means, sds, predicted tally
		left := len(c.estimates) / 2
		for node := range side * side {
			// The nodes are closer near 0.
			x, y := (float64(node%side)+0.5)/side, 1.4*(float64(node/side)+0.5)/side
			mean, sd := x*x, y*y
			weight := x * y * math.Exp(prior.Log(mean)-2*sd*sd)
			for _, estimate := range c.estimates {
				weight *= marginal(estimate, c.se, mean, sd)
			}
			means.add(weight, mean)
			sds.add(weight, y) // the SD itself has too long a tail for its own to be told
			if own := marginal(c.estimates[left], c.se, mean, sd); own > 0 {
				predicted.add(weight/own, own)
			}
		}
		means.check(t, name+": the mean", draws.Means[0])
		var roots Series
		for _, sd := range draws.SDs[0] {
			roots = append(roots, math.Sqrt(sd))
		}
		sds.check(t, name+": the root of the SD", roots)
		if len(c.estimates) > 2 {
			near(t, name+": a prediction", draws.LeftOut[left].Log, math.Log(predicted.sum/predicted.weight), 0.1)
		}
		if !draws.hasConverged() {
			t.Errorf("%s: %+v", name, ConvergenceOf(draws.Means[0]))
		}
	}
}

// With values that are known, and flat priors, a slope has Student's distribution about that of least squares.
func TestSlopesAndCorrelationsAreThoseOfTheValues(t *testing.T) {
	const subjects = 40
	random, flat := rand.New(rand.NewPCG(2, 1)), posterior.Uniform
	m := Model{Families: []Pooling{Partial, Partial}, Correlated: true, Quantities: []Quantity{
		{Prior: flat, Covariates: []int{0}}, {Family: 1, Prior: flat, Covariates: []int{0}},
	}}
	ages := fittest.Normal(subjects, 0, 1)
	var values [2][]float64
	for _, age := range ages {
		common := random.NormFloat64()
		values[0] = append(values[0], 0.5+0.02*age+0.04*common)
		values[1] = append(values[1], 0.4+0.03*common+0.03*random.NormFloat64())
		s := normalSubject(random, 1e-4, values[0][len(m.Subjects)], values[1][len(m.Subjects)])
		s.Covariates = []float64{age}
		m.Subjects = append(m.Subjects, s)
	}
	draws := fittest.Must(m.Sample(t.Context()))(t)
	for k, own := range values {
		_, slope := stat.LinearRegression(ages, own, nil, false)
		values[k] = exactmath.AddScaled(own, -slope, ages)
		se := stat.StdDev(values[k], nil) / stat.StdDev(ages, nil) / math.Sqrt(subjects-5)
		near(t, "a slope", stat.Mean(draws.Slopes[k][0], nil), slope, 0.15*se)
		near(t, "its SD", stat.StdDev(draws.Slopes[k][0], nil), se, 0.12*se)
	}
	var fishers []float64
	for _, r := range draws.Correlations[0].Series {
		fishers = append(fishers, math.Atanh(r))
	}
	se := 1 / math.Sqrt(subjects-3)
	near(t, "Fisher's z", stat.Mean(fishers, nil), math.Atanh(stat.Correlation(values[0], values[1], nil)), 0.4*se)
	near(t, "its SD", stat.StdDev(fishers, nil), se, 0.12*se)
}

// Subjects differ widely, and in their effect of one factor, but not in that of the other.
func TestEachFactorsEffectHasItsOwnError(t *testing.T) {
	const subjects = 14
	random, m := rand.New(rand.NewPCG(3, 1)), Model{Families: []Pooling{Partial}}
	for _, levels := range [][]string{{"a", "x"}, {"a", "y"}, {"b", "x"}, {"b", "y"}} {
		m.Quantities = append(m.Quantities, Quantity{Levels: levels, Prior: posterior.Uniform})
	}
	var all exactmath.Matrix
	for range subjects {
		var values []float64
		for own := 0.5 + 0.05*random.NormFloat64(); len(values) < 4; {
			level := own + 0.02*random.NormFloat64()
			values = append(values, level+0.005*random.NormFloat64(), level+0.005*random.NormFloat64())
		}
		all, m.Subjects = append(all, values), append(m.Subjects, normalSubject(random, 0.002, values...))
	}
	means := exactmath.Matrix(fittest.Must(m.Sample(t.Context()))(t).Means).Transposed()
	for _, weights := range [][]float64{{1, 1, -1, -1}, {1, -1, 1, -1}} {
		mean, sd := stat.MeanStdDev(all.Apply(weights), nil)
		se := sd / math.Sqrt(subjects)
		near(t, "an effect", stat.Mean(means.Apply(weights), nil), mean, 0.15*se)
		near(t, "its error", stat.StdDev(means.Apply(weights), nil), 1.1*se, 0.25*se)
	}
}

func TestConvergenceIsThatOfAnAutoregression(t *testing.T) {
	const correlation = 0.6
	noise, s := distuv.Normal{Sigma: 1, Src: rand.NewPCG(1, 1)}, make(Series, 20_000)
	for i := 1; i < len(s); i++ {
		s[i] = correlation*s[i-1] + noise.Rand()
	}
	near(t, "the effective draws", ConvergenceOf(s).Effective, 5000, 500)
	near(t, "R-hat", ConvergenceOf(s).RHat, 1, 0.003)
	for name, change := range map[string]func(float64) float64{
		"apart": func(x float64) float64 { return x + 1.5 },
		"wider": func(x float64) float64 { return 3 * x },
	} {
		own := slices.Clone(s)
		for i, x := range own[:len(s)/Chains] {
			own[i] = change(x)
		}
		if rHat := ConvergenceOf(own).RHat; rHat < 1.07 {
			t.Errorf("a chain that is %s gives %g", name, rHat)
		}
	}
}

func TestSamplingStopsWhenItIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m := Model{Families: []Pooling{Partial}, Quantities: []Quantity{{Prior: posterior.Uniform}}}
	m.Subjects = []Subject{normalSubject(rand.New(rand.NewPCG(1, 1)), 0.1, 0.5)}
	if _, err := m.Sample(ctx); err == nil {
		t.Error("it went on")
	}
}
