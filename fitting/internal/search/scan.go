package search

import (
	"context"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
)

// Halton spreads n points evenly over the cube, by a scrambled Halton sequence.
func Halton(n, dimensions int, seed uint64) []Point {
	points := make([]Point, n)
	if dimensions == 0 {
		return points
	}
	sample := mat.NewDense(n, dimensions, nil)
	sequence := samplemv.Halton{
		Kind: samplemv.Owen,
		Q:    distmv.NewUnitUniform(dimensions, nil),
		Src:  rand.NewPCG(seed, 0),
	}
	sequence.Sample(sample)
	for i := range points {
		points[i] = Folded(sample.RawRowView(i))
	}
	return points
}

// A Grid is every combination of the values listed for each dimension.
type Grid [][]float64

// Size returns the number of combinations.
func (g Grid) Size() int {
	size := 1
	for _, line := range g {
		size *= len(line)
	}
	return size
}

// Values returns the index-th combination. The last dimension changes fastest.
func (g Grid) Values(index int) []float64 {
	values := make([]float64, len(g))
	for i, line := range slices.Backward(g) {
		values[i] = line[index%len(line)]
		index /= len(line)
	}
	return values
}

// A Scan evaluates a list of points, in chunks. Its memory does not grow with their number.
type Scan struct {
	Count int
	Point func(i int) Point
	Keep  int // how many of the best are returned
	// Visit hears of every point in order, and of whether it is the best so far.
	Visit func(i int, loss float64, isBest bool) error
}

// ChunkSize is the points of a chunk. Checkpoints depend on it.
const ChunkSize = 128

// Chunks returns their number.
func (s Scan) Chunks() int { return (s.Count + ChunkSize - 1) / ChunkSize }

// Chunk returns the points of one.
func (s Scan) Chunk(chunk int) []Point {
	first := chunk * ChunkSize
	points := make([]Point, min(ChunkSize, s.Count-first))
	for i := range points {
		points[i] = s.Point(first + i)
	}
	return points
}

// Run returns the best points, the best first. It asks for the losses of so many chunks at once as limit says.
func (s Scan) Run(ctx context.Context, limit func() int, losses func(chunk int) ([]float64, error)) ([]Descent, error) {
	var best []Descent
	err := parallel.Stream(ctx, s.Chunks(), limit, losses, func(chunk int, found []float64) error {
		for offset, loss := range found {
			i := chunk*ChunkSize + offset
			place := sort.Search(len(best), func(k int) bool { return best[k].Loss > loss })
			if place < s.Keep {
				leader := Descent{Candidate: Candidate{At: s.Point(i), Loss: loss}, Converged: true}
				best = slices.Insert(best[:min(len(best), s.Keep-1)], place, leader)
			}
			if err := s.Visit(i, loss, place == 0); err != nil {
				return err
			}
		}
		return nil
	})
	return best, err
}
