package fitting_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/models"
)

var studyDetails = flag.Bool("details", false, "log every subject of the study of misfitted data")

// A studyRow draws synthetic subjects, often from another model than the one that is fitted.
type studyRow struct {
	name    string
	trials  int
	draw    func(r *rand.Rand, trials int) studyProblem
	isQuick bool
}

// A studyProblem is one subject's trials with the settings of their fit, and the exact ln p of each.
type studyProblem struct {
	data     *datasets.Table
	settings fitting.Settings
	logs     func(p map[string]float64) []float64
	nested   string // the parameter that a simpler model holds
}

var studyRows = []studyRow{
	{"diffusion true", 100, diffusionOf(nil), false},
	{"diffusion variable t0", 500, diffusionOf(variableT0), true},
	{"diffusion frames", 500, diffusionOf(onFrames), false},
	{"diffusion heavy tails", 1000, diffusionOf(heavyTails), false},
	{"diffusion of a race", 2000, diffusionOfARace, false},
	{"diffusion deadline", 500, diffusionWithDeadline, false},
	{"diffusion contaminant", 500, diffusionWithContaminant, false},
	{"diffusion twelve parameters", 5000, diffusionByCell, false},
	{"diffusion four covariates", 600, diffusionWithCovariates, false},
	{"race lapses", 500, raceWithLapses, false},
	{"later heavy tails", 300, laterOf(0), true},
	{"later four covariates", 600, laterOf(4), false},
	{"two RTs", 400, twoRTs, false},
}

func found(name, variant string) *models.Setup {
	model, err := models.Find(name, variant)
	if err != nil {
		panic(err)
	}
	return model
}

func floored(density float64) float64 { return math.Log(max(1e-300, density)) }

// A distortion makes a true model's RT what a real one might be.
type distortion func(r *rand.Rand, rt float64) float64

func variableT0(r *rand.Rand, rt float64) float64 { return rt + between(r, -75, 75) }

func onFrames(_ *rand.Rand, rt float64) float64 { return math.Ceil(rt*60/1000) * 1000 / 60 }

func heavyTails(r *rand.Rand, rt float64) float64 {
	if r.Float64() < 0.05 {
		return rt + 400*r.ExpFloat64()
	}
	return rt
}

func withLapses(r *rand.Rand, data *datasets.Table, share float64) {
	for row := range data.Rows() {
		if r.Float64() < share {
			data.Values("rt")[row], data.Values("correct")[row] = between(r, 120, 1800), float64(r.IntN(2))
		}
	}
}

func diffusionLogs(
	data *datasets.Table, at func(p map[string]float64, row int) exacttest.Diffusion,
) func(map[string]float64) []float64 {
	return func(p map[string]float64) (logs []float64) {
		correct := data.Values("correct")
		for row, rt := range data.Values("rt") {
			logs = append(logs, floored(at(p, row).Density((rt-p["t0"])/1000, correct[row] == 1)/1000))
		}
		return logs
	}
}

func plainDiffusion(data *datasets.Table) studyProblem {
	strengths := data.Values("strength")
	return studyProblem{
		data: data, settings: fitting.Settings{Model: found("diffusion", "")}, nested: "v",
		logs: diffusionLogs(data, func(p map[string]float64, row int) exacttest.Diffusion {
			return exacttest.Diffusion{V: p["v"] * strengths[row], A: p["a"], W: 0.5}
		}),
	}
}

func strengthsOf(r *rand.Rand) []float64 {
	strengths := make([]float64, 2+r.IntN(3))
	for i := range strengths {
		strengths[i] = exactDiffusion.level((float64(i) + r.Float64()) / float64(len(strengths)))
	}
	return strengths
}

func diffusionOf(distort distortion) func(*rand.Rand, int) studyProblem {
	return func(r *rand.Rand, trials int) studyProblem {
		strengths := strengthsOf(r)
		data := exactDiffusion.trials(r, exactDiffusion.truth(r), strengths, trials/len(strengths))
		for row := 0; distort != nil && row < data.Rows(); row++ {
			data.Values("rt")[row] = distort(r, data.Values("rt")[row])
		}
		return plainDiffusion(data)
	}
}

// wald draws the time in s at which a drift reaches a bound (Michael, Schucany and Haas 1976).
func wald(r *rand.Rand, drift, bound float64) float64 {
	mean, shape, square := bound/drift, bound*bound, math.Pow(r.NormFloat64(), 2)
	root := math.Sqrt(4*mean*shape*square + exactmath.Squared(mean*square))
	x := mean + mean*mean*square/(2*shape) - mean/(2*shape)*root
	if r.Float64() > mean/(mean+x) {
		return mean * mean / x
	}
	return x
}

