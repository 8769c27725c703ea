package importance

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A proposal is a mixture with Student's tails, which are heavier than a posterior's. It is bent along the valley.
type proposal struct {
	Mixture
	valley  valley
	shares  []float64
	factors []exactmath.Cholesky
	heights []float64
}

// freedom is that of the tails. Fewer degrees waste points far out, and more miss a skewed posterior's tail.
const freedom = 8

func newProposal(m Mixture, along valley) proposal {
	p, total := proposal{Mixture: m, valley: along}, 0.0
	for _, part := range m {
		total += part.Share
	}
	half := float64(float64(len(m[0].Mean)) / 2)
	constant := logGamma(freedom/2+half) - logGamma(freedom/2) - float64(half*exactmath.Log(freedom*math.Pi))
	for k, part := range m {
		p.shares = append(p.shares, part.Share/total)
		p.factors = append(p.factors, part.Covariance.Cholesky())
		p.heights = append(p.heights, constant+exactmath.Log(p.shares[k])-p.factors[k].LogRoot())
	}
	return p
}

// logGamma takes a multiple of a half.
func logGamma(x float64) (sum float64) {
	for ; x > 1; x-- {
		sum += exactmath.Log(x - 1)
	}
	if x < 1 {
		sum += float64(exactmath.Log(math.Pi) / 2)
	}
	return sum
}

// draw returns nil for a point that cannot be bent.
func (p proposal) draw(stream *vector.Stream) []float64 {
	k := Pick(p.shares, stream.Uniform())
	spread := posterior.Normals(stream, freedom)
	scale := math.Sqrt(freedom / exactmath.Dot(spread, spread))
	mean := p.Mixture[k].Mean
	return p.valley.bend(exactmath.AddScaled(mean, scale, p.factors[k].Colour(posterior.Normals(stream, len(mean)))))
}

func (p proposal) log(at []float64) float64 {
	at, logStretch := p.valley.straighten(at)
	power := float64(freedom+len(at)) / 2
	logs := make([]float64, len(p.Mixture))
	for k, part := range p.Mixture {
		z := p.factors[k].Whiten(exactmath.AddScaled(at, -1, part.Mean))
		logs[k] = p.heights[k] - float64(power*exactmath.Log(1+float64(exactmath.Dot(z, z)/freedom)))
	}
	_, logSum := exactmath.Normalised(logs)
	return logSum + logStretch
}
