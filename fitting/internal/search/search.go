// Package search minimises a plain function over the unit cube. It knows nothing of models or data.
//
// Every method is deterministic, and gives the same bits on every processor.
package search

import (
	"cmp"
	"math"
	"slices"
)

// A Point is a place in the unit cube.
type Point = []float64

// A Candidate is a point with its loss.
type Candidate struct {
	At   Point   `json:"at"`
	Loss float64 `json:"loss"`
	// Residuals have the loss, less a constant, as their sum of squares. Only least squares needs them.
	Residuals []float64 `json:"-"`
	// Terms are the trials' ln p, if the loss is a likelihood.
	Terms []float64 `json:"-"`
}

// A Func is what is minimised. It is called from many goroutines at once.
type Func func(at Point) (Candidate, error)

// Options steer a local method.
type Options struct {
	MaxIterations int
	// Reach is how far from its start the method first looks.
	Reach float64
	// Tolerance returns the change that is too small to matter at a given loss.
	Tolerance func(loss float64) float64
	// OnIteration, if not nil, hears of each iteration's best point.
	OnIteration func(best Candidate)
	// Foresee, if not nil, hears of the points that Nelder-Mead's next iteration may ask for, the likeliest first.
	Foresee func(points []Point)
}

// A Descent is where a local method ended, and how it got there. Checkpoints have it as JSON.
type Descent struct {
	Candidate
	History   []float64 `json:"history,omitempty"` // the best loss before the first iteration and after each
	Converged bool      `json:"converged"`
	// Joined counts the other starts of a race that ended in the same valley.
	Joined int `json:"joined,omitempty"`
}

// Record ends an iteration.
func (d *Descent) Record(best Candidate, o Options) {
	d.Candidate = best
	d.History = append(d.History, best.Loss)
	if o.OnIteration != nil {
		o.OnIteration(best)
	}
}

// Rank sorts descents, the best first. Ties keep their order.
func Rank(descents []Descent) {
	slices.SortStableFunc(descents, func(a, b Descent) int { return cmp.Compare(a.Loss, b.Loss) })
}

// Clamped returns the nearest point of the cube.
func Clamped(x []float64) Point {
	at := make(Point, len(x))
	for i, u := range x {
		at[i] = max(0, min(1, u))
	}
	return at
}

// Folded brings any x into the cube by reflection at its faces, so that a method that knows no
// bounds can be used, and a start on a bound still moves. It also rounds to a fine lattice,
// which hides the last bits in which gonum's arithmetic differs between processors. The odd
// offset keeps the simple fractions that Nelder-Mead makes away from the rounding's edges.
func Folded(x []float64) Point {
	const lattice, offset = 1 << 22, math.Sqrt2 - 1
	at := make(Point, len(x))
	for i, u := range x {
		u = 1 - math.Abs(1-math.Mod(math.Abs(u), 2))
		at[i] = math.Floor(float64(u*lattice)+offset) / lattice
	}
	return at
}

// Distance returns the largest difference between two points in any dimension.
func Distance(a, b Point) float64 {
	most := 0.0
	for i := range a {
		most = max(most, math.Abs(a[i]-b[i]))
	}
	return most
}

// A GlobalMethod searches at random about a point.
type GlobalMethod func(f Func, from Candidate, seed uint64, o Options) (Descent, error)
