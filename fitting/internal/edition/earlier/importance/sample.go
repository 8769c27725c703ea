// Package importance has the posterior of editions 1 and 2. It samples a density over the unit cube by adaptive
// importance sampling (Cornuet, Marin, Mira and Robert 2012): a few rounds of independent points, each round drawn
// from a mixture that is fitted to all before it.
package importance

import (
	"errors"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/vector"
)

const (
	// Rounds are always taken. More follow, up to roundsForSize, until the draws are worth wantedSize
	// independent ones, which leaves a mean with a Monte Carlo error of 0.06 SD.
	Rounds, roundsForSize, wantedSize = 4, 6, 300
	// While a round still moves a mean or an SD by more than SettledDrift, in SDs, the draws are finding new
	// ground, and go on for up to mostRounds.
	SettledDrift, mostRounds = 0.1, 12
	mostParts                = 8
	// widening spreads a proposal beyond the points that it is fitted to, so that it can move along a valley.
	widening = 1.25
	// defence is the share of each proposal, beside the mixture's 1, that stays with the normal approximation.
	// It reaches along a valley farther than the points have yet come (Hesterberg 1995).
	defence = 0.4
	// mostTries at a point within the bounds, for each that is wanted.
	mostTries = 200
)

// impossible stands for the logarithm of zero, as in a prior.
const impossible = -1e30

// PointsARound returns their number in so many dimensions.
func PointsARound(dimensions int) int { return 100 + 40*dimensions }

// A Deviance is -2 ln L at a point, less that at the estimate, in two ways.
type Deviance struct {
	Steady float64 `json:"steady"` // has little noise, and is right to second order
	Whole  float64 `json:"whole"`  // is right but for its noise and a constant
	// Offset is the step from the estimate that would make the same errors, if the model were linear.
	Offset []float64 `json:"offset"`
}

// A Problem is a posterior to be sampled.
type Problem struct {
	Estimate  []float64
	Precision exactmath.Matrix // of the likelihood, about the estimate
	Priors    []posterior.Prior
	Seed      uint64
	// Deviances evaluates a round's points. Noise is the variance of Whole; if it is 0, Whole alone is used.
	Deviances func(round int, points [][]float64) ([]Deviance, error)
	Noise     float64
}

// Draws are weighted points.
type Draws struct {
	Points  [][]float64
	Weights []float64 // sum to 1
	// LogEvidence is that of the mean over the prior of the likelihood, as a share of that at the estimate.
	LogEvidence, EvidenceError float64
	// Drift is the most that one of the last two rounds moved a mean or an SD, in SDs.
	Drift float64
}

type sampler struct {
	Problem
	Draws
	deviances []Deviance
	proposals []proposal
	tries     []float64   // by round; a point outside the bounds is a try with no weight
	logs      [][]float64 // by point: its density under each proposal
}

// Sample returns the posterior.
func Sample(p Problem) (Draws, error) {
	s := &sampler{Problem: p}
	next := newProposal(Mixture{p.laplace()}, straightValley(p.laplace()))
	var history []posterior.Normal
	for round := 0; s.needs(round); round++ {
		if round > 0 {
			next = s.adapted(next.valley.fitted(s.Points, s.deviances))
		}
		if err := s.add(round, next); err != nil {
			return Draws{}, err
		}
		s.weigh()
		history = append(history, posterior.Moments(s.Points, s.Weights))
		s.Drift = drift(history)
	}
	return s.Draws, nil
}

func (s *sampler) needs(round int) bool {
	size := posterior.EffectiveSize(s.Weights)
	switch {
	case round < Rounds:
		return true
	case round >= mostRounds:
		return false
	case s.Drift > SettledDrift:
		return true
	case round > roundsForSize: // ground that was found late is thinly covered, and the size overrates it
		return size < 2*wantedSize
	}
	return round < roundsForSize && size < wantedSize
}

func drift(history []posterior.Normal) (most float64) {
	for round := max(1, len(history)-2); round < len(history); round++ {
		before, after := history[round-1], history[round]
		for i, mean := range after.Mean {
			sd := math.Sqrt(after.Covariance[i][i]) + exactmath.Tiny
			most = max(most, math.Abs(mean-before.Mean[i])/sd, math.Abs(1-math.Sqrt(before.Covariance[i][i])/sd))
		}
	}
	return most
}

