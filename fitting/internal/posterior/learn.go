// Package posterior learns a smooth surrogate of a log likelihood that can only be simulated, and samples the
// posterior from that. It works in the unit cube, and knows nothing of models or data.
//
// Each round draws points from a widened posterior under the surrogate so far, and simulates them. They first test the
// surrogate, which has not seen them, and then join the points that it is fitted to.
package posterior

import (
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/vector"
)

const (
	// UsualRounds are always taken, and more while the surrogate fails its test, up to mostRounds.
	UsualRounds, mostRounds = 4, 9
	// ToleratedError in ln L, at the widened posterior's points, leaves means within about a tenth of an SD.
	ToleratedError = 0.4
	// ToleratedUnseen is the share of a posterior that may lie beyond the points that were simulated.
	ToleratedUnseen = 0.1
	// widePower of the posterior makes a normal one 1.6 times as wide.
	widePower = 0.4
	// One point in scoutEvery is from scoutPower of its outline. Those find where a valley goes on that seemed to end.
	scoutEvery, scoutPower = 4, 0.15
	// One point in stretchEvery is put on any bound that it would pass if it lay stretch times as far from the middle.
	// A group's result at a bound rests on each subject's slope there.
	stretchEvery, stretch = 2, 1.5
	// wantedNoise is the variance of an evaluation, for each one of the usual rounds, that leaves a mean with an error
	// of about a twentieth of an SD.
	wantedNoise = 0.004
	// A peak that lies negligibleDepth below another holds none of the posterior.
	negligibleDepth = 12
)

// PointsARound returns their number in so many dimensions. Each is evaluated twice.
func PointsARound(dimensions int) int { return blockSize * (3 + dimensions) }

// A Problem is a likelihood to be learnt.
type Problem struct {
	// Peaks are the estimate, and then any rivals. Precision is that of the likelihood about the first.
	Peaks     [][]float64
	Precision exactmath.Matrix
	// Prior says where the surrogate must hold, and About is a normal distribution like it.
	Prior LogDensity
	About Normal
	Seed  uint64

	// Round does the work of the index-th round, or returns what it gave before.
	Round func(index int, work func(Evaluator) (Round, error)) (Round, error)
	// Precise returns ln L with little noise.
	Precise func(at []float64) (float64, error)
	// TermsAreLogs says that those of an evaluation are ln p, and not residuals.
	TermsAreLogs bool
	// MostEffort bounds that of a request.
	MostEffort float64

	isFocused bool // see Towards
	rounds    int
}

// WithPriors sets the prior to the product of one for each coordinate.
func (p *Problem) WithPriors(priors []Prior) {
	p.About = Normal{Share: 1, Covariance: exactmath.NewMatrix(len(priors), len(priors))}
	for i, prior := range priors {
		p.About.Mean, p.About.Covariance[i][i] = append(p.About.Mean, prior.Mean), prior.Variance
	}
	p.Prior = func(at []float64) (sum float64) {
		for i, prior := range priors {
			sum += prior.Log(at[i])
		}
		return sum
	}
}

// Learn returns the surrogate.
func Learn(p Problem) (s Surrogate, err error) {
	for _, peak := range p.Peaks {
		if s != nil && s.Unseen([][]float64{peak}) == 0 && s.Log()(peak) > s.Log()(p.Peaks[0])-negligibleDepth {
			continue
		}
		patch, err := p.learnAbout(peak)
		if err != nil {
			return nil, err
		}
		s = append(s, patch)
	}
	return s, nil
}

func (p *Problem) learnAbout(peak []float64) (*Patch, error) {
	seed := seeds.Derive(p.Seed, uint64(p.rounds))
	stream := vector.NewStream(seed, 0)
	seen, effort := record{dimensions: len(peak), termsAreLogs: p.TermsAreLogs, isFocused: p.isFocused}, 1.0
	likelihood, spread := p.laplace(peak)
	outline := likelihood
	var patch *Patch
	var doubtful [][]float64
	for index := range mostRounds {
		narrower := spread
		points := p.nextPoints(likelihood, outline, &spread, &stream)
		for i, at := range doubtful {
			points[i*scoutEvery] = at
		}
		round, err := p.Round(p.rounds, func(evaluate Evaluator) (Round, error) {
			return simulateRound(evaluate, points, seeds.Derive(seed, uint64(index)), effort)
		})
		if err != nil {
			return nil, err
		}
		p.rounds++
		first := len(seen.points)
		seen.add(round, effort, p.Prior)
		if index == 0 {
			wanted := wantedNoise * float64(2*UsualRounds*len(points))
			effort = max(1, min(p.MostEffort, seen.noise()/wanted))
		}
		before := patch
		patch, outline = seen.fit()
		if patch.Spread = spread; !p.isFocused {
			likelihood = patch.reader().log
		}
		if index+1 < UsualRounds {
			continue
		}
		patch.Error, patch.LeastError = seen.errorsOf(before, first)
		isSpreading := hasGrown(narrower, spread) || (Surrogate{before}).Unseen(points) > 1.0/scoutEvery
		doubtful = p.newPeaks(before, patch, points, &stream)
		if patch.LeastError < ToleratedError && !isSpreading && doubtful == nil {
			break
		}
	}
	return patch, p.setLevel(patch, peak, &seen)
}

