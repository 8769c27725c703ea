package models_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/internal/testkit/processor"
)

// benchmarkRatio runs two cases by turns, and reports the least processor time of the first over that of the second.
func benchmarkRatio(b *testing.B, cases [2]modeltest.Case, trials, steps int) {
	var runs [2]func()
	for i, c := range cases {
		model, batch := c.Batch(b, 0, trials)
		runs[i] = func() {
			if err := model.Simulate(batch); err != nil {
				b.Fatal(err)
			}
		}
	}
	best := [2]time.Duration{math.MaxInt64, math.MaxInt64}
	for b.Loop() {
		for i, run := range runs {
			begun := processor.Time()
			run()
			best[i] = min(best[i], processor.Time()-begun)
		}
	}
	b.ReportMetric(float64(best[0])/float64(best[1]), "ratio")
	b.ReportMetric(float64(best[0])/float64(trials*steps), "ns/step")
}

// timedField never responds, and so takes 200 steps.
const timedField = `deadline 200 ms
crossing linear
parameter width = %d
parameter tau = 150
condition target = 100
response rt ms
measure place
index x, y in 1..%d
f[x] = 1/(1 + exp(-1.5*u[x]))
state u[x] = -3
du[x] = (-u[x] - 3 + 1.4*exp(-(x - target)^2/200) + sum((1.6*%s - 1)*f[y] for y))/tau*dt + 6/tau*dW[x]
when max(u[x] for x) >= 100: rt = t; place = argmax(u[x] for x)`

const timedSheet = `deadline 200 ms
response rt ms
index x, y, a, b in 1..%d
f[x, y] = 1/(1 + exp(-1.5*u[x, y]))
state u[x, y] = -3
du[x, y] = (-u[x, y] - 3 + sum((exp(-((x - a)^2 + (y - b)^2)/8) - 1)*f[a, b] for a, b))/150*dt + 0.04*dW[x, y]
when max(u[x, y] for x, y) >= 100: rt = t`

func BenchmarkArrays(b *testing.B) {
	const steps = 200
	const gaussian, tent = "(abs(x - y) <= 5*width)*exp(-(x - y)^2/(2*width^2))", "max(0, 1 - abs(x - y)/(5*width + 1))"
	line := func(sites, width int, kernel string) modeltest.Case {
		return written(b, fmt.Sprintf(timedField, width, sites, kernel))
	}
	sheet := func(side int) modeltest.Case { return written(b, fmt.Sprintf(timedSheet, side)) }
	builtIn := modeltest.Case{
		Model: "preparation", Params: params{"threshold": 100, "foreperiod": 0, "deadline": steps},
	}
	for _, c := range []struct {
		name string
		pair [2]modeltest.Case
	}{
		{"gaussian-over-built-in", [2]modeltest.Case{line(201, 10, gaussian), builtIn}},
		{"other-kernel-over-built-in", [2]modeltest.Case{line(201, 10, tent), builtIn}},
		{"sites-1005-over-201", [2]modeltest.Case{line(1005, 10, tent), line(201, 10, tent)}},
		{"kernel-201-over-101", [2]modeltest.Case{line(1005, 20, tent), line(1005, 10, tent)}},
		{"sheet-64-over-32", [2]modeltest.Case{sheet(64), sheet(32)}},
	} {
		b.Run(c.name, func(b *testing.B) { benchmarkRatio(b, c.pair, 16, steps) })
	}
	for _, units := range []int{2, 4, 8} {
		b.Run(fmt.Sprintf("lca-%d-over-written-out", units), func(b *testing.B) {
			const typicalSteps = 700
			pair := [2]modeltest.Case{written(b, lcaAsArray(units)), written(b, lcaWrittenOut(units))}
			benchmarkRatio(b, pair, 1000, typicalSteps)
		})
	}
}
