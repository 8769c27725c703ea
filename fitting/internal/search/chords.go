package search

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Chords are central differences along the principal axes of a Jacobian. Each can then be as long as
// its own direction needs, so that simulation noise does not swamp the slope even along a ridge.
type Chords struct {
	Ends []Point // two for each axis
	// Efforts say, for each end, how many times the usual trials it needs.
	Efforts []int

	directions exactmath.Matrix
	halves     []float64
}

// PrincipalChords returns those about a point. Half gives the length to either side, for the curvature
// of the sum of squares along an axis.
func PrincipalChords(at Point, jacobian exactmath.Matrix, half func(curvature float64) float64) Chords {
	curvatures, directions := jacobian.TimesTransposed(jacobian).Eigen()
	c := Chords{directions: directions}
	for k, direction := range directions {
		length := half(max(0, curvatures[k]))
		// Near a bound both ends shift inwards together, which keeps the chord's direction.
		centre := slices.Clone(at)
		for i, u := range centre {
			margin := float64(length * math.Abs(direction[i]))
			centre[i] = max(margin, min(1-margin, u))
		}
		c.Ends = append(c.Ends, Clamped(exactmath.AddScaled(centre, length, direction)))
		c.Ends = append(c.Ends, Clamped(exactmath.AddScaled(centre, -length, direction)))
		c.halves = append(c.halves, length)
		c.Efforts = append(c.Efforts, 1, 1)
	}
	return c
}

// Jacobian returns that of a function with the given values at the ends.
func (c Chords) Jacobian(values [][]float64) exactmath.Matrix {
	var changes, perChord exactmath.Matrix
	for k, direction := range c.directions {
		changes = append(changes, exactmath.AddScaled(values[2*k], -1, values[2*k+1]))
		perChord = append(perChord, exactmath.Scaled(1/(2*c.halves[k]), direction))
	}
	return perChord.Transposed().TimesTransposed(changes.Transposed())
}

// within shortens a step so that it goes no more than so many half-chords along any axis.
func (c Chords) within(step []float64, halves float64) []float64 {
	longest := halves
	for k, direction := range c.directions {
		longest = max(longest, math.Abs(exactmath.Dot(step, direction))/c.halves[k])
	}
	return exactmath.Scaled(halves/longest, step)
}

// along returns the squared length of a Jacobian's derivative along each axis.
func (c Chords) along(jacobian exactmath.Matrix) (squares []float64) {
	for _, derivative := range c.directions.TimesTransposed(jacobian.Transposed()) {
		squares = append(squares, exactmath.Dot(derivative, derivative))
	}
	return squares
}
