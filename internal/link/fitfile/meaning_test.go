package fitfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// rows returns a synthetic file of 200 trials. Each is given its number and an ordinary RT.
func rows(header string, row func(i int, rt float64) string) string {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 200 {
		header += "\n" + row(i, math.Round(300+40*random.NormFloat64()+60*random.ExpFloat64()))
	}
	return header
}

func either[T any](test bool, yes, no T) T {
	if test {
		return yes
	}
	return no
}

func loaded(t *testing.T, fit, data string) (*datasets.Table, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "trials.csv"), []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	head := "data.file = 'trials.csv'\n" + either(
		strings.Contains(fit, "objective"),
		"",
		"objective.kind = 'likelihood'\n",
	)
	file, err := Parse(filepath.Join(dir, "fit.toml"), []byte(head+fit))
	if err != nil {
		return nil, err
	}
	table, _, err := file.Load(nil)
	if err == nil {
		_, err = fitting.Forecast(table, file.Settings, nil)
	}
	return table, err
}

func count(values []float64, is func(float64) bool) (n int) {
	for _, x := range values {
		n += either(is(x), 1, 0)
	}
	return n
}

const (
	later, simon = "model = 'later'\nvariant = 'plain'\n", "model = 'preparation'\nvariant = 'simon'\n"
	stop, race   = "model = 'saccade'\nvariant = 'countermanding'\n", "model = 'stop-race'\n"
)

func stopTrials(onGo string) string {
	return rows("trial_type,ssd,rt", func(i int, rt float64) string {
		if i%4 > 0 {
			return fmt.Sprint("go,", onGo, ",", rt)
		}
		return fmt.Sprint("stop,", 100+i%3*50, ",", either(i%8 == 0, "", fmt.Sprint(rt)))
	})
}

var advice = regexp.MustCompile(`data\.\w+ = (\{ [^{}]*(\{[^{}]*\} )?\}|\[[^]]*\])`)

// Each file stops the run. Every line that the message offers lets it go on, and the first gives the right values.
func TestTheAdviceOfAStopWorks(t *testing.T) {
	isNegative := func(x float64) bool { return x < 0 }
	for name, c := range map[string]struct {
		fit, data, column string
		is                func(float64) bool
		want              int
	}{
		"a sign for errors": {later, rows("RT (s)", func(i int, rt float64) string {
			return fmt.Sprint(either(i%7 == 0, -rt, rt) / 1000)
		}), "rt", isNegative, 0},
		"timeouts": {later, rows("rt", func(i int, rt float64) string {
			return fmt.Sprint(either(i%70 == 0, 2000, rt))
		}), "rt", math.IsNaN, 3},
		"timeouts that are noticed on a frame": {later, rows("rt", func(i int, rt float64) string {
			return fmt.Sprint(either(i%20 == 0, 1500+float64(i)/13, rt) / 1000)
		}), "rt", math.IsNaN, 10},
		"go trials at 0":                  {stop, stopTrials("0"), "ssd", math.IsNaN, 150},
		"go trials with a delay":          {stop, stopTrials("150"), "ssd", math.IsNaN, 150},
		"go trials at 0, in a model file": {race, stopTrials("0"), "ssd", math.IsNaN, 150},
		"true and false": {simon, rows("congruency,rt", func(i int, rt float64) string {
			return fmt.Sprint(either(i%2 == 0, "TRUE,", "FALSE,"), rt)
		}), "compatibility", isNegative, 100},
		"0 and 1, in a model file": {"model = 'dmc'\n", rows("congruent,rt", func(i int, rt float64) string {
			return fmt.Sprint(i%2, ",", rt)
		}), "compatibility", isNegative, 100},
		"a name that means something else": {"model = 'saccade'\n", rows("position,rt", func(i int, rt float64) string {
			return fmt.Sprint(i%2*20-10, ",", rt)
		}), "position", isNegative, 0},
		"a choice that the model lacks": {simon, rows("comp,choice,rt", func(i int, rt float64) string {
			return fmt.Sprint(i%2*2-1, ",", i%3%2, ",", rt)
		}), "choice", func(float64) bool { return true }, 0},
		"a choice that the equations lack": {"model = 'lba'\n", rows("correct,rt", func(i int, rt float64) string {
			return fmt.Sprint(1+i%2, ",", rt)
		}), "correct", func(float64) bool { return true }, 0},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := loaded(t, c.fit, c.data)
			if err == nil || !advice.MatchString(err.Error()) {
				t.Fatalf("got %v", err)
			}
			for i, line := range advice.FindAllString(err.Error(), -1) {
				table, err := loaded(t, c.fit+line, c.data)
				if err != nil {
					t.Fatalf("%s: %v", line, err)
				}
				if got := count(table.Values(c.column), c.is); i == 0 && got != c.want {
					t.Errorf("%s: %d values, want %d", line, got, c.want)
				}
			}
		})
	}
}

