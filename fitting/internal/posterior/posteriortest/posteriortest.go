// Package posteriortest has exact likelihoods, and adds noise to them as a simulation would. So the surrogate and
// the group model can be calibrated at next to no cost.
package posteriortest

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
)

// A Subject is synthetic. Its points are in the unit cube.
type Subject struct {
	Truth []float64
	// Logs has each trial's ln p, and Log their sum.
	Logs func(at []float64) []float64
	Log  posterior.LogDensity
}

// Noise is the variance of ln L at the usual effort. None of it is shared between points, which is the worst case.
const Noise = 1

// Problem returns that of learning the likelihood from noisy evaluations, starting about the truth.
func (s Subject) Problem(seed uint64) posterior.Problem {
	random := rand.New(rand.NewPCG(seed, 1))
	//nolint:unparam // the Problem has the error
	evaluate := func(requests []posterior.Request) (answers []posterior.Evaluation, _ error) {
		for _, r := range requests {
			logs := s.Logs(r.At)
			for i := range logs {
				logs[i] += random.NormFloat64() * math.Sqrt(Noise/r.Effort/float64(len(logs)))
			}
			answers = append(answers, posterior.Evaluation{Log: exactmath.Sum(logs), Terms: logs})
		}
		return answers, nil
	}
	var scores exactmath.Matrix
	for k := range s.Truth {
		const step = 0.01
		moved := slices.Clone(s.Truth)
		moved[k] += step
		scores = append(scores, exactmath.Scaled(1/step, exactmath.AddScaled(s.Logs(moved), -1, s.Logs(s.Truth))))
	}
	p := posterior.Problem{
		Peaks: [][]float64{s.Truth}, Precision: scores.TimesTransposed(scores), Seed: seed,
		TermsAreLogs: true, MostEffort: 2,
		Precise: func(at []float64) (float64, error) { return s.Log(at), nil },
		Round: func(_ int, work func(posterior.Evaluator) (posterior.Round, error)) (posterior.Round, error) {
			return work(evaluate)
		},
	}
	p.WithPriors(slices.Repeat([]posterior.Prior{posterior.Uniform}, len(s.Truth)))
	return p
}

// A Cell of LATER has so many trials at a probability. Mu is the index of its mean rate.
type Cell struct {
	Probability float64
	Trials, Mu  int
}

// LATER has the bounds of the standard model. Its point has sigma, k, and then the mean rates.
func LATER(random *rand.Rand, truth []float64, cells []Cell) Subject {
	parameters := func(at []float64, c Cell) (mu, sigma, distance float64) {
		return 2 + 13*at[c.Mu], 0.1 + 2.9*at[0], 1 - 0.5*at[1]*math.Log(2*c.Probability)
	}
	speeds := make([][]float64, len(cells))
	means, squares := make([]float64, len(cells)), make([]float64, len(cells))
	for i, c := range cells {
		mu, sigma, distance := parameters(truth, c)
		for range c.Trials {
			speeds[i] = append(speeds[i], (mu+sigma*random.NormFloat64())/distance)
		}
		centred := exactmath.Centred(speeds[i])
		means[i], squares[i] = exactmath.Mean(speeds[i]), exactmath.Dot(centred, centred)
	}
	return Subject{
		Truth: truth,
		Logs: func(at []float64) (logs []float64) {
			for i, c := range cells {
				mu, sigma, distance := parameters(at, c)
				height := math.Log(distance / sigma)
				for _, speed := range speeds[i] {
					logs = append(logs, height-exactmath.Squared((speed*distance-mu)/sigma)/2)
				}
			}
			return logs
		},
		Log: func(at []float64) (sum float64) {
			for i, c := range cells {
				mu, sigma, distance := parameters(at, c)
				n, miss := float64(c.Trials), means[i]*distance-mu
				sum += n*math.Log(distance/sigma) - (squares[i]*distance*distance+n*miss*miss)/(2*sigma*sigma)
			}
			return sum
		},
	}
}

// Diffusion has the bounds of the standard model. Its point has v, a, t0, and perhaps sv.
func Diffusion(random *rand.Rand, truth []float64, trials int) Subject {
	model := func(at []float64) (d exacttest.Diffusion, t0 float64) {
		d = exacttest.Diffusion{V: 12*at[0] - 6, A: 0.3 + 3.7*at[1], W: 0.5}
		if len(at) > 3 {
			d.SV = 3 * at[3]
		}
		return d, 0.8 * at[2]
	}
	times, uppers := make([]float64, trials), make([]bool, trials)
	for i := range times {
		const step = 0.001
		d, t0 := model(truth)
		d.V, d.SV = d.V+d.SV*random.NormFloat64(), 0
		upper := 1 / (1 + math.Exp(-d.V*d.A))
		uppers[i] = random.Float64() < upper
		// From the middle, the time does not depend on the choice.
		for t, left := 0.0, 0.9999*random.Float64()*upper; left > 0; t += step {
			mass := step * d.Density(t+step/2, true)
			times[i] = t0 + t + step*left/mass
			left -= mass
		}
	}
	logs := func(at []float64) []float64 {
		const least = 1e-40 // before t0
		d, t0 := model(at)
		logs := make([]float64, trials)
		for i, t := range times {
			logs[i] = math.Log(max(least, d.Density(t-t0, uppers[i])))
		}
		return logs
	}
	return Subject{truth, logs, func(at []float64) float64 { return exactmath.Sum(logs(at)) }}
}