// newPeaks returns a few points, anywhere among those tried, at which a patch is high though the one before it was far
// lower. Only that one has been tested, and a polynomial can rise again in a corner where it has no points.
func (p *Problem) newPeaks(tested, patch *Patch, points [][]float64, stream *vector.Stream) (peaks [][]float64) {
	const probes, mostPeaks, countingDepth, surprisingRise = 2000, 4, 6, 4
	if p.isFocused {
		return nil
	}
	before, after, top := tested.reader(), patch.reader(), float64(impossible)
	for _, at := range points {
		top = max(top, after.log(at)+p.Prior(at))
	}
	at := make([]float64, len(patch.Tried))
	for probe := 0; probe < probes && len(peaks) < mostPeaks; probe++ {
		for k, span := range patch.Tried {
			low, high := max(0, span[0]), min(1, span[1])
			at[k] = low + float64((high-low)*stream.Uniform())
		}
		if log := after.log(at); log+p.Prior(at) > top-countingDepth && log > before.log(at)+surprisingRise {
			peaks = append(peaks, slices.Clone(at))
		}
	}
	return peaks
}

func hasGrown(before, after Normal) bool {
	const byChance = 1.5 // of a variance
	for k, row := range after.Covariance {
		if row[k] > byChance*before.Covariance[k][k] {
			return true
		}
	}
	return false
}

// laplace returns a normal likelihood about a peak, and the spread of its widened posterior.
func (p *Problem) laplace(peak []float64) (LogDensity, Normal) {
	prior := p.About.Covariance.Cholesky().Inverse()
	factor := p.Precision.Plus(1, prior).Cholesky()
	mean := factor.Solve(exactmath.AddScaled(p.Precision.Apply(peak), 1, prior.Apply(p.About.Mean)))
	covariance := factor.Inverse()
	return func(at []float64) float64 {
		step := exactmath.AddScaled(at, -1, peak)
		return float64(-exactmath.Dot(step, p.Precision.Apply(step)) / 2)
	}, Normal{1, mean, covariance.Plus(1/widePower-1, covariance)}
}

// nextPoints draws from the widened posterior, and updates its spread.
func (p *Problem) nextPoints(
	likelihood, outline LogDensity, spread *Normal, stream *vector.Stream,
) (points [][]float64) {
	const particlesAPoint = 4
	count := PointsARound(len(spread.Mean))
	wide := func(at []float64) float64 { return widePower * (likelihood(at) + p.Prior(at)) }
	all := newPopulation(wide, *spread, particlesAPoint*count, stream).points()
	*spread = MomentsOf(all)
	wider := func(at []float64) float64 { return scoutPower * (outline(at) + p.Prior(at)) }
	about := Normal{1, spread.Mean, spread.Covariance.Plus(widePower/scoutPower-1, spread.Covariance)}
	scouts := shuffled(newPopulation(wider, about, len(all)/2, stream).points(), stream)
	all = shuffled(all, stream)
	for i := range count {
		at := slices.Clone(all[i])
		if i%scoutEvery == 0 && !p.isFocused {
			at = scouts[i]
		}
		for k, x := range at {
			moved := spread.Mean[k] + float64(stretch*(x-spread.Mean[k]))
			if i%stretchEvery == 1 && (moved < 0 || moved > 1) {
				at[k] = max(0, min(1, moved))
			}
		}
		if p.Prior(at) < impossible/2 {
			at = all[i]
		}
		points = append(points, at)
	}
	return points
}

// setLevel makes the patch agree with a precise evaluation: at the peak, or the middle of its points if that is higher.
func (p *Problem) setLevel(patch *Patch, at []float64, seen *record) error {
	reader := patch.reader()
	heights := seen.heights()
	if middle := patch.Spread.Mean; !p.isFocused && reader.log(middle)+p.Prior(middle) > reader.log(at)+p.Prior(at) {
		at = middle
	}
	if !p.isFocused && (!reader.hasSeen(at) || reader.log(at)+p.Prior(at) < slices.Max(heights)-negligibleDepth) {
		at = seen.points[slices.Index(heights, slices.Max(heights))].At
	}
	precise, err := p.Precise(at)
	patch.Level += precise - reader.log(at)
	return err
}

// Towards poses the problem of learning the likelihood again about some points, far from its peak, to which others'
// data have drawn a subject. There is room for them to move by a little of the subject's own uncertainty.
func (p *Problem) Towards(points [][]float64, known Surrogate) {
	const ownShare = 0.1
	there := MomentsOf(points)
	there.Covariance = there.Covariance.Plus(ownShare, known[0].Spread.Covariance)
	factor := there.Covariance.Cholesky()
	p.Peaks, p.About, p.isFocused = [][]float64{there.Mean}, there, true
	p.Precision = exactmath.NewMatrix(len(factor), len(factor))
	p.Prior = func(at []float64) float64 {
		z := factor.Whiten(exactmath.AddScaled(at, -1, there.Mean))
		return float64(-exactmath.Dot(z, z) / 2)
	}
}
