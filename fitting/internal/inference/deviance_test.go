package inference

import (
	"math"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

func posteriorOf(t *testing.T, lin Linearised) (posterior.Normal, posterior.Draws) {
	const spent = 1_000_000
	flat := []posterior.Prior{posterior.Uniform, posterior.Uniform}
	draws := fittest.Must(lin.Sandwich(KnownScale).Posterior(flat, spent, lin.surface.Simulator.Within))(t)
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

func TestBothDeviancesOfALikelihoodFollowTheExactOne(t *testing.T) {
	lin := lattice(t, fittest.Regression{Even: true})
	deviance := lin.Sandwich(KnownScale).ofCounts(surface.Sampling{Trials: 1 << 14, Concurrency: 1})
	centre := fittest.Must(deviance(lin.surface, lin.best, 0, 0))(t)
	best := lin.surface.Space.Free(lin.best)[1]
	for _, r := range []float64{0.88, 1.12} {
		at := []float64{lin.best[0], lin.surface.Space.Dimensions[1].Coordinate(r * best)}
		got, want := fittest.Must(deviance(lin.surface, at, 0, 1))(t), riseAt(r)
		near(t, "whole", got.Whole-centre.Whole, want, 0.05*want)
		near(t, "steady, in z", math.Sqrt(got.Steady), math.Sqrt(want), offCentre)
		near(t, "offset", got.Offset[1]-centre.Offset[1], at[1]-lin.best[1], 0.01)
	}
}

// A small share s more of a normal SD changes the density by the share s*(z² - 1), whose third moment is 8s³.
func TestTheSkewOfAnSDIsThatOfItsScore(t *testing.T) {
	const share = 0.01
	lin := lattice(t, fittest.Regression{Even: true})
	skew := lin.Sandwich(KnownScale).skew(lin.reference())
	want := -2.0 / 3 * 8 * n * share * share * share
	near(t, "the skew", skew([]float64{0, share * sd / 50})/want, 1, 0.4) // its far tails are cut off
	near(t, "that of the mean", skew([]float64{share * sd / 400, 0})/want, 0, 0.02)
}
