package objective

import (
	"errors"
	"math"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

func TestG2AndChiSquareAreTheTextbookOnes(t *testing.T) {
	observed := []float64{10, 20, 20, 20, 20, 10, 25} // between the usual quantiles, and without a response
	expected := []float64{37.5, 12.5, 12.5, 12.5, 12.5, 12.5, 25}
	var g2, chiSquare float64
	for i := range observed {
		g2 += 2 * observed[i] * math.Log(observed[i]/expected[i])
		chiSquare += exactmath.Squared(observed[i]-expected[i]) / expected[i]
	}
	trials := rts(uniform(100, 200, 300), fittest.Copies(25, math.NaN()))
	model := rts(uniform(many*8/10, 150, 310), fittest.Copies(many*2/10, math.NaN()))
	for isPearson, want := range map[bool]float64{false: g2, true: chiSquare} {
		data := trials.Arrange(t, cells.Options{})
		h := fittest.Must(NewHistogram(data, HistogramOptions{Pearson: isPearson, TestByDeviance: !isPearson}))(t)
		simulated := everywhere(data, model)
		allNear(t, "cuts", data.Design.Cells[0].Cuts[0].First, []float64{210, 230, 250, 270, 290}, 1e-9)
		near(t, "loss", lossOf(h, simulated), want, 0.02)
		tested := h.Tested(simulated).Errors(simulated, simulated)
		near(t, "tested", squares(tested...), want, 0.02)
		if tested[0][0] <= 0 || tested[0][1] >= 0 {
			t.Errorf("an error must be positive where the model has more: %v", tested)
		}
		near(t, "degrees of freedom", float64(h.NumObservations()), 6, 0)
		near(t, "variance", h.Covariance(0, 500).Variance(0), 1.25, 0)
		near(t, "roughness", h.Roughness(500), 6*0.25, 1e-12)
		near(t, "resampled as the model", lossOf(h.Resampled(simulated), simulated), 0, 0.01)
	}
}

func TestTheLikelihoodOfAHistogramIsThatOfAnEvenDensity(t *testing.T) {
	data := rts(uniform(400, 200, 300)).Arrange(t, cells.Options{})
	h := fittest.Must(NewHistogram(data, HistogramOptions{Likelihood: true}))(t)
	least, most := data.Ranges()[0][0], data.Ranges()[0][1]
	near(t, "-2 ln L", lossOf(h, everywhere(data, rts(uniform(many, least, most)))), 800*math.Log(most-least), 0.01)
	// Bins crowd into the tails: the first of 24 ends at the quantile 3q² - 2q³.
	near(t, "the first cut", data.Design.Cells[0].Cuts[0].First[0], 200.5, 1e-9)
	near(t, "bins", float64(data.Design.Cells[0].Cuts[0].Bins()), 24, 0)
}

func TestBinsHoldFiveTrialsAndKeepTiesTogether(t *testing.T) {
	for name, c := range map[string]struct{ trials, cuts []float64 }{
		"just enough": {uniform(50, 0, 100), []float64{10, 30, 50, 70, 90}},
		"too few":     {uniform(20, 0, 100), []float64{25, 50, 75}},
		"one bin":     {uniform(9, 0, 100), nil},
		"ties":        {[]float64{1, 1, 2, 2, 2, 2, 2, 4, 5, 6}, []float64{3}},
	} {
		data := rts(c.trials).Arrange(t, cells.Options{})
		h := fittest.Must(NewHistogram(data, HistogramOptions{}))(t)
		allNear(t, name, data.Design.Cells[0].Cuts[0].First, c.cuts, 1e-9)
		if isUnbinned := h.NumUnbinned() == float64(len(c.trials)); isUnbinned != (c.cuts == nil) {
			t.Errorf("%s: %g trials count as unbinned", name, h.NumUnbinned())
		}
	}
}

func TestJointBinsAreEquallyFullHoweverTheResponsesCorrelate(t *testing.T) {
	h := fittest.Must(NewHistogram(normalPairs(90, 0.95).Arrange(t, cells.Options{}), HistogramOptions{}))(t)
	allNear(t, "counts", h.counts[0][:16], fittest.Copies(16, 90.0/16), 1)
	near(t, "degrees of freedom", float64(h.NumObservations()), 15, 0)
}

func TestTrialsLostBeyondTheAllowanceAreMissedInEveryBin(t *testing.T) {
	data := rts(uniform(100, 200, 300)).Arrange(t, within(200, 300))
	data.Pretrimmed = false
	h := fittest.Must(NewHistogram(data, HistogramOptions{LostAllowance: 0.2}))(t)
	near(t, "within the allowance", lossOf(h, everywhere(data, rts(uniform(many, 200, 320)))), 0, 0.01)
	half := everywhere(data, rts(uniform(many, 200, 400)))
	const placed = 0.5 / 0.8
	near(t, "beyond it", lossOf(h, half), -200*math.Log(placed), 0.02)
	near(t, "the part for lost trials", h.Lost(half), 200*(1-placed), 1e-9)
}

func TestTheLossStillRisesWhereNothingOverlaps(t *testing.T) {
	for _, o := range []cells.Options{{}, within(100, 500)} {
		data := rts(fittest.Normal(100, 300, 30)).Arrange(t, o)
		h := fittest.Must(NewHistogram(data, HistogramOptions{}))(t)
		last := 0.0
		for _, mean := range []float64{400, 800, 1600, 3200} {
			loss := lossOf(h, everywhere(data, rts(fittest.Normal(1000, mean, 30))))
			if !(loss > last) || math.IsInf(loss, 0) {
				t.Errorf("at %g the loss is %g, after %g", mean, loss, last)
			}
			last = loss
		}
	}
}

func TestCountsNeedNoiseAndTrials(t *testing.T) {
	data := rts(uniform(19, 200, 300)).Arrange(t, cells.Options{})
	for want, o := range map[error]HistogramOptions{
		ErrNoiseFree: {NoiseFree: true}, ErrTooFew: {MinTrials: 20}, nil: {MinTrials: 19},
	} {
		if _, err := NewHistogram(data, o); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
