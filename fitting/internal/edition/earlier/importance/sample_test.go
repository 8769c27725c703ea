package importance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// A target is a likelihood over the unit square, whose deviance is the sum of its squared errors.
type target struct {
	estimate []float64
	errors   func(x, y float64) []float64
	prior    string // of x
}

// independent errors are those of a normal likelihood.
func independent(x0, y0, sd float64) func(x, y float64) []float64 {
	return func(x, y float64) []float64 { return []float64{(x - x0) / sd, (y - y0) / sd} }
}

func (c target) problem(t *testing.T, seed uint64) Problem {
	const step = 1e-6
	x, y := c.estimate[0], c.estimate[1]
	jacobian := exactmath.Matrix{
		exactmath.Scaled(1/step, c.errors(x+step, y)), exactmath.Scaled(1/step, c.errors(x, y+step)),
	}
	p := Problem{Estimate: c.estimate, Precision: jacobian.TimesTransposed(jacobian), Seed: seed}
	p.Priors = []posterior.Prior{priorOf(t, c.prior, 0, 1), posterior.Uniform}
	p.Deviances = func(_ int, points [][]float64) (all []Deviance, _ error) {
		for _, at := range points {
			errors := c.errors(at[0], at[1])
			deviance := exactmath.Dot(errors, errors)
			all = append(all, Deviance{deviance, deviance, p.Precision.Cholesky().Solve(jacobian.Apply(errors))})
		}
		return all, nil
	}
	return p
}

// integrated returns the posterior from a fine grid. Its share is the evidence.
func (c target) integrated(prior posterior.Prior) posterior.Normal {
	const side = 200
	var points [][]float64
	var weights []float64
	for i := range side * side {
		x, y := (float64(i/side)+0.5)/side, (float64(i%side)+0.5)/side
		errors := c.errors(x, y)
		points = append(points, []float64{x, y})
		weights = append(weights, math.Exp(prior.Log(x)-exactmath.Dot(errors, errors)/2)/(side*side))
	}
	columns, want := exactmath.Matrix(points).Transposed(), posterior.Normal{Covariance: exactmath.NewMatrix(2, 2)}
	for i, column := range columns {
		mean, variance := stat.PopMeanVariance(column, weights)
		want.Mean, want.Covariance[i][i] = append(want.Mean, mean), variance
	}
	want.Share = exactmath.Sum(weights)
	return want
}

// checkDraws allows three Monte Carlo errors of 400 independent draws.
func checkDraws(t *testing.T, name string, p Problem, want posterior.Normal) {
	t.Helper()
	draws, err := Sample(p)
	if err != nil {
		t.Fatal(err)
	}
	got := posterior.Moments(draws.Points, draws.Weights)
	for i, mean := range want.Mean {
		sd := math.Sqrt(want.Covariance[i][i])
		near(t, fmt.Sprint(name, ": mean ", i), got.Mean[i], mean, 0.15*sd)
		near(t, fmt.Sprint(name, ": SD ", i), math.Sqrt(got.Covariance[i][i]), sd, 0.11*sd)
	}
	near(t, name+": ln evidence", draws.LogEvidence, math.Log(want.Share), 0.15)
	if size := posterior.EffectiveSize(draws.Weights); size < wantedSize || draws.Drift > SettledDrift {
		t.Errorf("%s: the draws are worth %.0f, and drift by %.2f", name, size, draws.Drift)
	}
}

var round = target{[]float64{0.4, 0.6}, independent(0.4, 0.6, 0.05), ""}

func TestDrawsAndEvidenceAreThoseOfAGrid(t *testing.T) {
	for name, c := range map[string]target{
		"normal":       round,
		"with a prior": {round.estimate, round.errors, "gamma(9, 0.03)"},
		"in a corner":  {[]float64{0, 1}, independent(0, 1, 0.08), ""},
		"a bent valley": {[]float64{0.5, 0.3}, func(x, y float64) []float64 {
			return []float64{(x - 0.5) / 0.15, (y - 0.3 - 2*(x-0.5)*(x-0.5)) / 0.006}
		}, ""},
		"a valley of a product": {[]float64{0.5, 0.5}, func(x, y float64) []float64 {
			return []float64{(x - y) / 0.4, ((x+0.2)*(y+0.2) - 0.49) / 0.006}
		}, ""},
	} {
		p := c.problem(t, 1)
		checkDraws(t, name, p, c.integrated(p.Priors[0]))
	}
}

