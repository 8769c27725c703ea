package models_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/internal/testkit/processor"
	"github.com/rtfit/rtfit/models"
)

type timelines = map[string][]*models.Timeline

func runWith(t modeltest.T, setup *models.Setup, b *models.Batch, lines timelines) conditions {
	t.Helper()
	b.Timelines = lines
	if err := setup.Simulate(b); err != nil || b.Invalid > 0 {
		t.Fatalf("%d trials are invalid: %v", b.Invalid, err)
	}
	return b.Outcomes
}

// A delay makes a model run stepwise, where a feed has other code.
var bothWaysToRun = []string{"", "\nwhen delay(area, 1) > 1e9: stop"}

// Trials of many lengths take turns in the lanes, and each must get its own series and its own events.
func TestEachTrialIntegratesItsOwnSeriesAndCountsItsOwnEvents(t *testing.T) {
	const source = `deadline 200 ms
condition length
series level
events click s
choice done
measure integral
measure count
measure last
state area = 0
state clicks = 0
darea = level*dt
whenever click: clicks = clicks + 1
when t >= length: done = 1
integral = area
count = clicks
last = level`
	for _, way := range bothWaysToRun {
		setup, _ := written(t, source+way).Batch(t, 0, 1)
		rapid.Check(t, func(t *rapid.T) {
			var b models.Batch
			setup.Prepare(&b, nil, nil, rapid.IntRange(1, 150).Draw(t, "trials"))
			stream, lines := vector.NewStream(rapid.Uint64().Draw(t, "seed"), 0), timelines{}
			whole := func(most float64) float64 { return math.Floor(most * stream.Uniform()) }
			var wants [][3]float64
			gap := rapid.SampledFrom([]float64{1, 3, 40}).Draw(t, "gap") // a dense series is fed in another way
			for i := range b.Trials {
				b.Conditions["length"][i] = 20 + whole(220)
				length, level, click := min(200, b.Conditions["length"][i]), models.Timeline{}, models.Timeline{}
				var want [3]float64
				for ms := 0.0; ms < length+20; ms++ {
					if ms == 0 || whole(gap) == 0 {
						level.Times, level.Values = append(level.Times, ms), append(level.Values, whole(9))
					}
					if ms < length {
						want[2] = level.Values[len(level.Values)-1]
						want[0] += want[2]
					}
					for more := whole(20); more > 17 && ms < length-15; more-- { // some fall on one step
						click.Times, want[1] = append(click.Times, ms/1000), want[1]+1
					}
				}
				lines["level"], lines["click"] = append(lines["level"], &level), append(lines["click"], &click)
				wants = append(wants, want)
			}
			got := runWith(t, setup, &b, lines)
			for i, want := range wants {
				if own := [3]float64{got["integral"][i], got["count"][i], got["last"][i]}; own != want {
					t.Fatalf("trial %d has %v, not %v", i, own, want)
				}
			}
		})
	}
}

func TestATestOfATimelineActsOnlyWhileItHolds(t *testing.T) {
	const source = `deadline 50 ms
series gaze
events click
response rt ms
measure looks
measure gated
state area = 0
state steps = 0
state heard = 0
darea = dt + 0.001*dW
whenever gaze == 2: steps = steps + 1
whenever click and area > 5: heard = heard + 1
when gaze == 3: rt = t
looks = steps
gated = heard`
	for _, way := range bothWaysToRun {
		setup, b := written(t, source+way).Batch(t, 0, 1)
		got := runWith(t, setup, b, timelines{
			"gaze":  {{Times: []float64{0, 4, 10.2, 13.4, 30}, Values: []float64{2, 1, 2, 1, 3}}},
			"click": {{Times: []float64{0, 8, 20, 40}}},
		})
		if got["looks"][0] != 7 || got["gated"][0] != 2 || got["rt"][0] != 30 {
			t.Errorf("%q: %v", way, got)
		}
	}
}

func TestADriftThatSwitchesHasTheDensityOfTheFokkerPlanckEquation(t *testing.T) {
	c := modeltest.Case{Model: "attentional-diffusion", Params: params{"d": 0.5, "theta": 0.3, "sigma": 1, "t0": 0}}
	c.Conditions = conditions{"left_value": {4}, "right_value": {5}}
	gaze := &models.Timeline{Times: []float64{0, 100, 400, 900}, Values: []float64{0, 1, 2, 1}}
	setup, b := c.Batch(t, 0, 400_000)
	got := runWith(t, setup, b, timelines{"gaze": {gaze}})
	exact := exacttest.SwitchingDiffusion{
		A: 2, Starts: []float64{0, 0.1, 0.4, 0.9}, Drifts: []float64{0, 1.25, -1.9, 1.25},
	}
	for _, left := range []float64{0, 1} {
		below := 0.0
		for ms := 0.5; ms < 2000; ms++ {
			below += exact.Density(ms/1000, left == 1) / 1000
			if end := ms + 0.5; int(end)%250 == 0 {
				count := 0
				for i, rt := range got["rt"] {
					if rt < end && got["left"][i] == left {
						count++
					}
				}
				modeltest.ShareNear(t, fmt.Sprint("left = ", left, " by ", end), count, b.Trials, below, math.MaxInt32)
			}
		}
	}
}

