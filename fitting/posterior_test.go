package fitting_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// bounded returns the settings of a fit of an exact model, with uniform priors within the given bounds.
func (m exactModel) bounded(t *testing.T, bounds [][2]float64) fitting.Settings {
	model, err := models.Find(m.name, "")
	must(t, err)
	s := fitting.Settings{Model: model, Threads: 1, Parameters: map[string]fitting.Parameter{}}
	s.Objective.Kind, s.Intervals.Method = fitting.Likelihood, fitting.Posterior
	for i, name := range m.free {
		s.Parameters[name] = fitting.Parameter{Min: &bounds[i][0], Max: &bounds[i][1]}
	}
	return s
}

// integrate sums a posterior of three parameters over a grid, which spans five SDs about a guess.
func integrate(
	deviance func([]float64) float64,
	bounds [][2]float64,
	guess []fitting.Marginal,
) (means, sds []float64, logEvidence float64) {
	const side = 18
	var logs []float64
	columns, share := make([][]float64, 3), 1.0
	for node := range side * side * side {
		var at []float64
		for i, place := range []int{node % side, node / side % side, node / side / side} {
			low, high := max(bounds[i][0], guess[i].Mean-5*guess[i].SD), min(bounds[i][1], guess[i].Mean+5*guess[i].SD)
			at = append(at, low+(high-low)*(float64(place)+0.5)/side)
			columns[i] = append(columns[i], at[i])
			if node == 0 {
				share *= (high - low) / (bounds[i][1] - bounds[i][0]) / side
			}
		}
		logs = append(logs, -deviance(at)/2)
	}
	total := floats.LogSumExp(logs)
	for i := range logs {
		logs[i] = math.Exp(logs[i] - total)
	}
	for _, column := range columns {
		mean, sd := stat.PopMeanStdDev(column, logs)
		means, sds = append(means, mean), append(sds, sd)
	}
	return means, sds, total + math.Log(share)
}

// inParallel runs a study's cases, and lets one at a time record what it found.
func inParallel(n int, run func(i int, r *rand.Rand) (record func())) {
	var group errgroup.Group
	var lock sync.Mutex
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range n {
		group.Go(func() error {
			record := run(i, rand.New(rand.NewPCG(uint64(i), *studySeed+100)))
			lock.Lock()
			defer lock.Unlock()
			record()
			return nil
		})
	}
	_ = group.Wait()
}

// With -subjects 200 this is the study in docs/calibration.md.
func TestCalibrationOfPosteriors(t *testing.T) {
	skipStudyIfShort(t)
	for _, c := range []struct {
		exactModel
		bounds [][2]float64
	}{
		{exactLATER, [][2]float64{{4.5, 8}, {0.5, 1.1}, {0.05, 0.35}}},
		{exactDiffusion, [][2]float64{{1, 4}, {0.8, 2.2}, {150, 500}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			subjects := numSubjects(map[string]int{"later": 2, "diffusion": 1}[c.name], 4)
			var shifts, ratios, ranks, evidence, costs []float64
			inParallel(subjects, func(i int, r *rand.Rand) func() {
				var truth []float64
				for _, span := range c.bounds {
					truth = append(truth, between(r, span[0], span[1]))
				}
				data := c.trials(r, truth, []float64{c.level(0.1), c.level(0.5), c.level(0.9)}, []int{15, 40, 100}[i%3])
				s := c.bounded(t, c.bounds)
				s.Seed = uint64(i)
				result, err := fitting.Fit(t.Context(), data, s)
				must(t, err)
				fit := result.Fits[0]
				ours := []fitting.Marginal{fit.Posterior[c.free[0]], fit.Posterior[c.free[1]], fit.Posterior[c.free[2]]}
				means, sds, logEvidence := integrate(c.deviance(data), c.bounds, ours)
				s.Intervals.Method = fitting.Sandwich
				cost := float64(fit.SimulatedTrials) / float64(solve(t, job{data, s}).SimulatedTrials)
				return func() {
					for k, name := range c.free {
						shifts = append(shifts, (ours[k].Mean-means[k])/sds[k])
						ratios = append(ratios, ours[k].SD/sds[k]-1)
						drawn := stat.Mean(result.Draws.Values(name), nil)
						modeltest.Near(t, "the mean of the draws of "+name, drawn, ours[k].Mean, 0.1*ours[k].SD)
						below := slices.DeleteFunc(
							slices.Clone(result.Draws.Values(name)),
							func(x float64) bool { return x > truth[k] },
						)
						ranks = append(ranks, float64(len(below))/float64(result.Draws.Rows()))
					}
					evidence, costs = append(evidence, fit.Evidence.Log-logEvidence), append(costs, cost)
				}
			})
			margin := 1 + 2.5/math.Sqrt(2*float64(subjects))
			for k, name := range c.free {
				own := slices.Sorted(slices.Values(column(ranks, k)))
				distance := stat.KolmogorovSmirnov(own, nil, floats.Span(make([]float64, 1000), 0, 1), nil)
				t.Logf(
					"%s: mean off by %.2f SD (%+.2f), SD by %.0f%% (%+.0f%%); ranks off uniform by %.3f",
					name,
					rms(column(shifts, k)),
					stat.Mean(column(shifts, k), nil),
					100*rms(column(ratios, k)),
					100*stat.Mean(column(ratios, k), nil),
					distance,
				)
				modeltest.Near(t, "RMS error of the mean of "+name, rms(column(shifts, k)), 0, 0.15*margin)
				modeltest.Near(t, "RMS error of the SD of "+name, rms(column(ratios, k)), 0, 0.15*margin)
				if subjects >= leastForShares {
					critical := 1.63 / math.Sqrt(float64(subjects)) // at p = 0.01
					modeltest.Near(t, "Kolmogorov's distance for "+name, distance, 0, critical)
				}
			}
			t.Logf(
				"evidence off by %.2f; cost %.1f times the point fit's, and at most %.1f",
				rms(evidence),
				stat.Mean(costs, nil),
				slices.Max(costs),
			)
			modeltest.Near(t, "RMS error of the evidence", rms(evidence), 0, 0.5*margin)
			modeltest.Near(t, "cost", slices.Max(costs), 1, 4)
		})
	}
}

