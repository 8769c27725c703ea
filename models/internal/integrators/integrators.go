// Package integrators is the model of eye-hand reaction times of Dean et al. (2011).
//
// Unit s prepares a saccade, cued at t = 0; unit r prepares a reach, cued at t = SOA:
//
//	I_s = alpha*s + beta_r*r + e_s + f*e_r
//	I_r = alpha*r + beta_s*s + e_r + f*e_s + expectancy*min(t, SOA, soa_max)/soa_max
//	phi(I) = g*(I - theta) if I > theta, else 0
//	ds = (phi(I_s) - s)*dt/tau + [I_s > theta]*g*sigma*sqrt(dt/tau)*z_s     (likewise r)
//	RT = t0 + (time at which the unit first reaches 1) - (time of its cue)
//
// A unit's cue e is on from its time until that unit first reaches 1. The noises z_s and z_r
// have correlation c, and g is drawn once a trial. advanceGo below is the definition that the
// assembly must equal.
package integrators

import "github.com/rtfit/rtfit/internal/base/vector"

const (
	dt        = 0.5 // ms
	threshold = 1
	// quiet stands in for a silent unit's zero input. Activity then decays to it rather than
	// into the subnormal numbers, on which processors crawl.
	quiet = 1e-20
	// ceiling keeps a unit finite when it runs away, as it does for alpha above 1.5.
	ceiling = 1e12
)

// The two units.
const (
	s = iota
	r
)

// advanceGo takes every lane of a group through chunk steps of the stochastic Heun method.
// Inputs are held as g*(I - theta), so phi is a comparison with zero.
func advanceGo(g *group, rate *rates) {
	g.path[s], g.path[r] = g.now[s], g.now[r]
	for k := range chunk {
		at := (*[4]vector.Row)(g.path[2*k:]) // this step's state, then its noise
		for i := range vector.Lanes {
			es, er := g.external(i)
			xs, xr := at[s][i], at[r][i]
			is := g.input(s, i, xs, xr, es)
			ir := g.input(r, i, xr, xs, er)
			slopeS := phi(is) - xs
			slopeR := phi(ir) - xr

			// One kick serves both predictor and corrector.
			zs, zr := at[2+s][i], at[2+r][i]
			if is > quiet {
				xs += float32(zs * g.kick[s][i])
			}
			if ir > quiet {
				xr += float32(zr*g.kick[r][i]) + float32(zs*g.common[i])
			}
			guessS := xs + float32(slopeS*rate.h[s])
			guessR := xr + float32(slopeR*rate.h[r])
			is = g.input(s, i, guessS, guessR, es)
			ir = g.input(r, i, guessR, guessS, er)
			xs += float32((phi(is) + (slopeS - guessS)) * rate.halfH[s])
			xr += float32((phi(ir) + (slopeR - guessR)) * rate.halfH[r])

			at[2+s][i] = g.settle(s, i, xs)
			at[2+r][i] = g.settle(r, i, xr)
			g.clock[i]++
		}
	}
	g.now[s], g.now[r] = g.path[2*chunk+s], g.path[2*chunk+r]
	g.markDue()
}

func phi(input float32) float32 {
	if input > quiet {
		return input
	}
	return quiet
}

func (g *group) input(unit, i int, own, other, external float32) float32 {
	return float32(own*g.self[unit][i]) + external + float32(other*g.other[unit][i])
}

// external returns the part of each unit's input that is constant within a step.
func (g *group) external(i int) (es, er float32) {
	waitingS, waitingR := g.peak[s][i] < threshold, g.peak[r][i] < threshold
	es, er = g.rest[s][i], g.rest[r][i]
	if waitingS {
		es += g.drive[s][i]
	}
	if waitingR && g.clock[i] >= g.cue[i] {
		es += g.shared[s][i]
		er += g.drive[r][i]
	}
	if waitingS {
		er += g.shared[r][i]
	}
	if waitingR && g.ramp[i] != 0 {
		er += float32(min(g.clock[i], g.rampEnd[i]) * g.ramp[i])
	}
	return es, er
}

// settle caps a unit's new activity and keeps its running peak.
func (g *group) settle(unit, i int, x float32) float32 {
	if x > ceiling {
		x = ceiling
	}
	if x > g.peak[unit][i] {
		g.peak[unit][i] = x
	}
	return x
}
