package group

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// What a named contrast means is read from its values at trial points, so that it does not depend on how it is
// written. They are within 0 and 1, where logarithms, roots and odds all exist.
const lowTrial, highTrial = 0.25, 0.625

// trialDigits of such values are free of rounding errors.
const trialDigits = 6

func isAlike(a, b float64) bool {
	const tolerance = 1e-6
	return math.Abs(a-b) <= tolerance*max(1, math.Abs(a))
}

// reference returns its value where there is no effect, and all its quantities are equal, such as 1 for a ratio.
// If that depends on their value it is 0, and a ratio of differences has none. A difference always has 0, so that
// a - b - 20 asks about a margin.
func (c contrast) reference() (value float64, has bool) {
	if c.isSubtraction || c.isLinear() {
		return 0, true
	}
	low := c.value(slices.Repeat([]float64{lowTrial}, len(c.of)))
	high := c.value(slices.Repeat([]float64{highTrial}, len(c.of)))
	const huge = 1e12 // what dividing by a rounding error gives
	switch {
	case !(math.Abs(low) < huge && math.Abs(high) < huge):
		return 0, false
	case !isAlike(low, high) || isAlike(low, 0):
		return 0, true
	}
	return exactmath.Rounded(low, trialDigits), true
}

// weightsAt returns its slope on each mean.
func (c contrast) weightsAt(means []float64) []float64 {
	const stepShare, leastStep = 1e-4, 1e-6
	weights := make([]float64, len(means))
	for k, mean := range means {
		step := max(leastStep, stepShare*math.Abs(mean))
		up, down := slices.Clone(means), slices.Clone(means)
		up[k], down[k] = mean+step, mean-step
		weights[k] = (c.value(up) - c.value(down)) / (2 * step)
	}
	return weights
}

// trialWeights are at a point where no two means, and no two of their differences, are equal.
func (c contrast) trialWeights(scale float64) []float64 {
	means := make([]float64, len(c.of))
	for k := range means {
		means[k] = scale / math.Sqrt(float64(1+k))
	}
	return c.weightsAt(means)
}

// keepsUnit reports whether it only adds, subtracts and averages. 1000*(a - b) is in some other unit.
func (c contrast) keepsUnit() bool {
	weights := c.trialWeights(lowTrial)
	var added, taken float64
	for _, weight := range weights {
		added, taken = added+max(0, weight), taken+max(0, -weight)
	}
	size := max(added, taken)
	isWhole := isAlike(size, math.Round(size)) && size > 0.5 && size < float64(len(weights))+0.5
	return isWhole && c.isLinear()
}

func (c contrast) isLinear() bool {
	return slices.EqualFunc(c.trialWeights(lowTrial), c.trialWeights(highTrial), isAlike)
}

// isPaired reports whether some subjects are on both sides of a weighted sum. If it has one side, that is whether its
// quantities are of the same subjects.
func isPaired(of []*quantity, weights []float64) bool {
	hasSides, areSame := false, true
	for i, q := range of {
		for j, other := range of[:i] {
			areOpposed, isShared := weights[i]*weights[j] < 0, q.sharesSubjectsWith(other)
			if areOpposed && isShared {
				return true
			}
			hasSides, areSame = hasSides || areOpposed, areSame && isShared
		}
	}
	return !hasSides && areSame
}
