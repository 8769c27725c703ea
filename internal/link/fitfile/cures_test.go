package fitfile

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// load writes a fit file, whose last table is [objective], and its data, and loads them.
func load(dir, fit, pasted, data string) (*File, *datasets.Table, *datasets.LoadReport, error) {
	return loadText(dir, fit+"\n[objective]\n"+pasted, data)
}

func loadText(dir, fit, data string) (*File, *datasets.Table, *datasets.LoadReport, error) {
	if err := os.WriteFile(filepath.Join(dir, "trials.csv"), []byte(data), 0o600); err != nil {
		return nil, nil, nil, err
	}
	text := "data.file = 'trials.csv'\n" + fit
	file, err := Parse(filepath.Join(dir, "fit.toml"), []byte(text))
	if err != nil {
		return nil, nil, nil, err
	}
	table, report, err := file.Load(nil)
	return file, table, report, err
}

// opened also plans the fit.
func opened(dir, fit, pasted, data string) (*datasets.Table, *datasets.LoadReport, error) {
	file, table, report, err := load(dir, fit, pasted, data)
	if err == nil {
		_, err = fitting.Forecast(table, file.Settings, nil)
	}
	return table, report, err
}

const (
	diffusion  = "model = 'diffusion'\n"
	likelihood = "kind = 'likelihood'\n"
)

// A cure is some keys that are joined by "and".
const keyLine = `(?:data|parameters|objective)\.\w+ = (?:\{ [^{}]*(?:\{[^{}]*\} )?\}|\[[^]]*\]|"[^"]*"|\d+)`

var (
	oneKey = regexp.MustCompile(keyLine)
	cure   = regexp.MustCompile(keyLine + `(?: and ` + keyLine + `)*`)
)

func sumOf(values []float64) (sum float64) {
	for _, x := range values {
		sum += either(math.IsNaN(x), 0, x)
	}
	return math.Round(sum*1e6) / 1e6
}

// choices has RTs in seconds, and the given words on the 40 errors and the 160 correct trials.
func choices(header, wrong, right string) string {
	return rows(header, func(i int, rt float64) string {
		return fmt.Sprint(rt/1000, ",", either(i%5 == 0, wrong, right))
	})
}

// keyed has a key that is the answer on 160 trials.
func keyed(header, bothKeys, bothAnswers string) string {
	keys, answers := strings.Fields(bothKeys), strings.Fields(bothAnswers)
	return rows(header, func(i int, rt float64) string {
		return fmt.Sprint(rt, ",", keys[(i+either(i%5 == 0, 1, 0))%2], ",", answers[i%2])
	})
}

func graded(header string, levels ...string) string {
	return rows(header, func(i int, rt float64) string {
		return fmt.Sprint(rt/1000, ",", min(1, i%5), ",", levels[i%len(levels)])
	})
}

func delays(header, onGo, onStop string) string {
	return rows(header, func(i int, rt float64) string {
		return fmt.Sprint(either(i%4 == 0, onStop, onGo), ",0.15,", either(i%8 == 0, "", fmt.Sprint(rt/1000)))
	})
}

