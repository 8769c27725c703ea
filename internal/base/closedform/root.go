package closedform

import "math"

// Root finds where a rising function is zero, between low and high. It brackets the root by
// steps from a guess, and then closes in by the Illinois method.
func Root(f func(float64) float64, guess, low, high float64) (x float64, found bool) {
	a, fa := guess, f(guess)
	b, fb := a, fa
	for step := -math.Copysign(1, fa); (fa < 0) == (fb < 0); step *= 2 {
		if b == low && step < 0 || b == high && step > 0 || math.IsNaN(fb) {
			return b, false
		}
		a = b
		fa = fb
		b = max(low, min(high, b+step))
		fb = f(b)
	}
	for range 100 {
		if math.Abs(fb) < 1e-9 || math.Abs(b-a) < 1e-12 {
			break
		}
		x := b - fb*(b-a)/(fb-fa)
		if max(math.Abs(fa), math.Abs(fb)) > 100 { // far too steep for a secant
			x = float64((a + b) / 2)
		}
		if fx := f(x); (fx < 0) == (fb < 0) {
			fa = float64(fa / 2)
			b = x
			fb = fx
		} else {
			a, fa, b, fb = b, fb, x, fx
		}
	}
	return b, math.Abs(fb) < 1e-3
}
