package fitting_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/models"
)

var firstSubject = flag.Int("first-subject", 0, "where the studies of learning and gaze begin, to run them in parts")

// A sequentialSubject is synthetic trials that owe nothing to rtfit, with their exact likelihood.
type sequentialSubject struct {
	data     *datasets.Table
	settings fitting.Settings
	free     []string
	truth    []float64
	exact    exacttest.Likelihood
}

// learnedDrifts is the delta rule, for rate and scale. Blocks begin with values of 0.5.
func learnedDrifts(data *datasets.Table, p []float64) (drifts []float64) {
	var q [5]float64
	blocks, gains, otherGains := data.Values("block"), data.Values("gain_better"), data.Values("gain_other")
	for i, block := range blocks {
		if i == 0 || block != blocks[i-1] {
			q = [5]float64{0.5, 0.5, 0.5, 0.5, 0.5}
		}
		better, other := int(data.Values("better")[i]), int(data.Values("other")[i])
		drifts = append(drifts, p[1]*(q[better]-q[other]))
		q[better] += p[0] * (gains[i] - q[better])
		q[other] += p[0] * (otherGains[i] - q[other])
	}
	return drifts
}

// learner has blocks of 80 trials, each with a pair of four options.
func learner(r *rand.Rand, trials int) sequentialSubject {
	s := sequentialSubject{
		data: &datasets.Table{}, free: []string{"rate", "scale", "a", "t0"},
		truth:    []float64{between(r, 0.05, 0.35), between(r, 2, 4), between(r, 1.2, 2), between(r, 250, 600)},
		settings: fitting.Settings{Model: found("learning-diffusion", ""), Restart: []string{"block"}},
	}
	columns := make([][]float64, 5)
	for i := range trials {
		pair := [][2]float64{{2, 1}, {3, 1}, {4, 2}, {4, 3}}[r.IntN(4)]
		gain := func(option float64) float64 { return 0.25*option - 0.1 + 0.2*r.NormFloat64() }
		for k, x := range []float64{float64(i / 80), pair[0], pair[1], gain(pair[0]), gain(pair[1])} {
			columns[k] = append(columns[k], x)
		}
	}
	for k, name := range []string{"block", "better", "other", "gain_better", "gain_other"} {
		s.data.Add(name, "", columns[k])
	}
	var rts, choices []float64
	for _, drift := range learnedDrifts(s.data, s.truth) {
		rt, correct := exactDiffusion.sample(r, []float64{drift, s.truth[2], s.truth[3]}, 1)
		rts, choices = append(rts, rt), append(choices, correct)
	}
	s.data.Add("rt", "ms", rts)
	s.data.Add("correct", "", choices)
	s.exact.Bounds = [][2]float64{{0, 1}, {0, 10}, {0.3, 4}, {0, 1200}}
	s.exact.Logs = func(p []float64) (logs []float64) {
		for i, drift := range learnedDrifts(s.data, p) {
			logs = append(logs, floored(diffusionDensity([]float64{drift, p[2], p[3]}, 1, rts[i], choices[i])))
		}
		return logs
	}
	return s
}

// gazeDrift is that of the attentional diffusion, for d and theta.
func gazeDrift(p []float64, left, right, gaze float64) float64 {
	if gaze == 1 {
		return p[0] * (left - p[1]*right)
	}
	return p[0] * (p[1]*left - right)
}

// gazeTrial takes steps of 0.5 ms with a bridge. As in a recording, the gaze is known only until the decision.
func gazeTrial(r *rand.Rand, p []float64, left, right float64) (gaze models.Timeline, rt, choice float64) {
	const step = 0.5
	variance := p[2] * p[2] * step / 1000
	item, due := float64(1+r.IntN(2)), 0.0
	for x, t := 0.0, 0.0; ; t += step {
		if t >= due {
			item, due = 3-item, t+between(r, 150, 700)
			gaze.Times, gaze.Values = append(gaze.Times, t), append(gaze.Values, item)
		}
		next := x + gazeDrift(p, left, right, item)*step/1000 + math.Sqrt(variance)*r.NormFloat64()
		if product := (1 - math.Abs(x)) * (1 - math.Abs(next)); product < 10*variance &&
			r.Float64() < math.Exp(-2*product/variance) {
			return gaze, t + step/2 + p[3], indicator(next > 0)
		}
		x = next
	}
}

