package models_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// Brownian motion from a reflecting end takes d² on average to go d away, and with a drift of v away from
// that end, d/v - (1 - exp(-2*v*d))/(2*v²).
func TestAClippedStateIsReflectedWithinItsStep(t *testing.T) {
	const head, trials = "time s\nstep 8 ms\ndeadline 30 s\nresponse rt ms\n", 40_000
	for source, want := range map[string]float64{
		"state x = 0 in [0, inf]\ndx = dW\nwhen x >= 0.8: rt = t":                   640,
		"state x = 2 in [-inf, 2]\ndx = 0.6*dW + 0.8*dW_b\nwhen x <= 1.2: rt = t":   640,
		"state x = 0 in [0, 0.8]\ndx = dW\nwhen x >= 0.8: rt = t":                   640,
		"method heun\nstate x = 0 in [0, inf]\ndx = 2*dt + dW\nwhen x >= 1: rt = t": 1000 * (0.5 - (1-math.Exp(-4))/8),
	} {
		c := written(t, head+source)
		modeltest.MeanNear(t, source, c.Run(t, 0, trials)["rt"], want, 0)
		c.Uncorrected = true
		if mean := stat.Mean(c.Run(t, 0, trials)["rt"], nil); mean < 1.02*want {
			t.Errorf("%s\nuncorrected, the mean is %g, and not that of plain clipping", source, mean)
		}
	}
}

func TestAStateThatIsReadAtItsCrossingIsOnTheBound(t *testing.T) {
	const head = "time s\nstep 20 ms\ndeadline 30 s\nresponse rt ms\nmeasure miss\nstate x = 0\nstate y = 0\n" +
		"dx = dt + dW\ndy = dW_y + 0.5*dW\n"
	for source, within := range map[string]float64{
		"when x >= 0.7: rt = t; miss = x - 0.7":                     0,
		"when abs(x) >= 0.3: stop\nrt = t\nmiss = abs(x) - 0.3":     0,
		"when x - 2*y >= 1 - t: rt = t; miss = x - 2*y - (1 - t)":   1e-5,
		"when max(x, y) >= 1: rt = t; miss = max(x, y) < 0.9999":    0,
		"when x >= -9 and t > 0.1: rt = t; miss = x < -8":           0, // it was past the bound when the gate opened
		"when x >= -1: rt = t; miss = x":                            0, // or from the start
		"when x >= 0.5: miss = x - 0.5; x = 0\nwhen x >= 1: rt = t": 0,
	} {
		for _, miss := range modeltest.Present(written(t, head+source).Run(t, 0, 2000)["miss"]) {
			if math.Abs(miss) > within {
				t.Errorf("%s\nmisses by %g", source, miss)
				break
			}
		}
	}
}

func TestTheDeadlineIsNoResponse(t *testing.T) {
	const trials = 20_000
	const head = "time s\ndeadline 0.5 s\nresponse rt ms\nchoice up\nstate x = 0\ndx = dt + dW\nup = x > 0\n"
	inTime := exacttest.WaldCDF(0.5, 1, 1)
	for _, source := range []string{
		"when x >= 1: stop\nrt = t + 0.3",
		"state clock = 0\ndclock = dt\nwhen x >= 1: stop\nrt = clock + 0.3",
	} {
		c := written(t, head+source)
		out := c.Run(t, 0, trials)
		responses := len(modeltest.Present(out["rt"]))
		modeltest.ShareNear(t, source, responses, trials, inTime, math.MaxInt32)
		if choices := len(modeltest.Present(out["up"])); choices != responses {
			t.Errorf("%s\nhas %d choices and %d responses", source, choices, responses)
		}
		c.Uncorrected = true
		modeltest.Near(t, "uncorrected, the longest RT", slices.Max(c.Run(t, 0, 100)["rt"]), 800, 0.01)
	}
	kept := written(t, head+"state at = none\nwhen x >= 1: at = t\nrt = at").Run(t, 0, trials)["rt"]
	modeltest.ShareNear(t, "kept times", len(modeltest.Present(kept)), trials, inTime, math.MaxInt32)
}

func TestAModelMayHaveOnlyChoices(t *testing.T) {
	const trials = 20_000
	c := written(t, `time s
condition lag ms
choice correct
state x = 0
dx = 1.5*dt + dW
when t >= lag: correct = x > 0
when t >= lag + 0.1: correct = 2`)
	if model, _ := c.Batch(t, 0, 1); len(model.Remarks()) != 0 {
		t.Errorf("it gets the remarks %v", model.Remarks())
	}
	c.Conditions = conditions{"lag": {400}}
	mean := stat.Mean(c.Run(t, 0, trials)["correct"], nil)
	modeltest.ShareNear(t, "correct", int(mean*trials), trials, exacttest.Phi(1.5*math.Sqrt(0.4)), math.MaxInt32)
}

func TestEveryModelSaysWhenItGivesUp(t *testing.T) {
	for _, name := range models.Names() {
		s, batch := modeltest.Case{Model: name}.Batch(t, 0, 1)
		plan, err := s.Plan(batch)
		isBuiltIn := s.Source == ""
		if err != nil || (plan.Deadline > 0) != (isBuiltIn || s.Step > 0) ||
			isBuiltIn && batch.Params[plan.DeadlineParameter] != plan.Deadline {
			t.Errorf("%s has the plan %+v: %v", name, plan, err)
		}
	}
}

