package fitfile

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

// Nothing is ignored without a word: whatever row, outcome, key, level or operand is changed, what the fit compares
// changes too, or else what it says.

// An experiment is a synthetic file with every column that a model needs, and a fit file for it.
type experiment struct {
	model     *models.Setup
	objective string
	outcomes  []string
	cells     []map[string]string // by row and column
	keys      map[string]string
}

func newExperiment(t *testing.T, name, objective string) *experiment {
	model, err := models.Find(name, "")
	if err != nil {
		t.Fatal(err)
	}
	e := &experiment{model: model, objective: objective, outcomes: slices.Clone(model.Responses())}
	e.keys = map[string]string{
		"data.derive.cell":         `"size + '_' + cue"`,
		"data.where":               `"stage != 'practice'"`,
		"parameters." + e.varied(): `{ by = "cell" }`,
	}
	var choices []models.Outcome
	for _, o := range model.Outcomes {
		if o.Kind == models.Choice {
			choices = append(choices, o)
			e.outcomes = append(e.outcomes, o.Name)
			e.keys["data.levels."+o.Name] = e.levels(o.Name, "{ a = %g, b = %g }")
		}
	}
	random := rand.New(rand.NewPCG(5, 6))
	for i := range 240 {
		row := map[string]string{
			"size": either(i%2 == 0, "big", "small"), "cue": either(i%4 < 2, "valid", "invalid"),
			"stage": either(i < 16, "practice", "test"), "spare": either(i%3 == 0, "x", "y"),
		}
		for _, c := range model.Conditions {
			switch {
			case c.Required && c.Limits.Admits(1) && !c.Limits.Admits(100):
				row[c.Name] = "1"
			case c.Required:
				row[c.Name] = either(c.Levels == nil, "100", "1")
			case c.Baseline:
				row[c.Name] = either(i%12 < 4, "200", "")
			case c.Name == "amplitude":
				row[c.Name] = either(i%8 < 4, "1", "2")
			}
		}
		for _, line := range model.Timelines {
			row[line.Name] = either(line.IsSeries, "[[0 1] [200 2]]", "[0.05 0.1]")
		}
		for _, response := range model.Responses() {
			row[response] = fmt.Sprint(math.Round(350 + 40*random.NormFloat64() + 60*random.ExpFloat64()))
		}
		for _, o := range choices {
			row[o.Name] = either(random.Float64() < 0.3, "a", "b")
		}
		e.cells = append(e.cells, row)
	}
	return e
}

// levels fills a format with the first two values that an outcome can have.
func (e *experiment) levels(outcome, format string) string {
	for _, o := range e.model.Outcomes {
		if o.Name == outcome && len(o.Levels) > 1 {
			return fmt.Sprintf(format, o.Levels[0], o.Levels[1])
		}
	}
	return fmt.Sprintf(format, 0.0, 1.0)
}

func (e *experiment) varied() string { return e.model.Variant.Free[0] }

func (e *experiment) clone() *experiment {
	twin := *e
	twin.keys, twin.cells = maps.Clone(e.keys), slices.Clone(e.cells)
	for i, row := range e.cells {
		twin.cells[i] = maps.Clone(row)
	}
	return &twin
}

func (e *experiment) load(dir string) (*File, *datasets.Table, *datasets.LoadReport, error) {
	header := slices.Sorted(maps.Keys(e.cells[0]))
	lines := []string{strings.Join(header, ",")}
	for _, row := range e.cells {
		var cells []string
		for _, name := range header {
			cells = append(cells, row[name])
		}
		lines = append(lines, strings.Join(cells, ","))
	}
	fit := fmt.Sprintf("model = %q\n", e.model.Name)
	for _, key := range slices.Sorted(maps.Keys(e.keys)) {
		fit += key + " = " + e.keys[key] + "\n"
	}
	kind := fmt.Sprintf("objective.kind = %q", e.objective)
	return loadText(dir, fit+kind, strings.Join(lines, "\n"))
}

// observe returns the fingerprint of what the objective compares, and all that is said.
// It leaves out the count of rows and the names of the columns, which would change even if nothing else did.
func (e *experiment) observe(dir string) (compared, said string) {
	file, table, report, err := e.load(dir)
	if err != nil {
		return "", err.Error()
	}
	result, err := fitting.Preview(context.Background(), table, file.Settings, fitting.Progress{})
	if err != nil {
		return "", err.Error()
	}
	// Likelihoods of the same trials can be compared whatever their cells, so the fingerprint leaves those out.
	cells, err := fitting.Describe(table, file.Settings)
	if err != nil {
		return "", err.Error()
	}
	compared = result.Compared
	for _, cell := range cells {
		compared += fmt.Sprint(" ", cell.N)
	}
	return compared, strings.Join(slices.Concat(report.Warnings, report.Notes), "\n")
}

