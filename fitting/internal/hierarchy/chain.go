package hierarchy

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A chain moves the group's state in two ways, by turns (Yu and Meng 2011). One keeps the subjects' values, which
// suits subjects whose data fix them. The other keeps their errors, so that the values follow the group as far as the
// data let them (Papaspiliopoulos, Roberts and Sköld 2007). For a normal likelihood that integrates them out.
type chain struct {
	*layout
	stream vector.Stream
	state  []float64
	// Each subject has a member, and a spare one for proposals.
	members, spares []*member
	likelihoods     []posterior.LogDensity
	guides          []guide
	copulas         []*copula
	// withErrors and withValues are the moves of each kind.
	withErrors, withValues []move
	// together are the moves of all of a stratum's levels, which keep the errors.
	together []move
	// tuning is the rate at which steps adapt. It is 0 while draws are kept.
	tuning float64

	common  []posterior.CutNormal // by quantity, at the covariates' means
	changed []int
}

// A move goes along a direction, or else along a curve, by about its step.
type move struct {
	direction []float64
	curve     func(l *layout, state []float64, length float64) (next []float64, logJacobian float64)
	step      float64
}

func (m *move) from(l *layout, state []float64, length float64) (next []float64, logJacobian float64) {
	if m.curve != nil {
		return m.curve(l, state, length)
	}
	return exactmath.AddScaled(state, length, m.direction), 0
}

func (c *chain) sweep() {
	for i := range c.members {
		c.moveSubject(i)
	}
	for k := range c.withErrors {
		c.moveGroup(&c.withErrors[k], c.keepErrors)
	}
	for k := range c.together {
		c.moveGroup(&c.together[k], c.keepErrors)
	}
	for _, m := range c.members {
		for i := range m.margins {
			if own := &m.margins[i]; !own.isShared() {
				m.logStretch[i] = own.LogStretch(m.values[i], m.deviates[i])
			}
		}
	}
	for k := range c.withValues {
		c.moveGroup(&c.withValues[k], c.keepValues)
	}
	c.standardise()
}

func (c *chain) standardise() {
	for i, m := range c.members {
		for k := range m.margins {
			m.margins[k].linearise(c.guides[i].centre[k])
		}
		m.standardise(&c.guides[i])
		m.findErrors()
	}
}

// moveGroup proposes a step of about its usual length either way, which wastes less than a normal one does (Yang and
// Rodríguez 2013). One in four is much longer or shorter, since with few subjects the scale varies widely.
func (c *chain) moveGroup(m *move, follow func(i int, old, next *member) float64) {
	const wantedAcceptance, scatter, unusualShare, unusualScale = 0.33, 0.3, 0.125, 4
	length := math.Copysign(1, c.stream.Uniform()-0.5) + float64(scatter*float64(c.stream.Normal()))
	if u := c.stream.Uniform(); u < unusualShare {
		length *= unusualScale
	} else if u > 1-unusualShare {
		length /= unusualScale
	}
	accepted := 0.0
	if state, logJacobian := m.from(c.layout, c.state, length*m.step); c.try(state, logJacobian, follow) {
		accepted = 1
	}
	m.step *= 1 + float64(c.tuning*(accepted-wantedAcceptance))
}

// try moves to a state, or not. follow fills in a subject's next member, and returns its gain in log density.
func (c *chain) try(state []float64, logJacobian float64, follow func(i int, old, next *member) float64) bool {
	gain := c.logPrior(state) - c.logPrior(c.state) + logJacobian
	if math.IsInf(gain, -1) {
		return false
	}
	copulas := c.layout.copulas(state, c.copulas)
	c.findCommon(state)
	c.changed = c.changed[:0]
	for i, old := range c.members {
		next := c.spares[i]
		next.copula = copulas[c.patternOf[i]]
		isChanged, isPossible := c.findMargins(i, state, old, next)
		if !isPossible {
			return false
		}
		if isChanged || next.copula != old.copula {
			gain += follow(i, old, next)
			c.changed = append(c.changed, i)
		}
	}
	if !posterior.Accepts(&c.stream, gain) {
		return false
	}
	c.state, c.copulas = state, copulas
	for _, i := range c.changed {
		c.members[i], c.spares[i] = c.spares[i], c.members[i]
	}
	return true
}

func (c *chain) findCommon(state []float64) {
	for q, old := range c.common {
		if mean, sd := c.mean(state, q), c.sd(state, q); mean != old.Location || sd != old.SD {
			c.common[q] = posterior.NewCutNormal(mean, sd)
		}
	}
}

