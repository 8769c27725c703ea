package e2e

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
)

// testdata/format-* are run folders of synthetic trials as the first release of each format wrote them, with
// simulated.arrow made smaller or left out. They must never be written again. Those of formats 2 and 3 were
// stopped in their second subject, and have the results of a finished run beside them.
func storedRun(t *testing.T, name string) bench {
	t.Parallel()
	b := bench{t, t.TempDir()}
	b.must(os.CopyFS(b.path("run"), os.DirFS("testdata/"+name)))
	return b
}

func TestAStoredResultOpens(t *testing.T) {
	b := storedRun(t, "format-1")
	b.run("report", "run")
	out := b.run("resume", "run") + b.run("compare", "run", "run") + b.run("inspect", "run/simulated.arrow")
	if !strings.Contains(out, "95% interval") ||
		!strings.Contains(out, "60 rows read, 60 kept") ||
		!strings.Contains(b.read("run/report.html"), "Distributions") {
		t.Errorf("got:\n%s", out)
	}
}

func TestStoredProgressIsShown(t *testing.T) {
	b := storedRun(t, "format-1")
	b.must(os.Remove(b.path("run/result.json")))
	b.run("report", "run")
	if !strings.Contains(b.read("run/report.html"), "Best fit so far") {
		t.Error("the report has no best fit")
	}
}

func TestAStoredJournalReplaysWhole(t *testing.T) {
	for _, name := range []string{"format-1", "format-1-windows"} {
		t.Run(name, func(t *testing.T) { replaysWhole(t, storedRun(t, name)) })
	}
}

func replaysWhole(t *testing.T, b bench) {
	stored := b.result("run")
	journal := b.read("run/journal")
	b.must(os.Remove(b.path("run/result.json")))
	// A second thread would simulate points ahead of the simplex, as timing allows, and those are in no journal.
	b.run("resume", "run", "--local-workers", "1")
	b.keeps(stored, b.result("run"))
	// A second resume finds the whole subject, and simulates only the final trials.
	first := b.result("run").Run.Batches
	b.must(os.Remove(b.path("run/result.json")))
	b.run("resume", "run", "--local-workers", "1")
	if first != b.result("run").Run.Batches || b.read("run/journal") != journal {
		t.Error("batches were simulated again, or the stored journal was changed")
	}
}

func TestAStoredGroupOfFormat2OpensAndResumesWithItsWorkKept(t *testing.T) {
	b := storedRun(t, "format-2")
	stored, draws := b.result("run"), b.read("run/posterior.arrow")
	if out := b.run("resume", "run"); !strings.Contains(out, "one model of the whole group") {
		t.Errorf("got:\n%s", out)
	}
	b.must(os.Remove(b.path("run/result.json")))
	b.run("report", "run")
	b.run("resume", "run")
	resumed := b.result("run")
	b.keeps(stored, resumed)
	if b.read("run/posterior.arrow") != draws || 3*resumed.Run.Batches > stored.Run.Batches {
		t.Errorf("the draws differ, or the work was done again: %+v after %+v", resumed.Run, stored.Run)
	}
}

func TestAStoredLearnerOfFormat3OpensAndResumesWithItsWorkKept(t *testing.T) {
	b := storedRun(t, "format-3")
	stored, tables := b.result("run"), map[string]string{}
	for _, name := range []string{"posterior", "group-posterior", "likelihood", "carried"} {
		tables[name] = b.read("run/" + name + ".arrow")
		b.run("inspect", "run/"+name+".arrow")
	}
	if out := b.run("resume", "run"); !strings.Contains(out, "one model of the whole group") {
		t.Errorf("got:\n%s", out)
	}
	b.must(os.Remove(b.path("run/result.json")))
	b.run("resume", "run")
	resumed := b.result("run")
	b.keeps(stored, resumed)
	if resumed.Run.Replayed < stored.Run.Replayed {
		t.Errorf("work was done again: %+v after %+v", resumed.Run, stored.Run)
	}
	for name, table := range tables {
		if b.read("run/"+name+".arrow") != table {
			t.Errorf("%s.arrow differs", name)
		}
	}
}

// keeps lets a later release add keys and warnings.
func (b bench) keeps(stored, resumed result) {
	var before, after []map[string]json.RawMessage
	b.must(json.Unmarshal(stored.Fits, &before))
	b.must(json.Unmarshal(resumed.Fits, &after))
	for i, fit := range before {
		for key, value := range fit {
			if key != "warnings" && string(after[i][key]) != string(value) {
				b.Errorf("%s is %s, and was %s", key, after[i][key], value)
			}
		}
	}
}

func TestAnEditedFitFileIsNotResumed(t *testing.T) {
	b := storedRun(t, "format-1")
	b.write("run/fit.toml", b.read("run/fit.toml")+"data.keep.srt = [0, 20]\n")
	b.start("resume", "run").exits(2).says("fit.toml is not the file that this run began with")
}

func TestAStoredJoinFileIsRead(t *testing.T) {
	b := storedRun(t, "format-1")
	b.must(os.CopyFS(b.path("join"), os.DirFS("testdata/join-1")))
	b.start("status", "--join", "join/pool.json").exits(1).says("cannot be reached")
	b.write("later.json", strings.Replace(b.read("join/pool.json"), `"format": 1`, `"format": 2`, 1))
	b.start("status", "--join", "later.json").exits(2).says("update rtfit")
}

func TestEveryCommandHasAnExample(t *testing.T) {
	b := bench{t, t.TempDir()}
	_, listed, _ := strings.Cut(b.run("--help"), "Available Commands:")
	commands := regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(listed, -1)
	for _, command := range commands {
		if command[1] != "help" && !strings.Contains(b.run(command[1], "--help"), "Examples:") {
			t.Errorf("%s has none", command[1])
		}
	}
	if len(commands) < 14 {
		t.Errorf("only %d commands are listed", len(commands))
	}
}

func TestEachExampleIsMadeByTheCommandBesideIt(t *testing.T) {
	t.Parallel()
	for example, data := range map[string]string{
		"monkey-j":    "monkey-j-synthetic.csv",
		"preparation": "probability-synthetic.csv",
		"saccade":     "gap-synthetic.csv",
		"tutorial":    "log-synthetic.csv",
	} {
		b := bench{t, t.TempDir()}
		b.run("init", "--example", example, "shipped")
		b.launch(nil, "sh", "-c", strings.Split(b.read("shipped/README.md"), "```")[1][len("sh"):]).exits(0)
		if b.read(data) != b.read("shipped/"+data) {
			t.Errorf("%s is not what its command makes", data)
		}
	}
}
