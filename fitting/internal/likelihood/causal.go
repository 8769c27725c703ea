package likelihood

import (
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A series such as gaze is seldom known beyond the response. The density at a trial's RT does not depend on that part,
// but its chance of each choice over all RTs does, and so does its quantile within its choice. Two things do not: its
// quantile among the RTs of all choices, and the chance of each choice at its own RT.

// Chances returns, for each trial with all its responses, the probability of each group given those. It is nil for
// other trials. The last group is that of the choices which the data never have.
func (d *Density) Chances() [][]float64 {
	layout, placed := d.likelihood.layout(), d.resolution.placed()
	all := make([][]float64, len(placed.points))
	for i, t := range d.likelihood.trials {
		if t.group < 0 || t.group >= layout.Groups() {
			continue
		}
		blocks := d.resolution.blocksOf(t.cell)
		var logs []float64
		for _, block := range blocks.All[:max(1, len(layout.Categories))] {
			p := placed.points[i]
			p.node += block.First - blocks.All[t.group].First
			logs = append(logs, d.at(&p, (*point).between))
		}
		all[i], _ = exactmath.Normalised(logs)
	}
	return all
}

// IsCausal reports whether trials must be placed by PlaceCausally: they have timelines, and one RT.
func (l *Likelihood) IsCausal() bool {
	return l.data.Design.Timelines != nil && len(l.layout().Responses) == 1 && !l.data.HasOnlyChoices()
}

// PlaceCausally is Place with the time first, and the choice given that (Rosenblatt 1952). A trial without a response
// lies beyond all that have one.
func (e *Expectation) PlaceCausally(d *Density, seed uint64) []Placed {
	r, chances := e.resolution, d.Chances()
	all := make([]Placed, len(chances))
	for i, p := range r.placed().points {
		t, lots := e.likelihood.trials[i], vector.NewStream(seed, uint64(i))
		blocks := r.blocksOf(t.cell)
		all[i] = Placed{Shown: e.likelihood.cells[t.cell].shown, Block: r.blockOf(t), IsTimeFirst: true}
		all[i].Chances = make([]float64, blocks.Outside)
		copy(all[i].Chances, chances[i])
		node := blocks.All[0].Nodes() // past the last
		if t.group < 0 {
			all[i].Chances[blocks.Lacking] = 1
		} else if node = p.node - blocks.All[t.group].First; lots.Uniform() < p.shares[0] {
			node++
		}
		within, quantile := lots.Uniform(), 0.0
		first, slots, weights := e.stencil(t.cell)
		for k, slot := range slots {
			quantile += float64(weights[k] * e.shareBefore(first+slot, node, within))
		}
		all[i].Quantiles = []float64{max(0, min(1, quantile))}
	}
	return all
}

// shareBefore returns that of an anchor's trials, of all choices, up to some way into a node of time. One more node
// than there are holds the trials that have no time.
func (e *Expectation) shareBefore(anchor, node int, within float64) float64 {
	blocks := e.resolution.blocksOf(e.anchors[anchor].cell)
	before, at := 0.0, 0.0
	for _, block := range blocks.All[:blocks.Lacking] {
		if block.Scales == nil {
			continue
		}
		shares := part(e.shares[anchor], block)
		before += exactmath.Sum(shares[:node])
		at += exactmath.Sum(shares[node:min(node+1, len(shares))])
	}
	if node == blocks.All[0].Nodes() {
		at = 1 - before
	}
	return before + float64(within*at)
}
