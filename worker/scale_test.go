package worker_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rtfit/rtfit/coordinator"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/broker"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/internal/testkit/natstest"
	"github.com/rtfit/rtfit/internal/testkit/processor"
	"github.com/rtfit/rtfit/models"
	"github.com/rtfit/rtfit/worker"
)

// The benchmarks here run the real coordinator, journal and server, over TCP, against emulated
// workers. Those are real but for one thing: they wait as long as the batch would take, and
// answer with made-up sums.

var slowdown = flag.Float64("slowdown", 1, "how many times as long emulated workers wait as real ones would work")

// A rig is a run of the example with another search, and a server.
type rig struct {
	*testing.B
	data      *datasets.Table
	settings  fitting.Settings
	dir       string
	server    *broker.Server
	pool      *coordinator.Coordinator
	firstWait atomic.Pointer[time.Time]
	waited    atomic.Int64 // nanoseconds, by all workers
}

func newRig(b *testing.B, search string) *rig {
	file, err := fitfile.Parse("fit.toml", []byte("model = 'integrators'\nintervals.method = 'none'\n"+search))
	must(b, err)
	r := &rig{B: b, settings: file.Settings, dir: b.TempDir()}
	r.data, _, err = file.Load([]string{"../examples/monkey-j/monkey-j-synthetic.csv"})
	must(b, err)
	r.server, _, _ = natstest.Start(b)
	return r
}

// start starts emulated workers, each with its own connection.
func (r *rig) start(workers, threads int, emulation worker.Emulation) {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	r.Cleanup(func() { stop(); running.Wait() })
	options := worker.Options{Server: worker.Server{URL: r.server.URL()}, Threads: threads}
	for range workers {
		running.Go(func() { _ = worker.Emulate(ctx, options, emulation) })
	}
	time.Sleep(time.Second)
}

func (r *rig) wait(took time.Duration) {
	if r.firstWait.Load() == nil {
		r.firstWait.Store(new(time.Now()))
	}
	time.Sleep(took)
	r.waited.Add(int64(took))
}

// emulate starts workers that answer with made-up sums. With slowdown 0 they do not wait.
func (r *rig) emulate(workers, threads int, slowdown float64) {
	costs := r.measureCells()
	madeUp := func(_ *design.Design, request design.Request, _ *models.Batch) (sums []float64, _ error) {
		var took time.Duration
		for cell := request.Cell; cell < request.Cell+request.Cells; cell++ {
			took += time.Duration(slowdown * float64(request.Count) * costs[cell])
			sums = append(sums, madeUpSums(request, cell)...)
		}
		r.wait(took)
		return sums, nil
	}
	r.start(workers, threads, worker.Emulation{Summarise: madeUp})
}

// measureCells returns the nanoseconds that a real trial takes in each of the six SOA bins, at
// monkey J's parameters: the best of three, while the machine is quiet.
func (r *rig) measureCells() (costs []float64) {
	params := modeltest.Params{"tau": 85.572, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994}
	cells, err := fitting.Describe(r.data, r.settings)
	must(r.B, err)
	for _, cell := range cells {
		model, batch := modeltest.Case{
			Model:      "integrators",
			Params:     params,
			Conditions: modeltest.Conditions{"soa": {cell.Conditions["soa"]}},
		}.Batch(r, 0, 10_000)
		best := time.Hour
		for range 3 {
			begun := time.Now()
			must(r.B, model.Simulate(batch))
			best = min(best, time.Since(begun))
		}
		costs = append(costs, float64(best)/10_000)
	}
	return costs
}

// madeUpSums depend on the parameters along a curved valley, so that searches take their usual course.
func madeUpSums(order design.Request, cell int) []float64 {
	p := order.Params
	n := float64(order.Count)
	load := float64(cell)
	mean, r := p[1]+2*p[0]/p[2]/(1+p[3]/(1+load*load)), (p[3]-p[4]*load)/(2+load*load)
	return []float64{
		n, 0, 0, 0, 0, n, n * mean, n * mean, n * (mean*mean + 200), n * (mean*mean + 200), n * (mean*mean + 200*r),
	}
}

