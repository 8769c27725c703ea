package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// seed mirrors seedGo in internal/base/vector. Only AVX-512 can multiply 64-bit lanes.
func seed() {
	TEXT("seedAVX512", NOSPLIT, "func(streams *byte, key, firstTrial uint64, lanes *byte)")
	streams, lanes := pointer("streams"), pointer("lanes")
	each := func(value reg.Register) reg.VecVirtual {
		v := ZMM()
		VPBROADCASTQ(value, v)
		return v
	}
	word := func(value uint64) reg.VecVirtual {
		general := GP64()
		MOVQ(U64(value), general)
		return each(general)
	}
	s := avx512
	key, first := each(Load(Param("key"), GP64())), each(Load(Param("firstTrial"), GP64()))
	golden, one := word(0x9e3779b97f4a7c15), word(1)
	factors := []reg.VecVirtual{word(0xbf58476d1ce4e5b9), word(0x94d049bb133111eb)}
	fold := func(z reg.VecVirtual, by uint8) reg.VecVirtual { return s.binary(VPXORQ, z, s.shift(VPSRLQ, z, by)) }
	mix := func(z reg.VecVirtual) reg.VecVirtual {
		z = s.binary(VPMULLQ, fold(s.binary(VPADDQ, z, golden), 30), factors[0])
		return fold(s.binary(VPMULLQ, fold(z, 27), factors[1]), 31)
	}
	for half := range 2 {
		trial := s.binary(VPADDQ, first, lanes.Offset(half*rowBytes))
		low := mix(s.binary(VPXORQ, key, mix(trial)))
		high := mix(s.binary(VPADDQ, low, key))
		either, isZero := s.binary(VPORQ, low, high), K()
		VPTESTNMQ(either, either, isZero)
		VPORQ(one, high, isZero, high)
		for i, v := range []reg.VecVirtual{low, s.shift(VPSRLQ, low, 32), high, s.shift(VPSRLQ, high, 32)} {
			VPMOVQD(v, streams.Offset(i*rowBytes+half*rowBytes/2))
		}
	}
	finish()
}
