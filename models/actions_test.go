package models_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// The first unit rests just below the bound, and the second passes it and the bound within one step.
func TestTheUnitThatCrossesWinsAtItsOwnTime(t *testing.T) {
	const head = `index i in 1..3
parameter gain = 2
condition lift = none
response rt ms
choice winner
state u[i] = if(i == 1, 0.99, 0)
du[i] = (i == 2)*0.048*dt
top = max(u[i] for i)
`
	for _, test := range []string{
		"top >= 1", "u[1] >= 1 or u[2] >= 1", "1 < max(u[1], u[2], 0)", "min(1 - u[i] for i) <= 0",
		"t > 5 and top - 1 >= 0", "gain*top >= 2", "-2*top <= -2", "max(u[i] + 0.5 for i) >= 1.5",
		"max(u[1], u[2], lift) >= 0.5 or top/gain >= 0.5", "u[1] >= 1 or t >= 1/0.048",
		"(1 - gain)*top >= -0.5 or top >= 1", // the factor is negative, so the resting units must not count
	} {
		bothWays(t, head+"when "+test+": rt = t; winner = argmax(u[i] for i)", func(t *testing.T, c modeltest.Case) {
			got := c.Run(t, 0, 1)
			if math.Abs(got["rt"][0]-1/0.048) > 1e-3 || got["winner"][0] != 2 {
				t.Errorf("%s gives %v", test, got)
			}
		})
	}
}

func TestBallisticUnitsEndOnTheBoundInTheirTrueOrder(t *testing.T) {
	bothWays(t, `time s
step 10 ms
index i in 1..4
response rt ms
measure late ms
measure wrong
v[i] = uniform(0.5, 6)
start[i] = uniform(0, 0.9)
needs[i] = (1 - start[i])/v[i]
state u[i] = start[i]
du[i] = v[i]*dt
when max(u[i] for i) >= 1: rt = t
late = t - min(needs[i] for i)
wrong = sum(i*(u[i] >= 1) for i) != argmin(needs[i] for i)`, func(t *testing.T, c modeltest.Case) {
		got := c.Run(t, 0, 2000)
		for i, late := range got["late"] {
			if !(math.Abs(late) < 0.01) || got["wrong"][i] != 0 {
				t.Fatalf("trial %d is late by %v ms, or has the wrong winner", i, late)
			}
		}
	})
}

func TestANoisyUnitIsBridgedAsIfItHadItsOwnLine(t *testing.T) {
	const head = "time s\nstep 4 ms\nresponse rt ms\nchoice winner\nstate a = 0.98\nstate b = 0\ndb = 3*dt + dW\n"
	want := written(t, head+"when a >= 1: rt = t; winner = 1\nwhen b >= 1: rt = t; winner = 2").Run(t, 0, 2000)
	for _, test := range []string{"max(a, b) >= 1", "a >= 1 or b >= 1"} {
		c := written(t, head+"when "+test+": rt = t; winner = if(a > b, 1, 2)")
		got := c.Run(t, 0, 2000)
		for i, rt := range got["rt"] {
			if rt != want["rt"][i] || got["winner"][i] != 2 {
				t.Fatalf("%s: trial %d goes to %v at %v, not to 2 at %v", test, i, got["winner"][i], rt, want["rt"][i])
			}
		}
		c.SameBits(t, 100, 37)
	}
}

func TestWhenActionsTakeEffect(t *testing.T) {
	const head = `deadline 20 ms
choice done
measure got
done = 1
state n = 0
state p = 0
state area = 0
dp = dt
`
	const count, integral = ": n = n + 1\ngot = n", "\ndarea = n*dt\ngot = area"
	delayed := func(lag string) string { return "\ndarea = delay(n, " + lag + ")*dt\ngot = area" }
	for lines, want := range map[string]float64{
		"whenever t == 5" + count:                        1,
		"whenever t >= 5 and t < 10" + count:             5,
		"whenever t >= 5 and t < 10 and n < 99" + count:  5,
		"whenever p > 4.5 and p < 5.5" + count:           1,
		"whenever p < 3 or p >= 2 and p < 7.5" + count:   8,
		"whenever t > 0" + count:                         20,
		"whenever t > 5 and t <= 10" + count:             5,
		"whenever true" + count:                          20,
		"whenever t >= 5" + count:                        15,
		"whenever n < 4" + count:                         4,
		"when t >= 0" + count:                            1,
		"when t >= 0: n = 1" + integral:                  20,
		"when t >= 1: n = 1" + integral:                  19,
		"when t >= 0: n = 1; n = 3*n" + integral:         60,
		"whenever t == 0: n = uniform(1, 1)" + integral:  20,
		"when t >= 5: n = 1" + delayed("0"):              15,
		"when t >= 5: n = 1" + delayed("0.25"):           14.75,
		"when t >= 5: n = 1" + delayed("1.5"):            13.5,
		"when t >= 0: n = 1" + delayed("0.25"):           19.75,
		"when t >= 0: n = 1" + delayed("3.5"):            16.5,
		"when t >= 5.5: n = 7; got = delay(n, 0)":        7,
		"when t >= 0: got = n; stop\nwhen t >= 0: n = 1": 0,
	} {
		bothWays(t, head+lines, func(t *testing.T, c modeltest.Case) {
			if got := c.Run(t, 0, 1)["got"][0]; got != want {
				t.Errorf("%s\ngives %v, want %v", lines, got, want)
			}
		})
	}
}

// After k steps the path is normal with variance k.
func TestAWheneverCountsTheStepsAboveALevel(t *testing.T) {
	c := written(t, `deadline 51 ms
choice done
measure steps
state x = 0
state n = 0
dx = dW
whenever x > 2 and t <= 50: n = n + 1
done = 1
steps = n`)
	want := 0.0
	for k := 1.0; k <= 50; k++ {
		want += distuv.UnitNormal.Survival(2 / math.Sqrt(k))
	}
	modeltest.MeanNear(t, "steps", c.Run(t, 0, 20_000)["steps"], want, 0)
	c.SameBits(t, 100, 37)
}

// Both alternatives wait for x alone, whose path must get one chance a step to touch the bound, and not two.
func TestAlternativesThatShareANoiseShareItsBridge(t *testing.T) {
	c := written(t, `time s
step 20 ms
response rt ms
state a = 50
state b = 50
state x = 0
da = dW_a
db = dW_b
dx = 4*dt + dW
when (a >= 1 or b >= 1) and x >= 1: rt = t`)
	modeltest.MeanNear(t, "rt", c.Run(t, 0, 100_000)["rt"], 250, 0)
}
