package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rtfit/rtfit/internal/coordinator"
	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/fault"
	"github.com/rtfit/rtfit/internal/journal"
	"github.com/rtfit/rtfit/internal/report"
	"github.com/rtfit/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/internal/web"
	"github.com/rtfit/rtfit/internal/wire"
)

// A session is one process's turn at a run.
type session struct {
	*app
	flags *runFlags
	run   *runfolder.Run
	state atomic.Pointer[runfolder.Progress]
	pool  atomic.Pointer[coordinator.Pool]
}

// solve takes a locked run to its end, or as far as it is allowed to go.
func (a *app) solve(ctx context.Context, flags *runFlags, run *runfolder.Run) error {
	ctx, cancel := withMaxRuntime(ctx, flags.maxRuntime)
	defer cancel()
	s := &session{app: a, flags: flags, run: run}
	s.state.Store(new(run.Progress()))
	a.Log.Info().Msgf("%s: %s", run.Dir, &run.Data.Account)
	result, err := s.finish(ctx)
	if err != nil {
		if cause := context.Cause(ctx); cause != nil && errors.Is(err, cause) {
			err = cause
		}
		return fmt.Errorf("%w\nThe work so far is kept; continue with: rtfit resume %s", err, run.Dir)
	}
	return a.printResult(run, result)
}

func (s *session) finish(ctx context.Context) (*runfolder.Result, error) {
	begun := time.Now()
	record, err := journal.Open(s.run.Path(runfolder.Journal))
	if err != nil {
		return nil, fault.Input(err)
	}
	if record.Damaged > 0 {
		s.Log.Warn().Msgf("%s is damaged: %d bytes are unreadable. Their batches are simulated again, and the result is not affected; check the disk",
			s.run.Path(runfolder.Journal), record.Damaged)
	}
	if record.Len() > 0 {
		s.Log.Info().Msgf("replaying %d batches from the journal", record.Len())
	}
	result, simulated, err := s.search(ctx, record)
	// A journal that could not be written matters more than whatever followed from it.
	if err = cmp.Or(record.Close(), err); err != nil {
		return nil, err
	}
	result.Effort.Seconds = math.Round(100*time.Since(begun).Seconds()) / 100
	if err := s.run.SaveTables(result, simulated); err != nil {
		return nil, err
	}
	page, err := report.Finished(s.run, result, simulated, nil)
	if err == nil {
		err = page.Save(s.run.Path(runfolder.Report))
	}
	if err != nil {
		s.Log.Warn().Msgf("the report was not written (%v); try again with: rtfit report %s", err, s.run.Dir)
	}
	return result, s.run.Finish(result)
}

// search connects, runs the fit on the pool, and disconnects.
func (s *session) search(ctx context.Context, record *journal.Journal) (*runfolder.Result, *datasets.Table, error) {
	link, err := s.flags.connect(ctx, s.run, s.Log)
	if err != nil {
		return nil, nil, err
	}
	defer link.close()
	pool, err := coordinator.NewPool(ctx, link.conn, coordinator.PoolOptions{Journal: record, Log: s.Log, Advice: link.advice, Status: s.describe})
	if err != nil {
		return nil, nil, err
	}
	defer pool.Close()
	s.pool.Store(pool)
	stopServing, err := s.serve(ctx, link)
	if err != nil {
		return nil, nil, err
	}
	defer stopServing()

	tracker := coordinator.NewTracker(s.run)
	following, stop := context.WithCancel(ctx)
	var follower sync.WaitGroup
	follower.Go(func() { s.follow(following, tracker) })
	result, simulated, err := coordinator.Solve(ctx, s.run, pool, tracker)
	stop()
	follower.Wait()
	result.Effort = pool.Effort()
	return result, simulated, err
}

func (s *session) describe(beat *wire.Fit) {
	state := s.state.Load()
	beat.Model, beat.Stage, beat.Done, beat.BestLoss, beat.Rate = s.run.File.Settings.Model.Name, state.Stage, state.Done, state.Loss, state.Rate
}

// follow shows the progress, and saves it now and then, until ctx ends.
func (s *session) follow(ctx context.Context, tracker *coordinator.Tracker) {
	show, end := s.Progress()
	defer end()
	pool := s.pool.Load()
	for tick := 1; ctx.Err() == nil; tick++ {
		select {
		case <-ctx.Done():
		case <-time.After(200 * time.Millisecond):
		}
		state := tracker.Progress(pool.Effort().Trials)
		state.Workers = pool.Workers()
		s.state.Store(&state)
		show(state.Done, report.ProgressLine(state))
		if tick%10 == 5 || ctx.Err() != nil {
			_ = s.run.SaveProgress(state) // the journal reports a full disk
		}
	}
}

// serve starts the live page and the metrics, if they are asked for.
func (s *session) serve(ctx context.Context, link *link) (stop func(), err error) {
	effort := func(read func(runfolder.Effort) int64) func() float64 {
		return func() float64 { return float64(read(s.pool.Load().Effort())) }
	}
	stopMetrics, err := s.monitor(s.flags.metrics, func() error { return connected(link.conn) },
		web.Metric{Name: "rtfit_fit_batches_total", Help: "Batches answered.", Read: effort(func(e runfolder.Effort) int64 { return e.Batches })},
		web.Metric{Name: "rtfit_fit_trials_total", Help: "Trials simulated.", Read: effort(func(e runfolder.Effort) int64 { return e.Trials })},
		web.Metric{Name: "rtfit_fit_resent_total", Help: "Batches sent again.", Read: effort(func(e runfolder.Effort) int64 { return e.Resent })},
		web.Metric{Name: "rtfit_fit_workers", Help: "Live workers.", Read: func() float64 { return float64(len(s.state.Load().Workers)) }},
		web.Metric{Name: "rtfit_fit_done_ratio", Help: "Estimated share of the fit that is done.", Read: func() float64 { return s.state.Load().Done }},
	)
	if err != nil || s.flags.http == "" {
		return stopMetrics, err
	}
	site, err := web.Listen("--http", s.flags.http)
	if err != nil {
		stopMetrics()
		return nil, err
	}
	site.Live(func(w io.Writer) error {
		page, err := report.Unfinished(ctx, s.run, *s.state.Load(), true)
		if err != nil {
			return err
		}
		return page.HTML(w)
	})
	s.Log.Info().Msgf("watch the fit at %s", site.URL)
	return func() { site.Close(); stopMetrics() }, nil
}
