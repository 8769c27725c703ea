package surface

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

var near = modeltest.Near

// The trials lie about the line 300 + 10*load, with an SD of 30. In the cube that is at truth.
var (
	threeLoads = fittest.ByLoad(
		fittest.Normal(100, 300, 30), fittest.Normal(100, 310, 30), fittest.Normal(100, 320, 30),
	)
	truth = search.Point{0.5, 0.6}
	// meanError is the standard error of each cell's mean.
	meanError = stat.StdDev(threeLoads["rt"][:100], nil) / 10
)

// ofMeans returns a surface over mu and slope, whose loss compares the cells' means.
func ofMeans(t *testing.T, model fittest.Regression, trials fittest.Columns) Surface {
	data := trials.Arrange(t, cells.Options{Model: model.Setup(t)})
	means := objective.MomentsOptions{Statistics: []string{"mean_rt"}}
	return Surface{
		Data: data,
		Space: parameters.NewSpace([]parameters.Rule{
			{Name: "mu", Leader: "mu", Min: 100, Max: 500, Start: 200},
			{Name: "slope", Leader: "slope", Min: -50, Max: 50},
			{Name: "sd", Leader: "sd", Fixed: new(30.0)},
		}, data.Sets),
		Objective: fittest.Must(objective.NewMoments(data, means))(t),
		Budget: Budget{
			Size:  Size{Trial: models.Plan{Cost: 1}, Smooth: true, Cells: 3, LargestCell: 100, MeanCell: 100},
			Final: 2048, Check: 8192, Derivative: 2048, Chords: Chords{Least: 2048, Most: 2048, Share: 1},
		},
		Simulator: &Simulator{Context: t.Context(), Evaluator: inprocess.New(1)},
	}
}

func withLikelihood(t *testing.T, s Surface) Surface {
	s.Objective = fittest.Must(objective.NewLikelihood(s.Data, objective.HistogramOptions{}, false))(t)
	s.Budget.Smooth = false
	return s
}

func sampling(trials int) Sampling { return Sampling{Trials: trials, Seed: 1, Concurrency: 1} }

func TestTheLossIsTheWeightedSumOfSquares(t *testing.T) {
	s := ofMeans(t, fittest.Regression{Even: true}, threeLoads)
	off := search.Point{0.51, 0.62} // by 4, 6 and 8 ms
	c := fittest.Must(s.Func(sampling(1 << 14))(off))(t)
	near(t, "chi-square", c.Loss*s.Objective.ChiSquarePerLoss(), (16+36+64)/(meanError*meanError), 1e-6)
	s.Shift = floats.ScaleTo(make([]float64, len(c.Residuals)), -1, c.Residuals)
	near(t, "shifted to nothing", fittest.Must(s.Evaluate(off, sampling(1<<14)))(t).Loss, 0, 0)
}

func TestTheLossOfALikelihoodIsItsDeviance(t *testing.T) {
	rts := floats.Span(make([]float64, 300), 250, 350) // none at a lattice's end, which holds the model's whole tail
	s := withLikelihood(t, ofMeans(t, fittest.Regression{Even: true}, fittest.ByLoad(rts)))
	want := 300*math.Log(2*math.Pi*900) + 299*stat.Variance(rts, nil)/900
	near(t, "as searched", fittest.Must(s.Evaluate(truth, sampling(1<<14)))(t).Loss, want, 3) // its blur is left in
	near(t, "as reported", fittest.Must(s.Check(truth))(t).Loss, want, 0.3)
}

func TestWithoutAnyResponseTheLossSlopesTowardsTheStart(t *testing.T) {
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	silent := s.Data.Design.Layout.Summarise(fittest.Columns{"rt": {math.NaN()}}.Values, 1, nil)
	all := []design.Summary{silent, silent, silent}
	near(t, "the ratio", s.Score([]float64{0.75, 0.5}, all).Loss/s.Score(s.Space.Start(), all).Loss, 1.25*1.25, 1e-12)
}