func raceTrials(r *rand.Rand, trials int, strengths []float64) *datasets.Table {
	fast, slow, bound, t0 := between(r, 2.5, 4), between(r, 0.8, 1.5), between(r, 0.9, 1.4), between(r, 200, 350)
	var rts, choices, values []float64
	for i := range trials {
		strength := strengths[i%len(strengths)]
		right, wrong := wald(r, slow+(fast-slow)*strength, bound), wald(r, slow, bound)
		rts, choices = append(rts, t0+1000*min(right, wrong)), append(choices, indicator(right < wrong))
		values = append(values, strength)
	}
	data := &datasets.Table{}
	data.Add("strength", "", values)
	data.Add("rt", "ms", rts)
	data.Add("correct", "", choices)
	return data
}

func diffusionOfARace(r *rand.Rand, trials int) studyProblem {
	return plainDiffusion(raceTrials(r, trials, strengthsOf(r)))
}

func diffusionWithDeadline(r *rand.Rand, trials int) studyProblem {
	problem := diffusionOf(variableT0)(r, trials)
	rts, strengths := problem.data.Values("rt"), problem.data.Values("strength")
	deadline := math.Round(slices.Sorted(slices.Values(rts))[int(between(r, 0.75, 0.95)*float64(len(rts)))])
	problem.settings.Deadline = deadline
	uncensored := problem.logs
	problem.logs = func(p map[string]float64) []float64 {
		logs, late := uncensored(p), map[float64]float64{}
		for row, strength := range strengths {
			if _, known := late[strength]; !known {
				d := exacttest.Diffusion{V: p["v"] * strength, A: p["a"], W: 0.5}
				late[strength] = d.Survival((deadline - p["t0"]) / 1000)
			}
			if rts[row] >= deadline {
				logs[row] = floored(late[strength])
			}
		}
		return logs
	}
	return problem
}

func diffusionWithContaminant(r *rand.Rand, trials int) studyProblem {
	const share = 0.02
	problem := diffusionOf(variableT0)(r, trials)
	withLapses(r, problem.data, 0.03)
	problem.settings.Objective.Contaminant = share
	rts, clean := problem.data.Values("rt"), problem.logs
	uniform := share / 2 / (slices.Max(rts) - slices.Min(rts))
	problem.logs = func(p map[string]float64) []float64 {
		logs := clean(p)
		for i, log := range logs {
			logs[i] = math.Log((1-share)*math.Exp(log) + uniform)
		}
		return logs
	}
	return problem
}

// diffusionByCell has eight drifts, and a start and a spread of drifts beside the usual two.
func diffusionByCell(r *rand.Rand, trials int) studyProblem {
	const cells = 8
	truth, data, names := exactDiffusion.truth(r), &datasets.Table{}, []string{}
	var rts, choices, levels []float64
	for i := range trials {
		drift := -2.5 + 5*float64(i%cells)/(cells-1) + 0.9*r.NormFloat64()
		rt, choice := exactDiffusion.sample(r, []float64{drift, truth[1], truth[2]}, 1)
		rts, choices = append(rts, rt+between(r, -30, 30)), append(choices, choice)
		levels, names = append(levels, float64(i%cells)), append(names, fmt.Sprintf("v[cell=%d]", i%cells))
	}
	data.Add("cell", "", levels)
	data.Add("rt", "ms", rts)
	data.Add("correct", "", choices)
	s := fitting.Settings{Model: found("diffusion", "biased")}
	s.Parameters = map[string]fitting.Parameter{"v": {By: "cell"}, "sv": {}}
	return studyProblem{data, s, diffusionLogs(data, func(p map[string]float64, row int) exacttest.Diffusion {
		return exacttest.Diffusion{V: p[names[row]], A: p["a"], W: p["z"], SV: p["sv"]}
	}), "z"}
}

// withCovariates adds so many normal ones, and a formula of them for a parameter. It returns the formula's true
// value at each trial, and its value at any parameters.
func withCovariates(
	r *rand.Rand, problem *studyProblem, trials, count int, name string, mean float64,
) (truth []float64, at func(p map[string]float64, row int) float64) {
	truth = slices.Repeat([]float64{mean}, trials)
	formula, columns, slopes := "b0", [][]float64{}, []string{}
	given := map[string]fitting.Parameter{"b0": {Min: new(mean - 3), Max: new(mean + 3)}}
	for k := 1; k <= count; k++ {
		column, slope := make([]float64, trials), between(r, -0.4, 0.4)
		for i := range column {
			column[i] = r.NormFloat64()
			truth[i] += slope * column[i]
		}
		problem.data.Add(fmt.Sprint("x", k), "", column)
		columns, slopes = append(columns, column), append(slopes, fmt.Sprint("b", k))
		given[fmt.Sprint("b", k)] = fitting.Parameter{Min: new(-1.5), Max: new(1.5)}
		formula += fmt.Sprintf(" + b%d*x%[1]d", k)
	}
	given[name] = fitting.Parameter{Formula: formula}
	problem.settings.Parameters, problem.nested = given, fmt.Sprint("b", count)
	return truth, func(p map[string]float64, row int) float64 {
		sum := p["b0"]
		for k, column := range columns {
			sum += p[slopes[k]] * column[row]
		}
		return sum
	}
}

