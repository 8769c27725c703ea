package fitfile

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func present(values []float64) int { return len(slices.DeleteFunc(slices.Clone(values), math.IsNaN)) }

// Each file stops several times. The first cure of each stop is pasted after those before.
func TestCuresCanBePastedOneAfterAnother(t *testing.T) {
	for name, c := range map[string]struct {
		fit, data, column string
		present           int
	}{
		"codes in two columns": {"model = 'stop-race'", rows("ssd,rt", func(i int, rt float64) string {
			return fmt.Sprint(either(i%4 == 0, 150, 0), ",", either(i%8 == 0, 0, rt))
		}), "ssd", 50},
		"two words in one column": {diffusion, rows("rt,correct", func(i int, rt float64) string {
			return either(i < 4, either(i < 2, "blink", "late"), fmt.Sprint(rt)) + ",1"
		}), "rt", 196},
		"a code and timeouts": {diffusion, rows("rt,correct", func(i int, rt float64) string {
			return fmt.Sprint(either(i < 2, -999, either(i < 12, 2000, rt)), ",", min(1, i%5))
		}), "rt", 188},
		"a staircase down to 0": {"model = 'stop-race'", rows("signal,ssd,rt", func(i int, rt float64) string {
			return fmt.Sprint(either(i%4 == 0, 1, 0), ",", either(i%8 == 0, 150, 0), ",", either(i%12 == 0, 0, rt))
		}), "ssd", 50},
		"too few moments": {"model = 'dmc'", graded("rt,correct,congruent", "1", "-1"), "rt", 200},
	} {
		t.Run(name, func(t *testing.T) {
			pasted := either(name == "too few moments", "", likelihood)
			for range 4 {
				table, _, stop := opened(t.TempDir(), c.fit, pasted, c.data)
				if stop == nil {
					if got := present(table.Values(c.column)); got != c.present {
						t.Errorf("%d values of %s, want %d, with:\n%s", got, c.column, c.present, pasted)
					}
					return
				}
				keys := oneKey.FindAllString(cure.FindString(stop.Error()), -1)
				if keys == nil {
					t.Fatalf("got %v, with:\n%s", stop, pasted)
				}
				pasted += strings.Join(keys, "\n") + "\n"
			}
			t.Errorf("it still stops with:\n%s", pasted)
		})
	}
}

func TestOnlyACureMayRepeatAKey(t *testing.T) {
	for text, want := range map[string]string{
		"seed = 1\nseed = 2":                       "not valid TOML",
		"data.min_trials = 1\ndata.min_trials = 2": "not valid TOML",
		"data.deadline = 900\ndata.deadline = 800": "deadline 800 [data.deadline is set twice",
	} {
		file, err := Parse("fit.toml", []byte(diffusion+text))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint("deadline ", file.Settings.Deadline, " ", file.notes)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestAChoiceIsLookedForInEveryFile(t *testing.T) {
	dir := t.TempDir()
	for name, data := range map[string]string{
		"1.csv": choices("rt,response", "1", "1"), "2.csv": choices("rt,response", "0", "1"),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file, err := Parse(filepath.Join(dir, "fit.toml"), []byte(diffusion+"data.file = '*.csv'"))
	if err == nil {
		_, _, err = file.Load(nil)
	}
	if !strings.Contains(fmt.Sprint(err), `column "response" of 2.csv seems to give it`) {
		t.Errorf("got %v", err)
	}
}

func TestDashesUnderTheHeaderAreNoTrial(t *testing.T) {
	for _, dashes := range []string{"-,-", "-,-,,", "-,", "[-],[-]", "---,---", "s,[-]"} {
		data := strings.Replace(choices("rt,correct", "0", "1"), "\n", "\n"+dashes+"\n", 1)
		_, table, _, err := load(t.TempDir(), diffusion, "", data+"\n-,-")
		if err != nil || table.Rows() != 201 || present(table.Values("rt")) != 200 {
			t.Errorf("%s: got %v, %v", dashes, err, table)
		}
	}
}

func TestAConstantIsNotTakenForTheRT(t *testing.T) {
	data := rows("duration,rt,correct", func(i int, _ float64) string { return fmt.Sprint("1.5,,", min(1, i%5)) })
	if _, _, _, err := load(t.TempDir(), diffusion, "", data); !strings.Contains(fmt.Sprint(err), `rt = "..."`) {
		t.Errorf("got %v", err)
	}
	_, _, report, err := load(t.TempDir(), diffusion+"data.columns.rt = 'duration'", "", data)
	if err != nil || !strings.Contains(fmt.Sprint(report.Warnings), `"duration" is 1500 ms`) {
		t.Errorf("got %v, %+v", err, report)
	}
}
