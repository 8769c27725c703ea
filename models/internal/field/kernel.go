package field

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/vector"
)

// A Kernel returns the excitation that each site gets from the outputs of all. It has its own
// buffers, so it serves one goroutine.
type Kernel func(output []vector.Row) []vector.Row

// taps returns a Gaussian as a function of whole distances. It ends at 5.3 sigma, below a
// millionth of its height.
func taps(height, sigma float64) func(distance int) float64 {
	table := make([]float64, int(5.3*sigma)+1)
	for d := range table {
		table[d] = height * Gaussian(float64(d), sigma)
	}
	return func(d int) float64 {
		d = max(d, -d)
		if d < len(table) {
			return table[d]
		}
		return 0
	}
}

func direct(sites int, height, sigma float64) *vector.Band {
	tap := taps(height, sigma)
	return vector.NewBand(sites, sites, func(to, from int) float64 { return tap(to - from) })
}

// Line returns the Gaussian kernel of a field with open ends.
//
// A Gaussian is two narrower ones in succession, and after the first the field is so smooth that
// every few sites say it all. Going through that coarse field takes a third of the arithmetic,
// and errs by a millionth of the height.
func Line(sites int, height, sigma float64) Kernel {
	pair, isWide := CoarseBands(sites, height, sigma)
	if !isWide {
		band := direct(sites, height, sigma)
		out := make([]vector.Row, band.Outputs())
		return func(in []vector.Row) []vector.Row {
			band.Apply(out, 1, in)
			return out[:sites]
		}
	}
	down, up := pair[0], pair[1]
	coarse := make([]vector.Row, down.Outputs())
	out := make([]vector.Row, up.Outputs())
	return func(in []vector.Row) []vector.Row {
		down.Apply(coarse, 1, in)
		up.Apply(out, 1, coarse)
		return out[:sites]
	}
}

// CoarseBands returns Line's bands down to the coarse field and up again, if the kernel is wide enough to gain by it.
func CoarseBands(sites int, height, sigma float64) (pair [2]*vector.Band, isWide bool) {
	spacing := int(sigma / 1.8)
	if spacing < 3 {
		return pair, false
	}
	return bandPairs.Get(func() [2]*vector.Band {
		return throughCoarse(sites, spacing, height, sigma)
	}, []float64{float64(sites), height, sigma}), true
}

// bandPairs are kept since they are slow to make, and most fits leave the kernel alone.
var bandPairs = Memo[[2]*vector.Band]{Most: 64}

// throughCoarse returns the bands down to a field with the given spacing, and up again.
func throughCoarse(sites, spacing int, height, sigma float64) [2]*vector.Band {
	half := sigma / math.Sqrt2
	margin := int(2.6*sigma)/spacing*spacing + spacing
	points := (sites-1+2*margin)/spacing + 1
	first := taps(1, half)
	second := taps(height*float64(spacing)/(math.SqrtPi*half), half)
	down := vector.NewBand(points, sites, func(point, site int) float64 { return first(point*spacing - margin - site) })
	up := vector.NewBand(sites, points, func(site, point int) float64 { return second(point*spacing - margin - site) })
	return [2]*vector.Band{down, up}
}

// Square returns the Gaussian kernel of a field of side by side sites, stored with y varying
// fastest. It is separable: one pass along each axis, and each pass transposes.
func Square(side int, height, sigmaX, sigmaY float64) Kernel {
	alongY := direct(side, 1, sigmaY)
	alongX := direct(side, height, sigmaX)
	turned := make([]vector.Row, alongY.Outputs()*side)
	out := make([]vector.Row, alongX.Outputs()*side)
	return func(in []vector.Row) []vector.Row {
		for x := range side {
			alongY.Apply(turned[x:], side, in[x*side:])
		}
		for y := range side {
			alongX.Apply(out[y:], side, turned[y*side:])
		}
		return out[:side*side]
	}
}
