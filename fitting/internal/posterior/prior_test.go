package posterior

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var near = modeltest.Near

func priorOf(t *testing.T, text string, low, high float64) Prior {
	t.Helper()
	prior, err := ParsePrior(text, parameters.Dimension{Min: low, Max: high})
	if err != nil {
		t.Fatal(err)
	}
	return prior
}

func TestEachPriorIsItsDistributionCutOffAtTheBounds(t *testing.T) {
	const low, high = 0.1, 0.9
	for text, want := range map[string]interface {
		Prob(x float64) float64
		CDF(x float64) float64
	}{
		"":                   distuv.Uniform{Min: 0, Max: 1},
		"normal(0.3, 0.2)":   distuv.Normal{Mu: 0.3, Sigma: 0.2},
		"lognormal(-1, 0.5)": distuv.LogNormal{Mu: -1, Sigma: 0.5},
		"exponential(1/4)":   distuv.Exponential{Rate: 4},
		"uniform(-1, 0.5)":   distuv.Uniform{Min: -1, Max: 0.5},
		"gamma(3, 0.125)":    distuv.Gamma{Alpha: 3, Beta: 8},
		"beta(2, 5)":         distuv.Beta{Alpha: 2, Beta: 5},
	} {
		prior := priorOf(t, text, low, high)
		density := func(u float64) float64 {
			return want.Prob(low+u*(high-low)) * (high - low) / (want.CDF(high) - want.CDF(low))
		}
		for _, u := range []float64{0, 0.2, 0.45, 0.8, 1} {
			near(t, text, math.Exp(prior.Log(u)), density(u), 1e-5)
		}
		moment := func(power float64) float64 {
			return quad.Fixed(func(u float64) float64 { return math.Pow(u, power) * density(u) }, 0, 1, 200, nil, 0)
		}
		near(t, text+": mean", prior.Mean, moment(1), 1e-4)
		near(t, text+": variance", prior.Variance, moment(2)-moment(1)*moment(1), 1e-4)
		near(t, text+": outside", math.Exp(prior.Log(-0.01))+math.Exp(prior.Log(1.01)), 0, 0)
	}
}

func TestPriorsThatCannotBeAreRefused(t *testing.T) {
	for _, text := range []string{
		"cauchy(0, 1)", "normal(a, 1)", "normal(0, 0)", "gamma(0, 1)", "beta(1, -1)", "normal(0, 1) 2",
		"uniform(2, 3)", "normal(0.5, 1e-6)", "3",
	} {
		if _, err := ParsePrior(text, parameters.Dimension{Max: 1}); err == nil {
			t.Errorf("%s is accepted", text)
		}
	}
}
