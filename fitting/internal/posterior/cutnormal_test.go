package posterior

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

func TestTheNormalsFunctionsAreThoseOfTheLibrary(t *testing.T) {
	for x := -12.0; x < 5; x += 0.0137 {
		share := distuv.UnitNormal.CDF(x)
		near(t, "a share", normalCDF(x)/share, 1, 1e-7)
		near(t, "a quantile", NormalQuantile(share), x, 1e-7)
	}
}

func TestACutNormalKeepsQuantilesAndHasAMassOf1(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		sd := rapid.Float64Range(0.05, 20).Draw(r, "sd")
		c := NewCutNormal(rapid.Float64Range(-0.1, 1.1).Draw(r, "location"), sd)
		deviate := rapid.Float64Range(-3, 3).Draw(r, "deviate")
		value, density := c.Value(deviate), func(x float64) float64 { return math.Exp(c.Log(x)) }
		near(t, "the mass", quad.Fixed(density, 0, 1, 80, nil, 0), 1, 1e-5)
		moment := func(x float64) float64 { return x * density(x) }
		near(t, "the mean", quad.Fixed(moment, 0, 1, 80, nil, 0), c.Mean(), 1e-4)
		near(t, "the share below", quad.Fixed(density, 0, value, 80, nil, 0), distuv.UnitNormal.CDF(deviate), 1e-5)
		near(t, "the deviate", c.Deviate(value), deviate, 1e-4)
		near(t, "the stretch", c.LogStretch(value, deviate), c.Log(value)-distuv.UnitNormal.LogProb(deviate), 1e-9)
	})
}