// leastMass within the bounds is what a regression line must leave each subject.
const leastMass = 1e-4

func (c *chain) findMargins(i int, state []float64, old, next *member) (isChanged, isPossible bool) {
	subject := &c.Subjects[i]
	for k, q := range subject.Quantities {
		location, own := c.location(state, q, subject.Covariates), &next.margins[k]
		if *own = old.margins[k]; location == own.Location && c.common[q].SD == own.SD {
			continue
		}
		isChanged, own.CutNormal = true, c.common[q]
		if location != own.Location {
			own.CutNormal = posterior.NewCutNormal(location, own.SD)
		}
		if own.Mass() < leastMass {
			return true, false
		}
	}
	return isChanged, true
}

func (c *chain) keepErrors(i int, old, next *member) float64 {
	for k := range next.margins {
		if own := &next.margins[k]; own.CutNormal != old.margins[k].CutNormal {
			own.linearise(c.guides[i].centre[k])
		}
	}
	next.standardise(&c.guides[i])
	copy(next.errors, old.errors)
	next.followErrors(next, c.likelihoods[i])
	return next.logOfErrors() - old.logOfErrors()
}

func (c *chain) keepValues(_ int, old, next *member) float64 {
	next.takePlaceOf(old)
	for k := range next.margins {
		if own := &next.margins[k]; own.CutNormal != old.margins[k].CutNormal {
			next.followValue(k, own)
		}
	}
	next.logCopula = next.copula.log(next.deviates)
	return next.logOfValues() - old.logOfValues()
}

// moveSubject proposes new errors, then a step in them, and then a leap by the difference of two of its own draws,
// which can reach another peak.
func (c *chain) moveSubject(i int) {
	m, next := c.members[i], c.spares[i]
	if posterior.Accepts(&c.stream, c.drawAfresh(i)-m.logWeight()) {
		m.takePlaceOf(next)
	}
	const halvings = 4
	step := math.Ldexp(2/math.Sqrt(float64(len(m.errors))), -c.pick(halvings))
	for k, x := range m.errors {
		next.errors[k] = x + float64(step*float64(c.stream.Normal()))
	}
	next.followErrors(m, c.likelihoods[i])
	if posterior.Accepts(&c.stream, next.logOfErrors()-m.logOfErrors()) {
		m.takePlaceOf(next)
	}
	c.leap(i)
}

func (c *chain) pick(n int) int { return int(c.stream.Uniform() * float64(n)) }

// drawAfresh gives a subject's spare member standard normal errors, and returns its logWeight.
func (c *chain) drawAfresh(i int) float64 {
	next := c.spares[i]
	for k := range next.errors {
		next.errors[k] = float64(c.stream.Normal())
	}
	next.followErrors(c.members[i], c.likelihoods[i])
	return next.logWeight()
}

// logWeight is the importance weight of its errors, as a draw from the standard normal.
func (m *member) logWeight() float64 {
	return m.logOfErrors() + float64(exactmath.Dot(m.errors, m.errors)/2)
}

func (c *chain) leap(i int) {
	m, next, draws := c.members[i], c.spares[i], c.Subjects[i].Draws
	from, to := draws[c.pick(len(draws))], draws[c.pick(len(draws))]
	next.takePlaceOf(m)
	gain := 0.0
	for k := range m.margins {
		own := &m.margins[k]
		if own.isShared() {
			continue
		}
		if next.values[k] += to[k] - from[k]; next.values[k] <= 0 || next.values[k] >= 1 {
			return
		}
		next.followValue(k, own)
		gain += next.logStretch[k] - own.LogStretch(m.values[k], m.deviates[k])
	}
	next.logLikelihood, next.logCopula = c.likelihoods[i](next.values), m.copula.log(next.deviates)
	if posterior.Accepts(&c.stream, gain+next.logLikelihood-m.logLikelihood+next.logCopula-m.logCopula) {
		m.takePlaceOf(next)
		m.findErrors()
	}
}

// logMarginal estimates the likelihood of the group's state, with a subject's values integrated out. The chain's own
// values are among the importance samples, which makes the reciprocal unbiased (Andrieu and Roberts 2009).
func (c *chain) logMarginal(i int) float64 {
	const samples = 6
	logs := slices.Grow([]float64{c.members[i].logWeight()}, samples)
	for len(logs) < samples {
		logs = append(logs, c.drawAfresh(i))
	}
	_, logSum := exactmath.Normalised(logs)
	return logSum - exactmath.Log(samples)
}