func TestOrdinaryDataAreNotStopped(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 3))
		grid := []float64{0.1, 1, 10, 50.0 / 3, 50}[seed%5]
		spread, deadline := 5+100*random.Float64(), 400+600*random.Float64()
		data := "rt"
		for i := range 40 + random.IntN(1000) {
			rt := 250 + spread*(0.4*random.NormFloat64()+random.ExpFloat64())
			if i%50 == 0 && seed%2 == 0 { // an anticipation
				rt = -2 - 80*random.Float64()
			}
			if rt = math.Round(rt/grid) * grid; rt < deadline && rt != 0 {
				data += fmt.Sprintf("\n%.2f", rt)
			}
		}
		if _, err := loaded(t, later+"data.not_missing = [-1, -9, -50]", data); err != nil &&
			strings.Contains(err.Error(), "data.confirm") {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

const rawLog = `stage,trial,side,key,shown,pressed,note.kind,delay
practice,1,left,left,1000,1400,go,50
test,1,left,left,2000,2350,go,50
test,1,left,right,2000,2900,go,50
test,2,right,left,3000,3420,stop,100
test,3,right,right,4000,4060,go,100
test,4,left,None,5000,-999,stop,150
`

func shaped(t *testing.T, fit string) (*datasets.Table, error) {
	dir := t.TempDir()
	_ = os.WriteFile(filepath.Join(dir, "log.csv"), []byte(rawLog), 0o600)
	file, err := Parse(filepath.Join(dir, "fit.toml"), []byte("data.file = 'log.csv'\ndata.missing = [-999]\n"+fit))
	if err != nil {
		return nil, err
	}
	table, _, err := file.Load(nil)
	return table, err
}

func TestARawLogIsShaped(t *testing.T) {
	const times = "data.first_of = ['trial']\ndata.derive.rt = 'pressed - shown'\n"
	const choice = "data.derive.correct = \"if(key == 'None', none, key == side)\"\n"
	const test, delay = "data.where = \"stage == 'test'", "data.derive.ssd = \"if(`note.kind` == 'stop', delay, none)\""
	for want, fit := range map[string]string{
		"ssd,rt ,350 100,420 ,60 150,": race + times + test + "\"\n" + delay,
		"rt,correct 350,1 420,0 ,":     "model = 'lba'\n" + times + choice + test + " and rt > 100\"",
		"rt,error 350,0 60,0 ,":        "model = 'preparation'\n" + times + choice + test + " and correct\"",
		"rt 420":                       later + times + "data.keep = { note.kind = 'stop' }",
	} {
		table, err := shaped(t, fit)
		if err != nil {
			t.Errorf("%s: %v", fit, err)
			continue
		}
		text, _ := table.Encode(datasets.NewCSVWriter)
		if got := strings.Join(strings.Fields(string(text)), " "); got != want {
			t.Errorf("%s: got %s, want %s", fit, got, want)
		}
		if keep := table.Selection.Keep; strings.Contains(fit, "rt > 100") &&
			!(keep["rt"].Min > 100 && keep["rt"].Min < 100.001) ||
			strings.Contains(fit, "and correct") && fmt.Sprint(keep["error"].Numbers) != "[0]" {
			t.Errorf("%s: simulated trials would pass %+v", fit, keep)
		}
	}
	for line, want := range map[string]string{
		"data.where = 'pressed - shown > 100'":                         "is the outcome rt",
		"data.where = 'rt > 100 or trial > 2'":                         "rt is an outcome",
		"data.where = 'rt < 2'":                                        "is in ms here",
		"data.where = \"stage != 'practise'\"":                         `did you mean "practice"`,
		"data.where = 'side > 1'":                                      `needs a number where it finds "left"`,
		"data.where = 'trial >'":                                       "line 1, column 8",
		"data.derive.probabilty = 'delay/200'":                         `did you mean "probability"`,
		"data.derive.probability = 'dealy/200'":                        `did you mean "delay"`,
		"data.derive.probability = 'a'\ndata.derive.a = 'probability'": "only from itself",
	} {
		if _, err := shaped(t, later+times+line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}

func TestChoicesAloneAreFitted(t *testing.T) {
	data := rows(
		"readout_time,correct",
		func(i int, _ float64) string { return fmt.Sprint(100+i%2*100, ",", min(1, i%5)) },
	)
	table, err := loaded(t, "model = 'preparation'\nvariant = 'timed'\nobjective.statistics = ['choices']", data)
	if err != nil || count(table.Values("error"), func(x float64) bool { return x == 1 }) != 40 {
		t.Errorf("got %v", err)
	}
}

func TestLostRecordingsCanBeDroppedButNotSelectedByAnOutcomeInDisguise(t *testing.T) {
	data := rows(
		"trial,rt",
		func(i int, rt float64) string { return fmt.Sprint(i, ",", either(i%10 == 0, math.NaN(), rt)) },
	)
	table, err := loaded(t, later+"data.drop_missing = 'rt'", data)
	if err != nil || table.Rows() != 180 || count(table.Values("rt"), math.IsNaN) > 0 {
		t.Errorf("got %v", err)
	}
	_, err = loaded(t, later+"data.derive.fast = 'rt < 400'\ndata.where = 'fast'", data)
	if !strings.Contains(fmt.Sprint(err), "select it as data.keep.rt") {
		t.Errorf("a window in disguise gives %v", err)
	}
}