// changes each alter one thing, in a trial or an outcome that they are given.
var changes = map[string]func(e *experiment, row int, outcome string){
	"a row is removed":  func(e *experiment, row int, _ string) { e.cells = slices.Delete(e.cells, row, row+1) },
	"a row is repeated": func(e *experiment, row int, _ string) { e.cells = append(e.cells, e.cells[row]) },
	"a row changes its level": func(e *experiment, row int, _ string) {
		e.cells[row]["size"] = either(e.cells[row]["size"] == "big", "small", "big")
	},
	"an outcome changes": func(e *experiment, row int, outcome string) {
		// Quantiles see only a move across one of them, so a time goes to the other end.
		was := e.cells[row][outcome]
		other := map[string]string{"a": "b", "b": "a"}[was]
		e.cells[row][outcome] = either(other != "", other, either(was < "400", "700", "230"))
	},
	"an outcome is renamed": func(e *experiment, _ int, outcome string) {
		for _, row := range e.cells {
			row["other"] = row[outcome]
			delete(row, outcome)
		}
	},
	"an outcome is emptied": func(e *experiment, _ int, outcome string) {
		for _, row := range e.cells {
			row[outcome] = ""
		}
	},
	"a level is added": func(e *experiment, _ int, outcome string) {
		e.keys["data.levels."+outcome] = e.levels(outcome, "{ a = %g, b = %g, c = %[2]g }")
	},
	"a level is another": func(e *experiment, _ int, outcome string) {
		e.keys["data.levels."+outcome] = e.levels(outcome, "{ b = %g, a = %g }")
	},
	"the first operand is another":  sets("data.derive.cell", `"spare + '_' + cue"`),
	"the second operand is another": sets("data.derive.cell", `"size + '_' + spare"`),
	"the operator is another":       sets("data.derive.cell", `"size * cue"`),
	"a text is another":             sets("data.where", `"stage != 'warm-up'"`),
	"a test is added":               sets("data.where", `"stage != 'practice' and size != cue"`),
	"a level is dropped":            sets("data.drop.spare", `"x"`),
	"no level is dropped":           sets("data.drop.spare", `"elsewhere"`),
	"every level is kept":           sets("data.keep.spare", `["x", "y"]`),
	"a code is declared":            sets("data.missing", "[-999]"),
	"a code is denied":              sets("data.not_missing", "[9999]"),
	"a deadline is set":             sets("data.deadline", "450"),
	"cells are split":               sets("objective.by", `"spare"`),
	"a file is skipped":             sets("data.skip", `"pilot.csv"`),
	"first rows are kept":           sets("data.first_of", `["size", "spare"]`),
	"rows without an outcome go": func(e *experiment, _ int, outcome string) {
		e.keys["data.drop_missing"] = fmt.Sprintf("%q", outcome)
	},
}

func sets(key, value string) func(*experiment, int, string) {
	return func(e *experiment, _ int, _ string) { e.keys[key] = value }
}

func TestNothingIsIgnoredWithoutAWord(t *testing.T) {
	var all []*experiment
	before := map[*experiment][2]string{}
	dir := t.TempDir()
	for _, name := range models.Names() {
		for _, objective := range []string{fitting.Moments, fitting.GSquared, fitting.ChiSquared, fitting.Likelihood} {
			e := newExperiment(t, name, objective)
			compared, said := e.observe(dir)
			if compared == "" {
				t.Logf("%s cannot be fitted by %s: %s", name, objective, said)
				continue
			}
			all, before[e] = append(all, e), [2]string{compared, said}
		}
		if len(all) == 0 || all[len(all)-1].model.Name != name {
			t.Fatalf("no objective can fit %s", name)
		}
	}
	check := func(t interface{ Fatalf(string, ...any) }, e *experiment, change string, row int, outcome string) {
		twin := e.clone()
		changes[change](twin, row, outcome)
		if compared, said := twin.observe(dir); before[e] == [2]string{compared, said} {
			t.Fatalf("%s by %s: %s (row %d, %s), and nothing shows it", e.model.Name, e.objective, change, row, outcome)
		}
	}
	names := slices.Sorted(maps.Keys(changes))
	for _, e := range all {
		for _, outcome := range e.outcomes {
			check(t, e, "an outcome changes", 100, outcome)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		e := all[rapid.IntRange(0, len(all)-1).Draw(t, "experiment")]
		change, outcome := rapid.SampledFrom(names).Draw(t, "change"), rapid.SampledFrom(e.outcomes).Draw(t, "outcome")
		check(t, e, change, rapid.IntRange(16, len(e.cells)-1).Draw(t, "row"), outcome)
	})
}

// outcomeOf returns all that a whole fit finds and says, or its refusal.
func (e *experiment) outcomeOf(t *testing.T) string {
	file, table, report, err := e.load(t.TempDir())
	if err != nil {
		return "refused"
	}
	result, err := fitting.Fit(t.Context(), table, file.Settings)
	if err != nil {
		return "refused"
	}
	fit := result.Fits[0]
	return fmt.Sprint(fit.Params, *fit.Loss, fit.Intervals, fit.Warnings, report.Warnings, report.Notes)
}

// The keys outside [data] need not change what is compared, so these take whole fits, of the lightest model.
func TestNoKeyOfTheFitIsIgnoredWithoutAWord(t *testing.T) {
	keys := map[string]string{
		"seed": "2", "variant": `"plain"`, "conditions.probability": "0.2",
		"parameters.sigma.max": "0.5", "parameters.sigma.start": "0.9", "parameters.sigma.by": `"cue"`,
		"parameters.sigma.prior": `"normal(0.3, 0.01)"`, "parameters.sigma.shared": "true",
		"objective.contaminant": "0.1", "objective.quantiles": "[0.25, 0.5, 0.75]",
		"objective.statistics": `["mean_rt"]`, "objective.weights": `"observed"`,
		"search.noise": `"fresh"`, "intervals.resamples": "50",
		"group.method": `"hierarchical"`, "group.by": `"spare"`,
	}
	for _, objective := range []string{fitting.Moments, fitting.GSquared} {
		e := newExperiment(t, "later", objective)
		e.keys["intervals.method"] = `"none"`
		e.keys["search.stage"] = `[{ method = "nelder-mead", trials = 300, max_iterations = 40 }]`
		before := e.outcomeOf(t)
		if before == "refused" || before != e.outcomeOf(t) {
			t.Fatalf("%s: the fit does not repeat: %s", objective, before)
		}
		for key, value := range keys {
			twin := e.clone()
			if twin.keys[key] = value; twin.outcomeOf(t) == before {
				t.Errorf("%s: %s = %s, and nothing shows it", objective, key, value)
			}
		}
	}
}
