// Package exacttest has the closed forms that tests hold simulations and fits against. Times are in
// seconds, and the noise is 1.
package exacttest

import "math"

// Phi is the standard normal distribution function.
func Phi(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// NormalDensity is the standard normal density.
func NormalDensity(z float64) float64 { return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) }

// A Diffusion runs between 0 and A from W*A, with a drift of mean V and SD SV.
type Diffusion struct{ V, A, W, SV float64 }

// Density returns that of first passage through one of the bounds (Navarro and Fuss 2009).
func (d Diffusion) Density(t float64, upper bool) float64 {
	if t <= 0 {
		return 0
	}
	v, w := d.V, d.W
	if upper {
		v, w = -v, 1-w
	}
	u, series := t/(d.A*d.A), 0.0
	for k := -4.0; k <= 4 && u < 1; k++ {
		series += (w + 2*k) * math.Exp(-(w+2*k)*(w+2*k)/(2*u)) / math.Sqrt(2*math.Pi*u*u*u)
	}
	for k := 1.0; k <= 4 && u >= 1; k++ {
		series += math.Pi * k * math.Exp(-k*k*math.Pi*math.Pi*u/2) * math.Sin(k*math.Pi*w)
	}
	start, widening := d.A*w, 1+d.SV*d.SV*t
	drifting := math.Exp((start*start*d.SV*d.SV-2*start*v-v*v*t)/(2*widening)) / math.Sqrt(widening)
	return drifting * series / (d.A * d.A)
}

// WaldCDF is the distribution of the time at which a drift v first reaches b.
func WaldCDF(t, v, b float64) float64 {
	if t <= 0 {
		return 0
	}
	return Phi((v*t-b)/math.Sqrt(t)) + math.Exp(2*v*b)*Phi(-(v*t+b)/math.Sqrt(t))
}

// BallisticCDF is that of one linear ballistic accumulator, with starts up to a and threshold b.
func BallisticCDF(t, v, a, b float64) float64 {
	if t <= 0 {
		return 0
	}
	near, far := (b-a-t*v)/t, (b-t*v)/t
	return 1 + t/a*(near*Phi(near)-far*Phi(far)+NormalDensity(near)-NormalDensity(far))
}

// ExGaussianCDF is that of a normal plus an exponential.
func ExGaussianCDF(x, mu, sigma, tau float64) float64 {
	z := (x - mu) / sigma
	return Phi(z) - math.Exp(sigma*sigma/(2*tau*tau)-(x-mu)/tau)*Phi(z-sigma/tau)
}

// WaldDensity is that of WaldCDF.
func WaldDensity(t, v, b float64) float64 {
	if t <= 0 {
		return 0
	}
	return b / (t * math.Sqrt(t)) * NormalDensity((b-v*t)/math.Sqrt(t))
}

// Survival returns the probability that no bound has been reached by a time, for a drift that does not vary.
func (d Diffusion) Survival(t float64) (sum float64) {
	const terms = 30
	for k := 1.0; k <= terms; k++ {
		rate := (d.V*d.V + k*k*math.Pi*math.Pi/(d.A*d.A)) / 2
		ends := math.Exp(-d.V*d.A*d.W)*math.Sin(k*math.Pi*d.W) + math.Exp(d.V*d.A*(1-d.W))*math.Sin(k*math.Pi*(1-d.W))
		sum += math.Pi * k / (d.A * d.A) * ends * math.Exp(-rate*t) / rate
	}
	return sum
}
