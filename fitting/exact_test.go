package fitting_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
)

// An exactModel is a standard model with a likelihood and a sampler that owe nothing to rtfit.
type exactModel struct {
	name, condition string
	free            []string
	// nested is the parameter that a simpler model fixes at its true value.
	nested string
	truth  func(r *rand.Rand) []float64
	level  func(u float64) float64 // of the condition, from a share of its range
	// density is per ms. A choice is NaN for a model without one.
	density func(p []float64, condition, rt, choice float64) float64
	sample  func(r *rand.Rand, p []float64, condition float64) (rt, choice float64)
}

func between(r *rand.Rand, low, high float64) float64 { return low + (high-low)*r.Float64() }

var exactLATER = exactModel{
	name:      "later",
	condition: "probability",
	free:      []string{"mu", "sigma", "k"},
	nested:    "k",
	truth: func(r *rand.Rand) []float64 {
		mu := between(r, 4, 8)
		return []float64{mu, mu * between(r, 0.12, 0.22), between(r, 0.12, 0.3)}
	},
	level: func(u float64) float64 { return 0.05 + 0.9*u },
	density: func(p []float64, probability, rt, _ float64) float64 {
		distance := 1000 * (1 - p[2]*math.Log(2*probability))
		return exacttest.NormalDensity((distance/rt-p[0])/p[1]) / p[1] * distance / (rt * rt)
	},
	sample: func(r *rand.Rand, p []float64, probability float64) (float64, float64) {
		return 1000 * (1 - p[2]*math.Log(2*probability)) / (p[0] + p[1]*r.NormFloat64()), math.NaN()
	},
}

func diffusionDensity(p []float64, strength, rt, correct float64) float64 {
	return exacttest.Diffusion{V: p[0] * strength, A: p[1], W: 0.5}.Density((rt-p[2])/1000, correct == 1) / 1000
}

var exactDiffusion = exactModel{
	name:      "diffusion",
	condition: "strength",
	free:      []string{"v", "a", "t0"},
	nested:    "v",
	truth: func(r *rand.Rand) []float64 {
		return []float64{between(r, 1.5, 3.5), between(r, 1, 2), between(r, 200, 450)}
	},
	level:   func(u float64) float64 { return 0.1 + 0.9*u },
	density: diffusionDensity,
	// From the middle, the time is independent of the choice. It is found by summing the density.
	sample: func(r *rand.Rand, p []float64, strength float64) (rt, correct float64) {
		const step = 0.5 // ms
		upper := 1 / (1 + math.Exp(-p[0]*strength*p[1]))
		if r.Float64() < upper {
			correct = 1
		}
		left := 0.999999 * r.Float64() * upper
		for rt = p[2]; ; rt += step {
			mass := step * diffusionDensity(p, strength, rt+step/2, 1)
			if mass > left {
				return rt + step*left/mass, correct
			}
			left -= mass
		}
	},
}

// trials returns a synthetic subject's, with so many at each value of the condition.
func (m exactModel) trials(r *rand.Rand, truth, conditions []float64, each int) *datasets.Table {
	var values, rts, choices []float64
	for _, condition := range conditions {
		for range each {
			rt, choice := m.sample(r, truth, condition)
			values, rts, choices = append(values, condition), append(rts, rt), append(choices, choice)
		}
	}
	table := &datasets.Table{}
	table.Add(m.condition, "", values)
	table.Add("rt", "ms", rts)
	if !math.IsNaN(choices[0]) {
		table.Add("correct", "", choices)
	}
	return table
}

// deviance returns -2 ln L as a function of the free parameters.
func (m exactModel) deviance(data *datasets.Table) func(p []float64) float64 {
	logs := m.logs(data)
	return func(p []float64) float64 { return -2 * floats.Sum(logs(p)) }
}

// logs returns each trial's ln p as such a function.
func (m exactModel) logs(data *datasets.Table) func(p []float64) []float64 {
	conditions, choices := data.Values(m.condition), data.Values("correct")
	return func(p []float64) (logs []float64) {
		for i, rt := range data.Values("rt") {
			choice := math.NaN()
			if choices != nil {
				choice = choices[i]
			}
			logs = append(logs, floored(m.density(p, conditions[i], rt, choice)))
		}
		return logs
	}
}

// maximise returns the maximum-likelihood estimates and their deviance. The parameter at index held,
// if that is not negative, stays at its start.
func maximise(deviance func([]float64) float64, start []float64, held int) ([]float64, float64) {
	scaled := func(x []float64) (p []float64) {
		for i := range x {
			p = append(p, x[i]*start[i])
		}
		if held >= 0 {
			p[held] = start[held]
		}
		return p
	}
	end, _ := optimize.Minimize(
		optimize.Problem{Func: func(x []float64) float64 { return deviance(scaled(x)) }},
		slices.Repeat([]float64{1}, len(start)),
		&optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1e-5, Iterations: 25}},
		&optimize.NelderMead{SimplexSize: 0.02},
	)
	return scaled(end.X), end.F
}

// standardErrors come from the curvature of the deviance at its minimum.
func standardErrors(deviance func([]float64) float64, at []float64) (errors []float64) {
	var hessian mat.SymDense
	var inverse mat.Dense
	fd.Hessian(&hessian, func(x []float64) float64 {
		return deviance(floats.MulTo(make([]float64, len(x)), x, at)) / 2
	}, slices.Repeat([]float64{1}, len(at)), &fd.Settings{Step: 2e-4, Formula: fd.Central})
	_ = inverse.Inverse(&hessian)
	for i, value := range at {
		errors = append(errors, math.Abs(value)*math.Sqrt(inverse.At(i, i)))
	}
	return errors
}
