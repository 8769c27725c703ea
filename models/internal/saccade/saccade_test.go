package saccade_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models/saccade"
)

type (
	params     = modeltest.Params
	conditions = modeltest.Conditions
)

const overlap = -10000

// What float32 may add to the float64 model's latency in ms, and to its other values.
const (
	kernelLatency = 0.005
	kernelValue   = 0.005
)

var none = math.NaN()

func setUp(variant string, p params, c conditions) modeltest.Case {
	return modeltest.Case{Model: "saccade", Variant: variant, Params: p, Conditions: c, Seed: 1}
}

// model sets the real model up as the plain one is.
func (p plain) model() modeltest.Case {
	c := setUp(
		"main", params{"n_s": 0, "n_i": 0, "s_fix_sd": 0, "s_fix": p.fixation, "s_b": p.second},
		conditions{"gap": {-p.fixOff}, "position": {p.centre}},
	)
	if p.countermanding {
		c.Variant = "countermanding"
	}
	for name, value := range map[string]float64{"distance": p.distance, "ssd": p.ssd, "go_time": p.goTime} {
		if value > 0 {
			c.Conditions[name] = []float64{value}
		}
	}
	return c
}

func TestNoiseFreeReferences(t *testing.T) {
	type row struct {
		plain
		latency, endpoint float64
	}
	var rows []row
	for fixOff, latency := range map[float64]float64{-200: 148.6, -100: 150.9, 0: 165.7, 100: 214.5, -overlap: 287.9} {
		rows = append(rows, row{plain{fixation: 50, fixOff: fixOff}, latency, none})
	}
	for fixation, latency := range map[float64]float64{25: 157.2, 200: 225.0, 400: 272.7} {
		rows = append(rows, row{plain{fixation: fixation}, latency, none})
	}
	for _, pair := range [][5]float64{
		{20, 15, 0, 164.2, 0}, {36, 15, 0, 166.7, 0}, {36, 14, -200, 149.3, -5.92}, {36, 14, 0, 166.8, -7.29},
		{36, 14, -overlap, 287.7, -12.89}, {60, 14, 0, 167.4, -29.99},
	} {
		rows = append(rows, row{
			plain{fixation: 50, distance: pair[0], second: pair[1], fixOff: pair[2]}, pair[3], pair[4],
		})
	}
	for _, stop := range [][3]float64{
		{10, 0, 118.9}, {30, 0, 178.7}, {70, 0, 232.4}, {110, 0, 272.3}, {150, 0, 293.9}, {70, 144, none},
		{70, 145, 233.1}, {70, 150, 232.4},
	} {
		rows = append(rows, row{plain{countermanding: true, fixation: stop[0], ssd: stop[1]}, stop[2], none})
	}
	for _, r := range rows {
		r.centre = 120
		t.Run(fmt.Sprintf("%+v", r.plain), func(t *testing.T) {
			latency, endpoint, _ := r.trial()
			got := r.model().Run(t, 0, 1)
			if math.IsNaN(r.latency) {
				if !math.IsNaN(latency) || !math.IsNaN(got["rt"][0]) {
					t.Errorf("latency %v, and %v in the plain model; want no saccade", got["rt"][0], latency)
				}
				return
			}
			modeltest.Near(t, "plain latency", latency, r.latency, 0.1)
			modeltest.Near(t, "latency", got["rt"][0], latency, kernelLatency)
			modeltest.Near(t, "end-point", got["endpoint"][0], endpoint, kernelValue)
			if !math.IsNaN(r.endpoint) {
				modeltest.Near(t, "plain end-point", endpoint, r.endpoint, 0.01)
			}
			t.Logf(
				"float32 error: %.1e ms, %.1e nodes", math.Abs(got["rt"][0]-latency),
				math.Abs(got["endpoint"][0]-endpoint),
			)
		})
	}
}

