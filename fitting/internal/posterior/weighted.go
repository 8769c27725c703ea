package posterior

import (
	"cmp"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A Normal distribution has a Share of some whole. Checkpoints have it as JSON.
type Normal struct {
	Share      float64          `json:"share"`
	Mean       []float64        `json:"mean"`
	Covariance exactmath.Matrix `json:"covariance"`
}

// Normals returns so many standard normal deviates.
func Normals(stream *vector.Stream, n int) []float64 {
	z := make([]float64, n)
	for i := range z {
		z[i] = float64(stream.Normal())
	}
	return z
}

// Moments returns the mean and covariance of weighted points.
func Moments(points [][]float64, weights []float64) Normal {
	dimensions := len(points[0])
	n := Normal{exactmath.Sum(weights), make([]float64, dimensions), exactmath.NewMatrix(dimensions, dimensions)}
	for i, at := range points {
		n.Mean = exactmath.AddScaled(n.Mean, weights[i]/n.Share, at)
	}
	for i, at := range points {
		n.Covariance.AddOuter(weights[i]/n.Share, exactmath.AddScaled(at, -1, n.Mean))
	}
	return n
}

// EffectiveSize is the number of independent draws that weighted ones are worth (Kong 1992).
func EffectiveSize(weights []float64) float64 {
	sum := exactmath.Sum(weights)
	return sum * sum / (exactmath.Dot(weights, weights) + exactmath.Tiny)
}

// OrderOf returns the indexes that sort the values.
func OrderOf(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	return order
}

// Quantile returns that of weighted values.
func Quantile(values, weights []float64, share float64) float64 {
	order, below := OrderOf(values), 0.0
	for _, i := range order {
		below += weights[i]
		if below >= share {
			return values[i]
		}
	}
	return values[order[len(order)-1]]
}
