//go:build !purego

package vector

import (
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/simd"
)

// Available lists the kernels that this machine runs, fastest first. NEON's are made at run time,
// so they need executable memory.
func Available() []Kernel {
	if simd.Refusal() != nil {
		return []Kernel{Go}
	}
	return []Kernel{NEON, Go}
}

func first(rows []Row) unsafe.Pointer { return unsafe.Pointer(&rows[0]) }

// Normals fills out with each lane's next standard normal deviates.
func (s *Streams) Normals(out []Row) {
	if Active() == Go || len(out) == 0 {
		normalsGo(s, out)
		return
	}
	normalsNEON().Run(&simd.Args{unsafe.Pointer(s), first(out), unsafe.Pointer(&normalTable)}, len(out))
}

func sigmoid(out, in []Row, c *sigmoidConstants, sum *Row) {
	if Active() == Go {
		sigmoidGo(out, in, c, sum)
		return
	}
	sigmoidNEON().Run(&simd.Args{first(out), first(in), unsafe.Pointer(c), unsafe.Pointer(sum)}, len(in))
}

func relax(u, lateral, input, noise []Row, r *Relaxation) {
	if Active() == Go {
		relaxGo(u, lateral, input, noise, r)
		return
	}
	args := simd.Args{first(u), first(lateral), first(input), first(noise), unsafe.Pointer(r), unsafe.Pointer(&r.Rate)}
	relaxNEON().Run(&args, len(u))
}

func addScaled(to, from []Row, scale float32) {
	if Active() == Go {
		addScaledGo(to, from, scale)
		return
	}
	addScaledNEON().Run(&simd.Args{first(to), first(from), unsafe.Pointer(&scale)}, len(from))
}

func (b *Band) apply(out []Row, stride int, in []Row) {
	if Active() == Go {
		b.applyGo(out, stride, in)
		return
	}
	var sums [BandBlock]Row
	args := simd.Args{unsafe.Pointer(&sums)}
	weights := b.weights
	for block, w := range b.windows {
		clear(sums[:])
		args[1] = first(in[w.start:])
		args[2] = unsafe.Pointer(&weights[0])
		bandNEON().Run(&args, int(w.length))
		for k := range sums {
			out[(block*BandBlock+k)*stride] = sums[k]
		}
		weights = weights[w.length*BandBlock:]
	}
}

func (s *Streams) seed(key, firstTrial uint64) { seedGo(s, key, firstTrial) }
