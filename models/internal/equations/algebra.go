package equations

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
)

type node = *simd.Node

// The pointers of a model's programs.
const (
	lanesPointer   = iota // what each trial carries from step to step
	noisePointer          // a step's normal deviates
	batchPointer          // parameters, and what follows from them alone
	counterPointer        // the step's number within its chunk, plus a half
	inputsPointer         // conditions and draws, for the start of a trial
	newsPointer           // a step's news of series and events
	standInPointer        // of no program: rows that stand in for values while a slope is taken
	// These are for arrays, whose rows a schedule finds.
	arraysPointer    // states
	siteNoisePointer // a step's deviates
	siteDrawsPointer // a trial's
	allPointers
)

// A rate says how often a value changes. What changes at most once a trial is computed outside the step.
type rate int

const (
	never rate = iota
	perBatch
	perTrial
	perStep  // time, and what only events change
	perStage // states that move, which Heun's method looks at twice a step
)

// An algebra builds graphs, and regroups sums and products so that their slower parts come together.
// It defines the bits of a model, so its rules change only with Version.
type algebra struct {
	simd.Builder
	rates map[node]rate
}

func (a *algebra) leaf(pointer, row int, changes rate) node {
	n := a.Load(simd.Address{Pointer: pointer, Offset: row * simd.RowBytes})
	a.rates[n] = changes
	return n
}

func (a *algebra) rate(n node) rate {
	if known, has := a.rates[n]; has || n == nil {
		return known
	}
	a.rates[n] = max(a.rate(n.Args[0]), a.rate(n.Args[1]), a.rate(n.Args[2]))
	return a.rates[n]
}

// fasterFirst orders two operands.
func (a *algebra) fasterFirst(x, y node) (fast, slow node) {
	if a.rate(y) > a.rate(x) {
		return y, x
	}
	return x, y
}

// regroups reports whether x is the given operation on a fast part and a slow one, which y can join.
func (a *algebra) regroups(op simd.Op, x, y node) bool {
	return x.Op == op && a.rate(x) > perTrial && max(a.rate(x.Args[1]), a.rate(y)) < a.rate(x)
}

func (a *algebra) plus(x, y node) node {
	x, y = a.fasterFirst(x, y)
	switch {
	case y == a.Int(0):
		return x
	case a.regroups(simd.OpAdd, x, y):
		return a.Add(x.Args[0], a.plus(x.Args[1], y))
	}
	return a.Add(x, y)
}

func (a *algebra) minus(x, y node) node {
	if a.rate(y) <= perTrial && a.rate(x) > perTrial {
		return a.plus(x, a.Neg(y))
	}
	return a.Sub(x, y)
}

// times takes a product with a false test to be 0, even if the other factor is missing.
func (a *algebra) times(x, y node) node {
	x, y = a.fasterFirst(x, y)
	one := a.Float(1)
	switch {
	case y == one:
		return x
	case x == one:
		return y
	case x.Op == simd.OpKeep && (x.Args[1] == one || a.rate(y) <= perTrial):
		return a.Keep(x.Args[0], a.times(x.Args[1], y))
	case y.Op == simd.OpKeep && y.Args[1] == one:
		return a.Keep(y.Args[0], x)
	case a.regroups(simd.OpMul, x, y):
		return a.Mul(x.Args[0], a.times(x.Args[1], y))
	}
	return a.Mul(x, y)
}

// over multiplies by a reciprocal where that is taken outside the step.
func (a *algebra) over(x, y node) node {
	if a.rate(y) <= perTrial && a.rate(x) > perTrial {
		return a.times(x, a.Div(a.Float(1), y))
	}
	return a.Div(x, y)
}

// number returns 1 where a mask holds, and else 0.
func (a *algebra) number(mask node) node { return a.Keep(mask, a.Float(1)) }

// truth returns where a number is neither 0 nor missing.
func (a *algebra) truth(x node) node {
	if x.Op == simd.OpKeep && x.Args[1] == a.Float(1) {
		return x.Args[0]
	}
	return a.Less(a.Int(0), a.Abs(x))
}

// extreme puts the faster operand second, so that its NaN is the one passed on.
func (a *algebra) extreme(op simd.Op, x, y node) node {
	fast, slow := a.fasterFirst(x, y)
	return a.Do(op, slow, fast)
}

func (a *algebra) power(base, exponent node) node {
	e := float64(math.Float32frombits(exponent.Bits))
	switch {
	case exponent.Op != simd.OpConst:
	case e == 0.5:
		return a.Sqrt(base)
	case e == math.Trunc(e) && math.Abs(e) <= expr.MostWholePower:
		product := a.Float(1)
		for range int(math.Abs(e)) {
			product = a.times(product, base)
		}
		if e < 0 {
			return a.Div(a.Float(1), product)
		}
		return product
	}
	return a.Pow(base, exponent)
}

// signedPower is power for a base that may be negative, which any whole exponent allows.
func (a *algebra) signedPower(base, exponent node) node {
	known := func(n node) float64 { return float64(math.Float32frombits(n.Bits)) }
	isSmall := exponent.Op == simd.OpConst && math.Abs(known(exponent)) <= expr.MostWholePower
	if isSmall || base.Op == simd.OpConst && known(base) >= 0 {
		return a.power(base, exponent)
	}
	half := a.Mul(exponent, a.Float(0.5))
	isWhole := a.Equal(a.floor(exponent), exponent)
	isOdd := a.Except(isWhole, a.Equal(a.floor(half), half))
	size := a.Pow(a.Select(isWhole, a.Abs(base), base), exponent)
	return a.Select(a.Both(isOdd, a.Less(base, a.Int(0))), a.Neg(size), size)
}

// floor rounds down. It goes by the sign's bit, so that no slope takes it for linear.
func (a *algebra) floor(x node) node {
	whole := a.Float(1 << 23) // from here on, every float32 is
	size := a.Abs(x)
	rounded := a.Select(a.Less(size, whole), a.Sub(a.Add(size, whole), whole), size)
	nearest := a.Do(simd.OpXor, rounded, a.Do(simd.OpXor, x, size))
	return a.Sub(nearest, a.number(a.Less(x, nearest)))
}
