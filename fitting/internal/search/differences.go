package search

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// The lengths of a central difference to either side, as shares of the cube. Below the least it is
// all roughness, and above the most it is no longer local.
const (
	LeastChord, MostChord = 0.001, 0.1
	firstChord            = 0.02
	mostChordChange       = 4 // from one Jacobian to the next, since each is judged on one noisy difference
)

// NoneHeld says that every dimension may move.
const NoneHeld = -1

// Holding returns a Jacobian with which a dimension stays where it is.
func Holding(jacobian exactmath.Matrix, held int) exactmath.Matrix {
	jacobian = slices.Clone(jacobian)
	if held != NoneHeld {
		jacobian[held] = make([]float64, len(jacobian[held]))
	}
	return jacobian
}

// Differences estimates Jacobians by finite differences.
type Differences struct {
	// Step is the length of the forward differences of a smooth function.
	Step float64
	// ChordRise, if not 0, asks for central differences in their place. Their lengths adapt from call
	// to call, until the values at their two ends differ by this sum of squares.
	ChordRise float64
	Held      int // a dimension whose derivative is taken as zero, or NoneHeld

	chords []float64
}

// Jacobian returns the derivatives of a vector function in each dimension. The function is asked
// for all its points at once. Its value at the point itself is known, unless that is nil.
func (d *Differences) Jacobian(
	at Point, known []float64, values func([]Point) ([][]float64, error),
) (exactmath.Matrix, error) {
	central := d.ChordRise > 0
	if central && d.chords == nil {
		d.chords = slices.Repeat([]float64{firstChord}, len(at))
	}
	var points []Point
	add := func(dimension int, u float64) int {
		moved := slices.Clone(at)
		moved[dimension] = max(0, min(1, u))
		points = append(points, moved)
		return len(points) - 1
	}
	here := -1
	if known == nil && !central {
		here = add(0, at[0])
	}
	ends := make([][2]int, len(at)) // indexes into points; -1 is the known point
	for i, u := range at {
		switch {
		case i == d.Held:
		case central:
			ends[i] = [2]int{add(i, u-d.chords[i]), add(i, u+d.chords[i])}
		default:
			ends[i] = [2]int{here, add(i, u+math.Copysign(d.Step, 0.5-u))}
		}
	}
	found, err := values(points)
	if err != nil {
		return nil, err
	}
	if known == nil && len(found) > 0 {
		known = found[0]
	}
	jacobian := exactmath.NewMatrix(len(at), len(known))
	for i, end := range ends {
		if i == d.Held {
			continue
		}
		from, base := at, known
		if end[0] >= 0 {
			from, base = points[end[0]], found[end[0]]
		}
		change := exactmath.AddScaled(found[end[1]], -1, base)
		jacobian[i] = exactmath.Scaled(1/(points[end[1]][i]-from[i]), change)
		if central {
			factor := math.Sqrt(d.ChordRise / exactmath.Dot(change, change))
			factor = max(1.0/mostChordChange, min(mostChordChange, factor))
			d.chords[i] = max(LeastChord, min(MostChord, d.chords[i]*factor))
		}
	}
	return jacobian, nil
}
