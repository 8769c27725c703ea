package objective

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

var meanAndSD = []string{"mean_rt", "sd_rt"}

func momentsOf(t *testing.T, trials fittest.Columns, o MomentsOptions) *Moments {
	t.Helper()
	return fittest.Must(NewMoments(trials.Arrange(t, cells.Options{}), o))(t)
}

func TestTheLossIsEquation12(t *testing.T) {
	const b = 1.5
	trials, want := fittest.Columns{}, 0.0
	model := normalPairs(1000, 0.2)
	for load, n := range []int{40, 90, LeastInCell - 1} {
		own := normalPairs(n, 0.6)
		own["load"] = fittest.Copies(n, float64(load))
		for name, values := range own {
			trials[name] = append(trials[name], values...)
		}
		if n < LeastInCell {
			continue
		}
		mean, sd := stat.MeanStdDev(own["second"], nil)
		r, reach := stat.Correlation(own["rt"], own["second"], nil), 1.96/math.Sqrt(float64(n-3))
		half := (math.Tanh(math.Atanh(r)+reach) - math.Tanh(math.Atanh(r)-reach)) / 2
		want += squares([]float64{
			(stat.Mean(model["second"], nil) - mean) / (1.96 * sd / math.Sqrt(float64(n))),
			(stat.StdDev(model["second"], nil) - sd) / (1.96 * sd / math.Sqrt(float64(2*n-2))),
			b * (stat.Correlation(model["rt"], model["second"], nil) - r) / half,
		}) / 2
	}
	o := MomentsOptions{Statistics: []string{"mean_second", "sd_second", "correlation"}, CorrelationWeight: b}
	m := momentsOf(t, trials, o)
	simulated := everywhere(m.data, model)
	near(t, "S", lossOf(m, simulated), want, 1e-9)
	near(t, "chi-square for a unit of it", m.ChiSquarePerLoss(), 2*1.96*1.96, 1e-9)
	near(t, "observations", float64(m.NumObservations()), 6, 0)
	near(t, "unused trials", m.NumUnused(), LeastInCell-1, 0)
	near(t, "resampled as the model", lossOf(m.Resampled(simulated), simulated), 0, 1e-12)
}

func TestSharesAreComparedButForTheFirst(t *testing.T) {
	choices := func(right, wrong int) fittest.Columns {
		errors := slices.Concat(fittest.Copies(right, 0), fittest.Copies(wrong, 1))
		return fittest.Columns{"rt": uniform(right+wrong, 200, 400), "error": errors}
	}
	m := momentsOf(t, choices(182, 81), MomentsOptions{Statistics: []string{"choices", "response_rate"}})
	const half = (0.3662 - 0.2553) / 2 // of Wilson's interval
	errors := m.Errors(everywhere(m.data, choices(60, 40)), nil)[0]
	allNear(t, "errors", errors, []float64{0, (0.4 - 81.0/263) / half}, 2e-3)
	near(t, "observations", float64(m.NumObservations()), 1, 0) // a rate of 1 is none
	near(t, "roughness", m.Roughness(526)*m.ChiSquarePerLoss(), 0.5, 1e-12)
}

// The mean and SD of n exponential trials have variances of 1/n and 2/n, and a covariance of 1/n.
func TestTheCovarianceOfSkewedTimes(t *testing.T) {
	const n = 20_000
	m := momentsOf(t, rts(exponential(n)), MomentsOptions{Statistics: meanAndSD})
	c := m.Covariance(0, 4*n)
	unit := 1.25 / m.ChiSquarePerLoss() // each error is weighted by its interval for normal trials
	allNear(t, "first row", c.Times([]float64{1 / unit, 0}), []float64{1, math.Sqrt2}, 0.01)
	near(t, "the SD's variance", c.Variance(1)/unit, 4, 0.06)

	o := MomentsOptions{Statistics: meanAndSD, Moderated: true}
	c = momentsOf(t, rts(exponential(n)), o).Covariance(0, 4*n)
	allNear(t, "decorrelated", c.Times([]float64{1 / unit, 0}), []float64{1, 0}, 0.01)
	near(t, "its second variance", c.Variance(1)/unit, 1, 0.01)
}

func TestAModelsHeavierTailsWidenTheCovariance(t *testing.T) {
	const n, each = 1000, 20_000
	m := momentsOf(t, rts(fittest.Normal(n, 250, 50)), MomentsOptions{Statistics: meanAndSD, Moderated: true})
	variance := func(m *Moments) float64 {
		return m.Unmixed().Covariance(0, math.MaxInt).Variance(1) * m.ChiSquarePerLoss()
	}
	near(t, "normal", variance(m), 1, 0.01)
	near(t, "exponential", variance(m.WithTailsOf(rts(exponential(each)).Table(), each)), 4, 0.08)
	near(t, "uniform", variance(m.WithTailsOf(rts(uniform(each, 200, 300)).Table(), each)), variance(m), 0)
	if !m.FitsSpread() {
		t.Error("the SD is said not to be fitted")
	}
}

func TestLostTrialsCostAnErrorOfTenSDsAndTheirOvershoot(t *testing.T) {
	trials := fittest.Normal(100, 300, 30)
	data := rts(trials).Arrange(t, within(0, 500))
	m := fittest.Must(NewMoments(data, MomentsOptions{Statistics: meanAndSD, LostAllowance: 0.05}))(t)
	for name, c := range map[string]struct {
		lost       []float64
		share, sds float64
	}{
		"within the allowance": {fittest.Copies(5, math.NaN()), 0, 0},
		"timeouts":             {fittest.Copies(100, math.NaN()), 0.45, 10},
		"beyond the window":    {fittest.Copies(25, 560), 0.15, 10 + 60/stat.StdDev(trials, nil)},
	} {
		simulated, want := everywhere(data, rts(trials, c.lost)), exactmath.Squared(c.share*c.sds*10/1.96)
		near(t, name, m.Lost(simulated), want, 1e-9)
		near(t, name+", in the loss", lossOf(m, simulated), want, 1e-9)
	}
	data.Pretrimmed = true
	near(t, "cut off before saving", m.Lost(everywhere(data, rts(trials, fittest.Copies(400, 560)))), 0, 0)
}

