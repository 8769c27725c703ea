package models_test

import (
	"maps"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// BenchmarkFieldFits is one evaluation of each example's cells, with a noise for each cell, with one for all,
// and related.
func BenchmarkFieldFits(b *testing.B) {
	const trials = 128
	for name, c := range map[string]struct {
		modeltest.Case
		by    string
		cells []float64
	}{
		"gap": {
			modeltest.Case{Model: "saccade", Params: params{"s_fix": 60, "n_i": 250, "settle": 350, "deadline": 700}},
			"gap", []float64{-10000, 0, 200},
		},
		"countermanding": {
			modeltest.Case{Model: "saccade", Variant: "countermanding", Params: params{
				"s_fix": 150, "s_fix_sd": 90, "s_stop": 90, "s_stop_sd": 40, "tau_i": 45, "settle": 250,
			}},
			"ssd", []float64{math.NaN(), 50, 100, 150, 200, 250},
		},
		"preparation": {
			modeltest.Case{
				Model: "preparation", Params: params{"tau": 100, "g_task": 0.5, "g_spec": 1.8, "foreperiod": 250},
			},
			"probability", []float64{0.1, 0.5, 0.9},
		},
	} {
		for _, noise := range []string{"own", "shared", "related"} {
			b.Run(name+"/"+noise, func(b *testing.B) {
				c.Related = noise == "related"
				for b.Loop() {
					c.Seed++
					for _, cell := range c.cells {
						if noise != "shared" {
							c.Seed++
						}
						c.Conditions = conditions{c.by: {cell}}
						c.Run(b, 0, trials)
					}
				}
			})
		}
	}
}

// Each case is simulated after those before it, whose snapshots it may use, and then traced, which uses none.
func TestSaccadeTrialsThatShareTheirPastKeepTheirBits(t *testing.T) {
	const trials = 3
	nan := math.NaN()
	for _, related := range []bool{false, true} {
		for i, change := range []struct {
			params     params
			conditions conditions
		}{
			{nil, conditions{"ssd": {nan}}},
			{nil, conditions{"ssd": {100}}},
			{nil, conditions{"ssd": {149.5}}},
			{nil, conditions{"ssd": {400}}},
			{nil, conditions{"ssd": {-20}}},
			{nil, conditions{"ssd": {400}, "gap": {120}}},
			{nil, conditions{"ssd": {400}, "gap": {-30}}},
			{nil, conditions{"ssd": {400}, "distance": {30}}},
			{nil, conditions{"ssd": {400}, "position": {100}}},
			{params{"s_target": 12}, conditions{"ssd": {400}}},
			{params{"theta": 2}, conditions{"ssd": {400}}},
			{params{"s_fix": 90}, conditions{"ssd": {400}}},
			{params{"tau_i": 30}, conditions{"ssd": {400}}},
			{params{"deadline": 40}, conditions{"ssd": {400}}},
			{params{"s_stop": 10, "h_shift": 0}, conditions{"ssd": {-20}}},
		} {
			c := modeltest.Case{
				Model: "saccade", Variant: "countermanding", Params: params{"settle": 150},
				Conditions: change.conditions, Related: related,
			}
			maps.Copy(c.Params, change.params)
			got := c.Run(t, 0, trials)
			for trial := range trials {
				model, batch := c.Batch(t, trial, 1)
				_, _ = model.Trace(batch)
				for name, want := range batch.Outcomes {
					if x := got[name][trial]; x != want[0] && !(math.IsNaN(x) && math.IsNaN(want[0])) {
						t.Errorf("case %d, related %v: %s is %v, and %v alone", i, related, name, x, want[0])
					}
				}
			}
		}
	}
}

func TestRelatedSaccadeTrialsAreAsGoodAsIndependent(t *testing.T) {
	const trials, apart, family = 1024, 16, 8
	c := modeltest.Case{Model: "saccade", Params: params{"s_fix": 60, "n_i": 250, "settle": 350, "deadline": 700}}
	plain := modeltest.Present(c.Run(t, 0, trials)["rt"])
	c.Related, c.Seed = true, 1
	rt := c.Run(t, 0, trials)["rt"]
	mean, sd := stat.MeanStdDev(plain, nil)
	modeltest.MeanNear(t, "RT", modeltest.Present(rt), mean, sd/math.Sqrt(trials))
	modeltest.SDNear(t, "SD of RT", modeltest.Present(rt), sd, trials)
	var firsts, seconds []float64
	for i := range rt {
		for j := i + apart; j/(apart*family) == i/(apart*family); j += apart {
			if !math.IsNaN(rt[i] + rt[j]) {
				firsts, seconds = append(firsts, rt[i]), append(seconds, rt[j])
			}
		}
	}
	r := stat.Correlation(firsts, seconds, nil)
	t.Logf("within a family, RTs correlate at %.3f", r)
	modeltest.Near(t, "the correlation within a family", r, 0, 4/math.Sqrt(float64(len(firsts))))
}