// A normal mean with a known SD and a normal prior has a posterior and an evidence in closed form.
func TestAPriorAndABayesFactorAreTheTextbookOnes(t *testing.T) {
	const n, sd, priorMean, priorSD = 100, 30, 290, 4
	data := simulated(t, "normal", nil, nil, n)
	mean := stat.Mean(data.Values("rt"), nil)
	var all []fitting.Rival
	for _, mu := range []string{"{ prior = 'normal(290, 4)' }", "290"} {
		p := problem(
			t,
			"objective.kind = 'likelihood'\nintervals.method = 'posterior'\nparameters.sd = 30\nparameters.mu = "+mu,
			data,
		)
		result, err := fitting.Fit(t.Context(), p.data, p.settings)
		must(t, err)
		all = append(all, fitting.Rival{Name: mu, Data: p.data, Settings: p.settings, Result: result})
	}
	precision := float64(n)/(sd*sd) + 1.0/(priorSD*priorSD)
	got, wantSD := all[0].Result.Fits[0].Posterior["mu"], 1/math.Sqrt(precision)
	modeltest.Near(t, "mean", got.Mean, (mean*n/(sd*sd)+priorMean/(priorSD*priorSD*1.0))/precision, 0.15*wantSD)
	modeltest.Near(t, "SD", got.SD, wantSD, 0.15*wantSD)
	ranking, err := fitting.Compare(t.Context(), all...)
	must(t, err)
	free := distuv.Normal{Mu: priorMean, Sigma: math.Hypot(priorSD, sd/10)}
	fixed := distuv.Normal{Mu: priorMean, Sigma: sd / 10}
	want := free.LogProb(mean) - fixed.LogProb(mean)
	modeltest.Near(t, "ln BF", *ranking[1].LogBayesFactor, want, 0.5)
	band := all[0].Result.Fits[0].Cells[0].Bands["mean_rt"]
	if math.Abs((band[1]-band[0])/math.Hypot(wantSD, sd/10)-3.92) > 0.6 {
		t.Errorf("the predictive band of the mean is %v", band)
	}
}