// Without a bound the accumulator is normal, with a mean and a variance that are sums over the clicks.
func TestClicksGiveTheChoicesOfTheirClosedForm(t *testing.T) {
	const spread, lambda, bias, lapse, phi, tau, duration = 0.8, -1.5, 0.2, 0.1, 0.5, 0.1, 0.6
	lefts, rights := []float64{0, 0.04, 0.2, 0.4}, []float64{0, 0.12, 0.28, 0.32, 0.52}
	mean, variance, size, last := 0.0, 0.0, 1.0, 0.0
	for _, time := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(lefts, rights)))) {
		size = 1 - (1-size)*math.Exp((last-time)/tau)
		left, right := indicator(slices.Contains(lefts, time)), indicator(slices.Contains(rights, time))
		weight := size * math.Exp(lambda*(duration-time))
		mean, variance = mean+weight*(right-left), variance+weight*weight*spread*spread*(right+left)
		size, last = phi*size, time
	}
	c := modeltest.Case{Model: "click-accumulator", Conditions: conditions{"duration": {1000 * duration}}}
	c.Params = params{"spread": spread, "lambda": lambda, "bias": bias, "lapse": lapse, "phi": phi, "tau": 1000 * tau}
	setup, b := c.Batch(t, 0, 100_000)
	got := runWith(t, setup, b, timelines{"left": {{Times: lefts}}, "right": {{Times: rights}}})["chose_right"]
	count := len(slices.DeleteFunc(got, func(x float64) bool { return x != 1 }))
	want := lapse/2 + (1-lapse)*exacttest.Phi((mean-bias)/math.Sqrt(variance))
	modeltest.ShareNear(t, "right", count, b.Trials, want, math.MaxInt32)
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func TestTimelinesGiveTheSameBitsOnEveryKernelHoweverBatchesAreCut(t *testing.T) {
	defer vector.Use(vector.Active())
	for name, lines := range map[string]timelines{
		"attentional-diffusion": {"gaze": {{Times: []float64{0, 230, 510}, Values: []float64{1, 2, 1}}}},
		"click-accumulator":     {"left": {{Times: []float64{0, 0.05, 0.051}}}, "right": {{Times: []float64{0.02}}}},
	} {
		c := modeltest.Case{Model: name, Tilted: true, Conditions: conditions{"left_value": {3, 9}}}
		if lines["gaze"] == nil {
			c.Conditions = conditions{"duration": {60, 100}}
		}
		run := func(first, trials int) conditions {
			setup, b := c.Batch(t, first, trials)
			return runWith(t, setup, b, lines)
		}
		want := run(0, 150)
		for _, kernel := range vector.Available() {
			vector.Use(kernel)
			head, tail := run(0, 37), run(37, 113)
			for outcome := range want {
				if slices.Compare(slices.Concat(head[outcome], tail[outcome]), want[outcome]) != 0 {
					t.Errorf("%s of %s differs on %v", outcome, name, kernel)
				}
			}
		}
	}
}

// A simulator is used again, and a dense series is fed in another way than a sparse one.
func TestABatchKeepsNothingOfTheTimelinesBeforeIt(t *testing.T) {
	c := modeltest.Case{Model: "attentional-diffusion", Conditions: conditions{"left_value": {3}}}
	setup, b := c.Batch(t, 0, 200)
	run := func(every float64) []float64 {
		var gaze models.Timeline
		for i := range 20 {
			gaze.Times, gaze.Values = append(gaze.Times, every*float64(i)), append(gaze.Values, float64(1+i%2))
		}
		return slices.Clone(runWith(t, setup, b, timelines{"gaze": {&gaze}})["rt"])
	}
	sparse, dense := run(400), run(30)
	for range 3 {
		if slices.Compare(run(400), sparse) != 0 || slices.Compare(run(30), dense) != 0 {
			t.Fatal("the same batch gives other trials")
		}
	}
}

// BenchmarkTimelines times a step of one diffusion, whose drift is a condition or else a series that changes every
// so many steps, and of one that counts events. No trial reaches a bound.
func BenchmarkTimelines(b *testing.B) {
	const steps, trials = 2000, 4096
	const diffusion = "\ndeadline 2 s\nresponse rt ms\nstate x = 0\ndx = if(gaze == 1, 1e-3, -1e-3)*dt + 0.01*dW\n" +
		"when x >= 99: rt = t\nwhen x <= -99: rt = t\n"
	run := func(name, source string, every int) {
		b.Run(name, func(b *testing.B) {
			setup, batch := written(b, source+diffusion).Batch(b, 0, trials)
			var gaze models.Timeline
			for i := 0; i < steps; i += every {
				gaze.Times, gaze.Values = append(gaze.Times, float64(i)), append(gaze.Values, float64(1+i/every%2))
			}
			begun := processor.Time()
			for b.Loop() {
				runWith(b, setup, batch, timelines{"gaze": {&gaze}, "click": {{Times: gaze.Times}}})
			}
			b.ReportMetric(float64(processor.Time()-begun)/float64(b.N*steps*trials), "ns/step")
		})
	}
	run("none", "condition gaze", steps)
	for _, every := range []int{300, 30, 10, 1} {
		run(fmt.Sprint("series-every-", every), "series gaze", every)
	}
	for _, every := range []int{250, 25} {
		run(fmt.Sprint("events-every-", every), "condition gaze\nevents click\nwhenever click: x = x + 0.01", every)
	}
}
