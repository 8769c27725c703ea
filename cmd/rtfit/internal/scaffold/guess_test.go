package scaffold

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/fitfile"
)

// A trial is one of 400 synthetic ones, of two subjects. One in five is an error.
type trial struct {
	i, subject, correct int
	seconds             float64
}

func (x trial) pick(words ...string) string { return words[x.i%len(words)] }

// given is the word that the subject chose, where pick is the right one.
func (x trial) given(a, b string) string { return []string{a, b}[(x.i+1-x.correct)%2] }

func (x trial) stopSignal(onGo, onStop string) (ssd, rt string) {
	switch {
	case x.i%4 > 0:
		return onGo, fmt.Sprint(math.Round(1000 * x.seconds))
	case x.i%8 > 0:
		return "200", onStop
	}
	return "250", fmt.Sprint(math.Round(1000 * x.seconds))
}

func TestInitKnowsOtherPackagesLayouts(t *testing.T) {
	for name, c := range map[string]struct {
		header, model, subject string
		row                    func(x trial) []any
		column                 string
		sum                    float64
	}{
		"HDDM": {"subj_idx,rt,response", "diffusion", "subj_idx", func(x trial) []any {
			return []any{x.subject, x.seconds, x.correct}
		}, "correct", 320},
		"HDDM by stimulus": {"subj_idx,stim,rt,response", "diffusion", "subj_idx", func(x trial) []any {
			return []any{x.subject, x.pick("0", "1"), x.seconds, x.given("0", "1")}
		}, "correct", 320},
		"HSSM": {"participant_id,rt,response", "diffusion", "participant_id", func(x trial) []any {
			return []any{x.subject, x.seconds, 2*x.correct - 1}
		}, "correct", 320},
		"hBayesDM": {"subjID,choice,RT", "diffusion", "subjID", func(x trial) []any {
			return []any{x.subject, 1 + x.correct, x.seconds}
		}, "correct", 320},
		"EMC2": {"subjects,E,S,R,rt", "diffusion", "subjects", func(x trial) []any {
			return []any{x.subject, "speed", x.pick("left", "right"), x.given("left", "right"), x.seconds}
		}, "correct", 320},
		"rtdists": {"id,stim_cat,response,rt", "diffusion", "id", func(x trial) []any {
			return []any{x.subject, x.pick("word", "nonword"), x.given("word", "nonword"), x.seconds}
		}, "correct", 320},
		"rtdists' bounds": {"rt,response", "diffusion", "", func(x trial) []any {
			return []any{x.seconds, []string{"lower", "upper"}[x.correct]}
		}, "correct", 320},
		"BEESTS": {"subj_idx,ss_presented,inhibited,ssd,rt", "stop-race", "subj_idx", func(x trial) []any {
			ssd, rt := x.stopSignal("-999", "-999")
			return []any{x.subject, x.pick("1", "0", "0", "0"), -999, ssd, rt}
		}, "ssd", 50*200 + 50*250},
		"a conflict task": {"Subject,Comp,RT,Error", "dmc", "Subject", func(x trial) []any {
			return []any{x.subject, x.pick("comp", "incomp", "comp", "comp"), x.seconds, 1 - x.correct}
		}, "compatibility", 200},
		"latencies": {"latency", "later", "", func(x trial) []any { return []any{x.seconds} }, "", 0},
	} {
		t.Run(name, func(t *testing.T) {
			dir, text, random := t.TempDir(), c.header, rand.New(rand.NewPCG(1, 2))
			for i := range 400 {
				seconds := math.Round(400+40*random.NormFloat64()+90*random.ExpFloat64()) / 1000
				cells := fmt.Sprintln(c.row(trial{i, i / 200, min(1, i%5), seconds})...)
				text += "\n" + strings.Join(strings.Fields(cells), ",")
			}
			data := filepath.Join(dir, "trials.csv")
			if err := os.WriteFile(data, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
			seen, err := WriteFitFile(data, "", "", dir)
			if err != nil || seen.Problem != "" || seen.Warnings != nil {
				t.Fatalf("got %v, %+v", err, seen)
			}
			file, trials := reopened(t, dir)
			sum := 0.0
			for _, x := range trials.Values(c.column) {
				if !math.IsNaN(x) {
					sum += x
				}
			}
			if s := file.Settings; s.Model.Name != c.model || s.Subject != c.subject || sum != c.sum {
				t.Errorf("%s sums to %g with:\n%s", c.column, sum, file.Text)
			}
			if c.column != "" && !strings.Contains(file.Text, "# Guessed: ") {
				t.Errorf("no guess is told:\n%s", file.Text)
			}
		})
	}
}

func reopened(t *testing.T, dir string) (*fitfile.File, *datasets.Table) {
	t.Helper()
	file, err := fitfile.Read(filepath.Join(dir, "fit.toml"))
	if err != nil {
		t.Fatal(err)
	}
	trials, _, err := file.Load(nil)
	if err != nil {
		t.Fatal(err)
	}
	return file, trials
}

func TestInitGuessesNoModelForAFileThatItCannotRead(t *testing.T) {
	for _, text := range []string{"rt,correct\n400,1\n410,0\n420,1,1,7\n430,1\n", "400,1\n410,0\n420,1\n"} {
		dir := t.TempDir()
		data := filepath.Join(dir, "trials.csv")
		if err := os.WriteFile(data, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := WriteFitFile(data, "", "", dir); !strings.Contains(fmt.Sprint(err), "--model") {
			t.Errorf("%q: got %v", text, err)
		}
		if seen, err := WriteFitFile(data, "lba", "", dir); err != nil || seen.Problem == "" {
			t.Errorf("%q with a model: got %v, %+v", text, err, seen)
		}
	}
}
