package posterior_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/posterior/posteriortest"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var (
	studySubjects = flag.Int("subjects", 1, "synthetic subjects in each row of the calibration")
	studySeed     = flag.Uint64("study-seed", 1, "of the calibration")
	near          = modeltest.Near
)

// normalTrials has 100 evenly spread trials about each of some means, which a point predicts.
func normalTrials(truth []float64, sd float64, means func(at []float64) []float64) posteriortest.Subject {
	observed, spread := means(truth), fittest.Normal(100, 0, 10*sd)
	logs := func(at []float64) (logs []float64) {
		for k, mean := range means(at) {
			for _, x := range spread {
				logs = append(logs, -exactmath.Squared((observed[k]+x-mean)/(10*sd))/2)
			}
		}
		return logs
	}
	constant := exactmath.Sum(logs(truth))
	return posteriortest.Subject{Truth: truth, Logs: logs, Log: func(at []float64) float64 {
		misses := exactmath.AddScaled(means(at), -1, observed)
		return constant - exactmath.Dot(misses, misses)/(2*sd*sd)
	}}
}

// onGrid returns the moments of a posterior on the square, and its log evidence.
func onGrid(log, prior posterior.LogDensity) (posterior.Normal, float64) {
	const side = 300
	var points [][]float64
	var logs []float64
	for node := range side * side {
		at := []float64{(float64(node%side) + 0.5) / side, (float64(node/side) + 0.5) / side}
		points, logs = append(points, at), append(logs, log(at)+prior(at))
	}
	weights, logSum := exactmath.Normalised(logs)
	return posterior.Moments(points, weights), logSum - 2*math.Log(side)
}

func itself(at []float64) []float64 { return at }

func TestDrawsAndEvidenceAreThoseOfAGrid(t *testing.T) {
	product := func(at []float64) []float64 { return []float64{(0.2 + at[0]) * (0.2 + at[1])} }
	first := func(at []float64) []float64 { return at[:1] }
	mirrored := func(at []float64) []float64 { return []float64{math.Abs(at[0]-0.4) * (1 + at[0]), at[1]} }
	for name, c := range map[string]struct {
		posteriortest.Subject
		prior string
		rival []float64
	}{
		"inside":           {Subject: normalTrials([]float64{0.3, 0.6}, 0.02, itself)},
		"in a corner":      {Subject: normalTrials([]float64{0, 0.99}, 0.05, itself)},
		"uninformed":       {Subject: normalTrials([]float64{0.3, 0.6}, 0.02, first)},
		"a bent valley":    {Subject: normalTrials([]float64{0.3, 0.5}, 0.004, product)},
		"two peaks":        {Subject: normalTrials([]float64{0.6, 0.5}, 0.02, mirrored), rival: []float64{0.112, 0.5}},
		"a prior far away": {Subject: normalTrials([]float64{0.3, 0.6}, 0.03, itself), prior: "normal(0.6, 0.02)"},
	} {
		prior := fittest.Must(posterior.ParsePrior(c.prior, parameters.Dimension{Max: 1}))(t)
		want, logEvidence := onGrid(c.Log, func(at []float64) float64 { return prior.Log(at[0]) })
		// Along a valley, noise alone moves a mean by a tenth of an SD, so one seed would say little.
		const tries = 4
		var shifts, ratios [2][]float64
		for try := range uint64(tries) {
			p := c.Problem(*studySeed + try)
			p.WithPriors([]posterior.Prior{prior, posterior.Uniform})
			if c.rival != nil {
				p.Peaks = append(p.Peaks, c.rival)
			}
			s := fittest.Must(posterior.Learn(p))(t)
			draws := s.Sample(p.Prior, 2000, 1)
			got := posterior.MomentsOf(draws.Points)
			for i, mean := range want.Mean {
				sd := math.Sqrt(want.Covariance[i][i])
				shifts[i] = append(shifts[i], (got.Mean[i]-mean)/sd)
				ratios[i] = append(ratios[i], math.Sqrt(got.Covariance[i][i])/sd-1)
			}
			near(t, name+": ln evidence", draws.LogEvidence, logEvidence, 0.5)
			_, least := s.Errors()
			if least > posterior.ToleratedError || s.Unseen(draws.Points) > posterior.ToleratedUnseen {
				t.Errorf("%s: its error is at least %g, and %g is unseen", name, least, s.Unseen(draws.Points))
			}
		}
		for i := range shifts {
			near(t, fmt.Sprint(name, ": the RMS error of mean ", i), rms(shifts[i]), 0, 0.2)
			near(t, fmt.Sprint(name, ": that of SD ", i), rms(ratios[i]), 0, 0.12)
		}
	}
}

