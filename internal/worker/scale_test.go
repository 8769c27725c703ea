//go:build unix

package worker

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/rtfit/rtfit/internal/broker"
	"github.com/rtfit/rtfit/internal/coordinator"
	"github.com/rtfit/rtfit/internal/fitfile"
	"github.com/rtfit/rtfit/internal/fitting"
	"github.com/rtfit/rtfit/internal/journal"
	"github.com/rtfit/rtfit/internal/modeltest"
	"github.com/rtfit/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/wire"
	"github.com/rtfit/rtfit/models"
)

// The benchmarks here run the real coordinator, journal and server, over TCP, against emulated
// workers. Those are real but for one thing: they wait as long as the batch would take, and
// answer with made-up sums.

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// A rig is a run of the example with another search, and a server.
type rig struct {
	*testing.B
	run    *runfolder.Run
	server *broker.Server
	waited atomic.Int64 // nanoseconds, by all workers
}

func newRig(b *testing.B, search string) *rig {
	dir := b.TempDir()
	path := filepath.Join(dir, "fit.toml")
	must(b, os.WriteFile(path, []byte("model = 'integrators'\nintervals.method = 'none'\n"+search), 0o600))
	file, err := fitfile.Read(path)
	must(b, err)
	r := &rig{B: b}
	r.run, err = runfolder.Plan(file, []string{"../../examples/monkey-j/monkey-j-synthetic.csv"})
	must(b, err)
	must(b, r.run.Create(filepath.Join(dir, "run")))
	r.server, err = broker.Start(broker.ServerOptions{Listen: "127.0.0.1:0", Store: dir}, zerolog.Nop())
	must(b, err)
	b.Cleanup(r.server.Stop)
	return r
}

// emulate starts one-thread workers, each with its own connection. With slowdown 0 they do not wait.
func (r *rig) emulate(workers int, slowdown float64) {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	r.Cleanup(func() { stop(); running.Wait() })
	real := New(1, zerolog.Nop())
	costs := r.measureCells()
	perform := func(order wire.Order, queue *link, scratch *models.Batch) (wire.Status, []byte) {
		if order.WantTrials {
			return real.simulate(order, queue, scratch)
		}
		var wait time.Duration
		var sums []float64
		for cell := order.Cell; cell < order.Cell+order.Cells; cell++ {
			wait += time.Duration(slowdown * float64(order.Count) * costs[cell])
			sums = append(sums, madeUpSums(order, cell)...)
		}
		time.Sleep(wait)
		r.waited.Add(int64(wait))
		return wire.Done, wire.EncodeSummaries(sums)
	}
	for range workers {
		conn, err := broker.Remote{URL: r.server.URL()}.Connect(zerolog.Nop())
		must(r.B, err)
		w := New(1, zerolog.Nop())
		w.perform = perform
		running.Go(func() { defer conn.Close(); _ = w.Serve(ctx, conn) })
	}
	time.Sleep(time.Second)
}

// measureCells returns the nanoseconds that a real trial takes in each of the six SOA bins, at
// monkey J's parameters: the best of three, while the machine is quiet.
func (r *rig) measureCells() (costs []float64) {
	params := modeltest.Params{"tau": 85.572, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994}
	cells, err := fitting.Describe(&r.run.File.Settings, r.run.Observed)
	must(r.B, err)
	for _, cell := range cells {
		model, batch := modeltest.Case{Model: "integrators", Params: params, Conditions: modeltest.Conditions{"soa": {cell.Conditions["soa"]}}}.Batch(r, 0, 10_000)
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
func madeUpSums(order wire.Order, cell int) []float64 {
	p, n, load := order.Params, float64(order.Count), float64(cell)
	mean, r := p[1]+2*p[0]/p[2]/(1+p[3]/(1+load*load)), (p[3]-p[4]*load)/(2+load*load)
	return []float64{n, 0, 0, 0, 0, n, n * mean, n * mean, n * (mean*mean + 200), n * (mean*mean + 200), n * (mean*mean + 200*r)}
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// solve runs the fit, and calls watch about every 100 ms.
func (r *rig) solve(watch func(done float64)) (effort runfolder.Effort, elapsed time.Duration) {
	begun := time.Now()
	conn, err := r.server.Connect()
	must(r.B, err)
	defer conn.Close()
	record, err := journal.Open(r.run.Path(runfolder.Journal))
	must(r.B, err)
	defer record.Close()
	pool, err := coordinator.NewPool(r.Context(), conn, coordinator.PoolOptions{Journal: record, Log: zerolog.Nop()})
	must(r.B, err)
	defer pool.Close()
	tracker, solved := coordinator.NewTracker(r.run), make(chan error)
	go func() {
		_, _, err := coordinator.Solve(r.Context(), r.run, pool, tracker)
		solved <- err
	}()
	for {
		select {
		case err := <-solved:
			must(r.B, err)
			return pool.Effort(), time.Since(begun)
		case <-time.After(100 * time.Millisecond):
			watch(tracker.Progress(0).Done)
		}
	}
}

func BenchmarkEmulatedWorkers(b *testing.B) {
	const grid = "search.stage = [{ method = 'grid', points = 9, trials = 100000 }]"
	for _, c := range []struct {
		name, search string
		workers      int
		slowdown     float64
	}{
		{"paper preset", "search.preset = 'paper'", 100, 1},
		{"grid", grid, 1000, 1},
		{"grid without waiting", grid, 200, 0},
	} {
		b.Run(fmt.Sprint(c.name, " on ", c.workers), func(b *testing.B) {
			r := newRig(b, c.search)
			r.emulate(c.workers, c.slowdown)
			cpu := cpuTime()
			effort, elapsed := r.solve(func(float64) {})
			b.ReportMetric(100*float64(r.waited.Load())/float64(elapsed)/float64(c.workers), "%busy")
			b.ReportMetric(float64(effort.Batches)/elapsed.Seconds(), "batches/s")
			b.ReportMetric(float64(effort.Bytes)/float64(effort.Batches), "bytes/batch")
			b.ReportMetric(float64(r.waited.Load())/1e6/float64(effort.Batches), "ms-work/batch")
			b.ReportMetric(float64((cpuTime()-cpu).Microseconds())/float64(effort.Batches), "µs-cpu/batch")
			b.ReportMetric(float64(effort.Resent), "resent")
		})
	}
}

// BenchmarkMillionPoints reports the live heap early and late in a grid of 10^6 points, and the
// time to replay its journal.
func BenchmarkMillionPoints(b *testing.B) {
	r := newRig(b, "parameters = { beta_r = 0.8, beta_s = 0.1 }\nsearch.stage = [{ method = 'grid', points = 100, trials = 1000 }]")
	r.emulate(100, 0)
	var heap []float64
	_, first := r.solve(func(done float64) {
		if done > []float64{0.1, 0.9, 2}[len(heap)] {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			heap = append(heap, float64(stats.HeapAlloc+stats.StackInuse)/1e6)
		}
	})
	effort, again := r.solve(func(float64) {})
	b.ReportMetric(heap[0], "MB-at-10%")
	b.ReportMetric(heap[1], "MB-at-90%")
	b.ReportMetric(first.Seconds(), "s-first")
	b.ReportMetric(again.Seconds(), "s-replay")
	b.ReportMetric(float64(effort.Replayed), "replayed")
}
