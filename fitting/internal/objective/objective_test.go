package objective

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// many evenly spread trials stand for a model's distribution.
const many = 50_000

var (
	near     = modeltest.Near
	deviates = fittest.Normal(many, 0, 1)
)

func rts(values ...[]float64) fittest.Columns { return fittest.Columns{"rt": slices.Concat(values...)} }

func normalModel(mean, sd float64) fittest.Columns {
	return rts(exactmath.AddScaled(fittest.Copies(many, mean), sd, deviates))
}

// normalPairs returns evenly spread pairs of RTs, with means of 300 and 400 and SDs of 30 and 50.
func normalPairs(n int, correlation float64) fittest.Columns {
	pairs := fittest.Columns{}
	for i, z := range fittest.Normal(n, 0, 1) {
		_, share := math.Modf((float64(i) + 0.5) * math.Phi)
		other := correlation*z + math.Sqrt(1-correlation*correlation)*fittest.Deviate(share)
		pairs["rt"] = append(pairs["rt"], 300+30*z)
		pairs["second"] = append(pairs["second"], 400+50*other)
	}
	return pairs
}

func uniform(n int, low, high float64) []float64 {
	return fittest.Quantiles(n, func(share float64) float64 { return low + share*(high-low) })
}

func exponential(n int) []float64 {
	return fittest.Quantiles(n, func(share float64) float64 { return 200 - 50*math.Log(share) })
}

func drawn(r *rand.Rand, n int, from []float64) []float64 {
	sample := make([]float64, n)
	for i := range sample {
		sample[i] = from[r.IntN(len(from))]
	}
	return sample
}

func within(low, high float64) cells.Options {
	return cells.Options{Windows: map[string][2]float64{"rt": {low, high}}}
}

// everywhere returns the summaries of a model that gives the same trials in every cell.
func everywhere(data *cells.Data, trials fittest.Columns) (all []design.Summary) {
	for _, cell := range data.Design.Cells {
		all = append(all, data.Design.Layout.Summarise(trials.Values, len(trials["rt"]), cell.Cuts))
	}
	return all
}

func squares(values ...[]float64) float64 {
	all := slices.Concat(values...)
	return floats.Dot(all, all)
}

func lossOf(o Objective, simulated []design.Summary) float64 {
	return squares(o.Residuals(simulated)) + o.Offset()
}

func allNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, math.Inf(1)) <= tolerance) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestACovarianceMultipliesAndInverts(t *testing.T) {
	c := Covariance{exactmath.Matrix{{2, 1}, {1, 3}}, 10}
	allNear(t, "product", c.Times([]float64{1, -1}), []float64{10, -20}, 1e-12)
	allNear(t, "inverse", c.Inverse().Times([]float64{10, -20}), []float64{1, -1}, 1e-9)
	near(t, "a variance", c.Variance(1), 30, 0)
	near(t, "one without a matrix", Covariance{Scale: 4}.Inverse().Variance(7), 0.25, 0)
	allNear(t, "noise", []float64{NoiseFactor(100, 400, false), NoiseFactor(100, 400, true)}, []float64{1.25, 1}, 0)
}

func TestAWindowMayTakeTwiceWhatItTookFromTheCellOrTheSubject(t *testing.T) {
	data := fittest.ByLoad(uniform(70, 200, 400), uniform(100, 200, 400)).Arrange(t, cells.Options{})
	data.NumTrimmed, data.Cells[0].NumTrimmed = 30, 30
	allNear(t, "allowances", []float64{windowAllowance(data, 0), windowAllowance(data, 1)}, []float64{0.6, 0.3}, 1e-12)
}

func TestContaminantsReplaceTheirShareEvenly(t *testing.T) {
	trials := fittest.Columns{"rt": {200, 250, 600}, "error": {0, 0, 1}}
	data := trials.Arrange(t, cells.Options{})
	model := func() fittest.Columns {
		return fittest.Columns{"rt": fittest.Copies(many, 300), "error": fittest.Copies(many, 0)}
	}
	mixed := everywhere(data, model())
	NewContaminants(data, 0.2).MixInto(mixed)
	table := model().Table()
	Contaminate(table, data, 0.2, 1)
	l := &data.Design.Layout
	// The tolerances of random trials are three standard errors.
	for name, c := range map[string]struct {
		summary     design.Summary
		share, mean float64
	}{"mixed": {mixed[0], 0.0005, 0.5}, "drawn": {l.Summarise(table.Values, many, nil), 0.004, 5}} {
		near(t, name+": trials", c.summary[design.Trials], many, 1e-6)
		near(t, name+": errors", l.Moments(c.summary, 1).N()/many, 0.1, c.share)
		near(t, name+": their mean", l.Moments(c.summary, 1).Mean(0), 400, c.mean)
		near(t, name+": their SD", l.Moments(c.summary, 1).SD(0), 400/math.Sqrt(12), c.mean)
	}
}
