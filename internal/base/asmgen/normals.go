package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	signBit      = 0x80000000
	mantissaBits = 0x007fffff
	exponentOf1  = 0x3f800000
	tableRow     = 32 * 4 // bytes between the coefficients of successive powers
)

// normals mirrors normalsGo in internal/base/vector.
func (s isa) normals() {
	TEXT("normals"+s.name, NOSPLIT, "func(streams, out, table *byte, rows int)")
	if s == avx512 {
		normalsAVX512()
	} else {
		normalsAVX2()
	}
}

func normalsAVX512() {
	s := avx512
	streams := pointer("streams")
	out := pointer("out")
	table := pointer("table")
	var state, low, high [4]reg.VecVirtual
	for i := range 4 {
		state[i] = s.load(streams.Offset(i * rowBytes))
		low[i] = s.load(table.Offset(i * tableRow))
		high[i] = s.load(table.Offset(i*tableRow + 64))
	}
	a, b, c, d := state[0], state[1], state[2], state[3]
	sign := s.bits(signBit)
	mantissa := s.bits(mantissaBits)
	one := s.bits(exponentOf1)
	const xor3, andOr, xorAnd = 0x96, 0xea, 0x78 // truth tables of VPTERNLOGD
	repeat("row", Load(Param("rows"), GP64()), func() {
		word := s.binary(VPADDD, a, d)
		shifted := s.shift(VPSLLD, b, 9)
		VPXORD(b, d, d)
		VPTERNLOGD(U8(xor3), c, a, b)
		VPTERNLOGD(U8(xor3), shifted, a, c)
		VPXORD(d, a, a)
		VPROLD(U8(11), d, d)

		m := s.vec()
		VCVTDQ2PS(word, m)
		exponent := s.shift(VPSRLD, m, 23)
		VPTERNLOGD(U8(andOr), one, mantissa, m)
		z := s.cubic(m, func(power int) reg.VecVirtual {
			coefficient := s.load(exponent)
			VPERMI2PS(high[power], low[power], coefficient)
			return coefficient
		})
		VPTERNLOGD(U8(xorAnd), sign, word, z)
		VMOVUPS(z, out)
		ADDQ(U8(rowBytes), out.Base)
	})
	for i, v := range state {
		VMOVUPS(v, streams.Offset(i*rowBytes))
	}
	finish()
}

// normalsAVX2 can permute only eight coefficients. The eight commonest exponents cover 255
// draws in 256, and a register with any other takes a detour through a gather.
func normalsAVX2() {
	const firstCommon = 150
	s := avx2
	streams := pointer("streams")
	table := pointer("table")
	sign := s.spare(s.bits(signBit))
	mantissa := s.spare(s.bits(mantissaBits))
	one := s.spare(s.bits(exponentOf1))
	first := s.spare(s.bits(firstCommon))
	rare := s.spare(s.bits(0xf8))
	slot := s.spare(s.bits(31))
	var detours []func()
	for _, part := range s.parts() {
		out := pointer("out").Offset(part)
		var state [4]reg.VecVirtual
		for i := range state {
			state[i] = s.load(streams.Offset(i*rowBytes + part))
		}
		a, b, c, d := state[0], state[1], state[2], state[3]
		detour := fmt.Sprint("detour", part)
		back := fmt.Sprint("back", part)
		repeat(fmt.Sprint("row", part), Load(Param("rows"), GP64()), func() {
			word := s.binary(VPADDD, a, d)
			shifted := s.shift(VPSLLD, b, 9)
			VPXOR(a, c, c)
			VPXOR(b, d, d)
			VPXOR(c, b, b)
			VPXOR(d, a, a)
			VPXOR(shifted, c, c)
			VPOR(s.shift(VPSLLD, d, 11), s.shift(VPSRLD, d, 21), d)

			float := s.vec()
			VCVTDQ2PS(word, float)
			exponent := s.shift(VPSRLD, float, 23)
			m := s.binary(VORPS, s.and(float, mantissa), one)
			store := func(z reg.VecVirtual) { VMOVUPS(s.xor(z, s.and(word, sign)), out) }
			common := s.binary(VPSUBD, exponent, first)
			VPTEST(rare, common)
			JNZ(LabelRef(detour))
			store(s.cubic(m, func(power int) reg.VecVirtual {
				return s.binary(VPERMPS, common, table.Offset(power*tableRow+firstCommon%32*4))
			}))
			Label(back)
			ADDQ(U8(rowBytes), out.Base)

			detours = append(detours, func() {
				Label(detour)
				index := s.and(exponent, slot)
				store(s.cubic(m, func(power int) reg.VecVirtual { return gather(table.Offset(power*tableRow), index) }))
				JMP(LabelRef(back))
			})
		})
		for i, v := range state {
			VMOVUPS(v, streams.Offset(i*rowBytes+part))
		}
	}
	finish()
	for _, emit := range detours {
		emit()
	}
}

// gather names its registers itself, because the processor faults if any two coincide.
func gather(table Mem, index reg.VecVirtual) reg.VecVirtual {
	VMOVUPS(index, reg.Y13)
	VPCMPEQD(reg.Y13, reg.Y13, reg.Y14)
	VMOVUPS(reg.Y14, reg.Y12)
	VGATHERDPS(reg.Y14, table.Idx(reg.Y13, 4), reg.Y12)
	return avx2.load(reg.Y12)
}

func (s isa) cubic(x reg.VecVirtual, coefficient func(power int) reg.VecVirtual) reg.VecVirtual {
	sum := coefficient(3)
	for power := 2; power >= 0; power-- {
		sum = s.add(s.mul(sum, x), coefficient(power))
	}
	return sum
}
