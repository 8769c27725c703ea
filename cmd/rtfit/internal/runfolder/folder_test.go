package runfolder

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/internal/testkit/natstest"
	"github.com/rtfit/rtfit/internal/testkit/scratch"
)

var must = natstest.Must

func created(t *testing.T) *Run {
	file, err := fitfile.Parse("fit.toml", []byte("model = 'integrators'\ndata.keep.srt = [120, 250]"))
	must(t, err)
	observed, report, err := file.Load([]string{"../../../../examples/monkey-j/monkey-j-synthetic.csv"})
	must(t, err)
	run := New(file, observed, report, nil)
	must(t, run.Create(scratch.Dir(t)))
	t.Cleanup(run.Unlock)
	return run
}

func TestOnlyOneHoldsAFolderAndTheNextClearsItsDrafts(t *testing.T) {
	first := created(t)
	second, err := Open(first.Dir)
	must(t, err)
	must(t, files.Write(first.Path("."+ResultFile+".draft1"), files.Public, nil)) // as a killed process leaves one
	drafts := func() int {
		found, _ := filepath.Glob(first.Path(".*draft*"))
		return len(found)
	}
	if err := second.Lock(); !fault.IsInput(err) || drafts() != 1 {
		t.Fatalf("a second lock gives %v, and leaves %d drafts", err, drafts())
	}
	first.Unlock()
	defer second.Unlock()
	if err := second.Lock(); err != nil || drafts() != 0 {
		t.Errorf("after the first has let go, it gives %v, and leaves %d drafts", err, drafts())
	}
}

func TestAFolderOpensWithItsWindowsAndIsNotMadeTwice(t *testing.T) {
	run := created(t)
	opened, err := Open(run.Dir)
	must(t, err)
	got, want := opened.Observed.Selection, run.Observed.Selection
	if !opened.IsSameAs(run) || got.Keep["srt"].Max != 250 || got.Trimmed.Hash() != want.Trimmed.Hash() {
		t.Errorf("the selection is %+v, and was %+v", got, want)
	}
	if err := opened.Create(run.Dir); err == nil || !strings.Contains(err.Error(), "already holds a run") {
		t.Errorf("got %v", err)
	}
}

func TestAFolderWithOnlyASystemsLitterIsEmpty(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini"} {
		must(t, files.Write(filepath.Join(dir, name), files.Public, nil))
	}
	must(t, checkUnused(dir))
	must(t, files.Write(filepath.Join(dir, ".notes"), files.Public, nil))
	if checkUnused(dir) == nil {
		t.Error("a folder with a user's hidden file counts as empty")
	}
}