// Only a product of parameters is seen, so the posterior lies on a thin, curved line or sheet. Its density
// there is 1/(ab): the thickness along the last factor.
func TestAPosteriorFollowsACurvedValley(t *testing.T) {
	skipStudyIfShort(t)
	const head = "parameter a = 20 in [10, 40]\nparameter b = 15 in [5, 40]\ncondition x = 1\nresponse rt ms\n"
	for _, c := range []struct {
		name, lines string
		density     func(a float64) float64
	}{
		{"line", "rt = normal(a*b, 30*x)", func(a float64) float64 { return 1 / a }},
		{"sheet", "parameter c = 1 in [0.7, 1.4]\nrt = normal(a*b*c, 30*x)", func(a float64) float64 {
			return math.Log(min(40, 300/(a*0.7))/max(5, 300/(a*1.4))) / a
		}},
	} {
		grid := floats.Span(make([]float64, 301), 10, 40)
		var weights []float64
		for _, a := range grid {
			weights = append(weights, c.density(a))
		}
		mean, sd := stat.PopMeanStdDev(grid, weights)
		path := written(t, head+c.lines)
		data := simulated(t, path, nil, map[string][]float64{"x": {1, 2}}, 100)
		for _, kind := range []string{"moments", "likelihood"} {
			text := fmt.Sprintf("model = %q\nintervals.method = 'posterior'\nobjective.kind = %q", path, kind)
			fit := solve(t, problem(t, text, data))
			modeltest.Near(t, c.name+" by "+kind+": mean", fit.Posterior["a"].Mean, mean, 0.15*sd)
			modeltest.Near(t, c.name+" by "+kind+": SD", fit.Posterior["a"].SD, sd, 0.15*sd)
		}
	}
}

// laterGroup draws subjects whose mu a drug moves by the given effect on average. It returns their true mu on saline.
func laterGroup(r *rand.Rand, subjects int, effect float64) (all *datasets.Table, truths []float64) {
	all = &datasets.Table{}
	for i := range subjects {
		mu, sigma := 6+0.12*r.NormFloat64(), 0.9+0.08*r.NormFloat64()
		for level, drug := range []string{"a-saline", "b-drug"} {
			own := mu + 0.04*r.NormFloat64() + effect*float64(level)
			part := exactLATER.trials(r, []float64{own, sigma, 0}, []float64{0.5}, 50)
			part.AddLabel("who", fmt.Sprint(i))
			part.AddLabel("drug", drug)
			part.AddLabel("ward", fmt.Sprint(i%2))
			all.Append(part)
			if level == 0 {
				truths = append(truths, own)
			}
		}
	}
	return all, truths
}

const laterByDrug = "model = 'later'\nvariant = 'plain'\nsubject = 'who'\nparameters.mu.by = 'drug'\n"

func fitGroup(t *testing.T, text string, data *datasets.Table) *fitting.Result {
	p := problem(t, laterByDrug+text, data)
	result, err := fitting.Fit(t.Context(), p.data, p.settings)
	must(t, err)
	return result
}

// With -subjects 400 this is the study that `make calibration` runs, of so many groups. Half have no effect.
func TestCalibrationOfGroups(t *testing.T) {
	const saline = "mu[drug=a-saline]"
	studies := *studySubjects
	if studies < leastForShares {
		t.Skip("a coverage takes many groups; -subjects runs them")
	}
	var means, sigmas, contrasts, nulls, pooled, separate []float64
	inParallel(studies, func(i int, r *rand.Rand) func() {
		effect := 0.15 * float64(i%2)
		data, truths := laterGroup(r, 20, effect)
		result := fitGroup(
			t,
			fmt.Sprint("objective.kind = 'likelihood'\ngroup.method = 'hierarchical'\nseed = ", i),
			data,
		)
		covers := func(span [2]float64, x float64) float64 { return indicator(span[0] <= x && x <= span[1]) }
		return func() {
			g := result.Group
			means = append(means, covers(*g.Params[saline].MeanInterval, 6))
			sigmas = append(sigmas, covers(*g.Params["sigma"].MeanInterval, 0.9))
			contrasts = append(contrasts, covers(g.Contrasts[0].Interval, effect))
			if effect == 0 {
				nulls = append(nulls, 1-covers(g.Contrasts[0].Interval, 0))
			}
			for k, fit := range result.Fits {
				pooled = append(pooled, fit.Params[saline]-truths[k])
				separate = append(separate, fit.Separate[saline]-truths[k])
			}
		}
	})
	mean := func(values []float64) float64 { return stat.Mean(values, nil) }
	t.Logf(
		"coverage of mu %.2f, sigma %.2f, the contrast %.2f; null contrasts found %.2f; "+
			"subjects' errors %.3f, alone %.3f",
		mean(means),
		mean(sigmas),
		mean(contrasts),
		mean(nulls),
		rms(pooled),
		rms(separate),
	)
	for _, covered := range [][]float64{means, sigmas, contrasts} {
		modeltest.Near(t, "coverage", mean(covered), 0.95, 0.03+2.5*math.Sqrt(0.05*0.95/float64(studies)))
	}
	if rms(pooled) >= rms(separate) {
		t.Error("shrinking does not help")
	}
}

