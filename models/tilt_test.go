package models_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

const tiltedTrials = 16_000

// integral is that of a function between two times, by the midpoint rule.
func integral(f func(float64) float64, from, to float64, points int) (sum float64) {
	width := (to - from) / float64(points)
	for i := range points {
		sum += f(from+(float64(i)+0.5)*width) * width
	}
	return sum
}

// weighedShare returns that of the trials with a choice, if they have any, and an RT between two times in ms.
func weighedShare(out map[string][]float64, response string, choice, from, to float64) (share float64) {
	for i, rt := range out[response] {
		if rt >= from && rt < to && (out["correct"] == nil || out["correct"][i] == choice) {
			share += out[modeltest.Weight][i] / float64(len(out[response]))
		}
	}
	return share
}

func waldDensity(t, v, b float64) float64 {
	return b / math.Sqrt(t*t*t) * exacttest.NormalDensity((b-v*t)/math.Sqrt(t))
}

// ballisticDensity averages over the starts, which keeps its precision far out in the tail.
func ballisticDensity(t, v float64) float64 {
	from := func(way float64) float64 { return way / (t * t) * exacttest.NormalDensity(way/t-v) }
	return integral(from, 0.5, 1, 400) / 0.5
}

// An edge is a model with the density, in seconds, of each of its choices.
type edge struct {
	model   string
	params  params
	density func(t float64, correct bool) float64
}

func edges() map[string]edge {
	pick := func(correct bool, first, second float64) (own, other float64) {
		if correct {
			return first, second
		}
		return second, first
	}
	return map[string]edge{
		"diffusion": {"diffusion", params{"t0": 0}, exacttest.Diffusion{V: 1.5, A: 1.5, W: 0.5}.Density},
		"narrow":    {"diffusion", params{"t0": 0, "a": 1, "v": 3}, exacttest.Diffusion{V: 3, A: 1, W: 0.5}.Density},
		"wide":      {"diffusion", params{"t0": 0, "a": 3, "v": 1}, exacttest.Diffusion{V: 1, A: 3, W: 0.5}.Density},
		"full": {"diffusion", params{"t0": 50, "sv": 1, "sz": 0.4, "st0": 100}, func(t float64, upper bool) float64 {
			return integral(func(start float64) float64 {
				d := exacttest.Diffusion{V: 1.5, A: 1.5, W: 0.5 + start/1.5, SV: 1}
				return integral(func(u float64) float64 { return d.Density(u, upper) }, max(0, t-0.1), t, 60) / 0.1
			}, -0.2, 0.2, 30) / 0.4
		}},
		"racing diffusion": {"racing-diffusion", params{"t0": 0}, func(t float64, correct bool) float64 {
			own, other := pick(correct, 2.5, 1.5)
			return waldDensity(t, own, 1) * (1 - exacttest.WaldCDF(t, other, 1))
		}},
		"lba": {"lba", params{"t0": 0}, func(t float64, correct bool) float64 {
			own, other := pick(correct, 2.4, 1.6)
			return ballisticDensity(t, own) * (1 - exacttest.BallisticCDF(t, other, 0.5, 1))
		}},
		"later": {"later", nil, func(t float64, _ bool) float64 {
			return exacttest.NormalDensity((1/t-5)/0.8) / 0.8 / (t * t)
		}},
		"two noises": {
			"lca", params{"leak": 0, "inhibition": 0, "floor": -99, "b": 1, "t0": 0},
			func(t float64, correct bool) float64 {
				own, other := pick(correct, 2.5, 1.5)
				return waldDensity(t, own, 1) * (1 - exacttest.WaldCDF(t, other, 1))
			},
		},
	}
}

// Bins are 8% of their time wide. Plain trials would leave all those below 10^-5 empty.
func TestTiltedTrialsReachTheLeadingEdge(t *testing.T) {
	const seeds, widening = 6, 1.08
	for name, e := range edges() {
		var runs []map[string][]float64
		for seed := range uint64(seeds) {
			c := modeltest.Case{Model: e.model, Params: e.params, Seed: seed, Tilted: true}
			runs = append(runs, c.Run(t, 0, tiltedTrials))
		}
		var near, far []float64 // errors of ln p
		for choice := range 2 {
			density := func(t float64) float64 { return e.density(t, choice == 1) }
			for from, p := 0.002, 0.0; p < 1e-4; from *= widening {
				p = integral(density, from, from*widening, 12)
				for _, out := range runs {
					miss := math.Log(weighedShare(out, "rt", float64(choice), 1000*from, 1000*from*widening) / p)
					if p >= 1e-7 {
						near = append(near, miss)
					} else if p >= 1e-12 {
						far = append(far, miss)
					}
				}
			}
		}
		rms := func(x []float64) float64 { return math.Sqrt(stat.MomentAbout(2, x, 0, nil)) }
		t.Logf("%s: RMS %.2f (mean %.2f) to 1e-7, and %.2f to 1e-12", name, rms(near), stat.Mean(near, nil), rms(far))
		modeltest.Near(t, name+": RMS error of ln p down to 1e-7", rms(near), 0, 0.25)
		modeltest.Near(t, name+": RMS error of ln p down to 1e-12", rms(far), 0, 0.5)
	}
}