func TestASurrogateThatCannotFollowItsLikelihoodSaysSo(t *testing.T) {
	rippled := func(at []float64) []float64 { return []float64{at[0] + 0.03*math.Sin(300*at[1]), at[1]} }
	s := fittest.Must(posterior.Learn(normalTrials([]float64{0.3, 0.6}, 0.02, rippled).Problem(1)))(t)
	if _, least := s.Errors(); least < posterior.ToleratedError {
		t.Errorf("its error is at least %g", least)
	}
}

func TestALikelihoodIsLearntAgainWhereOthersDrawItsSubject(t *testing.T) {
	c := posteriortest.LATER(rand.New(rand.NewPCG(1, 1)), []float64{0.2, 0.3, 0.3}, []posteriortest.Cell{
		{Probability: 0.1, Trials: 100, Mu: 2}, {Probability: 0.9, Trials: 100, Mu: 2},
	})
	p := c.Problem(1)
	s := fittest.Must(posterior.Learn(p))(t)
	there := s.Sample(p.Prior, 200, 1).Points
	for i, at := range there {
		there[i] = []float64{at[0] + 0.12, at[1], at[2]}
	}
	before := s.Unseen(there)
	p.Towards(there, s)
	s = fittest.Must(posterior.Learn(p))(t)
	var errors []float64
	for _, at := range there {
		errors = append(errors, s.Log()(at)-c.Log(at))
	}
	if rms(errors) > 0.3 || before < 0.9 || s.Unseen(there) > posterior.ToleratedUnseen {
		t.Errorf("the error is %g, with %g unseen, and %g before", rms(errors), s.Unseen(there), before)
	}
}

// The region spans thousands in ln L, which no patch follows.
func TestASurrogateThatIsLearntAgainOverTooWideARegionSaysSo(t *testing.T) {
	c := posteriortest.LATER(rand.New(rand.NewPCG(1, 1)), []float64{0.2, 0.1, 0.2}, []posteriortest.Cell{
		{Probability: 0.25, Trials: 20, Mu: 2}, {Probability: 0.75, Trials: 20, Mu: 2},
	})
	p := c.Problem(1)
	s := fittest.Must(posterior.Learn(p))(t)
	own := s.Sample(p.Prior, 100, 1).Points
	p.Towards(append(slices.Repeat([][]float64{{0.9, 0.1, 0.1}}, len(own)), own...), s)
	if _, least := fittest.Must(posterior.Learn(p))(t).Errors(); least < posterior.ToleratedError {
		t.Errorf("its error is at least %g", least)
	}
}

// A group adds up its subjects' errors in the slope at a bound, and its chains find any false peak.
func TestCalibrationOfSlopesAtABound(t *testing.T) {
	const step, standardError = 0.01, 0.09 // of a subject's k
	subjects := 6 * *studySubjects
	var slopes []float64
	for i := range subjects {
		random := rand.New(rand.NewPCG(uint64(i), *studySeed))
		c := posteriortest.LATER(random, []float64{0.24, 0, 0.25}, []posteriortest.Cell{
			{Probability: 0.25, Trials: 20, Mu: 2}, {Probability: 0.75, Trials: 20, Mu: 2},
		})
		log := fittest.Must(posterior.Learn(c.Problem(random.Uint64())))(t).Log()
		inside := []float64{c.Truth[0], step, c.Truth[2]}
		slopes = append(slopes, (log(inside)-log(c.Truth)-c.Log(inside)+c.Log(c.Truth))/step*standardError)
		for range 2000 {
			at := []float64{random.Float64(), random.Float64(), random.Float64() / 2}
			if log(at) > c.Log(c.Truth) && c.Log(at) < c.Log(c.Truth)-8 {
				t.Errorf("subject %d has a false peak at %.2f", i, at)
				break
			}
		}
	}
	bias, scatter := stat.MeanStdDev(slopes, nil)
	t.Logf("slopes are off by %+.3f of a standard error on average, and scatter by %.2f", bias, scatter)
	near(t, "their bias", bias, 0, 0.03+2.5*0.25/math.Sqrt(float64(subjects)))
}

