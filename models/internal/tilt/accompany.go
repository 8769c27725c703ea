package tilt

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Probe is a trial with no noise but a component's shifts. Its times are in ms.
type Probe struct {
	Response float64 // the earliest, or NaN
	Shifted  float64 // for how long its noise was
}

// grid has the values at which a draw is probed. At its ends, a uniform number is within 0.1% of its own.
var grid = []float64{-3, -2, -1, 0, 1, 2, 3}

const (
	// mostAccompanied bounds the draws of a model that is probed, as the probes grow with their square.
	mostAccompanied = 16
	// leastDecay, per ms, is that of a drift of 6 a √s. Less serves no edge, and its probes are long.
	leastDecay = 0.018
	// nudge is the share by which a leading draw's mean is moved, to see how the response follows it.
	nudge = 0.1
	// faint is the share of the other draws' effect below which a leading draw is taken to have none.
	faint = 0.01
)

// Accompany shifts the other draws of each component that serves a leading edge.
//
// The earliest responses need all chances to fall their way at once: fast noise, and also a near start and a short
// non-decision time. Where ln p falls by k for each ms, those trials have a draw z with the density
// phi(z)*exp(-k*T(z)), with T the time of a probe. Its mean is the best shift (Rubinstein 1997). That is 0 for a
// draw without effect, and changes smoothly with the parameters.
func Accompany(components []Component, simulate func([]Component) []Probe) {
	draws := len(components[0].Means)
	hasNoise := slices.ContainsFunc(components, func(c Component) bool { return c.Noise != None })
	if draws == 0 || draws > mostAccompanied {
		return
	}
	var served []*Component
	var trials []Component
	for i := range components {
		if c := &components[i]; c.Decay() >= leastDecay || c.Lead != None && !hasNoise {
			served = append(served, c)
			trials = append(trials, c.variations()...)
		}
	}
	probes := simulate(trials)
	for i, c := range served {
		own := probes[i*draws*len(grid):][:draws*len(grid)]
		decay := c.Decay()
		if c.Lead != None {
			decay = c.decayOfLead(own)
		}
		for draw := range draws {
			if draw != c.Lead && decay > 0 {
				c.Means[draw] = bestMean(own[draw*len(grid):][:len(grid)], decay)
			}
		}
	}
}

// variations returns the component with each draw in turn at each point of the grid. A leading draw is only nudged.
func (c *Component) variations() (all []Component) {
	for draw, mean := range c.Means {
		for _, z := range grid {
			varied := *c
			varied.Means = slices.Clone(c.Means)
			varied.Means[draw] = z
			if draw == c.Lead {
				varied.Means[draw] = mean * (1 + float64(nudge*z))
			}
			all = append(all, varied)
		}
	}
	return all
}

// decayOfLead returns k for a leading draw at z: the change of z²/2 over that of the time, as z grows.
func (c *Component) decayOfLead(probes []Probe) float64 {
	middle := c.Lead*len(grid) + len(grid)/2
	gain := (probes[middle-1].Response - probes[middle+1].Response) / (2 * nudge)
	reach := 0.0
	for _, p := range probes {
		if sooner := probes[middle].Response - p.Response; sooner > reach {
			reach = sooner
		}
	}
	z, least := c.Means[c.Lead], faint*reach
	return z * z * gain / (float64(gain*gain) + float64(least*least))
}

// bestMean returns that of the grid's points. A probe whose noise was shifted for longer is the rarer for it.
func bestMean(probes []Probe, decay float64) float64 {
	var points, logs []float64
	for i, p := range probes {
		if time := p.Response + p.Shifted; !math.IsNaN(time) {
			points = append(points, grid[i])
			logs = append(logs, float64(-grid[i]*grid[i]/2)-float64(decay*time))
		}
	}
	if points == nil {
		return 0
	}
	shares, _ := exactmath.Normalised(logs)
	return exactmath.Dot(shares, points)
}
