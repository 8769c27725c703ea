package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowBytes is the size of a vector.Row: sixteen float32 lanes.
const rowBytes = 64

// An isa lets a kernel be written once for both instruction sets.
type isa struct {
	name  string
	bytes int // of one register
}

var (
	avx512 = isa{"AVX512", 64}
	avx2   = isa{"AVX2", 32}
)

// Predicates of VCMPPS, ordered and quiet.
const (
	less    = 0x11
	atLeast = 0x1d
	greater = 0x1e
)

func (s isa) vec() reg.VecVirtual {
	if s == avx512 {
		return ZMM()
	}
	return YMM()
}

// parts lists the offsets of the registers that make up a row.
func (s isa) parts() []int {
	if s == avx512 {
		return []int{0}
	}
	return []int{0, 32}
}

func (s isa) load(from Op) reg.VecVirtual {
	v := s.vec()
	VMOVUPS(from, v)
	return v
}

func (s isa) broadcast(from Op) reg.VecVirtual {
	v := s.vec()
	VBROADCASTSS(from, v)
	return v
}

// bits returns a register with the given pattern in every lane.
func (s isa) bits(pattern uint32) reg.VecVirtual {
	general, low := GP32(), XMM()
	MOVL(U32(pattern), general)
	VMOVD(general, low)
	return s.broadcast(low)
}

func (s isa) constant(x float32) reg.VecVirtual { return s.bits(math.Float32bits(x)) }

// spare keeps a long-lived value at hand: in a register where there are 32, else on the stack.
func (s isa) spare(v reg.VecVirtual) Op {
	if s == avx512 {
		return v
	}
	slot := AllocLocal(s.bytes)
	VMOVUPS(v, slot)
	return slot
}

// binary emits a op b into a new register; b may be in memory.
func (s isa) binary(instruction func(...Op), a, b Op) reg.VecVirtual {
	v := s.vec()
	instruction(b, a, v)
	return v
}

func (s isa) add(a, b Op) reg.VecVirtual     { return s.binary(VADDPS, a, b) }
func (s isa) sub(a, b Op) reg.VecVirtual     { return s.binary(VSUBPS, a, b) }
func (s isa) mul(a, b Op) reg.VecVirtual     { return s.binary(VMULPS, a, b) }
func (s isa) atLeast(a, b Op) reg.VecVirtual { return s.binary(VMAXPS, a, b) }
func (s isa) atMost(a, b Op) reg.VecVirtual  { return s.binary(VMINPS, a, b) }
func (s isa) xor(a, b Op) reg.VecVirtual     { return s.binary(VXORPS, a, b) }
func (s isa) and(a, b Op) reg.VecVirtual     { return s.binary(VANDPS, a, b) }

func (s isa) shift(instruction func(...Op), a Op, by uint8) reg.VecVirtual {
	return s.binary(instruction, a, U8(by))
}

// compare returns the lanes where the predicate holds of a and b.
func (s isa) compare(predicate uint8, a, b Op) reg.Register {
	var mask reg.Register = s.vec()
	if s == avx512 {
		mask = K()
	}
	VCMPPS(U8(predicate), b, a, mask)
	return mask
}

// compareWithin is compare, limited to the lanes of a mask.
func (s isa) compareWithin(within reg.Register, predicate uint8, a, b Op) reg.Register {
	if s == avx2 {
		return s.and(within, s.compare(predicate, a, b))
	}
	mask := K()
	VCMPPS(U8(predicate), b, a, within, mask)
	return mask
}

// addWhere adds b to a, in place, in the lanes of a mask.
func (s isa) addWhere(mask reg.Register, a reg.VecVirtual, b Op) {
	if s == avx512 {
		VADDPS(b, a, mask, a)
		return
	}
	VADDPS(s.and(mask, b), a, a)
}

// maskBits moves a mask to a general register, a bit a lane.
func (s isa) maskBits(mask reg.Register) reg.GPVirtual {
	general := GP32()
	if s == avx512 {
		KMOVW(mask, general)
	} else {
		VMOVMSKPS(mask, general)
	}
	return general
}

// pointer loads a pointer argument and returns what it points to.
func pointer(name string) Mem { return Mem{Base: Load(Param(name), GP64())} }

// repeat emits body in a loop that runs count times; count is at least 1 and is used up.
func repeat(label string, count reg.Register, body func()) {
	Label(label)
	body()
	DECQ(count)
	JNZ(LabelRef(label))
}

func finish() {
	VZEROUPPER()
	RET()
}
