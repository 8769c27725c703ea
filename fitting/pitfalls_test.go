package fitting_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// These are ordinary designs on which a fit can go silently wrong. The trials are synthetic.

var laterTruth = []float64{5, 0.8, 0.15}

func laterTrials(seed uint64, levels, each int) *datasets.Table {
	probabilities := floats.Span(make([]float64, levels), 0.1, 0.9)
	return exactLATER.trials(rand.New(rand.NewPCG(seed, 7)), laterTruth, probabilities, each)
}

func recovered(t *testing.T, text string, data *datasets.Table, subjects int) *fitting.Result {
	p := problem(t, "model = 'later'\n"+text, data)
	truth := modeltest.Params{"mu": laterTruth[0], "sigma": laterTruth[1], "k": laterTruth[2]}
	result, err := fitting.Recover(t.Context(), p.data, p.settings, fitting.Study{Subjects: subjects, Truth: truth})
	must(t, err)
	return result
}

func TestSmallCellsDoNotBiasMoments(t *testing.T) {
	skipStudyIfShort(t)
	const subjects = 40
	data := laterTrials(1, 30, 20)
	sigma := recovered(t, "", data, subjects).Recovery[1]
	modeltest.Near(t, "bias", sigma.Bias, 0, 3**sigma.SD/math.Sqrt(subjects))
	if old := recovered(t, "objective.weights = 'observed'", data, 5).Recovery[1]; old.Bias > -0.04 {
		t.Errorf("Eq. 12's own weights have a bias of %g; this design was meant to show it", old.Bias)
	}
}

func TestRecoverySimulatesTheContaminantsThatItFits(t *testing.T) {
	const subjects = 30
	for _, r := range recovered(t, "objective.contaminant = 0.05", laterTrials(2, 6, 100), subjects).Recovery {
		modeltest.Near(t, "coverage of "+r.Parameter, *r.Coverage, 0.95, 3*math.Sqrt(0.95*0.05/subjects))
	}
}

func TestAConditionMayDifferOnEveryTrial(t *testing.T) {
	skipStudyIfShort(t)
	data := laterTrials(3, 600, 1)
	deviance := exactLATER.deviance(data)
	exact, least := maximise(deviance, laterTruth, -1)
	errors := standardErrors(deviance, exact)
	for kind, within := range map[string]float64{"likelihood": 0.5, "moments": 2} {
		fit := solve(t, problem(t, "model = 'later'\nobjective.kind = '"+kind+"'", data))
		for i, name := range exactLATER.free {
			modeltest.Near(t, kind+" "+name, fit.Params[name], exact[i], within*errors[i])
		}
		if kind == fitting.Likelihood {
			modeltest.Near(t, "-2 ln L", *fit.Loss, least, 8) // three SDs of what binning the condition changes
		}
	}
	// The same holds for a model in Go that does not declare its condition as binned.
	loads := floats.Span(make([]float64, 400), 0, 4)
	data = simulated(t, "normal", modeltest.Params{"slope": 20}, modeltest.Conditions{"load": loads}, 1)
	intercept, slope := stat.LinearRegression(loads, data.Values("rt"), nil, false)
	fit := solve(t, problem(t, "parameters.slope = 'free'\nobjective.kind = 'likelihood'", data))
	modeltest.Near(t, "mu", fit.Params["mu"], intercept, 0.5*fit.StandardErrors["mu"])
	modeltest.Near(t, "slope", fit.Params["slope"], slope, 0.5*fit.StandardErrors["slope"])
}

