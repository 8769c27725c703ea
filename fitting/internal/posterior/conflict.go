package posterior

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// ToleratedConflict is passed by about 3 in 1,000 data sets that come from the prior.
const ToleratedConflict = 3

// Conflict returns by how many SDs the data lie from what the prior expects of them, given draws from the posterior.
// The draws are taken to the scale on which the prior is a standard normal. There, over data that come from the prior,
// the posterior's mean varies by as much as its variance falls short of 1. For a normal likelihood this is the prior
// predictive check of Box (1980). It is 0 for the uniform prior over the bounds.
func (p Prior) Conflict(draws []float64) float64 {
	// With less, the error of the draws' own moments would count as a conflict.
	const leastLearnt = 0.1
	if p.shape == nil {
		return 0
	}
	// The tails are summed from each end, since 1 less a far one would round to 1.
	below, above := make([]float64, priorPoints+1), make([]float64, priorPoints+1)
	mass := func(i int) float64 { return exactmath.Exp(p.Log(priorPoint(i))) / priorPoints }
	for i := range priorPoints {
		below[i+1] = below[i] + mass(i)
		above[priorPoints-1-i] = above[priorPoints-i] + mass(priorPoints-1-i)
	}
	scores := make([]float64, len(draws))
	for k, u := range draws {
		i := min(priorPoints-1, int(u*priorPoints))
		if below[i] < above[i+1] {
			scores[k] = NormalQuantile((below[i] + below[i+1]) / 2)
		} else {
			scores[k] = -NormalQuantile((above[i] + above[i+1]) / 2)
		}
	}
	centred := exactmath.Centred(scores)
	variance := exactmath.Dot(centred, centred) / float64(len(scores))
	return exactmath.Mean(scores) / math.Sqrt(max(leastLearnt, 1-variance))
}
