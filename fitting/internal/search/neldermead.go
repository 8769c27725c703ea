package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A simplex can replace each of its vertices several times over before its best one improves.
const simplexPatience, simplexPatiencePerVertex = 10, 6

// SimplexAround returns a point, and a step from it in each dimension towards the cube's middle.
func SimplexAround(at Point, reach float64) []Point {
	vertices := []Point{at}
	for i := range at {
		vertex := slices.Clone(at)
		vertex[i] += math.Copysign(reach, 0.5-at[i])
		vertices = append(vertices, vertex)
	}
	return vertices
}

// NelderMead runs the downhill simplex method (Nelder and Mead 1965) from the given vertices.
func NelderMead(f Func, vertices []Point, o Options) (Descent, error) {
	first, err := parallel.Map(len(vertices), len(vertices), func(i int) (Descent, error) {
		c, err := f(Folded(vertices[i]))
		return Descent{Candidate: c}, err
	})
	if err != nil {
		return Descent{}, err
	}
	Rank(first)
	method := &optimize.NelderMead{}
	for _, vertex := range first {
		method.InitialVertices = append(method.InitialVertices, slices.Clone(vertex.At))
		method.InitialValues = append(method.InitialValues, vertex.Loss)
	}
	settings := &optimize.Settings{InitValues: &optimize.Location{F: first[0].Loss}}
	patience := simplexPatience + simplexPatiencePerVertex*len(vertices)
	var watcher observer
	if o.Foresee != nil {
		watcher = &foresight{vertices: ends(first), tell: o.Foresee}
	}
	return Minimize(f, first[0].Candidate, method, settings, patience, o, watcher)
}

func ends(descents []Descent) (all []Candidate) {
	for _, d := range descents {
		all = append(all, d.Candidate)
	}
	return all
}

// A foresight follows gonum's simplex from outside, by the points that it asks for. If it were ever
// wrong, only work would be wasted.
type foresight struct {
	vertices []Candidate
	tried    []Candidate // in this iteration
	tell     func([]Point)
}

func (f *foresight) evaluated(x []float64, loss float64) {
	f.tried = append(f.tried, Candidate{At: slices.Clone(x), Loss: loss})
}

func (f *foresight) iterating() {
	byLoss := func(a, b Candidate) int { return cmp.Compare(a.Loss, b.Loss) }
	const mostTries = 2 // more are those of a shrinking simplex
	n := len(f.vertices) - 1
	if len(f.tried) > mostTries {
		copy(f.vertices[1:], f.tried[mostTries:])
	} else if len(f.tried) > 0 {
		f.vertices[n] = slices.MinFunc(f.tried, byLoss)
	}
	f.tried = nil
	slices.SortStableFunc(f.vertices, byLoss)
	centroid := make(Point, n)
	for _, vertex := range f.vertices[:n] {
		centroid = exactmath.AddScaled(centroid, 1/float64(n), vertex.At)
	}
	// gonum takes the coefficients of Gao and Han (2012), and in one dimension those of two.
	dimensions := float64(max(2, n))
	expansion, contraction := 1+2/dimensions, 0.75-1/(2*dimensions)
	away := exactmath.AddScaled(centroid, -1, f.vertices[n].At)
	var points []Point
	for _, reach := range []float64{1, -contraction, expansion, contraction} {
		points = append(points, Folded(exactmath.AddScaled(centroid, reach, away)))
	}
	f.tell(points)
}
