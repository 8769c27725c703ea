package coordinator

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/rtfit/rtfit/internal/broker"
	"github.com/rtfit/rtfit/internal/catalog"
	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/files"
	"github.com/rtfit/rtfit/internal/fitfile"
	"github.com/rtfit/rtfit/internal/journal"
	"github.com/rtfit/rtfit/internal/local"
	"github.com/rtfit/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/worker"
	"github.com/rtfit/rtfit/models"
)

func TestEachFitGetsItsShareOfTheThreads(t *testing.T) {
	for _, c := range []struct {
		rivals []int
		share  float64
	}{{[]int{5000}, 50}, {[]int{5000, 5000, 5000}, 25}, {[]int{10}, 90}, {[]int{5000, 4}, 48}} {
		if got := window(100, c.rivals); got != int(1.25*c.share+0.5) {
			t.Errorf("beside %v the window is %d, want a quarter more than %v", c.rivals, got, c.share)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A recorder notes every batch, so that the bare kernel can be given the same ones.
type recorder struct {
	*Pool
	lock    sync.Mutex
	design  *design.Design
	batches []design.Batch
}

func (r *recorder) Summaries(ctx context.Context, d *design.Design, batches []design.Batch) ([][]float64, error) {
	r.lock.Lock()
	r.design, r.batches = d, append(r.batches, batches...)
	r.lock.Unlock()
	return r.Pool.Summaries(ctx, d, batches)
}

// onAllCores times work(0) to work(n-1), counting only what each call says was the kernel's.
func onAllCores(n int, work func(i int, scratch *models.Batch) time.Duration) time.Duration {
	cores := runtime.GOMAXPROCS(0)
	spent := make([]time.Duration, cores)
	var threads sync.WaitGroup
	for core := range cores {
		threads.Go(func() {
			var scratch models.Batch
			for i := core; i < n; i += cores {
				spent[core] += work(i, &scratch)
			}
		})
	}
	threads.Wait()
	var total time.Duration
	for _, d := range spent {
		total += d
	}
	return total / time.Duration(cores)
}

func timed(model *catalog.Entry, batch *models.Batch) time.Duration {
	begun := time.Now()
	_ = model.Simulate(batch)
	return time.Since(begun)
}

// BenchmarkLocalFit sets a whole fit, through NATS and the journal, beside the bare kernel.
func BenchmarkLocalFit(b *testing.B) {
	dir := b.TempDir()
	path := filepath.Join(dir, "fit.toml")
	must(b, os.WriteFile(path, []byte("model = 'integrators'\nsearch.stage = [{ method = 'nelder-mead', starts = 16, max_iterations = 15 }]"), 0o600))
	file, err := fitfile.Read(path)
	must(b, err)
	run, err := runfolder.Plan(file, []string{"../../examples/monkey-j/monkey-j-synthetic.csv"})
	must(b, err)
	server, err := broker.Start(broker.ServerOptions{Store: dir}, zerolog.Nop())
	must(b, err)
	defer server.Stop()
	conn, err := server.Connect()
	must(b, err)
	defer conn.Close()
	go func() { _ = worker.New(runtime.GOMAXPROCS(0), zerolog.Nop()).Serve(b.Context(), conn) }()
	record, err := journal.Open(filepath.Join(dir, "journal"))
	must(b, err)
	defer record.Close()
	pool, err := NewPool(b.Context(), conn, PoolOptions{Journal: record, Log: zerolog.Nop()})
	must(b, err)
	defer pool.Close()

	recorded, begun := &recorder{Pool: pool}, time.Now()
	_, _, err = Solve(b.Context(), run, recorded, NewTracker(run))
	must(b, err)
	whole := time.Since(begun)
	bare := onAllCores(len(recorded.batches), func(i int, scratch *models.Batch) (spent time.Duration) {
		batch := recorded.batches[i]
		for cell := batch.Cell; cell < batch.Cell+batch.Cells; cell++ {
			recorded.design.Prepare(file.Settings.Model, batch, cell, scratch)
			spent += timed(file.Settings.Model, scratch)
		}
		return spent
	})
	b.ReportMetric(100*bare.Seconds()/whole.Seconds(), "%of-kernel")
}

// BenchmarkSimulateToArrow sets `rtfit simulate`, up to a synced file, beside the bare kernel.
func BenchmarkSimulateToArrow(b *testing.B) {
	const pieces, size = 400, 1 << 15
	model, err := catalog.Find("integrators", "")
	must(b, err)
	simulation, err := local.Experiment{
		Model: model, Params: map[string]float64{"tau": 85.572, "alpha": 1.367, "beta_r": 0.8197, "beta_s": 0.0994},
		Conditions: map[string][]float64{"soa": {300}}, Trials: pieces * size,
	}.Check()
	must(b, err)
	begun := time.Now()
	must(b, files.Stream(filepath.Join(b.TempDir(), "trials.arrow"), files.Public, func(out io.Writer) error {
		writer := datasets.NewArrowWriter(out)
		defer writer.Close()
		return simulation.Stream(b.Context(), runtime.GOMAXPROCS(0), writer.Write)
	}))
	whole := time.Since(begun)
	bare := onAllCores(pieces, func(_ int, scratch *models.Batch) time.Duration {
		model.Prepare(scratch, simulation.Values, simulation.Conditions, size)
		return timed(model, scratch)
	})
	b.ReportMetric(100*bare.Seconds()/whole.Seconds(), "%of-kernel")
}
