package main

import (
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The shape of the lanes type in models/integrators, in rows. A test there compares the kernels
// bit for bit, so the two cannot drift apart.
const (
	chunk  = 32
	groups = 4
)

const (
	rowNow      = 0
	rowPeak     = 2
	rowSelf     = 4
	rowOther    = 6
	rowRest     = 8
	rowDrive    = 10
	rowShared   = 12
	rowKick     = 14
	rowCommon   = 16
	rowRamp     = 17
	rowRampEnd  = 18
	rowClock    = 19
	rowCue      = 20
	rowDeadline = 21
	rowDue      = 22
	rowPath     = 23
	groupRows   = rowPath + 2*(chunk+1)
)

// A place is one register's worth of lanes: their settings, and their path at the current step.
type place struct{ settings, path Mem }

func (p place) row(index int) Mem { return p.settings.Offset(index * rowBytes) }

// stepper holds what every step shares.
type stepper struct {
	isa
	full             bool
	one, quiet, most Op
	h, halfH         [2]Op
}

// advance mirrors advanceGo in models/integrators. The plain form leaves out the terms of
// common noise, shared signal and expectancy, which add zero when those are off.
func (s isa) advance(name string, full bool) {
	TEXT(name+s.name, NOSPLIT, "func(groups, rates *byte)")
	base := pointer("groups")
	rates := pointer("rates")
	k := stepper{
		isa:   s,
		full:  full,
		one:   s.spare(s.constant(1)),
		quiet: s.spare(s.constant(1e-20)),
		most:  s.spare(s.constant(1e12)),
	}
	for unit := range 2 {
		k.h[unit] = s.spare(s.broadcast(rates.Offset(4 * unit)))
		k.halfH[unit] = s.spare(s.broadcast(rates.Offset(8 + 4*unit)))
	}
	cursor := Mem{Base: GP64()}
	MOVQ(base.Base, cursor.Base)
	var places []place
	for group := range groups {
		for _, part := range s.parts() {
			at := group*groupRows*rowBytes + part
			places = append(places, place{base.Offset(at), cursor.Offset(at + rowPath*rowBytes)})
		}
	}
	for _, p := range places {
		for unit := range 2 {
			VMOVUPS(s.load(p.row(rowNow+unit)), p.path.Offset(unit*rowBytes))
		}
	}
	steps := GP64()
	MOVQ(U32(chunk), steps)
	repeat("step", steps, func() {
		for abreast := range slices.Chunk(places, s.bytes/32) { // as many as the registers hold
			k.step(abreast)
		}
		ADDQ(U32(2*rowBytes), cursor.Base)
	})
	never := s.constant(float32(math.Inf(1)))
	for i, p := range places {
		due := s.maskBits(s.compare(atLeast, s.load(p.row(rowClock)), p.row(rowDeadline)))
		for unit := range 2 {
			VMOVUPS(s.load(p.path.Offset(unit*rowBytes)), p.row(rowNow+unit))
			peak := s.load(p.row(rowPeak + unit))
			ORL(s.maskBits(s.compareWithin(s.compare(atLeast, peak, k.one), less, peak, never)), due)
		}
		if s == avx512 {
			MOVW(due.As16(), p.row(rowDue))
		} else {
			MOVB(due.As8(), places[i&^1].row(rowDue).Offset(i&1))
		}
	}
	finish()
}

// step takes several places through one step. Their instructions alternate, so that the
// processor always has independent work. Index j is unit j%2 of place j/2; j^1 is the other unit.
func (k stepper) step(places []place) {
	type values = []reg.VecVirtual
	each := func(f func(j int) reg.VecVirtual) values {
		out := make(values, 2*len(places))
		for j := range out {
			out[j] = f(j)
		}
		return out
	}
	row := func(j, index int) Mem { return places[j/2].row(index + j%2) }
	state := func(j int) Mem { return places[j/2].path.Offset(j % 2 * rowBytes) }
	next := func(j int) Mem { return state(j).Offset(2 * rowBytes) }

	var external values
	for _, p := range places {
		external = append(external, k.external(p)...)
	}
	input := func(x values) values {
		own := each(func(j int) reg.VecVirtual { return k.add(k.mul(x[j], row(j, rowSelf)), external[j]) })
		return each(func(j int) reg.VecVirtual { return k.add(own[j], k.mul(x[j^1], row(j, rowOther))) })
	}
	x := each(func(j int) reg.VecVirtual { return k.load(state(j)) })
	in := input(x)
	slope := each(func(j int) reg.VecVirtual { return k.sub(k.atLeast(in[j], k.quiet), x[j]) })
	for j := range x {
		kick := k.mul(k.load(next(j)), row(j, rowKick))
		if k.full && j%2 == 1 {
			kick = k.add(kick, k.mul(k.load(next(j^1)), places[j/2].row(rowCommon)))
		}
		k.addWhere(k.compare(greater, in[j], k.quiet), x[j], kick)
	}
	guess := each(func(j int) reg.VecVirtual { return k.add(x[j], k.mul(slope[j], k.h[j%2])) })
	in = input(guess)
	slopes := each(func(j int) reg.VecVirtual { return k.add(k.atLeast(in[j], k.quiet), k.sub(slope[j], guess[j])) })
	result := each(func(j int) reg.VecVirtual { return k.add(x[j], k.mul(slopes[j], k.halfH[j%2])) })
	for j, value := range result {
		value = k.atMost(value, k.most)
		VMOVUPS(value, next(j))
		VMOVUPS(k.atLeast(value, row(j, rowPeak)), row(j, rowPeak))
	}
}

// external returns each unit's input from outside, and advances the clock.
func (k stepper) external(p place) []reg.VecVirtual {
	clock := k.load(p.row(rowClock))
	waitingS := k.compare(less, k.load(p.row(rowPeak)), k.one)
	waitingR := k.compare(less, k.load(p.row(rowPeak+1)), k.one)
	cued := [2]reg.Register{waitingS, k.compareWithin(waitingR, atLeast, clock, p.row(rowCue))}
	sums := []reg.VecVirtual{k.load(p.row(rowRest)), k.load(p.row(rowRest + 1))}
	for unit, sum := range sums {
		k.addWhere(cued[unit], sum, p.row(rowDrive+unit))
		if k.full {
			k.addWhere(cued[1-unit], sum, p.row(rowShared+unit))
		}
	}
	if k.full {
		k.addWhere(waitingR, sums[1], k.mul(k.atMost(clock, p.row(rowRampEnd)), p.row(rowRamp)))
	}
	VMOVUPS(k.add(clock, k.one), p.row(rowClock))
	return sums
}
