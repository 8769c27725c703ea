// Package field has what the neural field models share: a layer of sites that relaxes under
// Gaussian excitation and noise, for vector.Lanes trials side by side.
package field

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A Layer is a field with its input.
type Layer struct {
	U, Input []vector.Row
	Output   []vector.Row // f(U), which the model sets
	vector.Relaxation
	kernel Kernel
	noise  []vector.Row
}

// NewLayer returns one with time constant tau and noise of strength q, stepped by 1 ms.
func NewLayer(sites int, kernel Kernel, tau, q float64) *Layer {
	rows := func() []vector.Row { return make([]vector.Row, sites) }
	return &Layer{
		rows(), rows(), rows(), vector.Relaxation{Rate: float32(1 / tau), Kick: float32(q / tau)}, kernel, rows(),
	}
}

// Excitation returns the kernel applied to Output. It is valid until the kernel's next use.
func (l *Layer) Excitation() []vector.Row { return l.kernel(l.Output) }

// Step takes U one step on, and sets Peak.
func (l *Layer) Step(lateral []vector.Row, streams *vector.Streams) {
	if l.Kick != 0 {
		streams.Normals(l.noise)
	}
	vector.Relax(l.U, lateral, l.Input, l.noise, &l.Relaxation)
}

// A Profile is a value at each site.
type Profile []float64

// Gaussian is exp(-d²/(2 sigma²)). It is zero beyond 7 sigma, where float32 would soon underflow.
func Gaussian(d, sigma float64) float64 {
	if z := d / sigma; math.Abs(z) < 7 {
		return exactmath.Exp(-z * z / 2)
	}
	return 0
}

// Bump returns a Gaussian of height 1 over sites 0, 1, ...
func Bump(sites int, centre, sigma float64) Profile {
	p := make(Profile, sites)
	for site := range p {
		p[site] = Gaussian(float64(site)-centre, sigma)
	}
	return p
}

// Plus returns p + strength*other as a new profile.
func (p Profile) Plus(strength float64, other Profile) Profile {
	return exactmath.AddScaled(p, strength, other)
}

// Flat returns a profile with one value everywhere.
func Flat(sites int, value float64) Profile {
	p := make(Profile, sites)
	for site := range p {
		p[site] = value
	}
	return p
}

// Put writes the profile into one lane.
func (p Profile) Put(rows []vector.Row, lane int) {
	for site, value := range p {
		rows[site][lane] = float32(value)
	}
}

// Take reads a profile out of one lane.
func Take(rows []vector.Row, lane int) Profile {
	p := make(Profile, len(rows))
	for site := range p {
		p[site] = float64(rows[site][lane])
	}
	return p
}

// Lanes is a model's side of Run.
type Lanes interface {
	Start(lane, trial int)
	// Step advances all lanes, and returns a bit for each of the busy ones whose trial has ended.
	Step(busy uint16) (ended uint16)
}

// Run takes trials from to end through the lanes. A lane whose trial has ended starts the next.
func Run(lanes Lanes, from, end int) {
	var busy uint16
	for {
		for lane := range vector.Lanes {
			if busy>>lane&1 == 0 && from < end {
				lanes.Start(lane, from)
				from, busy = from+1, busy|1<<lane
			}
		}
		if busy == 0 {
			return
		}
		busy &^= lanes.Step(busy)
	}
}

// EachRun calls do for each run of trials in which the given conditions stay the same.
func EachRun(trials int, conditions [][]float64, do func(from, end int) error) error {
	for from, end := 0, 1; from < trials; from, end = end, end+1 {
		for end < trials && Same(conditions, from, end) {
			end++
		}
		if err := do(from, end); err != nil {
			return err
		}
	}
	return nil
}

// Same reports whether two trials have the same conditions; one that both lack counts as the same.
func Same(conditions [][]float64, a, b int) bool {
	for _, values := range conditions {
		if values[a] != values[b] && (!math.IsNaN(values[a]) || !math.IsNaN(values[b])) {
			return false
		}
	}
	return true
}
