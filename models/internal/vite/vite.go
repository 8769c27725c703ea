// Package vite is the vector-integration-to-endpoint model of arm movements of Bullock and
// Grossberg (1988), with the delayed feedback of Beamish, MacKenzie and Wu (2006).
//
// A difference vector V averages the gap between the target T and the position command P. A GO
// signal G gates it into movement:
//
//	dV/dt = alpha*(-V + T - P)
//	dP/dt = G(t)*[V(t - delay)]+
//	G(t) = go * t^n/(beta^n + gamma*t^n)
//
// or G = G2 of the cascade dG1/dt = -A*G1 + (B - G1)*go, dG2/dt = -A*G2 + (B - G2)*G1.
//
// The antagonist's channel is the mirror image of the agonist's, and carries the movement while V
// is negative. A movement ends, one delay later, when V falls back through zero. All of it is
// float64.
package vite

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A circuit is the parameters of one trial.
type circuit struct {
	alpha, delay       float64
	goAmplitude        float64
	n, beta, gamma     float64
	ceiling, decay     float64 // of the cascade
	withdrawn, resumed float64 // GO is off between these; NaN is never
	deadline           float64
}

// The state holds the gap T - P rather than P, so that a tiny overshoot survives rounding.
type state struct{ gap, v, g1, g2 float64 }

func (s state) plus(h float64, rate state) state {
	return state{
		s.gap + float64(h*rate.gap), s.v + float64(h*rate.v), s.g1 + float64(h*rate.g1), s.g2 + float64(h*rate.g2),
	}
}

// rates is the equations, given GO and the delayed, rectified difference vector.
func (c *circuit) rates(s state, gate, command float64) state {
	rate := state{gap: float64(-gate * command), v: float64(c.alpha * (s.gap - s.v))}
	if c.ceiling > 0 {
		rate.g1 = float64((c.ceiling-s.g1)*c.goAmplitude) - float64(c.decay*s.g1)
		rate.g2 = float64((c.ceiling-s.g2)*s.g1) - float64(c.decay*s.g2)
	}
	return rate
}

// goAt returns GO while it is not withdrawn.
func (c *circuit) goAt(t float64, s state) float64 {
	switch {
	case c.ceiling > 0:
		return s.g2
	case c.n == 0:
		return c.goAmplitude / (1 + c.gamma)
	case c.beta == 0:
		return c.goAmplitude / c.gamma
	}
	rise := exactmath.Pow(t/c.beta, c.n)
	return c.goAmplitude * rise / (1 + float64(c.gamma*rise))
}

func (c *circuit) isConstant() bool {
	return c.ceiling == 0 && (c.n == 0 || c.beta == 0)
}

func (c *circuit) isOn(t float64) bool { return !(t >= c.withdrawn) || t >= c.resumed }

// A jump sets the target at a time.
type jump struct{ time, target float64 }

// A movement is what became of one synergist.
type movement struct {
	end                    float64 // NaN if it is endless
	overshoot, position    float64
	velocity, acceleration float64 // the peaks of their sizes
	halfway                float64 // the time at which half the distance was covered
}

// A sample is one moment of a trajectory.
type sample struct{ t, position, velocity, v, gate float64 }

func sign(x float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Copysign(1, x)
}
