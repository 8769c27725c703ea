package e2e

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
)

func (b bench) journalSize() int64 {
	info, err := os.Stat(b.path("run/journal"))
	if err != nil {
		return 0
	}
	return info.Size()
}

// midway starts a slow local fit, and returns once it has journalled some work.
func (b bench) midway() *process {
	fit := b.start("TOY_DELAY=15ms", "fit", "fit.toml", "--out", "run", "--local-workers", "1")
	b.until("the journal grows", func() bool { return b.journalSize() > 2000 })
	return fit
}

func TestAnInterruptedFitResumes(t *testing.T) {
	for name, signal := range map[string]syscall.Signal{"Ctrl-C": syscall.SIGINT, "SIGTERM": syscall.SIGTERM} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			b.midway().signal(signal).exits(1).says("rtfit resume run")
			b.run("report", "run")
			if page := b.read("run/report.html"); !strings.Contains(page, "not finished") ||
				!strings.Contains(page, "Best fit so far") {
				t.Error("the report does not show an unfinished fit")
			}
			b.run("fit", "fit.toml", "--out", "calm")
			b.must(os.Remove(b.path("toy.csv"))) // the folder is all that a resume needs
			b.must(os.Remove(b.path("fit.toml")))
			b.run("resume", "run")
			if b.agrees("run").Run.Replayed == 0 {
				t.Error("nothing was replayed")
			}
		})
	}
}

func TestAKilledCoordinatorLosesLittleAndItsWorkersCarryOn(t *testing.T) {
	b, address := newBench(t), freeAddress()
	worker := b.start("TOY_DELAY=10ms", "worker", "--nats", address, "--threads", "1")
	fit := b.start("fit", "fit.toml", "--out", "run", "--listen", address, "--local-workers", "0")
	// A batch is two calls of the model, so at most 50 are done a second.
	worker.works(2 * 150)
	fit.kill()
	b.run("resume", "run", "--listen", address, "--local-workers", "0")
	if replayed := b.agrees("run").Run.Replayed; replayed < 150-2*50 {
		t.Errorf("of 150 batches, only %d were kept", replayed)
	}
}

func TestADamagedJournalIsReportedAndATornTailIsNot(t *testing.T) {
	for name, test := range map[string]struct {
		harm     func(string) string
		reported bool
	}{
		"torn tail":     {func(j string) string { return j[:len(j)-7] }, false},
		"tail of zeros": {func(j string) string { return j + strings.Repeat("\x00", 4096) }, false},
		"middle":        {func(j string) string { return j[:500] + "damage" + j[506:] }, true},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			b.midway().kill()
			b.write("run/journal", test.harm(b.read("run/journal")))
			if out := b.run("resume", "run"); strings.Contains(out, "is damaged") != test.reported {
				t.Errorf("resume printed:\n%s", out)
			}
			if b.agrees("run").Run.Replayed == 0 {
				t.Error("nothing was replayed")
			}
		})
	}
}

func TestAFullDiskLeavesTheRunResumable(t *testing.T) {
	b := newBench(t)
	// The limit on a file's size makes writes fail as they do on a full disk.
	b.launch([]string{"TOY_DELAY=15ms"}, "sh", "-c", "ulimit -f 10; exec rtfit fit fit.toml --out run").
		exits(1).says("journal cannot be written").says("rtfit resume run")
	b.run("resume", "run")
	if b.agrees("run").Run.Replayed == 0 {
		t.Error("nothing was replayed")
	}
}

func TestARunFolderHasOneCoordinatorAndIsNeverOverwritten(t *testing.T) {
	b := newBench(t)
	first := b.midway().signal(freeze)
	b.start("resume", "run").exits(2).says("another rtfit is running")
	b.start("fit", "fit.toml", "--out", "run").exits(2).says("already holds a run")
	b.start("fit", "fit.toml", "--out", ".").exits(2).says("is not empty")
	first.kill()
	b.run("resume", "run")

	before := b.read("run/result.json") + b.read("run/journal")
	if out := b.run("resume", "run"); !strings.Contains(out, "95% interval") ||
		b.read("run/result.json")+b.read("run/journal") != before {
		t.Error("resuming a finished run must only print it")
	}
}

