package models_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// For dx = -k*delay(x, lag)*dt from 1, x(t) is the sum over n of (-k)^n (t - (n - 1)*lag)^n/n!, while that is positive.
func TestADelayedDecayHasItsClosedForm(t *testing.T) {
	const source = `step 0.5 ms
deadline 100 ms
method heun
condition lag ms in [0, 60]
choice done
measure end
state x = 1
dx = -0.02*delay(x, lag)*dt
done = 1
end = x`
	c := written(t, source)
	lags := []float64{0, 0.2, 0.5, 0.8, 12.34, 30, 60, 500} // the last is beyond what the file expects
	c.Conditions = conditions{"lag": lags}
	for i, got := range c.Run(t, 0, 40)["end"] {
		lag, want := lags[i%len(lags)], 0.0
		for n := 0.0; n < 30; n++ {
			want += math.Pow(-0.02*max(0, 100-(n-1)*lag), n) / math.Gamma(n+1)
		}
		modeltest.Near(t, "x", got, want, 2e-5)
	}
	c.Conditions = conditions{"lag": {-1, math.NaN()}}
	if model, batch := c.Batch(t, 0, 2); model.Simulate(batch) != nil || batch.Invalid != 2 {
		t.Errorf("%d of 2 trials without a proper lag are faulty", batch.Invalid)
	}
}

func TestWheneverDrawsAfreshAndLeavesTheStepWhole(t *testing.T) {
	const source = `deadline 1 s
choice done
measure count
measure sum
measure path
measure resets
state due = exponential(50)
state n = 0
state total = 0
state x = 0
state y = 0
state spikes = 0
dx = 0.01*dt
dy = 0.03*dt
whenever t >= due: n = n + 1; total = total + normal(0, 1); due = t + exponential(50)
whenever true: x = x + 0.002
whenever y >= 0.1003: y = 0; spikes = spikes + 1
when t >= 1000: done = 1; count = n; sum = total; path = x; resets = spikes`
	bothWays(t, source, func(t *testing.T, c modeltest.Case) {
		got := c.Run(t, 0, 4000)
		modeltest.MeanNear(t, "count", got["count"], 20, 0)
		modeltest.SDNear(t, "count", got["count"], math.Sqrt(20), math.MaxInt)
		modeltest.SDNear(t, "sum", got["sum"], math.Sqrt(20), math.MaxInt)
		modeltest.Near(t, "path", got["path"][0], 12, 0.011)
		modeltest.Near(t, "resets", got["resets"][0], 299, 0)
	})
}

func TestTiltedTrialsWithAWheneverKeepTheirDistribution(t *testing.T) {
	const trials = 100_000
	c := written(t, `time s
step 4 ms
response rt ms
choice left
state x = 0
state due = 0
state attend = 0
dx = if(attend, 2, -1)*dt + dW
whenever t >= due: attend = bernoulli(0.5); due = t + exponential(200 ms)
when x >= 0.7: rt = t; left = 1
when x <= -0.7: rt = t; left = 0`)
	plain := c.Run(t, 0, trials)
	c.Tilted, c.Seed = true, 1
	tilted := c.Run(t, 0, trials)
	for _, name := range []string{"rt", "left"} {
		weighed := make([]float64, trials)
		for i, weight := range tilted[modeltest.Weight] {
			if weight > 0 && !math.IsNaN(tilted[name][i]) {
				weighed[i] = weight * tilted[name][i]
			}
		}
		mean, sd := stat.MeanStdDev(modeltest.Present(plain[name]), nil)
		modeltest.MeanNear(t, name, weighed, mean, sd/math.Sqrt(trials))
	}
}