func TestTheErrorOfTheEvidenceIsItsScatterOverSeeds(t *testing.T) {
	const seeds = 24
	var zs []float64
	for seed := range uint64(seeds) {
		draws, _ := Sample(round.problem(t, seed))
		zs = append(zs, (draws.LogEvidence-math.Log(2*math.Pi*0.05*0.05))/draws.EvidenceError)
	}
	near(t, "the SD of z", stat.StdDev(zs, nil), 1, 3/math.Sqrt(2*seeds))
}

// The whole deviance is so noisy that weighing by it would leave a few dozen draws.
func TestANoisyDevianceAddsItsTrendAndNotItsNoise(t *testing.T) {
	const noiseSD, level = 3.0, 100
	shifted := target{round.estimate, independent(0.45, 0.6, 0.05), ""}
	for name, whole := range map[string]target{"no trend": round, "a trend": shifted} {
		r := rand.New(rand.NewPCG(1, 1))
		p := round.problem(t, 1)
		steady := p.Deviances
		p.Noise = noiseSD * noiseSD
		p.Deviances = func(round int, points [][]float64) ([]Deviance, error) {
			all, err := steady(round, points)
			for i, at := range points {
				errors := whole.errors(at[0], at[1])
				all[i].Whole = exactmath.Dot(errors, errors) + level + noiseSD*r.NormFloat64()
			}
			return all, err
		}
		want := whole.integrated(posterior.Uniform)
		errors := whole.errors(0.4, 0.6)
		want.Share *= math.Exp(exactmath.Dot(errors, errors) / 2) // as a share of the likelihood at the estimate
		checkDraws(t, name, p, want)
	}
}

func TestWeightedValues(t *testing.T) {
	values, weights := []float64{30, 10, 20}, []float64{0.5, 0.2, 0.3}
	for share, want := range map[float64]float64{0.1: 10, 0.25: 20, 0.5: 20, 0.51: 30, 1.1: 30} {
		near(t, "a quantile", posterior.Quantile(values, weights, share), want, 0)
	}
	for u, want := range map[float64]float64{0.49: 0, 0.5: 1, 0.71: 2, 1.1: 0} {
		near(t, "a pick", float64(Pick(weights, u)), want, 0)
	}
	near(t, "the effective size", posterior.EffectiveSize([]float64{3, 1}), 1.6, 1e-12)
	draws := Draws{Points: exactmath.Matrix{values}.Transposed(), Weights: weights}
	resampled := slices.Concat(draws.Resampled(10)...)
	if !slices.Equal(slices.Sorted(slices.Values(resampled)), []float64{10, 10, 20, 20, 20, 30, 30, 30, 30, 30}) ||
		slices.Min(resampled[:5]) == 30 {
		t.Errorf("resampled and mixed, they are %v", resampled)
	}
}

func TestDriftIsTheLargestRecentChangeInSDs(t *testing.T) {
	at := func(mean, sd float64) posterior.Normal {
		return posterior.Normal{Share: 1, Mean: []float64{mean}, Covariance: exactmath.Matrix{{sd * sd}}}
	}
	near(t, "of a mean", drift([]posterior.Normal{at(9, 2), at(1, 2), at(2, 2), at(2.2, 2)}), 0.5, 1e-9)
	near(t, "of an SD", drift([]posterior.Normal{at(1, 3), at(1, 4)}), 0.25, 1e-9)
}

func TestRoundsGoOnWhileTheDrawsAreFewOrStillMove(t *testing.T) {
	for _, c := range []struct {
		round, size int
		drift       float64
		want        bool
	}{
		{3, 1000, 0, true}, {4, 1000, 0, false}, {5, 290, 0, true}, {6, 290, 0, false},
		{7, 590, 0, true}, {7, 610, 0, false}, {11, 1000, 0.2, true}, {12, 10, 0.2, false},
	} {
		s := sampler{Draws: Draws{Weights: slices.Repeat([]float64{1}, c.size), Drift: c.drift}}
		if s.needs(c.round) != c.want {
			t.Errorf("it is not so that %+v", c)
		}
	}
}

var near = modeltest.Near

func priorOf(t *testing.T, text string, low, high float64) posterior.Prior {
	return fittest.Must(posterior.ParsePrior(text, parameters.Dimension{Min: low, Max: high}))(t)
}
