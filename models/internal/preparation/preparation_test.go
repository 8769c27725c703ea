package preparation_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models/preparation"
)

type (
	params     = modeltest.Params
	conditions = modeltest.Conditions
)

func setUp(variant string, p params, c conditions) modeltest.Case {
	return modeltest.Case{Model: "preparation", Variant: variant, Params: p, Conditions: c, Seed: 1}
}

// What float32 may add to the float64 field's activation, and to its RT in ms.
const (
	kernelActivation = 1e-4
	kernelRT         = 0.02
)

var unstated = math.NaN()

// holds checks the plain field against the reference, and the model against the plain field.
func holds(t *testing.T, want course, model modeltest.Case, preshape, rt float64) {
	t.Helper()
	if !math.IsNaN(preshape) {
		modeltest.Near(t, "plain U(0)", want.peaks[0], preshape, 1e-3)
	}
	got := model.Run(t, 0, 1)
	modeltest.Near(t, "U(0)", got["preshape"][0], want.peaks[0], kernelActivation)
	if math.IsInf(rt, 1) {
		if !math.IsNaN(want.rt) || !math.IsNaN(got["rt"][0]) {
			t.Errorf("RT %v, and %v in the plain field; want none", got["rt"][0], want.rt)
		}
		return
	}
	modeltest.Near(t, "plain RT", want.rt, rt, 0.1)
	modeltest.Near(t, "RT", got["rt"][0], want.rt, kernelRT)
	t.Logf(
		"float32 error: %.1e in U(0), %.1e ms", math.Abs(got["preshape"][0]-want.peaks[0]),
		math.Abs(got["rt"][0]-want.rt),
	)
}

func TestNoiseFreeReferences(t *testing.T) {
	type row struct {
		name                 string
		positions, strengths []float64
		specific, at, cue    float64
		sigma, preshape, rt  float64
	}
	pair := func(a, b float64) []float64 { return []float64{a, b} }
	rows := []row{
		{"basic", nil, nil, 1.4, 100, unstated, 10, -3.6559, 770.27},
		{"Fig 19, 1.6", nil, nil, 1.6, 100, unstated, 10, -3.6559, 475.40},
		{"Fig 19, 1.8", nil, nil, 1.8, 100, unstated, 10, -3.6559, 349.52},
		{"Fig 5", []float64{82, 100, 118}, []float64{0.8, 0.8, 0.8}, 1.4, 118, unstated, 10, -2.0329, 679.22},
		{"Fig 12, 45°", pair(80, 95), pair(0.4, 0.4), 1.4, 80, unstated, 20, -2.5080, 240.38},
		{"Fig 12, 60°", pair(80, 100), pair(0.4, 0.4), 1.4, 80, unstated, 20, -2.7218, 263.69},
		{"Fig 12, 90°", pair(80, 110), pair(0.4, 0.4), 1.4, 80, unstated, 20, -2.9735, 290.33},
		{"Fig 12, 135°", pair(80, 125), pair(0.4, 0.4), 1.4, 80, unstated, 20, -3.0784, 306.89},
		{"Fig 18a, rare", pair(70, 130), pair(0.48, 0.72), 1.8, 70, unstated, 10, -2.8485, 332.65},
		{"Fig 18a, likely", pair(70, 130), pair(0.48, 0.72), 1.8, 130, unstated, 10, -2.8485, 305.86},
		{"Fig 18b, rare", pair(70, 130), pair(0.3, 0.9), 1.8, 70, unstated, 10, -2.5313, 349.54},
		{"Fig 18b, likely", pair(70, 130), pair(0.3, 0.9), 1.8, 130, unstated, 10, -2.5313, 278.11},
		{"Fig 18c, rare", pair(95, 105), pair(0.3, 0.9), 1.8, 95, unstated, 10, -2.0205, 248.76},
		{"Fig 18c, likely", pair(95, 105), pair(0.3, 0.9), 1.8, 105, unstated, 10, -2.0205, 219.73},
	}
	for left, want := range map[float64][4]float64{
		86: {-2.2940, 294.84, 331.43, 368.48},
		87: {-2.1167, 279.33, 308.55, 347.02},
		70: {-2.4268, 314.02, 392.08, 395.52},
	} {
		for i, cue := range []float64{left, 100, 200 - left} {
			rows = append(rows, row{
				fmt.Sprint("choice at ", left, ", cue at ", cue), pair(left, 200-left), pair(1.2, 1.2), 1.6, left,
				cue, 10, want[0], want[i+1],
			})
		}
	}
	for _, r := range rows {
		t.Run(r.name, func(t *testing.T) {
			f := line(200)
			f.sigmaX = r.sigma
			model := setUp(
				"noise-free", params{"g_spec": r.specific, "sigma_w": r.sigma},
				conditions{"choices": {0}, "target_position": {r.at}},
			)
			var task []source
			for i, x := range r.positions {
				total := floats.Sum(r.strengths)
				task = append(task, source{r.strengths[i], x, 0})
				model.Params["g_task"] = total / float64(len(r.positions))
				model.Conditions["positions"] = r.positions
				model.Conditions["probabilities"] = append(model.Conditions["probabilities"], r.strengths[i]/total)
			}
			specific := []source{{r.specific, r.at, 0}}
			if !math.IsNaN(r.cue) {
				specific = append(specific, source{0.12, r.cue, 0})
				model.Conditions["compatibility"] = []float64{(r.cue - 100) / (r.at - 100)}
			}
			holds(t, f.trial(f.input(task...), f.input(specific...)), model, r.preshape, r.rt)
		})
	}
}

