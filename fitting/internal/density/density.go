// Package density estimates a log density at the nodes of a mesh, from weighted trials that were shared out among them.
//
// The estimate is the local likelihood's with a quadratic in the exponent (Loader 1996; Hjort and Jones 1996). With
// a normal kernel of variance H it has a closed form. Let m be the trials smoothed by that kernel, g the gradient of
// ln m, and A = I + H * (the second derivative of ln m). Then
//
//	ln f = ln m - ln(det A)/2 - H * gᵀ A⁻¹ g/2
//
// That is exact for a normal density at any H, is never zero, and carries a tail on beyond the last trial. Each node
// takes the narrowest of a ladder of kernels that holds enough trials.
package density

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

const (
	// A kernel is not used with under leastTrials in effect, and is used alone with enoughTrials. Its logarithm then
	// has an error of about a fifth, and a bias of a few hundredths.
	leastTrials, enoughTrials = 12, 48
	// sharingVariance is what sharing a trial between two nodes adds to its own, in squared nodes.
	sharingVariance = 1.0 / 6
	// leastVariance is that of the narrowest peak that nodes can show.
	leastVariance = 0.2
	// pseudoTrials are spread widely over a mesh that has too few for any kernel. A half is Jeffreys's prior.
	pseudoTrials = 0.5
)

// A Tally is the trials of one group on a mesh of one or two dimensions, whose columns run fastest. The nodes at the
// ends also hold the trials beyond them.
type Tally struct {
	Rows, Columns int
	Weights       []float64
	// Squares are the sums of the squared weights, or nil if each trial weighs 1.
	Squares []float64
	// Doublings say how often the nodes were made twice as dense as usual.
	Doublings int
}

// Logs returns the logarithm of the density at each node, in weight a node. No observed trial may lie next to an end.
func (t Tally) Logs() []float64 {
	if len(t.Weights) == 1 {
		return []float64{logOfCount(t.Weights[0], t.squares()[0])}
	}
	logs := make([]float64, len(t.Weights))
	left := make([]float64, len(t.Weights)) // the share of each node's estimate that wider kernels must give
	for node := range left {
		left[node] = 1
	}
	inner := t.withoutEnds()
	for _, k := range t.ladder() {
		inner.smooth(k, left, func(node int, m moments) {
			share := float64(left[node] * max(0, min(1, (m.trials()-leastTrials)/(enoughTrials-leastTrials))))
			if share > 0 {
				logs[node] += float64(share * t.localLog(k, m))
				left[node] -= share
			}
		})
	}
	normal := t.normalFit()
	for node, share := range left {
		if share > 0 {
			logs[node] += float64(share * normal(node))
		}
	}
	t.normalise(logs)
	t.setEnds(logs)
	return logs
}

// setEnds gives the nodes at each end an even share of the trials that are piled up there. The slope of its logarithm
// is the mean slope of those trials' ln p, which a density that is carried on to the end would only guess.
func (t Tally) setEnds(logs []float64) {
	const firstRow, lastRow, firstColumn, lastColumn = 0, 1, 2, 3
	var ends [4][]int
	for node := range logs {
		switch row, column := node/t.Columns, node%t.Columns; {
		case t.isInner(node, 1):
		case row == 0:
			ends[firstRow] = append(ends[firstRow], node)
		case row == t.Rows-1:
			ends[lastRow] = append(ends[lastRow], node)
		case column == 0:
			ends[firstColumn] = append(ends[firstColumn], node)
		default:
			ends[lastColumn] = append(ends[lastColumn], node)
		}
	}
	for _, end := range ends {
		piled := pseudoTrials
		for _, node := range end {
			piled += t.Weights[node]
		}
		log := exactmath.Log(piled / float64(max(1, len(end))))
		for _, node := range end {
			logs[node] = log
		}
	}
}

// isInner reports whether a node is at least so many from every end.
func (t Tally) isInner(node, rim int) bool {
	row, column := node/t.Columns, node%t.Columns
	return row >= rim && row < t.Rows-rim && (t.Columns == 1 || column >= rim && column < t.Columns-rim)
}

