package models_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

type (
	params     = modeltest.Params
	conditions = modeltest.Conditions
)

// written returns a case for a model file's text.
func written(t testing.TB, source string) modeltest.Case {
	path := filepath.Join(t.TempDir(), "mine.model")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	return modeltest.Case{Model: path}
}

// sampled trials leave a CDF within 0.0012 of the truth, but for one time in a thousand.
const sampled = 2_500_000

// cdfError returns the largest distance of the share of trials that have made a choice by a time,
// from the integral of a density in seconds.
func cdfError(rts, choices []float64, choice float64, density func(t float64) float64) (worst float64) {
	const perMs, lastMs = 4, 6000
	counts := make([]float64, perMs*lastMs)
	for i, rt := range rts {
		if (choices == nil || choices[i] == choice) && rt < lastMs {
			counts[max(0, int(rt*perMs))]++
		}
	}
	gap := 0.0
	for i, count := range counts {
		gap += count/float64(len(rts)) - density((float64(i)+0.5)/perMs/1000)/perMs/1000
		worst = max(worst, math.Abs(gap))
	}
	return worst
}

func slopeOf(cdf func(t float64) float64) func(float64) float64 {
	return func(t float64) float64 { return (cdf(t+1e-5) - cdf(t-1e-5)) / 2e-5 }
}

// raceDensity is that of the first of two independent times winning.
func raceDensity(first, second func(t float64) float64) func(float64) float64 {
	return func(t float64) float64 { return slopeOf(first)(t) * (1 - second(t)) }
}

func TestTheStandardModelsHaveTheirClosedForms(t *testing.T) {
	upper := func(d exacttest.Diffusion) func(float64) float64 {
		return func(t float64) float64 { return d.Density(t, true) }
	}
	wald := func(v float64) func(float64) float64 {
		return func(t float64) float64 { return exacttest.WaldCDF(t, v, 1) }
	}
	ballistic := func(v float64) func(float64) float64 {
		return func(t float64) float64 { return exacttest.BallisticCDF(t, v, 0.5, 1) }
	}
	// averaged spreads a parameter evenly over its width.
	averaged := func(f func(t, u float64) float64) func(float64) float64 {
		return func(t float64) (mean float64) {
			for u := -0.4875; u < 0.5; u += 0.025 {
				mean += f(t, u) / 40
			}
			return mean
		}
	}
	stopping := func(t float64) float64 { return 0.9 * exacttest.ExGaussianCDF(t, 0.2+0.12, 0.02, 0.02) }
	for name, c := range map[string]struct {
		model      string
		params     params
		conditions conditions
		density    func(t float64) float64
	}{
		"diffusion": {"diffusion", params{"v": 1, "t0": 0}, nil, upper(exacttest.Diffusion{V: 1, A: 1.5, W: 0.5})},
		"fast diffusion": {
			"diffusion", params{"v": 3, "a": 0.8, "z": 0.6, "t0": 0}, nil,
			upper(exacttest.Diffusion{V: 3, A: 0.8, W: 0.6}),
		},
		"sv": {
			"diffusion", params{"sv": 1.2, "t0": 0}, nil, upper(exacttest.Diffusion{V: 1.5, A: 1.5, W: 0.5, SV: 1.2}),
		},
		"sz": {"diffusion", params{"sz": 0.6, "t0": 0}, nil, averaged(func(t, u float64) float64 {
			return exacttest.Diffusion{V: 1.5, A: 1.5, W: 0.5 + 0.4*u}.Density(t, true)
		})},
		"st0": {"diffusion", params{"st0": 200}, nil, averaged(func(t, u float64) float64 {
			return exacttest.Diffusion{V: 1.5, A: 1.5, W: 0.5}.Density(t-0.3-0.2*u, true)
		})},
		"lba":              {"lba", params{"t0": 0}, nil, raceDensity(ballistic(2.4), ballistic(1.6))},
		"racing diffusion": {"racing-diffusion", params{"t0": 0}, nil, raceDensity(wald(2.5), wald(1.5))},
		"lca as a race": {
			"lca", params{"leak": 0, "inhibition": 0, "floor": -99, "b": 1, "t0": 0}, nil,
			raceDensity(wald(2.5), wald(1.5)),
		},
		// In its own units, a noise of 4 a root ms is 126.5 a root second.
		"dmc without conflict": {
			"dmc", params{"amp": 0, "alpha": 1e5, "t0": 0, "t0_sd": 0}, nil,
			upper(exacttest.Diffusion{V: 600 / 126.491, A: 120 / 126.491, W: 0.5}),
		},
		"later": {
			"later", nil, nil, slopeOf(func(t float64) float64 { return exacttest.Phi((5 - 1/t) / 0.8) }),
		},
		"stop race": {
			"stop-race", params{"failures": 0.1}, conditions{"ssd": {200}},
			raceDensity(func(t float64) float64 { return exacttest.ExGaussianCDF(t, 0.3, 0.04, 0.06) }, stopping),
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := modeltest.Case{Model: c.model, Params: c.params, Conditions: c.conditions, Seed: 5}.Run(
				t, 0, sampled,
			)
			worst := cdfError(out["rt"], out["correct"], 1, c.density)
			t.Logf("the CDF is within %.4f", worst)
			modeltest.Near(t, "the error of the CDF", worst, 0, 0.002)
		})
	}
}

