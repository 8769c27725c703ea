package posterior

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// Draws are from a posterior, each of equal weight, in no order.
type Draws struct {
	Points [][]float64
	// Effective is the number of independent draws that they are worth.
	Effective float64
	// LogEvidence is that of the likelihood's mean over the prior, and EvidenceError its error from sampling.
	LogEvidence, EvidenceError float64
	// Shares are those of the patches.
	Shares []float64
}

// Sample returns so many draws. Each patch is sampled where it stands for ln L, and has its share by its evidence.
func (s Surrogate) Sample(prior LogDensity, size int, seed uint64) Draws {
	const finalCorrelation = 0.1
	stream, readers := vector.NewStream(seed, 0), s.readers()
	var all []*population
	var logMasses, correlations []float64
	for index, r := range readers {
		target := func(at []float64) float64 {
			owner, log := ownerOf(at, readers)
			if owner != index {
				return impossible
			}
			return log + prior(at)
		}
		own := newPopulation(target, r.Spread, size, &stream)
		all, logMasses = append(all, own), append(logMasses, own.logMass)
		correlations = append(correlations, own.mix(finalCorrelation))
	}
	var d Draws
	d.Shares, d.LogEvidence = exactmath.Normalised(logMasses)
	reached, variance := 0.0, 0.0
	for k, share := range d.Shares {
		reached += float64(share * float64(size))
		d.Points = append(d.Points, shuffled(all[k].points(), &stream)[:int(math.Round(reached))-len(d.Points)]...)
		variance += float64(share * share * all[k].massVariance)
	}
	correlation := exactmath.Dot(d.Shares, correlations)
	d.Points, d.EvidenceError = shuffled(d.Points, &stream), math.Sqrt(variance)
	d.Effective = float64(size) * (1 - correlation) / (1 + correlation)
	return d
}

func shuffled(points [][]float64, stream *vector.Stream) [][]float64 {
	for i := range points {
		j := int(stream.Uniform() * float64(i+1))
		points[i], points[j] = points[j], points[i]
	}
	return points
}
