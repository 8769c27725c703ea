package simd

import "math"

// The elementary functions are good to a few units in the last place of a float32, and pass NaN on.

const (
	mantissaBits, bitsOfOne = 0x007fffff, 0x3f800000
	mantissaWidth           = 23
	// Adding rounder to a number leaves its nearest integer in the low bits.
	rounder     = 3 << 22
	leastNormal = 0x1p-126
)

// NaN returns the constant that is no number.
func (b *Builder) NaN() *Node { return b.Int(0x7fc00000) }

// IsNumber returns the lanes that are not NaN.
func (b *Builder) IsNumber(x *Node) *Node { return b.Equal(x, x) }

// IsFinite returns the lanes that are neither NaN nor infinite.
func (b *Builder) IsFinite(x *Node) *Node { return b.IsNumber(b.Sub(x, x)) }

// Neg returns 0 - x.
func (b *Builder) Neg(x *Node) *Node { return b.Sub(b.Int(0), x) }

// Abs returns the magnitude.
func (b *Builder) Abs(x *Node) *Node { return b.Max(b.Neg(x), x) }

// Clamp returns the nearest number from low to high, and low for NaN.
func (b *Builder) Clamp(x *Node, low, high float64) *Node {
	return b.Min(b.Max(x, b.Float(low)), b.Float(high))
}

// Polynomial returns one by Horner's rule; the coefficients begin with the highest power's.
func (b *Builder) Polynomial(x *Node, coefficients ...float64) *Node {
	sum := b.Float(coefficients[0])
	for _, c := range coefficients[1:] {
		sum = b.Add(b.Mul(sum, x), b.Float(c))
	}
	return sum
}

// reduce returns the nearest whole number of periods in x, in the low bits, and the rest. The period
// is split so that its product with that number is exact (Cody and Waite 1980).
func (b *Builder) reduce(x *Node, period, high float64) (whole, rest *Node) {
	whole = b.Add(b.Mul(x, b.Float(1/period)), b.Float(rounder))
	n := b.Sub(whole, b.Float(rounder))
	return whole, b.Sub(b.Sub(x, b.Mul(n, b.Float(high))), b.Mul(n, b.Float(period-high)))
}

// Exp returns e**x. It is 0 below -86, where float32 would soon be subnormal, and infinite above 88.
func (b *Builder) Exp(x *Node) *Node {
	const low, high = -86, 88
	whole, r := b.reduce(b.Clamp(x, low, high), math.Ln2, 0x1.63p-1)
	series := b.Polynomial(r, 1.0/720, 1.0/120, 1.0/24, 1.0/6, 1.0/2, 1, 1)
	power := b.Do(OpAddInt, series, b.ShiftLeft(whole, mantissaWidth))
	beyond := b.Mul(x, b.Float(math.Inf(1)))
	return b.Select(b.AtMost(x, b.Float(high)), b.Keep(b.AtMost(b.Float(low), x), power), beyond)
}

// Log returns the natural logarithm.
func (b *Builder) Log(x *Node) *Node {
	// Counting from sqrt(1/2) leaves a mantissa within a factor sqrt(2) of 1, where the series is short.
	root := math.Float32bits(math.Sqrt2 / 2)
	shifted := b.Do(OpAddInt, b.Clamp(x, leastNormal, math.MaxFloat32), b.Int(bitsOfOne-root))
	exponent := b.Sub(b.Do(OpToFloat, b.ShiftRight(shifted, mantissaWidth)), b.Float(127))
	m := b.Do(OpAddInt, b.Do(OpAnd, shifted, b.Int(mantissaBits)), b.Int(root))
	s := b.Div(b.Sub(m, b.Float(1)), b.Add(m, b.Float(1)))
	log := b.Add(b.Mul(exponent, b.Float(math.Ln2)), b.Mul(s, b.Polynomial(b.Mul(s, s), 2.0/9, 2.0/7, 2.0/5, 2.0/3, 2)))
	notPositive := b.Select(b.Equal(x, b.Int(0)), b.Float(math.Inf(-1)), b.NaN())
	return b.Select(b.Less(b.Int(0), x), b.Select(b.IsFinite(x), log, x), notPositive)
}

// Pow returns x**y for x >= 0.
func (b *Builder) Pow(x, y *Node) *Node {
	return b.Select(b.Equal(y, b.Int(0)), b.Float(1), b.Exp(b.Mul(y, b.Log(x))))
}

// Tanh returns the hyperbolic tangent, to about 10^-7 in absolute terms.
func (b *Builder) Tanh(x *Node) *Node {
	return b.Sub(b.Float(1), b.Div(b.Float(2), b.Add(b.Exp(b.Add(x, x)), b.Float(1))))
}

// Sin returns the sine. It is NaN beyond ±10^5, where a float32 has lost the phase.
func (b *Builder) Sin(x *Node) *Node {
	const most = 1e5
	whole, r := b.reduce(b.Clamp(x, -most, most), math.Pi, 0x1.92p1)
	series := b.Polynomial(b.Mul(r, r), -1.0/39916800, 1.0/362880, -1.0/5040, 1.0/120, -1.0/6, 1)
	sine := b.Do(OpXor, b.Mul(r, series), b.ShiftLeft(whole, 31))
	return b.Select(b.AtMost(b.Abs(x), b.Float(most)), sine, b.NaN())
}

// NormalCDF returns the standard normal distribution function, by formula 26.2.17 of Abramowitz and
// Stegun (1964). It is good to 2·10^-7.
func (b *Builder) NormalCDF(x *Node) *Node {
	t := b.Div(b.Float(1), b.Polynomial(b.Abs(x), 0.2316419, 1))
	series := b.Mul(t, b.Polynomial(t, 1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530))
	density := b.Mul(b.Exp(b.Mul(b.Mul(x, x), b.Float(-0.5))), b.Float(1/math.Sqrt(2*math.Pi)))
	tail := b.Mul(density, series)
	return b.Select(b.Less(x, b.Int(0)), tail, b.Sub(b.Float(1), tail))
}

// Atan2 returns the angle of the point (x, y), from -pi to pi, by formula 4.4.49 of Abramowitz and Stegun (1964).
// It is 0 at the origin.
func (b *Builder) Atan2(y, x *Node) *Node {
	zero, across, up := b.Int(0), b.Abs(x), b.Abs(y)
	longer := b.Max(across, up)
	ratio := b.Keep(b.Less(zero, longer), b.Div(b.Min(across, up), longer))
	angle := b.Mul(ratio, b.Polynomial(
		b.Mul(ratio, ratio),
		0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393, -0.1420889944, 0.1999355085,
		-0.3333314528, 1,
	))
	angle = b.Select(b.Less(across, up), b.Sub(b.Float(math.Pi/2), angle), angle)
	angle = b.Select(b.Less(x, zero), b.Sub(b.Float(math.Pi), angle), angle)
	angle = b.Select(b.Less(y, zero), b.Neg(angle), angle)
	return b.Select(b.Both(b.IsNumber(x), b.IsNumber(y)), angle, b.NaN())
}

// Round returns the nearest whole number, and the greater of two. x must be within ±2^22.
func (b *Builder) Round(x *Node) *Node {
	even := b.Sub(b.Add(x, b.Float(rounder)), b.Float(rounder))
	return b.Add(even, b.Keep(b.AtMost(b.Float(0.5), b.Sub(x, even)), b.Float(1)))
}