func rms(values []float64) float64 { return floats.Norm(values, 2) / math.Sqrt(float64(len(values))) }

// byImportance returns the exact moments and log evidence, from Student's distribution about a guess.
func byImportance(log posterior.LogDensity, guess posterior.Normal, random *rand.Rand) (posterior.Normal, float64) {
	const draws, freedom = 6_000, 4
	scale := mat.NewSymDense(len(guess.Mean), slices.Concat(guess.Covariance...))
	scale.ScaleSym(1.3, scale)
	proposal, _ := distmv.NewStudentsT(guess.Mean, scale, freedom, random)
	var points [][]float64
	var logs []float64
	for range draws {
		if at := proposal.Rand(nil); slices.Min(at) > 0 && slices.Max(at) < 1 {
			points, logs = append(points, at), append(logs, log(at)-proposal.LogProb(at))
		}
	}
	weights, logSum := exactmath.Normalised(logs)
	return posterior.Moments(points, weights), logSum - math.Log(draws)
}

// With -subjects 50 this is a study in docs/calibration.md.
func TestCalibrationOfSurrogates(t *testing.T) {
	later := func(low, high float64, levels int) func(*rand.Rand, int) posteriortest.Subject {
		return func(random *rand.Rand, trials int) posteriortest.Subject {
			truth := []float64{0.15 + 0.15*random.Float64(), 0.4 * float64(random.IntN(2))}
			var cells []posteriortest.Cell
			for level := range levels {
				truth = append(truth, 0.2+0.2*random.Float64())
				for _, probability := range []float64{low, high} {
					cell := posteriortest.Cell{Probability: probability, Trials: trials / 2, Mu: 2 + level}
					cells = append(cells, cell)
				}
			}
			return posteriortest.LATER(random, truth, cells)
		}
	}
	diffusion := func(free int) func(*rand.Rand, int) posteriortest.Subject {
		return func(random *rand.Rand, trials int) posteriortest.Subject {
			truth := []float64{0.55 + 0.15*random.Float64(), 0.2 + 0.2*random.Float64(), 0.4}
			truth = append(truth, 0.3*float64(random.IntN(2)))
			return posteriortest.Diffusion(random, truth[:free], trials)
		}
	}
	for name, draw := range map[string]func(*rand.Rand, int) posteriortest.Subject{
		"LATER":                   later(0.1, 0.9, 1),
		"LATER, k hardly seen":    later(0.3, 0.32, 1),
		"LATER with 8 mean rates": later(0.1, 0.9, 8),
		"diffusion":               diffusion(3),
		"diffusion with sv":       diffusion(4),
	} {
		t.Run(name, func(t *testing.T) {
			if *studySubjects == 1 && name != "LATER" && name != "diffusion" {
				t.Skip("-subjects runs it")
			}
			var shifts, ratios, evidence []float64
			warned := 0
			for i := range *studySubjects {
				random := rand.New(rand.NewPCG(uint64(i), *studySeed))
				c := draw(random, []int{40, 100, 300}[i%3])
				p := c.Problem(random.Uint64())
				s := fittest.Must(posterior.Learn(p))(t)
				draws := s.Sample(p.Prior, 2000, 1)
				got := posterior.MomentsOf(draws.Points)
				want, logEvidence := byImportance(c.Log, got, random)
				for k, mean := range want.Mean {
					shifts = append(shifts, (got.Mean[k]-mean)/math.Sqrt(want.Covariance[k][k]))
					ratios = append(ratios, math.Sqrt(got.Covariance[k][k]/want.Covariance[k][k])-1)
				}
				evidence = append(evidence, draws.LogEvidence-logEvidence)
				if _, least := s.Errors(); least > posterior.ToleratedError {
					warned++
				}
			}
			t.Logf(
				"means off by %.3f SD (at most %.2f), SDs by %.1f%% (%+.1f%%), ln evidence by %.2f; %d warned",
				rms(shifts), floats.Norm(shifts, math.Inf(1)), 100*rms(ratios), 100*stat.Mean(ratios, nil),
				rms(evidence), warned,
			)
			near(t, "the RMS error of a mean", rms(shifts), 0, 0.2)
			near(t, "that of an SD", rms(ratios), 0, 0.15)
			near(t, "that of the evidence", rms(evidence), 0, 0.5)
		})
	}
}