func TestTiltedTrialsReachARareChoice(t *testing.T) {
	for _, e := range []edge{
		{"diffusion", params{"v": 4, "a": 3}, func(t float64, _ bool) float64 {
			return exacttest.Diffusion{V: 4, A: 3, W: 0.5}.Density(t, false)
		}},
		{"lba", params{"v_correct": 6, "v_error": -1.2}, func(t float64, _ bool) float64 {
			return ballisticDensity(t, -1.2) * (1 - exacttest.BallisticCDF(t, 6, 0.5, 1))
		}},
		{"racing-diffusion", params{"v_correct": 7, "v_error": 0.1, "b": 3}, func(t float64, _ bool) float64 {
			return waldDensity(t, 0.1, 3) * (1 - exacttest.WaldCDF(t, 7, 3))
		}},
	} {
		p := integral(func(t float64) float64 { return e.density(t, false) }, 0, 10, 1000)
		var misses []float64
		for seed := range uint64(6) {
			out := modeltest.Case{Model: e.model, Params: e.params, Seed: seed, Tilted: true}.Run(t, 0, tiltedTrials)
			misses = append(misses, math.Log(weighedShare(out, "rt", 0, 0, 10_000)/p))
		}
		rms := math.Sqrt(stat.MomentAbout(2, misses, 0, nil))
		t.Logf("%s: RMS %.2f at %.1e", e.model, rms, p)
		modeltest.Near(t, e.model+": RMS error of ln p", rms, 0, 0.4)
	}
}

func tiltedCases() map[string]modeltest.Case {
	coupled := params{"beta_r": 0.5, "sigma_g": 0.03, "t0_sd": 10, "c": 0.3}
	return map[string]modeltest.Case{
		"full diffusion":   {Model: "diffusion", Params: params{"sv": 1, "sz": 0.4, "st0": 100}},
		"dmc":              {Model: "dmc"},
		"lca":              {Model: "lca"},
		"lba":              {Model: "lba"},
		"bottleneck":       {Model: "bottleneck"},
		"stop race":        {Model: "stop-race", Conditions: conditions{"ssd": {200, math.NaN()}}},
		"interactive race": {Model: "interactive-race", Conditions: conditions{"ssd": {150, math.NaN()}}},
		"coupled file":     {Model: "testdata/coupled.model", Conditions: conditions{"soa": {50}}},
		"integrators":      {Model: "integrators", Params: coupled, Conditions: conditions{"soa": {0, 75}}},
	}
}

func TestWeighedTrialsHaveTheModelsDistribution(t *testing.T) {
	const trials = 100_000
	for name, c := range tiltedCases() {
		plain := c.Run(t, 0, trials)
		c.Tilted, c.Seed = true, 1
		tilted := c.Run(t, 0, trials)
		weights := tilted[modeltest.Weight]
		modeltest.MeanNear(t, name+": weight", weights, 1, 0)
		if slices.Min(weights) < 0 || slices.Max(weights) > 1.43 {
			t.Errorf("%s: the weights run from %g to %g", name, slices.Min(weights), slices.Max(weights))
		}
		model, _ := c.Batch(t, 0, 1)
		delete(tilted, "correct")
		for _, response := range model.Responses() {
			sorted := slices.Sorted(slices.Values(modeltest.Present(plain[response])))
			for _, share := range []float64{0.002, 0.02, 0.2, 0.5, 0.9, 0.999} {
				below := int(share * float64(len(sorted)))
				p := float64(below) / trials
				got := weighedShare(tilted, response, 0, math.Inf(-1), sorted[below])
				modeltest.Near(t, name+": share of "+response, got, p, 4*math.Sqrt(2.43*p*(1-p)/trials))
			}
		}
	}
}

func TestTiltedTrialsHaveTheSameBitsOnEveryKernelInAnyBatches(t *testing.T) {
	for name, c := range tiltedCases() {
		c.Tilted = true
		t.Run(name, func(t *testing.T) { c.SameBits(t, 150, 37) })
	}
}

func TestTiltsFollowTheParametersWithoutAJump(t *testing.T) {
	run := func(st0 float64) []float64 {
		c := modeltest.Case{Model: "diffusion", Params: params{"st0": st0}, Tilted: true}
		return c.Run(t, 0, 2000)[modeltest.Weight]
	}
	at0 := run(0)
	for i, weight := range run(0.001) {
		modeltest.Near(t, "weight", weight, at0[i], 0.01*at0[i])
	}
}

func TestWeightsAreNilUnlessTilted(t *testing.T) {
	model, batch := modeltest.Case{Model: "lba", Tilted: true}.Batch(t, 0, 10)
	for _, tilted := range []bool{true, false} {
		batch.Tilted = tilted
		if err := model.Simulate(batch); err != nil || (batch.Weights != nil) != tilted {
			t.Errorf("with Tilted %v, the weights are %v: %v", tilted, batch.Weights, err)
		}
	}
}

func BenchmarkTilting(b *testing.B) {
	cases := tiltedCases()
	cases["diffusion"] = modeltest.Case{Model: "diffusion"}
	for name, c := range cases {
		for _, how := range []string{"plain", "tilted"} {
			b.Run(name+"/"+how, func(b *testing.B) {
				c.Tilted = how == "tilted"
				model, batch := c.Batch(b, 0, tiltedTrials)
				for b.Loop() {
					_ = model.Simulate(batch)
				}
			})
		}
	}
}