func TestARaisedDeadlineKeepsTheTrialsThatEndSooner(t *testing.T) {
	c := modeltest.Case{Model: "diffusion", Params: params{"v": 0, "a": 6}}
	cut := c.Run(t, 0, 500)["rt"]
	s, batch := c.Batch(t, 0, 500)
	batch.Deadline = 200_000
	plan, _ := s.Plan(batch)
	if err := s.Simulate(batch); err != nil || plan.Deadline != batch.Deadline || len(modeltest.Present(cut)) > 400 {
		t.Fatalf("the plan is %+v: %v", plan, err)
	}
	for i, rt := range batch.Outcomes["rt"] {
		if rt != cut[i] && !(math.IsNaN(cut[i]) && rt > 10_000) {
			t.Errorf("trial %d goes from %g to %g", i, cut[i], rt)
		}
	}
	batch.Deadline = math.Inf(1)
	if err := s.Simulate(batch); err == nil {
		t.Error("a trial may be endless")
	}
}

func TestOmissionsTakeTheirShareAndLeaveTheRest(t *testing.T) {
	const trials = 10_000
	for _, name := range []string{"stop-race", "interactive-race"} {
		all := modeltest.Case{Model: name}.Run(t, 0, trials)["rt"]
		c := modeltest.Case{Model: name, Variant: "omissions", Params: params{"omissions": 0.1}}
		omitted := 0
		for i, rt := range c.Run(t, 0, trials)["rt"] {
			if math.IsNaN(rt) {
				omitted++
			} else if rt != all[i] {
				t.Fatalf("%s: trial %d goes from %g to %g", name, i, all[i], rt)
			}
		}
		modeltest.ShareNear(t, name, omitted, trials, 0.1, math.MaxInt32)
		if s, _ := c.Batch(t, 0, 1); !slices.Contains(s.Variant.Free, "omissions") {
			t.Errorf("%s frees %v", name, s.Variant.Free)
		}
	}
}

func TestRemarksDoubtLinesThatMissTheirAim(t *testing.T) {
	const head = "condition side = 1\nresponse a ms\nresponse b ms\nstate n = 0\nstate x = 0 in [-5, 5]\n"
	const noisy, last = "dx = 0.05*dW\n", "\nwhen t >= 900: b = t"
	for source, want := range map[string]string{
		noisy + "when x >= 1: a = t\nwhen x <= -1: a = t" + last:                                 "and missing(a)",
		noisy + "when x >= 1 and missing(a): a = t\nwhen x <= -1 and missing(a): a = t" + last:   "",
		noisy + "when x >= 1 and side == 1: a = t\nwhen x <= -1 and side == -1: a = t" + last:    "",
		noisy + "when x >= 1: a = t; a = 2" + last:                                               "sets a twice",
		"dx = normal(0, 0.01)*dt\nwhen x >= 1: a = t" + last:                                     "Line 6: normal(",
		"z = normal(x, 1)\ndx = 0.01*z*dt\nwhen x >= 1: a = t" + last:                            "Line 6: normal(",
		"z = normal(0, 1)\ndx = 0.01*z*dt\nwhen x >= 1: a = t" + last:                            "",
		noisy + "when uniform(0, 1) < 0.01: a = t" + last:                                        "exponential(1/rate)",
		noisy + "when x >= 1: x = 0; n = n + 1\nwhen n >= 3: a = t" + last:                       "x back only once",
		noisy + "when t >= n: n = n + 100\nwhen x >= 1: a = t" + last:                            "n back only once",
		noisy + "when uniform(0, 1) < 0.01 and t > 100: a = t" + last:                            "exponential(1/rate)",
		noisy + "when x >= 1: x = 0; a = t" + last:                                               "",
		noisy + "measure m\nwhen x >= 1: a = t; b = t; n = t\nwhen n > 0 and t >= n + 50: m = x": "waits for n",
		noisy + "measure m\nwhen x >= 1: n = t\nwhen n > 0 and t >= n + 50: m = x; a = n; b = n": "",
		noisy + "when t >= 6 s: a = t" + last:                                                    "raise the deadline",
		noisy + "when x >= 6: a = t" + last:                                                      "the range of x",
		noisy + "when 1 > 2: a = t" + last:                                                       "can never hold",
		noisy + "bound = 2\nwhen x >= 1: a = t" + last:                                           "uses bound",
		noisy + "when x >= 1: n = 1\na = t\nb = n":                                               "Add stop",
	} {
		model, _ := written(t, head+source).Batch(t, 0, 1)
		if got := strings.Join(model.Remarks(), " "); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s\ngot %q, want %q", source, got, want)
		}
	}
	for _, name := range models.Names() {
		if model, _ := (modeltest.Case{Model: name}).Batch(t, 0, 1); len(model.Remarks()) > 0 {
			t.Errorf("%s: %v", name, model.Remarks())
		}
	}
}

func TestACircularMeasureIsWrappedIntoItsTurn(t *testing.T) {
	c := written(t, `condition given
choice done
measure degrees circular in [0, 360]
measure radians circular
done = 1
degrees = given
radians = given*pi/180`)
	c.Conditions = conditions{"given": {-10, 370, 360, 200}}
	got := c.Run(t, 0, 4)
	for i, want := range []float64{350, 10, 0, 200} {
		modeltest.Near(t, "degrees", got["degrees"][i], want, 0)
		modeltest.Near(t, "radians", got["radians"][i], math.Remainder(want, 360)*math.Pi/180, 1e-6)
	}
}