// laplace returns the posterior of a normal likelihood and normal priors, centred within the cube.
func (p Problem) laplace() posterior.Normal {
	precision := p.Precision.Plus(0, p.Precision)
	pull := p.Precision.Apply(p.Estimate)
	for i, prior := range p.Priors {
		precision[i][i] += 1 / prior.Variance
		pull[i] += prior.Mean / prior.Variance
	}
	factor := precision.Cholesky()
	mean := factor.Solve(pull)
	for i, u := range mean {
		mean[i] = max(0, min(1, u))
	}
	return posterior.Normal{Share: 1, Mean: mean, Covariance: factor.Inverse()}
}

func (p Problem) logPrior(at []float64) (sum float64) {
	for i, prior := range p.Priors {
		sum += prior.Log(at[i])
	}
	return sum
}

// adapted fits the next proposal. Where a few points have all the weight, it evens the weights out first.
func (s *sampler) adapted(along valley) proposal {
	weights := s.Weights
	least := float64(min(len(weights)/4, 12*len(s.Priors)))
	for tries := 0; posterior.EffectiveSize(weights) < least && tries < 12; tries++ {
		weights = slices.Clone(weights)
		for i, w := range weights {
			weights[i] = math.Sqrt(w + exactmath.Tiny)
		}
		weights = exactmath.Scaled(1/exactmath.Sum(weights), weights)
	}
	var straight [][]float64
	for _, at := range s.Points {
		moved, _ := along.straighten(at)
		straight = append(straight, moved)
	}
	mixture := FitMixture(straight, weights, mostParts)
	for k, part := range mixture {
		mixture[k].Covariance = part.Covariance.Plus(widening-1, part.Covariance)
	}
	laplace := s.laplace()
	laplace.Share = defence
	if along.isBent() { // its length is then a guess, and is doubled
		laplace.Covariance.AddOuter(3*along.sds[0]*along.sds[0], along.axes[0])
	}
	return newProposal(append(mixture, laplace), along)
}

func (s *sampler) add(round int, from proposal) error {
	stream := vector.NewStream(seeds.Derive(s.Seed, seeds.ForStarts), uint64(round))
	wanted := PointsARound(len(s.Priors))
	var points [][]float64
	tries := 0
	for ; len(points) < wanted && tries < mostTries*wanted; tries++ {
		if at := from.draw(&stream); at != nil && s.logPrior(at) > impossible/2 {
			points = append(points, at)
		}
	}
	if len(s.Points)+len(points) < wanted/4 {
		return errors.New(
			"next to no point of the posterior lies within the bounds and the priors; fix some parameters",
		)
	}
	deviances, err := s.Deviances(round, points)
	s.Points, s.deviances = append(s.Points, points...), append(s.deviances, deviances...)
	s.proposals, s.tries = append(s.proposals, from), append(s.tries, float64(tries))
	s.logs = append(s.logs, make([][]float64, len(points))...)
	return err
}

// weigh takes every point as drawn from the mixture of all rounds' proposals.
func (s *sampler) weigh() {
	base := make([]float64, len(s.Points))
	for i, at := range s.Points {
		for round := len(s.logs[i]); round < len(s.proposals); round++ {
			s.logs[i] = append(s.logs[i], exactmath.Log(s.tries[round])+s.proposals[round].log(at))
		}
		_, logDraws := exactmath.Normalised(s.logs[i])
		base[i] = s.logPrior(at) - logDraws
	}
	deviances, levelError := s.denoised(base)
	s.Weights, s.LogEvidence = exactmath.Normalised(exactmath.AddScaled(base, -0.5, deviances))
	relative := max(0, 1/posterior.EffectiveSize(s.Weights)-1/exactmath.Sum(s.tries))
	s.EvidenceError = math.Sqrt(relative + float64(levelError*levelError/4))
}

// Resampled returns so many points of equal weight, in an order that mixes the rounds.
func (d Draws) Resampled(n int) [][]float64 {
	var all [][]float64
	reached := 0.0
	for i, weight := range d.Weights {
		reached += float64(weight * float64(n))
		for float64(len(all))+0.5 < reached && len(all) < n {
			all = append(all, d.Points[i])
		}
	}
	keys := make([]float64, len(all))
	for i := range keys {
		keys[i] = exactmath.Weyl(1, i)
	}
	mixed := make([][]float64, len(all))
	for i, from := range posterior.OrderOf(keys) {
		mixed[i] = all[from]
	}
	return mixed
}
