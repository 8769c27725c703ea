package main

import (
	"fmt"
	"log"
	"strings"

	"github.com/rtfit/rtfit/models"
)

// An edit replaces some text of the model file. It has the old and the new, by turns.
type edit struct {
	name    string
	changes []string
}

const (
	openKernel = "w_exc*exp(-(x - y)^2/(2*sigma_w^2))"
	// Target B of the far pair is at 150, so this end is within reach of the kernel.
	wide, narrow = "-80..200", "-40..160"
)

var edits = []edit{
	{"open ends, far away", nil},
	{"open ends, nearby", []string{wide, narrow}},
	{"a ring", []string{wide, narrow, "(x - y)^2", "min(abs(x - y), 201 - abs(x - y))^2"}},
	{"mirrors", []string{wide, narrow, openKernel, openKernel + " + w_exc*exp(-(321 - x - y)^2/(2*sigma_w^2))"}},
	{"a start when the target's peak rises", []string{
		"sum((abs(x) <= 20)*fi[x] for x) < theta", "sum((x > 60)*fi[x] for x) > 10",
	}},
}

// places are the ways to read an end-point off the fields. The first is the paper's Eq. 8.
var places = []struct{ name, formula string }{
	{"gravity", "sum(x*fs[x] for x)/sum(fs[x] for x)"},
	{"activation", "sum(x*max(us[x], 1e-9) for x)/sum(max(us[x], 1e-9) for x)"},
	{"peak", "argmax(us[x] for x)"},
	{"initiation", "sum((x > 60)*x*(fi[x] + 1e-20) for x)/sum((x > 60)*(fi[x] + 1e-20) for x)"},
}

// lags are the times of reading, in ms after fixation lets go: at once, after the efferent delay, and after both.
var lags = []int{0, 30, 70}

// readouts returns the names of the measures that withReadouts adds.
func readouts() (names []string) {
	for _, lag := range lags {
		for _, place := range places {
			names = append(names, fmt.Sprint(place.name, "_", lag))
		}
	}
	return names
}

// withReadouts puts every read-out in the place of the file's one, so that a trial gives them all.
func withReadouts(source string) string {
	source, _, _ = strings.Cut(source, "landing = ")
	source += "state start = none\nwhen T >= 0 and released: start = T\n"
	for _, lag := range lags {
		var actions []string
		for _, place := range places {
			source += fmt.Sprintf("measure %s_%d\n", place.name, lag)
			actions = append(actions, fmt.Sprintf("%s_%d = %s - 120", place.name, lag, place.formula))
		}
		test := fmt.Sprintf("T >= start + %d", lag)
		if lag == 0 {
			test = "T >= 0 and released"
		}
		source += fmt.Sprintf("when %s: %s\n", test, strings.Join(actions, "; "))
	}
	return source + fmt.Sprintf("when T >= start + %d: rt = if(start > 0, start + t0, none)\n", lags[len(lags)-1])
}

func replaced(source string, changes ...string) string {
	for i := 0; i < len(changes); i += 2 {
		if !strings.Contains(source, changes[i]) {
			log.Fatalf("the model file no longer has %q", changes[i])
		}
		source = strings.ReplaceAll(source, changes[i], changes[i+1])
	}
	return source
}

// model returns what `rtfit models saccade --source` prints, with free widths, a shorter wait, and the edit.
func (e edit) model() *models.Setup {
	source := must(must(models.Find("saccade", "main")).Equations())
	source = replaced(source,
		"^2/200)", "^2/(2*sigma_w^2))", "^2/50)", "^2/(2*sigma_target^2))",
		"measure endpoint", "parameter sigma_w = 10", "choice selected", "parameter sigma_target = 5",
		"t - 500 ms", "t - 350 ms", "deadline 1500 ms", "deadline 900 ms",
	)
	source = withReadouts(replaced(source, e.changes...))
	return must(models.NewSetup(must(models.Parse("saccade.model", []byte(source))), ""))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