// solve runs the fit, and calls watch several times a second.
func (r *rig) solve(ctx context.Context, watch func(done float64)) (effort coordinator.Effort, elapsed time.Duration) {
	begun := time.Now()
	c, err := coordinator.New(r.Context(), coordinator.Options{
		Dir:           r.dir,
		Server:        worker.Server{URL: r.server.URL()},
		NoLocalWorker: true,
		ShareTrials:   true,
	})
	must(r.B, err)
	defer c.Close()
	r.settings.Pool, r.pool = c, c
	r.settings.OnProgress = func(progress fitting.Progress) { watch(progress.Done) }
	if _, err = fitting.Fit(ctx, r.data, r.settings); ctx.Err() == nil {
		must(r.B, err)
	}
	return c.Status().Effort, time.Since(begun)
}

// multiply makes so many subjects, each of every tenth trial.
func (r *rig) multiply(subjects int) {
	all := &datasets.Table{}
	for subject := range subjects {
		var rows []int
		for row := subject % 10; row < r.data.Rows(); row += 10 {
			rows = append(rows, row)
		}
		own := r.data.Take(rows)
		own.AddLabel("who", fmt.Sprint(subject))
		all.Append(own)
	}
	r.data, r.settings.Subject = all, "who"
}

// measure runs the fit on so many threads.
func (r *rig) measure(threads int) time.Duration {
	cpu := processor.Time()
	effort, elapsed := r.solve(r.Context(), func(float64) {})
	r.ReportMetric(100*float64(r.waited.Load())/float64(elapsed)/float64(threads), "%busy")
	r.ReportMetric(elapsed.Seconds(), "s")
	r.ReportMetric(float64(r.waited.Load())/1e6/float64(effort.Batches), "ms-work/batch")
	r.ReportMetric(float64(processor.Time()-cpu)/float64(elapsed), "cores")
	r.ReportMetric(float64(effort.Resent), "resent")
	return elapsed
}

func BenchmarkEmulatedWorkers(b *testing.B) {
	const paper, grid = "search.preset = 'paper'", "search.stage = [{ method = 'grid', points = 13, trials = 100000 }]"
	for _, c := range []struct {
		name, search     string
		workers, threads int
	}{{"paper", paper, 100, 1}, {"paper", paper, 5, 20}, {"grid", grid, 160, 64}} {
		b.Run(fmt.Sprint(c.name, " on ", c.workers, "x", c.threads), func(b *testing.B) {
			r := newRig(b, c.search)
			r.emulate(c.workers, c.threads, *slowdown)
			r.measure(c.workers * c.threads)
		})
	}
}

func (r *rig) megabytesOf(name string) float64 {
	info, err := os.Stat(filepath.Join(r.dir, name))
	must(r.B, err)
	return float64(info.Size()) / 1e6
}

// BenchmarkResume stops a grid after 10^7 batches, and reports how soon a resume has an answer again.
func BenchmarkResume(b *testing.B) {
	r := newRig(b, "search.stage = [{ method = 'grid', points = 20, trials = 100000 }]")
	r.emulate(16, 64, 0)
	largest := 0.0
	until := func(batches int64, then func()) time.Duration {
		ctx, stop := context.WithCancel(b.Context())
		defer stop()
		begun, took := time.Now(), time.Duration(0)
		r.solve(ctx, func(float64) {
			largest = max(largest, r.megabytesOf("journal"))
			if r.pool.Status().Batches >= batches && took == 0 {
				took = time.Since(begun)
				then()
				stop()
			}
		})
		return took
	}
	until(1e7, runtime.GC)
	var memory runtime.MemStats
	b.ReportMetric(until(1, func() { runtime.ReadMemStats(&memory) }).Seconds(), "s-to-work")
	b.ReportMetric(float64(memory.HeapInuse+memory.StackInuse)/1e6, "MB-in-use")
	b.ReportMetric(float64(r.pool.Status().Replayed), "replayed")
	b.ReportMetric(largest, "MB-journal")
	b.ReportMetric(r.megabytesOf("finished"), "MB-finished")
}
