package hierarchy

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

const numDraws = 6000

func normal(share, sd float64, mean ...float64) posterior.Normal {
	covariance := exactmath.NewMatrix(len(mean), len(mean))
	for i := range covariance {
		covariance[i][i] = sd * sd
	}
	return posterior.Normal{Share: share, Mean: mean, Covariance: covariance}
}

// groupOf has one parameter, with a mean at each of its levels.
func groupOf(pooling Pooling, prior posterior.Prior, likelihoods ...importance.Mixture) Model {
	m := Model{Families: []Pooling{pooling}, Seed: 1}
	var indexes []int
	for level := range likelihoods[0][0].Mean {
		m.Means, indexes = append(m.Means, Mean{Prior: prior}), append(indexes, level)
	}
	for _, likelihood := range likelihoods {
		m.Subjects = append(m.Subjects, Subject{indexes, likelihood})
	}
	return m
}

func drawsOf(t *testing.T, m Model) Draws {
	draws, err := m.Sample(t.Context(), numDraws)
	if err != nil {
		t.Fatal(err)
	}
	return draws
}

func column(draws [][]float64, i int) []float64 { return exactmath.Matrix(draws).Transposed()[i] }

// A tally sums the first two moments of a quantity over a grid.
type tally struct{ mass, sum, squares float64 }

func (a *tally) add(weight, mean, variance float64) {
	a.mass += weight
	a.sum += weight * mean
	a.squares += weight * (mean*mean + variance)
}

// check allows three Monte Carlo errors of 900 independent draws, and more for the SD of heavy tails.
func (a tally) check(t *testing.T, what string, draws []float64) {
	t.Helper()
	mean := a.sum / a.mass
	sd := math.Sqrt(a.squares/a.mass - mean*mean)
	modeltest.Near(t, "the mean of "+what, stat.Mean(draws, nil), mean, 0.1*sd)
	modeltest.Near(t, "the SD of "+what, stat.StdDev(draws, nil), sd, 0.12*sd)
}

func density(x, mean, variance float64) float64 {
	return distuv.Normal{Mu: mean, Sigma: math.Sqrt(variance)}.Prob(x)
}

// eachNode visits a grid over the unit square.
func eachNode(visit func(x, y float64)) {
	const side = 200
	for i := range side * side {
		visit((float64(i/side)+0.5)/side, (float64(i%side)+0.5)/side)
	}
}

func TestAGroupsPosteriorIsThatOfAGrid(t *testing.T) {
	prior, err := posterior.ParsePrior("beta(4, 12)", parameters.Dimension{Max: 1})
	if err != nil {
		t.Fatal(err)
	}
	likelihoods := []importance.Mixture{
		{normal(0.8, 0.02, 0.35), normal(0.2, 0.04, 0.55)},
		{normal(1, 0.05, 0.42)}, {normal(1, 0.03, 0.5)}, {normal(1, 0.08, 0.62)}, {normal(1, 0.04, 0.38)},
		{normal(1, 0.03, 0.55)}, {normal(1, 0.06, 0.47)}, {normal(1, 0.02, 0.44)},
	}
	var means, sds, first tally
	eachNode(func(mean, sd float64) {
		weight := distuv.Beta{Alpha: 4, Beta: 12}.Prob(mean) * density(sd, 0, 0.5*0.5)
		for _, likelihood := range likelihoods[1:] {
			weight *= density(likelihood[0].Mean[0], mean, sd*sd+likelihood[0].Covariance[0][0])
		}
		for _, part := range likelihoods[0] {
			own := part.Covariance[0][0]
			joint, trust := weight*part.Share*density(part.Mean[0], mean, sd*sd+own), sd*sd/(sd*sd+own)
			means.add(joint, mean, 0)
			sds.add(joint, sd, 0)
			first.add(joint, mean+trust*(part.Mean[0]-mean), trust*own)
		}
	})
	draws := drawsOf(t, groupOf(Partial, prior, likelihoods...))
	means.check(t, "the mean", column(draws.Means, 0))
	sds.check(t, "the SD", column(draws.SDs, 0))
	first.check(t, "the first subject", column(draws.Subjects[0], 0))
}

