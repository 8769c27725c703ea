package posterior

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A LogDensity is the logarithm of a density over the unit cube, but for a constant. It is not for concurrent use.
type LogDensity func(at []float64) float64

// A proposal is a normal distribution, of which each coordinate is cut off at its bounds given those before it
// (Geweke 1991). So all its points lie in the cube, and its density is known.
type proposal struct {
	mean   []float64
	factor exactmath.Cholesky
	errors []float64
}

// newProposal widens a distribution, and adds a share of each coordinate's own variance.
func newProposal(about Normal, widening, ownShare float64) proposal {
	const leastVariance = 1e-14
	covariance := about.Covariance.Plus(exactmath.Squared(widening)-1, about.Covariance)
	for i := range covariance {
		covariance[i][i] += float64(ownShare*about.Covariance[i][i]) + leastVariance
	}
	return proposal{about.Mean, covariance.Cholesky(), make([]float64, len(about.Mean))}
}

// log returns the density at a point. With a stream, it first draws the point.
func (p proposal) log(at []float64, stream *vector.Stream) (sum float64) {
	const farthest = 2 // SDs outside the bounds
	for i, row := range p.factor {
		location, sd := p.mean[i]+exactmath.Dot(row[:i], p.errors), row[i]
		own := NewCutNormal(max(-farthest*sd, min(1+float64(farthest*sd), location)), sd)
		if stream != nil {
			at[i] = own.Value(float64(stream.Normal()))
		}
		p.errors[i] = (at[i] - location) / sd
		sum += own.Log(at[i])
	}
	return sum
}

// A particle has the logarithms of the two densities that are bridged.
type particle struct {
	at       []float64
	from, to float64
}

// A population is moved from a proposal to a target by sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).
// At each power, its density is proposal^(1 - power) * target^power.
type population struct {
	particles []particle
	from      proposal
	target    LogDensity
	power     float64
	stream    *vector.Stream
	// logMass is that of the target's integral, and massVariance its variance.
	logMass, massVariance float64
}

const (
	// startWidening lets the first proposal cover a target that is wider than was thought, and bendShare one that
	// bends away from its long axis.
	startWidening, bendShare, jumpWidening = 1.5, 0.5, 1.1
	// keptShare of the particles is what they are worth after each rise of the power.
	keptShare = 0.5
	// Particles have mixed once no coordinate correlates with what it was by more than mixedCorrelation.
	mixedCorrelation = 0.25
	mostMoves        = 40
)

// newPopulation returns so many draws from a target that lies about a normal distribution.
func newPopulation(target LogDensity, about Normal, size int, stream *vector.Stream) *population {
	p := &population{from: newProposal(about, startWidening, bendShare), target: target, stream: stream}
	for range size {
		at := make([]float64, len(about.Mean))
		from := p.from.log(at, stream)
		p.particles = append(p.particles, particle{at, from, target(at)})
	}
	const mostRises = 100
	for rise := 1; p.power < 1; rise++ {
		p.resample(p.raisePower(rise == mostRises))
		p.mix(mixedCorrelation)
	}
	return p
}

func (p *population) points() [][]float64 {
	points := make([][]float64, len(p.particles))
	for i, one := range p.particles {
		points[i] = one.at
	}
	return points
}

// raisePower goes as far as leaves the particles keptShare of their worth, and returns their weights.
func (p *population) raisePower(isLast bool) []float64 {
	const shortening, leastRise = 0.7, 1e-9
	size := float64(len(p.particles))
	ratios := make([]float64, len(p.particles))
	for i, one := range p.particles {
		ratios[i] = one.to - one.from
	}
	for power := 1.0; ; power = p.power + float64(shortening*(power-p.power)) {
		weights, logSum := exactmath.Normalised(exactmath.Scaled(power-p.power, ratios))
		if worth := EffectiveSize(weights); worth >= keptShare*size || power-p.power < leastRise || isLast {
			p.power = power
			p.logMass += logSum - exactmath.Log(size)
			p.massVariance += max(0, 1/worth-1/size)
			return weights
		}
	}
}

// resample is systematic (Kitagawa 1996).
func (p *population) resample(weights []float64) {
	old, size := p.particles, len(p.particles)
	p.particles = make([]particle, 0, size)
	reached := p.stream.Uniform()
	for i, weight := range weights {
		for reached += float64(weight * float64(size)); reached >= 1 && len(p.particles) < size; reached-- {
			p.particles = append(p.particles, old[i])
		}
	}
}

// mix moves the particles until they have forgotten where they were, and returns the correlation that is left.
func (p *population) mix(wanted float64) (correlation float64) {
	before := p.points()
	spread := MomentsOf(before)
	fitted := newProposal(spread, jumpWidening, 0)
	for range mostMoves {
		for i := range p.particles {
			p.jump(i, fitted)
			p.step(i)
		}
		correlation = 0
		for k, mean := range spread.Mean {
			product := 0.0
			for i, one := range p.particles {
				product += float64((before[i][k] - mean) * (one.at[k] - mean))
			}
			correlation = max(correlation, product/float64(len(before))/(spread.Covariance[k][k]+exactmath.Tiny))
		}
		if correlation < wanted {
			break
		}
	}
	return min(1, correlation)
}

// jump proposes a point that does not depend on the particle's own.
func (p *population) jump(i int, fitted proposal) {
	to := make([]float64, len(fitted.mean))
	forward := fitted.log(to, p.stream)
	p.try(i, to, fitted.log(p.particles[i].at, nil)-forward)
}

// step proposes a share of the difference between two other particles (ter Braak 2006). The small shares follow a
// thin valley that bends.
func (p *population) step(i int) {
	const halvings = 5
	pick := func(n int) int { return int(p.stream.Uniform() * float64(n)) }
	a, b := p.particles[pick(len(p.particles))].at, p.particles[pick(len(p.particles))].at
	to := exactmath.AddScaled(p.particles[i].at, math.Ldexp(1, -pick(halvings)), exactmath.AddScaled(a, -1, b))
	if slices.Min(to) >= 0 && slices.Max(to) <= 1 {
		p.try(i, to, 0)
	}
}

func (p *population) try(i int, at []float64, logRatio float64) {
	old, next := p.particles[i], particle{at: at, to: p.target(at)}
	if p.power < 1 {
		next.from = p.from.log(at, nil)
	}
	gain := float64(p.power*(next.to-old.to)) + float64((1-p.power)*(next.from-old.from)) + logRatio
	if Accepts(p.stream, gain) {
		p.particles[i] = next
	}
}

// Accepts is the rule of Metropolis for a move that raises the logarithm of a density by so much.
func Accepts(stream *vector.Stream, gain float64) bool {
	return gain >= 0 || exactmath.Log(stream.Uniform()) < gain
}

// MomentsOf returns the mean and covariance of points of equal weight.
func MomentsOf(points [][]float64) Normal {
	return Moments(points, slices.Repeat([]float64{1 / float64(len(points))}, len(points)))
}
