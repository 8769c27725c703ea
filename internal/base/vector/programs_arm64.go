//go:build !purego

package vector

import (
	"sync"

	"github.com/rtfit/rtfit/internal/base/simd"
)

// The primitives for NEON, as programs of package simd. Each mirrors its namesake that ends in Go.

// A Lazy is a program that is compiled for NEON when it is first run.
type Lazy func() simd.Kernel

// NewLazy returns one for a function that builds a program.
func NewLazy(build func(b *simd.Builder) *simd.Program) Lazy {
	return sync.OnceValue(func() simd.Kernel { return simd.Compile(build(new(simd.Builder)), simd.NEON) })
}

// At returns the address of one of a pointer's rows.
func At(pointer, row int) simd.Address {
	return simd.Address{Pointer: pointer, Offset: row * simd.RowBytes}
}

var (
	// The ways in which the primitives move through their memory.
	staying, rowByRow, constants = simd.Pointer{}, simd.Pointer{Stride: simd.RowBytes}, simd.Pointer{Shared: true}

	normalsNEON, sigmoidNEON, relaxNEON = NewLazy(normalsProgram), NewLazy(sigmoidProgram), NewLazy(relaxProgram)
	addScaledNEON, bandNEON             = NewLazy(addScaledProgram), NewLazy(bandProgram)
)

// number returns one of the float32 numbers at a pointer.
func number(b *simd.Builder, pointer, index int) *simd.Node {
	return b.Splat(simd.Address{Pointer: pointer, Offset: 4 * index})
}

func normalsProgram(b *simd.Builder) *simd.Program {
	const streams, out, table = 0, 1, 2
	xor := func(x, y *simd.Node) *simd.Node { return b.Do(simd.OpXor, x, y) }
	s0 := b.Load(At(streams, 0))
	s1 := b.Load(At(streams, 1))
	s2 := b.Load(At(streams, 2))
	s3 := b.Load(At(streams, 3))
	c, d := xor(s2, s0), xor(s3, s1)
	word := b.Do(simd.OpAddInt, s0, s3)
	float := b.Do(simd.OpToFloat, word)
	m := b.Do(simd.OpOr, b.Do(simd.OpAnd, float, b.Int(0x007fffff)), b.Float(1))
	coefficient := func(power int) *simd.Node { return b.Lookup(At(table, 2*power), b.ShiftRight(float, 23)) }
	z := coefficient(3)
	for power := 2; power >= 0; power-- {
		z = b.Add(b.Mul(z, m), coefficient(power))
	}
	return &simd.Program{Groups: 1, Pointers: []simd.Pointer{staying, rowByRow, constants}, Stores: []simd.Store{
		{To: At(out, 0), Value: xor(z, b.Do(simd.OpAnd, word, b.Int(0x80000000)))},
		{To: At(streams, 2), Value: xor(c, b.ShiftLeft(s1, 9))},
		{To: At(streams, 0), Value: xor(s0, d)},
		{To: At(streams, 1), Value: xor(s1, c)},
		{To: At(streams, 3), Value: b.Do(simd.OpOr, b.ShiftLeft(d, 11), b.ShiftRight(d, 21))},
	}}
}

func sigmoidProgram(b *simd.Builder) *simd.Program {
	const out, in, settings, sum = 0, 1, 2, 3
	const scale, low, high, round, power = 0, 1, 2, 3, 4 // the fields of sigmoidConstants
	c := func(index int) *simd.Node { return number(b, settings, index) }
	x := b.Min(b.Max(b.Mul(b.Load(At(in, 0)), c(scale)), c(low)), c(high))
	whole := b.Add(x, c(round))
	r := b.Sub(x, b.Sub(whole, c(round)))
	p := c(power + 5)
	for k := 4; k >= 0; k-- {
		p = b.Add(b.Mul(p, r), c(power+k))
	}
	f := b.Div(b.Float(1), b.Add(b.Float(1), b.Do(simd.OpAddInt, p, b.ShiftLeft(whole, 23))))
	return &simd.Program{
		Groups:   1,
		Pointers: []simd.Pointer{rowByRow, rowByRow, constants, staying},
		Stores: []simd.Store{
			{To: At(out, 0), Value: f},
			{To: At(sum, 0), Value: b.Add(b.Load(At(sum, 0)), f)},
		},
	}
}

func relaxProgram(b *simd.Builder) *simd.Program {
	const u, lateral, input, noise, rows, weights = 0, 1, 2, 3, 4, 5
	base, peak := At(rows, 0), At(rows, 1)
	x := b.Load(At(u, 0))
	pull := b.Sub(b.Add(b.Add(b.Load(At(lateral, 0)), b.Load(At(input, 0))), b.Load(base)), x)
	x = b.Add(x, b.Add(b.Mul(pull, number(b, weights, 0)), b.Mul(b.Load(At(noise, 0)), number(b, weights, 1))))
	return &simd.Program{
		Groups:   1,
		Pointers: []simd.Pointer{rowByRow, rowByRow, rowByRow, rowByRow, staying, constants},
		Stores:   []simd.Store{{To: At(u, 0), Value: x}, {To: peak, Value: b.Max(x, b.Load(peak))}},
	}
}

func addScaledProgram(b *simd.Builder) *simd.Program {
	const to, from, scale = 0, 1, 2
	sum := b.Add(b.Load(At(to, 0)), b.Mul(b.Load(At(from, 0)), number(b, scale, 0)))
	return &simd.Program{
		Groups:   1,
		Pointers: []simd.Pointer{rowByRow, rowByRow, constants},
		Stores:   []simd.Store{{To: At(to, 0), Value: sum}},
	}
}

// bandProgram adds one window of inputs to a block's sums.
func bandProgram(b *simd.Builder) *simd.Program {
	const sums, in, weights = 0, 1, 2
	p := &simd.Program{Groups: 1, Pointers: []simd.Pointer{staying, rowByRow, {Shared: true, Stride: 4 * BandBlock}}}
	for k := range BandBlock {
		sum := b.Add(b.Load(At(sums, k)), b.Mul(b.Load(At(in, 0)), number(b, weights, k)))
		p.Stores = append(p.Stores, simd.Store{To: At(sums, k), Value: sum})
	}
	return p
}
