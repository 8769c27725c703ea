package design

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

// Linear binning keeps the number of trials, and their mean on the warp.
func TestALatticeKeepsTheCountAndTheMean(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		warp := Warp{Origin: rapid.Float64Range(-100, 190).Draw(t, "origin"), Unit: 20}
		density := rapid.IntRange(1, 10).Draw(t, "density")
		first := int(math.Floor(warp.Of(200) * float64(density)))
		last := int(math.Ceil(warp.Of(900) * float64(density)))
		lattice := Lattice{Warp: warp, Density: density, First: first, Nodes: last - first + 1}
		rts := rapid.SliceOfN(rapid.Float64Range(200, 900), 1, 50).Draw(t, "rts")
		layout := Layout{Responses: []string{"rt"}, Windows: [][2]float64{{0, 1000}}}
		cuts := []Cuts{{Lattices: []Lattice{lattice}}}
		var count, sum float64
		summary := layout.Summarise(func(string) []float64 { return rts }, len(rts), cuts)
		for node, share := range layout.Counts(summary) {
			count += share
			sum += share * warp.Of(lattice.Node(node))
		}
		for _, rt := range rts {
			sum -= warp.Of(rt)
		}
		if math.Abs(count-float64(len(rts))) > 1e-9 || math.Abs(sum) > 1e-4*count {
			t.Fatalf("%d trials count as %v, and their sum is off by %v", len(rts), count, sum)
		}
	})
}