func TestSimulationNoiseMakesNoEffect(t *testing.T) {
	data := &datasets.Table{}
	for _, who := range []string{"a", "b", "c", "d"} {
		for _, drug := range []string{"saline", "sham"} {
			part := laterTrials(4, 2, 50)
			part.AddLabel("who", who)
			part.AddLabel("drug", drug)
			data.Append(part)
		}
	}
	seen := map[float64]bool{}
	for _, fit := range solveAll(t, problem(t, "model = 'later'\nsubject = 'who'\nparameters.mu.by = 'drug'", data)) {
		effect := fit.Params["mu[drug=saline]"] - fit.Params["mu[drug=sham]"]
		modeltest.Near(t, "the effect", effect, 0, 0.05*fit.StandardErrors["mu[drug=sham]"])
		seen[fit.Params["sigma"]] = true
	}
	if len(seen) != 4 {
		t.Error("subjects with the same trials share their noise")
	}
}

func TestSeedsAgreeAsTheMonteCarloErrorSays(t *testing.T) {
	skipStudyIfShort(t)
	p := problem(t, "model = 'later'\nobjective.kind = 'likelihood'", laterTrials(5, 6, 20))
	var sigmas []float64
	var fit *fitting.SubjectFit
	for p.settings.Seed = range uint64(10) {
		fit = solve(t, p)
		sigmas = append(sigmas, fit.Params["sigma"])
	}
	modeltest.Near(t, "their range", slices.Max(sigmas)-slices.Min(sigmas), 0, 0.5*fit.StandardErrors["sigma"])
	hasty := "model = 'later'\nsearch.stage = [{ method = 'scoring', trials = 30, max_iterations = 4 }]"
	codes := solve(t, problem(t, hasty, laterTrials(5, 6, 100))).WarningCodes()
	if !strings.Contains(codes, "unsettled") {
		t.Errorf("with fewer trials than were observed, it warns of %q", codes)
	}
}

func TestTrialsThatWereCutOffBeforeSavingAreFittedWithinTheirWindow(t *testing.T) {
	skipStudyIfShort(t)
	all := laterTrials(7, 3, 700)
	var kept []int
	for row, rt := range all.Values("rt") {
		if rt <= 240 {
			kept = append(kept, row)
		}
	}
	for _, objective := range []string{"'likelihood'", "'g2'", "'moments'", "'likelihood', lost_allowance = 0.5"} {
		text := "model = 'later'\ndata.keep.rt = [100, 240]\nobjective = { kind = " + objective + " }"
		fit := solve(t, problem(t, text, all.Take(kept)))
		for i, name := range exactLATER.free {
			modeltest.Near(t, objective+" "+name, fit.Params[name], laterTruth[i], 3*fit.StandardErrors[name])
		}
		if codes := fit.WarningCodes(); codes != "truncated" {
			t.Errorf("%s warns of %q", objective, codes)
		}
	}
}

func rivals(t *testing.T, data *datasets.Table, texts ...string) (all []fitting.Rival) {
	for _, text := range texts {
		p := problem(t, "model = 'later'\n"+text, data)
		result, err := fitting.Fit(t.Context(), p.data, p.settings)
		must(t, err)
		all = append(all, fitting.Rival{Name: text, Data: p.data, Settings: p.settings, Result: result})
	}
	return all
}

func TestAModelScoresNoWorseThanOneThatItContains(t *testing.T) {
	skipStudyIfShort(t)
	for seed := range uint64(8) {
		pair := rivals(t, laterTrials(10+seed, 6, 100), "", "parameters.k = 0.15")
		full, nested := pair[0].Result.Fits[0], pair[1].Result.Fits[0]
		if full.Criteria.Deviance > nested.Criteria.Deviance+0.3 { // what the two searches' noise may leave
			t.Errorf("the deviances are %g, and nested %g", full.Criteria.Deviance, nested.Criteria.Deviance)
		}
	}
}

