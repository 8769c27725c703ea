// Package tilt is importance sampling of a model's noise, so that few trials reach its rare outcomes.
//
// A trial is made from standard normal numbers: its draws z, and the increments of each Wiener process.
// Some trials are simulated under a component c, which gives the draws the means a and one process's increments the
// mean h. With S the sum of that process's n increments, the ratio of c's density to the model's is (Girsanov)
//
//	L_c = exp(a·z - a·a/2 + h*S - n*h²/2)
//
// Every trial is weighed against the whole mixture, whose shares are p_c (Hesterberg 1995):
//
//	weight = 1/(p_0 + sum_c p_c*L_c)
//
// So weights have a mean of 1, and none is over 1/p_0.
package tilt

import (
	"math"
	"math/bits"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// A Draw says how a model uses a normal number that a trial draws once.
type Draw int

// The kinds of draw.
const (
	Normal  Draw = iota
	Skewed       // for another distribution with a tail
	Bounded      // for a uniform number
)

// tiltedShare is the most of all trials that are tilted.
const tiltedShare = 0.3

var (
	// drifts are in SDs of the noise per √s. One of d serves a bound b away at about b/d seconds, within
	// 1/√(b*d) of that, so the rungs close up to a ratio of 1.5. The lowest cancel or turn a usual drift.
	drifts = []float64{1.5, 4, 7, 11, 17, 26, 40, 60, 90}
	// means are in SDs. Each serves about 1 SD to either side, so the last reaches a probability of 10^-15.
	means = map[Draw][]float64{Normal: {2.5, 4, 5.5, 7}, Skewed: {2.5, 4, 5.5, 7}, Bounded: {2.5}}
	// opposed are the means of two normal draws that move apart, as when the weaker runner wins a race.
	opposed = []float64{2, 3.3}
)

const (
	// driftSlots is a drift's share of trials, against a draw's. Where there is noise, it makes most of the tails.
	driftSlots = 4
	// mostOpposed normal draws are taken in pairs; more would leave each component too few trials.
	mostOpposed = 4
)

// None stands for no noise, or no draw.
const None = -1

// A Component is one way to tilt a trial.
type Component struct {
	Noise int       // which is shifted, or None
	Drift float64   // of that noise, in SDs per √ms
	Lead  int       // the draw that alone makes the trial rare, or None
	Means []float64 // of all draws
}

// Decay is the rate, per ms, at which the leading edge that the drift serves falls towards shorter times.
func (c *Component) Decay() float64 { return c.Drift * c.Drift / 2 }

// Shift returns the mean of the noise's increments, in their SDs.
func (c *Component) Shift(stepMs float64) float64 { return c.Drift * math.Sqrt(stepMs) }

func (c *Component) slots() int {
	if c.Noise != None {
		return driftSlots
	}
	return 1
}

// Components returns the ladders of a model's noises and draws, in both directions.
func Components(noises int, draws []Draw) (all []Component) {
	add := func(noise int, drift float64, lead int) []float64 {
		all = append(all, Component{noise, drift, lead, make([]float64, len(draws))})
		return all[len(all)-1].Means
	}
	var normals []int
	for i, kind := range draws {
		if kind == Normal {
			normals = append(normals, i)
		}
	}
	if noises > 0 || len(normals) > mostOpposed {
		normals = nil
	}
	for _, sign := range []float64{1, -1} {
		for noise := range noises {
			for _, drift := range drifts {
				add(noise, sign*drift/math.Sqrt(1000), None)
			}
		}
		for i, kind := range draws {
			for _, mean := range means[kind] {
				add(None, 0, i)[i] = sign * mean
			}
		}
		for k, i := range normals {
			for _, j := range normals[:k] {
				for _, mean := range opposed {
					pair := add(None, 0, None)
					pair[i], pair[j] = sign*mean, -sign*mean
				}
			}
		}
	}
	return all
}

// A Mixture shares trials out among components.
type Mixture struct {
	slots      []*Component // nil for a trial as the model has it
	components int
	untilted   float32 // p_0
	// terms has for each component the factors of a Ledger's entries in ln(p_c*L_c), and then its constant.
	terms []float32
}

// NewMixture returns that of some components, of which there must be one at least.
func NewMixture(components []Component, noises int, stepMs float64) *Mixture {
	m := &Mixture{components: len(components)}
	for i := range components {
		for range components[i].slots() {
			m.slots = append(m.slots, &components[i])
		}
	}
	tilted := len(m.slots)
	all := math.Ceil(float64(tilted) / tiltedShare)
	m.slots = append(m.slots, make([]*Component, int(all)-tilted)...)
	m.untilted = float32(1 - float64(tilted)/all)
	for _, c := range components {
		for _, mean := range c.Means {
			m.terms = append(m.terms, float32(mean))
		}
		for noise := range noises {
			shift := 0.0
			if noise == c.Noise {
				shift = c.Shift(stepMs)
			}
			m.terms = append(m.terms, float32(shift), float32(-shift*shift/2))
		}
		logShare := exactmath.Log(float64(c.slots()) / all)
		m.terms = append(m.terms, float32(logShare-float64(exactmath.Dot(c.Means, c.Means)/2)))
	}
	return m
}

// stride is 2^64*(√10 - 1)/3. Its multiples spread evenly over any run of trials, and keep no step with
// conditions that take turns, nor with those that are spread by the roots of primes.
const stride = 0xb883ad1e6e78c615

// Chooser returns the component of each of a batch's trials, or nil for one that is not tilted. The
// seed turns the whole sequence, so that every trial by itself is a draw from the mixture.
func (m *Mixture) Chooser(seed, first uint64) func(trial int) *Component {
	const purpose = 2 // 0 and 1 are those of a trial's draws and of a second model's
	start := seeds.Derive(seed, purpose) + first*stride
	return func(trial int) *Component {
		slot, _ := bits.Mul64(start+uint64(trial)*stride, uint64(len(m.slots)))
		return m.slots[slot]
	}
}
