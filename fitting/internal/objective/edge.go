package objective

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// mostEdgeCost bounds what one trial beyond the edge adds to -2 ln L. That rules a point out, and yet a
// lapse, which no point explains, costs the same everywhere.
const mostEdgeCost = 14

// A tailShape gives the depth at so many times the distance between two nodes, beyond the outer one.
type tailShape func(innerDepth, outerDepth, times float64) float64

// leadingEdge deepens by a constant factor, as that of a first-passage time does on a logarithmic scale.
func leadingEdge(innerDepth, outerDepth, times float64) float64 {
	return outerDepth * exactmath.Exp(times*exactmath.Log(outerDepth/innerDepth))
}

// slowTail deepens steadily, as a lognormal one does. That lies between the diffusion model's and LATER's.
func slowTail(innerDepth, outerDepth, times float64) float64 {
	return outerDepth + float64(times*(outerDepth-innerDepth))
}

// EdgeCost returns what Exact leaves out for observed trials that lie beyond all simulated ones. It gives them
// a pseudo-count, however far out they are, and yet one fast trial may be what bounds a non-decision time.
// So each tail is carried on, by its depth: the root of -2 ln F, for the share F of trials beyond a node.
func (l *Likelihood) EdgeCost(simulated []design.Summary) (sum float64) {
	d := l.data.Design
	for cell, summary := range simulated {
		observed, counts := l.counts[cell], d.Layout.Counts(summary)
		for _, cuts := range d.Cells[cell].Cuts {
			if len(cuts.Lattices) != 1 {
				break
			}
			own, model := slices.Clone(observed[:cuts.Bins()]), slices.Clone(counts[:cuts.Bins()])
			sum += l.edgeCost(own, model, leadingEdge)
			slices.Reverse(own)
			slices.Reverse(model)
			sum += l.edgeCost(own, model, slowTail)
			observed, counts = observed[cuts.Bins():], counts[cuts.Bins():]
		}
	}
	return sum
}

func (l *Likelihood) edgeCost(observed, simulated []float64, carryOn tailShape) (sum float64) {
	const shoulder = 0.1 // the share of trials at which the tail's slope is anchored
	total := exactmath.Sum(simulated)
	if shoulder*total < 2*leastInTail {
		return 0
	}
	reach := func(count float64) (node, depth float64) {
		below := 0.0
		for ; below < count; node++ {
			below += simulated[int(node)]
		}
		return node - 1, math.Sqrt(-2 * exactmath.Log(below/total))
	}
	outer, outerDepth := reach(leastInTail)
	inner, innerDepth := reach(shoulder * total)
	if inner == outer || innerDepth == 0 {
		return 0
	}
	for node := 0; node < int(outer) && simulated[node] < l.pseudoCount; node++ {
		depth := carryOn(innerDepth, outerDepth, (outer-float64(node))/(inner-outer))
		cost := float64(depth*depth) + float64(2*exactmath.Log(l.pseudoCount/total))
		sum += float64(observed[node] * max(0, min(mostEdgeCost, cost)))
	}
	return sum
}
