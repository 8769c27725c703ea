package design

import "math"

// A Warp measures a response on a scale that is nearly ln(x - Origin), on which reaction times are
// nearly symmetric. It is linear up to two Units above Origin, and from there linear within each
// doubling. That takes no logarithm, so it is quick and exact.
type Warp struct {
	Origin float64 `json:"origin"`
	Unit   float64 `json:"unit"`
}

const mantissaBits = 52

// Of returns the place of a response on the scale.
func (w Warp) Of(x float64) float64 { return warped((x - w.Origin) * (1 / w.Unit)) }

func warped(units float64) float64 {
	if units < 1 {
		return units
	}
	// The bits of a float, read as an integer, are its piecewise linear logarithm.
	return float64(float64(int64(math.Float64bits(units)-math.Float64bits(0.5))) * (1.0 / (1 << mantissaBits)))
}

// Inverse returns the response at a place on the scale.
func (w Warp) Inverse(place float64) float64 {
	units := place
	if place > 1 {
		doublings, rest := math.Modf(place - 1)
		units = math.Ldexp(1+rest, int(doublings))
	}
	return w.Origin + float64(units*w.Unit)
}

// A Lattice is a run of evenly spaced nodes on a Warp. A trial is shared between its two nearest
// nodes, in proportion to how near each is, so counts change smoothly with the trials. One beyond
// an end goes to that end.
type Lattice struct {
	Warp
	Density int `json:"density"` // nodes to a unit of the scale
	First   int `json:"first"`   // counted from the scale's zero
	Nodes   int `json:"nodes"`
}

// MaxNodes bounds those of a Lattice.
const MaxNodes = 257

func (l Lattice) isSound() bool {
	return l.Unit > 0 && l.Density > 0 && l.Nodes >= 2 && l.Nodes <= MaxNodes
}

// Node returns the response at a node, which may lie beyond the ends.
func (l Lattice) Node(i int) float64 { return l.Inverse(float64(l.First+i) / float64(l.Density)) }

// locate finds the node below each response, and the share that goes to the node above.
func (l Lattice) locate(responses []float64, nodes []int, shares []float64) {
	perUnit := 1 / l.Unit
	density, first, last := float64(l.Density), float64(l.First), float64(l.Nodes-1)
	for i, x := range responses {
		place := float64(warped((x-l.Origin)*perUnit)*density) - first
		switch {
		case place >= last:
			nodes[i], shares[i] = l.Nodes-2, 1
		case place > 0:
			nodes[i] = int(place)
			shares[i] = place - float64(nodes[i])
		default:
			nodes[i], shares[i] = 0, 0
		}
	}
}
