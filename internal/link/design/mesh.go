package design

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Scale is a run of nodes that are evenly spaced in asinh((x - Origin)/Unit). Far above its origin that is a
// logarithm, on which reaction times are nearly normal; and it is smooth for every x.
type Scale struct {
	Origin  float64 `json:"origin"`
	Unit    float64 `json:"unit"`
	Density float64 `json:"density"` // nodes to a unit of asinh
	First   float64 `json:"first"`   // counted in nodes from the origin
	Nodes   int     `json:"nodes"`
}

// Place returns where a value lies, in nodes from the first.
func (s Scale) Place(x float64) float64 {
	one := [1]float64{x}
	s.placeAll(one[:], one[:])
	return one[0]
}

// placeAll takes two short loops, in which a processor can work on several values at once.
func (s Scale) placeAll(places, values []float64) {
	perUnit := 1 / s.Unit
	for i, x := range values {
		units := float64((x - s.Origin) * perUnit)
		places[i] = math.Copysign(math.Abs(units)+math.Sqrt(1+float64(units*units)), units)
	}
	for i, growth := range places {
		asinh := math.Copysign(quickLog(math.Abs(growth)), growth)
		places[i] = float64(asinh*s.Density) - s.First
	}
}

// Doubled returns the scale with one more node in each gap.
func (s Scale) Doubled() Scale {
	s.Density, s.First, s.Nodes = float64(2*s.Density), float64(2*s.First), 2*s.Nodes-1
	return s
}

// Value is the inverse of Place.
func (s Scale) Value(place float64) float64 {
	growth := exactmath.Exp((place + s.First) / s.Density)
	return s.Origin + float64(s.Unit*(growth-1/growth)/2)
}

// Width returns the stretch of values that one node spans at x.
func (s Scale) Width(x float64) float64 {
	return math.Sqrt(exactmath.Squared(x-s.Origin)+exactmath.Squared(s.Unit)) / s.Density
}

// quickLog is within 3e-8 of the logarithm of a number that is not below 1. Every simulated trial takes one.
func quickLog(x float64) float64 {
	const rootHalf = 0x3fe6a09e667f3bcd // the bits of 1/√2, so that the mantissa is near 1
	bits := math.Float64bits(x)
	doublings := (bits - rootHalf) >> mantissaBits
	mantissa := math.Float64frombits(bits - doublings<<mantissaBits)
	z := (mantissa - 1) / (mantissa + 1)
	square := float64(z * z)
	series := 2.0/3 + float64(square*(2.0/5+float64(square*(2.0/7))))
	return float64(float64(int64(doublings))*math.Ln2) + float64(z*(2+float64(square*series)))
}

// Locate returns the node below a value, and the share of the way to the next. One beyond an end is at that end.
func (s Scale) Locate(x float64) (node int, share float64) { return nodeBelow(s.Place(x), s.Nodes) }

func nodeBelow(place float64, nodes int) (node int, share float64) {
	switch {
	case place >= float64(nodes-1):
		return nodes - 2, 1
	case place > 0:
		return int(place), place - float64(int(place))
	}
	return 0, 0
}

// A Mesh is where a cell's trials are tallied for the likelihood. Each is shared between its nearest nodes
// (linear binning; Jones and Lotwick 1984).
type Mesh struct {
	// Scales are none for choices alone, or that of the response. With two responses the second scale is of
	// their residual, second - Slope*first, which keeps the resolution at any correlation.
	Scales []Scale `json:"scales,omitempty"`
	Slope  float64 `json:"slope,omitempty"`
	// Lone has a scale for each response, if the layout keeps trials with one of two.
	Lone []Scale `json:"lone,omitempty"`
}

// A Block is the nodes of one group of trials. With no scale it is one node, and with two the second runs fastest.
type Block struct {
	Scales []Scale
	First  int // among the nodes of all blocks
}

// Nodes returns their number.
func (b Block) Nodes() int {
	nodes := 1
	for _, s := range b.Scales {
		nodes *= s.Nodes
	}
	return nodes
}

// Blocks are those of a mesh: one for each group of the layout, one for the trials that lack a response, one for
// those outside the windows, and then the margins of the lone groups.
type Blocks struct {
	All              []Block
	Lacking, Outside int // indexes into All
	Nodes            int
	slope            float64
	groups           int
}

// Blocks returns those of a mesh.
func (l *Layout) Blocks(m Mesh) Blocks {
	b := Blocks{slope: m.Slope, groups: l.Groups()}
	add := func(scales []Scale) int {
		block := Block{scales, b.Nodes}
		b.All, b.Nodes = append(b.All, block), b.Nodes+block.Nodes()
		return len(b.All) - 1
	}
	addLone := func() {
		for group := range (l.Runs() - 1) * l.Groups() {
			add(m.Lone[group/l.Groups():][:1])
		}
	}
	for group := range l.Groups() {
		if l.Categories != nil && group == len(l.Categories) { // which holds no observed trial
			add(nil)
		} else {
			add(m.Scales)
		}
	}
	addLone()
	b.Lacking, b.Outside = add(nil), add(nil)
	addLone()
	return b
}

// numNodes is that of all Blocks, which every batch asks for.
func (l *Layout) numNodes(m Mesh) int {
	const lackingAndOutside = 2
	nodes := lackingAndOutside + l.Groups()*Block{Scales: m.Scales}.Nodes()
	if l.Categories != nil {
		nodes -= Block{Scales: m.Scales}.Nodes() - 1
	}
	if l.Lone {
		nodes += 2 * l.Groups() * (m.Lone[0].Nodes + m.Lone[1].Nodes)
	}
	return nodes
}

// MarginOf returns the index of a lone group's margin.
func (b Blocks) MarginOf(lone int) int { return b.Outside + 1 + lone - b.groups }

// Coordinates returns the values of a trial along the scales of its group's block.
func (b Blocks) Coordinates(group int, x [2]float64) [2]float64 {
	if group >= 2*b.groups {
		return [2]float64{x[1]}
	}
	return [2]float64{x[0], x[1] - float64(b.slope*x[0])}
}

const (
	// MaxScaleNodes bounds the work of smoothing.
	MaxScaleNodes = 2048
	// MaxTally keeps a cell's answer well under a NATS server's 1 MB.
	MaxTally = 100_000
)

func (l *Layout) canUseMesh(m Mesh) bool {
	if len(m.Scales) > min(2, len(l.Responses)) || l.Lone && len(m.Lone) != 2 {
		return false
	}
	for _, scales := range [][]Scale{m.Scales, m.Lone} {
		for _, s := range scales {
			if !(s.Unit > 0 && s.Density > 0) || s.Nodes < 2 || s.Nodes > MaxScaleNodes {
				return false
			}
		}
	}
	return len(l.Responses) <= 2 && 2*l.numNodes(m) <= MaxTally
}