func TestMaxRuntimeStopsAFitResumably(t *testing.T) {
	b := newBench(t)
	b.start("TOY_DELAY=50ms", "fit", "fit.toml", "--out", "run", "--max-runtime", "1s").exits(1).says(
		"--max-runtime of 1s",
	)
	b.run("resume", "run")
	b.agrees("run")
}

func TestARecoveryStudyResumes(t *testing.T) {
	b := newBench(t)
	study := b.start(
		"TOY_DELAY=5ms", "recover", "fit.toml", "--subjects", "3", "--random", "--out", "run", "--local-workers", "1",
	)
	b.until("the journal grows", func() bool { return b.journalSize() > 2000 })
	study.kill()
	b.run("resume", "run")
	b.run("recover", "fit.toml", "--subjects", "3", "--random", "--out", "calm")
	if got := b.result("run"); string(got.Fits) != string(b.result("calm").Fits) || got.Run.Replayed == 0 {
		t.Error("the resumed study differs, or replayed nothing")
	}
}

// withSubjects gives the toy fit so many, with the same trials.
func (b bench) withSubjects(n int) {
	for i := range n {
		b.write(fmt.Sprintf("s%d.csv", i+1), b.read("toy.csv"))
	}
	b.write("fit.toml", strings.Replace(toyFit, `"toy.csv"`, "'s*.csv'\nfrom_name = '{who}.csv'\nsubject = 'who'", 1))
}

func TestFinishedSubjectsAreReadableAtOnceAndAreNotFittedAgain(t *testing.T) {
	b, site := newBench(t), freeAddress()
	b.withSubjects(8)
	fit := b.start("TOY_DELAY=2ms", "fit", "fit.toml", "--out", "run", "--local-workers", "1", "--http", site)
	b.serves("http://"+site, 200, "Finished subjects")
	b.until("the report has a subject", func() bool {
		page, _ := os.ReadFile(b.path("run/report.html"))
		return strings.Contains(string(page), "Finished subjects")
	})
	fit.signal(syscall.SIGTERM).exits(1)
	early := b.read("run/parameters.csv")
	if !strings.Contains(early, "\ns1,mu,") || strings.Contains(early, "\ns8,") {
		t.Errorf("the subjects do not finish in order:\n%s", early)
	}
	b.run("resume", "run")
	if resumed := b.agrees("run").Run; resumed.Replayed < 200 || resumed.Batches > b.result("calm").Run.Batches-200 {
		t.Errorf("the resume took %+v", resumed)
	}
	for line := range strings.Lines(early) {
		if !strings.Contains(b.read("run/parameters.csv"), line) {
			t.Errorf("the early row %q is not in the result", line)
		}
	}
	if size := b.journalSize(); size > 16 {
		t.Errorf("the journal of a finished run has %d bytes", size)
	}
}

func TestALongGridIsKeptAsItsLosses(t *testing.T) {
	b := newBench(t)
	b.write(
		"fit.toml",
		"model = 'toy'\ndata.file = 'toy.csv'\nsearch.stage = [{ method = 'grid', points = 50, trials = 64 }]",
	)
	fit := b.start("TOY_DELAY=500us", "fit", "fit.toml", "--out", "run", "--local-workers", "1")
	fit.works(2 * 1200).signal(syscall.SIGTERM).exits(1)
	const bytesABatch = 70 // at the least
	if size := b.journalSize(); size > 600*bytesABatch {
		t.Errorf("after 1200 points the journal has %d bytes", size)
	}
	b.run("resume", "run")
	if replayed := b.agrees("run").Run.Replayed; replayed < 1100 {
		t.Errorf("only %d batches were kept", replayed)
	}
}
