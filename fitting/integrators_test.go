package fitting_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var monkeyJ = modeltest.Params{"tau": 85.572, "t0": 123.356, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994}

const atMonkeyJ = "model = 'integrators'\nparameters = { tau = 85.572, t0 = 123.356, alpha = 1.367, " +
	"beta_r = 0.8197, beta_s = 0.0994 }\n"

// likeTheMonkeys has a fifth of its trials at SOA 0, and the rest spread out.
func likeTheMonkeys(t *testing.T) *datasets.Table {
	soas := make([]float64, 30)
	for soa := 5.0; soa <= 620; soa += 5 {
		soas = append(soas, soa)
	}
	return simulated(t, "integrators", monkeyJ, modeltest.Conditions{"soa": soas}, 20)
}

const observedWeights = "objective.weights = 'observed'\n"

func TestTheLossIsEquation12(t *testing.T) {
	data := likeTheMonkeys(t)
	fit := solve(t, problem(t, atMonkeyJ+observedWeights, data))
	want := 0.0
	for bin, cell := range fit.Cells {
		var srt, rrt []float64
		for i, soa := range data.Values("soa") {
			if min(5, int(soa/(620.0/6))) == bin {
				srt = append(srt, data.Values("srt")[i])
				rrt = append(rrt, data.Values("rrt")[i])
			}
		}
		n := float64(len(srt))
		r := stat.Correlation(srt, rrt, nil)
		hSRT := 1.96 * stat.StdDev(srt, nil) / math.Sqrt(n)
		hR := (math.Tanh(math.Atanh(r)+1.96/math.Sqrt(n-3)) - math.Tanh(math.Atanh(r)-1.96/math.Sqrt(n-3))) / 2
		meanError := (*cell.Statistics["mean_srt"].Predicted - stat.Mean(srt, nil)) / hSRT
		rError := (*cell.Statistics["correlation"].Predicted - r) / hR
		want += (meanError*meanError + 1.5*1.5*rError*rError) / 6
	}
	modeltest.Near(t, "S", *fit.Loss, want, 1e-9)
	if len(fit.Cells) != 6 || *fit.Loss > 2 || !(*fit.LossError > 0 && *fit.LossError < 0.2) {
		t.Errorf("%d bins; S = %v ± %v at the truth", len(fit.Cells), *fit.Loss, *fit.LossError)
	}
	if uniform := lossAt(t, problem(t, atMonkeyJ+"objective.draw = 'uniform'", data), nil); uniform < 10 {
		t.Errorf("uniform SOAs give S = %v, though most of the first bin is at 0", uniform)
	}
}

func TestTheDefaultSearchReachesTheLossAtTheTruth(t *testing.T) {
	skipStudyIfShort(t)
	p := problem(
		t, "model = 'integrators'",
		simulated(t, "integrators", monkeyJ, modeltest.Conditions{"soa": {0, 50, 100, 200, 300}}, 200),
	)
	if fit, truth := solve(t, p), lossAt(t, p, monkeyJ); *fit.Loss > truth+0.3 ||
		strings.Contains(fit.WarningCodes(), "misfit") {
		t.Errorf("S = %v, and %v at the truth; warnings: %s", *fit.Loss, truth, fit.WarningCodes())
	}
}

func TestEquation12IsNotLeftInItsSecondMinimum(t *testing.T) {
	skipUnlessLong(t)
	file, err := fitfile.Parse("paper.toml", []byte("model = 'integrators'\nintervals.method = 'none'\n"+
		"objective = { weights = 'observed', bins = 6 }\nseed = 9"))
	must(t, err)
	data, _, err := file.Load([]string{"../examples/monkey-j/monkey-j-synthetic.csv"})
	must(t, err)
	// That minimum is at alpha = 0.66, where a race on few trials ends with this seed.
	modeltest.Near(t, "alpha", solve(t, job{data, file.Settings}).Params["alpha"], monkeyJ["alpha"], 0.2)
}

