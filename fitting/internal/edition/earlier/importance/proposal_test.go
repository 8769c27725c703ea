package importance

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

var twoParts = Mixture{
	{Share: 3, Mean: []float64{0.3, 0.5}, Covariance: exactmath.Matrix{{0.004, 0.001}, {0.001, 0.002}}},
	{Share: 1, Mean: []float64{0.7, 0.4}, Covariance: exactmath.Matrix{{0.002, 0}, {0, 0.001}}},
}

func TestAProposalsDensityIsStudents(t *testing.T) {
	for dimensions := 1; dimensions <= 3; dimensions++ {
		mean := slices.Repeat([]float64{0.5}, dimensions)
		covariance := exactmath.Identity(dimensions)
		covariance.AddOuter(2, mean)
		part := posterior.Normal{Share: 2, Mean: mean, Covariance: covariance}
		want, _ := distmv.NewStudentsT(mean, mat.NewSymDense(dimensions, slices.Concat(covariance...)), freedom, nil)
		at := []float64{2, -1, 0}[:dimensions]
		near(t, "its logarithm", newProposal(Mixture{part}, straightValley(part)).log(at), want.LogProb(at), 1e-9)
	}
}

// Weighed by the inverse of their density, the draws in a region count up to its area.
func TestABentProposalDrawsAsItsDensitySays(t *testing.T) {
	const draws = 10_000
	along := straightValley(
		posterior.Normal{Share: 1, Mean: []float64{0.5, 0.5}, Covariance: exactmath.Matrix{{0.04, 0}, {0, 0.002}}},
	)
	along.bends[1] = []float64{0.3, 0, 0, 20, 0, 0, 30} // the terms in x², x³, yx, yx², y², y²x and y³
	p := newProposal(twoParts, along)
	stream := vector.NewStream(1, 0)
	var left, right float64
	for range draws {
		at := p.draw(&stream)
		switch {
		case at == nil:
		case math.Abs(at[0]-0.3) < 0.08 && math.Abs(at[1]-0.5) < 0.03:
			left += math.Exp(-p.log(at)) / draws
		case math.Abs(at[0]-0.7) < 0.05 && math.Abs(at[1]-0.45) < 0.02:
			right += math.Exp(-p.log(at)) / draws
		}
	}
	near(t, "the left area", left/(0.16*0.06), 1, 0.05)
	near(t, "the right area", right/(0.1*0.04), 1, 0.12)
}

func TestAMixtureIsRecoveredFromWeightedPoints(t *testing.T) {
	const each = 1000
	r := rand.New(rand.NewPCG(1, 1))
	var points [][]float64
	var weights []float64
	for _, part := range twoParts {
		for range each {
			step := part.Covariance.Cholesky().Colour([]float64{r.NormFloat64(), r.NormFloat64()})
			points = append(points, exactmath.AddScaled(part.Mean, 1, step))
			weights = append(weights, part.Share/(4*each))
		}
	}
	got := FitMixture(points, weights, 2)
	if len(got) != 2 || len(FitMixture(points[:50], weights[:50], 2)) != 1 {
		t.Fatalf("the parts are %v, and 50 points must give one", got)
	}
	if got[0].Mean[0] > got[1].Mean[0] {
		slices.Reverse(got)
	}
	for k, want := range twoParts {
		near(t, "a share", got[k].Share, want.Share/4, 0.01)
		for i, mean := range want.Mean {
			variance := want.Covariance[i][i]
			near(t, "a mean", got[k].Mean[i], mean, 3*math.Sqrt(variance/each))
			near(t, "a variance", got[k].Covariance[i][i], variance, 3*variance*math.Sqrt(2.0/each))
		}
	}
}