func TestHowAnEvaluationIsCutUpChangesNoTrial(t *testing.T) {
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	var first []float64
	for _, c := range []struct {
		cost    float64
		batches int64
	}{{0.1, 1}, {1.4, 2}, {3, 3}, {10, 12}, {1000, 48}} {
		s.Budget.Trial.Cost = c.cost
		s.Simulator = s.Simulator.Uncounted()
		got := slices.Concat(fittest.Must(s.Simulate(truth, sampling(1000)))(t)...)
		if first == nil {
			first = got
		}
		if !floats.EqualApprox(got, first, 1e-12) || got[design.Trials] != 1000 {
			t.Errorf("at a cost of %g the summaries are %v, and were %v", c.cost, got, first)
		}
		if counted := s.Simulator.counted(); counted.Batches != c.batches || counted.Trials != 3000 {
			t.Errorf("at a cost of %g it counts %+v", c.cost, counted)
		}
	}
}

func TestCellsGetTheTrialsThatTheSamplingSays(t *testing.T) {
	s := ofMeans(t, fittest.Regression{}, fittest.ByLoad(fittest.Normal(10, 300, 30), fittest.Normal(90, 300, 30)))
	s.Data.Cells[1].NumTrimmed = 5
	for want, how := range map[[2]float64]Sampling{
		{200, 200}: {Trials: 200},
		{100, 360}: {Trials: 200, Proportional: true},
		{10, 95}:   {AsObserved: true},
	} {
		got := fittest.Must(s.Simulate(truth, how))(t)
		if [2]float64{got[0][design.Trials], got[1][design.Trials]} != want {
			t.Errorf("%+v gives %v, want %v trials", how, got, want)
		}
	}
	var labelled []int
	table := fittest.Must(s.Sample(truth, 1, func(cell int) int { return 2 + cell }, func(cell int, _ *datasets.Table) {
		labelled = append(labelled, cell)
	}))(t)
	if !slices.Equal(table.Values("load"), []float64{0, 0, 1, 1, 1}) || !slices.Equal(labelled, []int{0, 1}) {
		t.Errorf("the sample has the loads %v, from the cells %v", table.Values("load"), labelled)
	}
	s.Budget.Trial.NoiseFree = true
	s.Data.Cells[1].Bins["load"] = [2]float64{1, 2}
	if s.TrialsIn(0, 1000) != 1 || s.TrialsIn(1, 1000) != quantilesOfABin {
		t.Errorf("without noise they get %d and %d", s.TrialsIn(0, 1000), s.TrialsIn(1, 1000))
	}
}

func TestContaminantsAreAmongTheSimulatedTrials(t *testing.T) {
	s := ofMeans(t, fittest.Regression{Even: true}, threeLoads)
	s.Contaminants = objective.NewContaminants(s.Data, 0.5) // about a middle of 310
	simulated := fittest.Must(s.Simulate(truth, sampling(1<<14)))(t)
	near(t, "the mean", s.Data.Design.Layout.Moments(simulated[0], -1).Mean(0), 305, 0.05)
}

func TestFreshNoiseDiffersFromPointToPointAndFixedNoiseDoesNot(t *testing.T) {
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	change := func(loss search.Func) float64 {
		return math.Abs(fittest.Must(loss(truth))(t).Loss - fittest.Must(loss([]float64{0.5 + 1e-12, 0.6}))(t).Loss)
	}
	if fixed, fresh := change(s.Func(sampling(100))), change(s.FreshFunc(sampling(100))); fixed > 1e-6 || fresh < 1e-3 {
		t.Errorf("the loss changes by %g and by %g", fixed, fresh)
	}
}

func TestTheErrorOfACheckIsTheSDOfItsLoss(t *testing.T) {
	const trials, seeds = 50, 100
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	var variances []float64
	for seed := range uint64(seeds) {
		check := fittest.Must(s.CheckWith([]float64{0.6, 0.6}, trials, seed))(t) // each mean is off by 40
		variances = append(variances, math.Pow(check.StandardError*s.Objective.ChiSquarePerLoss(), 2))
		near(t, "trials", check.Summaries[2][design.Trials], CheckParts*trials, 0)
	}
	want := 3 * exactmath.Squared(2*40/(meanError*meanError)) * 900 / (CheckParts * trials)
	near(t, "the variance", stat.Mean(variances, nil)/want, 1, 3*math.Sqrt(2.0/((CheckParts-1)*seeds)))
}

