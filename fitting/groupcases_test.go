package fitting_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/exacttest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

func fitText(t *testing.T, text string, data *datasets.Table) *fitting.Result {
	t.Helper()
	p := problem(t, text, data)
	result, err := fitting.Fit(t.Context(), p.data, p.settings)
	must(t, err)
	return result
}

// joined labels each subject's trials by its index, in the column who.
func joined(subjects []*datasets.Table) *datasets.Table {
	all := &datasets.Table{}
	for i, own := range subjects {
		labelled := own.Clone()
		labelled.AddLabel("who", fmt.Sprintf("%03d", i))
		all.Append(labelled)
	}
	return all
}

// checkOnGrid holds some draws against a posterior of one number.
func checkOnGrid(t *testing.T, what string, draws []float64, low, high float64, log func(float64) float64) {
	t.Helper()
	const nodes = 1000
	half := (high - low) / nodes / 2
	grid, weights := floats.Span(make([]float64, nodes), low+half, high-half), make([]float64, nodes)
	for i, x := range grid {
		weights[i] = log(x)
	}
	top := slices.Max(weights)
	for i := range weights {
		weights[i] = math.Exp(weights[i] - top)
	}
	mean, sd := stat.PopMeanStdDev(grid, weights)
	gotMean, gotSD := stat.MeanStdDev(draws, nil)
	t.Logf("%s: its mean is off by %+.2f SD, and its SD by %+.0f%%", what, (gotMean-mean)/sd, 100*(gotSD/sd-1))
	modeltest.Near(t, what+": its mean", gotMean, mean, 0.2*sd)
	modeltest.Near(t, what+": its SD", gotSD, sd, 0.15*sd)
}

// The two parts of a mixture can change places, so its posterior has two equal peaks.
func TestAPosteriorCoversRivalPeaks(t *testing.T) {
	skipStudyIfShort(t)
	path := written(t, "parameter m1 = 200 ms in [100, 400]\nparameter m2 = 330 ms in [100, 400]\n"+
		"parameter p = 0.3 in [0, 1]\nresponse rt ms\nrt = normal(if(bernoulli(p), m1, m2), 25)")
	data := simulated(t, path, nil, nil, 150)
	const text = "model = %q\nobjective.kind = 'likelihood'\nintervals.method = 'posterior'"
	result := fitText(t, fmt.Sprintf(text, path), data)
	deviance := func(p []float64) (sum float64) {
		for _, rt := range data.Values("rt") {
			first, second := exacttest.NormalDensity((rt-p[0])/25), exacttest.NormalDensity((rt-p[1])/25)
			sum -= 2 * math.Log((p[2]*first+(1-p[2])*second)/25)
		}
		return sum
	}
	peak := []fitting.Marginal{{Mean: 200, SD: 5}, {Mean: 330, SD: 4}, {Mean: 0.3, SD: 0.05}}
	_, _, ofOnePeak := integrate(deviance, [][2]float64{{100, 400}, {100, 400}, {0, 1}}, peak)
	modeltest.Near(t, "ln evidence", result.Fits[0].Evidence.Log, ofOnePeak+math.Ln2, 0.5)
	var isFirstLower []float64
	for row, m1 := range result.Draws.Values("m1") {
		isFirstLower = append(isFirstLower, indicator(m1 < result.Draws.Values("m2")[row]))
	}
	modeltest.Near(t, "the share of one peak", stat.Mean(isFirstLower, nil), 0.5, 0.12)
}

// LATER's rates are normal, so under flat priors each subject's mu and sigma can be integrated out.
func TestCalibrationOfASharedParameterAtItsBound(t *testing.T) {
	skipStudyIfShort(t)
	r := rand.New(rand.NewPCG(1, *studySeed))
	subjects := make([]*datasets.Table, numSubjects(4, 30))
	for i := range subjects {
		truth := []float64{between(r, 4.5, 6.5), between(r, 0.6, 0.9), 0}
		subjects[i] = exactLATER.trials(r, truth, []float64{0.2, 0.8}, 20+5*(i%3))
	}
	const text = "model = 'later'\nsubject = 'who'\nobjective.kind = 'likelihood'\nparameters.k.shared = true"
	draws := fitText(t, text, joined(subjects)).GroupDraws.Values("mean(k)")
	checkOnGrid(t, "k", draws, 0, 0.2, func(k float64) (sum float64) {
		for _, own := range subjects {
			var rates []float64
			for row, probability := range own.Values("probability") {
				rates = append(rates, (1-k*math.Log(2*probability))/own.Values("rt")[row])
				sum += math.Log(rates[row])
			}
			sum -= float64(len(rates)-2) / 2 * math.Log(stat.Variance(rates, nil))
		}
		return sum
	})
}

