package fitting_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

func TestLosingTrialsDoesNotPay(t *testing.T) {
	data := simulated(t, "normal", nil, nil, 1000)
	for _, kind := range []string{"moments", "g2", "chi-square", "likelihood"} {
		p := problem(
			t,
			"data.keep.rt = [200, 400]\nobjective.kind = '"+kind+
				"'\nparameters = { sd = 30, mu = { min = 0, max = 3000 }, lapse = { max = 1 } }",
			data,
		)
		for name, values := range map[string][]float64{
			"mu":    {300, 350, 420, 600, 1000, 3000},
			"lapse": {0, 0.2, 0.6, 0.99, 1},
		} {
			last := math.Inf(-1)
			for _, value := range values {
				loss, err := fitting.SearchLossAt(t.Context(), p.data, p.settings, modeltest.Params{name: value})
				must(t, err)
				if !(loss > last) {
					t.Errorf("%s: the loss is %v at %s = %v, after %v", kind, loss, name, value, last)
				}
				last = loss
			}
		}
	}
}

func TestAFitThroughAWindowIsUnbiased(t *testing.T) {
	data := simulated(t, "normal", modeltest.Params{"sd": 50}, nil, 20_000)
	for _, kind := range []string{"moments", "g2"} {
		fit := solve(t, problem(t, "data.keep.rt = [250, 500]\nobjective.kind = '"+kind+"'", data))
		modeltest.Near(t, kind+" mu", fit.Params["mu"], 300, 2.5)
		modeltest.Near(t, kind+" sd", fit.Params["sd"], 50, 2)
	}
}

func TestWhatAWindowTakesIsCountedBySubjectAndCell(t *testing.T) {
	skipStudyIfShort(t)
	// The window takes 80% of one cell of the slow subject, and next to nothing else.
	slow := simulated(
		t, "normal", modeltest.Params{"mu": 300, "slope": 25},
		modeltest.Conditions{"load": {0, 0.1, 0.2, 0.3, 0.4, 5}}, 3000,
	)
	fast := simulated(t, "normal", modeltest.Params{"mu": 200}, modeltest.Conditions{"load": {0, 5}}, 1500)
	slow.AddLabel("who", "a")
	fast.AddLabel("who", "b")
	both := slow.Take(nil)
	both.Append(slow)
	both.Append(fast)
	for _, kind := range []string{"moments", "g2"} {
		text := "subject = 'who'\ndata.keep.rt = [0, 400]\nparameters.slope = 'free'\nobjective.kind = '" + kind + "'"
		alone := solve(t, problem(t, text, slow))
		together := solve(t, problem(t, text, both))
		if span := alone.Intervals["slope"]; span[0] > 25 || span[1] < 25 ||
			together.Params["slope"] != alone.Params["slope"] {
			t.Errorf(
				"%s: the slope is 25; alone it is %v, and beside another subject %v", kind, span,
				together.Intervals["slope"],
			)
		}
	}
}

func TestASubjectOfSingleTrialsIsNotTakenForMeans(t *testing.T) {
	data := simulated(t, "normal", nil, modeltest.Conditions{"load": {0, 1, 2}}, 30)
	few := data.Take([]int{0, 30, 60})
	data.AddLabel("who", "a")
	few.AddLabel("who", "b")
	data.Append(few)
	for _, method := range []string{"sandwich", "bootstrap"} {
		fits := solveAll(t, problem(t, "subject = 'who'\nintervals.method = '"+method+"'", data))
		if skipped := fits[1].Skipped; fits[0].Skipped != "" || !strings.Contains(skipped, "too few") {
			t.Errorf("%s: got %v", method, skipped)
		}
	}
}

func TestUnweightedMeansOfTwoOutcomesHaveTheLeastSquaresError(t *testing.T) {
	// Without noise and coupling, both RTs are t0 plus the same constant.
	data := &datasets.Table{}
	data.Add("soa", "ms", []float64{0, 100, 200, 300})
	data.Add("srt", "ms", []float64{210, 190, 205, 195})
	data.Add("rrt", "ms", []float64{190, 210, 195, 205})
	fit := solve(t, problem(t, `model = "integrators"
parameters = { tau = 50, alpha = 1, beta_r = 0, beta_s = 0, sigma = 0 }
objective.statistics = ["mean_srt", "mean_rrt"]`, data))
	const studentsT7, squares = 2.3646, 4*10*10 + 4*5*5
	span := fit.Intervals["t0"]
	want := studentsT7 * math.Sqrt(squares/7.0/8)
	if got := (span[1] - span[0]) / 2; math.Abs(got/want-1) > 0.01 || !slices.Equal(fit.Free, []string{"t0"}) {
		t.Errorf("the interval's half is %g, and by hand %g", got, want)
	}
}
