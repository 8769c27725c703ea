package hierarchy

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Convergence says how far the chains' draws of a number can be trusted (Vehtari, Gelman, Simpson, Carpenter and
// Bürkner 2021). RHat is 1 where they agree, and Effective is the number of independent draws that they are worth.
type Convergence struct{ RHat, Effective float64 }

// ConvergenceOf compares the halves of the chains, by the normal scores of their ranks. RHat is the greater of that for
// the values and that for their distances from the median.
func ConvergenceOf(s Series) Convergence {
	if slices.Min(s) == slices.Max(s) {
		return Convergence{1, float64(len(s))}
	}
	median := slices.Sorted(slices.Values(s))[len(s)/2]
	distances := make([]float64, len(s))
	for i, x := range s {
		distances[i] = math.Abs(x - median)
	}
	bulk, tails := halvesOf(s), halvesOf(distances)
	return Convergence{max(bulk.rHat(), tails.rHat()), min(float64(len(s)), float64(len(s))/bulk.autocorrelationTime())}
}

type halves struct {
	centred [][]float64
	// within is the variance in a half, and whole that of the posterior.
	within, whole float64
}

func halvesOf(s Series) (h halves) {
	scores, order := make([]float64, len(s)), posterior.OrderOf(s)
	for first := 0; first < len(s); {
		end := first + 1
		for end < len(s) && s[order[end]] == s[order[first]] {
			end++
		}
		for _, i := range order[first:end] {
			scores[i] = posterior.NormalQuantile(float64(first+end) / float64(2*len(s)))
		}
		first = end
	}
	length := len(s) / (2 * Chains)
	var means []float64
	for half := range slices.Chunk(scores, length) {
		h.centred, means = append(h.centred, exactmath.Centred(half)), append(means, exactmath.Mean(half))
	}
	means = exactmath.Centred(means)
	h.within = h.autocovariance(0)*float64(length)/float64(length-1) + leastVariance
	h.whole = h.autocovariance(0) + exactmath.Dot(means, means)/float64(len(means)-1) + leastVariance
	return h
}

func (h halves) rHat() float64 { return math.Sqrt(h.whole / h.within) }

func (h halves) autocovariance(lag int) (mean float64) {
	for _, half := range h.centred {
		mean += exactmath.Dot(half[lag:], half) / float64(len(half)*len(h.centred))
	}
	return mean
}

// autocorrelationTime sums pairs of autocorrelations while they are positive and falling (Geyer 1992).
func (h halves) autocorrelationTime() float64 {
	correlation := func(lag int) float64 { return 1 - (h.within-h.autocovariance(lag))/h.whole }
	time, last := -1.0, math.Inf(1)
	for lag := 0; lag+1 < len(h.centred[0]); lag += 2 {
		if last = min(last, correlation(lag)+correlation(lag+1)); last <= 0 {
			break
		}
		time += float64(2 * last)
	}
	return max(time, 1)
}
