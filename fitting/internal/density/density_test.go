package density

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// shared returns the tally that infinitely many trials of a density would give, scaled to so many.
func shared(rows, columns int, trials float64, density func(row, column float64) float64) Tally {
	const parts = 8
	t := Tally{Rows: rows, Columns: columns, Weights: make([]float64, rows*columns)}
	for i := range (rows - 1) * parts {
		row, down := i/parts, (float64(i%parts)+0.5)/parts
		for j := range max(1, (columns-1)*parts) {
			column, right := j/parts, (float64(j%parts)+0.5)/parts
			weight := trials * density(float64(row)+down, float64(column)+right) / parts
			if columns == 1 {
				t.Weights[row] += weight * (1 - down)
				t.Weights[row+1] += weight * down
				continue
			}
			shares := []float64{(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right}
			for k, share := range shares {
				t.Weights[(row+k/2)*columns+column+k%2] += weight * share / parts
			}
		}
	}
	return t
}

func TestANormalDensityIsExactHoweverNarrowAndFarOut(t *testing.T) {
	const trials, mean = 1e6, 40.3
	for _, sd := range []float64{1, 2.5, 7} {
		normal := func(x, _ float64) float64 { return exacttest.NormalDensity((x-mean)/sd) / sd }
		logs := shared(100, 1, trials, normal).Logs()
		for _, z := range []float64{0, 1, -3, 5} {
			node := math.Round(mean + z*sd)
			modeltest.Near(t, "ln f", logs[int(node)], math.Log(trials*normal(node, 0)), 0.01*(1+z*z))
		}
	}
}

func TestACorrelationWithinAMeshIsResolved(t *testing.T) {
	const trials, sd, r = 1e6, 3.0, 0.85
	normal := func(x, y float64) float64 {
		first, rest := (x-15)/sd, math.Sqrt(1-r*r)
		return exacttest.NormalDensity(first) * exacttest.NormalDensity(((y-17)/sd-r*first)/rest) / (sd * sd * rest)
	}
	logs := shared(31, 35, trials, normal).Logs()
	for _, at := range [][2]int{{15, 17}, {20, 22}, {13, 19}, {9, 9}} {
		modeltest.Near(t, "ln f", logs[at[0]*35+at[1]], math.Log(trials*normal(float64(at[0]), float64(at[1]))), 0.05)
	}
}

func TestASkewedDensityLosesNextToNothing(t *testing.T) {
	const trials = 1e7
	wald := func(x, _ float64) float64 {
		return exacttest.WaldDensity(math.Exp(x/12-4.5), 2, 1) * math.Exp(x/12-4.5) / 12
	}
	logs, meanError := shared(90, 1, trials, wald).Logs(), 0.0
	for node, log := range logs {
		if density := wald(float64(node), 0); density > 1e-6 {
			modeltest.Near(t, "ln f", log, math.Log(trials*density), 0.05)
			meanError += density * (log - math.Log(trials*density))
		}
	}
	modeltest.Near(t, "mean error of a trial", meanError, 0, 1e-4)
}

func TestWeightedTrialsReachATailThatPlainOnesDoNot(t *testing.T) {
	const trials, mean, sd, shift = 20_000, 60.0, 7.0, -5.5
	r := rand.New(rand.NewPCG(1, 2))
	tally := Tally{Rows: 100, Columns: 1, Weights: make([]float64, 100), Squares: make([]float64, 100)}
	// A tail that is thinner than a normal one, which no extrapolation would find.
	bent := func(z float64) float64 { return mean + sd*z - 0.03*sd*z*z*z/(1+0.05*z*z) }
	for i := range trials {
		z := r.NormFloat64() + shift*float64(i%4/3)
		weight := 1 / (0.75 + 0.25*math.Exp(shift*z-shift*shift/2))
		node, share := math.Modf(bent(z))
		for k, part := range []float64{1 - share, share} {
			tally.Weights[int(node)+k] += weight * part
			tally.Squares[int(node)+k] += weight * weight * part
		}
	}
	node := math.Round(bent(shift))
	z := shift
	for range 20 {
		z -= (bent(z) - node) * 1e-4 / (bent(z+1e-4) - bent(z))
	}
	exact := math.Log(trials * exacttest.NormalDensity(z) * 1e-4 / (bent(z+1e-4) - bent(z)))
	modeltest.Near(t, "ln f at a probability of 1e-7", tally.Logs()[int(node)], exact, 0.3)
}

func TestNoTrialOrOneLeavesEveryNodeFinite(t *testing.T) {
	for _, columns := range []int{1, 12} {
		for _, node := range []int{-1, 0, 7 * columns} {
			tally := Tally{Rows: 20, Columns: columns, Weights: make([]float64, 20*columns)}
			if node >= 0 {
				tally.Weights[node] = 1
			}
			for _, log := range tally.Logs() {
				if !(math.Abs(log) < 100) {
					t.Fatalf("a trial at %d of %d columns gives %v", node, columns, log)
				}
			}
		}
	}
}

func TestAnEndHasTheTrialsThatLieBeyondIt(t *testing.T) {
	const trials, beyond = 1e5, 400.0
	normal := func(x, _ float64) float64 { return exacttest.NormalDensity((x-19)/7) / 7 }
	for _, columns := range []int{1, 12} {
		tally := shared(60, columns, trials, normal)
		clear(tally.Weights[:columns])
		tally.Weights[columns/2] = beyond
		held := 0.0
		for _, log := range tally.Logs()[:columns] {
			held += math.Exp(log)
		}
		modeltest.Near(t, "trials at the end", held, beyond, 1)
	}
}
