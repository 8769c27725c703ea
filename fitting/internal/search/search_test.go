package search

import (
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A problem is a sum of squares on [-5, 5] in each dimension, from Moré, Garbow and Hillstrom (1981).
type problem struct {
	residuals      func(x []float64) []float64
	start, minimum []float64
}

func rosenbrock(x []float64) []float64 { return []float64{10 * (x[1] - x[0]*x[0]), 1 - x[0]} }

var problems = map[string]problem{
	"Rosenbrock": {rosenbrock, []float64{-1.2, 1}, []float64{1, 1}},
	"Beale": {func(x []float64) []float64 {
		return []float64{1.5 - x[0]*(1-x[1]), 2.25 - x[0]*(1-x[1]*x[1]), 2.625 - x[0]*(1-x[1]*x[1]*x[1])}
	}, []float64{1, 1}, []float64{3, 0.5}},
	"helical valley": {func(x []float64) []float64 {
		return []float64{10 * (x[2] - 10*math.Atan2(x[1], x[0])/(2*math.Pi)), 10 * (math.Hypot(x[0], x[1]) - 1), x[2]}
	}, []float64{-1, 0.5, 0}, []float64{1, 0, 0}},
	"a minimum beyond a bound": {func(x []float64) []float64 {
		return []float64{x[0] - 7, 3 * (x[1] - x[0] + 4)}
	}, []float64{0, 0}, []float64{5, 1}},
}

func toCube(x []float64) (at Point) {
	for _, value := range x {
		at = append(at, (value+5)/10)
	}
	return at
}

func (p problem) evaluate(at Point) (Candidate, error) {
	if !slices.Equal(at, Clamped(at)) {
		return Candidate{}, errors.New("the point is outside the cube")
	}
	var x []float64
	for _, u := range at {
		x = append(x, 10*u-5)
	}
	residuals := p.residuals(x)
	return Candidate{At: at, Loss: exactmath.Dot(residuals, residuals), Residuals: residuals}, nil
}

var options = Options{MaxIterations: 2000, Reach: 0.05, Tolerance: func(float64) float64 { return 1e-9 }}

func leastSquares(f Func, from Point, differences *Differences) (Descent, error) {
	return LeastSquares(SumOfSquares{
		Func:      f,
		Roughness: func(float64) float64 { return 0 },
		Jacobian: func(c Candidate) (exactmath.Matrix, error) {
			return differences.Jacobian(c.At, c.Residuals, func(points []Point) (all [][]float64, err error) {
				for _, at := range points {
					c, failure := f(at)
					all = append(all, c.Residuals)
					err = errors.Join(err, failure)
				}
				return all, err
			})
		},
	}, from, options)
}

var methods = map[string]func(f Func, from Point) (Descent, error){
	"Nelder-Mead": func(f Func, from Point) (Descent, error) {
		return NelderMead(f, SimplexAround(from, options.Reach), options)
	},
	"CMA-ES": func(f Func, from Point) (Descent, error) {
		first, _ := f(from)
		first.At = from
		return CMAES(f, first, 1, options)
	},
	"least squares, forward": func(f Func, from Point) (Descent, error) {
		return leastSquares(f, from, &Differences{Step: 1e-7, Held: NoneHeld})
	},
	"least squares, central": func(f Func, from Point) (Descent, error) {
		return leastSquares(f, from, &Differences{ChordRise: 1e-4, Held: NoneHeld})
	},
}

func TestEveryMethodFindsTheKnownMinima(t *testing.T) {
	for method, run := range methods {
		for name, p := range problems {
			end, err := run(p.evaluate, toCube(p.start))
			if err != nil || !end.Converged || Distance(end.At, toCube(p.minimum)) > 1e-3 {
				t.Errorf("%s on %s ends at %v, not %v (converged: %v, %v)",
					method, name, end.At, toCube(p.minimum), end.Converged, err)
			}
		}
	}
}

func TestAFailureEndsEveryMethod(t *testing.T) {
	failure := errors.New("no workers")
	for method, run := range methods {
		_, err := run(func(Point) (Candidate, error) { return Candidate{}, failure }, Point{0.5, 0.5})
		if !errors.Is(err, failure) {
			t.Errorf("%s returns %v", method, err)
		}
	}
}

func TestAHeldDimensionStaysAndTheOtherIsRefitted(t *testing.T) {
	end, err := leastSquares(
		problems["Rosenbrock"].evaluate, toCube([]float64{2, 0}), &Differences{Step: 1e-7, Held: 0},
	)
	if want := toCube([]float64{2, 4}); err != nil || Distance(end.At, want) > 1e-5 {
		t.Errorf("it ends at %v, not %v (%v)", end.At, want, err)
	}
}

func TestAScanVisitsInOrderAndKeepsTheBest(t *testing.T) {
	grid := Grid{{-1, 0, 1, 2}, {0, 1, 4}}
	var visited []int
	scan := Scan{
		Count: grid.Size(),
		Point: func(i int) Point { return toCube(grid.Values(i)) },
		Keep:  2,
		Visit: func(i int, _ float64, _ bool) error {
			visited = append(visited, i)
			return nil
		},
	}
	best, err := scan.Run(t.Context(), func() int { return 4 }, func(chunk int) ([]float64, error) {
		var losses []float64
		for _, at := range scan.Chunk(chunk) {
			c, _ := problems["Rosenbrock"].evaluate(at)
			losses = append(losses, c.Loss)
		}
		return losses, nil
	})
	if err != nil || len(visited) != 12 || !slices.IsSorted(visited) {
		t.Fatalf("visited %v: %v", visited, err)
	}
	if len(best) != 2 || Distance(best[0].At, toCube([]float64{1, 1})) > 0 || math.Abs(best[1].Loss-1) > 1e-9 {
		t.Errorf("the best are %v", best)
	}
}

func TestNelderMeadAsksForWhatWasForeseen(t *testing.T) {
	rosenbrock := problems["Rosenbrock"].evaluate
	var foreseen []Point
	var asked, surprises atomic.Int64
	f := func(at Point) (Candidate, error) {
		asked.Add(1)
		if !slices.ContainsFunc(foreseen, func(p Point) bool { return slices.Equal(p, at) }) {
			surprises.Add(1)
		}
		return rosenbrock(at)
	}
	options := Options{MaxIterations: 60, Tolerance: func(float64) float64 { return 0 }}
	start := SimplexAround(Point{0.2, 0.7}, 0.1)
	want, _ := NelderMead(rosenbrock, start, options)
	options.Foresee = func(points []Point) { foreseen = points }
	got, err := NelderMead(f, start, options)
	if err != nil || !slices.Equal(got.History, want.History) {
		t.Fatalf("foresight changed the path: %v", err)
	}
	if vertices := int64(len(start)); asked.Load() < 90 || surprises.Load() > vertices+asked.Load()/20 {
		t.Errorf("%d of %d points were not foreseen", surprises.Load(), asked.Load())
	}
}