func gazer(r *rand.Rand, trials int) sequentialSubject {
	s := sequentialSubject{
		data: &datasets.Table{}, free: []string{"d", "theta", "sigma", "t0"},
		truth:    []float64{between(r, 0.25, 0.5), between(r, 0.2, 0.8), between(r, 0.7, 1), between(r, 250, 500)},
		settings: fitting.Settings{Model: found("attentional-diffusion", "")},
	}
	var lefts, rights, rts, choices []float64
	var lines []models.Timeline
	gazes := &datasets.Column{Name: "gaze"}
	for i := range trials {
		left, right := float64(1+r.IntN(8)), float64(1+r.IntN(8))
		gaze, rt, choice := gazeTrial(r, s.truth, left, right)
		lefts, rights = append(lefts, left), append(rights, right)
		rts, choices = append(rts, rt), append(choices, choice)
		lines = append(lines, gaze)
		gazes.Values, gazes.Levels = append(gazes.Values, float64(i)), append(gazes.Levels, gaze.String())
	}
	s.data.Add("left_value", "", lefts)
	s.data.Add("right_value", "", rights)
	s.data.Add("rt", "ms", rts)
	s.data.Add("left", "", choices)
	s.data.Columns = append(s.data.Columns, gazes)
	s.exact.Bounds = [][2]float64{{0, 2}, {-0.5, 1.5}, {0.2, 2}, {0, 1000}}
	s.exact.Logs = func(p []float64) (logs []float64) {
		for i, line := range lines {
			d := exacttest.SwitchingDiffusion{A: 2 / p[2]}
			for k, start := range line.Times {
				d.Starts = append(d.Starts, start/1000)
				d.Drifts = append(d.Drifts, gazeDrift(p, lefts[i], rights[i], line.Values[k])/p[2])
			}
			logs = append(logs, floored(d.Density((rts[i]-p[3])/1000, choices[i] == 1)/1000))
		}
		return logs
	}
	return s
}

func (s sequentialSubject) fit(t testing.TB) *fitting.Result {
	t.Helper()
	result, err := fitting.Fit(context.Background(), s.data, s.settings)
	must(t, err)
	return result
}

// fixedAt leaves no parameter free, so that a fit only evaluates.
func (s *sequentialSubject) fixedAt(p []float64) {
	s.settings.Parameters = map[string]fitting.Parameter{}
	for i, name := range s.free {
		s.settings.Parameters[name] = fitting.Parameter{Value: &p[i]}
	}
}

var sequentialDesigns = []struct {
	name    string
	subject func(r *rand.Rand, trials int) sequentialSubject
	trials  int
}{{"learning", learner, 240}, {"gaze", gazer, 100}}

func TestEachTrialHasItsExactProbabilityGivenItsPastAndItsSeries(t *testing.T) {
	for _, design := range sequentialDesigns {
		s := design.subject(rand.New(rand.NewPCG(3, 4)), design.trials)
		s.fixedAt(s.truth)
		result := s.fit(t)
		var errors []float64
		for i, want := range s.exact.Logs(s.truth) {
			errors = append(errors, result.LogP.Values("log_p")[i]-want)
		}
		t.Logf("%s: ln p errs by %.3f on average, and by %.3f RMS", design.name, stat.Mean(errors, nil), rms(errors))
		// Neighbouring trials differ in ln p by about 1, which is the error of giving one the other's values.
		if !(rms(errors) < 0.1 && math.Abs(stat.Mean(errors, nil)) < 0.02) {
			t.Errorf("%s: that is too much", design.name)
		}
		if test := result.Fits[0].Test; test.P < 0.001 {
			t.Errorf("%s: the true model is rejected: %+v", design.name, test)
		}
	}
}

