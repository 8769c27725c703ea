// Package e2e tests rtfit as users meet it: real processes, real servers, real files.
package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rtfit/rtfit/cmd/rtfit/cli"
	"github.com/rtfit/rtfit/models"
)

// binDir holds rtfit: this test binary under that name, so that -race and -cover reach into it.
var binDir string

func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "rtfit" {
		if os.Getenv("TOY") == "absent" {
			cli.Main()
		}
		cli.Main(toy{})
	}
	if !hasSignals {
		fmt.Println("These tests need the signals and the shell of Unix. Those in anywhere do not.")
		return
	}
	// These tests mostly wait, so more can run at once than there are cores.
	_ = flag.Set("test.parallel", "5")
	self, err := os.Executable()
	if err == nil {
		binDir, err = os.MkdirTemp("", "rtfit-e2e")
	}
	if err == nil {
		err = os.Symlink(self, filepath.Join(binDir, "rtfit"))
	}
	if err != nil {
		panic(err)
	}
	os.Setenv("PATH", binDir+string(os.PathListSeparator)+os.Getenv("PATH"))
	os.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0")
	code := m.Run()
	os.RemoveAll(binDir)
	os.Exit(code)
}

// toy is a normal RT. The environment makes a worker's copy slow, faulty or of another version,
// so that tests can hold a fit open without using the processor.
type toy struct{}

func (toy) Spec() models.Spec {
	version, _ := strconv.Atoi(os.Getenv("TOY_VERSION"))
	return models.Spec{
		Name: "toy", Version: version,
		Parameters: []models.Parameter{
			{Name: "mu", Unit: "ms", Default: 200, Bounds: models.Range{Min: 100, Max: 400}},
			{Name: "sd", Unit: "ms", Default: 20, Bounds: models.Range{Min: 5, Max: 80}},
		},
		Conditions: []models.Condition{{Name: "load"}},
		Outcomes:   []models.Outcome{{Name: "rt", Unit: "ms"}},
	}
}

func (toy) Simulate(b *models.Batch) error {
	delay, _ := time.ParseDuration(os.Getenv("TOY_DELAY"))
	if delay > 0 {
		fmt.Fprintln(os.Stderr, "toy batch begun")
		time.Sleep(delay)
	}
	if b.Params["mu"] == 113 {
		panic("unlucky number")
	}
	for i := range b.Trials {
		noise := b.Noise(i)
		b.Outcomes["rt"][i] = b.Params["mu"] + 30*b.Conditions["load"][i] + b.Params["sd"]*noise.Normal()
	}
	return nil
}

// toyFit takes about 250 batches.
const toyFit = `model = "toy"
[data]
file = "toy.csv"
[[search.stage]]
method = "grid"
points = 8
trials = 500
[[search.stage]]
method = "nelder-mead"
starts = 4
trials = 500
max_iterations = 12
`

// A bench is a folder with a toy fit in it, and the processes that a test has started there.
type bench struct {
	*testing.T
	dir string
}

func newBench(t *testing.T) bench {
	t.Parallel()
	b := bench{t, t.TempDir()}
	b.write("fit.toml", toyFit)
	b.run("simulate", "toy", "--param", "mu=250", "--condition", "load=0,1", "--trials", "100", "--out", "toy.csv")
	return b
}

func (b bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b bench) write(name, content string) {
	b.Helper()
	b.must(os.WriteFile(b.path(name), []byte(content), 0o600))
}

func (b bench) read(name string) string {
	b.Helper()
	content, err := os.ReadFile(b.path(name))
	b.must(err)
	return string(content)
}

