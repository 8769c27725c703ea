package models_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

const covariates = `time s
parameter b = 2
parameter leak = 1
condition p
condition q
condition r
condition s
response rt ms
state x = 0
`

// The first two trials differ in every condition, and have the same p + 2*q - r + s. The third has another.
func TestCovariatesInOneSumAreOneInput(t *testing.T) {
	given := conditions{"p": {1, 0, 1}, "q": {0.5, 1, 1}, "r": {2, 1, 2}, "s": {2, 1, 2}}
	const bounds = "\nwhen abs(x) >= 1: rt = t"
	for source, want := range map[string]int{
		"dx = (p + b*q - r + s)*dt + dW" + bounds:                                              1,
		"dx = (p - leak*x + b*q - (r + x*x) + s)*dt + dW" + bounds:                             1,
		"dx = p*dt + dW + b*q*dt - (r - s)*dt" + bounds:                                        1,
		"v = normal(p + b*q, 1) - r\ndx = leak*(v + s - x)*dt/3 + dW" + bounds:                 1,
		"dx = tanh(p + x + b*q - r + s)*dt + dW" + bounds:                                      1,
		"h = p + b*q - r + s\ndx = dW\nwhen x >= h: rt = t\nwhen x <= -h: rt = t + 1":          1,
		"dx = dW\nwhen x + r - s >= p + b*q: rt = t":                                           1,
		"dx = (p + b*q)*dt + dW\nwhen x >= 1: rt = t + s - r":                                  2,
		"dx = (p + b*q)*(x + r + s)*dt + dW" + bounds:                                          2,
		"dx = normal(p + q, r)*dt + dW" + bounds:                                               2,
		"dx = if(t > p, q, r)*x*dt + dW\nunused = s" + bounds:                                  3,
		"dx = (p*q + p*r*x + q*r*t)*dt + (p + q)*dW + (p + s)*dW_b\nwhen x >= p + q*q: rt = t": 4,
	} {
		c := written(t, covariates+source)
		c.Conditions = given
		model, batch := c.Batch(t, 0, 3)
		inputs := model.Inputs(batch)
		if len(inputs) != want || want == 1 && (inputs[0][0] != inputs[0][1] || inputs[0][0] == inputs[0][2]) {
			t.Errorf("%s\nhas the inputs %v, want %d", source, inputs, want)
		}
	}
}

func withFormulas(t *testing.T, model string, of map[string]string, added ...string) *models.Setup {
	t.Helper()
	formulas := models.Formulas{Of: of}
	for _, name := range added {
		formulas.Added = append(formulas.Added, models.Parameter{Name: name, Default: 2})
	}
	setup, _ := modeltest.Case{Model: model}.Batch(t, 0, 1)
	setup, err := setup.WithFormulas(formulas)
	if err != nil {
		t.Fatal(err)
	}
	return setup
}

func prepared(s *models.Setup, trials int) *models.Batch {
	values, _ := s.Values(nil)
	batch := &models.Batch{}
	s.Prepare(batch, values, nil, trials)
	return batch
}

func TestAFormulaIsOneInput(t *testing.T) {
	for model, c := range map[string]struct{ parameter, want string }{
		"diffusion": {"v", "[[5 4]]"}, "integrators": {"tau", "[[0 0] [5 4]]"},
	} {
		s := withFormulas(t, model, map[string]string{c.parameter: "b0 + b1*p + q + r", "t0": "b0"}, "b0", "b1")
		batch := prepared(s, 2)
		batch.Conditions["p"], batch.Conditions["q"] = []float64{1, 0}, []float64{1, 2}
		if got := fmt.Sprint(s.Inputs(batch)); got != c.want {
			t.Errorf("%s has the inputs %s, want %s", model, got, c.want)
		}
	}
}

func TestTrialsWithEqualInputsAreAlike(t *testing.T) {
	var expression func(t *rapid.T, depth int) string
	expression = func(t *rapid.T, depth int) string {
		if depth == 0 {
			return rapid.SampledFrom([]string{"p", "q", "r", "s", "b", "z", "normal(p + q, r)"}).Draw(t, "leaf")
		}
		form := rapid.SampledFrom([]string{
			"(%s + %s)", "(%s - %s)", "(%s + %s)", "(%s * %s)", "max(%s, %s)", "(%s > %s)", "(-%s/(3 + abs(%s)))",
		}).Draw(t, "form")
		return fmt.Sprintf(form, expression(t, depth-1), expression(t, rapid.IntRange(0, depth-1).Draw(t, "depth")))
	}
	rapid.Check(t, func(t *rapid.T) {
		source := covariates + "z = normal(0, 1)\nrt = " + expression(t, 3)
		model, err := models.Parse("random.model", []byte(source))
		if err != nil {
			t.Fatal(err)
		}
		s, _ := models.NewSetup(model, "")
		rts := map[string]float64{}
		for corner := range 16 {
			batch := prepared(s, 1)
			for i, name := range []string{"p", "q", "r", "s"} {
				batch.Conditions[name][0] = float64(corner >> i & 1)
			}
			_ = s.Simulate(batch)
			inputs, rt := fmt.Sprint(s.Inputs(batch)), batch.Outcomes["rt"][0]
			if other, has := rts[inputs]; has && math.Abs(rt-other) > 0.1 {
				t.Fatalf("%s\ngives %g and %g at the inputs %s", source, rt, other, inputs)
			}
			rts[inputs] = rt
		}
	})
}