func TestNoiseFreeStates(t *testing.T) {
	check := func(p plain, time int, name string, node int, want float64) {
		_, _, course := p.trial()
		at := course[time]
		trace := p.model().Trace(t)
		series := slices.Index([]string{"u_s", "u_i", "v_s", "v_i", "readout"}, name)
		exact := [][]float64{at.us, at.ui, {at.vs}, {at.vi}, {at.fixating}}[series]
		index := min(node+80, len(exact)-1)
		modeltest.Near(t, fmt.Sprint("plain ", name, " at ", time), exact[index], want, 0.01)
		modeltest.Near(
			t, fmt.Sprint(name, " at ", time), trace.Series[series].Values[500+time][index], exact[index],
			kernelValue,
		)
	}
	step := plain{fixation: 50, centre: 120}
	for time, want := range map[int][5]float64{
		0:  {27.75, 82.04, 38.74, -12.66, -99.37},
		50: {22.16, 52.58, 12.48, 69.76, 5.25},
	} {
		for i, name := range []string{"readout", "u_i", "v_i", "u_s", "v_s"} {
			check(step, time, name, []int{0, 0, 0, 120, 0}[i], want[i])
		}
	}
	single := plain{fixation: 50, centre: 108, goTime: 200}
	pair := plain{fixation: 50, centre: 120, distance: 24, second: 15, goTime: 200}
	for time, want := range map[int][3]float64{200: {77.25, 15.66, 15.66}, 600: {92.05, 91.54, -75.65}} {
		check(single, time, "u_s", 108, want[0])
		check(pair, time, "u_s", 108, want[1])
		check(pair, time, "u_s", 132, want[2])
	}
}

// sampleSize is smaller where only pure Go runs; the tolerances follow it.
func sampleSize() int {
	if vector.Active() == vector.Go {
		return 64
	}
	return 800
}

func TestNoisyReferences(t *testing.T) {
	for _, r := range []struct {
		distance, gap, fixation, distractor float64
		n                                   int
		mean, sd, selects, size, sizeSE     float64
	}{
		{none, 200, 50, none, 1000, 151.2, 9.5, 0, 0, 0}, {none, 0, 50, none, 1000, 172.7, 9.4, 0, 0, 0},
		{none, overlap, 50, none, 1000, 282.3, 27.2, 0, 0, 0},
		{20, 0, 50, none, 1000, 168.9, 8.9, 0, 0.1, 0.01}, {60, 0, 50, none, 1000, 185.6, 14.4, 1, 30.0, 0.01},
		{36, 200, 50, none, 500, 145.3, 9.5, 0.008, 3.6, 0.10}, {36, 0, 50, none, 1000, 170.5, 9.0, 0.043, 5.0, 0.08},
		{36, overlap, 50, none, 500, 276.2, 28.4, 0.832, 10.9, 0.11},
		{36, 0, 25, none, 500, 158.8, 9.5, 0.016, 4.5, 0.11}, {36, 0, 200, none, 500, 231.0, 10.3, 0.582, 8.6, 0.13},
		{36, 0, 400, none, 500, 276.3, 11.5, 0.874, 11.0, 0.10},
		{28, 0, 25, 100, 500, 158.4, 8.9, 0, 1.0, 0.04}, {28, 0, 400, 100, 500, 275.7, 10.9, 0.596, 7.2, 0.04},
	} {
		t.Run(fmt.Sprint("distance ", r.distance, ", gap ", r.gap, ", fixation ", r.fixation), func(t *testing.T) {
			t.Parallel()
			out := setUp("main", params{"s_fix": r.fixation}, conditions{
				"distance":            {r.distance},
				"gap":                 {r.gap},
				"distractor_duration": {r.distractor},
			}).Run(t, 0, sampleSize())
			modeltest.MeanNear(t, "mean latency", out["rt"], r.mean, r.sd/math.Sqrt(float64(r.n)))
			modeltest.SDNear(t, "SD of latency", out["rt"], r.sd, r.n)
			if math.IsNaN(r.distance) {
				return
			}
			chose := func(target float64) int {
				return floats.Count(func(s float64) bool { return s == target }, out["selected"])
			}
			modeltest.ShareNear(t, "selecting", chose(1)+chose(2), sampleSize(), r.selects, r.n)
			if r.distance == 60 {
				modeltest.ShareNear(t, "selecting A", chose(1), sampleSize(), 0.499, r.n)
			} else if r.distractor > 0 && chose(2) > 0 {
				t.Errorf("%d saccades select the distractor", chose(2))
			}
			for i, e := range out["endpoint"] {
				out["endpoint"][i] = math.Abs(e)
			}
			// The reference has one decimal, so it stands for anything within 0.05.
			mean := stat.Mean(out["endpoint"], nil)
			modeltest.MeanNear(
				t, "mean size of the end-point", out["endpoint"], max(r.size-0.05, min(r.size+0.05, mean)), r.sizeSE,
			)
		})
	}
}

