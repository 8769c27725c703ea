package worker_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/fitfile"
	"github.com/rtfit/rtfit/internal/link/wire"
	"github.com/rtfit/rtfit/internal/testkit/natstest"
	"github.com/rtfit/rtfit/internal/testkit/processor"
	"github.com/rtfit/rtfit/models"
	"github.com/rtfit/rtfit/worker"
)

// Made-up sums would not lead a likelihood's search on its usual course. So these benchmarks first do one real fit,
// and emulated workers then play that back.

// firstFit has one real worker do a fit, and returns the processor time of that.
func (r *rig) firstFit(recorder worker.Emulation) time.Duration {
	own := &rig{B: r.B, data: r.data, settings: r.settings, dir: r.TempDir()}
	own.server, _, _ = natstest.Start(r)
	own.start(1, 1, recorder)
	begun := processor.Time()
	own.solve(r.Context(), func(float64) {})
	return processor.Time() - begun
}

// BenchmarkEmulatedSubjects gives each subject the result of the first, after from half to one and a half times its
// processor time. That is spent in rounds of a few batches, on the worker's own threads.
func BenchmarkEmulatedSubjects(b *testing.B) {
	const subjects, workers, threads, rounds, batchesARound = 2000, 20, 50, 12, 8
	r := newRig(b, "objective.kind = 'likelihood'")
	r.settings.Intervals.Method = ""
	all := r.data
	r.multiply(1)
	var results []design.Kept
	record := func(file []byte) (design.Performer, error) {
		perform, err := fitting.OpenPlan(file)
		return func(ctx context.Context, e design.Evaluator, task []byte, o design.Observer) ([]design.Kept, error) {
			kept, err := perform(ctx, e, task, o)
			results = kept
			return kept, err
		}, err
	}
	took := r.firstFit(worker.Emulation{Summarise: (*design.Design).Summaries, OpenPlan: record})
	b.ReportMetric(took.Seconds(), "s/subject")

	d, request := natstest.Design(b)
	request.Count = int(results[0].Trials) / (rounds * batchesARound)
	playBack := func(ctx context.Context, e design.Evaluator, _ []byte, _ design.Observer) ([]design.Kept, error) {
		requests := slices.Repeat([]design.Request{request}, batchesARound)
		each := *slowdown * (0.5 + rand.Float64()) * float64(took) / (rounds * batchesARound)
		for round := range rounds {
			for i := range requests {
				requests[i].Seed, requests[i].First = uint64(each), round*batchesARound+i
			}
			if _, err := e.Summaries(ctx, d, requests); err != nil {
				return nil, err
			}
		}
		return results, nil
	}
	r.start(workers, threads, worker.Emulation{
		OpenPlan: func([]byte) (design.Performer, error) { return playBack, nil },
		Summarise: func(_ *design.Design, request design.Request, _ *models.Batch) ([]float64, error) {
			r.wait(time.Duration(request.Seed))
			return nil, nil
		},
	})
	r.data = all
	r.multiply(subjects)
	var lock sync.Mutex
	var last time.Time
	r.settings.OnSubject = func(int, fitting.SubjectFit) {
		lock.Lock()
		defer lock.Unlock()
		last = time.Now()
	}
	r.measure(workers * threads)
	span := last.Sub(*r.firstWait.Load())
	b.ReportMetric(100*float64(r.waited.Load())/float64(span)/(workers*threads), "%busy-in-subjects")
}

// BenchmarkEmulatedField sets the clock time of one countermanding fit on 500 threads beside half its processor time.
func BenchmarkEmulatedField(b *testing.B) {
	const workers, threads = 10, 50
	r := newRig(b, "")
	r.data, r.settings = countermanding(b)
	type answer struct {
		summary []float64
		took    time.Duration
	}
	var answers, ids sync.Map
	summarise := func(d *design.Design, request design.Request, scratch *models.Batch) ([]float64, error) {
		idOf, _ := ids.LoadOrStore(d, sync.OnceValues(d.ID))
		id, _ := idOf.(func() ([16]byte, error))()
		key := wire.Key(wire.Order{Design: id, Request: request}.Encode())
		if known, has := answers.Load(key); has {
			r.wait(time.Duration(*slowdown * float64(known.(answer).took)))
			return known.(answer).summary, nil
		}
		begun := time.Now()
		summary, err := d.Summaries(request, scratch)
		answers.Store(key, answer{summary, time.Since(begun)})
		return summary, err
	}
	r.firstFit(worker.Emulation{Summarise: summarise})
	r.waited.Store(0)
	r.start(workers, threads, worker.Emulation{Summarise: summarise})
	elapsed := r.measure(workers * threads)
	b.ReportMetric(float64(r.waited.Load())/2/float64(elapsed), "times-2-threads")
}

// countermanding returns a synthetic session of the stop-signal task, and the default fit of the field to it.
func countermanding(b *testing.B) (*datasets.Table, fitting.Settings) {
	file, err := fitfile.Parse("fit.toml", []byte("model = 'saccade'\nvariant = 'countermanding-revised'"))
	must(b, err)
	delays := map[string][]float64{"ssd": {math.NaN(), 50, 100, 150}}
	simulation, err := models.Experiment{Model: file.Settings.Model, Conditions: delays, Trials: 150}.Check()
	must(b, err)
	trials, err := simulation.Table(b.Context(), 1)
	must(b, err)
	return trials, file.Settings
}
