package vite_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/closedform"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// The references are in seconds, and the model is in ms.
const second = 1000

type (
	params     = modeltest.Params
	conditions = modeltest.Conditions
)

func setUp(variant string, p params, c conditions) modeltest.Case {
	return modeltest.Case{Model: "vite", Variant: variant, Params: p, Conditions: c, Seed: 1}
}

// move returns one trial's outcomes, in seconds.
func move(t modeltest.T, variant string, p params, c conditions) map[string]float64 {
	out := map[string]float64{}
	for name, values := range setUp(variant, p, c).Run(t, 0, 1) {
		out[name] = values[0]
	}
	for name, power := range map[string]float64{
		"mt": -1, "asynchrony": -1, "peak_velocity": 1, "peak_acceleration": 2, "go_used": 1, "go_critical": 1,
		"final_gain": 1,
	} {
		out[name] *= math.Pow(second, power)
	}
	return out
}

func rising(t modeltest.T, g float64, c conditions) map[string]float64 {
	return move(t, "faster-than-linear", params{"go": g / second}, c)
}

func delayed(t modeltest.T, alpha, delay, g float64) map[string]float64 {
	return move(
		t, "delayed", params{"alpha": alpha / second, "delay": delay * second, "go": g / second, "deadline": 1e5},
		nil,
	)
}

// agrees checks a value against a reference that has about five digits.
func agrees(t testing.TB, what string, got, want float64) {
	t.Helper()
	modeltest.Near(t, what, got, want, 1e-4*math.Abs(want))
}

func TestReferencesWithoutDelay(t *testing.T) {
	for g, want := range map[float64][7]float64{
		10: {1.13045, 0.00027459, 0.40796, 1.9095, 6.2571, 1.13045, 1.13046},
		20: {0.76298, 0.0023178, 0.45004, 2.6221, 11.597, 0.76303, 0.76487},
		40: {0.52708, 0.010600, 0.48545, 3.6411, 21.605, 0.52932, 0.55701},
		80: {0.37345, 0.032617, 0.51234, 5.1208, 40.102, 0.38832, 0.45781},
	} {
		out := rising(t, g, nil)
		for i, name := range []string{"mt", "overshoot", "symmetry", "peak_velocity", "peak_acceleration"} {
			agrees(t, fmt.Sprint(name, " at GO ", g), out[name], want[i])
		}
		staggered := rising(t, g, conditions{"synergist_amplitudes": {-2, 0.5}, "synergist_onsets": {150, 300}})
		agrees(t, "end with a late onset", rising(t, g, conditions{"onset": {150}})["mt"], want[5])
		agrees(t, "end of the last synergist", staggered["mt"], want[6])
		modeltest.Near(t, "asynchrony", staggered["asynchrony"], want[6]-want[0], 2e-5)
	}
	agrees(t, "Fig. 18's MT", rising(t, 10.4805, nil)["mt"], 1.1)
	agrees(t, "Fig. 18's symmetry", rising(t, 10.4805, nil)["symmetry"], 0.41096)
	agrees(t, "Fig. 23's peak", rising(t, 80, conditions{"amplitude": {20}})["peak_velocity"], 102.42)
	agrees(
		t, "Fig. 23's amplified peak", rising(t, 80, conditions{"amplitude": {20}, "onset": {300}})["peak_velocity"],
		235.23,
	)
	for amplitude, want := range map[float64]float64{10: 0.08475, 20: 0.16951, 40: 0.33901, 80: 0.67802} {
		agrees(t, "Table 1's error", rising(t, 35.5925, conditions{"amplitude": {amplitude}})["overshoot"], want)
	}
	modeltest.Near(
		t, "Table 3, near", rising(t, 36.3354, conditions{"amplitude": {20}})["peak_acceleration"], 396.4, 0.1,
	)
	modeltest.Near(
		t, "Table 3, far", rising(t, 23.9125, conditions{"amplitude": {60}})["peak_acceleration"], 816.8, 0.1,
	)
}

func TestTable2(t *testing.T) {
	for _, r := range [][4]float64{
		{2, 0.059, 74.553, 0.38630}, {4, 0.057, 47.133, 0.48464}, {8, 0.058, 32.919, 0.58339},
		{16, 0.059, 24.162, 0.68812}, {32, 0.057, 18.098, 0.80636}, {64, 0.059, 14.376, 0.91755},
	} {
		out := move(t, "faster-than-linear", params{"tolerance": 1}, conditions{"amplitude": {r[0]}, "width": {r[1]}})
		agrees(t, "error", out["overshoot"], r[1])
		agrees(t, "GO", out["go_used"], r[2])
		agrees(t, "MT", out["mt"], r[3])
	}
}

