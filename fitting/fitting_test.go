package fitting_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// normal has closed forms for everything: rt = mu + shift + slope*(load-origin) + sd*z, with lapses and errors.
type normal struct{}

func (normal) Spec() models.Spec {
	parameter := func(name string, value, low, high float64) models.Parameter {
		return models.Parameter{Name: name, Default: value, Bounds: models.Range{Min: low, Max: high}}
	}
	return models.Spec{
		Name: "normal",
		Parameters: []models.Parameter{
			parameter("mu", 300, 100, 600), parameter("sd", 30, 5, 100), parameter("slope", 0, -50, 50),
			parameter("shift", 0, -100, 100), parameter("lapse", 0, 0, 0.5), parameter("slip", 0, 0, 0.5),
			parameter("idle", 0, 0, 1),
			parameter("origin", 0, -40, 10),
		},
		Conditions: []models.Condition{{Name: "load"}},
		Outcomes:   []models.Outcome{{Name: "rt", Unit: "ms"}, {Name: "error", Kind: models.Choice}},
		Variants:   []models.Variant{{Name: "plain", Free: []string{"mu", "sd"}}},
	}
}

func (normal) Simulate(b *models.Batch) error {
	centre := b.Params["mu"] + b.Params["shift"]
	slope := b.Params["slope"]
	sd := b.Params["sd"]
	lapse := b.Params["lapse"]
	slip := b.Params["slip"]
	rt := b.Outcomes["rt"]
	wrong := b.Outcomes["error"]
	load := b.Conditions["load"]
	origin := b.Params["origin"]
	for i := range b.Trials {
		noise := b.Noise(i)
		if z := noise.Normal(); noise.Uniform() > lapse {
			rt[i] = centre + slope*(load[i]-origin) + sd*z
			wrong[i] = math.Floor(noise.Uniform() + slip)
		}
	}
	return nil
}

func TestMain(m *testing.M) {
	if err := models.Register(normal{}); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// skipStudyIfShort keeps long statistical studies from the race detector, which slows them tenfold.
// Smaller tests take it through the same code.
func skipStudyIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long statistical study")
	}
}

// skipUnlessLong leaves a study of many whole fits to `make test-long`.
func skipUnlessLong(t *testing.T) {
	t.Helper()
	if !*isLong {
		t.Skip("a long statistical study; -long runs it")
	}
}

func simulated(
	t testing.TB, name string, params modeltest.Params, conditions modeltest.Conditions, trials int,
) *datasets.Table {
	t.Helper()
	model, err := models.Find(name, "")
	must(t, err)
	simulation, err := models.Experiment{
		Model:      model,
		Params:     params,
		Conditions: conditions,
		Trials:     trials,
		Seed:       11,
	}.Check()
	must(t, err)
	table, err := simulation.Table(context.Background(), 2)
	must(t, err)
	return table
}

// A job is what a fit is given.
type job struct {
	data     *datasets.Table
	settings fitting.Settings
}

// load reads a fit file's text with the data, and checks both, as the command line would.
func load(t testing.TB, text string, data *datasets.Table) (job, error) {
	t.Helper()
	dir := t.TempDir()
	encoded, err := data.Encode(datasets.NewArrowWriter)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "data.arrow"), encoded, 0o600))
	if !strings.Contains(text, "model") {
		text = "model = 'normal'\n" + text
	}
	file, err := fitfile.Parse(filepath.Join(dir, "fit.toml"), []byte("data.file = 'data.arrow'\n"+text))
	if err != nil {
		return job{}, err
	}
	loaded, _, err := file.Load(nil)
	if err == nil {
		_, err = fitting.Forecast(loaded, file.Settings, nil)
	}
	return job{loaded, file.Settings}, err
}

func problem(t testing.TB, text string, data *datasets.Table) job {
	t.Helper()
	j, err := load(t, text, data)
	must(t, err)
	return j
}

func solveAll(t testing.TB, j job) []*fitting.SubjectFit {
	t.Helper()
	result, err := fitting.Fit(t.Context(), j.data, j.settings)
	must(t, err)
	_, err = json.Marshal(result)
	must(t, err)
	return result.Fits
}

func solve(t testing.TB, j job) *fitting.SubjectFit {
	t.Helper()
	return solveAll(t, j)[0]
}

func lossAt(t testing.TB, j job, values modeltest.Params) float64 {
	t.Helper()
	loss, err := fitting.LossAt(t.Context(), j.data, j.settings, values)
	must(t, err)
	return loss
}