func TestTheProbabilityColumnSharesOutTheTaskInput(t *testing.T) {
	rt := setUp("noise-free", params{"g_task": 0.6, "g_spec": 1.8}, conditions{"probability": {0.25, 0.75}}).Run(
		t, 0, 2,
	)["rt"]
	modeltest.Near(t, "rare", rt[0], 349.54, 0.1)
	modeltest.Near(t, "likely", rt[1], 278.11, 0.1)
}

func TestTheCourseOfATrial(t *testing.T) {
	times := []float64{0, 25, 50, 100, 200}
	got := setUp("noise-free", nil, conditions{
		"choices":      {3},
		"spacing":      {18},
		"target":       {3},
		"readout_time": times,
	}).Run(t, 0, 5)["movement"]
	if want := []float64{100, 104, 110, 115, 117}; !slices.Equal(got, want) {
		t.Errorf("X is %v, want %v", got, want)
	}
	for _, c := range []struct{ strength, t, peak float64 }{
		{1.4, 100, -2.5519}, {1.4, 6000, 5.3530}, {1.12, 20000, -1.9818},
	} {
		trace := setUp(
			"noise-free", params{"g_spec": c.strength, "threshold": 99, "deadline": c.t}, conditions{"choices": {0}},
		).Trace(t)
		modeltest.Near(t, fmt.Sprint("U at ", c.t), trace.Series[2].Values[len(trace.Times)-1][0], c.peak, 1e-3)
	}
	slow := setUp("noise-free", params{"g_spec": 1.2, "deadline": 6000}, conditions{"choices": {0}}).Run(t, 0, 1)
	modeltest.Near(t, "RT just above the critical strength", slow["rt"][0], 4720, 5)
	// A peak that the task input has formed outlives all input.
	kept := setUp("noise-free", params{"g_task": 1.4, "g_spec": 0, "threshold": 99}, conditions{"choices": {1}}).Trace(
		t,
	)
	last := kept.Series[0].Values[len(kept.Times)-1]
	modeltest.Near(t, "U without input", slices.Max(last), 3.2345, 1e-3)
	if floats.Count(func(u float64) bool { return u > 0 }, last) != 13 {
		t.Error("the peak is not 13 sites wide")
	}
}

func TestAPeakBeforeTheStimulusIsPrematureAndHasNoRT(t *testing.T) {
	out := setUp("noise-free", params{"settle": 20000}, conditions{"spacing": {16, 17}}).Run(t, 0, 2)
	if !slices.Equal(out["premature"], []float64{1, 0}) || !math.IsNaN(out["rt"][0]) || !(out["rt"][1] > 0) {
		t.Errorf("premature %v, RT %v", out["premature"], out["rt"])
	}
}

func TestHicksLaw(t *testing.T) {
	never := math.Inf(1)
	for _, r := range []struct {
		h, specific float64
		rt          [4]float64
	}{
		{-2.5, 1.12, [4]float64{606.10, 651.73, 693.17, 731.96}},
		{-2.5, 1.4, [4]float64{306.67, 332.23, 357.87, 384.32}},
		{-2.5, 1.6, [4]float64{232.27, 251.67, 271.73, 293.13}}, {-3, 1.12, [4]float64{never, never, never, never}},
		{-3, 1.4, [4]float64{601.62, 617.48, 638.32, 663.06}}, {-3, 1.6, [4]float64{379.17, 391.16, 407.32, 427.18}},
	} {
		for i, n := range []float64{1, 2, 4, 8} {
			t.Run(fmt.Sprint("h ", r.h, ", strength ", r.specific, ", ", n, " choices"), func(t *testing.T) {
				f := line(450)
				f.h, f.wExc, f.wInh = r.h, 2.4, 1.4
				var task []source
				for k := 1.0; k <= n; k++ {
					task = append(task, source{0.8, 50 * k, 0})
				}
				want := f.trial(f.input(task...), f.input(source{r.specific, 50, 0}))
				holds(
					t, want, setUp("hick", params{"h": r.h, "g_spec": r.specific}, conditions{"choices": {n}}),
					unstated, r.rt[i],
				)
			})
		}
	}
}