func TestTheConflictModelPeaksAsItsEquationSays(t *testing.T) {
	// Without noise, the bound is met when mu*t + amp = b, if that is at the peak: (n - 1)*tau = 60.
	p := params{"sigma": 0, "alpha": 1e9, "mu": 0.5, "amp": 20, "b": 50, "tau": 40, "n": 2.5, "t0": 0, "t0_sd": 0}
	modeltest.Near(t, "RT", modeltest.Case{Model: "dmc", Params: p}.Run(t, 0, 1)["rt"][0], 60, 0.05)
}

func TestTheInteractiveRaceWithoutNoise(t *testing.T) {
	c := modeltest.Case{
		Model:      "interactive-race",
		Params:     params{"sigma_go": 0, "sigma_stop": 0, "beta_go": 0},
		Conditions: conditions{"ssd": {math.NaN(), 100, 190}},
	}
	rt := c.Run(t, 0, 3)["rt"]
	modeltest.Near(t, "go RT", rt[0], 35+1000/4.63+10, 0.01)
	if !math.IsNaN(rt[1]) || rt[2] != rt[0] { // the stop unit starts at 257 ms, after the go unit's 251
		t.Errorf("after an early and a late stop signal, the RTs are %v", rt[1:])
	}
}

func TestTheBottleneckAtShortAndLongSOA(t *testing.T) {
	for soa, want := range map[float64]float64{0: 100 + 300 + 250 + 150, 9000: 100 + 250 + 150} {
		out := modeltest.Case{Model: "bottleneck", Conditions: conditions{"soa": {soa}}}.Run(t, 0, 200_000)
		modeltest.MeanNear(t, "RT1", out["srt"], 550, 0)
		modeltest.SDNear(t, "SD of RT1", out["srt"], 150, math.MaxInt)
		modeltest.MeanNear(t, "RT2", out["rrt"], want, 0)
	}
}