func TestEveryMethodAndObjectiveFindsTheSampleMeanAndSD(t *testing.T) {
	data := simulated(t, "normal", modeltest.Params{"mu": 420, "sd": 40}, nil, 1000)
	mean, sd := stat.MeanStdDev(data.Values("rt"), nil)
	se := sd / math.Sqrt(1000)
	for name, text := range map[string]string{
		"auto":        "",
		"fresh noise": "search.noise = 'fresh'",
		"grid": "search.stage = [{ method = 'grid', values = { mu = [400, 420, 440], sd = [30, " +
			"40, 50] } }]",
		"nelder-mead": "search.stage = [{ method = 'nelder-mead', starts = 3 }]",
		"from a corner": "parameters = { mu = { start = 600 }, sd = { start = 5 } }\nsearch.stage = [{ " +
			"method = 'nelder-mead' }]",
		"simplex of winners": "search.stage = [{ method = 'nelder-mead', starts = 4, trials = 500, " +
			"noise = 'per-start' }, { method = 'nelder-mead', simplex = true }]",
		"least squares": "parameters.mu.start = 100\nsearch.stage = [{ method = 'least-squares' }]",
		"cma-es":        "search.stage = [{ method = 'halton', points = 20 }, { method = 'cma-es' }]",
		"g2":            "objective.kind = 'g2'",
		"chi-square":    "objective = { kind = 'chi-square', quantiles = [0.05, 0.25, 0.5, 0.75, 0.95] }",
		"likelihood":    "objective.kind = 'likelihood'",
	} {
		t.Run(name, func(t *testing.T) {
			fit := solve(t, problem(t, text, data))
			modeltest.Near(t, "mu", fit.Params["mu"], mean, se)
			modeltest.Near(t, "sd", fit.Params["sd"], sd, 1.2*se)
			modeltest.Near(t, "standard error of mu", fit.StandardErrors["mu"], se, 0.12*se)
			if again := solve(t, problem(t, text, data)); *again.Loss != *fit.Loss ||
				again.SimulatedTrials != fit.SimulatedTrials {
				t.Error("a second run differs")
			}
		})
	}
}

// A percentile of 2000 resamples has a standard error of 3% of the half-width, and the width one of 2%.
func TestEveryIntervalIsTheTextbookOne(t *testing.T) {
	const n = 400
	data := simulated(t, "normal", nil, nil, n)
	mean, sd := stat.MeanStdDev(data.Values("rt"), nil)
	kurtosis := stat.ExKurtosis(data.Values("rt"), nil)
	textbook := map[string]struct{ centre, half float64 }{
		"mu": {mean, 1.96 * sd / math.Sqrt(n)},
		"sd": {sd, 1.96 * sd * math.Sqrt((kurtosis+2)/(4*n))},
	}
	for _, method := range []string{"sandwich", "bootstrap", "profile"} {
		t.Run(method, func(t *testing.T) {
			text := "search.stage = [{ method = 'least-squares', trials = 40000 }]\n"
			fit := solve(t, problem(t, text+"intervals = { resamples = 2000, method = '"+method+"' }", data))
			for name, want := range textbook {
				low, high := fit.Intervals[name][0], fit.Intervals[name][1]
				modeltest.Near(t, "half the width of "+name, (high-low)/2, want.half, 0.08*want.half)
				modeltest.Near(t, "the middle of "+name, (high+low)/2, want.centre, 0.15*want.half)
			}
		})
	}
}

// Where a line reaches mu is a ratio of two estimates. Its exact interval is Fieller's, which is
// lopsided, because the valley of slope and origin bends.
func TestIntervalsFollowABentValley(t *testing.T) {
	const trials = 100
	const text = `objective.statistics = ['mean_rt']
parameters = { mu = 300, sd = 30, slope = { start = 8 }, origin = { start = 1 } }
search.stage = [{ method = 'least-squares', trials = 100000 }]
`
	data := simulated(t, "normal", modeltest.Params{"slope": 10}, modeltest.Conditions{"load": {10, 12}}, trials)
	low, lowVariance := stat.MeanVariance(data.Values("rt")[:trials], nil)
	high, highVariance := stat.MeanVariance(data.Values("rt")[trials:], nil)
	// The z of the hypothesis that the line through both means is at mu when the load is origin.
	z := func(origin float64) float64 {
		w := (origin - 10) / 2
		return ((1-w)*low + w*high - 300) / math.Sqrt(((1-w)*(1-w)*lowVariance+w*w*highVariance)/trials)
	}
	for _, method := range []string{"sandwich", "profile"} {
		t.Run(method, func(t *testing.T) {
			fit := solve(t, problem(t, text+"intervals.method = '"+method+"'", data))
			ends := fit.Intervals["origin"]
			modeltest.Near(t, "z at the far end", z(ends[0]), -1.96, 0.15)
			if got := z(ends[1]); got < 1.96-0.15 {
				t.Errorf("the near end is at z = %.2f, inside Fieller's", got)
			}
		})
	}
}

