package posterior

import (
	"math"
	"sync"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A CutNormal is a normal distribution that is cut off at 0 and 1, and scaled up to a mass of 1 again. Its values
// correspond one to one with standard normal deviates that have the same quantile.
type CutNormal struct {
	Location, SD float64 // of the normal, before it is cut off
	below, above float64 // the shares that are cut off
	logScale     float64 // of the SD times the share that is left
}

// negligibleTail is the distance in SDs beyond which a bound cuts off too little to count: 3 parts in a million.
const negligibleTail = 4.5

// NewCutNormal returns one. The location may lie outside the bounds, by up to about four SDs.
func NewCutNormal(location, sd float64) CutNormal {
	c := CutNormal{Location: location, SD: sd}
	if location < negligibleTail*sd {
		c.below = normalCDF(-location / sd)
	}
	if 1-location < negligibleTail*sd {
		c.above = normalCDF((location - 1) / sd)
	}
	c.logScale = exactmath.Log(sd * c.Mass())
	return c
}

// Mass returns the share of the normal that lies within the bounds.
func (c *CutNormal) Mass() float64 { return 1 - c.below - c.above }

// IsWhole reports whether nothing is cut off.
func (c *CutNormal) IsWhole() bool { return c.below == 0 && c.above == 0 }

// Value returns the one that corresponds with a deviate.
func (c *CutNormal) Value(deviate float64) float64 {
	switch {
	case c.IsWhole():
	case deviate < 0:
		deviate = NormalQuantile(c.below + float64(c.Mass()*normalCDF(deviate)))
	default:
		deviate = -NormalQuantile(c.above + float64(c.Mass()*normalCDF(-deviate)))
	}
	return max(0, min(1, c.Location+float64(c.SD*deviate)))
}

// Deviate is the inverse of Value.
func (c *CutNormal) Deviate(value float64) float64 {
	standard := (value - c.Location) / c.SD
	if c.IsWhole() {
		return standard
	}
	if lower := (normalCDF(standard) - c.below) / c.Mass(); lower < 0.5 {
		return NormalQuantile(lower)
	}
	return -NormalQuantile((normalCDF(-standard) - c.above) / c.Mass())
}

// logRootTwoPi is the logarithm of a normal density's constant.
const logRootTwoPi = 0.9189385332046728

// Log returns the logarithm of the density.
func (c *CutNormal) Log(value float64) float64 {
	return normalShape(value, c.Location, c.SD) - c.logScale - logRootTwoPi
}

// LogStretch returns the logarithm of the derivative of a deviate by its value.
func (c *CutNormal) LogStretch(value, deviate float64) float64 {
	return normalShape(value, c.Location, c.SD) - normalShape(deviate, 0, 1) - c.logScale
}

// Mean returns that of the distribution as it is cut off.
func (c *CutNormal) Mean() float64 {
	if c.IsWhole() {
		return c.Location
	}
	return c.Location + float64(c.SD*c.SD*(exactmath.Exp(c.Log(0))-exactmath.Exp(c.Log(1))))
}

// A table has the normal's lower tail and density at so many nodes to an SD, out to tabledSDs.
const nodesPerSD, tabledSDs = 128, 8

var tails = sync.OnceValue(func() (table [][2]float64) {
	for node := range nodesPerSD*tabledSDs + 1 {
		x := float64(node) / nodesPerSD
		density := exactmath.Exp(normalShape(x, 0, 1) - logRootTwoPi)
		table = append(table, [2]float64{exactmath.NormalCDF(-x), -density / nodesPerSD})
	}
	return table
})

// normalCDF takes Hermite's cubic between the nodes, which is right to 1 part in 10^7 of the tail. A chain calls it
// many million times.
func normalCDF(x float64) float64 {
	if !(math.Abs(x) < tabledSDs) {
		return exactmath.NormalCDF(x)
	}
	place := float64(math.Abs(x) * nodesPerSD)
	node := int(place)
	table, t := tails(), place-float64(node)
	from, to := table[node], table[node+1]
	rise := to[0] - from[0]
	cubic := from[1] + to[1] - float64(2*rise)
	square := rise - from[1] - cubic
	tail := from[0] + float64(t*(from[1]+float64(t*(square+float64(t*cubic)))))
	if x > 0 {
		return 1 - tail
	}
	return tail
}

// These are the rational functions of P. J. Acklam, which are right to 1 part in 10^9. The highest power is first.
var (
	middleAbove = []float64{
		-39.69683028665376, 220.9460984245205, -275.9285104469687, 138.3577518672690, -30.66479806614716,
		2.506628277459239,
	}
	middleBelow = []float64{
		-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1,
	}
	tailAbove = []float64{
		-0.007784894002430293, -0.3223964580411365, -2.400758277161838, -2.549732539343734, 4.374664141464968,
		2.938163982698783,
	}
	tailBelow = []float64{0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1}
)

// NormalQuantile returns the standard normal deviate that has so great a share below it. It is always finite.
func NormalQuantile(share float64) float64 {
	const tail = 0.02425
	switch {
	case share > 1-tail:
		return -NormalQuantile(1 - share)
	case share < tail:
		x := math.Sqrt(-2 * exactmath.Log(max(share, exactmath.Tiny)))
		return horner(tailAbove, x) / horner(tailBelow, x)
	}
	x := share - 0.5
	return x * horner(middleAbove, x*x) / horner(middleBelow, x*x)
}

func horner(coefficients []float64, x float64) (sum float64) {
	for _, c := range coefficients {
		sum = float64(sum*x) + c
	}
	return sum
}
