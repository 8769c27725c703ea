package objective

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/internal/link/design"
)

func likelihoodOf(t *testing.T, trials fittest.Columns, o cells.Options) *Likelihood {
	t.Helper()
	return fittest.Must(NewLikelihood(trials.Arrange(t, o), HistogramOptions{}, false))(t)
}

func devianceOf(trials []float64, logDensity func(float64) float64) (sum float64) {
	for _, rt := range trials {
		sum -= 2 * logDensity(rt)
	}
	return sum
}

var normal = distuv.Normal{Mu: 300, Sigma: 30}

// The observed trials below are evenly spread, which keeps them off a lattice's end nodes. Those also hold all the
// simulated trials beyond them, so an observed trial there lowers -2 ln L by up to 3.

// Without its extrapolation, -2 ln L of so many trials is too high by about 6.
func TestTheLikelihoodIsTheExactOne(t *testing.T) {
	const n = 1000
	skewed := distuv.LogNormal{Mu: 6, Sigma: 0.4}
	for name, c := range map[string]struct {
		trials     []float64
		model      fittest.Columns
		logDensity func(float64) float64
	}{
		"normal":    {uniform(n, 250, 350), normalModel(300, 30), normal.LogProb},
		"misfitted": {uniform(n, 260, 355), normalModel(300, 30), normal.LogProb},
		"lognormal": {uniform(n, 250, 700), rts(fittest.Quantiles(many, skewed.Quantile)), skewed.LogProb},
	} {
		l := likelihoodOf(t, rts(c.trials), cells.Options{})
		simulated := everywhere(l.data, c.model)
		near(t, name, l.Exact(simulated), devianceOf(c.trials, c.logDensity), 0.5)
		near(t, name+", as searched", lossOf(l, simulated), l.deviance(0, simulated[0], false, 0), 0.5)
	}
}

func TestChoicesAndNonResponsesEnterTheLikelihoodByTheirShares(t *testing.T) {
	mixed := func(right, wrong, none int) fittest.Columns {
		missing := fittest.Copies(none, math.NaN())
		return fittest.Columns{
			"rt":    slices.Concat(fittest.Normal(right, 300, 30), fittest.Normal(wrong, 320, 30), missing),
			"error": slices.Concat(fittest.Copies(right, 0), fittest.Copies(wrong, 1), missing),
		}
	}
	trials := mixed(150, 40, 10)
	copy(trials["rt"], slices.Concat(uniform(150, 250, 350), uniform(40, 270, 360)))
	want := devianceOf(trials["rt"][:150], normal.LogProb) +
		devianceOf(trials["rt"][150:190], distuv.Normal{Mu: 320, Sigma: 30}.LogProb) -
		2*(150*math.Log(0.6)+40*math.Log(0.3)+10*math.Log(0.1))
	l := likelihoodOf(t, trials, cells.Options{})
	near(t, "-2 ln L", l.Exact(everywhere(l.data, mixed(30_000, 15_000, 5000))), want, 0.3)
}

func TestTheLikelihoodWithinAWindowIsTheTruncatedOne(t *testing.T) {
	const upper = 315
	share := normal.CDF(upper)
	trials := uniform(300, 240, upper)
	l := likelihoodOf(t, rts(trials), within(0, upper))
	want := devianceOf(trials, normal.LogProb) + 2*300*math.Log(share)
	near(t, "-2 ln L", l.Exact(everywhere(l.data, normalModel(300, 30))), want, 0.5)
}

func TestTheLikelihoodOfTwoResponsesIsTheBivariateOne(t *testing.T) {
	const n, r = 200, 0.5
	trials, want := normalPairs(n, r), 0.0
	for i := range n {
		a, b := (trials["rt"][i]-300)/30, (trials["second"][i]-400)/50
		want += 2*math.Log(2*math.Pi*30*50*math.Sqrt(1-r*r)) + (a*a-2*r*a*b+b*b)/(1-r*r)
	}
	l := likelihoodOf(t, trials, cells.Options{})
	// Its nodes are three times as far apart, which leaves an error of the fourth order.
	near(t, "-2 ln L a trial", l.Exact(everywhere(l.data, normalPairs(many, r)))/n, want/n, 0.05)
}

func TestALikelihoodsErrorsCarryFishersInformation(t *testing.T) {
	const n = 1000
	l := likelihoodOf(t, rts(fittest.Normal(n, 300, 30)), cells.Options{})
	reference := everywhere(l.data, normalModel(300, 30))
	at := func(mean, sd float64) []float64 {
		return l.Working(everywhere(l.data, normalModel(mean, sd)), reference)
	}
	information := func(above, below []float64) float64 { return math.Pow(floats.Distance(above, below, 2), 2) }
	near(t, "for the mean", information(at(300.5, 30), at(299.5, 30)), n/900.0, 0.03*n/900)
	near(t, "for the SD", information(at(300, 30.5), at(300, 29.5)), 2*n/900.0, 0.05*2*n/900)
	slopes := floats.SubTo(make([]float64, len(at(300, 30))), at(300.5, 30), at(299.5, 30))
	near(t, "the step of scoring from 302", -floats.Dot(slopes, at(302, 30))/squares(slopes), -2, 0.05)
	near(t, "the counts that the spreads imply", squares(l.Spreads(reference)), n, 0.005*n)
}