func (b bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// A process is a running program, with all that it has printed.
type process struct {
	bench
	*exec.Cmd
	lock   sync.Mutex
	output bytes.Buffer
	ended  chan struct{}
}

func (p *process) Write(data []byte) (int, error) {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.output.Write(data)
}

func (p *process) printed() string {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.output.String()
}

// start starts rtfit. Leading words such as TOY_DELAY=1s go into its environment.
func (b bench) start(words ...string) *process {
	b.Helper()
	var env []string
	for strings.Contains(words[0], "=") {
		env, words = append(env, words[0]), words[1:]
	}
	return b.launch(env, "rtfit", words...)
}

func (b bench) launch(env []string, program string, args ...string) *process {
	b.Helper()
	p := &process{bench: b, Cmd: exec.Command(program, args...), ended: make(chan struct{})}
	p.Dir = b.dir
	p.Env = append(os.Environ(), env...)
	p.Stdout = p
	p.Stderr = p
	b.must(p.Start())
	go func() {
		_ = p.Wait()
		close(p.ended)
	}()
	b.Cleanup(func() {
		p.kill()
		if out := p.printed(); strings.Contains(out, "DATA RACE") || strings.Contains(out, "goroutine 1 [") {
			b.Errorf("%v crashed", p.Args)
		}
		if b.Failed() {
			b.Logf("%v printed:\n%s", p.Args, strings.ReplaceAll(p.printed(), "toy batch begun\n", ""))
		}
	})
	return p
}

// patience is far more than anything takes; it only keeps a broken test from hanging.
const patience = 4 * time.Minute

func (b bench) until(what string, holds func() bool) {
	b.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

func (p *process) says(text string) *process { return p.saysTimes(text, 1) }

func (p *process) saysTimes(text string, times int) *process {
	p.Helper()
	p.until(fmt.Sprintf("%v prints %q", p.Args, text), func() bool {
		return p.hasEnded() || strings.Count(p.printed(), text) >= times
	})
	if strings.Count(p.printed(), text) < times {
		p.Fatalf("%v ended without printing %q", p.Args, text)
	}
	return p
}

// works waits until a slowed worker has begun so many more batches.
func (p *process) works(batches int) *process {
	p.Helper()
	return p.saysTimes("toy batch begun", strings.Count(p.printed(), "toy batch begun")+batches)
}

func (p *process) exits(code int) *process {
	p.Helper()
	p.until(fmt.Sprint(p.Args, " ends"), p.hasEnded)
	if got := p.ProcessState.ExitCode(); got != code {
		p.Fatalf("%v exited with %d, want %d", p.Args, got, code)
	}
	return p
}

func (p *process) signal(s syscall.Signal) *process {
	p.Helper()
	if err := p.Process.Signal(s); !errors.Is(err, os.ErrProcessDone) {
		p.must(err)
	}
	return p
}

func (p *process) kill() {
	_ = p.Process.Kill()
	<-p.ended
}

func (b bench) run(words ...string) string {
	b.Helper()
	return b.start(words...).exits(0).printed()
}

type result struct {
	Fits json.RawMessage
	Run  struct {
		Batches  int
		Replayed int `json:"batches_replayed"`
		Resent   int `json:"batches_resent"`
	}
}

func (b bench) result(dir string) (r result) {
	b.Helper()
	b.must(json.Unmarshal([]byte(b.read(filepath.Join(dir, "result.json"))), &r))
	return r
}

// agrees checks a run, bit for bit, against an undisturbed local one.
func (b bench) agrees(dir string) result {
	b.Helper()
	if _, err := os.Stat(b.path("calm")); err != nil {
		b.run("fit", "fit.toml", "--out", "calm")
	}
	got := b.result(dir)
	if !bytes.Equal(got.Fits, b.result("calm").Fits) || len(got.Fits) < 100 {
		b.Errorf("the fits in %s differ from those of an undisturbed run", dir)
	}
	if b.read(dir+"/simulated.arrow") != b.read("calm/simulated.arrow") {
		b.Errorf("the simulated trials in %s differ from those of an undisturbed run", dir)
	}
	b.agreesInGrids(dir)
	return got
}

var ports struct {
	sync.Mutex
	next int
}

// freeAddress returns a loopback address below the range that the system hands out, so that it
// stays free while a server restarts.
func freeAddress() string {
	ports.Lock()
	defer ports.Unlock()
	for {
		ports.next++
		address := fmt.Sprint("127.0.0.1:", 12000+(os.Getpid()*397+ports.next)%18000)
		if listener, err := net.Listen("tcp", address); err == nil {
			listener.Close()
			return address
		}
	}
}

// A site is a bench with a standalone server.
type site struct {
	bench
	address string
	server  *process
}

func newSite(t *testing.T) *site {
	s := &site{bench: newBench(t), address: freeAddress()}
	s.serve("store")
	return s
}

func (s *site) serve(store string) {
	s.server = s.start("server", "--listen", s.address, "--store", store).says("listening")
}

func (s *site) worker(delay string, more ...string) *process {
	return s.start(append(
		[]string{"TOY_DELAY=" + delay, "worker", "--nats", s.address, "--threads", "2"}, more...,
	)...).says("working for")
}

func (s *site) fit(more ...string) *process {
	return s.start(append(
		[]string{"fit", "fit.toml", "--out", "run", "--nats", s.address, "--local-workers", "0"}, more...,
	)...)
}

// name is how a worker or fit appears to others.
func (p *process) name() string {
	host, _ := os.Hostname()
	return fmt.Sprint(host, ":", p.Process.Pid)
}
