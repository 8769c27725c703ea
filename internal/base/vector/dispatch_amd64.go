//go:build !purego

package vector

import "golang.org/x/sys/cpu"

// Available lists the kernels that this machine runs, fastest first.
func Available() []Kernel {
	switch {
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return []Kernel{AVX512, AVX2, Go}
	case cpu.X86.HasAVX2:
		return []Kernel{AVX2, Go}
	}
	return []Kernel{Go}
}

// Normals fills out with each lane's next standard normal deviates.
func (s *Streams) Normals(out []Row) {
	switch k := Active(); {
	case k == Go || len(out) == 0:
		normalsGo(s, out)
	case k == AVX512:
		normalsAVX512(s, &out[0], &normalTable, len(out))
	default:
		normalsAVX2(s, &out[0], &normalTable, len(out))
	}
}

//go:noescape
func normalsAVX512(streams *Streams, out *Row, table *[4][32]float32, rows int)

//go:noescape
func normalsAVX2(streams *Streams, out *Row, table *[4][32]float32, rows int)

var laneIndexes = [Lanes]uint64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

func (s *Streams) seed(key, firstTrial uint64) {
	if Active() == AVX512 {
		seedAVX512(s, key, firstTrial, &laneIndexes)
	} else {
		seedGo(s, key, firstTrial)
	}
}

//go:noescape
func seedAVX512(streams *Streams, key, firstTrial uint64, lanes *[Lanes]uint64)
