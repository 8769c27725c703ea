// Package anchors lets many trials that each have their own conditions share a few simulations. However many
// covariates there are, they usually reach a model through one or two inputs, such as a drift. A few of the trials,
// the anchors, are spread over those inputs and simulated, and the others are interpolated between them.
package anchors

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// MostDimensions of inputs are interpolated. More would need as many anchors as there are trials.
const MostDimensions = 3

// An Interpolation gives a smooth function at each row from its values at the anchors.
type Interpolation struct {
	Anchors []int     // rows
	Knots   []float64 // of the anchors, if they lie along a line
	// Each row takes Width anchors: Slots has their places among the Anchors, and Weights their weights.
	Width    int
	Slots    []int
	Weights  []float64
	isShared bool // all rows have those of the first
}

// Of returns a row's anchors and their weights.
func (p *Interpolation) Of(row int) (slots []int, weights []float64) {
	if p.isShared {
		return p.Slots, p.Weights
	}
	return p.Slots[row*p.Width:][:p.Width], p.Weights[row*p.Width:][:p.Width]
}

// Exact makes each of so many rows its own anchor.
func Exact(rows int) *Interpolation {
	p := &Interpolation{Width: 1, Weights: slices.Repeat([]float64{1}, rows)}
	for row := range rows {
		p.Anchors = append(p.Anchors, row)
	}
	p.Slots = p.Anchors
	return p
}

// Count returns how many anchors span so many dimensions as closely as `along` of them span one.
func Count(dimensions, along int) int {
	// A quadratic has 6 and 10 terms, and the rows fill a ball, not the whole of a cube.
	return [...]int{1, along, max(12, 3*along), max(20, 6*along)}[dimensions]
}

// Spread chooses anchors among rows with the given coordinates, a list for each dimension. Along one they are at the
// knots, and over several they are as dense as that many knots.
func Spread(coordinates [][]float64, rows int, knots []float64) *Interpolation {
	switch {
	case len(coordinates) == 0:
		return &Interpolation{
			Anchors: []int{0}, Width: 1, Slots: make([]int, rows), Weights: slices.Repeat([]float64{1}, rows),
		}
	case len(coordinates) == 1:
		return AlongLine(coordinates[0], knots)
	}
	return scattered(exactmath.Matrix(coordinates).Transposed(), Count(len(coordinates), len(knots)))
}

// Coordinates returns the independent directions in which rows differ in their inputs, a column for each input.
// Each has a mean of 0, and an SD of 1 if it is independent of the rest. Rows that lack an input are at its mean.
func Coordinates(inputs [][]float64) (coordinates [][]float64) {
	// Inputs are single precision, so less than this share of their size is rounding.
	const rounding = 1e-5
	var standard exactmath.Matrix
	for _, column := range inputs {
		centred := exactmath.Centred(column)
		sd := math.Sqrt(exactmath.Dot(centred, centred) / float64(len(column)))
		if sd > rounding*math.Abs(column[0]) { // and not NaN
			standard = append(standard, exactmath.Scaled(1/sd, centred))
		}
	}
	if len(standard) <= 1 {
		return standard
	}
	const negligibleVariance = 1e-6
	squares, directions := standard.TimesTransposed(standard).Eigen()
	rows := standard.Transposed()
	for k, direction := range directions {
		if squares[k] > negligibleVariance*float64(len(rows)) {
			coordinates = append(coordinates, rows.Apply(direction))
		}
	}
	return coordinates
}

// Sample takes every so many-th trial of rows with the given numbers of trials, from a random offset below 1. Each
// row counts alike for all anchors, so a sum over the rows is estimated without bias.
func Sample(trials []int, count int, offset float64) *Interpolation {
	total := 0
	for _, n := range trials {
		total += n
	}
	p := &Interpolation{Width: count, Weights: slices.Repeat([]float64{1 / float64(count)}, count), isShared: true}
	row, passed := 0, trials[0]
	for slot := range count {
		for float64(passed) < (float64(slot)+offset)*float64(total)/float64(count) {
			row++
			passed += trials[row]
		}
		p.Anchors, p.Slots = append(p.Anchors, row), append(p.Slots, slot)
	}
	return p
}