func TestCountermandingReferences(t *testing.T) {
	for ssd, r := range map[float64]struct{ p, mean, se float64 }{
		25: {0.002, 116.7, 0.55}, 50: {0.086, 117.9, 0.12}, 75: {0.079, 118.3, 0.61}, 100: {0.213, 152.3, 2.03},
		125: {0.358, 173.5, 1.76}, 150: {0.555, 188.5, 1.55},
		175: {0.774, 209.3, 1.53}, 200: {0.942, 219.6, 1.54}, 225: {0.999, 226.0, 1.51}, 250: {1, 225.3, 1.51},
		none: {1, 223.7, 1.54},
	} {
		t.Run(fmt.Sprint("SSD ", ssd), func(t *testing.T) {
			t.Parallel()
			rt := modeltest.Present(
				setUp("countermanding", nil, conditions{"ssd": {ssd}}).Run(t, 0, sampleSize())["rt"],
			)
			modeltest.ShareNear(t, "saccades", len(rt), sampleSize(), r.p, 1000)
			if len(rt) > 1 {
				modeltest.MeanNear(t, "mean latency", rt, r.mean, r.se)
			}
		})
	}
}

func TestDelayedGoReferences(t *testing.T) {
	for _, r := range []struct {
		c    conditions
		want [4]float64
	}{
		{conditions{"position": {108}}, [4]float64{77.4, 1.2, 91.8, 1.2}},
		{conditions{"distance": {24}}, [4]float64{15.7, 2.9, 91.6, 1.2}},
	} {
		out := setUp("delayed-go", nil, r.c).Run(t, 0, sampleSize()/4)
		for i, name := range []string{"level_at_go", "level_at_end"} {
			modeltest.MeanNear(t, name, out[name], r.want[2*i], r.want[2*i+1]/math.Sqrt(200))
			modeltest.SDNear(t, "SD of "+name, out[name], r.want[2*i+1], 200)
		}
	}
}

func TestStopSignalRTOfARaceWithAKnownOne(t *testing.T) {
	columns := map[string][]float64{}
	for _, ssd := range []float64{none, 0, 150, 200, 250} {
		for latency := 200.0; latency < 400; latency++ {
			rt := latency
			if latency >= ssd+90 {
				rt = none
			}
			columns["ssd"], columns["rt"] = append(columns["ssd"], ssd), append(columns["rt"], rt)
		}
	}
	modeltest.Near(
		t, "SSRT", saccade.Model{}.Spec().Derived[0].Of(func(name string) []float64 { return columns[name] }), 90,
		0.5,
	)
}

func TestKernelsAndSplitsGiveTheSameBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := setUp(rapid.SampledFrom([]string{"main", "countermanding"}).Draw(t, "variant"),
			params{
				"settle": 6, "deadline": 8, "tau_s": 1.5, "tau_i": 2, "tau_v": 2, "n_i": 5, "s_stop_sd": 9,
				"t0_sd": 3,
			},
			conditions{
				"ssd":      {none, 3},
				"distance": {none, 20, 50},
				"go_time":  {none, 2, 2, 2, 2},
				"gap":      {rapid.Float64Range(-5, 5).Draw(t, "gap")},
			})
		c.Seed = rapid.Uint64().Draw(t, "seed")
		trials := rapid.IntRange(1, 20).Draw(t, "trials")
		c.SameBits(t, trials, rapid.IntRange(0, trials).Draw(t, "cut"))
	})
	setUp("main", nil, conditions{"distance": {36}}).SameBits(t, 20, 3)
}

func TestBitsArePinned(t *testing.T) {
	setUp("main", nil, conditions{"distance": {none, 36}}).Pinned(t, 16, 0x8fba2a5aa6a5f549)
	setUp("countermanding", params{"s_stop_sd": 10}, conditions{"ssd": {none, 150}}).Pinned(t, 16, 0x899f412acc550085)
}
