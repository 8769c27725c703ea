package eyehand_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

func TestArrivalIsReachRTPlusMovementTime(t *testing.T) {
	conditions := modeltest.Conditions{"soa": {100}, "amplitude": {20}}
	both := modeltest.Case{
		Model:      "integrators-vite",
		Params:     modeltest.Params{"beta_r": 0.4, "vite_go": 0.08},
		Conditions: conditions,
		Seed:       3,
	}
	out := both.Run(t, 0, 200)
	alone := modeltest.Case{
		Model:      "integrators",
		Params:     modeltest.Params{"beta_r": 0.4},
		Conditions: modeltest.Conditions{"soa": {100}},
		Seed:       3,
	}.Run(t, 0, 200)
	if !slices.Equal(out["srt"], alone["srt"]) || !slices.Equal(out["rrt"], alone["rrt"]) {
		t.Error("the reaction times differ from the integrators' own")
	}
	for i, arrival := range out["arrival"] {
		modeltest.Near(t, "arrival", arrival, alone["rrt"][i]+373.45, 0.01)
	}
	trace := both.Trace(t)
	moving := slices.IndexFunc(trace.Series[2].Values, func(v []float64) bool { return v[0] > 0 })
	modeltest.Near(t, "when the hand leaves", trace.Times[moving], 100+alone["rrt"][0], 1.5)
	modeltest.Near(t, "where it ends", trace.Series[2].Values[len(trace.Times)-1][0], 20*1.032617, 1e-3)
}

func TestTheTwoModelsDrawTheirOwnNoise(t *testing.T) {
	const n = 1500
	c := modeltest.Case{Model: "integrators-vite", Params: modeltest.Params{"sigma_g": 0.1, "vite_go_spread": 0.2}}
	out := c.Run(t, 0, n)
	modeltest.Near(t, "correlation of RRT and MT", stat.Correlation(out["rrt"], out["mt"], nil), 0, 4/math.Sqrt(n))
	c.SameBits(t, 40, 7)
}
