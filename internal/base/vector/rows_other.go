//go:build (!amd64 && !arm64) || purego

package vector

func sigmoid(out, in []Row, c *sigmoidConstants, sum *Row) { sigmoidGo(out, in, c, sum) }
func relax(u, lateral, input, noise []Row, r *Relaxation)  { relaxGo(u, lateral, input, noise, r) }
func addScaled(to, from []Row, scale float32)              { addScaledGo(to, from, scale) }
func (b *Band) apply(out []Row, stride int, in []Row)      { b.applyGo(out, stride, in) }