func TestTheIntegratorsAsEquationsAgreeWithTheBuiltInOnes(t *testing.T) {
	const trials = 100_000
	monkeyJ := params{"tau": 85.572, "t0": 123.356, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994}
	for _, soa := range []float64{0, 50, 300} {
		want := modeltest.Case{Model: "integrators", Params: monkeyJ, Conditions: conditions{"soa": {soa}}}.Run(
			t, 0, trials,
		)
		got := modeltest.Case{Model: "testdata/coupled.model", Conditions: conditions{"soa": {soa}}, Seed: 9}.Run(
			t, 0, trials,
		)
		for _, name := range []string{"srt", "rrt"} {
			mean, sd := stat.MeanStdDev(want[name], nil)
			modeltest.MeanNear(t, name, got[name], mean, sd/math.Sqrt(trials))
			modeltest.SDNear(t, name, got[name], sd, trials)
		}
		modeltest.Near(
			t, "R", stat.Correlation(got["srt"], got["rrt"], nil), stat.Correlation(want["srt"], want["rrt"], nil),
			4*math.Sqrt(2.0/trials),
		)
	}
}

func TestDrawsHaveTheirDistributions(t *testing.T) {
	const trials = 200_000
	for draw, cdf := range map[string]func(float64) float64{
		"uniform(2, 5)":     distuv.Uniform{Min: 2, Max: 5}.CDF,
		"exponential(3)":    distuv.Exponential{Rate: 1.0 / 3}.CDF,
		"lognormal(1, 0.5)": distuv.LogNormal{Mu: 1, Sigma: 0.5}.CDF,
		"gamma(2.5, 2)":     distuv.Gamma{Alpha: 2.5, Beta: 0.5}.CDF,
		"gamma(0.4, 1)":     distuv.Gamma{Alpha: 0.4, Beta: 1}.CDF,
		"beta(2, 3)":        distuv.Beta{Alpha: 2, Beta: 3}.CDF,
	} {
		values := written(t, "response x\nx = "+draw).Run(t, 0, trials)["x"]
		slices.Sort(values)
		for i := 0; i < trials; i += 1000 {
			modeltest.Near(t, draw, cdf(values[i]), float64(i)/trials, 2/math.Sqrt(trials))
		}
	}
}

func TestWhatEventsMean(t *testing.T) {
	const head = "step 10 ms\ndeadline 1 s\nresponse a ms\nresponse b ms\ncondition gap = none ms\nstate x = " +
		"0\ndx = 0.01*dt\n"
	nan := math.NaN()
	for source, want := range map[string][2]float64{
		"when x >= 0.57: b = t\nwhen x >= 0.53: a = t":                        {53, 57},
		"when x >= 0.57: b = t\nwhen x >= 0.53: a = t; stop":                  {53, nan},
		"when x >= 0.57: b = a + 1\nwhen x >= 0.53: a = 100*x":                {53, 54},
		"when x >= 0: a = t\nwhen x >= 99: b = t":                             {0, nan},
		"when x >= 0.495: a = t; x = 0\nwhen x >= 0.6: b = t":                 {49.5, 110},
		"when t >= gap or x >= 0.25: a = t\nwhen x >= 0.1 and gap > 0: b = t": {25, nan},
		"when t >= 0.125 s: a = t; b = if(x > 2, t, none)":                    {125, nan},
		"a = t\nb = 100*x": {1000, 1000},
		"state y = 0\nwhen y > 0: b = t\nwhen x >= 0.195: a = t; y = 1":            {19.5, 20},
		"state y = 1 in [0.5, inf]\ndy = -dx\nwhen t >= 700: a = 100*y; b = x + y": {50, 7.5},
	} {
		model, batch := written(t, head+source).Batch(t, 0, 1)
		if err := model.Simulate(batch); err != nil || batch.Invalid > 0 {
			t.Errorf("%s: %v, with %d invalid", source, err, batch.Invalid)
		}
		got := fmt.Sprintf("%.2f", [2]float64{batch.Outcomes["a"][0], batch.Outcomes["b"][0]})
		if got != fmt.Sprintf("%.2f", want) {
			t.Errorf("%s\ngives %s, want %v", source, got, want)
		}
	}
}

