package ascent

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// regression is a normal one of heavy-tailed values on a covariate. Its intercept and slope run from -2 to 2, and
// its SD from 0.2 to 3.
func regression(seed uint64, slope float64) exacttest.Likelihood {
	r := rand.New(rand.NewPCG(seed, 1))
	var xs, ys []float64
	for range 400 {
		x := 1 + r.NormFloat64()
		xs, ys = append(xs, x), append(ys, 0.5+slope*x+r.NormFloat64()*math.Sqrt(r.ExpFloat64()))
	}
	bounds := slices.Repeat([][2]float64{{0, 1}}, 3)
	return exacttest.Likelihood{Bounds: bounds, Logs: func(u []float64) (logs []float64) {
		sd := 0.2 + 2.8*u[2]
		for i, x := range xs {
			z := (ys[i] - (4*u[0] - 2) - (4*u[1]-2)*x) / sd
			logs = append(logs, -z*z/2-math.Log(sd))
		}
		return logs
	}}
}

// noisy gives every term independent noise, and no control.
func noisy(exact exacttest.Likelihood, seed uint64) Problem {
	const noise = 0.02
	return Problem{
		MostEffort: 200, CurvatureEffort: 200, LeastRounds: 4, Seed: seed, Held: search.NoneHeld,
		Simulate: func(o Order) (terms Terms, err error) {
			r := rand.New(rand.NewPCG(seed, uint64(o.Index)))
			for _, at := range o.Points {
				logs := exact.Logs(at)
				for i := range logs {
					logs[i] += noise / math.Sqrt(o.Effort) * r.NormFloat64()
				}
				terms.Values = append(terms.Values, append(logs, 0))
			}
			terms.Weights = slices.Repeat([]float64{1}, len(terms.Values[0]))
			terms.Replicates = math.Inf(1)
			logs := exact.Logs(o.Points[0])
			for _, log := range logs {
				terms.Remoteness = append(terms.Remoteness, math.Sqrt(max(1, 2*(slices.Max(logs)-log)-6)))
			}
			return terms, nil
		},
	}
}

func climb(t *testing.T, p Problem) *Maximum {
	t.Helper()
	m, err := Climb(p, search.Point{0.5, 0.5, 0.5}, search.Options{MaxIterations: 40})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestTheMaximumAndItsRobustErrorsAreTheExactOnes(t *testing.T) {
	var squares, claimed float64
	for seed := range uint64(10) {
		exact := regression(seed, 0.7)
		m := climb(t, noisy(exact, seed))
		best := exact.Maximise(m.At, -1)
		for i, se := range exact.RobustErrors(best) {
			modeltest.Near(t, "estimate", m.At[i], best[i], 0.4*se)
			modeltest.Near(t, "standard error", math.Sqrt(m.Covariance(0)[i][i])/se, 1, 0.15)
			squares += exactmath.Squared((m.At[i] - best[i]) / se)
			claimed += m.Noise[i][i] / (se * se)
		}
		if !m.Converged {
			t.Error("it did not settle")
		}
	}
	if squares > 30*settledError*settledError || claimed > squares*2 {
		t.Errorf("the squared errors sum to %v, and are said to sum to %v", squares, claimed)
	}
}

func TestAMaximumAtABoundAndAHeldOne(t *testing.T) {
	exact := regression(3, 2.3)
	m := climb(t, noisy(exact, 1))
	modeltest.Near(t, "ln L at a bound", exact.Log(m.At), exact.Log(exact.Maximise(m.At, -1)), 0.3)
	if m.At[1] != 1 {
		t.Errorf("the slope is at %v of its range", m.At[1])
	}
	exact = regression(3, 0.1)
	held := noisy(exact, 1)
	held.Held = 1
	m = climb(t, held)
	best := exact.Maximise([]float64{0.5, 0.5, 0.5}, 1)
	modeltest.Near(t, "ln L with the slope held", exact.Log(m.At), exact.Log(best), 0.1)
	slope := (exact.Log([]float64{best[0], 0.5 + 1e-6, best[2]}) - exact.Log(best)) / 1e-6
	modeltest.Near(t, "slope of the profile", m.Gradient[1]/slope, 1, 0.2)
}
