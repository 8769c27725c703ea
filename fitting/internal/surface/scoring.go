package surface

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// risePerTrial, by the number of responses, makes the ends of a likelihood's chord differ as distributions
// do that are 0.3 SD apart, or 0.6 where two responses have many more nodes. The slopes are then right
// to within 2%, and far above the nodes' noise.
var risePerTrial = [...]float64{1: 0.09, 2: 0.36}

// mostRise keeps the chords of one response short in a large sample, whose earliest trials lie where
// the density falls fastest.
const mostRise = 90

func (s Surface) likelihoodRise() float64 {
	responses := len(s.Data.Design.Layout.Responses)
	rise := risePerTrial[responses] * float64(s.Data.NumTrials)
	if responses == 1 {
		rise = min(rise, mostRise)
	}
	return max(chordChiSquare, rise)
}

// surveyShare of a round's trials is enough to find the axes.
const surveyShare = 4

// Slopes are the summaries at the ends of a round's chords, from which any Jacobian can be had.
type Slopes struct {
	search.Gradient
	chords search.Chords
	ends   [][]design.Summary
}

// Reference returns the mean of the ends. It has trials wherever any end has, and its noise is apart
// from that of the round's own point, so weights that are taken from it bias nothing.
func (s Slopes) Reference() []design.Summary { return sumWithout(s.ends, -1) }

// MeanReference returns the mean of several rounds' references.
func MeanReference(all []Slopes) []design.Summary {
	var references [][]design.Summary
	for _, slopes := range all {
		references = append(references, slopes.Reference())
	}
	mean := sumWithout(references, -1)
	for cell, summary := range mean {
		mean[cell] = exactmath.Scaled(1/float64(len(all)), summary)
	}
	return mean
}

// A Measure is a vector of differences between data and model, with weights from the reference.
type Measure func(simulated, reference []design.Summary) []float64

// Jacobian returns that of a measure.
func (s Slopes) Jacobian(measure Measure, reference []design.Summary) exactmath.Matrix {
	values := make([][]float64, len(s.ends))
	for i, end := range s.ends {
		values[i] = measure(end, reference)
	}
	return s.chords.Jacobian(values)
}

// Settled is a minimum that scoring has found, with the slopes of the rounds that count.
type Settled struct {
	search.Settled
	Slopes []Slopes
}

// A Scorer does the rounds of scoring on a surface.
type Scorer struct {
	search.Noisy
	surface Surface
	how     Sampling
	slopes  []Slopes
}

// Scorer returns one whose rounds simulate their own point as given.
func (s Surface) Scorer(how Sampling) *Scorer {
	how.Proportional = true
	how.Concurrency *= 1 + 4*len(s.Space.Dimensions)
	scorer := &Scorer{surface: s, how: how}
	scorer.Noisy = search.Noisy{
		Round:      scorer.round,
		ChordRise:  s.ChordRise(s.Budget.Chords.Trials(how.Trials)) * s.Objective.ChiSquarePerLoss(),
		MostEffort: s.Budget.MostEffort(how.Trials),
		Held:       search.NoneHeld,
		ByScatter:  s.SettlesByScatter,
	}
	if s.Likelihood() != nil {
		scorer.ChordRise = s.likelihoodRise()
	}
	return scorer
}

// Working returns the residuals that scoring steps by, scaled so that their sum of squares is a chi-square.
func (s Surface) Working(simulated, reference []design.Summary) []float64 {
	return exactmath.Scaled(math.Sqrt(s.Objective.ChiSquarePerLoss()), s.Objective.Working(simulated, reference))
}

func (s *Scorer) round(index int, at search.Point, chords search.Chords) (round search.Round, err error) {
	usual := s.surface.Budget.Chords.Trials(s.how.Trials)
	ends, count := len(chords.Ends), 2*len(chords.Ends)+1
	if index < 0 {
		usual, count = usual/surveyShare, count-1
	}
	// Each end is simulated in two halves, whose difference shows the noise. The point itself comes last.
	simulated, err := parallel.Map(count, count, func(i int) ([]design.Summary, error) {
		how := s.how
		how.Seed = seeds.Derive(how.Seed, uint64(index), uint64(i/ends))
		if i == 2*ends {
			return s.surface.Simulate(at, how)
		}
		how.Trials = max(LeastBatch/2, chords.Efforts[i%ends]*usual/2)
		return s.surface.Simulate(chords.Ends[i%ends], how)
	})
	if err != nil {
		return round, err
	}
	slopes := Slopes{chords: chords}
	for i := range ends {
		slopes.ends = append(slopes.ends, sumWithout([][]design.Summary{simulated[i], simulated[ends+i]}, -1))
	}
	reference := slopes.Reference()
	var noise, usualNoise [][]float64
	for i, effort := range chords.Efforts {
		first := s.surface.Working(simulated[i], reference)
		twice := exactmath.AddScaled(first, -1, s.surface.Working(simulated[ends+i], reference))
		noise = append(noise, exactmath.Scaled(0.5, twice))
		usualNoise = append(usualNoise, exactmath.Scaled(math.Sqrt(float64(effort))/2, twice))
	}
	round.Jacobian = slopes.Jacobian(s.surface.Working, reference)
	round.Noise, round.UsualNoise = chords.Jacobian(noise), chords.Jacobian(usualNoise)
	if index >= 0 {
		round.Candidate = s.surface.Score(at, simulated[2*ends])
		round.Residuals = s.surface.Working(simulated[2*ends], reference)
		slopes.Gradient = round.Gradient
		s.slopes = append(s.slopes, slopes)
	}
	return round, nil
}

// Settle finds the minimum near a point.
func (s *Scorer) Settle(from search.Point, o search.Options) (Settled, error) {
	settled, err := search.Scoring(s.Noisy, from, o)
	if err != nil {
		return Settled{}, err
	}
	return Settled{settled, s.slopes[settled.First:]}, nil
}

// SlopesAt measures those of so many rounds, without moving.
func (s *Scorer) SlopesAt(at search.Point, rounds int) ([]Slopes, error) {
	gradient, err := s.Survey(at)
	for index := 0; index < rounds && err == nil; index++ {
		var round search.Round
		round, err = s.round(index, at, s.Chords(at, gradient))
		gradient = round.Gradient
	}
	return s.slopes, err
}