func TestHicksLawWithTheTaskInputLeftOn(t *testing.T) {
	rt := setUp(
		"hick", params{"h": -3, "g_spec": 1.12, "task_persistence": 1}, conditions{"choices": {1, 2, 4, 8}},
	).Run(t, 0, 4)["rt"]
	if want := []float64{244.70, 266.82, 305.48, 377.42}; !floats.EqualApprox(rt, want, 1e-4) {
		t.Errorf("got %v, want %v", rt, want)
	}
}

func TestHicksClosedForms(t *testing.T) {
	for _, r := range []struct {
		form, specific float64
		rt             []float64
	}{
		{1, 5, []float64{37.56, 44.08, 55.65, 74.49, 82.40}}, {2, 5, []float64{41.72, 50.34, 62.72, 77.56, 82.40}},
		{1, 6, []float64{21.11, 25.24, 32.87, 46.14, 51.99}},
	} {
		got := setUp("hick-closed-form", params{"g_spec": r.specific}, conditions{
			"closed_form": {r.form},
			"choices":     {2, 3, 5, 9, 17},
		}).Run(t, 0, 5)["rt"]
		for i, want := range r.rt {
			modeltest.Near(t, fmt.Sprint("form ", r.form, ", RT ", i), got[i], want, 0.006)
		}
	}
}

func TestTheMemoryTrace(t *testing.T) {
	var history []float64
	for k := 1; k <= 100; k++ {
		history = append(history, map[bool]float64{true: 70, false: 130}[k%4 != 0 == (k <= 50)])
	}
	traceAfter := func(trials float64, p params) []float64 {
		model := setUp("noise-free", p, conditions{"history": history, "history_length": {trials}})
		return model.Trace(t).Series[1].Values[0]
	}
	for trials, want := range map[float64][2]float64{
		1:   {0.083987, 0},
		10:  {0.46091, 0.097528},
		50:  {0.67914, 0.15703},
		70:  {0.23784, 0.58161},
		100: {0.20995, 0.62785},
	} {
		m := traceAfter(trials, nil)
		modeltest.Near(t, fmt.Sprint("m(70) after ", trials), m[70], want[0], 1e-5)
		modeltest.Near(t, fmt.Sprint("m(130) after ", trials), m[130], want[1], 1e-5)
	}
	if before, after := traceAfter(57, nil), traceAfter(58, nil); before[130] > before[70] || after[130] < after[70] {
		t.Error("the other target does not overtake at trial 58")
	}
	for gap, want := range map[float64]float64{0: 0.797, 1000: 0.281} {
		modeltest.Near(
			t, fmt.Sprint("m(70) with a gap of ", gap), traceAfter(50, params{"gap_mem": gap})[70], want, 1e-3,
		)
	}
	rt := setUp("noise-free", params{"g_spec": 1.8}, conditions{"history": history[:50], "target": {1, 2}}).Run(
		t, 0, 2,
	)["rt"]
	modeltest.Near(t, "RT at the frequent target", rt[0], 303.60, 0.1)
	modeltest.Near(t, "RT at the rare target", rt[1], 350.61, 0.1)
}