func TestIntervalsCoverAndTheTestIsCalibrated(t *testing.T) {
	skipUnlessLong(t)
	const subjects = 150
	data := simulated(t, "normal", nil, modeltest.Conditions{"load": {0, 1, 2}}, 80)
	for _, kind := range []string{"moments", "g2", "likelihood"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			p := problem(
				t,
				"objective.kind = '"+kind+"'\nparameters.slope = 'free'\nsearch.stage = [{ method = "+
					"'least-squares', trials = 2000 }]",
				data,
			)
			truth := modeltest.Params{"mu": 310, "sd": 35, "slope": 10}
			result, err := fitting.Recover(
				t.Context(), p.data, p.settings, fitting.Study{Subjects: subjects, Truth: truth},
			)
			must(t, err)
			var ps []float64
			for _, fit := range result.Fits {
				ps = append(ps, fit.Test.P)
			}
			for _, r := range result.Recovery {
				modeltest.Near(t, "coverage of "+r.Parameter, *r.Coverage, 0.95, 3*math.Sqrt(0.95*0.05/subjects))
			}
			modeltest.MeanNear(t, "mean p", ps, 0.5, 0)
			if rejected := len(slices.DeleteFunc(ps, func(p float64) bool {
				return p >= 0.05
			})); float64(rejected) > 0.05*subjects+3*math.Sqrt(0.05*subjects) {
				t.Errorf("%d of %d true models are rejected at 5%%", rejected, subjects)
			}
		})
	}
}

func TestLikelihoodIsNearTheNormalOne(t *testing.T) {
	const n = 3000
	data := simulated(t, "normal", nil, nil, n)
	fit := solve(t, problem(t, "objective.kind = 'likelihood'", data))
	want := n * (math.Log(2*math.Pi*stat.PopVariance(data.Values("rt"), nil)) + 1)
	modeltest.Near(t, "-2 ln L", *fit.Loss, want, 4) // a trial at either end of the lattice may take off 2
	modeltest.Near(t, "AIC", fit.Criteria.AIC, *fit.Loss+4, 1e-9)
	modeltest.Near(t, "BIC", fit.Criteria.BIC, *fit.Loss+2*math.Log(n), 1e-9)
}

func TestNonResponsesAndChoicesAreFitted(t *testing.T) {
	data := simulated(t, "normal", modeltest.Params{"lapse": 0.2, "slip": 0.1}, nil, 4000)
	responses := modeltest.Present(data.Values("error"))
	for _, text := range []string{
		"objective.kind = 'g2'", "objective.statistics = ['mean_rt', 'sd_rt', 'response_rate', 'choices']",
	} {
		fit := solve(t, problem(t, "parameters = { lapse = 'free', slip = 'free' }\n"+text, data))
		modeltest.Near(t, "lapse", fit.Params["lapse"], 1-float64(len(responses))/4000, 0.005)
		modeltest.Near(t, "slip", fit.Params["slip"], stat.Mean(responses, nil), 0.005)
	}
}

func TestAContaminantShareShieldsTheFitFromOutliers(t *testing.T) {
	data := simulated(t, "normal", nil, nil, 2000)
	for i := range 100 {
		data.Values("rt")[i] = 100 + 14*float64(i)
	}
	if sd := solve(t, problem(t, "", data)).Params["sd"]; sd < 90 {
		t.Errorf("without it sd is %v; the outliers were meant to matter", sd)
	}
	modeltest.Near(
		t, "sd", solve(t, problem(t, "objective = { kind = 'likelihood', contaminant = 0.05 }", data)).Params["sd"],
		30, 2,
	)
}