func TestAModelThatLosesItsTrialsIsRejectedAndRankedLast(t *testing.T) {
	const both = "data.keep.rt = [150, 260]\nobjective.statistics = ['mean_rt']\n"
	pair := rivals(t, laterTrials(7, 2, 150),
		both+"parameters = { mu = 4.4, sigma = 3, k = 0.15 }", both+"parameters = { sigma = 0.8, k = 0.15 }")
	ranking, err := fitting.Compare(t.Context(), pair...)
	must(t, err)
	loser := pair[0].Result.Fits[0]
	if ranking[1].Name != pair[0].Name || loser.Test.P > 1e-6 || !strings.Contains(loser.Misfits[0].Aspect, "loses") {
		t.Errorf("the ranking is %v, and the loser has %v and %v", ranking, loser.Test, loser.Misfits)
	}
}

func TestACloseComparisonIsSimulatedFurther(t *testing.T) {
	skipStudyIfShort(t)
	data := laterTrials(8, 12, 150)
	const kind = "objective.kind = 'likelihood'\nparameters = { mu = 5, sigma = 0.8, k = "
	pair := rivals(t, data, kind+"0.15 }", kind+"0.1502 }")
	ranking, err := fitting.Compare(t.Context(), pair...)
	must(t, err)
	if before := *pair[0].Result.Fits[0].LossError; ranking[0].Error > 0.6*before {
		t.Errorf("the error is %g, and was %g", ranking[0].Error, before)
	}
	deviance := exactLATER.deviance(data)
	exact := deviance([]float64{5, 0.8, 0.15}) - deviance([]float64{5, 0.8, 0.1502})
	modeltest.Near(t, "the gap", ranking[1].DeltaAIC, math.Abs(exact), 0.1)
}

func TestARejectionNamesItsCellAndAspect(t *testing.T) {
	skipStudyIfShort(t)
	data := simulated(t, "normal", nil, modeltest.Conditions{"load": {0, 1, 2, 3, 4}}, 200)
	lapsing, wide := data.Clone(), data.Clone()
	lapsing.Remove("error")
	for row := 400; row < 600; row++ {
		wide.Values("rt")[row] = 300 + 1.6*(data.Values("rt")[row]-300)
		if row%8 == 0 {
			lapsing.Values("rt")[row] = math.NaN()
		}
	}
	for _, c := range []struct {
		kind string
		data *datasets.Table
		want string
	}{
		{"likelihood", lapsing, "It misses the number of non-responses"},
		{"g2", lapsing, "It misses the number of non-responses (at load 2)"},
		{"likelihood", wide, "It misses the spread of rt with error = 0 (at load 2"},
		{"moments", wide, "It misses sd_rt (at load 2"},
	} {
		fit := solve(t, problem(t, "objective.kind = '"+c.kind+"'", c.data))
		if len(fit.Warnings) == 0 || !strings.Contains(fit.Warnings[0].Message, c.want) {
			t.Errorf("%s: got %v, want %q", c.kind, fit.Warnings, c.want)
		}
	}
}

func TestAProfileMovesTheEstimateToABetterMinimum(t *testing.T) {
	data := simulated(t, "normal", nil, nil, 400)
	const text = `parameters.mu.start = 320
search.stage = [{ method = 'nelder-mead', max_iterations = 1 }]
intervals.method = 'profile'
objective.kind = `
	mean, sd := stat.MeanStdDev(data.Values("rt"), nil)
	for _, kind := range []string{"'moments'", "'likelihood'"} {
		fit := solve(t, problem(t, text+kind, data))
		half := 1.96 * sd / math.Sqrt(400)
		modeltest.Near(t, kind+" mu", fit.Params["mu"], mean, 0.2*half)
		modeltest.Near(t, kind+" half-width", (fit.Intervals["mu"][1]-fit.Intervals["mu"][0])/2, half, 0.15*half)
		if fit.WarningCodes() != "moved" {
			t.Errorf("%s warns of %q", kind, fit.WarningCodes())
		}
	}
}