func TestPrecuing(t *testing.T) {
	open := [4]float64{unstated, unstated, unstated, unstated}
	for _, r := range []struct {
		xs, ys              []float64
		specific            float64
		trace, preshape, rt [4]float64 // with both, direction, amplitude and nothing precued
	}{
		{
			[]float64{50, 150}, []float64{80, 120}, 1.225, [4]float64{1.1411, 1.0306, 0.9619, 0.8147},
			[4]float64{-0.7175, -0.9357, -1.1447, -1.3064}, [4]float64{279.39, 458.26, 503.16, 543.67},
		},
		{[]float64{50, 150}, []float64{80, 120}, 1.6, open, open, [4]float64{83.32, 131.20, 148.43, 171.55}},
		{[]float64{100, 110}, []float64{40, 160}, 1.225, open, open, [4]float64{278.52, 515.98, 407.10, 537.74}},
	} {
		for i, known := range [][2]int{{1, 1}, {1, 0}, {0, 1}, {0, 0}} {
			t.Run(fmt.Sprint(r.xs, r.specific, known), func(t *testing.T) {
				f := square()
				m := make([]float64, 441)
				var possible []source
				for _, x := range r.xs[:2-known[0]] {
					for _, y := range r.ys[:2-known[1]] {
						possible = append(possible, source{1.8 * 0.72, x, y})
					}
				}
				remember(m, f.input(possible...), 25, 0.5, 0.3, 2000)
				if !math.IsNaN(r.trace[i]) {
					modeltest.Near(t, "greatest m", slices.Max(m), r.trace[i], 1e-3)
				}
				model := setUp("precue", params{"g_spec": r.specific}, conditions{
					"positions": r.xs, "amplitudes": r.ys, "precue_direction": {float64(known[0])},
					"precue_amplitude": {float64(known[1])},
				})
				holds(t, f.trial(m, f.input(source{r.specific, r.xs[0], r.ys[0]})), model, r.preshape[i], r.rt[i])
			})
		}
	}
}

// referenceTrials is the size of the noisy reference samples.
const referenceTrials = 2000

// sampleSize is smaller where only pure Go runs; the tolerances follow it.
func sampleSize() int {
	if vector.Active() == vector.Go {
		return 96
	}
	return referenceTrials
}

func TestTimedInitiationReferences(t *testing.T) {
	fig9 := []float64{0, 20, 50, 80, 120, 300}
	fig11 := []float64{0, 70, 90, 120, 150, 300}
	for name, r := range map[string]struct {
		p           params
		c           conditions
		times       []float64
		meanAndSD   []float64
		mid, target float64
	}{
		"Fig 8": {
			params{"q": 8}, conditions{"choices": {3}, "spacing": {18}, "target": {3}}, []float64{0, 100, 200, 300},
			[]float64{99.85, 6.14, 106.25, 7.13, 112.22, 5.61, 114.78, 4.58}, unstated, unstated,
		},
		"Fig 9, near": {
			nil, conditions{"spacing": {20}}, fig9,
			[]float64{99.96, 5.55, 98.47, 5.50, 96.57, 5.18, 95.27, 4.73, 93.99, 4.20, 91.51, 3.31}, 0.452, 0.117,
		},
		"Fig 9, mid": {
			nil, conditions{"spacing": {30}}, fig9,
			[]float64{99.53, 13.50, 93.94, 12.20, 89.04, 8.87, 86.84, 5.87, 86.16, 4.26, 85.46, 3.35}, 0.062, 0.270,
		},
		"Fig 9, far": {
			nil, conditions{"spacing": {60}}, fig9,
			[]float64{99.91, 30.15, 86.21, 27.04, 75.05, 17.05, 71.23, 9.34, 70.10, 4.11, 69.91, 3.37}, 0, 0.294,
		},
		"Fig 11, rare": {params{"g_task": 0.4, "g_spec": 1.2}, conditions{"probability": {0.25}}, fig11,
			[]float64{113.62, 10.35, 98.31, 17.39, 93.65, 15.59, 88.98, 11.65, 87.02, 8.73, 85.20, 4.09}, unstated,
			unstated},
		"Fig 11, likely": {
			params{"g_task": 0.4, "g_spec": 1.2}, conditions{"probability": {0.75}, "target": {2}}, fig11,
			[]float64{113.50, 9.96, 114.47, 5.93, 114.43, 5.41, 114.76, 4.53, 114.72, 4.24, 115.03, 3.85}, unstated,
			unstated,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for i, time := range r.times {
				r.c["readout_time"] = []float64{time}
				n := sampleSize()
				if name == "Fig 11, rare" && time >= 150 { // these SDs rest on a few jumps to the other choice
					n *= 4
				}
				x := setUp("timed", r.p, r.c).Run(t, 0, n)["movement"]
				modeltest.MeanNear(
					t, fmt.Sprint("mean X at ", time), x, r.meanAndSD[2*i],
					r.meanAndSD[2*i+1]/math.Sqrt(referenceTrials),
				)
				if n >= referenceTrials {
					modeltest.SDNear(t, fmt.Sprint("SD of X at ", time), x, r.meanAndSD[2*i+1], referenceTrials)
				}
				if time == 0 && !math.IsNaN(r.mid) {
					for centre, want := range map[float64]float64{100: r.mid, 100 - r.c["spacing"][0]/2: r.target} {
						modeltest.ShareNear(
							t, fmt.Sprint("share near ", centre),
							floats.Count(func(x float64) bool { return math.Abs(x-centre) <= 3 }, x), len(x), want,
							referenceTrials,
						)
					}
				}
			}
		})
	}
}

