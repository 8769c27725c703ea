package fitting_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rtfit/rtfit/internal/testkit/exacttest"
)

// An exactGroup samples the group model of docs/methods.md by plain Metropolis steps on exact likelihoods. It shares
// no code with package hierarchy. Each parameter has one level, and one group.
type exactGroup struct {
	bounds [][2]float64
	logs   []func(p []float64) float64 // each subject's ln L
	random *rand.Rand

	means, sds []float64
	values     [][]float64 // by subject
	heights    []float64   // ln L at those
	steps      map[[3]int]float64
	isTuning   bool
}

// logPrior is that of one parameter's mean, the logarithm of its SD, and the subjects' values.
func (g *exactGroup) logPrior(k int, mean, sd float64, values [][]float64) float64 {
	low, high := g.bounds[k][0], g.bounds[k][1]
	if mean < low || mean > high || sd > 10*(high-low) {
		return math.Inf(-1)
	}
	mass := exacttest.Phi((high-mean)/sd) - exacttest.Phi((low-mean)/sd)
	sum := math.Log(sd) - 2*sd*sd/((high-low)*(high-low)) - float64(len(values))*math.Log(sd*mass)
	for _, own := range values {
		if own[k] < low || own[k] > high {
			return math.Inf(-1)
		}
		sum -= (own[k] - mean) * (own[k] - mean) / (2 * sd * sd)
	}
	return sum
}

// step tries a move whose length is tuned apart for each key, and is now and then much longer or shorter.
func (g *exactGroup) step(key [3]int, try func(length float64) (logRatio float64, take func())) {
	logRatio, take := try(math.Exp(g.steps[key]-3+g.random.NormFloat64()) * g.random.NormFloat64())
	change := -0.1
	if math.Log(g.random.Float64()) < logRatio {
		take()
		change = 0.15
	}
	if g.isTuning {
		g.steps[key] += change
	}
}

func (g *exactGroup) moveSubject(i, k int) {
	g.step([3]int{0, i, k}, func(length float64) (float64, func()) {
		own := slices.Clone(g.values[i])
		own[k] += length * min(g.sds[k], g.bounds[k][1]-g.bounds[k][0])
		gain := g.logPrior(k, g.means[k], g.sds[k], [][]float64{own}) -
			g.logPrior(k, g.means[k], g.sds[k], g.values[i:i+1])
		if math.IsInf(gain, -1) {
			return gain, nil
		}
		height := g.logs[i](own)
		return gain + height - g.heights[i], func() { g.values[i], g.heights[i] = own, height }
	})
}

// The moves of a parameter's group. The last two carry the subjects along.
const (
	moveMean = iota
	moveSD
	shiftAll
	scaleAll
)

func (g *exactGroup) moveGroup(kind, k int) {
	g.step([3]int{1, kind, k}, func(length float64) (float64, func()) {
		mean, sd, values, heights, gain := g.means[k], g.sds[k], g.values, g.heights, 0.0
		if kind == moveMean || kind == shiftAll {
			mean += length * (g.bounds[k][1] - g.bounds[k][0])
		} else {
			sd *= math.Exp(length)
		}
		if kind >= shiftAll {
			values, heights = nil, nil
			for _, own := range g.values {
				own = slices.Clone(own)
				own[k] = mean + (own[k]-g.means[k])*sd/g.sds[k]
				values, gain = append(values, own), gain+math.Log(sd/g.sds[k])
			}
		}
		gain += g.logPrior(k, mean, sd, values) - g.logPrior(k, g.means[k], g.sds[k], g.values)
		for i := len(heights); i < len(values) && !math.IsInf(gain, -1); i++ {
			heights = append(heights, g.logs[i](values[i]))
			gain += heights[i] - g.heights[i]
		}
		return gain, func() { g.means[k], g.sds[k], g.values, g.heights = mean, sd, values, heights }
	})
}

// sample starts from the subjects' values, and returns the draws of each parameter's mean and SD.
func (g *exactGroup) sample(start [][]float64, sweeps int) (means, sds [][]float64) {
	g.values, g.steps = start, map[[3]int]float64{}
	for i, own := range start {
		g.heights = append(g.heights, g.logs[i](own))
	}
	for k, span := range g.bounds {
		g.means, g.sds = append(g.means, start[0][k]), append(g.sds, (span[1]-span[0])/10)
	}
	means, sds = make([][]float64, len(g.bounds)), make([][]float64, len(g.bounds))
	for sweep := -sweeps / 10; sweep < sweeps; sweep++ {
		g.isTuning = sweep < 0
		for k := range g.bounds {
			for i := range g.values {
				g.moveSubject(i, k)
			}
			// The moves that need no likelihood are cheap, so there are more of them.
			for _, kind := range []int{moveMean, moveSD, moveMean, moveSD, moveMean, moveSD, shiftAll, scaleAll} {
				g.moveGroup(kind, k)
			}
			if !g.isTuning {
				means[k], sds[k] = append(means[k], g.means[k]), append(sds[k], g.sds[k])
			}
		}
	}
	return means, sds
}
