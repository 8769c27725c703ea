package fitting_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// isTheExactFit holds a fit's estimate and its -2 ln L to the exact likelihood's.
func isTheExactFit(t *testing.T, j job, logs func(p map[string]float64) []float64) {
	t.Helper()
	fit := solve(t, j)
	resolved, err := j.settings.Resolved()
	must(t, err)
	exact := exacttest.Likelihood{Logs: func(p []float64) []float64 {
		named := map[string]float64{}
		for i, name := range fit.Free {
			named[name] = p[i]
		}
		return logs(named)
	}}
	var ours []float64
	for _, name := range fit.Free {
		low, high, _ := resolved.PriorDensity(name)
		exact.Bounds, ours = append(exact.Bounds, [2]float64{low, high}), append(ours, fit.Params[name])
	}
	modeltest.Near(t, "the exact ln L", exact.Log(ours), exact.Log(exact.Maximise(ours, -1)), 0.5)
	modeltest.Near(t, "-2 ln L", *fit.Loss, -2*exact.Log(ours), 3)
	if codes := fit.WarningCodes(); strings.Contains(codes, "interpolation") || strings.Contains(codes, "cut-off") {
		t.Errorf("it warns: %v", fit.Warnings)
	}
}

const shiftedWald = `parameter t0 = 200
parameter v = 3 in [0.5, 8]
response rt ms
rt = t0 + 1000*wald(0.8/v, 0.64)`

// shiftedTrials have a non-decision time that grows by 25 ms with each of some skewed covariates.
func shiftedTrials(t *testing.T, names ...string) (j job, logs func(p map[string]float64) []float64) {
	const trials = 300
	r, data, rts := rand.New(rand.NewPCG(3, uint64(len(names)))), &datasets.Table{}, make([]float64, trials)
	for i := range rts {
		rts[i] = 250 + 1000*wald(r, 3, 0.8)
	}
	text, formula := "parameters.base = { min = 0, max = 400 }\n", "base"
	for _, name := range names {
		column := make([]float64, trials)
		for i := range column {
			column[i] = r.ExpFloat64()
			rts[i] += 25 * column[i]
		}
		data.Add(name, "", column)
		text += "parameters.by_" + name + " = { min = -20, max = 60 }\n"
		formula += " + by_" + name + "*" + name
	}
	data.Add("rt", "ms", rts)
	text += "parameters.t0.formula = '" + formula + "'\nmodel = '" + written(t, shiftedWald) + "'\n"
	return problem(t, text+"objective.kind = 'likelihood'", data), func(p map[string]float64) (logs []float64) {
		for i, rt := range rts {
			rt -= p["base"]
			for _, name := range names {
				rt -= p["by_"+name] * data.Values(name)[i]
			}
			logs = append(logs, floored(exacttest.WaldDensity(max(1e-3, rt)/1000, p["v"], 0.8)/1000))
		}
		return logs
	}
}

func TestCovariatesMayShiftTheLeadingEdge(t *testing.T) {
	skipStudyIfShort(t)
	for _, names := range [][]string{{"x"}, {"x", "y"}} {
		j, logs := shiftedTrials(t, names...)
		isTheExactFit(t, j, logs)
	}
}

func TestAShiftThatCannotBeFollowedIsWarnedOf(t *testing.T) {
	skipUnlessLong(t)
	j, _ := shiftedTrials(t, "w", "x", "y", "z")
	j.settings.Intervals.Method = "none"
	// The model's RTs then shift by many times the width of their leading edge.
	for name, value := range map[string]float64{"base": 100, "by_w": 60, "by_x": 60, "by_y": 60, "v": 8} {
		j.settings.Parameters = withFixed(j.settings.Parameters, name, value)
	}
	if fit := solve(t, j); !strings.Contains(fit.WarningCodes(), "interpolation") {
		t.Errorf("got %v", fit.Warnings)
	}
}