func TestTheBootstrapOfALikelihoodIsTheTextbookOne(t *testing.T) {
	skipStudyIfShort(t)
	data := simulated(t, "normal", nil, nil, 400)
	data.Remove("error")
	path := written(t, "parameter mu = 300 in [100, 600]\nparameter sd = 30 in [5, 100]\nresponse rt ms\n"+
		"rt = normal(mu, sd)")
	const text = "objective.kind = 'likelihood'\nintervals = { method = 'bootstrap', resamples = 800 }\n"
	fit := solve(t, problem(t, text+"model = '"+path+"'", data))
	want := stat.StdDev(data.Values("rt"), nil) / math.Sqrt(400)
	modeltest.Near(t, "the standard error", fit.StandardErrors["mu"], want, 0.12*want)
	want *= math.Sqrt((stat.ExKurtosis(data.Values("rt"), nil) + 2) / 4)
	modeltest.Near(t, "that of the SD", fit.StandardErrors["sd"], want, 0.12*want)
}

func written(t *testing.T, source string) string {
	path := filepath.Join(t.TempDir(), "mine.model")
	must(t, os.WriteFile(path, []byte(source), 0o600))
	return path
}

func TestTwoUniformConditionsAreIndependent(t *testing.T) {
	path := written(t, `parameter base = 300 ms
condition a = 0
condition b = 0
response rt ms
rt = base + 100*(a - b) + normal(0, 2)`)
	grid := floats.Span(make([]float64, 40), 0, 1)
	pairs := simulated(t, path, nil, modeltest.Conditions{"a": grid, "b": grid}, 1)
	data := pairs.Take(rand.New(rand.NewPCG(1, 1)).Perm(1600)[:300])
	fit := solve(t, problem(t, fmt.Sprintf("model = %q\nobjective = { bins = 1, draw = 'uniform' }", path), data))
	modeltest.Near(t, "SD", *fit.Cells[0].Statistics["sd_rt"].Predicted, math.Sqrt(1e4/6+4), 1)
}

func TestATimeStepThatMattersIsReported(t *testing.T) {
	const source = `time s
step %d ms
crossing linear
parameter bound = 1 in [0.3, 2]
response rt ms
state x = 0
dx = 2*dt + dW
when x >= bound: rt = t`
	data := simulated(t, written(t, fmt.Sprintf(source, 1)), nil, nil, 1000)
	for step, matters := range map[int]bool{20: true, 1: false} {
		text := source
		if !matters {
			text = strings.Replace(source, "crossing linear", "", 1)
		}
		fit := solve(t, problem(t, fmt.Sprintf("model = %q", written(t, fmt.Sprintf(text, step))), data))
		if strings.Contains(fit.WarningCodes(), "time-step") != matters {
			t.Errorf("at %d ms it warns of %q, with shifts %v", step, fit.WarningCodes(), fit.HalfStepShifts)
		}
	}
}

func TestAFormulaIsARegression(t *testing.T) {
	const formula = "parameters = { mu = { formula = 'mu0 + gain*dose' }, mu0 = { min = 100, max = 500 }, " +
		"gain = { min = -50, max = 50 } }\nobjective.kind = 'likelihood'\n"
	path := written(t, "parameter mu = 300 ms\nparameter sd = 30 ms in [5, 100]\nresponse rt ms\nrt = normal(mu, sd)")
	for model, levels := range map[string]int{"normal": 5, path: 500} {
		loads := modeltest.Conditions{"load": floats.Span(make([]float64, levels), 0, 4)}
		data := simulated(t, "normal", modeltest.Params{"slope": 15}, loads, 500/levels)
		data.Column("load").Name = "dose"
		intercept, slope := stat.LinearRegression(data.Values("dose"), data.Values("rt"), nil, false)
		fit := solve(t, problem(t, fmt.Sprintf(formula+"model = %q", model), data))
		modeltest.Near(t, "mu0", fit.Params["mu0"], intercept, 0.5*fit.StandardErrors["mu0"])
		modeltest.Near(t, "gain", fit.Params["gain"], slope, 0.5*fit.StandardErrors["gain"])
	}
}
