//go:build !purego

package vector

func sigmoid(out, in []Row, c *sigmoidConstants, sum *Row) {
	switch Active() {
	case AVX512:
		sigmoidAVX512(&out[0], &in[0], c, sum, len(in))
	case AVX2:
		sigmoidAVX2(&out[0], &in[0], c, sum, len(in))
	default:
		sigmoidGo(out, in, c, sum)
	}
}

func relax(u, lateral, input, noise []Row, r *Relaxation) {
	switch Active() {
	case AVX512:
		relaxAVX512(&u[0], &lateral[0], &input[0], &noise[0], r, len(u))
	case AVX2:
		relaxAVX2(&u[0], &lateral[0], &input[0], &noise[0], r, len(u))
	default:
		relaxGo(u, lateral, input, noise, r)
	}
}

func addScaled(to, from []Row, scale float32) {
	switch Active() {
	case AVX512:
		addScaledAVX512(&to[0], &from[0], &scale, len(from))
	case AVX2:
		addScaledAVX2(&to[0], &from[0], &scale, len(from))
	default:
		addScaledGo(to, from, scale)
	}
}

func (b *Band) apply(out []Row, stride int, in []Row) {
	switch Active() {
	case AVX512:
		bandAVX512(&out[0], &in[0], &b.windows[0], &b.weights[0], stride, len(b.windows))
	case AVX2:
		bandAVX2(&out[0], &in[0], &b.windows[0], &b.weights[0], stride, len(b.windows))
	default:
		b.applyGo(out, stride, in)
	}
}

//go:noescape
func sigmoidAVX512(out, in *Row, constants *sigmoidConstants, sum *Row, rows int)

//go:noescape
func relaxAVX512(u, lateral, input, noise *Row, step *Relaxation, rows int)

//go:noescape
func addScaledAVX512(to, from *Row, scale *float32, rows int)

//go:noescape
func bandAVX512(out, in *Row, windows *window, weights *float32, stride, blocks int)

//go:noescape
func sigmoidAVX2(out, in *Row, constants *sigmoidConstants, sum *Row, rows int)

//go:noescape
func relaxAVX2(u, lateral, input, noise *Row, step *Relaxation, rows int)

//go:noescape
func addScaledAVX2(to, from *Row, scale *float32, rows int)

//go:noescape
func bandAVX2(out, in *Row, windows *window, weights *float32, stride, blocks int)
