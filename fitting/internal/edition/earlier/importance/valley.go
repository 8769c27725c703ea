package importance

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Where parameters trade off, the likelihood is a thin valley, and often a bent one, which no few normal
// distributions can follow. A triangular map (Parno and Marzouk 2018) straightens it: a point's place on each
// thin axis is replaced by a cubic, in that axis and the widest ones, which predicts its Offset there.

const (
	// Only an axis this many times thinner than the widest can be bent by enough to matter.
	leastAspect = 4
	// mostWide axes bend a thin one. More would need more points than a round has.
	mostWide = 3
	// farOff the floor, in SDs, a point counts a quarter in the cubic's fit, which must be best near the floor.
	farOff = 3
	// leastSlope of the offset along its own axis shows that the data, and not the prior, make that axis thin.
	leastSlope = 0.5
	// Newton's method inverts a cubic, to within closeEnough of the axis's SD.
	newtonSteps, closeEnough = 20, 1e-4
)

// A valley has the principal axes of a normal distribution, widest first.
type valley struct {
	centre []float64
	axes   exactmath.Matrix
	sds    []float64
	bends  [][]float64 // by axis: the coefficients of its bendTerms, or nil if it is straight
}

func straightValley(about posterior.Normal) valley {
	variances, axes := about.Covariance.Eigen()
	v := valley{centre: about.Mean, bends: make([][]float64, len(axes))}
	for _, k := range slices.Backward(posterior.OrderOf(variances)) {
		v.axes = append(v.axes, axes[k])
		v.sds = append(v.sds, math.Sqrt(max(variances[k], exactmath.Tiny)))
	}
	return v
}

func (v valley) isBent() bool {
	return slices.ContainsFunc(v.bends, func(bend []float64) bool { return bend != nil })
}

func (v valley) coordinates(at []float64) []float64 {
	return v.axes.Apply(exactmath.AddScaled(at, -1, v.centre))
}

func (v valley) point(z []float64) []float64 {
	return exactmath.AddScaled(v.centre, 1, v.axes.Transposed().Apply(z))
}

// bendTerms are the products of two or three coordinates, of the given axis and the widest ones.
func bendTerms(z []float64, axis int) (terms []float64) {
	x := append(slices.Clone(z[:min(axis, mostWide)]), z[axis])
	for i := range x {
		for j := range i + 1 {
			terms = append(terms, x[i]*x[j])
			for k := range j + 1 {
				terms = append(terms, x[i]*x[j]*x[k])
			}
		}
	}
	return terms
}

// height returns a point's straightened coordinate on an axis, and its slope along that axis.
func (v valley) height(z []float64, axis int) (height, slope float64) {
	if v.bends[axis] == nil {
		return z[axis], 1
	}
	const step = 1e-5
	at := func(shift float64) float64 {
		moved := slices.Clone(z)
		moved[axis] += shift
		return moved[axis] + exactmath.Dot(v.bends[axis], bendTerms(moved, axis))
	}
	return at(0), (at(step) - at(-step)) / (2 * step)
}

// straighten returns where a point lies once the valley is straight, and the logarithm of how much the map
// stretches volumes there. That is impossible for a point that bend never returns.
func (v valley) straighten(at []float64) (straight []float64, logStretch float64) {
	z := v.coordinates(at)
	heights := make([]float64, len(z))
	for k := range z {
		var slope float64
		heights[k], slope = v.height(z, k)
		logStretch += exactmath.Log(math.Abs(slope) + exactmath.Tiny)
	}
	back := v.solve(heights)
	for k := range z {
		if back == nil || math.Abs(back[k]-z[k]) > v.sds[k] {
			logStretch = impossible
		}
	}
	return v.point(heights), logStretch
}

// bend undoes straighten, or returns nil.
func (v valley) bend(straight []float64) []float64 {
	z := v.solve(v.coordinates(straight))
	if z == nil {
		return nil
	}
	return v.point(z)
}

func (v valley) solve(heights []float64) []float64 {
	z := slices.Clone(heights)
	for k, wanted := range heights {
		for steps := 0; ; steps++ {
			height, slope := v.height(z, k)
			if math.Abs(height-wanted) < closeEnough*v.sds[k] {
				break
			}
			if steps == newtonSteps || slope == 0 {
				return nil
			}
			z[k] -= (height - wanted) / slope
		}
	}
	return z
}

// fitted finds the bends from the points' offsets. Every point says where the floor is, however little weight
// it has in the posterior.
func (v valley) fitted(points [][]float64, deviances []Deviance) valley {
	v.bends = make([][]float64, len(v.axes))
	var zs, offsets exactmath.Matrix
	var weights []float64
	for i, at := range points {
		zs = append(zs, v.coordinates(at))
		offsets = append(offsets, v.axes.Apply(deviances[i].Offset))
		distance := 0.0
		for k, offset := range offsets[i] {
			distance += float64((offset / v.sds[k]) * (offset / v.sds[k]))
		}
		spread := 1 + distance/(farOff*farOff)
		weights = append(weights, 1/(spread*spread))
	}
	for k, offset := range offsets.Transposed() {
		if leastAspect*v.sds[k] > v.sds[0] {
			continue
		}
		var rows exactmath.Matrix
		for _, z := range zs {
			rows = append(rows, slices.Concat(z, []float64{1}, bendTerms(z, k)))
		}
		// The ridge says that, in the unit cube, a coefficient is of the order of a few.
		const typical = 3
		coefficients := regress(rows, offset, weights, v.sds[k]*v.sds[k]/(typical*typical))
		if slope := coefficients[k]; math.Abs(slope) > leastSlope {
			v.bends[k] = exactmath.Scaled(1/slope, coefficients[len(v.axes)+1:])
		}
	}
	return v
}