func TestASharedParameterThatTheDataHardlyInformKeepsItsRange(t *testing.T) {
	skipStudyIfShort(t)
	path := written(t, "parameter mu = 300 in [200, 400]\nparameter d = 10 in [0, 60]\ncondition x = 0\n"+
		"response rt ms\nrt = normal(mu + 0.01*d*x, 30)")
	const each = 50
	r, subjects, difference := rand.New(rand.NewPCG(2, 1)), make([]*datasets.Table, 8), 0.0
	for i := range subjects {
		var conditions, rts []float64
		for trial := range 2 * each {
			x := float64(trial % 2)
			conditions, rts = append(conditions, x), append(rts, 280+5*float64(i)+30*r.NormFloat64())
			difference += (2*x - 1) * rts[trial] / float64(each*len(subjects))
		}
		subjects[i] = &datasets.Table{}
		subjects[i].Add("x", "", conditions)
		subjects[i].Add("rt", "ms", rts)
	}
	const text = "model = %q\nsubject = 'who'\nobjective.statistics = ['mean_rt']\nparameters.d.shared = true"
	draws := fitText(t, fmt.Sprintf(text, path), joined(subjects)).GroupDraws.Values("mean(d)")
	se := 30 * math.Sqrt(2/float64(each*len(subjects)))
	checkOnGrid(t, "d", draws, 0, 60, func(d float64) float64 {
		return math.Log(exacttest.NormalDensity((0.01*d - difference) / se))
	})
}

// With so many subjects as these, the error of the contrast is near Welch's, and a pooled SD would give two thirds.
func TestEachGroupHasItsOwnSD(t *testing.T) {
	skipStudyIfShort(t)
	const each = 60
	r := rand.New(rand.NewPCG(3, 1))
	var subjects []*datasets.Table
	var variances []float64
	for ward, c := range []struct{ size, sd float64 }{{16, 4}, {8, 25}} {
		var means []float64
		for range int(c.size) {
			own, mean, rts := &datasets.Table{}, 300+c.sd*r.NormFloat64(), make([]float64, each)
			for i := range rts {
				rts[i] = mean + 30*r.NormFloat64()
			}
			own.Add("rt", "ms", rts)
			own.Add("error", "", make([]float64, each))
			own.AddLabel("ward", fmt.Sprint(ward))
			subjects, means = append(subjects, own), append(means, stat.Mean(rts, nil))
		}
		// A flat prior on the SD leaves the mean with Student's distribution on n - 2 degrees of freedom.
		variances = append(variances, stat.Variance(means, nil)*(c.size-1)/(c.size*(c.size-4)))
	}
	const text = "subject = 'who'\nparameters.sd = 30\nobjective.statistics = ['mean_rt']\n" +
		"group = { method = 'hierarchical', by = 'ward' }"
	draws := fitText(t, text, joined(subjects)).GroupDraws.Values("mu[ward=1] - mu[ward=0]")
	want := math.Sqrt(floats.Sum(variances))
	modeltest.Near(t, "the SD of the contrast", stat.StdDev(draws, nil), want, 0.15*want)
}