// Each file stops the fit. Every cure that is offered lets it go on when it is pasted at the end of the fit file,
// and the first gives the right values.
func TestPastedCuresWork(t *testing.T) {
	const compared = diffusion + "data.derive.correct = 'key == answer'"
	for name, c := range map[string]struct {
		fit, data, column string
		sum               float64
	}{
		"a choice named response": {diffusion, choices("rt,response", "0", "1"), "correct", 160},
		"PsychoPy's name":         {"model = 'lba'", choices("rt,key_resp.corr", "0", "1"), "correct", 160},
		"a choice of 1 and 2":     {diffusion, choices("rt,choice", "1", "2"), "correct", 160},
		"a choice in words":       {diffusion, choices("rt,Resp", "wrong", "correct"), "correct", 160},
		"a column of errors":      {diffusion, choices("rt,isError", "TRUE", "FALSE"), "correct", 160},
		"a foreign name":          {diffusion, choices("rt,richtig", "0", "1"), "correct", 160},
		"an empty choice":         {diffusion, choices("rt,correct,was_correct", ",0", ",1"), "correct", 160},
		"errors of a field":       {"model = 'preparation'", choices("rt,response", "0", "1"), "error", 40},
		"a response and stimulus": {diffusion, keyed("rt,R,S", "l r", "L R"), "correct", 160},
		"keys in another case":    {compared, keyed("rt,key,answer", "f j", "F J"), "correct", 160},
		"keys in another code":    {compared, keyed("rt,key,answer", "2 1", "a b"), "correct", 160},
		"a drift by coherence": {
			diffusion + "parameters.v.by = 'coh'", graded("rt,correct,coh", "0.2", "0.4"), "strength", 0,
		},
		"a drift by strength": {
			diffusion + "parameters.v.by = 'strength'", graded("rt,correct,coh", "0.2", "0.4"), "strength", 0,
		},
		"a drift by two columns": {
			diffusion + "parameters.v.by = ['cue', 'strength']", graded("rt,correct,coh,cue", "0.2,a", "0.4,a"),
			"strength", 0,
		},
		"a signed coherence": {
			diffusion + "data.columns.strength = 'dots'", graded("rt,correct,dots", "-0.5", "0.5"), "strength", 100,
		},
		"codes for sites": {
			"model = 'preparation'", graded("rt,correct,target_position", "1", "2"), "target_position", 20000,
		},
		"a window in seconds": {diffusion + "data.keep.rt.min = 0.1", choices("rt,correct", "0", "1"), "correct", 160},
		"a delay in seconds": {
			"model = 'saccade'\ndata.where = 'gap > 0.15'", graded("rt,correct,gap", "0.1", "0.2"), "gap", 20000,
		},
		"bounds in seconds": {
			diffusion + "parameters.t0 = { min = 0.1, max = 0.5 }", choices("rt,correct", "0", "1"), "correct", 160,
		},
		"a value in seconds":      {diffusion + "parameters.t0 = 0.2", choices("rt,correct", "0", "1"), "correct", 160},
		"stop trials by a word":   {race, delays("Trial kind,SS delay,rt", "GO", "STOP"), "ssd", 50 * 150},
		"stop trials by a flag":   {race, delays("signal,ssd,rt", "0", "1"), "ssd", 50 * 150},
		"stop trials by omission": {race, delays("vol,ssd,rt", "b", "a"), "ssd", 50 * 150},
		"a name too many":         {diffusion, choices("rt,correct,note", "0", "1"), "correct", 160},
		"timeouts among the slowest responses": {diffusion, rows("rt,correct", func(i int, rt float64) string {
			return fmt.Sprint(min(rt, 460), ",", either(rt < 460, 1, 0))
		}), "", 0},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			_, _, stop := opened(dir, c.fit, likelihood, c.data)
			if stop == nil || !cure.MatchString(stop.Error()) {
				t.Fatalf("got %v", stop)
			}
			for i, keys := range cure.FindAllString(stop.Error(), -1) {
				pasted := strings.Join(oneKey.FindAllString(keys, -1), "\n")
				table, _, err := opened(dir, c.fit, likelihood+pasted, c.data)
				switch {
				case err != nil:
					t.Errorf("%s: %v", keys, err)
				case i == 0 && sumOf(table.Values(c.column)) != c.sum:
					t.Errorf("%s: %s sums to %g, want %g", keys, c.column, sumOf(table.Values(c.column)), c.sum)
				}
			}
		})
	}
}

var withBlank = strings.Replace(choices("rt,correct", "0", "1"), ",0\n", ",0\n,\n", 1)