// LATER's rates are normal, so in a balanced design the group's means are those of the rates.
func TestAHierarchicalFitHasTheMeansOfTheRatesAndShrinksItsSubjects(t *testing.T) {
	skipStudyIfShort(t)
	const subjects, each = 5, 50
	data, _ := laterGroup(rand.New(rand.NewPCG(3, 1)), subjects, 0.5)
	result := fitGroup(t, "objective.kind = 'likelihood'\ngroup.method = 'hierarchical'", data)
	var rates [2][]float64 // by drug
	var pooled, separate []float64
	for row, rt := range data.Values("rt") {
		rates[row/each%2] = append(rates[row/each%2], 1000/rt)
	}
	for _, fit := range result.Fits {
		pooled = append(pooled, fit.Params["mu[drug=a-saline]"])
		separate = append(separate, fit.Separate["mu[drug=a-saline]"])
	}
	saline, sd := stat.MeanStdDev(rates[0], nil)
	se, contrast := sd/math.Sqrt(subjects*each), result.Group.Contrasts[0]
	modeltest.Near(t, "mu", result.Group.Params["mu[drug=a-saline]"].Mean, saline, 0.5*se)
	modeltest.Near(t, "the contrast", contrast.Difference, stat.Mean(rates[1], nil)-saline, 0.5*math.Sqrt2*se)
	// The trials' own error sets the least width, and the subjects' differences add to it.
	half := (contrast.Interval[1] - contrast.Interval[0]) / 2
	if half < 1.96*math.Sqrt2*se || *contrast.Positive < 0.975 {
		t.Errorf("the contrast is %+v, with a standard error of at least %g", contrast, math.Sqrt2*se)
	}
	if stat.StdDev(pooled, nil) >= stat.StdDev(separate, nil) {
		t.Errorf("the subjects are at %v, and alone at %v", pooled, separate)
	}
}

func TestSeparateFitsGetStudentsTests(t *testing.T) {
	data, _ := laterGroup(rand.New(rand.NewPCG(1, 1)), 8, 0.3)
	result := fitGroup(t, "group.by = 'ward'", data)
	var differences []float64
	for i := 0; i < 8; i += 2 {
		differences = append(
			differences,
			result.Fits[i].Params["mu[drug=b-drug]"]-result.Fits[i].Params["mu[drug=a-saline]"],
		)
	}
	mean, sd := stat.MeanStdDev(differences, nil)
	contrasts := result.Group.Contrasts
	i := slices.IndexFunc(contrasts, func(c fitting.Contrast) bool { return c.Of == "mu[drug=b-drug][ward=0]" })
	if len(contrasts) != 8 || !contrasts[i].Paired || contrasts[5].Paired {
		t.Fatalf("the contrasts are %+v", contrasts)
	}
	modeltest.Near(t, "the interval's end", contrasts[i].Interval[1], mean+3.1824*sd/2, 1e-4)
}

// The estimate of an SD that all share is that of the pooled rates, with a standard error of SD/sqrt(2n).
func TestASharedParameterHasOneValue(t *testing.T) {
	data, _ := laterGroup(rand.New(rand.NewPCG(2, 1)), 6, 0)
	result := fitGroup(t, "objective.kind = 'likelihood'\nparameters.sigma.shared = true", data)
	variance := 0.0
	for cell := range slices.Chunk(data.Values("rt"), 50) {
		rates := floats.DivTo(make([]float64, 50), slices.Repeat([]float64{1000}, 50), cell)
		variance += stat.Variance(rates, nil) / 12
	}
	se := math.Sqrt(variance / 1200)
	shared := result.Group.Params["sigma"]
	modeltest.Near(t, "sigma", shared.Mean, math.Sqrt(variance), 0.5*se)
	modeltest.Near(t, "its interval", shared.MeanInterval[1]-shared.MeanInterval[0], 3.92*se, 0.8*se)
	for _, fit := range result.Fits {
		modeltest.Near(t, "a subject's sigma", fit.Params["sigma"], shared.Mean, 1e-9)
	}
}
