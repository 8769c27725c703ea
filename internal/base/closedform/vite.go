// Package closedform has the closed forms of VITE with a constant GO, for a movement of length 1.
// Those with delay are Beamish, MacKenzie and Wu's (2006), with their misprints corrected. Any
// unit of time will do.
package closedform

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// CriticalGO is the GO at and below which a movement never overshoots: where the characteristic
// equation s² + alpha*s + alpha*G*exp(-s*delay) = 0 has a double root.
func CriticalGO(alpha, delay float64) float64 {
	s := SlowestDecay(alpha, delay)
	return -s * (s + alpha) * exactmath.Exp(float64(delay*s)) / alpha
}

// SlowestDecay is that double root. Fitts' slope tends to ln 2 over its size.
func SlowestDecay(alpha, delay float64) float64 {
	product := float64(alpha * delay)
	return -2 * alpha / (math.Sqrt(4+float64(product*product)) + 2 + product)
}

// Step returns the movement time and overshoot without delay, or NaN if there is no overshoot.
func Step(alpha, g float64) (mt, overshoot float64) {
	mt = 2 * math.Pi / math.Sqrt(4*alpha*g-alpha*alpha)
	return mt, math.Exp(-alpha * mt / 2)
}

func w(x float64) float64 { return x - 2 + math.Exp(-x)*(2+x) }

func secondOrder(x float64) float64 { return x*x/2 - 2*x + 3 - math.Exp(-x)*(x+3) }

// Fast returns the GO with which a movement ends at 2*delay + t, for t up to the delay, and its
// overshoot (their Eqs. 51 and 55).
func Fast(alpha, delay, t float64) (g, overshoot float64) {
	x, y := alpha*t, alpha*(delay+t)
	ratio := (1 - math.Exp(-y)) / w(x)
	return alpha * ratio, ratio*(y-1+math.Exp(-y)) - 1 - ratio*ratio*secondOrder(x)
}

// Difference returns V at a time up to three delays, while the movement lasts (their Eqs. 50 and 52).
func Difference(alpha, delay, g, t float64) float64 {
	ratio, v := g/alpha, 1-math.Exp(-alpha*t)
	if t > delay {
		v -= ratio * w(alpha*(t-delay))
	}
	if x := alpha * (t - 2*delay); x > 0 {
		v += ratio * ratio * (x*x/2 - 3*x + 6 - math.Exp(-x)*(x*x/2+3*x+6))
	}
	return v
}

// LargeAlpha is the limit of a fast difference vector, for g*delay > 1 (their Theorem 12).
func LargeAlpha(alpha, delay, g float64) (mt, overshoot float64) {
	ratio := g / alpha
	return 2*delay + 1/g + 2/alpha, g*delay - 0.5 + ratio - ratio*ratio
}

// LargeDelay is the limit of a long delay (their Theorem 11).
func LargeDelay(alpha, delay, g float64) (mt, overshoot float64) {
	ratio := g / alpha
	x, _ := Root(func(x float64) float64 { return ratio*w(x) - 1 }, 1, 0, 1e9)
	return 2*delay + x/alpha, g*delay - 1 + ratio*(x-1) - ratio*ratio*secondOrder(x)
}