func TestNaNAndOverflowAreCountedAndNeverAveraged(t *testing.T) {
	const trials, head = 4000, "response rt ms\nz = normal(0, 1)\n"
	for _, source := range []string{
		"rt = sqrt(z)",
		"rt = 1/(z > 0)",
		"state x = 0\ndx = log(z)*dt\nwhen t >= 5: rt = t",
		"state x = 1\ndx = (z < 0)*x*x*dt\nwhen t >= 50: rt = t",
		"state x = 0\ndx = dt\nwhen x >= sqrt(z): rt = t",
	} {
		model, batch := written(t, head+source).Batch(t, 0, trials)
		_ = model.Simulate(batch)
		valid := modeltest.Present(batch.Outcomes["rt"])
		modeltest.ShareNear(t, source, batch.Invalid, trials, 0.5, math.MaxInt32)
		if len(valid)+batch.Invalid != trials || math.IsInf(floats.Sum(valid), 0) {
			t.Errorf("%s: %d are invalid, and %d sum to %v", source, batch.Invalid, len(valid), floats.Sum(valid))
		}
	}
}

func TestMistakesGetTheLineTheColumnAndTheCure(t *testing.T) {
	const good = "parameter drift = 0.01 in [0, 1]\nresponse rt ms\nstate x = 0\ndx = drift*dt + 0.1*dW\nwhen x " +
		">= 1: rt = t\n"
	for _, c := range [][3]string{
		{"drift*dt", "dirft*dt", `line 4, column 6: unknown name "dirft"; did you mean "drift"`},
		{"0.1*dW", "0.1*normal(0, 1)", "line 4, column 17: this term has neither dt nor dW"},
		{"0.1*dW", "0.1*sqrt(dt)*dW", "line 4, column 26: dt can only multiply"},
		{"drift*dt + 0.1*dW", "drift", "neither dt nor dW"},
		{
			"state x = 0", "state x = 0\na = b\nb = a + 1",
			"line 4, column 1: these definitions form a cycle: a → b → a",
		},
		{
			"rt = t\n", "rt = t + t0\nparameter t0 = 0.3 in [0, 0.6]",
			"line 6, column 11: t0 is a time of at most 0.6 ms, so it looks like seconds; write t0 = 0.3 s",
		},
		{"rt = t\n", "rt = t + t0\nparameter t0 = 300\ntime s", "looks like milliseconds; write t0 = 300 ms"},
		{"state", "step 0.001 ms\nstate", "line 3, column 6: steps of 0.001 ms up to 5000 ms are over 500000"},
		{"state", "deadline 3 ms\nstate", "s and ms are not swapped"},
		{"state", "step 5\nstate", "with its unit"},
		{"state x = 0\n", "state x = 0\ndy = dW\n", "declare it with state y = 0"},
		{"parameter", "parametr", `did you mean "parameter"`},
		{"dx =", "dx/dt =", "write a state's change as dx = A*dt + B*dW"},
		{"state x = 0", "state x = t", "a state's start cannot depend on t"},
		{"rt = t", "drift = 1", "a when sets outcomes and states only"},
		{"0.01 in", "2 in", "outside its range"},
		{"state x", "state drift", "already given on line 1"},
		{"response rt ms", "measure rt", "no response and no choice"},
		{"state", "choice side\nstate", "nothing sets side"},
		{"state", strings.Repeat("when x > 9: stop\n", 16) + "state", "at most 16 when lines"},
	} {
		_, err := models.Parse("my.model", []byte(strings.Replace(good, c[0], c[1], 1)))
		if err == nil || !strings.HasPrefix(err.Error(), "my.model: line ") || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%.40q\n got %v\nwant %s", c[1], err, c[2])
		}
	}
}

func TestRemarksSayWhatCannotBeCorrected(t *testing.T) {
	const head = "response rt ms\nstate x = 0\nstate y = 0\ndx = 0.05*dW\ndy = 0.05*dW_y\n"
	for test, want := range map[string]string{
		"x - 2*y >= 1": "", "abs(x) >= 1 and t > 5": "", "x*x + y*y >= 1": "Line 6: this test is not linear",
		"t > 1": "time s",
	} {
		model, _ := written(t, head+"when "+test+": rt = t").Batch(t, 0, 1)
		if got := strings.Join(model.Remarks(), " "); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", test, got, want)
		}
	}
}