func TestSingleValuesAreFittedByPlainLeastSquares(t *testing.T) {
	means := fittest.ByLoad([]float64{290}, []float64{320})
	m := momentsOf(t, means, MomentsOptions{Statistics: meanAndSD, MinTrials: 20})
	near(t, "the mean square", lossOf(m, everywhere(m.data, rts([]float64{300}))), (100+400)/2, 1e-9)
}

func TestPublishedSummariesAreWeightedByTheirIntervalsOrSDs(t *testing.T) {
	nan := math.NaN()
	rows := fittest.Columns{
		"load": {0, 1}, "n": {25, 100}, "mean_rt": {290, 320},
		"mean_rt_low": {284, nan}, "mean_rt_high": {294, nan}, "sd_rt": {nan, 50},
	}
	o := MomentsOptions{Statistics: []string{"mean_rt"}}
	m := fittest.Must(NewMoments(rows.Arrange(t, cells.Options{FromSummaries: true}), o))(t)
	near(t, "S", lossOf(m, everywhere(m.data, rts([]float64{300}))), squares([]float64{10.0 / 5, 20 / 9.8})/2, 1e-9)
	near(t, "variance", m.Covariance(1, 100).Variance(0)*m.ChiSquarePerLoss(), 2, 1e-9)
	rows["mean_rt_high"][0] = 289
	if _, err := NewMoments(rows.Arrange(t, cells.Options{FromSummaries: true}), o); err == nil {
		t.Error("a mean outside its interval is accepted")
	}
}

func TestShrinkingRemovesChanceAndKeepsRealDifferences(t *testing.T) {
	estimates := []estimate{{1, 10}, {2, 30}, {4, 10}}
	allNear(t, "chance", shrunk(estimates, func(float64) float64 { return 100 }), []float64{2.5, 2.5, 1.75}, 1e-9)
	allNear(t, "real", shrunk(estimates, func(float64) float64 { return 1e-6 }), []float64{1, 2, 4}, 1e-5)
}

// Eq. 12's own weights favour the cells that are narrow by chance, and so pull an SD down.
func TestModeratedErrorsAreUnbiasedInSmallCells(t *testing.T) {
	const n, cellCount = 12, 1500
	r := rand.New(rand.NewPCG(3, 4))
	model := normalModel(300, 30)
	var samples [][]float64
	for range cellCount {
		samples = append(samples, drawn(r, n, model["rt"]))
	}
	m := momentsOf(t, fittest.ByLoad(samples...), MomentsOptions{Statistics: meanAndSD, Moderated: true})
	simulated := slices.Repeat(everywhere(momentsOf(t, model, m.options).data, model), cellCount)
	for name, errors := range map[string]Errors{"fitted": m, "tested": m.Tested(simulated)} {
		zs := make([][]float64, 2)
		for block, own := range errors.Errors(simulated, nil) {
			for i, e := range own {
				zs[i] = append(zs[i], e/math.Sqrt(errors.Covariance(block, many).Variance(i)))
			}
		}
		for i, statistic := range meanAndSD {
			mean, sd := stat.MeanStdDev(zs[i], nil)
			near(t, name+" bias of "+statistic, mean, 0, 3/math.Sqrt(cellCount))
			near(t, name+" spread of "+statistic, sd, 1, 0.1)
		}
	}
}

func TestAModeratedShareBorrowsItsIntervalFromItsNeighbours(t *testing.T) {
	trials := fittest.ByLoad(uniform(20, 200, 400), uniform(20, 200, 400))
	trials["error"] = make([]float64, 40)
	copy(trials["error"], fittest.Copies(2, 1))
	m := momentsOf(t, trials, MomentsOptions{Statistics: []string{"choices"}, Moderated: true})
	halves := []float64{m.Blocks[0].Terms[0].Half, m.Blocks[1].Terms[0].Half}
	allNear(t, "Wilson's for 0 and 2 of 20", halves, []float64{0.1611 / 2, (0.3010 - 0.0279) / 2}, 1e-4)
}

func TestStatisticsThatCannotCountAreLeftOut(t *testing.T) {
	all := []string{"mean_rt", "sd_rt", "correlation", "response_rate"}
	for name, c := range map[string]struct {
		options MomentsOptions
		group   int
		want    []string
	}{
		"none":                {MomentsOptions{CorrelationWeight: 1}, -1, all},
		"without noise":       {MomentsOptions{CorrelationWeight: 1, NoiseFree: true}, -1, []string{all[0], all[3]}},
		"without weight":      {MomentsOptions{}, -1, []string{all[0], all[1], all[3]}},
		"in a bin of an axis": {MomentsOptions{CorrelationWeight: 1}, 0, all[:3]},
	} {
		c.options.Statistics = all
		var got []string
		for _, s := range momentsOf(t, normalPairs(30, 0), c.options).compared(c.group) {
			got = append(got, s.Name)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
	if momentsOf(t, normalPairs(30, 0), MomentsOptions{Statistics: all[:1], Moderated: true}).FitsSpread() {
		t.Error("means alone are said to fit the spread")
	}
}
