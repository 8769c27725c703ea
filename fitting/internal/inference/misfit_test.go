package inference

import (
	"math"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

func TestTheTestOfARegressionIsItsResidualChiSquare(t *testing.T) {
	s := ofMeans(t, threeLoads, "mu", "slope")
	variance := 9 * (1 + float64(n)/float64(surface.CheckParts*s.Budget.Check))
	residual := (4 + 16 + 4) / variance
	for name, c := range map[string]struct {
		mu, lost, want float64
	}{
		"at the minimum":   {300, 0, residual},
		"near it":          {304, 0, residual},
		"too far to trust": {320, 0, residual + 3*400/variance - 14},
		"with lost trials": {300, 5, residual + 5},
	} {
		judged := linearisedAt(t, s, modeltest.Params{"mu": c.mu, "slope": 10}).Tested()
		test := judged.Test(c.lost)
		near(t, name, test.ChiSquare, c.want, 1e-3)
		near(t, name+": df", float64(test.DF), 1, 0)
		p := math.Erfc(math.Sqrt(test.ChiSquare / 2))
		near(t, name+": p", test.P, p, 1e-3*p)
		near(t, name+": first edition", judged.FirstEditionTest().ChiSquare, c.want-c.lost, 1e-3)
		near(t, name+": whole", judged.ChiSquare(), residual+3*exactmath.Squared(c.mu-300)/variance, 1e-3)
	}
	for cell, miss := range regression(t).Tested().Misses() {
		near(t, "a miss", miss.Z, []float64{-2, 4, -2}[cell]/3, 1e-3)
		if miss.Aspect != "mean_rt" || miss.Cells[0] != cell {
			t.Errorf("miss %d is %+v", cell, miss)
		}
	}
}

func TestOnlyAParameterThatCanMoveTheFitCostsADegreeOfFreedom(t *testing.T) {
	for _, slope := range []float64{-50, 50} {
		atBound := linearisedAt(t, ofMeans(t, threeLoads, "mu", "slope"), modeltest.Params{"mu": 300, "slope": slope})
		near(t, "with one at its bound", float64(atBound.Tested().Test(0).DF), 2, 0)
	}
	if test := linearisedAt(t, ofMeans(t, fittest.ByLoad(sample(300)), "mu"), line).Tested().Test(0); test != nil {
		t.Errorf("one mean and one parameter have the test %+v", test)
	}
	idle := regression(t)
	clear(idle.jacobian[1])
	near(t, "with an idle one", float64(idle.Tested().Test(0).DF), 2, 0)
	near(t, "in the first edition", float64(idle.Tested().FirstEditionTest().DF), 1, 0)

	test := lattice(t, fittest.Regression{Even: true}).Tested().Test(0)
	near(t, "four polynomials less two parameters", float64(test.DF), 2, 0)
	if test.P > 0.05 {
		t.Errorf("evenly spread trials pass for normal ones: %+v", test)
	}
}
