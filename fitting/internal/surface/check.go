package surface

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Check is a point's loss on noise that the search never saw.
type Check struct {
	Summaries []design.Summary
	Loss      float64
	// Density is that of a trialwise likelihood, or nil, and Logs are its trials' ln p.
	Logs          []float64
	Density       *likelihood.Density
	StandardError float64 // the jackknife's, over the parts
}

// Check evaluates a point on fresh noise.
func (s Surface) Check(at search.Point) (Check, error) {
	return s.CheckWith(at, s.Budget.Check, seeds.Derive(s.Seed, seeds.ForCheck))
}

// CheckWith is Check with the given trials a cell in each part, and the given noise.
func (s Surface) CheckWith(at search.Point, trials int, seed uint64) (Check, error) {
	if s.Trialwise != nil {
		return s.checkTrials(at, trials, seed)
	}
	n := CheckParts
	if s.Budget.Trial.NoiseFree {
		n = 1
	}
	parts, err := parallel.Map(n, n, func(i int) ([]design.Summary, error) {
		return s.Simulate(at, Sampling{Trials: trials, Seed: seeds.Derive(seed, uint64(i)), Concurrency: n})
	})
	if err != nil {
		return Check{}, err
	}
	check := Check{Summaries: sumWithout(parts, -1)}
	check.Loss = s.Reported(at, check.Summaries)
	if n > 1 {
		losses := make([]float64, n)
		for i := range losses {
			losses[i] = s.Reported(at, sumWithout(parts, i))
		}
		check.StandardError = jackknifeError(losses)
	}
	return check, nil
}

// jackknifeError takes the values that leave out each part in turn.
func jackknifeError(values []float64) float64 {
	centred, n := exactmath.Centred(values), float64(len(values))
	return math.Sqrt(exactmath.Dot(centred, centred) * (n - 1) / n)
}

// Reported returns the loss as a result gives it.
func (s Surface) Reported(at search.Point, summaries []design.Summary) float64 {
	if lattices := s.Likelihood(); lattices != nil {
		return lattices.Exact(summaries)
	}
	return s.Score(at, summaries).Loss
}

// sumWithout merges all parts but one, cell by cell.
func sumWithout(parts [][]design.Summary, left int) []design.Summary {
	sums := make([]design.Summary, len(parts[0]))
	for cell := range sums {
		sums[cell] = make(design.Summary, len(parts[0][cell]))
		for i, part := range parts {
			if i != left {
				sums[cell].Add(part[cell])
			}
		}
	}
	return sums
}
