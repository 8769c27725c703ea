package statistics

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
)

// Synthetic RTs, with tails from lighter to heavier than the exponential one that the test assumes.
var tails = map[string]func(r *rand.Rand) float64{
	"normal":      func(r *rand.Rand) float64 { return 500 + 80*r.NormFloat64() },
	"ex-Gaussian": func(r *rand.Rand) float64 { return 400 + 40*r.NormFloat64() + 150*r.ExpFloat64() },
	"lognormal":   func(r *rand.Rand) float64 { return 250 + 300*math.Exp(0.6*r.NormFloat64()) },
}

// shareFound returns how often a cut is found where a tenth of the trials lack a response: the slowest, or any.
func shareFound(draw func(*rand.Rand) float64, trials int, isCut bool) float64 {
	const samples = 400
	random, found := rand.New(rand.NewPCG(3, uint64(trials))), 0.0
	for range samples {
		times, lacking := make([]float64, trials), trials/10
		for i := range times {
			times[i] = draw(random)
		}
		if isCut {
			slices.Sort(times)
		}
		times = times[:trials-lacking]
		slices.Sort(times)
		if CutOffEvidence(times, lacking) >= PlainCutOff {
			found++
		}
	}
	return found / samples
}

func TestCutOffIsCalibrated(t *testing.T) {
	for name, draw := range tails {
		// A likelihood ratio passes 150 by chance at most once in 150. That need not hold for a tail that is
		// lighter than the exponential, which is rare in RTs; there the usual level of a test must do.
		level := math.Exp(-PlainCutOff)
		if name == "normal" {
			level = 0.05
		}
		for _, trials := range []int{50, 200, 1000} {
			alarms, power := shareFound(draw, trials, false), shareFound(draw, trials, true)
			t.Logf("%s, %d trials: %.3f false alarms, power %.3f", name, trials, alarms, power)
			if alarms > level || trials == 1000 && power < 0.99 {
				t.Errorf("%s, %d trials: %g false alarms, and a power of %g", name, trials, alarms, power)
			}
		}
	}
}

func TestLikelyDeadlineIsTheRoundOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	times := make([]float64, 2000)
	for i := range times {
		times[i] = tails["ex-Gaussian"](random)
	}
	slices.Sort(times)
	for _, deadline := range []float64{650, 700, 1000} {
		if got := LikelyDeadline(times[:sort.SearchFloat64s(times, deadline)]); got != deadline {
			t.Errorf("got %g, want %g", got, deadline)
		}
	}
}
