package exacttest

import "math"

// A SwitchingDiffusion runs between 0 and A from the middle, with Drifts[i] from Starts[i] on. The first start is 0.
type SwitchingDiffusion struct {
	A              float64
	Starts, Drifts []float64
}

// switchingModes leave an error of under 1% in the density, even just after a switch.
const switchingModes = 40

// Density returns that of first passage through one of the bounds. It solves the Fokker-Planck equation: while the
// drift is v, the paths that are left have the density
//
//	exp(v*x) * the sum over k of c[k]*sin(k*pi*x/A)
//
// in which each c[k] decays at its own rate. At a switch the same density is expanded anew.
func (d SwitchingDiffusion) Density(t float64, upper bool) float64 {
	if len(d.Starts) == 1 || t <= d.Starts[1] {
		return Diffusion{V: d.Drifts[0], A: d.A, W: 0.5}.Density(t, upper)
	}
	var c [switchingModes + 1]float64
	for k := range c {
		c[k] = 2 / d.A * math.Exp(-d.Drifts[0]*d.A/2) * math.Sin(float64(k)*math.Pi/2)
	}
	i := 0
	for ; i+1 < len(d.Starts) && d.Starts[i+1] < t; i++ {
		d.decay(&c, d.Drifts[i], d.Starts[i+1]-d.Starts[i])
		c = d.expanded(c, d.Drifts[i]-d.Drifts[i+1])
	}
	d.decay(&c, d.Drifts[i], t-d.Starts[i])
	flux := 0.0
	for k, weight := range c {
		if upper {
			weight *= -math.Exp(d.Drifts[i]*d.A) * float64(1-2*(k%2))
		}
		flux += weight * float64(k) * math.Pi / d.A / 2
	}
	return flux
}

func (d SwitchingDiffusion) decay(c *[switchingModes + 1]float64, drift, time float64) {
	for k := range c {
		wave := float64(k) * math.Pi / d.A
		c[k] *= math.Exp(-(drift*drift + wave*wave) * time / 2)
	}
}

// expanded returns the sine series of exp(rate*x) times another.
func (d SwitchingDiffusion) expanded(c [switchingModes + 1]float64, rate float64) (next [switchingModes + 1]float64) {
	if math.Abs(rate) < 1e-9 {
		return c
	}
	var cosines [2*switchingModes + 1]float64 // the means of exp(rate*x)*cos(n*pi*x/A)
	for n := range cosines {
		wave := float64(n) * math.Pi / d.A
		cosines[n] = rate * (math.Exp(rate*d.A)*float64(1-2*(n%2)) - 1) / (rate*rate + wave*wave) / d.A
	}
	for k := range next {
		for j, weight := range c {
			next[k] += weight * (cosines[max(j-k, k-j)] - cosines[j+k])
		}
	}
	return next
}