func TestParametersByLevelAndTied(t *testing.T) {
	data := &datasets.Table{}
	for drug, mu := range map[string]float64{"saline": 250, "caffeine": 200} {
		part := simulated(
			t, "normal", modeltest.Params{"mu": mu, "sd": 20, "slope": 20}, modeltest.Conditions{"load": {0, 1}}, 500,
		)
		part.AddLabel("drug", drug)
		data.Append(part)
	}
	fit := solve(t, problem(t, "parameters = { mu = { by = 'drug' }, sd = { max = 50 }, slope = 'sd' }", data))
	for name, want := range map[string]float64{
		"mu[drug=saline]":   250,
		"mu[drug=caffeine]": 200,
		"sd":                20,
		"slope":             20,
	} {
		modeltest.Near(t, name, fit.Params[name], want, 2.5)
	}
	if len(fit.Free) != 3 || fit.Params["slope"] != fit.Params["sd"] {
		t.Errorf("free: %v", fit.Free)
	}
	shared := solve(t, problem(t, "parameters.slope = 20\nobjective.by = 'drug'", data))
	if len(shared.Cells) != 4 || shared.Criteria.AIC < fit.Criteria.AIC+100 {
		t.Errorf("with one mu there are %d cells, and AIC is %v", len(shared.Cells), shared.Criteria.AIC)
	}
}

func TestASubjectWithTooFewTrialsDoesNotStopTheOthers(t *testing.T) {
	data := &datasets.Table{}
	for name, trials := range map[string]int{"10": 100, "9": 3, "ada": 100} {
		part := simulated(t, "normal", nil, nil, trials)
		part.AddLabel("who", name)
		data.Append(part)
	}
	var got []string
	for _, fit := range solveAll(t, problem(t, "subject = 'who'", data)) {
		got = append(got, fmt.Sprint(fit.Subject, " ", fit.Loss != nil, " ", fit.Skipped))
	}
	if want := []string{
		"9 false too few trials: 3, and data.min_trials is 20", "10 true ", "ada true ",
	}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWarnings(t *testing.T) {
	data := simulated(t, "normal", nil, modeltest.Conditions{"load": {0, 1, 2}}, 300)
	lapsing := simulated(t, "normal", modeltest.Params{"lapse": 0.1}, modeltest.Conditions{"load": {0, 1, 2}}, 300)
	wild := data.Clone()
	wild.Values("rt")[0] = 25_000
	for want, test := range map[string]struct {
		text string
		data *datasets.Table
	}{
		"":                         {"", data},
		"misfit":                   {"parameters.slope = 20", data},
		"misfit at-bound":          {"parameters.mu.max = 280", data},
		"not-identified trade-off": {"parameters.shift = 'free'", data},
		"not-identified no-effect": {
			"parameters.idle = { start = 0.5 }\nsearch.stage = [{ method = 'least-squares' }]", data,
		},
		"timeouts":      {"parameters.lapse = 0.03", data},
		"outliers":      {"objective.statistics = ['mean_rt']\nparameters.sd = 30", wild},
		"unfitted":      {"objective.statistics = ['sd_rt']\nparameters.mu = 500", data},
		"non-responses": {"", lapsing},
		"misfit max-iterations single-start": {
			"parameters.mu.start = 500\nsearch.stage = [{ method = 'nelder-mead', max_iterations = 2 }]", data,
		},
		"misfit max-iterations starts-disagree": {
			"parameters.sd.start = 60\nsearch.stage = [{ method = 'nelder-mead', starts = 3, max_iterations = 1 }]",
			data,
		},
	} {
		if got := solve(t, problem(t, test.text, test.data)).WarningCodes(); got != want {
			t.Errorf("%q warns of %q, want %q", test.text, got, want)
		}
	}
}

func TestNoWarningAdvisesWhatIsAlreadySet(t *testing.T) {
	wild := simulated(t, "normal", nil, modeltest.Conditions{"load": {0}}, 300)
	wild.Values("rt")[0], wild.Values("rt")[1] = 25_000, math.NaN()
	const window, likelihood = "data.keep.rt = [100, 30000]\n", "objective.kind = 'likelihood'\n"
	for _, test := range []struct{ text, code, advice string }{
		{window + "objective.statistics = ['mean_rt']\nparameters.sd = 30", "outliers", "data.keep"},
		{window + likelihood, "unexplained-trials", "data.keep"},
		{likelihood + "objective.contaminant = 0.02", "unexplained-trials", "objective.contaminant"},
		{"objective.kind = 'g2'\nparameters.shift = 'free'", "not-identified", "more statistics"},
	} {
		warnings := solve(t, problem(t, test.text, wild)).Warnings
		i := slices.IndexFunc(warnings, func(w fitting.Warning) bool { return w.Code == test.code })
		if i < 0 || strings.Contains(warnings[i].Message, test.advice) {
			t.Errorf("%q warns %v", test.text, warnings)
		}
	}
}
