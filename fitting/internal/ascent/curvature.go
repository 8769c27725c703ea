package ascent

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// The curvature is the information plus an excess, which is regressed on the bends. In units of the information,
//
//	a bend along the unit vector u = 1 + uᵀ E u + b * uᵀ R u + noise
//
// R is the information of the remote trials. They bend more or less than they are taken to, all by about one factor b.
// The rest, E, has independent normal elements. Their variance, and that of the bends beyond their measured noise, are
// those that make the bends likeliest (empirical Bayes). So what is not quadratic is not taken for curvature.

const (
	// A second difference has 12 times the variance of a central first one.
	bendNoise = 12
	// remoteSD is that of b: a trial on a first-passage time's leading edge has a b of 3.
	remoteSD = 3
	// leastCurvature, as a share of the information, is less than that of any but a wildly wrong model. Noise that took
	// it lower would make a step overshoot, and a standard error huge.
	leastCurvature = 0.35
	// mostBends bounds the work, which grows as their cube.
	mostBends = 200
)

// The SDs that are tried for the elements of E, and for the bends.
var excessSDs, roughSDs = []float64{0.1, 0.25, 0.6}, []float64{0.02, 0.08, 0.3}

// A bending is the bends of a pool, in units of its information.
type bending struct {
	units            exactmath.Matrix
	excesses, noises []float64
	remote           []float64 // uᵀ R u
}

func (p *pool) bending(remote exactmath.Matrix) (b bending) {
	colouring := p.information.Map(func(x float64) float64 { return math.Sqrt(max(0, x) + stepPrecision) })
	for i := len(p.rounds) - 1; i >= 0 && len(b.units) < mostBends; i-- {
		for _, one := range p.rounds[i].bends {
			along := func(m exactmath.Matrix) float64 { return exactmath.Dot(one.direction, m.Apply(one.direction)) }
			white := colouring.Apply(one.direction)
			square := exactmath.Dot(white, white)
			b.units = append(b.units, exactmath.Scaled(1/math.Sqrt(square), white))
			b.excesses = append(b.excesses, (one.curvature-along(p.information))/square)
			b.noises = append(b.noises, bendNoise*along(p.scoreNoise)/(p.rounds[i].effort*square*square))
			b.remote = append(b.remote, along(remote)/square)
		}
	}
	return b
}

// covariance returns that of the bends before they are seen.
func (b bending) covariance(excessSD, roughSD float64) exactmath.Cholesky {
	covariance := b.units.TimesTransposed(b.units)
	for i, row := range covariance {
		for j := range row {
			row[j] = exactmath.Squared(excessSD*row[j]) + float64(remoteSD*remoteSD*b.remote[i]*b.remote[j])
		}
		row[i] += b.noises[i] + exactmath.Squared(roughSD)
	}
	return covariance.Cholesky()
}

// fitExcess solves the regression in its dual form, given R in the units of the cube.
func (p *pool) fitExcess(remote exactmath.Matrix) {
	b, free := p.bending(remote), len(remote)
	p.excess = exactmath.NewMatrix(free, free)
	if b.units == nil {
		return
	}
	var weights []float64
	var excessSD float64
	best := math.Inf(-1)
	for _, excess := range excessSDs {
		for _, rough := range roughSDs {
			root := b.covariance(excess, rough)
			white := root.Whiten(b.excesses)
			if log := float64(-exactmath.Dot(white, white)/2) - root.LogRoot(); log > best {
				best, weights, excessSD = log, root.Solve(b.excesses), excess
			}
		}
	}
	precision := 0.0
	for i, weight := range weights {
		p.excess.AddOuter(excessSD*excessSD*weight, b.units[i])
		precision += 1 / (b.noises[i] + exactmath.Squared(roughSDs[0]))
	}
	p.excessNoise = float64(free*(free+1)/2) / precision
	whitening := p.information.Map(func(x float64) float64 { return 1 / math.Sqrt(max(0, x)+stepPrecision) })
	factor := max(-1, remoteSD*remoteSD*exactmath.Dot(weights, b.remote))
	p.excess = p.excess.Plus(factor, between(whitening, remote))
}

func (p *pool) curvature() exactmath.Matrix {
	root := p.information.Map(func(x float64) float64 { return math.Sqrt(max(0, x)) })
	return between(root, p.excess.Map(func(x float64) float64 { return max(leastCurvature, 1+x) }))
}

// relativeNoise is the variance of the curvature's relative error, in the direction where that is largest.
func (p *pool) relativeNoise() float64 {
	excesses, _ := p.excess.Eigen()
	return p.excessNoise / exactmath.Squared(max(leastCurvature, min(1, 1+slices.Min(excesses))))
}
