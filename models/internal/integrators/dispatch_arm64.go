//go:build !purego

package integrators

import (
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
)

var advancePlainNEON, advanceFullNEON = vector.NewLazy(stepProgram(false)), vector.NewLazy(stepProgram(true))

func (n *run) advanceGroups() {
	if vector.Active() == vector.Go {
		n.advanceGroupsGo()
		return
	}
	advance := advancePlainNEON
	if n.full {
		advance = advanceFullNEON
	}
	for index := range groups {
		g := &n.groups[index]
		if n.busy[index] == 0 {
			continue
		}
		g.path[s], g.path[r] = g.now[s], g.now[r]
		advance().Run(&simd.Args{unsafe.Pointer(g), unsafe.Pointer(&g.path), unsafe.Pointer(&n.rates)}, chunk)
		g.now[s], g.now[r] = g.path[2*chunk+s], g.path[2*chunk+r]
		g.markDue()
	}
}

// The pointers of a step.
const groupPointer, pathPointer, ratesPointer = 0, 1, 2

// A stepper writes one step of advanceGo for package simd. Without full it leaves out common noise,
// the shared signal and expectancy, which add zero when they are off.
type stepper struct {
	*simd.Builder
	full bool
}

var layout group

// at returns the address of a row, given the offset of its field in a group.
func at(field uintptr, unit int) simd.Address {
	return vector.At(groupPointer, int(field)/simd.RowBytes+unit)
}

func (k stepper) row(field uintptr, unit int) *simd.Node { return k.Load(at(field, unit)) }

func (k stepper) rate(index int) *simd.Node {
	return k.Splat(simd.Address{Pointer: ratesPointer, Offset: 4 * index})
}

func (k stepper) external() (e [2]*simd.Node) {
	clock := k.row(unsafe.Offsetof(layout.clock), 0)
	waiting := func(unit int) *simd.Node {
		return k.Less(k.row(unsafe.Offsetof(layout.peak), unit), k.Float(threshold))
	}
	cued := [2]*simd.Node{waiting(s), k.Both(waiting(r), k.AtMost(k.row(unsafe.Offsetof(layout.cue), 0), clock))}
	for unit := range e {
		e[unit] = k.Add(
			k.row(unsafe.Offsetof(layout.rest), unit), k.Keep(cued[unit], k.row(unsafe.Offsetof(layout.drive), unit)),
		)
		if k.full {
			e[unit] = k.Add(e[unit], k.Keep(cued[1-unit], k.row(unsafe.Offsetof(layout.shared), unit)))
		}
	}
	if k.full {
		ramp := k.Mul(k.Min(clock, k.row(unsafe.Offsetof(layout.rampEnd), 0)), k.row(unsafe.Offsetof(layout.ramp), 0))
		e[r] = k.Add(e[r], k.Keep(waiting(r), ramp))
	}
	return e
}

func (k stepper) input(unit int, x, external [2]*simd.Node) *simd.Node {
	own := k.Add(k.Mul(x[unit], k.row(unsafe.Offsetof(layout.self), unit)), external[unit])
	return k.Add(own, k.Mul(x[1-unit], k.row(unsafe.Offsetof(layout.other), unit)))
}

func (k stepper) stores() (stores []simd.Store) {
	path := func(row int) *simd.Node { return k.Load(vector.At(pathPointer, row)) }
	phi := func(input *simd.Node) *simd.Node { return k.Max(input, k.Float(quiet)) }
	x := [2]*simd.Node{path(s), path(r)}
	external := k.external()
	var slope, kicked, guess [2]*simd.Node
	for unit := range x {
		input := k.input(unit, x, external)
		kick := k.Mul(path(2+unit), k.row(unsafe.Offsetof(layout.kick), unit))
		if k.full && unit == r {
			kick = k.Add(kick, k.Mul(path(2+s), k.row(unsafe.Offsetof(layout.common), 0)))
		}
		slope[unit] = k.Sub(phi(input), x[unit])
		kicked[unit] = k.Add(x[unit], k.Keep(k.Less(k.Float(quiet), input), kick))
		guess[unit] = k.Add(kicked[unit], k.Mul(slope[unit], k.rate(unit)))
	}
	for unit := range x {
		slopes := k.Add(phi(k.input(unit, guess, external)), k.Sub(slope[unit], guess[unit]))
		next := k.Min(k.Add(kicked[unit], k.Mul(slopes, k.rate(2+unit))), k.Float(ceiling))
		peak := at(unsafe.Offsetof(layout.peak), unit)
		stores = append(
			stores, simd.Store{To: vector.At(pathPointer, 2+unit), Value: next},
			simd.Store{To: peak, Value: k.Max(next, k.Load(peak))},
		)
	}
	clock := at(unsafe.Offsetof(layout.clock), 0)
	return append(stores, simd.Store{To: clock, Value: k.Add(k.Load(clock), k.Float(1))})
}

func stepProgram(full bool) func(*simd.Builder) *simd.Program {
	return func(b *simd.Builder) *simd.Program {
		pointers := []simd.Pointer{
			groupPointer: {},
			pathPointer:  {Stride: 2 * simd.RowBytes},
			ratesPointer: {Shared: true},
		}
		return &simd.Program{Groups: 1, Pointers: pointers, Stores: stepper{b, full}.stores()}
	}
}