func TestJointQuantilesSeeTheCorrelation(t *testing.T) {
	// Common noise changes neither RT's own distribution.
	data := simulated(t, "integrators", modeltest.Params{"c": 0.6}, modeltest.Conditions{"soa": {0}}, 2000)
	fit := solve(
		t,
		problem(
			t,
			"model = 'integrators'\nvariant = 'common-noise'\nparameters = { tau = 100, t0 = 0, "+
				"alpha = 1 }\nobjective.kind = 'g2'",
			data,
		),
	)
	modeltest.Near(t, "c", fit.Params["c"], 0.6, 0.05)
}

func TestOverlapIsAnalysedAndCanBeFitted(t *testing.T) {
	data := likeTheMonkeys(t)
	var inBin []float64
	for i, soa := range data.Values("soa") {
		if overlap := data.Values("srt")[i] - soa; overlap >= 150 && overlap < 200 {
			inBin = append(inBin, data.Values("rrt")[i])
		}
	}
	fit := solve(
		t,
		problem(
			t,
			strings.Replace(atMonkeyJ, "t0 = 123.356", "t0 = 'free'", 1)+
				"objective = { axis = 'overlap', statistics = ['mean_rrt'] }",
			data,
		),
	)
	rows := fit.Axes["overlap"]
	if last := rows[len(rows)-1]; len(rows) != 9 || last.N != len(inBin) {
		t.Fatalf("%d bins, and %d trials in the last, not %d", len(rows), last.N, len(inBin))
	}
	modeltest.Near(t, "mean RRT", *rows[8].Statistics["mean_rrt"].Observed, stat.Mean(inBin, nil), 1e-9)
	modeltest.Near(t, "t0", fit.Params["t0"], monkeyJ["t0"], 1.5)
}

func TestAnticipationsAreReported(t *testing.T) {
	data := simulated(
		t, "integrators",
		modeltest.Params{"tau": 24.007, "t0": 184.784, "alpha": 1.506, "beta_r": 0.4108, "beta_s": 0.0366},
		modeltest.Conditions{"soa": {600}}, 500,
	)
	fit := solve(
		t,
		problem(
			t,
			"model = 'integrators'\nparameters = { tau = 24.007, t0 = 184.784, alpha = 1.506, beta_r = 0.4108, "+
				"beta_s = 0.0366 }\ndata.confirm = 'rrt'", // the reaches that do wait are piled up at the top
			data,
		),
	)
	modeltest.Near(t, "share", fit.Premature, 0.6048, 0.015)
	if !strings.Contains(fit.WarningCodes(), "anticipations") {
		t.Errorf("warnings: %s", fit.WarningCodes())
	}
}

func TestPublishedSummariesGiveTheLossOfTheirTrials(t *testing.T) {
	data := simulated(t, "integrators", monkeyJ, modeltest.Conditions{"soa": {0, 100, 300}}, 300)
	fromTrials := solve(t, problem(t, atMonkeyJ+observedWeights, data))
	byName := map[string][]float64{}
	for _, cell := range fromTrials.Cells {
		srt := cell.Statistics["mean_srt"]
		for name, value := range map[string]float64{
			"soa_min": cell.Conditions["soa"], "soa_max": cell.Conditions["soa"], "n": 300,
			"mean_srt": *srt.Observed, "mean_srt_low": *srt.Low, "mean_srt_high": *srt.High,
			"r": *cell.Statistics["correlation"].Observed,
		} {
			byName[name] = append(byName[name], value)
		}
	}
	summaries := &datasets.Table{}
	for name, values := range byName {
		summaries.Add(name, "", values)
	}
	modeltest.Near(
		t, "S", *solve(t, problem(t, atMonkeyJ+"data.summaries = true", summaries)).Loss, *fromTrials.Loss, 1e-6,
	)

	inSeconds := summaries.Clone()
	inSeconds.Remove("mean_srt_low")
	inSeconds.Remove("mean_srt_high")
	inSeconds.Add("sd_srt", "", make([]float64, 3))
	for i, cell := range fromTrials.Cells {
		inSeconds.Values("mean_srt")[i] /= 1000
		inSeconds.Values("sd_srt")[i] = *cell.Statistics["sd_srt"].Observed / 1000
	}
	modeltest.Near(
		t, "S from SDs in seconds", *solve(t, problem(t, atMonkeyJ+"data.summaries = true", inSeconds)).Loss,
		*fromTrials.Loss, 1e-5,
	)

	summaries.Remove("mean_srt_low")
	if _, err := load(t, atMonkeyJ+"data.summaries = true", summaries); err == nil ||
		!strings.Contains(err.Error(), "mean_srt_low") {
		t.Errorf("without an interval: %v", err)
	}
}

