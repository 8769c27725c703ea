package fitting_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// The data here are the quantiles of closed forms, made without the simulator, so a fit should return the truth.

var none = math.NaN()

func quantile(i, n int) float64 { return distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(n)) }

// tableOf has the named columns, and a row for each i below n.
func tableOf(names string, n int, row func(i int) []float64) *datasets.Table {
	table := &datasets.Table{}
	for j, name := range strings.Fields(names) {
		values := make([]float64, n)
		for i := range values {
			values[i] = row(i)[j]
		}
		table.Add(name, "", values)
	}
	return table
}

func before(deadline, rt float64) float64 {
	if rt >= deadline {
		return none
	}
	return rt
}

// withModel fits a model file.
func withModel(t *testing.T, source, text string, data *datasets.Table) *fitting.SubjectFit {
	t.Helper()
	dir := t.TempDir()
	encoded, err := data.Encode(datasets.NewArrowWriter)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "data.arrow"), encoded, 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "my.model"), []byte(source), 0o600))
	text = "model = 'my.model'\ndata.file = 'data.arrow'\n" + text
	file, err := fitfile.Parse(filepath.Join(dir, "fit.toml"), []byte(text))
	must(t, err)
	loaded, _, err := file.Load(nil)
	must(t, err)
	return solve(t, job{loaded, file.Settings})
}

func byEachObjective(t *testing.T, test func(t *testing.T, keys string)) {
	for _, kind := range []string{fitting.Moments, fitting.GSquared} {
		keys := fmt.Sprintf("intervals.method = 'none'\nobjective.kind = %q\n", kind)
		t.Run(kind, func(t *testing.T) { test(t, keys) })
	}
}

// A fifth of the trials miss the deadline. The mean of the rest is 18 ms too low.
func TestADeadlineCensorsModelAndDataAlike(t *testing.T) {
	const n = 1000
	rt := func(i int) float64 { return 400 + 50*quantile(i, n) }
	limit := func(i int) float64 { return float64(420 + 50*(i%2)) }
	for name, c := range map[string]struct {
		key string
		row func(i int) []float64
	}{
		"late responses lack":     {"440", func(i int) []float64 { return []float64{before(440, rt(i)), 0} }},
		"late responses recorded": {"440", func(i int) []float64 { return []float64{rt(i), 0} }},
		"late responses beyond a window": {
			"440\ndata.keep.rt = [250, 435]", func(i int) []float64 { return []float64{rt(i), 0} },
		},
		"a column": {"'limit'", func(i int) []float64 {
			return []float64{before(limit(i), rt(i)), limit(i)}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			byEachObjective(t, func(t *testing.T, keys string) {
				fit := solve(t, problem(t, keys+"data.deadline = "+c.key, tableOf("rt limit", n, c.row)))
				modeltest.Near(t, "mu", fit.Params["mu"], 400, 1.5)
				modeltest.Near(t, "sd", fit.Params["sd"], 50, 1.5)
			})
		})
	}
}

func TestADeadlineThatTheDataContradictStopsTheFit(t *testing.T) {
	const n = 1000
	cut := tableOf("rt limit", n, func(i int) []float64 { return []float64{before(450, 400+50*quantile(i, n)), 450} })
	lapses := tableOf("rt", n, func(i int) []float64 {
		return []float64{before(float64(1000*(i%10)), 400+50*quantile(i, n))}
	})
	for _, c := range []struct {
		text string
		data *datasets.Table
		want string
	}{
		{"", cut, "as with data.deadline = 450"},
		{"data.deadline = 900", cut, "set data.deadline = 450"},
		{"data.deadline = 450\ndata.drop_missing = 'rt'", cut, "yet no trial missed it"},
		{"data.deadline = 'limit'\ndata.drop_missing = 'rt'", cut, "yet no trial missed it"},
		{"data.deadline = 0.45", cut, "not in seconds"},
		{"data.deadline = '450'", cut, "without quotes"},
		{"data.drop_missing = 'rt'\ndata.keep.rt.max = 450", cut, "<nil>"},
		{"data.confirm = 'rt'", cut, "<nil>"},
		{"", lapses, "<nil>"},
		{"data.deadline = 900", lapses, "<nil>"},
		{"data.deadline = 900\ndata.keep.rt.max = 450", lapses, "<nil>"},
		{"data.deadline = 580\ndata.drop_missing = 'rt'", lapses, "<nil>"},
	} {
		if _, err := load(t, c.text, c.data); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q: got %v, want %s", c.text, err, c.want)
		}
	}
	if fit := solve(t, problem(t, "data.drop_missing = 'rt'", cut)); !strings.Contains(fit.WarningCodes(), "cut-off") {
		t.Errorf("dropped timeouts give the warnings %q", fit.WarningCodes())
	}
}