func TestTheGOFamily(t *testing.T) {
	for _, r := range []struct {
		variant         string
		g, mt, symmetry float64
	}{
		{"linear", 40, 0.40818, 0.44097}, {"slower-than-linear", 40, 0.49422, 0.38709},
		{"sigmoid", 0.07, 1.11654, 0.43953}, {"sigmoid", 0.2, 0.67727, 0.49949},
		{"sigmoid", 1.21873, 0.35, 0.53228}, {"sigmoid", 10, 0.21106, 0.49860}, {"sigmoid", 100, 0.17139, 0.43594},
	} {
		out := move(t, r.variant, params{"go": r.g / second}, nil)
		agrees(t, fmt.Sprint("MT of ", r), out["mt"], r.mt)
		agrees(t, fmt.Sprint("symmetry of ", r), out["symmetry"], r.symmetry)
	}
	for g, want := range map[float64][2]float64{
		10: {0.362760, 0.00433342},
		15: {0.209440, 0.0432139},
		30: {0.120920, 0.163034},
	} {
		mt, overshoot := closedform.Step(30, g)
		for _, out := range []map[string]float64{
			delayed(t, 30, 0, g), move(t, "linear", params{"go": g / second, "beta": 0, "gamma": 1}, nil),
			{"mt": mt, "overshoot": overshoot},
		} {
			agrees(t, "MT of a step", out["mt"], want[0])
			agrees(t, "overshoot of a step", out["overshoot"], want[1])
		}
	}
}

func TestReferencesWithDelay(t *testing.T) {
	for _, r := range [][5]float64{
		{1, 1, 0.2, 15.11585, 0.0062931}, {1, 1, 0.3, 8.73901, 0.094928}, {1, 1, 0.5, 6.25621, 0.329543},
		{1, 1, 1, 4.72130, 0.879823},
		{10, 1, 2, 2.69917, 1.66037}, {100, 1, 2, 2.52, 1.51960}, {1000, 1, 2, 2.502, 1.502},
		{1, 20, 1, 42.678829, 19.83824},
	} {
		out := delayed(t, r[0], r[1], r[2])
		agrees(t, fmt.Sprint("MT of ", r), out["mt"], r[3])
		agrees(t, fmt.Sprint("overshoot of ", r), out["overshoot"], r[4])
	}
	out := move(t, "faster-than-linear", params{"alpha": 0.001, "delay": second, "go": 0.001}, nil)
	agrees(t, "MT with a rising GO", out["mt"], 3.72525)
	agrees(t, "overshoot with a rising GO", out["overshoot"], 3.90707)
}

func TestClosedForms(t *testing.T) {
	for _, r := range [][5]float64{
		{1, 1, 0.5, 47.58293, 28.55731}, {1, 1, 1, 8.343098, 6.489643}, {30, 0.1, 0.05, 105.5923, 9.860240},
		{30, 0.1, 0.1, 23.96092, 2.229150},
	} {
		g, overshoot := closedform.Fast(r[0], r[1], r[2])
		agrees(t, "GO", g, r[3])
		agrees(t, "overshoot", overshoot, r[4])
	}
	agrees(t, "Eq. 52", closedform.Difference(1.3, 1, 0.4, 2.7), 0.763700)
	course := setUp("delayed", params{"alpha": 0.0013, "delay": second, "go": 0.0004}, nil).Trace(t).Series[1].Values
	for _, time := range []float64{0.5, 1.6, 2.7} {
		modeltest.Near(t, "V", course[int(time*second)][0], closedform.Difference(1.3, 1, 0.4, time), 3e-4)
	}
	mt, overshoot := closedform.LargeAlpha(100, 1, 2)
	agrees(t, "MT at large alpha", mt, 2.52)
	agrees(t, "overshoot at large alpha", overshoot, 1.5196)
	mt, overshoot = closedform.LargeDelay(1, 20, 1)
	agrees(t, "t0 at a large delay", mt-40, 2.678829)
	agrees(t, "E0 at a large delay", overshoot-20, -0.161761)
}

