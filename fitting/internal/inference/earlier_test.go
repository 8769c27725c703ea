package inference

import (
	"math"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

func posteriorOf(t *testing.T, lin Linearised) (posterior.Normal, importance.Draws) {
	const spent = 1_000_000
	flat := []posterior.Prior{posterior.Uniform, posterior.Uniform}
	fit := lin.Sandwich(KnownScale).ForImportance()
	draws := fittest.Must(fit.Posterior(flat, spent, lin.surface.Simulator.Within))(t)
	return posterior.Moments(draws.Points, draws.Weights), draws
}

func TestThePosteriorOfARegressionIsNormalAboutItsLine(t *testing.T) {
	lin := regression(t)
	got, draws := posteriorOf(t, lin)
	checkCovariance(t, lin, got.Covariance, lineCovariance, 0.15)
	near(t, "the slope", lin.surface.Space.Free(got.Mean)[1], 10, 0.15*math.Sqrt(4.5))
	near(t, "ln evidence", draws.LogEvidence, math.Log(2*math.Pi*math.Sqrt(7.5*4.5-4.5*4.5)/(400*100)), 0.05)
}

// Under flat priors a normal variance is inverse gamma, with the shape n/2 - 1.
func TestThePosteriorOfALikelihoodIsTheExactOne(t *testing.T) {
	lin := lattice(t, fittest.Regression{})
	got, _ := posteriorOf(t, lin)
	const shape, scale = n/2 - 1, sd * sd * (n - 1) / 2
	meanSD := math.Sqrt(scale) * math.Gamma(shape-0.5) / math.Gamma(shape)
	meanVariance := scale / (shape - 1)
	want := exactmath.Matrix{{meanVariance / n, 0}, {0, meanVariance - meanSD*meanSD}}
	checkCovariance(t, lin, got.Covariance, want, 0.2)
	near(t, "mu", lin.surface.Space.Free(got.Mean)[0], 300, 0.15*3)
	near(t, "sd", lin.surface.Space.Free(got.Mean)[1], meanSD, 0.15*2.2)
}
