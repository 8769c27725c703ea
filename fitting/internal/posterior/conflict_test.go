package posterior_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
)

func TestAConflictIsTheDistanceOfAnEstimateFromItsPriorPrediction(t *testing.T) {
	const mean, sd = 0.5, 0.02
	prior := fittest.Must(posterior.ParsePrior("normal(0.5, 0.02)", parameters.Dimension{Max: 1}))(t)
	for _, c := range [][2]float64{{0.5, 0.02}, {0.55, 0.005}, {0.2, 0.04}, {0.9, 0.01}} {
		estimate, se := c[0], c[1]
		precision := 1/(sd*sd) + 1/(se*se)
		draws := fittest.Normal(1000, (mean/(sd*sd)+estimate/(se*se))/precision, 1/math.Sqrt(precision))
		near(t, fmt.Sprint(c), prior.Conflict(draws), (estimate-mean)/math.Hypot(sd, se), 0.05)
	}
	near(t, "data that say nothing", prior.Conflict(fittest.Normal(1000, mean+0.05*sd, sd)), 0, 0.2)
	near(t, "no prior", posterior.Uniform.Conflict(fittest.Normal(1000, 0.01, 0.001)), 0, 0)
}