func diffusionWithCovariates(r *rand.Rand, trials int) studyProblem {
	problem := studyProblem{data: &datasets.Table{}, settings: fitting.Settings{Model: found("diffusion", "")}}
	truth := exactDiffusion.truth(r)
	drifts, driftAt := withCovariates(r, &problem, trials, 4, "v", truth[0]/2)
	var rts, choices []float64
	for _, drift := range drifts {
		rt, choice := exactDiffusion.sample(r, []float64{drift, truth[1], truth[2]}, 1)
		rts, choices = append(rts, variableT0(r, rt)), append(choices, choice)
	}
	problem.data.Add("rt", "ms", rts)
	problem.data.Add("correct", "", choices)
	problem.logs = diffusionLogs(problem.data, func(p map[string]float64, row int) exacttest.Diffusion {
		return exacttest.Diffusion{V: driftAt(p, row), A: p["a"], W: 0.5}
	})
	return problem
}

func raceWithLapses(r *rand.Rand, trials int) studyProblem {
	data := raceTrials(r, trials, []float64{1})
	data.Remove("strength")
	withLapses(r, data, 0.03)
	logs := func(p map[string]float64) (logs []float64) {
		for row, rt := range data.Values("rt") {
			winner, loser, t := p["v_correct"], p["v_error"], (rt-p["t0"])/1000
			if data.Values("correct")[row] == 0 {
				winner, loser = loser, winner
			}
			density := exacttest.WaldDensity(t, winner, p["b"]) * (1 - exacttest.WaldCDF(t, loser, p["b"]))
			logs = append(logs, floored(density/1000))
		}
		return logs
	}
	return studyProblem{data, fitting.Settings{Model: found("racing-diffusion", "")}, logs, "v_error"}
}

// laterOf has rates with the tails of Student's t on 6 degrees of freedom, and so many covariates.
func laterOf(covariates int) func(*rand.Rand, int) studyProblem {
	return func(r *rand.Rand, trials int) studyProblem {
		problem := studyProblem{data: &datasets.Table{}, settings: fitting.Settings{Model: found("later", "plain")}}
		means, meanAt := withCovariates(r, &problem, trials, covariates, "mu", between(r, 6, 8))
		sd := between(r, 0.4, 0.7)
		var rts []float64
		for _, mean := range means {
			squares := 0.0
			for range 6 {
				squares += math.Pow(r.NormFloat64(), 2) / 6
			}
			rts = append(rts, 1000/max(1, mean+sd*r.NormFloat64()/math.Sqrt(squares)))
		}
		problem.data.Add("rt", "ms", rts)
		problem.logs = func(p map[string]float64) (logs []float64) {
			for row, rt := range rts {
				z := (1000/rt - meanAt(p, row)) / p["sigma"]
				logs = append(logs, floored(exacttest.NormalDensity(z)/p["sigma"]*1000/(rt*rt)))
			}
			return logs
		}
		return problem
	}
}

const twoNormals = `
parameter m1 = 300 ms in [200, 400]
parameter m2 = 450 ms in [300, 600]
parameter s1 = 40 ms in [10, 100]
parameter s2 = 50 ms in [10, 100]
parameter r = 0.5 in [0, 0.9999]
response eye ms
response hand ms
shared = normal(0, 1)
eye = m1 + s1*shared
hand = m2 + s2*(r*shared + sqrt(1 - r^2)*normal(0, 1))
`

// twoRTs are skewed, and correlate at up to 0.99. The model takes them to be normal.
func twoRTs(r *rand.Rand, trials int) studyProblem {
	correlation := 1 - math.Pow(10, between(r, -2, -0.3))
	skewed := func() float64 { return 0.8*r.NormFloat64() + 0.6*(r.ExpFloat64()-1) }
	var eyes, hands []float64
	for range trials {
		shared := skewed()
		eyes = append(eyes, 280+35*shared)
		hands = append(hands, 430+55*(correlation*shared+math.Sqrt(1-correlation*correlation)*skewed()))
	}
	data := &datasets.Table{}
	data.Add("eye", "ms", eyes)
	data.Add("hand", "ms", hands)
	model, err := models.Parse("two", []byte(twoNormals))
	if err != nil {
		panic(err)
	}
	setup, _ := models.NewSetup(model, "")
	return studyProblem{data, fitting.Settings{Model: setup}, func(p map[string]float64) (logs []float64) {
		rest := math.Sqrt(1 - p["r"]*p["r"])
		for row, eye := range eyes {
			first := (eye - p["m1"]) / p["s1"]
			second := ((hands[row]-p["m2"])/p["s2"] - p["r"]*first) / rest
			logs = append(logs, -(first*first+second*second)/2-math.Log(2*math.Pi*p["s1"]*p["s2"]*rest))
		}
		return logs
	}, "m1"}
}