func TestANarrowLatePeakIsResolved(t *testing.T) {
	skipStudyIfShort(t)
	r, data, rts := rand.New(rand.NewPCG(4, 5)), &datasets.Table{}, make([]float64, 500)
	for i := range rts {
		if rts[i] = 400 * math.Exp(0.3*r.NormFloat64()); r.Float64() < 0.2 {
			rts[i] = 1100 + 12*r.NormFloat64()
		}
	}
	data.Add("rt", "ms", rts)
	path := written(t, `parameter share = 0.3 in [0, 1]
parameter late = 1000 in [800, 1300]
parameter spread = 50 in [3, 150]
response rt ms
rt = if(bernoulli(share), normal(late, spread), 400*exp(normal(0, 0.3)))`)
	j := problem(t, "objective.kind = 'likelihood'\nmodel = '"+path+"'", data)
	isTheExactFit(t, j, func(p map[string]float64) (logs []float64) {
		for _, rt := range rts {
			peak := exacttest.NormalDensity((rt-p["late"])/p["spread"]) / p["spread"]
			bulk := exacttest.NormalDensity(math.Log(rt/400)/0.3) / (0.3 * rt)
			logs = append(logs, floored(p["share"]*peak+(1-p["share"])*bulk))
		}
		return logs
	})
}

func TestAShiftMayRunThroughSeveralCycles(t *testing.T) {
	skipUnlessLong(t)
	r, data := rand.New(rand.NewPCG(6, 7)), &datasets.Table{}
	phases, rts := make([]float64, 300), make([]float64, 300)
	for i := range rts {
		phases[i] = 20 * r.Float64()
		rts[i] = 500 + 120*math.Sin(phases[i]+1) + 20*r.NormFloat64()
	}
	data.Add("phase", "", phases)
	data.Add("rt", "ms", rts)
	path := written(t, `parameter swing = 80 in [0, 300]
parameter lead = 0.7 in [0, 2]
condition phase
response rt ms
rt = normal(500 + swing*sin(phase + lead), 20)`)
	j := problem(t, "objective.kind = 'likelihood'\nmodel = '"+path+"'", data)
	isTheExactFit(t, j, func(p map[string]float64) (logs []float64) {
		for i, rt := range rts {
			z := (rt - 500 - p["swing"]*math.Sin(phases[i]+p["lead"])) / 20
			logs = append(logs, -z*z/2-math.Log(20*math.Sqrt(2*math.Pi)))
		}
		return logs
	})
}

func TestExpressSaccadesAreResolvedBesideASecondRT(t *testing.T) {
	skipStudyIfShort(t)
	r, data := rand.New(rand.NewPCG(8, 9)), &datasets.Table{}
	eyes, hands := make([]float64, 300), make([]float64, 300)
	for i := range eyes {
		if eyes[i] = 400 + 70*r.NormFloat64(); r.Float64() < 0.35 {
			eyes[i] = 120 + 10*r.NormFloat64()
		}
		hands[i] = 500 + 60*r.NormFloat64()
	}
	data.Add("eye", "ms", eyes)
	data.Add("hand", "ms", hands)
	path := written(t, `parameter express = 140 in [80, 200]
parameter spread = 25 in [2, 60]
response eye ms
response hand ms
eye = if(bernoulli(0.35), normal(express, spread), normal(400, 70))
hand = normal(500, 60)`)
	normal := func(x, mean, sd float64) float64 { return exacttest.NormalDensity((x-mean)/sd) / sd }
	j := problem(t, "objective.kind = 'likelihood'\nmodel = '"+path+"'", data)
	isTheExactFit(t, j, func(p map[string]float64) (logs []float64) {
		for i, eye := range eyes {
			either := 0.35*normal(eye, p["express"], p["spread"]) + 0.65*normal(eye, 400, 70)
			logs = append(logs, floored(either*normal(hands[i], 500, 60)))
		}
		return logs
	})
}
