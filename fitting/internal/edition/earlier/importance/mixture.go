package importance

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Mixture of normal distributions can follow one that is skewed or curved.
type Mixture []posterior.Normal

// Pick returns the index at which the running sum of the shares passes u.
func Pick(shares []float64, u float64) int {
	for i, share := range shares {
		u -= share
		if u < 0 {
			return i
		}
	}
	return slices.Index(shares, slices.Max(shares))
}

// FitMixture fits as many parts as the points can determine, up to most, by expectation and maximisation.
// The parts begin as slices along the longest axis, so that they come to lie along a valley.
func FitMixture(points [][]float64, weights []float64, most int) Mixture {
	const iterations, drawsAParameter, leastShare = 12, 5, 0.01
	whole := posterior.Moments(points, weights)
	dimensions := len(whole.Mean)
	size := posterior.EffectiveSize(weights)
	parts := max(1, min(most, int(size)/(drawsAParameter*(1+dimensions+dimensions*(dimensions+1)/2))))
	if parts == 1 {
		return Mixture{whole}
	}
	owned := slicesAlongValley(points, weights, whole.Covariance, parts)
	var mixture Mixture
	for range iterations {
		mixture = nil
		for _, own := range owned {
			if exactmath.Sum(own) > leastShare {
				part := posterior.Moments(points, own)
				// As if it had one more draw of the whole's spread, so that no part collapses.
				pull := 1 / (1 + float64(posterior.EffectiveSize(own)*float64(parts)))
				part.Covariance = part.Covariance.Plus(-pull, part.Covariance).Plus(pull, whole.Covariance)
				mixture = append(mixture, part)
			}
		}
		owned = mixture.shareOut(points, weights)
	}
	return mixture
}

func slicesAlongValley(points [][]float64, weights []float64, covariance exactmath.Matrix, parts int) exactmath.Matrix {
	values, axes := covariance.Eigen()
	longest := axes[slices.Index(values, slices.Max(values))]
	along := exactmath.Matrix(points).Apply(longest)
	owned, below := exactmath.NewMatrix(parts, len(points)), 0.0
	for _, i := range posterior.OrderOf(along) {
		owned[min(parts-1, int(below*float64(parts)))][i] = weights[i]
		below += weights[i]
	}
	return owned
}

// shareOut divides each point's weight among the parts.
func (m Mixture) shareOut(points [][]float64, weights []float64) exactmath.Matrix {
	var factors []exactmath.Cholesky
	var heights []float64
	for k, part := range m {
		factors = append(factors, part.Covariance.Cholesky())
		heights = append(heights, exactmath.Log(part.Share)-factors[k].LogRoot())
	}
	owned, logs := exactmath.NewMatrix(len(m), len(points)), make([]float64, len(m))
	for i, at := range points {
		for k, part := range m {
			z := factors[k].Whiten(exactmath.AddScaled(at, -1, part.Mean))
			logs[k] = heights[k] - float64(exactmath.Dot(z, z)/2)
		}
		shares, _ := exactmath.Normalised(logs)
		for k, share := range shares {
			owned[k][i] = share * weights[i]
		}
	}
	return owned
}