// withoutEnds leaves out the trials that are piled up there, whose place is not known.
func (t Tally) withoutEnds() Tally {
	t.Weights = slices.Clone(t.Weights)
	for node := range t.Weights {
		if !t.isInner(node, 1) {
			t.Weights[node] = 0
		}
	}
	return t
}

// IsBlind reports whether no trial lies within the ends, so that the density says nothing of how far off they are.
func (t Tally) IsBlind() bool { return !(exactmath.Sum(t.withoutEnds().Weights) > 0) }

func (t Tally) squares() []float64 {
	if t.Squares == nil {
		return t.Weights
	}
	return t.Squares
}

// logOfCount adds half a trial of the usual weight there, which leaves the logarithm of a count nearly unbiased.
func logOfCount(weight, squares float64) float64 {
	if !(weight > 0) {
		return exactmath.Log(pseudoTrials / 2)
	}
	return exactmath.Log(weight + float64(pseudoTrials*min(1, squares/weight)))
}

// localLog is the formula at the head of this file.
func (t Tally) localLog(k *kernel, m moments) float64 {
	variance := k.variance + sharingVariance
	slope := [2]float64{m.first[0] / m.mass, m.first[1] / m.mass}
	element := func(second, product, identity float64) float64 {
		curvature := ((second/m.mass-product)/k.variance - identity) / k.variance
		return identity + float64(variance*curvature)
	}
	a := symmetric{element(m.second[0], float64(slope[0]*slope[0]), 1), 0, 1}
	area := k.area
	if t.Columns > 1 {
		a[1] = element(m.second[1], float64(slope[0]*slope[1]), 0)
		a[2] = element(m.second[2], float64(slope[1]*slope[1]), 1)
		area *= k.area
	}
	a = a.atLeast(leastVariance / (leastVariance + variance))
	bend := float64(variance / (k.variance * k.variance) * a.inverseForm(slope))
	return exactmath.Log(m.mass/(area*math.Sqrt(a.determinant()))) - float64(bend/2)
}

// normalFit returns the normal density with the mean and covariance of all trials and a few wide pseudo-trials.
func (t Tally) normalFit() func(node int) float64 {
	const wideShare = 6 // the pseudo-trials have the SD at which the mesh spans so many
	at := func(node int) [2]float64 {
		return [2]float64{
			float64(node/t.Columns) - float64(float64(t.Rows-1)/2),
			float64(node%t.Columns) - float64(float64(t.Columns-1)/2),
		}
	}
	weight, squares := exactmath.Sum(t.Weights), exactmath.Sum(t.squares())
	mass := exactmath.Exp(logOfCount(weight, squares))
	var mean [2]float64
	spread := symmetric{
		(mass - weight) / mass * exactmath.Squared(float64(t.Rows)/wideShare), 0,
		(mass - weight) / mass * exactmath.Squared(float64(t.Columns)/wideShare),
	}
	for node, w := range t.Weights {
		if w > 0 {
			x := at(node)
			mean[0] += float64(w / mass * x[0])
			mean[1] += float64(w / mass * x[1])
			spread = spread.plusOuter(w/mass, x)
		}
	}
	spread = spread.plusOuter(-1, mean).atLeast(1)
	area := math.Sqrt(2 * math.Pi * spread[0])
	if t.Columns > 1 {
		area = 2 * math.Pi * math.Sqrt(spread.determinant())
	}
	peak := exactmath.Log(mass / area)
	return func(node int) float64 {
		x := at(node)
		return peak - float64(spread.inverseForm([2]float64{x[0] - mean[0], x[1] - mean[1]})/2)
	}
}

// normalise makes the estimate hold the weight of the trials, which removes the first order of its bias from a
// log likelihood. The nodes near an end are left out, since their kernels are cut off.
func (t Tally) normalise(logs []float64) {
	const rim, negligibleLog = 4, -12
	estimated, tallied := float64(enoughTrials), float64(enoughTrials) // so that a few trials change little
	for node, log := range logs {
		if log > negligibleLog && t.isInner(node, rim) {
			estimated += exactmath.Exp(log)
			tallied += t.Weights[node]
		}
	}
	correction := exactmath.Log(tallied / estimated)
	for node := range logs {
		logs[node] += correction
	}
}
