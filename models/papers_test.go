package models_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// asEquations returns a case of a built-in model, with its model file in that one's place.
func asEquations(t *testing.T, c modeltest.Case) modeltest.Case {
	model, err := models.Find(c.Model, c.Variant)
	if err != nil {
		t.Fatal(err)
	}
	source, err := model.Equations()
	if err != nil {
		t.Fatal(err)
	}
	c.Model, c.Variant = written(t, source).Model, ""
	return c
}

// The reference values are from independent implementations in double precision.
func TestThePapersFilesHaveTheirReferenceValues(t *testing.T) {
	quiet, weakB := params{"n_s": 0, "n_i": 0}, params{"n_s": 0, "n_i": 0, "s_b": 14}
	pair := conditions{"distance": {36}, "gap": {200, 0, -10000}}
	for _, c := range []struct {
		model, variant string
		params         params
		conditions     conditions
		outcome        string
		want           []float64
		within         float64
	}{
		{"preparation", "noise-free", nil, conditions{"choices": {0, 3}, "spacing": {0, 18}, "target": {1, 3}}, "rt",
			[]float64{770.27, 679.22}, 0.1},
		{"preparation", "noise-free", params{"sigma_w": 20, "g_task": 0.4}, conditions{"spacing": {20, 30}}, "rt",
			[]float64{263.69, 290.33}, 0.1},
		{"saccade", "", quiet, conditions{"gap": {200, 100, 0, -100, -10000}}, "rt",
			[]float64{148.6, 150.9, 165.7, 214.5, 287.9}, 0.1},
		{"saccade", "", weakB, pair, "rt", []float64{149.3, 166.8, 287.7}, 0.1},
		// The reference reads the end-point at the end of the step, and the file at the crossing.
		{"saccade", "", weakB, pair, "endpoint", []float64{-5.92, -7.29, -12.89}, 0.1},
		{"vite", "faster-than-linear", params{"go": 0.02}, nil, "mt", []float64{762.98}, 0.1},
		{"vite", "faster-than-linear", params{"go": 0.08}, nil, "overshoot", []float64{0.032617}, 1e-5},
		{"vite", "linear", nil, nil, "mt", []float64{408.18}, 0.1},
		{"vite", "slower-than-linear", nil, nil, "mt", []float64{494.22}, 0.1},
		{"vite", "step", nil, nil, "mt", []float64{209.44}, 0.1},
		{"vite", "", params{"delay": 100, "go": 0.02396092}, nil, "mt", []float64{300}, 0.1},
		{"vite", "", params{"delay": 100, "go": 0.02396092}, nil, "overshoot", []float64{2.22915}, 1e-3},
		{"vite", "", params{"alpha": 0.001, "delay": 1000, "go": 0.0005}, nil, "mt", []float64{6256.21}, 0.1},
	} {
		file := asEquations(
			t, modeltest.Case{Model: c.model, Variant: c.variant, Params: c.params, Conditions: c.conditions},
		)
		for i, got := range file.Run(t, 0, len(c.want))[c.outcome] {
			modeltest.Near(t, fmt.Sprint(c.model, " ", c.variant, " ", c.outcome), got, c.want[i], c.within)
		}
	}
	monkeyJ := params{"tau": 85.572, "t0": 123.356, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994}
	got := asEquations(t, modeltest.Case{Model: "integrators", Params: monkeyJ}).Run(t, 0, 20_000)
	modeltest.MeanNear(t, "srt", got["srt"], 216.820, 0.03)
	modeltest.SDNear(t, "rrt", got["rrt"], 14.067, 100_000)
	modeltest.Near(t, "correlation", stat.Correlation(got["srt"], got["rrt"], nil), 0.4699, 0.025)
}

func TestThePapersFilesHaveTheBuiltInDistributions(t *testing.T) {
	for _, c := range []struct {
		modeltest.Case
		trials int
	}{
		{modeltest.Case{
			Model: "integrators", Conditions: conditions{"soa": {0, 100}},
			Params: params{"beta_r": 0.4, "beta_s": 0.1, "c": 0.5, "f": 0.2, "sigma_g": 0.05},
		}, 20_000},
		{
			modeltest.Case{Model: "preparation", Params: params{"g_spec": 1.8}, Conditions: conditions{"target": {2}}},
			320,
		},
		{modeltest.Case{Model: "saccade", Conditions: conditions{"distance": {36}, "gap": {-10000}}}, 320},
		{modeltest.Case{
			Model: "saccade", Params: params{"s_fix": 300},
			Conditions: conditions{"distance": {28}, "distractor_duration": {100}},
		}, 160},
		{modeltest.Case{Model: "vite", Params: params{"go_spread": 0.1, "t0": 50, "t0_sd": 5}}, 1000},
		{modeltest.Case{Model: "vite", Variant: "faster-than-linear", Params: params{"go_spread": 0.2}}, 1000},
	} {
		want := c.Run(t, 0, c.trials)
		file := asEquations(t, c.Case)
		file.Seed = 1
		if model, _ := file.Batch(t, 0, 1); model.Remarks() != nil {
			t.Errorf("%s has the remarks %q", c.Model, model.Remarks())
		}
		for name, values := range file.Run(t, 0, c.trials) {
			got, theirs := modeltest.Present(values), modeltest.Present(want[name])
			modeltest.ShareNear(
				t, c.Model+" "+name, len(got), c.trials, float64(len(theirs))/float64(c.trials), c.trials,
			)
			slices.Sort(got)
			slices.Sort(theirs)
			// Two samples of one distribution are further apart one time in a thousand.
			most := 1.95 * math.Sqrt(2/float64(len(theirs)))
			modeltest.Near(t, c.Model+" "+name, stat.KolmogorovSmirnov(got, nil, theirs, nil), 0, most)
		}
	}
}

func TestAVariantWithoutAFileIsRefused(t *testing.T) {
	for _, c := range [][2]string{{"saccade", "countermanding"}, {"integrators-vite", ""}} {
		model, err := models.Find(c[0], c[1])
		if err != nil {
			t.Fatal(err)
		}
		if _, err := model.Equations(); err == nil {
			t.Errorf("%v has a file", c)
		}
	}
}

// The hashes are from amd64. They hold the making of kernels, and the memory of delays, to one result everywhere.
func TestThePapersFilesHaveTheirPinnedBits(t *testing.T) {
	for _, c := range []struct {
		modeltest.Case
		want uint64
	}{
		{modeltest.Case{Model: "preparation", Params: params{"g_spec": 1.8}}, 0xecf82f4d4a033b67},
		{modeltest.Case{Model: "saccade", Conditions: conditions{"distance": {36}}}, 0x210eceb93147387d},
		{modeltest.Case{Model: "vite", Params: params{"go_spread": 0.1, "delay": 33.3}}, 0x3197f7d8a3b62bae},
	} {
		asEquations(t, c.Case).Pinned(t, 3, c.want)
	}
}