func TestFastMovementsMatchTheClosedFormAtAnyDelay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		alpha := rapid.Float64Range(5, 60).Draw(t, "alpha")
		delay := rapid.Float64Range(0.02, 0.2).Draw(t, "delay")
		rest := delay * rapid.Float64Range(0.2, 1).Draw(t, "share")
		g, overshoot := closedform.Fast(alpha, delay, rest)
		if out := delayed(t, alpha, delay, g); math.Abs(out["mt"]/(2*delay+rest)-1) > 1e-5 ||
			math.Abs(out["overshoot"]/overshoot-1) > 1e-5 {
			t.Fatalf("MT %v and overshoot %v, want %v and %v", out["mt"], out["overshoot"], 2*delay+rest, overshoot)
		}
	})
}

func TestMovementTimeIsSmoothDownToNoDelay(t *testing.T) {
	// Delays under a quarter of a step are handled in another way than longer ones. All must lie on
	// the parabola through no delay and two long delays.
	rise := func(delay float64) float64 { return delayed(t, 30, delay, 15)["mt"] - delayed(t, 30, 0, 15)["mt"] }
	near, far := rise(1e-3)/1e-3, rise(2e-3)/2e-3
	for _, delay := range []float64{1e-12, 1e-7, 1e-4, 4.1e-4, 4.2e-4, 1.5e-3} {
		modeltest.Near(
			t, fmt.Sprint("MT at a delay of ", delay), rise(delay), delay*(near+(far-near)*(delay/1e-3-1)), 1e-6,
		)
	}
}

func TestCriticalGOAndFittsLines(t *testing.T) {
	for _, r := range [][6]float64{
		{1, 0, 0.25, -0.16726, 1.40502, 1.38629}, {1, 0.1, 0.237956, 0.15656, 1.42421, 1.42182},
		{1, 0.5, 0.197743, 1.33557, 1.52935, 1.58091},
		{1, 1, 0.161121, 2.62838, 1.71031, 1.81468}, {1, 2, 0.115290, 4.87124, 2.17594, 2.36655},
		{30, 0.02, 5.68117, 0.05359, 0.05206, 0.05416},
		{30, 0.05, 4.04354, 0.12637, 0.06434, 0.06931}, {30, 0.1, 2.66503, 0.22972, 0.09049, 0.09942},
	} {
		under := delayed(t, r[0], r[1], 0.9999*r[2])
		over := delayed(t, r[0], r[1], 1.02*r[2])
		agrees(t, "critical GO", under["go_critical"], r[2])
		if under["endless"] != 1 || !math.IsNaN(under["mt"]) || over["endless"] != 0 {
			t.Errorf("%v: MT is %v just under the critical GO, and %v just over", r, under["mt"], over["mt"])
		}
		agrees(t, "limiting slope", -math.Ln2/closedform.SlowestDecay(r[0], r[1]), r[5])
		var ids, times []float64
		for id := 4.0; id <= 10; id++ {
			p := params{"alpha": r[0] / second, "delay": r[1] * second, "tolerance": 1, "deadline": 1e5}
			ids = append(ids, id)
			times = append(
				times, move(t, "delayed", p, conditions{"amplitude": {math.Exp2(id) - 1}, "width": {1}})["mt"],
			)
		}
		a, b := stat.LinearRegression(ids, times, nil, false)
		modeltest.Near(t, fmt.Sprint("intercept of ", r), a, r[3], 5e-5)
		modeltest.Near(t, fmt.Sprint("slope of ", r), b, r[4], 2e-5)
	}
}

func TestDurationInvarianceAndWoodworthsLaw(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := params{
			"go":    rapid.Float64Range(0.02, 0.2).Draw(t, "go"),
			"n":     rapid.Float64Range(0, 2).Draw(t, "n"),
			"delay": rapid.Float64Range(0, 80).Draw(t, "delay"),
		}
		amplitude := rapid.Float64Range(0.01, 500).Draw(t, "amplitude") * rapid.SampledFrom([]float64{1, -1}).Draw(
			t, "direction",
		)
		unit := move(t, "linear", p, nil)
		scaled := move(t, "linear", p, conditions{"amplitude": {amplitude}})
		p["go"] *= 1.2
		faster := move(t, "linear", p, nil)
		switch {
		case !(math.Abs(scaled["mt"]/unit["mt"]-1) < 1e-9):
			t.Fatalf("MT is %v, and %v at amplitude 1", scaled["mt"], unit["mt"])
		case !(math.Abs(scaled["overshoot"]/unit["overshoot"]/math.Abs(amplitude)-1) < 1e-7):
			t.Fatalf("the error is %v, and %v at amplitude 1", scaled["overshoot"], unit["overshoot"])
		case !(faster["overshoot"] > unit["overshoot"] && faster["mt"] < unit["mt"]):
			t.Fatalf("a larger GO gives %v after %v", faster, unit)
		}
	})
}