func TestARefitFindsTheLeastSquaresLine(t *testing.T) {
	for _, trials := range []int{1024, 8192} { // the second takes its Jacobian at fewer
		s := ofMeans(t, fittest.Regression{Even: true}, threeLoads)
		free := fittest.Must(s.Refit([]float64{0.45, 0.5}, search.NoneHeld, sampling(trials)))(t)
		held := fittest.Must(s.Refit([]float64{0.45, 0.5}, 1, sampling(trials)))(t)
		got := slices.Concat(s.Space.Free(free.At), s.Space.Free(held.At))
		if want := []float64{300, 10, 310, 0}; floats.Distance(got, want, math.Inf(1)) > 0.1 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestTolerancesAndChordsAreInChiSquare(t *testing.T) {
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	perLoss := s.Objective.ChiSquarePerLoss()
	near(t, "at a good fit", s.Tolerance(0.1)*perLoss, 0.02, 1e-12)
	near(t, "at a bad one", s.Tolerance(1000), 1, 1e-12)
	near(t, "a chord", s.ChordRise(100)*perLoss, 9, 1e-12)
	counts := withLikelihood(t, s)
	near(t, "at a likelihood's bad fit", counts.Tolerance(counts.Objective.Offset()+1000), 1, 1e-9)
	near(t, "a likelihood's chord", counts.Scorer(sampling(100)).ChordRise, 300*0.3*0.3, 1e-9)
	if s.Differences(100, search.NoneHeld).ChordRise != 0 || counts.Differences(100, search.NoneHeld).ChordRise < 9 {
		t.Error("only a loss with counts takes central differences")
	}
	s.Budget.Trial.NoiseFree = true
	near(t, "without noise", s.Tolerance(2), 2e-6, 1e-12)
}

func TestScoringSettlesAtTheLineAndKnowsItsNoise(t *testing.T) {
	const trials, rounds, seeds = 100, 8, 20
	s := ofMeans(t, fittest.Regression{}, threeLoads)
	var errors, variances []float64
	for seed := range uint64(seeds) {
		scorer := s.Scorer(Sampling{Trials: trials, Seed: seed, Concurrency: 1})
		settled := fittest.Must(scorer.Settle(truth, search.Options{MaxIterations: rounds}))(t)
		errors = append(errors, s.Space.Free(settled.At)[1]-10)
		variances = append(variances, settled.Covariance[1][1]*100*100*float64(len(settled.Slopes)))
	}
	// A round's slope has a variance of 900/(2*trials). Leaving out the first rounds picks the lesser scatter.
	near(t, "the bias", stat.Mean(errors, nil), 0, 3*math.Sqrt(4.5/(rounds/2)/seeds))
	near(t, "a round's variance", stat.Mean(variances, nil), 4.5, 0.4*4.5)
}

func TestSlopesGiveFishersInformation(t *testing.T) {
	means := ofMeans(t, fittest.Regression{Even: true}, threeLoads)
	likelihood := withLikelihood(t, ofMeans(t, fittest.Regression{Even: true}, threeLoads))
	for name, s := range map[string]Surface{"means": means, "likelihood": likelihood} {
		all := fittest.Must(s.Scorer(sampling(4096)).SlopesAt(truth, 2))(t)
		reference := MeanReference(all)
		near(t, name+": the reference's mean", s.Data.Design.Layout.Moments(reference[2], -1).Mean(0), 320, 0.5)
		near(t, name+": its trials", reference[2][design.Trials], all[0].Reference()[2][design.Trials], 0)
		jacobian := all[1].Jacobian(s.Working, reference)
		information := jacobian.TimesTransposed(jacobian)
		near(t, name+": of mu", information[0][0]/(400*400)/(300.0/900), 1, 0.06)
		near(t, name+": of slope", information[1][1]/(100*100)/(500.0/900), 1, 0.06)
	}
}