// Gaze that ends with the response makes the last item look chosen too seldom, if all RTs are counted.
func TestCalibrationOfTheTestWhereGazeEndsWithTheResponse(t *testing.T) {
	skipUnlessLong(t)
	s := gazer(rand.New(rand.NewPCG(5, 6)), 600)
	s.fixedAt(s.truth)
	fit := s.fit(t).Fits[0]
	if fit.Test.P < 0.001 {
		t.Errorf("the true model is rejected: %+v, for %+v", fit.Test, fit.Misfits)
	}
	curve := fit.TimelineCurves["ms of gaze = 1 less ms of gaze = 2"]
	for _, point := range curve {
		share := point.Statistics["share[left=1]"]
		if z := (*share.Observed - *share.Predicted) * 2 * math.Sqrt(float64(point.N)); math.Abs(z) > 3 {
			t.Errorf("at %v, left is chosen in %.2f of trials, and the model has %.2f", point.Conditions,
				*share.Observed, *share.Predicted)
		}
	}
	s.fixedAt([]float64{s.truth[0], 1.2, s.truth[2], s.truth[3]})
	if wrong := s.fit(t).Fits[0]; wrong.Test.P > 0.01 || len(curve) < 5 {
		t.Errorf("a model with the opposite bias has %+v, and the curve has %d points", wrong.Test, len(curve))
	}
}

func TestCalibrationOfLearningAndGaze(t *testing.T) {
	skipUnlessLong(t)
	for _, design := range sequentialDesigns {
		t.Run(design.name, func(t *testing.T) {
			var shortfalls, covered, exactlyCovered, rejected []float64
			for i := range numSubjects(1, 4) {
				index := uint64(*firstSubject + i)
				s := design.subject(rand.New(rand.NewPCG(*studySeed, index)), design.trials)
				s.settings.Seed = index
				fit := s.fit(t).Fits[0]
				var estimate []float64
				for _, name := range s.free {
					estimate = append(estimate, fit.Params[name])
				}
				best := s.exact.Maximise(s.truth, -1)
				if other := s.exact.Maximise(estimate, -1); s.exact.Log(other) > s.exact.Log(best) {
					best = other
				}
				errors := s.exact.RobustErrors(best)
				var ratios []float64
				for k, name := range s.free {
					span := fit.Intervals[name]
					ratios = append(ratios, fit.StandardErrors[name]/errors[k])
					covered = append(covered, indicator(span[0] <= s.truth[k] && s.truth[k] <= span[1]))
					exactlyCovered = append(exactlyCovered, indicator(math.Abs(best[k]-s.truth[k]) <= 1.96*errors[k]))
				}
				shortfalls = append(shortfalls, s.exact.Log(best)-s.exact.Log(estimate))
				rejected = append(rejected, indicator(fit.Test.P < 0.05))
				t.Logf(
					"subject %d: short by %.3f, covered %v (exactly %v), errors %.2f of the exact, p %.3f; %v", index,
					shortfalls[i], covered[4*i:], exactlyCovered[4*i:], ratios, fit.Test.P, fit.Warnings,
				)
			}
			coverage, n := stat.Mean(covered, nil), float64(len(covered))
			t.Logf(
				"the exact ln L is %.3f under its maximum (at worst %.2f); intervals cover %.3f (exact ones %.3f); "+
					"%.3f are rejected at 5%%", stat.Mean(shortfalls, nil), slices.Max(shortfalls), coverage,
				stat.Mean(exactlyCovered, nil), stat.Mean(rejected, nil),
			)
			if !(stat.Mean(shortfalls, nil) < 0.5) || math.Abs(coverage-0.95) > max(0.03, 3*math.Sqrt(0.95*0.05/n)) {
				t.Error("the fits are not those of the exact likelihood")
			}
		})
	}
}

// BenchmarkSequentialFits times whole fits on one thread, at the usual size and at ten times that.
func BenchmarkSequentialFits(b *testing.B) {
	for _, design := range sequentialDesigns {
		for _, trials := range []int{design.trials, 10 * design.trials} {
			b.Run(fmt.Sprint(design.name, "/", trials), func(b *testing.B) {
				s := design.subject(rand.New(rand.NewPCG(1, 0)), trials)
				s.settings.Threads = 1
				for b.Loop() {
					b.ReportMetric(float64(s.fit(b).Fits[0].SimulatedTrials), "trials/op")
				}
			})
		}
	}
}
