package anchors

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A knot is a share of the way along a coordinate, measured in its asinh so that a few far rows leave enough for the
// rest. That is even within evenSDs of the mean.
const evenSDs = 2

// Even returns so many knots with equal gaps.
func Even(count int) []float64 {
	knots := make([]float64, count)
	for i := range knots {
		knots[i] = float64(i) / float64(count-1)
	}
	return knots
}

// Doubled returns knots with one more in each gap.
func Doubled(knots []float64) []float64 {
	doubled := slices.Clone(knots[:1])
	for i, knot := range knots[1:] {
		doubled = append(doubled, (knots[i]+knot)/2, knot)
	}
	return doubled
}

func asinh(x float64) float64 {
	return math.Copysign(exactmath.Log(float64(math.Abs(x)/evenSDs)+math.Sqrt(1+exactmath.Squared(x/evenSDs))), x)
}

// AlongLine makes the row nearest to each knot an anchor. Each row takes the cubic through the four about it.
func AlongLine(x, knots []float64) *Interpolation {
	low, high := asinh(slices.Min(x)), asinh(slices.Max(x))
	p := &Interpolation{}
	var places []float64
	for i, knot := range knots {
		growth := exactmath.Exp(low + float64((high-low)*knot))
		target, nearest := float64(evenSDs*(growth-1/growth)/2), 0
		for row, own := range x {
			if math.Abs(own-target) < math.Abs(x[nearest]-target) {
				nearest = row
			}
		}
		// Two anchors that all but coincide would make the cubic wild.
		const leastGap = 0.25
		if i == 0 || asinh(x[nearest])-asinh(places[len(places)-1]) > leastGap*(high-low)*(knot-knots[i-1]) {
			p.Anchors, places = append(p.Anchors, nearest), append(places, x[nearest])
			p.Knots = append(p.Knots, knot)
		}
	}
	p.interpolate(places, x)
	return p
}

// interpolate sets the weights of Lagrange's formula, for anchors at rising places.
func (p *Interpolation) interpolate(places, x []float64) {
	const cubic = 4
	p.Width = min(cubic, len(places))
	p.Slots, p.Weights = make([]int, len(x)*p.Width), make([]float64, len(x)*p.Width)
	for row, own := range x {
		above, _ := slices.BinarySearch(places, own)
		first := max(0, min(len(places)-p.Width, above-p.Width/2))
		slots, weights := p.Of(row)
		for i := range slots {
			numerator, denominator := 1.0, 1.0
			for j, place := range places[first:][:p.Width] {
				if j != i {
					numerator *= own - place
					denominator *= places[first+i] - place
				}
			}
			slots[i], weights[i] = first+i, numerator/denominator
		}
	}
}

// Select returns which of many rising places are needed as anchors. It begins with the least number, evenly spread, and
// adds the place that is worst interpolated until the errors of all sum to no more than is allowed. The cost of a place
// is that of taking its function from some of the others, with the given weights.
func Select(
	places []float64, least, most int, allowed float64, cost func(place int, from []int, weights []float64) float64,
) (chosen []int) {
	for _, share := range Even(least) {
		chosen = append(chosen, int(math.Round(share*float64(len(places)-1))))
	}
	for chosen = slices.Compact(chosen); len(chosen) < most; {
		var p Interpolation
		var at []float64
		for _, place := range chosen {
			at = append(at, places[place])
		}
		p.interpolate(at, places)
		costs := make([]float64, len(places))
		for place := range costs {
			slots, weights := p.Of(place)
			costs[place] = cost(place, chosen[slots[0]:][:len(slots)], weights)
		}
		worst := slices.Index(costs, slices.Max(costs))
		if !(exactmath.Sum(costs) > allowed) || slices.Contains(chosen, worst) {
			break
		}
		chosen = append(chosen, worst)
		slices.Sort(chosen)
	}
	return chosen
}
