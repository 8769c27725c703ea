// Package anywhere tests the whole program with only what every system has: no signals, links or shell.
package anywhere

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/rtfit/rtfit/cmd/rtfit/cli"
	"github.com/rtfit/rtfit/internal/testkit/natstest"
	"github.com/rtfit/rtfit/internal/testkit/scratch"
)

var must = natstest.Must

// With these, a run on one system is held to the bits of another's.
var (
	saveBits  = flag.String("save-bits", "", "write the fits and the simulated trials to this `file`")
	checkBits = flag.String("check-bits", "", "compare them with this `file`")
)

const beRtfit = "BE_RTFIT"

func TestMain(m *testing.M) {
	if os.Getenv(beRtfit) != "" {
		cli.Main()
	}
	os.Exit(m.Run())
}

// A folder is where a test runs the program.
type folder struct {
	testing.TB
	dir string
}

func (f folder) command(line string) *exec.Cmd {
	self, err := os.Executable()
	must(f, err)
	command := exec.CommandContext(f.Context(), self, strings.Fields(line)...)
	command.Dir, command.Env = f.dir, append(os.Environ(), beRtfit+"=1")
	return command
}

func (f folder) run(line string, env ...string) string {
	f.Helper()
	command := f.command(line)
	command.Env = append(command.Env, env...)
	out, err := command.CombinedOutput()
	if err != nil {
		f.Fatalf("%s: %v\n%s", line, err, out)
	}
	return string(out)
}

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f folder) write(name, content string) {
	f.Helper()
	must(f, os.WriteFile(f.path(name), []byte(content), 0o600))
}

func (f folder) read(name string) []byte {
	f.Helper()
	content, err := os.ReadFile(f.path(name))
	must(f, err)
	return content
}

// bitsOf returns all of a run that must not depend on the machine, and how many batches it simulated.
func (f folder) bitsOf(run string) (bits []byte, batches int) {
	var result struct {
		Fits json.RawMessage
		Run  struct{ Batches int }
	}
	must(f, json.Unmarshal(f.read(run+"/result.json"), &result))
	return fmt.Appendf(nil, "%s\n%s", result.Fits, f.read(run+"/simulated.arrow")), result.Run.Batches
}

// The grid takes a second or so, in which the journal is saved twice.
const study = `model = "later"
variant = "plain"
data.file = "trials.csv"
objective.kind = "g2"
search.stage = [{ method = "grid", points = 56, trials = 20000 }, { method = "least-squares", trials = 5000 }]
`

// killMidway ends a fit as a power cut would, once the journal has some of its work.
func (f folder) killMidway(run string) {
	const tick, longest = 10 * time.Millisecond, 3 * time.Minute
	fit := f.command("fit fit.toml --local-workers 1 --out " + run)
	must(f, fit.Start())
	const header = 16
	for begun := time.Now(); time.Since(begun) < longest; time.Sleep(tick) {
		if info, err := os.Stat(f.path(run + "/journal")); err == nil && info.Size() > header {
			break
		}
	}
	must(f, fit.Process.Kill())
	_ = fit.Wait()
	if _, err := os.Stat(f.path(run + "/result.json")); err == nil {
		f.Fatal("the fit ended before it was killed")
	}
}

func TestAKilledFitResumesToTheSameBitsWhileItsFilesAreOpen(t *testing.T) {
	f := folder{t, filepath.Join(scratch.Dir(t), "données d'été")}
	must(t, os.MkdirAll(f.path("runs/calm"), 0o755))
	f.write("runs/calm/.DS_Store", "")
	f.write("runs/.DS_Store", "")
	f.write("fit.toml", study)
	f.run("simulate later --variant plain --trials 200 --out trials.csv")
	f.run("fit fit.toml --out runs/calm")
	f.killMidway("runs/killed")

	spreadsheet, err := os.OpenFile(f.path("runs/killed/parameters.csv"), os.O_RDONLY|os.O_CREATE, 0o600)
	must(t, err)
	scanner, err := os.Open(f.path("runs/killed/journal"))
	must(t, err)
	said := f.run("resume runs/killed")
	if isNamed := strings.Contains(said, "such as Excel"); isNamed != (runtime.GOOS == "windows") {
		t.Errorf("with parameters.csv open, it says:\n%s", said)
	}
	must(t, spreadsheet.Close())
	must(t, scanner.Close())
	f.run("resume runs/killed")

	calm, all := f.bitsOf("runs/calm")
	resumed, rest := f.bitsOf("runs/killed")
	hasSameTable := bytes.Equal(f.read("runs/killed/parameters.csv"), f.read("runs/calm/parameters.csv"))
	if !bytes.Equal(resumed, calm) || !hasSameTable {
		t.Error("the resumed run differs from the calm one")
	}
	if rest >= all {
		t.Errorf("the resume simulated %d batches, and a whole run %d", rest, all)
	}
	if ranking := f.run("compare runs/*"); !strings.Contains(ranking, "calm") || !strings.Contains(ranking, "killed") {
		t.Errorf("the comparison is:\n%s", ranking)
	}
	for _, model := range []string{"diffusion", "integrators", "preparation", "saccade", "vite"} {
		f.write("own.model", f.run("models --source "+model))
		for _, name := range []string{model, "own.model"} {
			calm = append(calm, f.run("--quiet simulate --trials 4 --out - "+name)...)
		}
	}
	holdToOtherSystem(t, calm)
}

func holdToOtherSystem(t *testing.T, bits []byte) {
	if *saveBits != "" {
		must(t, os.WriteFile(*saveBits, bits, 0o600))
	}
	if *checkBits != "" {
		want, err := os.ReadFile(*checkBits)
		if must(t, err); !bytes.Equal(bits, want) {
			t.Errorf("the bits differ from those in %s", *checkBits)
		}
	}
}

func TestAProcessorWithoutAVX2IsNamed(t *testing.T) {
	f := folder{t, scratch.Dir(t)}
	const without = "GODEBUG=cpu.avx2=off,cpu.avx512f=off"
	f.run("simulate later --trials 50 --variant plain --out later.csv")
	f.write("fit.toml", "model = 'later'\nvariant = 'plain'\ndata.file = 'later.csv'")
	for _, line := range []string{"simulate later --trials 1 --out -", "fit fit.toml"} {
		want := 0
		if runtime.GOARCH == "amd64" {
			want = 1
		}
		if said := f.run(line, without); strings.Count(said, "offers no AVX2") != want {
			t.Errorf("%s says:\n%s", line, said)
		}
	}
}
