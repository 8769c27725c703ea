package integrators_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models/integrators"
)

func TestEveryReferenceRowHolds(t *testing.T) {
	for _, reference := range references {
		for _, row := range reference.rows {
			t.Run(fmt.Sprint(reference.name, " at SOA ", row.soa), func(t *testing.T) {
				const n = referenceTrials
				c := atSOA(reference.params, row.soa)
				c.Variant = reference.variant
				out := c.Run(t, 0, n)
				srt, rrt := out["srt"], out["rrt"]
				modeltest.MeanNear(t, "mean SRT", srt, row.srt, row.srtSD/math.Sqrt(n))
				modeltest.MeanNear(t, "mean RRT", rrt, row.rrt, row.rrtSD/math.Sqrt(n))
				modeltest.SDNear(t, "SD of SRT", srt, row.srtSD, n)
				modeltest.SDNear(t, "SD of RRT", rrt, row.rrtSD, n)
				modeltest.Near(t, "R", stat.Correlation(srt, rrt, nil), row.r, 4*(1-row.r*row.r)*math.Sqrt(2.0/n))
				modeltest.ShareNear(t, "anticipated", int(floats.Sum(out["anticipated"])), n, row.anticipated, n)
			})
		}
	}
}

// With alpha = 1 a unit is Brownian motion with drift, whose first passage is inverse Gaussian.
// Looking only every dt acts as a threshold higher by 0.5826 noise steps (Broadie, Glasserman
// and Kou 1997), and interpolating within the step gives back half a step.
func TestFirstPassageIsInverseGaussian(t *testing.T) {
	const n, tau, sigma, dt = 200_000, 100.0, 0.1, 0.5
	drift, diffusion := 0.5/tau, sigma/math.Sqrt(tau)
	level := 1 + 0.5826*diffusion*math.Sqrt(dt)
	cdf := func(time float64) float64 {
		spread := diffusion * math.Sqrt(time)
		reflected := math.Exp(2*drift*level/(diffusion*diffusion)) * distuv.UnitNormal.CDF(-(drift*time+level)/spread)
		return distuv.UnitNormal.CDF((drift*time-level)/spread) + reflected
	}
	out := atSOA(modeltest.Params{"tau": tau, "sigma": sigma}, 50).Run(t, 0, n)
	for _, name := range []string{"srt", "rrt"} {
		slices.Sort(out[name])
		worst := 0.0
		for i, rt := range out[name] {
			worst = max(worst, math.Abs(cdf(rt+dt/2)-(float64(i)+0.5)/n))
		}
		modeltest.Near(t, "Kolmogorov distance of "+name, worst, 0, 1.95/math.Sqrt(n)) // p = 0.001
	}
}

func TestNoiseFreeExtensionsMatchClosedForms(t *testing.T) {
	// With alpha = 1 a unit rises at g*(input - theta)/tau.
	for name, test := range map[string]struct {
		params   modeltest.Params
		srt, rrt float64
	}{
		"own time constants":       {modeltest.Params{"tau": 60, "tau_r": 150}, 120, 300},
		"own non-decision times":   {modeltest.Params{"t0": 30, "t0_r": 70}, 230, 270},
		"reach follows tau and t0": {modeltest.Params{"tau": 50, "t0": 10}, 110, 110},
		"own drives":               {modeltest.Params{"drive_s": 1.5, "drive_r": 0.75}, 100, 400},
		"expectancy":               {modeltest.Params{"expectancy": 0.4, "soa_max": 600}, 200, 100 / 0.7},
		"expectancy past soa_max":  {modeltest.Params{"expectancy": 0.3, "soa_max": 100}, 200, 125},
		"alpha 1.2":                {modeltest.Params{"alpha": 1.2}, 500 * math.Log(1.4), 500 * math.Log(1.4)},
	} {
		t.Run(name, func(t *testing.T) {
			test.params["sigma"] = 0
			out := atSOA(test.params, 300).Run(t, 0, 1)
			modeltest.Near(t, "SRT", out["srt"][0], test.srt, 0.01)
			modeltest.Near(t, "RRT", out["rrt"][0], test.rrt, 0.01)
		})
	}
}