func TestSwitchingAndFreezing(t *testing.T) {
	// The circuit is linear, so a target that jumps on before the first movement ends gives the sum of two movements.
	position := func(c conditions, time int) float64 {
		return setUp("faster-than-linear", nil, c).Trace(t).Series[0].Values[time][0]
	}
	sum := position(nil, 400) + position(conditions{"amplitude": {2}, "onset": {200}}, 400)
	modeltest.Near(
		t, "position after a jump on", position(conditions{"switch_time": {200}, "switch_amplitude": {3}}, 400), sum,
		1e-6,
	)

	back := rising(t, 40, conditions{"switch_time": {300}, "switch_amplitude": {-1}})
	if back["final_position"] > -1 || back["final_position"] < -1.2 {
		t.Errorf("after a jump back the arm ends at %v", back["final_position"])
	}
	// With a step GO, a second movement that dwarfs the first one's overshoot takes as long as the first.
	agrees(
		t, "end of a second movement",
		move(t, "step", nil, conditions{"switch_time": {2000}, "switch_amplitude": {-1e6}})["mt"], 2+0.209440,
	)

	frozen := rising(t, 40, conditions{"go_off": {250}})
	modeltest.Near(t, "frozen position", frozen["final_position"], position(nil, 250), 1e-6)
	modeltest.Near(
		t, "position during a pause", position(conditions{"go_off": {250}, "go_on": {600}}, 590),
		frozen["final_position"], 1e-9,
	)
	if resumed := rising(t, 40, conditions{"go_off": {250}, "go_on": {600}}); !(resumed["final_position"] > 1 &&
		resumed["mt"] > 0.6) || frozen["mt"] != 0.25 {
		t.Errorf("frozen %v, resumed %v", frozen, resumed)
	}
}

func TestPassiveUpdate(t *testing.T) {
	for duration, want := range map[float64]float64{100: 0.683882, 200: 0.769849, 500: 0.799073, 1000: 0.799528} {
		modeltest.Near(
			t, "position", move(t, "passive", nil, conditions{"passive_duration": {duration}})["final_position"],
			want, 1e-6,
		)
	}
	modeltest.Near(t, "gain", move(t, "passive", nil, nil)["final_gain"], 50.0295, 1e-4)
	low := params{"outflow_gain": 0.025}
	for duration, want := range map[float64]float64{100: 40.7807, 500: 49.7829, 1000: 49.9489} {
		modeltest.Near(
			t, "calibrated gain",
			move(t, "passive", low, conditions{
				"inflow":           {0.5},
				"clamped":          {1},
				"passive_duration": {duration * second},
			})["final_gain"],
			want, 1e-4,
		)
	}
	modeltest.Near(
		t, "uncalibrated position", move(t, "passive", low, conditions{"passive_duration": {2000}})["final_position"],
		1.59305, 1e-5,
	)
	modeltest.Near(
		t, "without the antagonist", move(t, "passive", nil, conditions{"inflow": {0.2}})["final_position"], 0.5, 0,
	)
	modeltest.Near(
		t, "with the antagonist",
		move(t, "passive", params{"passive_antagonist": 1}, conditions{"inflow": {0.2}})["final_position"], 0.2, 1e-3,
	)
}

func TestASpreadOfGOGivesTheDistributionOfMovementTimes(t *testing.T) {
	out := setUp("step", params{"go_spread": 0.4}, nil).Run(t, 0, 2000)
	var logs []float64
	for i, g := range out["go_used"] {
		logs = append(logs, math.Log(g/0.015))
		if want, _ := closedform.Step(0.03, g); want < 5000 && !(math.Abs(out["mt"][i]/want-1) < 1e-3) ||
			math.IsNaN(want) && out["endless"][i] != 1 {
			t.Fatalf("GO %v gives MT %v, want %v", g, out["mt"][i], want)
		}
	}
	modeltest.MeanNear(t, "mean log GO", logs, 0, 0)
	modeltest.SDNear(t, "SD of log GO", logs, 0.4, math.MaxInt)
	if !slices.Contains(out["endless"], 1) {
		t.Error("some trials were meant to be endless")
	}
}

func TestBitsArePinnedAndDoNotDependOnTheSplit(t *testing.T) {
	c := setUp(
		"faster-than-linear", params{"delay": 33.3, "go_spread": 0.2, "t0_sd": 5},
		conditions{"amplitude": {4, 4, 16}, "width": {1}},
	)
	c.SameBits(t, 9, 4)
	c.Pinned(t, 9, 0x874b102296d31bae)
}
