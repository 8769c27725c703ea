package importance

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A simulated likelihood of many trials is too noisy to weigh points by. So the steady deviance is the
// starting point, and of the whole one's difference from it only what stands out of the noise is added:
// its regression on the point, and then the rest, each shrunk as James and Stein (1961) would.

// plainSDs of noise make one point's own difference plain, whatever the others' are.
const plainSDs = 3

// denoised returns the deviances, and the standard error of their level. base is each point's weight
// without the likelihood, as a logarithm.
func (s *sampler) denoised(base []float64) (deviances []float64, levelError float64) {
	var steady, excess []float64
	for _, d := range s.deviances {
		steady, excess = append(steady, d.Steady), append(excess, d.Whole-d.Steady)
	}
	if s.Noise == 0 {
		return exactmath.AddScaled(steady, 1, excess), 0
	}
	deviances = steady
	for range 2 { // the second time, without the points that the first ruled out
		// Half the weights' logarithm keeps the tails in the regression.
		weights, _ := exactmath.Normalised(exactmath.Scaled(0.5, exactmath.AddScaled(base, -0.5, deviances)))
		var added []float64
		added, levelError = s.shrunk(excess, weights)
		deviances = exactmath.AddScaled(steady, 1, added)
	}
	return deviances, levelError
}

// terms are those of a quadratic in z, with the cubes for skew; or only its diagonal in many dimensions.
func terms(z []float64) []float64 {
	const mostCrossed, reach = 6, 4 // beyond reach SDs, the fit is not extrapolated
	all := []float64{1}
	for i := range z {
		z[i] = max(-reach, min(reach, z[i]))
		all = append(all, z[i], z[i]*z[i], z[i]*z[i]*z[i])
		for j := 0; j < i && len(z) <= mostCrossed; j++ {
			all = append(all, z[i]*z[j])
		}
	}
	return all
}

func (s *sampler) shrunk(excess, weights []float64) (added []float64, levelError float64) {
	spread := posterior.Moments(s.Points, weights)
	factor := spread.Covariance.Cholesky()
	termsAt := func(at []float64) []float64 { return terms(factor.Whiten(exactmath.AddScaled(at, -1, spread.Mean))) }
	var rows exactmath.Matrix
	for _, at := range s.Points {
		rows = append(rows, termsAt(at))
	}
	count := len(rows[0])
	const ridge = 1e-6 // keeps the equations solvable where a term does not vary
	coefficients := regress(rows, excess, weights, ridge)
	fitted, mean := rows.Apply(coefficients), exactmath.Dot(weights, excess)
	var explained, left float64
	for i, weight := range weights {
		explained += float64(weight * (fitted[i] - mean) * (fitted[i] - mean))
		left += float64(weight * (excess[i] - fitted[i]) * (excess[i] - fitted[i]))
	}
	byChance := s.Noise * float64(count-1) / posterior.EffectiveSize(weights)
	// Noise is known from a few repeats, so it is given a margin.
	const margin = 1.5
	trust := signalShare(explained, margin*byChance)
	level := float64(trust * (exactmath.Dot(termsAt(s.Estimate), coefficients) - mean))
	for i, x := range excess {
		smooth := float64(trust * (fitted[i] - mean))
		rest := x - mean - smooth
		own := signalShare(left, margin*s.Noise)
		if rest > 0 { // the steady deviance can miss a misfit far from the estimate, but not invent one
			own = max(own, signalShare(float64(rest*rest), plainSDs*plainSDs*s.Noise))
		}
		added = append(added, smooth-level+float64(own*rest))
	}
	return added, trust * math.Sqrt(byChance)
}

// signalShare is the part of a variance that noise does not explain.
func signalShare(variance, noise float64) float64 { return max(0, 1-noise/(variance+exactmath.Tiny)) }

// regress returns the coefficients of weighted least squares, with a ridge that draws each towards 0.
func regress(rows exactmath.Matrix, values, weights []float64, ridge float64) []float64 {
	count := len(rows[0])
	normal, moments := exactmath.NewMatrix(count, count), make([]float64, count)
	for i, row := range rows {
		normal.AddOuter(weights[i], row)
		moments = exactmath.AddScaled(moments, weights[i]*values[i], row)
	}
	for i := range normal {
		normal[i][i] += ridge
	}
	return normal.Cholesky().Solve(moments)
}