func randomExpression(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom([]string{"x", "y", "t/50", "p", "c", "0.3", "2", "held", "normal(0, 1)"}).Draw(
			t, "leaf",
		)
	}
	form := rapid.SampledFrom([]string{
		"(# + #)", "(# - #)", "(# * #)", "(# / #)", "min(#, #)", "max(#, #)", "if(# > #, #, #)", "(# <= # or not #)",
		"abs(#)", "sqrt(abs(#))", "exp(-abs(#))", "log(1 + abs(#))", "tanh(#)", "sin(#)", "normcdf(#)", "(#)^2",
	}).Draw(t, "form")
	for strings.Contains(form, "#") {
		form = strings.Replace(form, "#", randomExpression(t, rapid.IntRange(0, depth-1).Draw(t, "depth")), 1)
	}
	return form
}

func TestRandomModelsHaveTheSameBitsOnEveryKernelInAnyBatches(t *testing.T) {
	path := filepath.Join(t.TempDir(), "random.model")
	rapid.Check(t, func(t *rapid.T) {
		source := "step 2 ms\ndeadline 150 ms\nmethod " +
			rapid.SampledFrom([]string{"euler", "heun"}).Draw(t, "method") + `
parameter p = 3
condition c = 1
response a ms
response b ms
measure m
state x = 0.1*normal(0, 1)
state y = 0 in [-1, inf]
state held = 1
dx = 0.01*@*dt + 0.1*dW
dy = 0.01*@*dt + 0.05*@*dW_y + 0.03*dW
m = @
when x >= 0.5 + 0.1*@: a = t; held = @
when abs(y) > 0.4: b = t + @; x = x/2
when x <= -0.9 or t > 100*c: stop`
		for strings.Contains(source, "@") {
			source = strings.Replace(source, "@", randomExpression(t, 3), 1)
		}
		t.Log(source)
		_ = os.WriteFile(path, []byte(source), 0o600)
		c := modeltest.Case{Model: path, Conditions: conditions{"c": {1, 2, 0.5}}}
		c.Tilted = rapid.IntRange(0, 3).Draw(t, "tilt") == 3 // seldom, as it takes two more compilations
		c.SameBits(t, 100, rapid.IntRange(1, 99).Draw(t, "cut"))
	})
}

func FuzzParse(f *testing.F) {
	for _, name := range models.Names() {
		model, _ := models.Lookup(name)
		f.Add(model.Spec().Source)
	}
	f.Add(fmt.Sprintf(aField, "2*exp(-(x - y)^2/(2*width^2)) - 0.5") + "\ndeadline 40 ms")
	f.Add(lcaAsArray(3))
	for seed := range 4 {
		f.Add(rapid.Custom(randomArrayModel).Example(seed) + []string{"", asLoops}[seed%2])
	}
	f.Fuzz(func(t *testing.T, source string) {
		model, err := models.Parse("fuzzed.model", []byte(source))
		if err != nil {
			if !errors.As(err, new(*expr.Error)) {
				t.Errorf("%v has no place", err)
			}
			return
		}
		setup, err := models.NewSetup(model, "")
		if err != nil {
			t.Fatal(err)
		}
		var batch models.Batch
		values, _ := setup.Values(nil)
		setup.Prepare(&batch, values, nil, 1)
		if err := setup.Simulate(&batch); err != nil {
			t.Error(err)
		}
	})
}

func ExampleParse() {
	model, err := models.Parse("guess.model", []byte("parameter mean = 300 ms\nresponse rt ms\nrt = exponential(maen)"))
	fmt.Println(model, err)
	// Output: <nil> guess.model: line 3, column 18: unknown name "maen"; did you mean "mean"?
}
