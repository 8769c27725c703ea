// Package hierarchy has the group model of editions 1 and 2: a normal distribution of subjects' parameters, given
// each subject's likelihood as a mixture of normals. With subject i at level l of parameter f:
//
//	value = mean[f, l] + between[f]*z[i, f] + within[f]*z[i, f, l]
//
// The subjects' values are integrated out, and a Markov chain takes turns over the means, the SDs, and the
// part of each mixture. So it simulates nothing, and mixes as well at an SD of zero as elsewhere.
package hierarchy

import (
	"context"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A Pooling says how a parameter's values in different subjects are related.
type Pooling int

// The poolings.
const (
	Partial  Pooling = iota // they have a normal distribution, whose SDs are estimated
	Complete                // they are one
	None
)

// A Mean is that of a parameter at one level, in the unit cube.
type Mean struct {
	Family int // the parameter
	Prior  posterior.Prior
}

// A Subject has a likelihood over some of the means' quantities.
type Subject struct {
	Means      []int
	Likelihood importance.Mixture
}

// A Model is a group.
type Model struct {
	Families []Pooling
	Means    []Mean
	Subjects []Subject
	Seed     uint64
}

// Draws are from the posterior, each of equal weight.
type Draws struct {
	Means, SDs [][]float64   // by draw, then by mean
	Subjects   [][][]float64 // by subject, then by draw
}

const (
	warmUp, thinning = 400, 2
	// sdScale is that of the half-normal prior of an SD: half a parameter's range, which rules out nothing
	// that the bounds allow (Gelman 2006).
	sdScale = 0.5
	// unpooledSD makes a normal flat over the unit interval.
	unpooledSD = 10
	// wantedAcceptance is the best for a step in one dimension (Gelman, Roberts and Gilks 1996).
	wantedAcceptance = 0.44
)

type chain struct {
	Model
	stream vector.Stream
	means  []float64
	sds    []float64 // for each family, that between subjects and that within
	steps  []float64 // of each SD's logarithm; 0 for one that is not estimated
	parts  []int     // by subject
}

// Sample returns so many draws.
func (m Model) Sample(ctx context.Context, n int) (Draws, error) {
	c := newChain(m)
	draws := Draws{Subjects: make([][][]float64, len(m.Subjects))}
	for sweep := 0; len(draws.Means) < n; sweep++ {
		if err := context.Cause(ctx); err != nil {
			return draws, err
		}
		c.drawMeans()
		c.drawParts()
		c.drawSDs(sweep < warmUp)
		if sweep >= warmUp && sweep%thinning == 0 {
			c.record(&draws)
		}
	}
	return draws, nil
}

func newChain(m Model) *chain {
	c := &chain{Model: m, stream: vector.NewStream(m.Seed, 0), parts: make([]int, len(m.Subjects))}
	for family, pooling := range m.Families {
		hasLevels := slices.ContainsFunc(m.Subjects, func(s Subject) bool {
			levels := slices.DeleteFunc(slices.Clone(s.Means), func(i int) bool { return m.Means[i].Family != family })
			return len(levels) > 1
		})
		const start = 0.05
		var sds, steps [2]float64
		switch {
		case pooling == None:
			sds[1] = unpooledSD
		case pooling == Partial && hasLevels:
			sds, steps = [2]float64{start, start}, [2]float64{1, 1}
		case pooling == Partial:
			sds[0], steps[0] = start, 1
		}
		c.sds, c.steps = append(c.sds, sds[:]...), append(c.steps, steps[:]...)
	}
	for _, mean := range m.Means {
		c.means = append(c.means, mean.Prior.Mean)
	}
	return c
}

// spread returns the covariance of a subject's values about the means.
func (c *chain) spread(s Subject) exactmath.Matrix {
	covariance := exactmath.NewMatrix(len(s.Means), len(s.Means))
	for i, row := range covariance {
		family := c.Means[s.Means[i]].Family
		for j := range row {
			if c.Means[s.Means[j]].Family == family {
				row[j] = c.sds[2*family] * c.sds[2*family]
			}
		}
		row[i] += float64(c.sds[2*family+1] * c.sds[2*family+1])
	}
	return covariance
}

func (c *chain) meansOf(s Subject) []float64 {
	own := make([]float64, len(s.Means))
	for i, index := range s.Means {
		own[i] = c.means[index]
	}
	return own
}

// logLikelihood is that of the means and SDs, given one part of a subject's mixture.
func (c *chain) logLikelihood(s Subject, part int) float64 {
	factor := c.spread(s).Plus(1, s.Likelihood[part].Covariance).Cholesky()
	z := factor.Whiten(exactmath.AddScaled(s.Likelihood[part].Mean, -1, c.meansOf(s)))
	return -factor.LogRoot() - float64(exactmath.Dot(z, z)/2)
}

// drawMeans proposes them as if their priors were normal, and then corrects for that.
func (c *chain) drawMeans() {
	precision, pull := exactmath.NewMatrix(len(c.means), len(c.means)), make([]float64, len(c.means))
	for i, mean := range c.Means {
		precision[i][i], pull[i] = 1/mean.Prior.Variance, mean.Prior.Mean/mean.Prior.Variance
	}
	for k, s := range c.Subjects {
		part := s.Likelihood[c.parts[k]]
		for i, row := range c.spread(s).Plus(1, part.Covariance).Cholesky().Inverse() {
			pull[s.Means[i]] += exactmath.Dot(row, part.Mean)
			for j, x := range row {
				precision[s.Means[i]][s.Means[j]] += x
			}
		}
	}
	factor := precision.Cholesky()
	misfit := func(means []float64) (sum float64) {
		for i, u := range means {
			prior := c.Means[i].Prior
			sum += prior.Log(u) + (u-prior.Mean)*(u-prior.Mean)/(2*prior.Variance)
		}
		return sum
	}
	const tries = 20 // since a mean at a bound is often proposed beyond it
	for range tries {
		proposed := factor.Solve(exactmath.AddScaled(pull, 1, factor.Colour(posterior.Normals(&c.stream, len(pull)))))
		if c.accepts(misfit(proposed) - misfit(c.means)) {
			c.means = proposed
		}
	}
}

func (c *chain) accepts(gain float64) bool { return exactmath.Log(c.stream.Uniform()) < gain }

func (c *chain) drawParts() {
	for k, s := range c.Subjects {
		var logs []float64
		for i, part := range s.Likelihood {
			logs = append(logs, exactmath.Log(part.Share)+c.logLikelihood(s, i))
		}
		shares, _ := exactmath.Normalised(logs)
		c.parts[k] = importance.Pick(shares, c.stream.Uniform())
	}
}

// drawSDs takes a Metropolis step in the logarithm of each.
func (c *chain) drawSDs(isTuning bool) {
	total := func() (sum float64) {
		for k, s := range c.Subjects {
			sum += c.logLikelihood(s, c.parts[k])
		}
		return sum
	}
	logPrior := func(sd float64) float64 {
		return exactmath.Log(sd) - float64(float64(sd*sd)/(2*sdScale*sdScale))
	}
	now := total()
	for i, step := range c.steps {
		if step == 0 {
			continue
		}
		old, accepted := c.sds[i], 0.0
		c.sds[i] *= exactmath.Exp(step * float64(c.stream.Normal()))
		if next := total(); c.accepts(next + logPrior(c.sds[i]) - now - logPrior(old)) {
			now, accepted = next, 1
		} else {
			c.sds[i] = old
		}
		if isTuning {
			const rate = 0.1
			c.steps[i] *= 1 + float64(rate*(accepted-wantedAcceptance))
		}
	}
}

func (c *chain) record(draws *Draws) {
	var sds []float64
	for _, mean := range c.Means {
		own := c.sds[2*mean.Family:][:2]
		sds = append(sds, math.Sqrt(exactmath.Dot(own, own)))
	}
	draws.Means, draws.SDs = append(draws.Means, c.means), append(draws.SDs, sds)
	for k, s := range c.Subjects {
		draws.Subjects[k] = append(draws.Subjects[k], c.drawSubject(s, s.Likelihood[c.parts[k]]))
	}
}

// drawSubject draws from the group, and moves that towards a draw from the subject's own data (Matheron's rule).
func (c *chain) drawSubject(s Subject, own posterior.Normal) []float64 {
	values := c.meansOf(s)
	between := posterior.Normals(&c.stream, len(c.Families))
	for i, index := range s.Means {
		family := c.Means[index].Family
		values[i] += float64(c.sds[2*family]*between[family]) + float64(c.sds[2*family+1]*float64(c.stream.Normal()))
	}
	data := exactmath.AddScaled(
		own.Mean,
		1,
		own.Covariance.Cholesky().Colour(posterior.Normals(&c.stream, len(values))),
	)
	spread := c.spread(s)
	move := spread.Apply(spread.Plus(1, own.Covariance).Cholesky().Solve(exactmath.AddScaled(data, -1, values)))
	for i := range values {
		values[i] = max(0, min(1, values[i]+move[i]))
	}
	return values
}

// EffectiveSize returns the independent draws that a chain is worth, by the means of its batches.
func EffectiveSize(values []float64) float64 {
	size := int(math.Sqrt(float64(len(values))))
	centred := exactmath.Centred(values)
	var means []float64
	for batch := range slices.Chunk(centred[:len(values)/size*size], size) {
		means = append(means, exactmath.Mean(batch))
	}
	variance := exactmath.Dot(centred, centred) / float64(len(values))
	return min(
		float64(len(values)),
		variance*float64(len(means)*len(means))/(exactmath.Dot(means, means)+exactmath.Tiny),
	)
}
