package models_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

const aLearner = `time s
step 4 ms
parameter rate = 0.3 in [0, 1]
parameter scale = 0.1 in [0, 1]
condition better
condition other
condition gain_better
condition gain_other
response rt ms
choice correct
index k in 1..4
carry q[k] = 27.5
next q[k] = q[k] + rate*((k == better)*(gain_better - q[k]) + (k == other)*(gain_other - q[k]))
state x = 0
dx = scale*(q[better] - q[other])*dt + dW
when x >= 1: rt = t; correct = 1
when x <= -1: rt = t; correct = 0
`

func TestCarriedValuesFollowTheDeltaRule(t *testing.T) {
	setup, _ := written(t, aLearner).Batch(t, 0, 1)
	rapid.Check(t, func(t *rapid.T) {
		rate, trials := rapid.Float64Range(0, 1).Draw(t, "rate"), rapid.IntRange(1, 30).Draw(t, "trials")
		var b models.Batch
		setup.Prepare(&b, []float64{rate, 0.1}, nil, trials)
		restarts := rapid.SliceOfN(rapid.Bool(), trials, trials).Draw(t, "restarts")
		for i := range trials {
			pair := rapid.Permutation([]float64{1, 2, 3, 4}).Draw(t, "pair")
			b.Conditions["better"][i], b.Conditions["other"][i] = pair[0], pair[1]
			b.Conditions["gain_better"][i], b.Conditions["gain_other"][i] = 50+float64(i), 40-float64(i)
		}
		setup.Learn(&b, restarts)
		var q [4]float64
		for i := range trials {
			if i == 0 || restarts[i] {
				q = [4]float64{27.5, 27.5, 27.5, 27.5}
			}
			for k, name := range setup.Carried {
				if got := b.Carried[name][i]; math.Abs(got-q[k]) > 1e-12 {
					t.Fatalf("%s of trial %d is %g, not %g", name, i, got, q[k])
				}
			}
			better, other := int(b.Conditions["better"][i])-1, int(b.Conditions["other"][i])-1
			if inputs := setup.Inputs(&b); len(inputs) != 1 || math.Abs(inputs[0][i]-q[better]+q[other]) > 1e-4 {
				t.Fatalf("trial %d has the inputs %v, and the values %v", i, inputs, q)
			}
			q[better] += rate * (50 + float64(i) - q[better])
			q[other] += rate * (40 - float64(i) - q[other])
		}
	})
}

func TestWhatATrialTeaches(t *testing.T) {
	const head = "parameter rate = 0.5\nresponse rt ms\nchoice chosen in {1, 2}\nmeasure reward\n" +
		"rt = 1\nchosen = 1\nreward = bernoulli(0.5)\nindex k, j in 1..2\n"
	nan := math.NaN()
	for source, want := range map[string][]float64{ // for the last of the carried values
		"carry q[k] = 0\nnext q[chosen] = q[chosen] + rate*(reward - q[chosen])":                  {0, 2, 2, 2},
		"carry q[k] = 0\nnext q[k] = q[k] + (k == chosen)*rate*(reward - q[k])":                   {0, 2, 2, 2},
		"carry q[k] = k\nnext q[k] = q[k]/2\nnext q[chosen] = reward":                             {2, 4, 2, 1},
		"carry last = 0\nnext last = rt":                                                          {0, 300, 300, 500},
		"time s\ncarry last = 0\nnext last = if(missing(rt), -1, rt)":                             {0, 0.3, -1, 0.5},
		"carry a = 1\ncarry b = 2\nnext a = b\nnext b = a":                                        {2, 1, 2, 1},
		"carry q[k, j] = k*j\nsurprise = reward - max(q[j, k] for k, j)\nnext q[2, 2] = surprise": {4, 0, 0, 6},
		"carry q = 1\nnext q = log(q - 2)":                                                        {1, nan, nan, nan},
	} {
		setup, b := written(t, head+source).Batch(t, 0, 4)
		b.Outcomes = conditions{"rt": {300, nan, 500, 1}, "chosen": {2, nan, 1, 1}, "reward": {4, nan, 8, 1}}
		setup.Learn(b, make([]bool, 4))
		if got := b.Carried[setup.Carried[len(setup.Carried)-1]]; slices.Compare(got, want) != 0 {
			t.Errorf("%s\ngives %v, not %v", source, got, want)
		}
	}
}