// With two levels, a subject's sum and difference are independent, and only the sum has the part that they share.
func TestAContrastWithinSubjectsIsFreeOfWhatTheirLevelsShare(t *testing.T) {
	const own = 0.01
	pairs := [][]float64{
		{0.40, 0.46}, {0.55, 0.57}, {0.47, 0.55}, {0.60, 0.63}, {0.35, 0.41}, {0.52, 0.52}, {0.45, 0.52}, {0.58, 0.66},
	}
	var likelihoods []importance.Mixture
	var sums, differences []float64
	for _, pair := range pairs {
		likelihoods = append(likelihoods, importance.Mixture{normal(1, own, pair...)})
		sums, differences = append(sums, pair[0]+pair[1]), append(differences, pair[1]-pair[0])
	}
	n := float64(len(pairs))
	marginal := func(values []float64, variance float64) float64 { // with their mean integrated out
		return math.Pow(math.Exp(-stat.Variance(values, nil)/variance)/variance, (n-1)/2)
	}
	var contrasts, sds, firstContrast tally
	eachNode(func(between, within float64) {
		within /= 5
		ofDifference := 2 * (within*within + own*own)
		weight := density(math.Hypot(between, within), 0, 0.5*0.5) *
			marginal(sums, ofDifference+4*between*between) * marginal(differences, ofDifference)
		mean, trust := stat.Mean(differences, nil), 2*within*within/ofDifference
		contrasts.add(weight, mean, ofDifference/n)
		sds.add(weight, math.Hypot(between, within), 0)
		firstContrast.add(weight, mean+trust*(differences[0]-mean), trust*2*own*own+(1-trust)*(1-trust)*ofDifference/n)
	})
	draws := drawsOf(t, groupOf(Partial, posterior.Uniform, likelihoods...))
	contrast := func(draws [][]float64) []float64 { return exactmath.AddScaled(column(draws, 1), -1, column(draws, 0)) }
	contrasts.check(t, "the contrast", contrast(draws.Means))
	sds.check(t, "the SD", column(draws.SDs, 1))
	firstContrast.check(t, "the first subject's contrast", contrast(draws.Subjects[0]))
}

func TestASharedParameterIsPooledByPrecisionAndAnUnpooledOneIsLeftAlone(t *testing.T) {
	m := Model{
		Families: []Pooling{None, Complete},
		Means:    []Mean{{0, posterior.Uniform}, {1, posterior.Uniform}},
		Subjects: []Subject{
			{[]int{0, 1}, importance.Mixture{normal(1, 0.03, 0.2, 0.4)}},
			{[]int{1, 0}, importance.Mixture{normal(1, 0.04, 0.5, 0.8)}},
		},
	}
	draws := drawsOf(t, m)
	var shared, alone tally
	shared.add(1, 0.64*0.4+0.36*0.5, 0.024*0.024)
	alone.add(1, 0.8, 0.04*0.04)
	shared.check(t, "the shared one", column(draws.Means, 1))
	shared.check(t, "a subject's copy", column(draws.Subjects[1], 0))
	alone.check(t, "the other", column(draws.Subjects[1], 1))
}

func TestASkewedPriorIsNotTakenForANormalOne(t *testing.T) {
	prior, err := posterior.ParsePrior("beta(2, 8)", parameters.Dimension{Max: 1})
	if err != nil {
		t.Fatal(err)
	}
	draws := column(drawsOf(t, groupOf(Complete, prior, importance.Mixture{normal(1, 100, 0.5)})).Means, 0)
	modeltest.Near(t, "the mean", stat.Mean(draws, nil), 0.2, 0.012)
	modeltest.Near(t, "the skew", stat.Skew(draws, nil), 2*(8-2)*math.Sqrt(2+8+1)/((2+8+2)*math.Sqrt(2*8)), 0.25)
}

// A first-order autoregression is worth (1 - r)/(1 + r) of its length.
func TestTheEffectiveSizeOfAChain(t *testing.T) {
	const length, r = 90_000, 0.6
	random := rand.New(rand.NewPCG(1, 1))
	chain := make([]float64, length)
	for i := 1; i < length; i++ {
		chain[i] = 5 + r*chain[i-1] + random.NormFloat64()
	}
	modeltest.Near(t, "its share", EffectiveSize(chain)/length, 0.25, 0.06)
}

func TestSamplingStopsWhenItIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m := groupOf(Partial, posterior.Uniform, importance.Mixture{normal(1, 0.1, 0.5)})
	if _, err := m.Sample(ctx, numDraws); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
