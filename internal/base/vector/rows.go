package vector

import "math"

// sigmoidConstants is laid out as the assembly reads it.
type sigmoidConstants struct {
	scale, low, high float32
	round            float32    // adding it leaves a number's nearest integer in the low bits
	power            [6]float32 // a polynomial for 2^r on [-1/2, 1/2], through Chebyshev's nodes
}

func newSigmoid(beta float64) sigmoidConstants {
	return sigmoidConstants{
		float32(-beta * math.Log2E), -60, 60, 3 << 22,
		[6]float32{1.00000008, 0.693147188, 0.240221075, 0.0555035711, 0.00967603192, 0.00133908634},
	}
}

func sigmoidGo(out, in []Row, c *sigmoidConstants, sum *Row) {
	for i := range in {
		for lane, u := range &in[i] {
			x := float32(u * c.scale)
			if !(x > c.low) {
				x = c.low
			}
			if x > c.high {
				x = c.high
			}
			whole := x + c.round
			r := x - (whole - c.round)
			p := float32(c.power[5]*r) + c.power[4]
			p = float32(p*r) + c.power[3]
			p = float32(p*r) + c.power[2]
			p = float32(p*r) + c.power[1]
			p = float32(p*r) + c.power[0]
			f := 1 / (1 + math.Float32frombits(math.Float32bits(p)+math.Float32bits(whole)<<23))
			out[i][lane] = f
			sum[lane] += f
		}
	}
}

// A Relaxation is one Euler step of tau du/dt = -u + lateral + input + Base + noise.
// The assembly knows its layout.
type Relaxation struct {
	Base Row     // what all sites of a lane share
	Peak Row     // is set to each lane's greatest new u
	Rate float32 // dt/tau
	Kick float32 // the weight of the noise
}

func relaxGo(u, lateral, input, noise []Row, r *Relaxation) {
	for i := range u {
		for lane, x := range &u[i] {
			pull := lateral[i][lane] + input[i][lane] + r.Base[lane] - x
			x += float32(pull*r.Rate) + float32(noise[i][lane]*r.Kick)
			u[i][lane] = x
			if x > r.Peak[lane] {
				r.Peak[lane] = x
			}
		}
	}
}

func addScaledGo(to, from []Row, scale float32) {
	for i := range from {
		for lane, x := range &from[i] {
			to[i][lane] += float32(x * scale)
		}
	}
}

// Sigmoid sets out to 1/(1 + exp(-beta*in)), within 2e-7, and adds each lane's total to sum.
func Sigmoid(out, in []Row, beta float64, sum *Row) {
	if constants := newSigmoid(beta); len(in) > 0 {
		sigmoid(out[:len(in)], in, &constants, sum)
	}
}

// Relax takes u, which is not empty, one step on.
func Relax(u, lateral, input, noise []Row, r *Relaxation) {
	for lane := range r.Peak {
		r.Peak[lane] = -math.MaxFloat32
	}
	relax(u, lateral[:len(u)], input[:len(u)], noise[:len(u)], r)
}

// AddScaled adds scale*from, which is not empty, to to.
func AddScaled(to, from []Row, scale float32) { addScaled(to[:len(from)], from, scale) }
