package anchors

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// scattered interpolates in several dimensions by moving least squares (Lancaster and Salkauskas 1981): each row
// takes the quadratic that fits its nearest anchors best, with the weights of Franke and Little.
func scattered(points exactmath.Matrix, count int) *Interpolation {
	p := &Interpolation{Anchors: farthestFirst(points, count)}
	terms := len(quadratic(points[0]))
	p.Width = min(len(p.Anchors), 2*terms-1)
	p.Slots, p.Weights = make([]int, len(points)*p.Width), make([]float64, len(points)*p.Width)
	order, distances := make([]int, len(p.Anchors)), make([]float64, len(p.Anchors))
	for row, point := range points {
		for slot, anchor := range p.Anchors {
			order[slot], distances[slot] = slot, distance(point, points[anchor])
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(distances[a], distances[b]) })
		const beyond = 1.1 // the farthest anchor keeps a little weight
		radius := float64(beyond*distances[order[p.Width-1]]) + exactmath.Tiny
		slots, weights := p.Of(row)
		copy(slots, order)
		var offsets exactmath.Matrix
		for _, slot := range slots {
			offsets = append(
				offsets, exactmath.Scaled(1/radius, exactmath.AddScaled(points[p.Anchors[slot]], -1, point)),
			)
		}
		copy(weights, atOrigin(offsets))
	}
	return p
}

// atOrigin returns the weights with which values at some offsets within the unit ball give the value at 0.
func atOrigin(offsets exactmath.Matrix) []float64 {
	const (
		nearest = 1e-3 // an anchor that is nearer counts as being there
		ridge   = 1e-6 // for terms that anchors along a curve leave open
	)
	var bases exactmath.Matrix
	var closeness []float64
	terms := len(quadratic(offsets[0]))
	normal := exactmath.NewMatrix(terms, terms)
	for _, offset := range offsets {
		length := max(nearest, math.Sqrt(exactmath.Dot(offset, offset)))
		bases = append(bases, quadratic(offset))
		closeness = append(closeness, exactmath.Squared((1-length)/length))
		normal.AddOuter(closeness[len(closeness)-1], bases[len(bases)-1])
	}
	for i := 1; i < terms; i++ {
		normal[i][i] += ridge
	}
	constant := make([]float64, terms)
	constant[0] = 1
	weights := bases.Apply(normal.Cholesky().Solve(constant))
	for i := range weights {
		weights[i] *= closeness[i]
	}
	return weights
}

// quadratic returns 1, each coordinate, and each product of two.
func quadratic(x []float64) []float64 {
	terms := append(append(make([]float64, 0, (len(x)+1)*(len(x)+2)/2), 1), x...)
	for i, a := range x {
		for _, b := range x[i:] {
			terms = append(terms, a*b)
		}
	}
	return terms
}

func distance(a, b []float64) float64 {
	sum := 0.0
	for i := range a {
		sum += exactmath.Squared(a[i] - b[i])
	}
	return math.Sqrt(sum)
}

// farthestFirst begins with the point nearest to the middle, and adds each time the one that is farthest from all so
// far (Gonzalez 1985).
func farthestFirst(points exactmath.Matrix, count int) (chosen []int) {
	gaps, middle := make([]float64, len(points)), make([]float64, len(points[0]))
	for row, point := range points {
		gaps[row] = distance(point, middle)
	}
	next := slices.Index(gaps, slices.Min(gaps))
	for row := range gaps {
		gaps[row] = math.Inf(1)
	}
	for len(chosen) < count && gaps[next] > 0 {
		chosen = append(chosen, next)
		for row, point := range points {
			gaps[row] = min(gaps[row], distance(point, points[next]))
		}
		next = slices.Index(gaps, slices.Max(gaps))
	}
	return chosen
}
