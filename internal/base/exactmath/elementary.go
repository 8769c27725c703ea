// Package exactmath has elementary functions and small matrices that give the same bits on every machine.
// Those of math and gonum do not: they use assembly and fused multiply-add where they can.
package exactmath

import (
	"math"
	"strconv"
)

// ln 2, split so that its product with a small integer is exact.
const (
	ln2High = 0x1.62e42fee00000p-1
	ln2Low  = math.Ln2 - ln2High
)

// Exp returns e**x to about one part in 10^15.
func Exp(x float64) float64 {
	switch {
	case math.IsNaN(x):
		return x
	case x > 710:
		return math.Inf(1)
	case x < -746:
		return 0
	}
	n := math.Round(x * math.Log2E)
	r := x - float64(n*ln2High) - float64(n*ln2Low)
	sum := 1.0
	for k := 14.0; k > 0; k-- {
		sum = 1 + float64(sum*r)/k
	}
	return math.Ldexp(sum, int(n))
}

// Log returns the natural logarithm of x to about one part in 10^15.
func Log(x float64) float64 {
	if !(x > 0) || math.IsInf(x, 1) {
		return math.Log(x)
	}
	m, n := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, n = float64(2*m), n-1
	}
	s := (m - 1) / (m + 1)
	square, sum := float64(s*s), 0.0
	for k := 23.0; k > 0; k -= 2 {
		sum = float64(sum*square) + 2/k
	}
	return float64(float64(n)*ln2High) + (float64(sum*s) + float64(float64(n)*ln2Low))
}

// Pow returns x**y for x >= 0.
func Pow(x, y float64) float64 {
	if y == 0 {
		return 1
	}
	return Exp(float64(y * Log(x)))
}

// Rounded keeps so many significant digits. It hides the last bits of a library's function, which
// may differ between processors.
func Rounded(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return x
}

// Sin returns the sine, to about 10^-15 times the size of x.
func Sin(x float64) float64 {
	halfTurns := math.Round(x / math.Pi)
	r := x - float64(halfTurns*math.Pi)
	square, sum := float64(r*r), 1.0
	for k := 22.0; k > 0; k -= 2 {
		sum = 1 - float64(sum*square)/(k*(k+1))
	}
	if math.Mod(halfTurns, 2) != 0 {
		return -r * sum
	}
	return r * sum
}

// NormalCDF returns the standard normal distribution function, to about one part in 10^13: by its
// series near the middle, and by Laplace's continued fraction in the tails.
func NormalCDF(x float64) float64 {
	const tail, terms = 2.5, 80.0
	density := Exp(-x*x/2) / math.Sqrt(2*math.Pi)
	if math.Abs(x) < tail {
		sum := 1.0
		for k := terms + 1; k > 1; k -= 2 {
			sum = 1 + float64(sum*x*x)/k
		}
		return 0.5 + float64(density*x*sum)
	}
	fraction := math.Abs(x)
	for k := terms; k > 0; k-- {
		fraction = math.Abs(x) + k/fraction
	}
	if x < 0 {
		return density / fraction
	}
	return 1 - density/fraction
}

// weylPrimes give a step for each dimension.
var weylPrimes = [...]float64{2, 3, 5, 7, 11, 13, 17, 19}

// Weyl returns one coordinate of the index-th point of a sequence that fills a cube evenly: steps of
// different primes' square roots, less their whole parts.
func Weyl(dimension, index int) float64 {
	step := math.Sqrt(weylPrimes[dimension%len(weylPrimes)])
	_, fraction := math.Modf(float64(float64(index+1) * step))
	return fraction
}

// Squared returns x², which is never fused with a sum.
func Squared(x float64) float64 { return float64(x * x) }

// Atan2 returns the angle of the point (x, y), from -pi to pi. It is 0 at the origin.
func Atan2(y, x float64) float64 {
	// Two halvings leave a tangent under 0.2, where so many terms of the series reach the last place.
	const halvings, terms = 2, 12
	across, up := math.Abs(x), math.Abs(y)
	if across == 0 && up == 0 {
		return 0
	}
	tangent := min(across, up) / max(across, up)
	for range halvings {
		tangent /= 1 + math.Sqrt(1+Squared(tangent))
	}
	series := 0.0
	for k := terms - 1; k >= 0; k-- {
		series = 1/float64(2*k+1) - float64(Squared(tangent)*series)
	}
	angle := float64(float64(tangent*series) * (1 << halvings))
	if up > across {
		angle = math.Pi/2 - angle
	}
	if x < 0 {
		angle = math.Pi - angle
	}
	if y < 0 {
		return -angle
	}
	return angle
}
