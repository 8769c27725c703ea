package likelihood

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A Placed trial says where an observed one lies in the model's distribution at its own conditions.
type Placed struct {
	Shown int // the data's cell
	// Block is its group of the layout, or the one after the last if it lacks a response. Chances has the model's
	// probability of each.
	Block   int
	Chances []float64
	// Quantiles are that of its first response within its block, and that of the second given the first
	// (Rosenblatt 1952). If the model is true they are uniform and independent.
	Quantiles []float64
	// IsTimeFirst says that the quantile is among the trials of all blocks, and the chances are those at that time.
	IsTimeFirst bool
}

// Place returns that of each observed trial. A trial is first sent to one of its nodes by lot, as the simulated ones
// were shared out, and then takes a random place within that node's share. So the mesh blurs nothing.
func (e *Expectation) Place(seed uint64) []Placed {
	r := e.resolution
	sums := make([][]float64, len(e.shares)) // by anchor: the share below each node
	for i, shares := range e.shares {
		sums[i] = make([]float64, len(shares)+1)
		for node, share := range shares {
			sums[i][node+1] = sums[i][node] + share
		}
	}
	all := make([]Placed, len(r.placed().points))
	for i, p := range r.placed().points {
		t, lots := e.likelihood.trials[i], vector.NewStream(seed, uint64(i))
		blocks := r.blocksOf(t.cell)
		first, slots, weights := e.stencil(t.cell)
		// interpolated stays within what the anchors give, since a cubic may overshoot 0 and 1.
		interpolated := func(of func(below []float64) float64) float64 {
			sum, low, high := 0.0, math.Inf(1), math.Inf(-1)
			for k, slot := range slots {
				value := of(sums[first+slot])
				sum += float64(weights[k] * value)
				low, high = min(low, value), max(high, value)
			}
			return max(low, min(high, sum))
		}
		placed := Placed{Shown: e.likelihood.cells[t.cell].shown, Block: r.blockOf(t)}
		for _, block := range blocks.All[:blocks.Outside] {
			placed.Chances = append(placed.Chances, interpolated(func(below []float64) float64 {
				return below[block.First+block.Nodes()] - below[block.First]
			}))
		}
		block := blocks.All[placed.Block]
		start, length := block.First, block.Nodes()
		for k := range block.Scales {
			stride := p.strides[k]
			own := start + (p.node-block.First)%length/stride*stride
			if lots.Uniform() < p.shares[k] {
				own += stride
			}
			within := lots.Uniform()
			// The share below is interpolated apart from the whole, so that an anchor which hardly ever gives this
			// block has little say.
			below := interpolated(func(below []float64) float64 {
				return below[own] - below[start] + float64(within*(below[own+stride]-below[own]))
			})
			whole := interpolated(func(below []float64) float64 { return below[start+length] - below[start] })
			quantile := within // where the model never gives the block, which its chance then shows
			if whole > exactmath.Tiny {
				quantile = min(1, below/whole)
			}
			placed.Quantiles = append(placed.Quantiles, quantile)
			start, length = own, stride
		}
		all[i] = placed
	}
	return all
}
