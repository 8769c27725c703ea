package density

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A kernel is a normal curve, tabulated at whole nodes from its middle.
type kernel struct {
	variance, area float64
	heights        []float64
}

// The narrowest kernel has an SD of one node, which is the least that nodes sample well. Each next is twice as wide.
// A mesh whose nodes were doubled has a further rung for each doubling.
const rungs, mostDoublings = 4, 6

// A kernel is cut off at so many SDs. Importance sampling gives weights that fall by e^-60 along an edge, and
// then the far side of a kernel can outweigh its middle.
const usualReach, edgeReach = 6, 16

var usualLadder, edgeLadder = newLadder(usualReach), newLadder(edgeReach)

func newLadder(reach int) (ladder []*kernel) {
	for rung := range rungs + mostDoublings {
		sd := 1 << rung
		k := &kernel{variance: float64(sd * sd), area: float64(sd) * math.Sqrt(2*math.Pi)}
		for distance := range reach*sd + 1 {
			k.heights = append(k.heights, exactmath.Exp(float64(-distance*distance)/(2*k.variance)))
		}
		ladder = append(ladder, k)
	}
	return ladder
}

func (t Tally) ladder() []*kernel {
	switch {
	case t.Columns > 1: // whose nodes are over twice as far apart
		return usualLadder[:rungs-1+min(t.Doublings, 1)]
	case t.Squares != nil:
		return edgeLadder[:rungs+min(t.Doublings, mostDoublings)]
	}
	return usualLadder[:rungs+min(t.Doublings, mostDoublings)]
}

// moments are sums over the trials about a node, each weighed by a kernel.
type moments struct {
	mass    float64
	first   [2]float64 // of the distances down the rows and along the columns
	second  symmetric
	squares float64 // of the weights
}

// trials returns how many equal ones would be as precise (Kish 1965).
func (m moments) trials() float64 {
	if !(m.squares > 0) {
		return 0
	}
	return m.mass / m.squares * m.mass
}

// smooth gives visit the moments at each node that is wanted, going along the columns first and then down the rows.
func (t Tally) smooth(k *kernel, wanted []float64, visit func(node int, m moments)) {
	reach := len(k.heights) - 1
	along, firstRow, lastRow := t.alongColumns(k)
	for node, want := range wanted {
		if want <= 0 {
			continue
		}
		row, column := node/t.Columns, node%t.Columns
		var m moments
		for from := max(firstRow, row-reach); from <= min(lastRow, row+reach); from++ {
			line := &along[from*t.Columns+column]
			height, distance := k.heights[max(from-row, row-from)], float64(from-row)
			mass := float64(height * line.mass)
			m.mass += mass
			m.first[0] += float64(mass * distance)
			m.second[0] += float64(mass * distance * distance)
			m.squares += float64(height * height * line.squares)
			if t.Columns > 1 {
				first := float64(height * line.first)
				m.first[1] += first
				m.second[1] += float64(first * distance)
				m.second[2] += float64(height * line.second)
			}
		}
		visit(node, m)
	}
}

// A line is the moments within one row.
type line struct{ mass, first, second, squares float64 }

// alongColumns returns the line at each node, and the first and last rows that have any trial.
func (t Tally) alongColumns(k *kernel) (lines []line, firstRow, lastRow int) {
	lines, firstRow, lastRow = make([]line, len(t.Weights)), t.Rows, -1
	reach, squares := len(k.heights)-1, t.squares()
	for node, weight := range t.Weights {
		if !(weight > 0) {
			continue
		}
		row, column := node/t.Columns, node%t.Columns
		firstRow, lastRow = min(firstRow, row), row
		for to := max(0, column-reach); to <= min(t.Columns-1, column+reach); to++ {
			height, distance := k.heights[max(column-to, to-column)], float64(column-to)
			mass, l := float64(height*weight), &lines[node-column+to]
			l.mass += mass
			l.first += float64(mass * distance)
			l.second += float64(mass * distance * distance)
			l.squares += float64(height * height * squares[node])
		}
	}
	return lines, firstRow, lastRow
}

// A symmetric matrix of two rows has its first diagonal element, the one off the diagonal, and the second.
type symmetric [3]float64

func (s symmetric) determinant() float64 { return float64(s[0]*s[2]) - float64(s[1]*s[1]) }

// inverseForm returns xᵀ s⁻¹ x.
func (s symmetric) inverseForm(x [2]float64) float64 {
	return (float64(s[2]*x[0]*x[0]) - float64(2*s[1]*x[0]*x[1]) + float64(s[0]*x[1]*x[1])) / s.determinant()
}

func (s symmetric) plusOuter(scale float64, x [2]float64) symmetric {
	return symmetric{
		s[0] + float64(scale*x[0]*x[0]), s[1] + float64(scale*x[0]*x[1]), s[2] + float64(scale*x[1]*x[1]),
	}
}

// atLeast raises each eigenvalue to a floor.
func (s symmetric) atLeast(floor float64) symmetric {
	if s[1] == 0 {
		return symmetric{max(floor, s[0]), 0, max(floor, s[2])}
	}
	mean, half := float64((s[0]+s[2])/2), float64((s[0]-s[2])/2)
	radius := math.Sqrt(float64(half*half) + float64(s[1]*s[1]))
	if mean-radius >= floor {
		return s
	}
	larger := max(floor, mean+radius)
	mean, stretch := float64((larger+floor)/2), (larger-floor)/(float64(2*radius)+exactmath.Tiny)
	return symmetric{mean + float64(stretch*half), stretch * s[1], mean - float64(stretch*half)}
}
