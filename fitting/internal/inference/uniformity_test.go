package inference

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
)

// rejections is the share of samples in which a normal model with a fitted mean and SD is rejected. Each trial
// also has a choice, of a known probability.
func rejections(trials int, draw func(r *rand.Rand) float64) (share float64) {
	const samples, level = 600, 0.05
	layout := &design.Layout{Responses: []string{"rt"}, Group: "correct", Categories: []float64{0, 1}}
	r := rand.New(rand.NewPCG(uint64(trials), 1))
	for range samples {
		values := make([]float64, trials)
		for i := range values {
			values[i] = draw(r)
		}
		values = exactmath.Centred(values)
		sd := math.Sqrt(exactmath.Dot(values, values) / float64(trials))
		scores, placed := exactmath.NewMatrix(2, trials), make([]likelihood.Placed, trials)
		for i, x := range values {
			z, chance := x/sd, 0.6+0.38*r.Float64()
			scores[0][i], scores[1][i] = z, z*z-1
			placed[i] = likelihood.Placed{
				Shown: 4 * i / trials, Chances: []float64{1 - chance, chance, 0, 0},
				Quantiles: []float64{exacttest.Phi(z)},
			}
			if r.Float64() < chance {
				placed[i].Block = 1
			}
		}
		test, _ := JudgeUniformity(layout, placed, math.Inf(1), []float64{0.5, 0.5}, scores, 0)
		if test.P < level {
			share += 1.0 / samples
		}
	}
	return share
}

func TestTheTestOfUniformityIsCalibratedAndSeesTails(t *testing.T) {
	for _, trials := range []int{40, 400} {
		if share := rejections(trials, (*rand.Rand).NormFloat64); share < 0.02 || share > 0.08 {
			t.Errorf("%.3f of true models with %d trials are rejected", share, trials)
		}
	}
	for name, draw := range map[string]func(*rand.Rand) float64{
		"heavy tails": func(r *rand.Rand) float64 { return r.NormFloat64() * math.Sqrt(r.ExpFloat64()) },
		"lapses": func(r *rand.Rand) float64 {
			if r.Float64() < 0.03 {
				return 20*r.Float64() - 5
			}
			return r.NormFloat64()
		},
	} {
		if share := rejections(400, draw); share < 0.8 {
			t.Errorf("only %.2f of samples with %s are rejected", share, name)
		}
	}
}
