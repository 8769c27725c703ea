package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Each function here mirrors its namesake in internal/base/vector.

// eachRow emits body for each register of each row, and moves the pointers on.
func (s isa) eachRow(pointers []Mem, body func(index, part int)) {
	repeat("row", Load(Param("rows"), GP64()), func() {
		for index, part := range s.parts() {
			body(index, part)
		}
		for _, p := range pointers {
			ADDQ(U8(rowBytes), p.Base)
		}
	})
}

func (s isa) loadRow(from Mem) (row []reg.VecVirtual) {
	for _, part := range s.parts() {
		row = append(row, s.load(from.Offset(part)))
	}
	return row
}

func (s isa) storeRow(row []reg.VecVirtual, to Mem) {
	for index, part := range s.parts() {
		VMOVUPS(row[index], to.Offset(part))
	}
}

func (s isa) sigmoid() {
	TEXT("sigmoid"+s.name, NOSPLIT, "func(out, in, constants, sum *byte, rows int)")
	out := pointer("out")
	in := pointer("in")
	constants := pointer("constants")
	sumAt := pointer("sum")
	var c [10]Op
	for i := range c {
		c[i] = s.spare(s.broadcast(constants.Offset(4 * i)))
	}
	scale, low, high, round, power := c[0], c[1], c[2], c[3], c[4:]
	one, sum := s.constant(1), s.loadRow(sumAt)
	s.eachRow([]Mem{out, in}, func(index, part int) {
		x := s.atMost(s.atLeast(s.mul(s.load(in.Offset(part)), scale), low), high)
		whole := s.add(x, round)
		r := s.sub(x, s.sub(whole, round))
		p := s.add(s.mul(r, power[5]), power[4])
		for k := 3; k >= 0; k-- {
			p = s.add(s.mul(p, r), power[k])
		}
		f := s.binary(VDIVPS, one, s.add(one, s.binary(VPADDD, p, s.shift(VPSLLD, whole, 23))))
		VMOVUPS(f, out.Offset(part))
		VADDPS(f, sum[index], sum[index])
	})
	s.storeRow(sum, sumAt)
	finish()
}

func (s isa) relax() {
	TEXT("relax"+s.name, NOSPLIT, "func(u, lateral, input, noise, step *byte, rows int)")
	u := pointer("u")
	lateral := pointer("lateral")
	input := pointer("input")
	noise := pointer("noise")
	step := pointer("step")
	base := s.loadRow(step)
	peak := s.loadRow(step.Offset(rowBytes))
	rate := s.broadcast(step.Offset(2 * rowBytes))
	kick := s.broadcast(step.Offset(2*rowBytes + 4))
	s.eachRow([]Mem{u, lateral, input, noise}, func(index, part int) {
		x := s.load(u.Offset(part))
		pull := s.sub(s.add(s.add(s.load(lateral.Offset(part)), input.Offset(part)), base[index]), x)
		x = s.add(x, s.add(s.mul(pull, rate), s.mul(kick, noise.Offset(part))))
		VMOVUPS(x, u.Offset(part))
		VMAXPS(peak[index], x, peak[index])
	})
	s.storeRow(peak, step.Offset(rowBytes))
	finish()
}

func (s isa) addScaled() {
	TEXT("addScaled"+s.name, NOSPLIT, "func(to, from, scale *byte, rows int)")
	to := pointer("to")
	from := pointer("from")
	scale := s.broadcast(pointer("scale"))
	s.eachRow([]Mem{to, from}, func(_, part int) {
		VMOVUPS(s.add(s.mul(scale, from.Offset(part)), to.Offset(part)), to.Offset(part))
	})
	finish()
}

func (s isa) band() {
	const block = 4
	TEXT("band"+s.name, NOSPLIT, "func(out, in, windows, weights *byte, stride, blocks int)")
	out := pointer("out")
	in := pointer("in")
	windows := pointer("windows")
	weights := pointer("weights")
	stride := Load(Param("stride"), GP64())
	SHLQ(U8(6), stride)
	repeat("block", Load(Param("blocks"), GP64()), func() {
		row, length := Mem{Base: GP64()}, GP64()
		MOVQ(windows, row.Base)
		SHLQ(U8(6), row.Base)
		ADDQ(in.Base, row.Base)
		MOVQ(windows.Offset(8), length)
		var sums [block][]reg.VecVirtual
		for k := range sums {
			for range s.parts() {
				zero := s.vec()
				VXORPS(zero, zero, zero)
				sums[k] = append(sums[k], zero)
			}
		}
		repeat("input", length, func() {
			x := s.loadRow(row)
			for k := range sums {
				weight := s.broadcast(weights.Offset(4 * k))
				for index, sum := range sums[k] {
					VADDPS(s.mul(x[index], weight), sum, sum)
				}
			}
			ADDQ(U8(rowBytes), row.Base)
			ADDQ(U8(4*block), weights.Base)
		})
		for _, sum := range sums {
			s.storeRow(sum, out)
			ADDQ(stride, out.Base)
		}
		ADDQ(U8(16), windows.Base)
	})
	finish()
}
