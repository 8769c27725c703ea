package inference

import (
	"math"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

func TestTheSandwichOfARegressionIsTheTextbookOne(t *testing.T) {
	lin := regression(t)
	w := lin.Sandwich(KnownScale)
	found := fittest.Must(w.Intervals(false))(t)
	checkCovariance(t, lin, found.Covariance, lineCovariance.Plus(noise-1, lineCovariance), 0.002)
	checkLine(t, lin, found, noise, 0.002)
	near(t, "a step in errors", w.InErrors([]float64{0, -0.03})[1], 3/math.Sqrt(noise*4.5), 0.002)

	moved := linearisedAt(t, lin.surface, modeltest.Params{"mu": 304, "slope": 10})
	near(t, "the step that undoes 4 ms", 400*lin.Step(moved.fresh)[0], -4, 0.01)
}

func TestTheNoiseThatScoringMeasuredIsAdded(t *testing.T) {
	lin := regression(t)
	s := lin.surface
	slopes := fittest.Must(s.Scorer(surface.Sampling{Trials: final, Concurrency: 1}).SlopesAt(lin.best, 2))(t)
	settled := surface.Settled{Slopes: slopes}
	settled.At, settled.Covariance = lin.best, exactmath.Matrix{{4.0 / (400 * 400), 0}, {0, 1.0 / (100 * 100)}}
	lin = FromScoring(s, settled, lin.fresh)
	w := lin.Sandwich(KnownScale)
	want := lineCovariance.Plus(1, exactmath.Matrix{{4, 0}, {0, 1}})
	checkCovariance(t, lin, w.covariance, want, 0.002)
	near(t, "its SD", 400*lin.Noise()[0], 2, 1e-9)
	half := 1.96 * math.Sqrt(want[1][1])
	checkSpan(t, lin, fittest.Must(w.Profile())(t), 1, 10-half, 10+half, 0.02)
}

func TestSingleValuesGetStudentsIntervals(t *testing.T) {
	s := ofMeans(t, fittest.ByLoad([]float64{302}, []float64{308}, []float64{318}, []float64{332}), "mu", "slope")
	lin := linearisedAt(t, s, line)
	scale := ScaleFromScatter(s, s.Score(lin.best, lin.fresh).Loss)
	const studentsT2, residualVariance, spreadOfLoads = 4.3027, 16.0 / 2, 5
	half := studentsT2 * math.Sqrt(residualVariance/spreadOfLoads)
	checkSpan(t, lin, fittest.Must(lin.Sandwich(scale).Intervals(false))(t), 1, 10-half, 10+half, 0.002)
}

func TestAParameterThatTheDataDoNotTouchHasAllItsRange(t *testing.T) {
	lin := linearisedAt(t, ofMeans(t, fittest.ByLoad(sample(300)), "mu", "slope"), line)
	w := lin.Sandwich(KnownScale)
	near(t, "its SD, in ranges", math.Sqrt(w.covariance[1][1]), 2, 1e-6)
	checkSpan(t, lin, fittest.Must(w.Profile())(t), 1, -50, 50, 0)
}

func TestIntervalsHoldTheValleyOfParametersThatTradeOff(t *testing.T) {
	trials := fittest.ByLoad(sample(330), sample(340))
	for i := range trials["load"] {
		trials["load"][i] += 3
	}
	lin := linearisedAt(t, ofMeans(t, trials, "mu", "slope"), line)
	w := lin.Sandwich(KnownScale)
	half := 1.96 * math.Sqrt(noise*18)
	for _, sparing := range []bool{false, true} {
		floor := fittest.Must(w.valley(sparing))(t)
		ends := Intervals{Spans: [][2]float64{1: {floor[0][1], floor[len(floor)-1][1]}}}
		checkSpan(t, lin, ends, 1, 10-half, 10+half, 0.02)
		for _, at := range floor {
			values := lin.surface.Space.Free(at)
			near(t, "mu along it", values[0], 300-25.0/7*(values[1]-10), 0.7) // between its regressions either way
		}
	}
	if floor := fittest.Must(regression(t).Sandwich(KnownScale).valley(false))(t); floor != nil {
		t.Errorf("a correlation of 0.77 has the valley %v", floor)
	}
}

func TestTheProfileOfARegressionIsItsWaldInterval(t *testing.T) {
	lin := regression(t)
	found := fittest.Must(lin.Sandwich(KnownScale).Profile())(t)
	checkLine(t, lin, found, noise, 0.02)
	if found.Better != nil {
		t.Errorf("%v is said to be better than the minimum", found.Better)
	}
	astray := linearisedAt(t, lin.surface, modeltest.Params{"mu": 306, "slope": 10})
	if better := fittest.Must(astray.Sandwich(KnownScale).Profile())(t).Better; better == nil {
		t.Error("nothing better is found from two standard errors away")
	} else {
		near(t, "the better point", search.Distance(better, lin.best), 0, 0.001)
	}
}

func TestAWalkEndsWhereTheLossHasRisenOrAtTheBound(t *testing.T) {
	for name, c := range map[string]struct{ direction, step, want float64 }{
		"short steps": {1, 0.002, 0.55}, "an overshoot": {1, 0.4, 0.55}, "a flat side": {-1, 0.1, 0},
	} {
		p := fittest.Must(walk{
			refit: func(_ stop, at search.Point, _ int) (stop, error) {
				rise := math.Expm1(20*max(0, at[0]-0.5)) / (math.E - 1)
				return stop{Candidate: search.Candidate{At: at, Loss: 7 + 4*rise*rise}}, nil
			},
			centre: stop{Candidate: search.Candidate{At: []float64{0.5}, Loss: 7}},
			rise:   4, direction: []float64{c.direction}, step: c.step,
		}.run())(t)
		near(t, name, p.end()[0], c.want, 0.005)
	}
}

func TestALikelihoodHasFishersErrorsAndTheExactProfile(t *testing.T) {
	lin := lattice(t, fittest.Regression{Even: true})
	w := lin.Sandwich(KnownScale)
	const variance = noise * sd * sd * (n - 1) / (n * n)
	// The lattice and the long differences lose about a tenth of the information on an SD.
	checkCovariance(t, lin, w.covariance, exactmath.Matrix{{variance, 0}, {0, variance / 2}}, 0.13)
	var zs []float64
	for _, end := range fittest.Must(w.Profile())(t).Spans[1] {
		r := lin.surface.Space.Dimensions[1].Value(end) / lin.surface.Space.Free(lin.best)[1]
		zs = append(zs, math.Sqrt(riseAt(r)/noise))
	}
	near(t, "its width in z", zs[0]+zs[1], 2*1.96, 0.1)
	near(t, "its middle in z", (zs[1]-zs[0])/2, 0, offCentre)
}

func TestPercentilesLeaveAFortiethInEachTail(t *testing.T) {
	var estimates exactmath.Matrix
	for i := range 199 {
		rank := float64(1 + i*7%199)
		estimates = append(estimates, []float64{rank, -2 * rank})
	}
	found := percentiles([]float64{100, 0}, estimates)
	if found.Spans[0] != [2]float64{5, 195} || found.Spans[1] != [2]float64{-390, 0} {
		t.Errorf("got %v", found.Spans)
	}
	near(t, "the covariance", found.Covariance[0][1], -2*199*200/12.0, 1e-6)
}

// A variance from so many resamples has a standard error of 10%.
func TestTheBootstrapFindsTheSameCovariance(t *testing.T) {
	const resamples = 199
	lin := regression(t)
	found := fittest.Must(lin.Sandwich(KnownScale).Bootstrap(resamples, 2))(t)
	checkCovariance(t, lin, found.Covariance, lineCovariance, 0.3)
	checkLine(t, lin, found, 1, 0.3)
	near(t, "unconverged", float64(found.Unconverged), 0, 0)

	lin = lattice(t, fittest.Regression{Even: true})
	const evenKurtosis = 1.8
	want := exactmath.Matrix{{9, 0}, {0, 9 * (evenKurtosis - 1) / 4}}
	checkCovariance(t, lin, fittest.Must(lin.Sandwich(KnownScale).Bootstrap(resamples, 2))(t).Covariance, want, 0.3)
}