func TestAModelsOwnDeadlineIsRaisedOrNamed(t *testing.T) {
	const n = 400
	const source = `deadline 420 ms
		step 10 ms
		parameter mu = 350 in [250, 500]
		response rt ms
		due = normal(mu, 50)
		when t >= due: rt = t`
	data := tableOf("rt", n, func(i int) []float64 { return []float64{400 + 50*quantile(i, n)} })
	byEachObjective(t, func(t *testing.T, keys string) {
		fit := withModel(t, source, keys, data)
		modeltest.Near(t, "mu", fit.Params["mu"], 400, 1.5)
		if !strings.Contains(fmt.Sprint(fit.Warnings), "so it was left to run") {
			t.Errorf("got the warnings %v", fit.Warnings)
		}
	})

	// A built-in model's is a parameter, which is left as it is.
	slow := tableOf("soa srt rrt", n, func(i int) []float64 {
		return []float64{float64(100 * (i % 3)), 400 + 50*quantile(i, n), 450 + 50*quantile(i*193%n, n)}
	})
	const text = `model = "integrators"
		variant = "independent"
		parameters.deadline = 300
		intervals.method = "none"
		search.stage = [{ method = "halton", points = 4, trials = 100 }]`
	fit := solve(t, problem(t, text, slow))
	if !strings.Contains(fmt.Sprint(fit.Warnings), "Raise parameters.deadline") {
		t.Errorf("got the warnings %v", fit.Warnings)
	}
}

func TestByTakesSeveralColumns(t *testing.T) {
	const n = 200
	means := []float64{300, 340, 380, 360} // no sum of two effects
	data := tableOf("rt cue hand", 4*n, func(i int) []float64 {
		return []float64{means[i%4] + 30*quantile(i/4, n), float64(i % 4 / 2), float64(i % 2)}
	})
	byEachObjective(t, func(t *testing.T, keys string) {
		fit := solve(t, problem(t, keys+"parameters.mu.by = ['cue', 'hand']", data))
		for i, mean := range means {
			name := fmt.Sprintf("mu[cue=%d,hand=%d]", i/2, i%2)
			modeltest.Near(t, name, fit.Params[name], mean, 1.5)
		}
	})
}

// Each choice is 1 on half of the trials whatever rho is, so only their joint shares tell it:
// both are 1 with probability 1/4 + asin(rho)/(2 pi) (Sheppard 1899), which is 1/3 at rho = 1/2.
func TestChoicesAreFittedJointly(t *testing.T) {
	const source = `parameter rho = 0 in [-0.9, 0.9]
		choice first
		choice second
		x = normal(0, 1)
		first = x > 0
		second = rho*x + sqrt(1 - rho^2)*normal(0, 1) > 0`
	pairs := [][]float64{{1, 1}, {1, 1}, {0, 0}, {0, 0}, {1, 0}, {0, 1}}
	data := tableOf("first second", 1200, func(i int) []float64 { return pairs[i%6] })
	byEachObjective(t, func(t *testing.T, keys string) {
		modeltest.Near(t, "rho", withModel(t, source, keys, data).Params["rho"], 0.5, 0.02)
	})
}

func TestAChoiceIsFittedWithoutAnRT(t *testing.T) {
	const n, source = 1000, "parameter d = 0 in [-3, 3]\nchoice correct\ncorrect = normal(d, 1) > 0"
	data := tableOf("correct", n, func(i int) []float64 { return []float64{float64(min(1, i%5))} })
	byEachObjective(t, func(t *testing.T, keys string) {
		modeltest.Near(t, "d", withModel(t, source, keys, data).Params["d"], distuv.UnitNormal.Quantile(0.8), 0.02)
	})
	other := tableOf("other", n, func(int) []float64 { return []float64{1} })
	_, err := load(t, "objective.statistics = ['choices']", other)
	if !strings.Contains(fmt.Sprint(err), "no column for any of") {
		t.Errorf("a file without the choice gives %v", err)
	}
}

// The trials with both RTs have a mean eye RT of 290 ms, and those with only that one 310 ms.
func TestALoneRTCounts(t *testing.T) {
	const n = 500
	const source = `parameter eye = 250 in [200, 400]
		parameter hand = 400 in [300, 600]
		response srt ms
		response rrt ms
		srt = normal(eye, 41)
		rrt = normal(hand, 60)`
	data := tableOf("srt rrt", 2*n, func(i int) []float64 {
		if i >= n {
			return []float64{310 + 40*quantile(i-n, n), none}
		}
		return []float64{290 + 40*quantile(i, n), 450 + 60*quantile(i*193%n, n)}
	})
	byEachObjective(t, func(t *testing.T, keys string) {
		fit := withModel(t, source, keys, data)
		modeltest.Near(t, "eye", fit.Params["eye"], 300, 2)
		modeltest.Near(t, "hand", fit.Params["hand"], 450, 2)
		if !strings.Contains(fit.WarningCodes(), "lone-responses") {
			t.Errorf("got the warnings %q", fit.WarningCodes())
		}
	})
}

func TestADeadlineAtWhichTheStateIsReadIsNotRaised(t *testing.T) {
	const n = 400
	const source = `deadline 200 ms
		step 20 ms
		parameter b = 0 in [-200, 200]
		response rt ms
		state x = 0
		state seen = 0
		dx = dt/200
		when x >= 100: seen = 1
		rt = normal(300 + b*x, 50) + seen`
	data := tableOf("rt", n, func(i int) []float64 { return []float64{400 + 50*quantile(i, n)} })
	fit := withModel(t, source, "", data)
	modeltest.Near(t, "b", fit.Params["b"], 100, 1.5)
	if strings.Contains(fit.WarningCodes(), "model-deadline") {
		t.Errorf("got the warnings %v", fit.Warnings)
	}
}