func TestRowOrderDoesNotMatter(t *testing.T) {
	data := likeTheMonkeys(t)
	forwards := lossAt(t, problem(t, atMonkeyJ, data), nil)
	for _, c := range data.Columns {
		slices.Reverse(c.Values)
	}
	if backwards := lossAt(t, problem(t, atMonkeyJ, data), nil); backwards != forwards {
		t.Errorf("%v and %v", forwards, backwards)
	}
}

func TestBadFitFilesNameTheKeyAndTheCure(t *testing.T) {
	data := simulated(t, "integrators", monkeyJ, modeltest.Conditions{"soa": {0, 100, 300}}, 30)
	for text, want := range map[string]string{
		"variat = 'gain'":         `did you mean "variant"`,
		"variant = 'gian'":        `did you mean "gain"`,
		"seed = -1":               "seed must be a whole number",
		"seed = ":                 "line 3 is not valid TOML",
		"format = 2":              "update rtfit",
		"parameters.tua = 1":      `parameters.tua: unknown parameter "tua"; did you mean "tau"`,
		"parameters.tau = [1, 2]": "{ min = 10, max = 300 }",
		"parameters.tau = nan":    "parameters.tau must be a number",
		"parameters.tau = 0.1":    "give a value from 1 to",
		"parameters.tau = { min = 300, max = 10 }": "make min the smaller",
		"parameters.tau = { mn = 3 }": `parameters.tau.mn: unknown key "mn"; ` +
			`did you mean "min"`,
		"parameters.tau.start = 999":              "give a value from 10 to 300",
		"parameters = { tau = 't0', t0 = 'tau' }": "circle",
		"parameters.c = 'tau'":                    "give a value from 0 to 1",
		"parameters.tau.by = 'drug'":              `unknown column "drug"`,
		"parameters = { c = 'free', f = 'free' }": "6 numbers to compare, " +
			"for 7 free parameters",
		"subject = 'monkey'":                                       `data.subject: unknown column "monkey"`,
		"data.keep.srt = [350, 120]":                               "smaller number first",
		"data.keep.srt = [0.12, 0.35]":                             "no trials are left",
		"data.drop.srt = 0":                                        "selected only by a range",
		"data.keep.SRT = [120, 350]":                               "select it as data.keep.srt",
		"data.keep.rrt = [120, 350]\nobjective.outcomes = ['srt']": "add it to objective.outcomes",
		"objective.by = ['srt']":                                   "srt is an outcome",
		"subject = 'soa'":                                          "soa is a condition",
		"objective = { axis = 'overlap', statistics = ['response_rate'] }": "no place on objective.axis",
		"data.columns.sao = 'ISI'":                                       `did you mean "soa"`,
		"data.units = 'min'":                                             "data.units must be one of",
		"conditions.soa = 100":                                           "[conditions] sets soa too",
		"data.columns.srt = 'rrt'":                                       "given to both srt and rrt",
		"parameters.tau = '80'":                                          "remove the quotes",
		"objective.seed = 3":                                             "before the first [table]",
		"conditions.soa = [1, 2]":                                        "takes one number",
		"objective.kind = 'moment'":                                      `did you mean "moments"`,
		"objective.bins = 0":                                             "objective.bins must be a whole number",
		"objective.statistics = ['mean_rt']":                             "did you mean",
		"objective = { kind = 'g2', b = 2 }":                             `belong to kind = "moments"`,
		"objective = { kind = 'g2', quantiles = [10, 50] }":              "between 0 and 1",
		"search = { preset = 'paper', stage = [{ method = 'grid' }] }":   "both a preset and stages",
		"search.stage = [{ trials = 5 }]":                                "search.stage 1: method is missing",
		"search.stage = [{ method = 'grid', points = 1000 }]":            "the grid must have",
		"search.stage = [{ method = 'grid', values.c = [0] }]":           `unknown free parameter "c"`,
		"search.stage = [{ method = 'least-squares', noise = 'fresh' }]": "fresh noise would drown",
	} {
		if _, err := load(t, "model = 'integrators'\n"+text, data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}
