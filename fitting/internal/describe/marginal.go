package describe

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Tail is the share beyond each end of a 95% interval.
const Tail = 0.025

// MarginalOf summarises weighted draws.
func MarginalOf(values, weights []float64) result.Marginal {
	mean := exactmath.Dot(values, weights)
	variance := 0.0
	for i, x := range values {
		variance += float64(weights[i] * (x - mean) * (x - mean))
	}
	return result.Marginal{
		Mean: mean,
		SD:   math.Sqrt(variance),
		Low:  posterior.Quantile(values, weights, Tail),
		High: posterior.Quantile(values, weights, 1-Tail),
	}
}

// EvenWeights returns n that sum to 1.
func EvenWeights(n int) []float64 { return slices.Repeat([]float64{1 / float64(n)}, n) }