func TestTailsAreMergedUntilTheyHoldTenSimulatedTrials(t *testing.T) {
	reference, other := []float64{1, 4, 6, 50, 9, 2}, []float64{1, 2, 4, 8, 16, 32}
	censorTails(6, reference, other)
	allNear(t, "reference", reference, []float64{0, 0, 11, 50, 11, 0}, 0)
	allNear(t, "other", other, []float64{0, 0, 7, 8, 48, 0}, 0)
}

func TestALatticeCoversItsTrialsAtFiveNodesToAnSD(t *testing.T) {
	l := likelihoodOf(t, fittest.ByLoad(fittest.Normal(500, 300, 20), fittest.Normal(500, 300, 60)), cells.Options{})
	for cell, sd := range []float64{20, 60} {
		lattice := l.data.Design.Cells[cell].Cuts[0].Lattices[0]
		nodes := (lattice.Of(300+sd) - lattice.Of(300-sd)) * float64(lattice.Density) / 2
		near(t, "nodes to an SD", nodes, 5, 0.5)
		low, high := lattice.Node(0), lattice.Node(lattice.Nodes-1)
		if low > 300-3.09*sd || high < 300+3.09*sd || high-low > 8*sd {
			t.Errorf("with an SD of %g it runs from %g to %g", sd, low, high)
		}
	}
}

func TestTheWarpIsThatOfAShiftedLognormal(t *testing.T) {
	shifted := func(u float64) float64 { return 150 + 200*math.Exp(0.5*fittest.Deviate(u)) }
	near(t, "its origin", warpFor(fittest.Quantiles(10_001, shifted)).Origin, 150, 0.5)
}

func TestANodeStandsForItsTriangleWithinTheWindow(t *testing.T) {
	lattice := design.Lattice{Warp: design.Warp{Unit: 100}, Density: 10, Nodes: 5} // at 0, 10, ... 40
	allNear(t, "widths", widths(lattice, [2]float64{10, 35}), []float64{0, 5, 10, 8.75, 1.25}, 1e-9)
}

// The depth of a tail is the root of -2 ln F. Where it has just the shape that is assumed, the cost is exact.
func TestATrialBeyondTheEdgeCostsWhatItsTailImplies(t *testing.T) {
	const nodes, total, stray = 60, 1e4, 8
	l := &Likelihood{Histogram: &Histogram{pseudoCount: 1.0 / 3}}
	for name, c := range map[string]struct {
		shape tailShape
		depth func(node float64) float64
	}{
		"leading edge": {leadingEdge, func(node float64) float64 { return 8 * math.Exp(-0.05*node) }},
		"slow tail":    {slowTail, func(node float64) float64 { return 6 - 0.1*node }},
	} {
		observed, simulated, below := make([]float64, nodes), make([]float64, nodes), 0.0
		for node := range simulated {
			upTo := total * math.Exp(-math.Pow(c.depth(float64(node)), 2)/2)
			simulated[node], below = upTo-below, upTo
		}
		simulated[nodes-1] += total - below
		observed[stray], observed[nodes/2] = 2, 5
		want := 2 * (math.Pow(c.depth(stray), 2) + 2*math.Log(l.pseudoCount/total))
		near(t, name, l.edgeCost(observed, simulated, c.shape), want, 1e-6)
	}
}

func TestStrayTrialsAtEitherEndCostABoundedAmount(t *testing.T) {
	for name, c := range map[string]struct {
		strays []float64
		want   float64
	}{"none": {nil, 0}, "a fast one": {[]float64{30}, 14}, "and a slow one": {[]float64{30, 900}, 28}} {
		l := likelihoodOf(t, rts(fittest.Normal(200, 300, 30), c.strays), cells.Options{})
		simulated := everywhere(l.data, normalModel(300, 30))
		near(t, name, l.EdgeCost(simulated), c.want, 1e-9)
		near(t, name+", unexplained", l.NumUnexplained(simulated), float64(len(c.strays)), 0)
	}
}

func TestTheTailsOfTwoResponsesAreMergedAlongEach(t *testing.T) {
	reference := []float64{
		1, 2, 1,
		1, 20, 20,
		1, 20, 20,
	}
	censorTails(3, reference, make([]float64, 9))
	allNear(t, "reference", reference, []float64{0, 0, 0, 0, 24, 21, 0, 21, 20}, 0)
}