// checkShifts moves each shift, and holds every outcome to its factor.
func checkShifts(t *testing.T, s *models.Setup) (names []string) {
	t.Helper()
	const trials, by = 4, 7.0
	base := prepared(s, trials)
	shifts := s.Shifts(base)
	_ = s.Simulate(base)
	for name, factors := range shifts {
		moved := prepared(s, trials)
		moved.Params[name] += by
		_ = s.Simulate(moved)
		for outcome, column := range base.Outcomes {
			for i, x := range column {
				if got := moved.Outcomes[outcome][i]; !math.IsNaN(x) || !math.IsNaN(got) {
					modeltest.Near(t, s.Name+": "+outcome+" after "+name, got, x+by*factors[outcome], 0.01)
				}
			}
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

func TestShiftsOnlyAddToResponses(t *testing.T) {
	for name, want := range map[string]string{
		"diffusion": "[t0]", "dmc": "[t0]", "lba": "[t0]", "lca": "[t0]", "racing-diffusion": "[t0]", "later": "[]",
		"bottleneck": "[m1 m2]", "stop-race": "[]", "interactive-race": "[ballistic]", "integrators": "[t0 t0_r]",
		"integrators-vite": "[t0 t0_r]", "vite": "[t0]", "saccade": "[t0]", "preparation": "[t0]",
	} {
		s, _ := modeltest.Case{Model: name}.Batch(t, 0, 1)
		if got := fmt.Sprint(checkShifts(t, s)); got != want {
			t.Errorf("%s has the shifts %s, want %s", name, got, want)
		}
	}
	const head = "time s\nparameter t0 = 0.3 s\nresponse a ms\nresponse b s\nstate x = 0\ndx = dt + dW\n"
	for source, isShift := range map[string]bool{
		"u = 2*t0\nwhen x >= 1: a = t + u; b = if(x > 0, t - t0/4, none)":        true,
		"when x >= 1: a = t + t0\nwhen x >= 2 and not missing(a): b = t":         true,
		"when x >= 1: a = t + t0; b = t\nwhen x <= -1: a = t; b = t":             false,
		"when x >= 1: a = t + t0\nwhen t >= a: b = t":                            false,
		"when x >= 1 and t > t0: a = t + t0; b = t":                              false,
		"when x >= 1: a = if(t + t0 < 1, t + t0, none); b = t":                   false,
		"when x >= 1: a = t + t0*uniform(0, 2); b = t":                           false,
		"choice early\nwhen x >= 1: stop\na = t + t0\nb = t\nearly = a < 100 ms": false,
	} {
		s, _ := written(t, head+source).Batch(t, 0, 1)
		if got := checkShifts(t, s); (got != nil) != isShift {
			t.Errorf("%s\nhas the shifts %v", source, got)
		}
	}
	s := withFormulas(t, "diffusion", map[string]string{"t0": "2*u + w*p + k", "v": "k"}, "u", "w", "k")
	if got := fmt.Sprint(checkShifts(t, s)); got != "[u]" {
		t.Errorf("the formulas have the shifts %s", got)
	}
	timed, batch := modeltest.Case{Model: "preparation", Variant: "timed"}.Batch(t, 0, 1)
	if got := timed.Shifts(batch); len(got) > 0 {
		t.Errorf("timed initiation has the shifts %v", got)
	}
}

func TestASoftmaxHasItsExponentAsItsInput(t *testing.T) {
	model, err := models.Parse("softmax", []byte(`parameter beta = 9 in [0, 20]
condition left
condition right
choice chosen
odds = exp(beta*(left - right))
chosen = bernoulli(1/(1 + odds))`))
	if err != nil {
		t.Fatal(err)
	}
	s, _ := models.NewSetup(model, "")
	batch := prepared(s, 3)
	copy(batch.Conditions["left"], []float64{0, 1, 3})
	copy(batch.Conditions["right"], []float64{1, 1, 1})
	if got := fmt.Sprint(s.Inputs(batch)); got != "[[-1 0 2]]" {
		t.Errorf("got %s", got)
	}
}
