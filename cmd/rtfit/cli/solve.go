package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/web"
	"github.com/rtfit/rtfit/coordinator"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/files"
	"github.com/rtfit/rtfit/internal/base/version"
)

// An unfinished run is written out every saveInterval, or so that it takes 1/saveShare of the time, but at least
// every longestUnsaved, and whenever the session has grown older by 1/ageShare.
const saveInterval, saveShare, longestUnsaved, ageShare = 2 * time.Second, 400, 30 * time.Second, 10

// Memory peaks while the results of many subjects are gathered. Speed then no longer matters, so garbage is
// collected sooner than at the usual 100%.
const finishingGCPercent = 20

// The coordinator of manySubjects that go to workers whole holds much, and allocates little.
const manySubjects, delegatingGCPercent = 1000, 20

// A session is one process's turn at a run.
type session struct {
	app             *app
	flags           *runFlags
	run             *runfolder.Run
	subjects        int
	coordinator     *coordinator.Coordinator
	state           atomic.Pointer[runfolder.Progress]
	finished        runfolder.Finished
	savedFits       int  // in parameters.csv and the report
	wasHeld         bool // one of those, by another program, at the last save
	began, nextSave time.Time
}

// solve takes a locked run to its end, or as far as it is allowed to go.
func (a *app) solve(ctx context.Context, flags *runFlags, run *runfolder.Run, subjects int) error {
	ctx, cancel := withMaxRuntime(ctx, flags.maxRuntime)
	defer cancel()
	if flags.shareTrials && subjects >= manySubjects {
		debug.SetGCPercent(delegatingGCPercent)
	}
	s := &session{app: a, flags: flags, run: run, subjects: subjects, began: time.Now()}
	s.state.Store(new(run.Progress()))
	a.Log.Info().Msgf("%s: %s", run.Dir, &run.Data.LoadReport)
	result, err := s.finish(ctx)
	if err != nil {
		if cause := context.Cause(ctx); cause != nil && errors.Is(err, cause) {
			err = cause
		}
		return fmt.Errorf("%w\nThe work so far is kept; continue with: rtfit resume %s", err, run.Dir)
	}
	return a.printResult(run, result)
}

func (s *session) finish(ctx context.Context) (_ *runfolder.Result, err error) {
	begun := time.Now()
	if s.coordinator, err = coordinator.New(ctx, s.flags.coordinatorOptions(s.run.Dir, s.app.Slog())); err != nil {
		return nil, err
	}
	fitted, err := s.fit(ctx)
	// A journal that could not be written matters more than whatever followed from it.
	if err = cmp.Or(s.coordinator.Close(), err); err != nil {
		return nil, err
	}
	result := &runfolder.Result{Manifest: s.run.Manifest, Result: *fitted}
	result.Version = version.String()
	result.Effort.Effort = s.coordinator.Status().Effort
	result.Effort.Seconds = time.Since(begun).Round(10 * time.Millisecond).Seconds()
	if err := s.run.SaveTables(result); err != nil {
		return nil, err
	}
	page, err := finishedPage(ctx, s.run, result, nil)
	if err == nil {
		err = page.Save(s.run.Path(runfolder.Report))
	}
	if err != nil {
		s.app.Log.Warn().Msgf("the report was not written (%v); try again with: rtfit report %s", err, s.run.Dir)
	}
	return result, s.run.Finish(result)
}

func (s *session) fit(ctx context.Context) (*fitting.Result, error) {
	stopServing, err := s.serve(ctx)
	if err != nil {
		return nil, err
	}
	defer stopServing()
	show, endShowing := s.app.Progress()
	defer endShowing()
	grids := &runfolder.Grids{Run: s.run, Subjects: s.subjects}
	defer grids.Discard()
	defer s.save()

	settings := s.run.File.Settings
	settings.Pool = s.coordinator
	settings.OnGridPoint = grids.Add
	if s.subjects > 1 || s.run.Study != nil {
		settings.OnSubject = s.finished.Add
	}
	s.nextSave = time.Now().Add(saveInterval / 2)
	settings.OnProgress = func(progress fitting.Progress) {
		if progress.Finished == progress.Subjects {
			debug.SetGCPercent(finishingGCPercent)
		}
		state := s.note(progress)
		show(state.Done, report.ProgressLine(state))
		if time.Now().After(s.nextSave) {
			s.save()
		}
	}
	if s.run.Study != nil {
		return fitting.Recover(ctx, s.run.Observed, settings, *s.run.Study)
	}
	return fitting.Fit(ctx, s.run.Observed, settings)
}

// save writes what there is to read of an unfinished run. The journal reports a full disk.
func (s *session) save() {
	begun, state := time.Now(), *s.state.Load()
	_ = s.run.SaveProgress(state)
	if len(state.Fits) > s.savedFits {
		page := report.Unfinished(s.run, state, &fitting.Result{}, nil, false)
		err := cmp.Or(s.run.SaveParameters(state.Fits), page.Save(s.run.Path(runfolder.Report)))
		isHeld := errors.Is(err, files.ErrHeld)
		if isHeld && !s.wasHeld {
			s.app.Log.Warn().Msgf("%v. The fit goes on, and writes it later", err)
		}
		if s.wasHeld = isHeld; !isHeld {
			s.savedFits = len(state.Fits)
		}
	}
	pause := min(longestUnsaved, saveShare*time.Since(begun), time.Since(s.began)/ageShare)
	s.nextSave = time.Now().Add(max(saveInterval, pause))
}

// note adds the pool's pace to a fit's progress, and tells the pool and the live page.
func (s *session) note(progress fitting.Progress) runfolder.Progress {
	s.coordinator.Announce(s.run.File.Settings.Model.Name, progress)
	status := s.coordinator.Status()
	state := runfolder.Progress{Progress: progress, Rate: status.Rate, SecondsLeft: -1, Workers: status.Workers}
	state.Fits = s.finished.Since(s.state.Load().Fits)
	if status.Rate > 0 {
		state.SecondsLeft = progress.TrialsLeft / status.Rate
	}
	s.state.Store(&state)
	return state
}

// serve starts the live page and the metrics, if they are asked for.
func (s *session) serve(ctx context.Context) (stop func(), err error) {
	status := s.coordinator.Status
	stopMetrics, err := s.app.monitor(s.flags.metrics, func() error { return health(status().Connected) },
		metric("rtfit_fit_batches_total", "Batches answered.", func() int64 { return status().Batches }),
		metric("rtfit_fit_trials_total", "Trials simulated.", func() int64 { return status().Trials }),
		metric("rtfit_fit_resent_total", "Batches sent again.", func() int64 { return status().Resent }),
		metric("rtfit_fit_workers", "Live workers.", func() int { return len(status().Workers) }),
		metric("rtfit_fit_done_ratio", "Estimated share of the fit that is done.", func() float64 {
			return s.state.Load().Done
		}),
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
		page, err := unfinishedPage(ctx, s.run, *s.state.Load(), true)
		if err != nil {
			return err
		}
		return page.HTML(w)
	})
	s.app.Log.Info().Msgf("watch the fit at %s", site.URL)
	return func() {
		site.Close()
		stopMetrics()
	}, nil
}