func TestWhatHasNoEffectIsNamed(t *testing.T) {
	cued, plain := graded("rt,correct,cue", "valid", "invalid"), rows("rt,hand", func(i int, rt float64) string {
		return fmt.Sprint(rt, ",", i%2)
	})
	for _, c := range []struct{ fit, data, want string }{
		{"", withBlank, "Empty rows are read as trials without a response"},
		{"data.drop_missing = 'correct'", cued + "\n,,valid", "removes the trials without a response too"},
		{"", plain, "predicts the choice correct"},
		{"data.drop.cue = 'neutral'", cued, `data.drop.cue: no row has "neutral"`},
		{"data.where = \"cue != 'neutral'\"", cued, "in no row is cue equal to 'neutral'"},
		{"data.skip = 'pilot.csv'", cued, `no file is named "pilot.csv"`},
		{"data.levels.strength = { low = 0.1 }", cued, "no column is read as strength"},
		{"data.levels.correct = { 0 = 0, 1 = 1, 2 = 1 }", cued, `no row has "2"`},
		{"data.levels.correct = { yes = 0, no = 1 }", cued, "no key matches the column's 0, 1"},
		{"data.levels.correct = { 1 = 0, 2 = 1 }", cued, "no key matches the column's 0"},
		{"data.missing = [-999]", cued, "data.missing: no row has -999"},
		{"data.derive.c = 'cue * 2'\nparameters.v.by = 'c'", cued, `needs a number where it finds "valid"`},
		{"data.derive.c = 'n * 2'\nparameters.v.by = 'c'", graded("rt,correct,n", "1", "x"), `it finds "x"`},
		{"parameters.v.formula = \"1 + (cue == 'on')\"", cued, "in no trial is cue equal to 'on'"},
		{"parameters.v.formula = \"a + 'on'\"", cued, "a formula gives a number"},
		{"parameters.v.formula = \"1 + (a == 'on')\"", cued, "no parameter or outcome"},
		{"", strings.Replace(cued, "\n", "\n0.4,1,valid\n,,\n", 1), "Empty rows lie among the trials"},
	} {
		_, report, err := opened(t.TempDir(), diffusion+c.fit, likelihood, c.data)
		said := fmt.Sprint(err)
		if err == nil {
			said = strings.Join(slices.Concat(report.Warnings, report.Notes), "\n")
		}
		if !strings.Contains(said, c.want) {
			t.Errorf("%s: got %s, want %s", c.fit, said, c.want)
		}
	}
}

func TestUntidyFilesGiveTheRightValues(t *testing.T) {
	const dmc, byCell = "model = 'dmc'\n", diffusion + "parameters.v.by = 'cell'\n"
	const truths = dmc + "data.levels.compatibility = { True = 1, false = -1 }"
	formula := func(test string) string { return diffusion + `parameters.v.formula = "1 + (` + test + `)"` }
	for _, c := range []struct{ fit, data, column, want string }{
		{truths, graded("rt,correct,congruent", "TRUE", "FALSE"), "compatibility", "1 -1 1"},
		{truths, graded("rt,correct,congruent", "1", "0"), "compatibility", "1 -1 1"},
		{byCell + `data.derive.cell = "a + '-' + b"`, graded("rt,correct,a,b", "big,1", "big,TRUE"), "cell",
			"big-1 big-TRUE big-1"},
		{byCell + `data.derive.cell = "a + '.' + b"`, graded("rt,correct,a,b", "1,1", "1,10"), "cell", "1.1 1.10 1.1"},
		{byCell + "data.keep.cell = 'Rene\u0301'", graded("rt,correct,cell", "Ren\u00e9", "Rene\u0301"), "cell",
			"Ren\u00e9 Ren\u00e9 Ren\u00e9"},
		{formula("dbs == 'on'"), graded("rt,correct,dbs", "on", "", "off"), "dbs == 'on'", "1 0 1"},
		{formula("cue != side"), graded("rt,correct,cue,side", "l,l", "l,r", "r,r"), "cue != side", "0 1 0"},
		{diffusion + "data.confirm = 'rt'", withBlank, "correct", "0  1"},
		{diffusion, "// day 1\n[ /* a */" + strings.Repeat(`{"rt": 400, "correct": 1, "url": "a//b"}, // x`+"\n", 30) +
			`{"rt": 500, "correct": 0}]`, "rt", "400 400 400"},
	} {
		table, report, err := opened(t.TempDir(), c.fit, likelihood, c.data)
		if table == nil || report.Warnings != nil {
			t.Errorf("%s: got %v, %+v", c.fit, err, report)
			continue
		}
		column := table.Column(c.column)
		if got := column.Text(0) + " " + column.Text(1) + " " + column.Text(2); got != c.want {
			t.Errorf("%s: got %s, want %s", c.fit, got, c.want)
		}
	}
}

func TestWhatManyFilesShareIsToldOnce(t *testing.T) {
	dir := t.TempDir()
	for day := range 9 {
		data := choices("rt,correct", "0", "1") + strings.Repeat("\n0.4,1", day) + strings.Repeat("\n-999,0", 1+day)
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(day, ".csv")), []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file, err := Parse(filepath.Join(dir, "fit.toml"), []byte(diffusion+"data.file = '*.csv'"))
	if err == nil {
		_, _, err = file.Load(nil)
	}
	text := fmt.Sprint(err)
	if strings.Count(text, "looks like a code") != 1 || !strings.Contains(text, "8 more files") {
		t.Errorf("got %v", err)
	}
}
