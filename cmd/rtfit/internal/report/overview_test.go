package report

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/link/fitfile"
)

// firstScreen returns what a fit shows of 240 synthetic trials, with single spaces.
func firstScreen(t *testing.T, fit, header string, row func(i int) string) string {
	t.Helper()
	dir := t.TempDir()
	for i := range 240 {
		header += "\n" + row(i)
	}
	if err := os.WriteFile(filepath.Join(dir, "trials.csv"), []byte(header), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := fitfile.Parse(filepath.Join(dir, "fit.toml"), []byte("data.file = 'trials.csv'\n"+fit))
	if err != nil {
		t.Fatal(err)
	}
	trials, loaded, err := file.Load(nil)
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	Trials(runfolder.New(file, trials, loaded, nil)).Print(&text)
	return strings.Join(strings.Fields(text.String()), " ")
}

func shows(t *testing.T, screen string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(screen, part) {
			t.Errorf("%q is not in: %s", part, screen)
		}
	}
}

func TestTheFirstScreenHasTheUsersOwnLabels(t *testing.T) {
	const fit = `model = "dmc"
		data.columns = { correct = "key" }
		data.confirm = "rt"
		data.levels = { compatibility = { same = 1, other = -1 }, correct = { hit = 1, slip = 0 } }`
	cycle := []string{"same,hit,400", "same,hit,500", "same,slip,600", "other,hit,700", "other,slip,800", "other,slip,"}
	shows(t, firstScreen(t, fit, "day,Comp,key,rt", func(i int) string { return "1," + cycle[i%6] }),
		"Columns that are not read: day.",
		"Comp trials key = slip key = hit no response mean RT (ms)",
		"other 120 0.500 0.500 40 750.0 same 120 0.333 0.667 0 500.0",
	)
}

func TestLateResponsesAreShownAsNone(t *testing.T) {
	const fit = "model = 'later'\ndata.deadline = 500"
	screen := firstScreen(t, fit, "rt", func(i int) string { return fmt.Sprint(300 + i) })
	shows(t, screen, "trials no response mean RT (ms) 240 40 399.5")
}

func TestALargeDesignStaysOnOneScreen(t *testing.T) {
	const fit = "model = 'diffusion'\nsubject = 'who'\nparameters.a.by = 'block'"
	screen := firstScreen(t, fit, "who,block,coh,correct,rt", func(i int) string {
		return fmt.Sprintf("%d,%d,%g,1,%d", i/8, 3+i%8, float64(1+i)/1000, 300+i)
	})
	shows(t, screen,
		"0.001 to 0.06 60 1.000 0 329.5", "0.181 to 0.24 60 1.000 0 509.5", // the quarters of a covariate
		"9 30 1.000 0 422.0 10 30 1.000 0 423.0",
		"Subjects: 30.", "0 8 1.000 0 303.5 29 8 1.000 0 535.5 (28 more lie between)",
	)
}

func TestTheFirstScreenHasLevelsInTheUsersOrder(t *testing.T) {
	const fit = "model = 'later'\ndata.subject = 'who'\ndata.order.who = ['z9', 'a10']\ndata.confirm = 'rt'"
	screen := firstScreen(t, fit, "who,rt", func(i int) string { return []string{"a10,300", "z9,400"}[i%2] })
	shows(t, screen, "z9 120 0 400.0 a10 120 0 300.0")
}