func TestThresholdReferences(t *testing.T) {
	for _, r := range []struct{ threshold, x, xSE, sd, rt, rtSE, premature float64 }{
		{-2, 100, 0.12, 5.43, 0, 0, 1}, {-1.4, 106.04, 0.19, 8.30, 97.3, 3, 0.417},
		{-1, 115.69, 0.11, 5.04, 460.9, 4.4, 0.039},
	} {
		n := sampleSize()
		out := setUp("choice", params{"threshold": r.threshold}, conditions{
			"choices": {3},
			"spacing": {18},
			"target":  {3},
		}).Run(t, 0, n)
		for i, early := range out["premature"] {
			if early == 1 {
				out["rt"][i] = 0 // as the reference counts them
			}
		}
		modeltest.MeanNear(t, "mean X", out["movement"], r.x, r.xSE)
		modeltest.SDNear(t, "SD of X", out["movement"], r.sd, referenceTrials)
		modeltest.MeanNear(t, "mean RT", out["rt"], r.rt, r.rtSE)
		modeltest.ShareNear(t, "premature", int(floats.Sum(out["premature"])), n, r.premature, referenceTrials)
		if r.threshold == -1.4 {
			order := make([]int, n)
			floats.ArgsortStable(out["rt"], order)
			var x []float64
			for _, i := range order {
				x = append(x, out["movement"][i])
			}
			modeltest.MeanNear(t, "X of the fast half", x[:n/2], 100.03, 0.15)
			modeltest.MeanNear(t, "X of the slow half", x[n/2:], 112.04, 0.21)
		}
	}
}

func TestKernelsAndSplitsGiveTheSameBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := setUp(rapid.SampledFrom(preparation.Model{}.Spec().Variants).Draw(t, "variant").Name,
			params{
				"settle": 5, "foreperiod": 3, "deadline": 25, "tau": 4, "duration_mem": 3, "g_spec": 5,
				"g_spec_sd": 2, "t0_sd": 3, "q": rapid.SampledFrom([]float64{0, 1}).Draw(t, "q"),
				"sigma_w": rapid.Float64Range(1, 20).Draw(t, "sigma"),
			},
			conditions{
				"range":        {120},
				"first":        {30},
				"spacing":      {30, 30, 45},
				"target":       {1, 2},
				"readout_time": {math.NaN(), math.NaN(), 4},
			})
		c.Seed = rapid.Uint64().Draw(t, "seed")
		trials := rapid.IntRange(1, 24).Draw(t, "trials")
		c.SameBits(t, trials, rapid.IntRange(0, trials).Draw(t, "cut"))
	})
}

func TestBitsArePinned(t *testing.T) {
	setUp("simon", params{"t0_sd": 5, "g_spec_sd": 0.1}, conditions{"compatibility": {1, -1}}).Pinned(
		t, 16, 0x760c6036ea1a9a93,
	)
	setUp("precue", nil, conditions{"precue_direction": {0, 1}}).Pinned(t, 2, 0xb81ddd56a99b0e5d)
}

func TestContradictionsAreRefused(t *testing.T) {
	for want, c := range map[string]conditions{
		"count them from 1": {"target": {3}}, "the field from 0 to 200": {"choices": {5}},
		"whole number": {"choices": {1.5}},
		"sum to 1":     {"probabilities": {0.5, 0.9}}, "history lists 2": {"history": {70, 130}, "history_length": {3}},
	} {
		model, batch := setUp("", nil, c).Batch(t, 0, 1)
		if _, err := model.Plan(batch); err == nil || !strings.Contains(err.Error(), want) ||
			model.Simulate(batch) == nil {
			t.Errorf("%v gives %v", c, err)
		}
	}
}

// BenchmarkStep is a noisy field of 201 sites whose trials never end early.
func BenchmarkStep(b *testing.B) {
	const trials, steps = 32, 2000
	defer vector.Use(vector.Active())
	for _, kernel := range vector.Available() {
		b.Run(kernel.String(), func(b *testing.B) {
			vector.Use(kernel)
			model, batch := setUp(
				"choice", params{"g_spec": 0, "foreperiod": 0, "deadline": steps}, conditions{"choices": {0}},
			).Batch(b, 0, trials)
			for b.Loop() {
				if err := model.Simulate(batch); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*trials*steps), "µs/step")
		})
	}
}