// Whole fits are held against an exactGroup. With -subjects 200 this is a study in docs/calibration.md, which says
// where it misses its bars. Without, it is one group.
func TestCalibrationOfHierarchicalFits(t *testing.T) {
	skipStudyIfShort(t)
	later := [][2]float64{{2, 15}, {0.1, 3}, {0, 0.5}}
	laterWith := func(k, spread float64) func(*rand.Rand) []float64 {
		return func(r *rand.Rand) []float64 {
			return []float64{5.5 + 0.5*r.NormFloat64(), 0.8 + 0.08*r.NormFloat64(), k + spread*r.NormFloat64()}
		}
	}
	variable := exactDiffusion
	variable.free = []string{"v", "a", "t0", "sv"}
	variable.density = func(p []float64, strength, rt, correct float64) float64 {
		d := exacttest.Diffusion{V: p[0] * strength, A: p[1], W: 0.5, SV: p[3]}
		return d.Density((rt-p[2])/1000, correct == 1) / 1000
	}
	for name, c := range map[string]struct {
		exactModel
		bounds     [][2]float64
		draw       func(*rand.Rand) []float64
		conditions []float64
		sizes      []int
	}{
		"LATER inside":          {exactLATER, later, laterWith(0.2, 0.04), []float64{0.1, 0.9}, []int{2, 5, 30}},
		"LATER at a bound":      {exactLATER, later, laterWith(0, 0), []float64{0.1, 0.9}, []int{2, 5, 30, 200}},
		"LATER hardly informed": {exactLATER, later, laterWith(0.2, 0.04), []float64{0.48, 0.52}, []int{2, 5, 30}},
		"diffusion with sv at a bound": {
			variable, [][2]float64{{-6, 6}, {0.3, 4}, {0, 800}, {0, 3}},
			func(r *rand.Rand) []float64 {
				return []float64{2 + 0.3*r.NormFloat64(), 1.4 + 0.15*r.NormFloat64(), 300 + 30*r.NormFloat64(), 0}
			},
			[]float64{0.5, 1}, []int{2, 5, 30},
		},
	} {
		for _, size := range c.sizes {
			if size > *studySubjects && (size != 5 || name != "LATER hardly informed") {
				continue
			}
			t.Run(fmt.Sprint(name, " of ", size), func(t *testing.T) {
				r := rand.New(rand.NewPCG(uint64(size), *studySeed))
				exact, subjects := exactGroup{bounds: c.bounds, random: r}, make([]*datasets.Table, size)
				var truths [][]float64
				for i := range subjects {
					truths = append(truths, c.draw(r))
					subjects[i] = c.trials(r, truths[i], c.conditions, []int{20, 30, 50}[i%3])
					exact.logs = append(exact.logs, c.logLikelihood(subjects[i]))
				}
				s := c.bounded(t, c.bounds)
				s.Subject, s.Group.Method, s.Threads = "who", fitting.Hierarchical, 0
				result, err := fitting.Fit(t.Context(), joined(subjects), s)
				must(t, err)
				checkAgainstExact(t, c.free, result.GroupDraws, &exact, truths)
			})
		}
	}
}

// logLikelihood is quick for LATER, whose rates in each cell are summed once.
func (m exactModel) logLikelihood(data *datasets.Table) func(p []float64) float64 {
	if m.name != exactLATER.name {
		deviance := m.deviance(data)
		return func(p []float64) float64 { return -deviance(p) / 2 }
	}
	type cell struct{ logOdds, trials, sum, squares float64 }
	var cells []cell
	for row, probability := range data.Values("probability") {
		if logOdds := math.Log(2 * probability); row == 0 || logOdds != cells[len(cells)-1].logOdds {
			cells = append(cells, cell{logOdds: logOdds})
		}
		c, speed := &cells[len(cells)-1], 1000/data.Values("rt")[row]
		c.trials, c.sum, c.squares = c.trials+1, c.sum+speed, c.squares+speed*speed
	}
	return func(p []float64) (sum float64) {
		for _, c := range cells {
			distance := 1 - p[2]*c.logOdds
			misses := distance*distance*c.squares - 2*distance*p[0]*c.sum + c.trials*p[0]*p[0]
			sum += c.trials*math.Log(distance/p[1]) - misses/(2*p[1]*p[1])
		}
		return sum
	}
}

func checkAgainstExact(t *testing.T, free []string, draws *datasets.Table, exact *exactGroup, start [][]float64) {
	sweeps, first := max(8000, 400_000/len(start)), 0
	if len(free) > len(exactLATER.free) { // whose likelihood is a hundred times as dear
		sweeps = max(3000, 50_000/len(start))
	} else if numSubjects(0, 1) == 0 { // a quick run has enough sweeps only for k, which the data hardly inform
		sweeps, first = 8000, len(free)-1
	}
	means, sds := exact.sample(start, sweeps)
	line := ""
	for k := first; k < len(free); k++ {
		for i, want := range [][]float64{means[k], sds[k]} {
			column := []string{"mean", "sd"}[i] + "(" + free[k] + ")"
			got := draws.Values(column)
			shift := (stat.Mean(got, nil) - stat.Mean(want, nil)) / stat.StdDev(want, nil)
			ratio := stat.StdDev(got, nil) / stat.StdDev(want, nil)
			if len(start) < leastForShares { // whose tails are too long for some thousand draws to show an SD
				ratio = middleWidth(got) / middleWidth(want)
			}
			line += fmt.Sprintf("%s %+.2f SD, %+.0f%%; ", column, shift, 100*(ratio-1))
			modeltest.Near(t, "the shift of "+column, shift, 0, 0.2)
			modeltest.Near(t, "the ratio of the spreads of "+column, ratio, 1, 0.15)
		}
	}
	t.Log(line)
}

// middleWidth is that of the middle two thirds of some draws, which is two SDs of normal ones.
func middleWidth(draws []float64) float64 {
	sorted := slices.Sorted(slices.Values(draws))
	return sorted[len(sorted)*5/6] - sorted[len(sorted)/6]
}
