package coordinator

import (
	"context"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/models"
)

// A recorder notes every batch, so that the bare kernel can be given the same ones.
type recorder struct {
	design.Evaluator
	lock    sync.Mutex
	designs []*design.Design // by batch
	batches []design.Request
}

func (r *recorder) Summaries(ctx context.Context, d *design.Design, batches []design.Request) ([][]float64, error) {
	r.lock.Lock()
	r.batches = append(r.batches, batches...)
	r.designs = append(r.designs, slices.Repeat([]*design.Design{d}, len(batches))...)
	r.lock.Unlock()
	return r.Evaluator.Summaries(ctx, d, batches)
}

type recordingPool struct{ *recorder }

func (p recordingPool) Evaluator() design.Evaluator { return p.recorder }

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

func timed(model *models.Setup, batch *models.Batch) time.Duration {
	begun := time.Now()
	_ = model.Simulate(batch)
	return time.Since(begun)
}

// BenchmarkLocalFit sets a whole fit, through NATS and the journal, beside the bare kernel.
func BenchmarkLocalFit(b *testing.B) {
	b.Run("integrators", func(b *testing.B) {
		const text = "model = 'integrators'\n" +
			"search.stage = [{ method = 'nelder-mead', starts = 16, max_iterations = 15 }]"
		localFit(b, text, "../examples/monkey-j/monkey-j-synthetic.csv")
	})
	b.Run("diffusion", func(b *testing.B) {
		model, err := models.Find("diffusion", "")
		must(b, err)
		strengths := map[string][]float64{"strength": {0, 0.2, 0.4, 0.6, 0.8, 1}}
		simulation, err := models.Experiment{Model: model, Conditions: strengths, Trials: 400}.Check()
		must(b, err)
		trials, err := simulation.Table(b.Context(), 1)
		must(b, err)
		encoded, err := trials.Encode(datasets.NewArrowWriter)
		must(b, err)
		path := filepath.Join(b.TempDir(), "trials.arrow")
		must(b, files.Write(path, files.Public, encoded))
		localFit(b, "model = 'diffusion'\nvariant = 'full'\nobjective.kind = 'likelihood'", path)
	})
}

func localFit(b *testing.B, text, path string) {
	file, err := fitfile.Parse("fit.toml", []byte(text))
	must(b, err)
	data, _, err := file.Load([]string{path})
	must(b, err)
	c, err := New(b.Context(), Options{Dir: b.TempDir()})
	must(b, err)
	defer c.Close()

	recorded := &recorder{Evaluator: c.Evaluator()}
	file.Settings.Pool = recordingPool{recorded}
	begun := time.Now()
	_, err = fitting.Fit(b.Context(), data, file.Settings)
	must(b, err)
	whole := time.Since(begun)
	bare := onAllCores(len(recorded.batches), func(i int, scratch *models.Batch) (spent time.Duration) {
		batch := recorded.batches[i]
		for cell := batch.Cell; cell < batch.Cell+batch.Cells; cell++ {
			recorded.designs[i].Prepare(batch, cell, scratch)
			spent += timed(file.Settings.Model, scratch)
		}
		return spent
	})
	b.ReportMetric(100*bare.Seconds()/whole.Seconds(), "%of-kernel")
}

// BenchmarkSimulateToArrow sets `rtfit simulate`, up to a synced file, beside the bare kernel.
func BenchmarkSimulateToArrow(b *testing.B) {
	const pieces, size = 400, 1 << 15
	model, err := models.Find("integrators", "")
	must(b, err)
	simulation, err := models.Experiment{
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
