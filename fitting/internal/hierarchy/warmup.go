package hierarchy

import (
	"context"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// newChain starts from one draw of each subject, with the group somewhere about those.
func newChain(l *layout, index int) *chain {
	c := &chain{layout: l, stream: vector.NewStream(l.Seed, uint64(index))}
	values := make([][]float64, len(l.Quantities))
	for i, s := range l.Subjects {
		m := newMember(len(s.Quantities))
		copy(m.values, s.Draws[c.pick(len(s.Draws))])
		for k, q := range s.Quantities {
			values[q] = append(values[q], m.values[k])
			m.margins[k].SD = -1 // so that it differs from any
		}
		c.members, c.spares = append(c.members, m), append(c.spares, newMember(len(s.Quantities)))
		c.likelihoods, c.guides = append(c.likelihoods, s.Likelihood()), append(c.guides, newGuide(l.guides[i]))
	}
	c.startGroup(values)
	c.common, c.copulas = make([]posterior.CutNormal, len(l.Quantities)), l.copulas(c.state, nil)
	c.findCommon(c.state)
	for i, m := range c.members {
		c.findMargins(i, c.state, m, m)
		m.copula = c.copulas[l.patternOf[i]]
		for k := range m.margins {
			const farthest = 4
			m.followValue(k, &m.margins[k])
			m.deviates[k] = max(-farthest, min(farthest, m.deviates[k]))
		}
	}
	c.standardise()
	for i, m := range c.members {
		m.followErrors(m, c.likelihoods[i])
	}
	return c
}

// startGroup sets the state, and moves along each of its coordinates.
func (c *chain) startGroup(values [][]float64) {
	const leastSpread, inside, usualStep = 1e-3, 1e-4, 0.2
	c.state = make([]float64, len(c.coordinates))
	steps := slices.Repeat([]float64{usualStep}, len(c.state))
	about := func(x float64) float64 { return x * (0.5 + c.stream.Uniform()) }
	for q, own := range values {
		if c.means[q] < 0 {
			continue
		}
		centred, count := exactmath.Centred(own), float64(len(own))
		spread := max(leastSpread, math.Sqrt(exactmath.Dot(centred, centred)/count))
		precision := spread / math.Sqrt(count)
		mean := max(inside, min(1-inside, exactmath.Mean(own)+float64(2*precision*float64(c.stream.Normal()))))
		if prior := c.Quantities[q].Prior; !prior.Allows(mean) {
			mean = prior.Mean
		}
		c.state[c.means[q]], steps[c.means[q]] = mean, precision
		for _, index := range c.slopes[q] {
			steps[index] = precision
		}
		if c.roots[q] >= 0 {
			c.state[c.roots[q]], steps[c.roots[q]] = math.Sqrt(about(spread)), math.Sqrt(spread/count)
			for _, index := range c.strata[q].breaks {
				c.state[index] = about(0.5)
			}
		}
	}
	for _, index := range slices.Concat(c.partials...) {
		c.state[index] = c.stream.Uniform() - 0.5
	}
	for k, direction := range exactmath.Identity(len(c.state)) {
		c.withErrors = append(c.withErrors, move{direction: direction, step: steps[k]})
		if !c.coordinates[k].isShared {
			c.withValues = append(c.withValues, move{direction: direction, step: steps[k]})
		}
	}
	for _, s := range c.repeated {
		c.together = append(c.together, move{curve: s.shifted, step: usualStep})
		c.together = append(c.together, move{curve: s.widened, step: usualStep})
	}
}

// After each of these windows of sweeps, the moves and the guides are fitted to it. lastWindow then tunes the steps.
var windows = []int{20, 30, 50, 100}

const lastWindow = 25

// run warms the chain up, or up again, and then returns its draws.
func (c *chain) run(ctx context.Context, thinning int) (s sample, err error) {
	lengths := windows
	if thinning > 1 {
		lengths = []int{thinning * windows[len(windows)-1]}
	}
	for _, length := range lengths {
		window, err := c.record(ctx, length, 1, true)
		if err != nil {
			return s, err
		}
		c.adaptTo(window)
	}
	if _, err := c.record(ctx, lastWindow, 1, true); err != nil {
		return s, err
	}
	return c.record(ctx, ChainDraws, thinning, false)
}

func (c *chain) record(ctx context.Context, draws, thinning int, isTuning bool) (s sample, err error) {
	s.subjects, s.marginals = make([][][]float64, len(c.members)), make([][]float64, len(c.members))
	for draw := range draws {
		if err := context.Cause(ctx); err != nil {
			return s, err
		}
		if c.tuning = 0; isTuning {
			c.tuning = 1 / math.Sqrt(float64(1+draw))
		}
		for range thinning {
			c.sweep()
		}
		s.states = append(s.states, c.state)
		for i, m := range c.members {
			s.subjects[i] = append(s.subjects[i], slices.Clone(m.values))
			if !isTuning {
				s.marginals[i] = append(s.marginals[i], c.logMarginal(i))
			}
		}
	}
	return s, nil
}

func (c *chain) adaptTo(window sample) {
	// The first part of a window may still be on its way.
	skipped := len(window.states) / 4
	c.adaptMoves(window.states[skipped:])
	for i, points := range window.subjects {
		// The subject's own draws keep the regression steady where the chain has hardly moved.
		const ownShare, mostPoints = 0.1, 60
		moments := gradientMoments(c.likelihoods[i], points[max(skipped, len(points)-mostPoints):])
		moments.Covariance = moments.Covariance.Plus(ownShare, c.layout.guides[i].Covariance)
		c.guides[i] = newGuide(moments)
	}
	c.standardise()
}

// adaptMoves takes the columns of the Cholesky factor of the states' covariance, along which they are uncorrelated.
// What a direction hardly changes it leaves alone, so that a move need not visit the subjects of another group.
func (c *chain) adaptMoves(states [][]float64) {
	const negligibleShare, usualStep, oldShare = 0.3, 2, 0.01
	covariance := posterior.MomentsOf(states).Covariance
	doubt := float64(len(covariance)) / float64(4*len(states))
	for k, old := range c.withErrors {
		covariance[k][k] += float64(doubt*covariance[k][k]) + exactmath.Squared(oldShare*old.step*old.direction[k])
	}
	factor := exactmath.Matrix(covariance.Cholesky())
	for k, direction := range factor.Transposed() {
		for j := range direction {
			if math.Abs(direction[j]) < negligibleShare*factor[j][j] {
				direction[j] = 0
			}
		}
		c.withErrors[k] = move{direction: direction, step: usualStep}
	}
}