func TestATrialReadsTheSiteThatItsConditionPicks(t *testing.T) {
	const source = "condition shown\nmeasure seen\nchoice done\ndone = 1\nindex k in 1..40\n" +
		"carry q[k] = 0\nnext q[k] = q[k]\nseen = q[shown] + sum(q[k] for k)/1000\n"
	for _, field := range []string{"", "index x in 1..50\nstate u[x] = 0\ndu[x] = -u[x]*dt\ndeadline 10 ms"} {
		c := written(t, source+field)
		c.Conditions = conditions{"shown": {1, 17, 40}}
		setup, b := c.Batch(t, 0, 3)
		b.Carried = conditions{}
		for k, name := range setup.Carried {
			b.Carried[name] = []float64{float64(k), float64(2 * k), float64(3 * k)}
		}
		if err := setup.Simulate(b); err != nil {
			t.Fatal(err)
		}
		for i, want := range []float64{0.78, 33.56, 119.34} {
			modeltest.Near(t, "seen", b.Outcomes["seen"][i], want, 1e-4)
		}
	}
}

func TestASimulationLearnsFromItsOwnOutcomesWithinEachBlock(t *testing.T) {
	setup, _ := written(t, "condition p\nchoice won\nwon = bernoulli(p)\ncarry wins = 0\nnext wins = wins + won").
		Batch(t, 0, 1)
	simulation, err := models.Experiment{Model: setup, Conditions: conditions{"p": {0.3, 0.8}}, Trials: 50}.Check()
	if err != nil {
		t.Fatal(err)
	}
	table, err := simulation.Table(context.Background(), 2)
	if err != nil || table.Rows() != 100 {
		t.Fatal(table.Rows(), err)
	}
	wins := 0.0
	for row, won := range table.Values("won") {
		if row%50 == 0 {
			wins = 0
		}
		if table.Values("wins")[row] != wins || table.Values("trial")[row] != float64(row%50+1) {
			t.Fatalf("row %d has %g wins, not %g", row, table.Values("wins")[row], wins)
		}
		wins += won
	}
	modeltest.ShareNear(t, "wins", int(wins), 50, 0.8, math.MaxInt32)
}

func TestAFormulaCanSetTheRateOfLearning(t *testing.T) {
	const source = "parameter rate = 1\nchoice done\ndone = q > 0\ncarry q = 0\nnext q = q + rate"
	plain, _ := written(t, source).Batch(t, 0, 1)
	setup, err := plain.WithFormulas(models.Formulas{
		Of: map[string]string{"rate": "b*dose"}, Added: []models.Parameter{{Name: "b"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	var b models.Batch
	setup.Prepare(&b, []float64{0}, nil, 3)
	b.Conditions["dose"], b.Varying = []float64{1, 2, 3}, conditions{"b": {10, 100, 1}}
	setup.Learn(&b, make([]bool, 3))
	if !slices.Equal(b.Carried["q"], []float64{0, 10, 210}) || !slices.Equal(setup.Teachers, []string{"b", "dose"}) {
		t.Errorf("q is %v, from %v", b.Carried["q"], setup.Teachers)
	}
}

func TestMistakesInLearningAndTimelinesAreNamed(t *testing.T) {
	const head = "response rt ms\nchoice c\nstate x = 0\ndx = dW\nwhen x > 1: rt = t; c = 0\nindex k in 1..2\n"
	for source, want := range map[string]string{
		"carry q = 0":                                       "nothing changes q",
		"next q = 1":                                        "q is not carried",
		"carry value = 0\nnext valeu = 1":                   `did you mean "value"`,
		"carry q = 0\nnext q = 1\nnext q = 2":               "overwrites all that line 8",
		"carry q = 0\nnext q = x":                           "so it cannot use x",
		"carry q = 0\nnoise = normal(0, 1)\nnext q = noise": "cannot use normal(...)",
		"carry q = rt\nnext q = 1":                          "starts before any trial",
		"carry q[k] = 0\nnext q = 1":                        "q is an array",
		"carry q[k] = 0\nnext q[c] = 1":                     "c runs from 0 to 0, and q has the sites 1..2",
		"carry q = 0\nnext q = 1\nwhen t > 9: q = 2":        "outcomes and states only",
		"index i in 1..300\ncarry q[i] = 0\nnext q[i] = 1":  "at most 256 numbers",
		"series gaze\ncarry q = 0\nnext q = gaze":           "cannot use gaze",
		"series gaze\nstate y = gaze":                       "start cannot depend on gaze",
		"series gaze s":                                     "have no unit",
		"series x":                                          "already given",
	} {
		if _, err := models.Parse("m.model", []byte(head+source)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, not %q", source, err, want)
		}
	}
	const asNames = "carry = 1\nnext = 2\nseries = 3\nevents = 4\nwhen t > carry + next + series + events: stop"
	if _, err := models.Parse("m.model", []byte(head+asNames)); err != nil {
		t.Errorf("the new words are no longer names: %v", err)
	}
}