func TestInhibitionSlowsTheSaccade(t *testing.T) {
	// r = t/200 and ds/dt = (0.5 - 0.2 r)/50, so s = t/100 - t²/100000.
	out := atSOA(modeltest.Params{"sigma": 0, "beta_r": -0.2, "tau": 50, "tau_r": 100}, 0).Run(t, 0, 1)
	modeltest.Near(t, "SRT", out["srt"][0], 500-math.Sqrt(500*500-100_000), 0.01)
}

func TestNonDecisionSpreadAddsItsVariance(t *testing.T) {
	const n = 100_000
	out := atSOA(modeltest.Params{"sigma": 0, "t0_sd": 30, "t0_sd_s": 40, "t0_sd_r": 0}, 0).Run(t, 0, n)
	modeltest.SDNear(t, "SD of SRT", out["srt"], 50, math.MaxInt)
	modeltest.SDNear(t, "SD of RRT", out["rrt"], 30, math.MaxInt)
	modeltest.Near(t, "R", stat.Correlation(out["srt"], out["rrt"], nil), 0.6, 4*(1-0.36)/math.Sqrt(n))
}

func TestATrialThatNeverCrossesHasNoRT(t *testing.T) {
	out := atSOA(modeltest.Params{"drive_r": 0.6, "alpha": 0.8}, 0).Run(t, 0, 100)
	if got := len(modeltest.Present(out["rrt"])); got > 5 || len(modeltest.Present(out["srt"])) != 100 {
		t.Errorf("%d reaches from a unit that settles at 0.5", got)
	}
}

func TestARunawayStaysFinite(t *testing.T) {
	c := atSOA(modeltest.Params{"tau": 1, "alpha": 10}, 1000)
	for _, series := range c.Trace(t).Series {
		for _, value := range series.Values {
			if !(math.Abs(value[0]) <= 1e12) {
				t.Fatalf("%s reaches %v", series.Name, value[0])
			}
		}
	}
	if rrt := c.Run(t, 0, 1)["rrt"][0]; !(rrt > 0 && rrt < 5) {
		t.Errorf("an uncoupled reach takes %v ms beside a runaway saccade unit", rrt)
	}
}

func TestTraceCrossesAtTheRT(t *testing.T) {
	c := atSOA(monkeyJ, 100)
	trace := c.Trace(t)
	first := slices.IndexFunc(trace.Series[0].Values, func(v []float64) bool { return v[0] >= 1 })
	modeltest.Near(t, "crossing", trace.Times[first]-0.25+monkeyJ["t0"], c.Run(t, 0, 1)["srt"][0], 0.25)
}

func TestKernelsAndSplitsGiveTheSameBits(t *testing.T) {
	spec := integrators.Model{}.Spec()
	rapid.Check(t, func(t *rapid.T) {
		c := atSOA(modeltest.Params{}, rapid.SliceOfN(rapid.Float64Range(0, 700), 1, 5).Draw(t, "soa")...)
		c.Seed = rapid.Uint64().Draw(t, "seed")
		c.Variant = rapid.SampledFrom(spec.Variants).Draw(t, "variant").Name
		for _, p := range spec.Parameters {
			switch rapid.IntRange(0, 11).Draw(t, "how") {
			case 0, 1, 2:
				c.Params[p.Name] = rapid.Float64Range(p.Bounds.Min, p.Bounds.Max).Draw(t, p.Name)
			case 3:
				c.Params[p.Name] = rapid.Float64Range(p.Limits.Min, min(p.Limits.Max, 1000)).Draw(t, p.Name)
			}
		}
		trials := rapid.IntRange(1, 200).Draw(t, "trials")
		c.SameBits(t, trials, rapid.IntRange(0, trials).Draw(t, "cut"))
	})
}

func TestBitsArePinned(t *testing.T) {
	atSOA(monkeyJ, 0, 33.3, 600).Pinned(t, 300, 0x513b1c0ef3bb0d4)
	atSOA(
		modeltest.Params{"c": 0.3, "f": 0.1, "sigma_g": 0.1, "expectancy": 0.2, "t0_sd": 9, "beta_s": -0.1}, 0, 250,
	).Pinned(t, 300, 0x90fcf90f895104a6)
}

func TestAllocationDoesNotGrowWithTrials(t *testing.T) {
	entry, batch := atSOA(modeltest.Params{"sigma_g": 0.05, "t0_sd": 5}, 0).Batch(t, 0, 2000)
	if allocations := testing.AllocsPerRun(5, func() { _ = entry.Simulate(batch) }); allocations > 2 {
		t.Errorf("%v allocations a batch", allocations)
	}
}
