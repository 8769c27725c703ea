package design

import (
	"slices"
	"sort"
)

// Cuts part a group's trials into bins: by the first response, and within each of those bins by
// the second. A value on a cut falls in the upper bin.
type Cuts struct {
	First  []float64   `json:"first,omitempty"`
	Second [][]float64 `json:"second,omitempty"` // none, or one more than First
	// Lattices, one for each response, take the place of the two above. The bins are then their nodes.
	Lattices []Lattice `json:"lattices,omitempty"`
}

// Bins returns the number of bins.
func (c Cuts) Bins() int {
	bins := len(c.First) + 1
	for _, lattice := range c.Lattices {
		bins *= lattice.Nodes
	}
	for _, cuts := range c.Second {
		bins += len(cuts)
	}
	return bins
}

func above(cuts []float64, x float64) int {
	return sort.Search(len(cuts), func(i int) bool { return cuts[i] > x })
}

func (c Cuts) bin(first, second float64) int {
	slab := above(c.First, first)
	if c.Second == nil {
		return slab
	}
	bin := slab + above(c.Second[slab], second)
	for _, cuts := range c.Second[:slab] {
		bin += len(cuts)
	}
	return bin
}

func (c Cuts) isSound(responses int) bool {
	if c.Lattices == nil {
		return c.Second == nil || len(c.Second) == len(c.First)+1 && responses > 1
	}
	isAlone := c.First == nil && c.Second == nil
	isUnsound := func(l Lattice) bool { return !l.isSound() }
	return isAlone && len(c.Lattices) == responses && responses <= 2 && !slices.ContainsFunc(c.Lattices, isUnsound)
}
