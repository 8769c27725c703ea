package cli

import (
	"cmp"
	"context"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/fault"
	"github.com/rtfit/rtfit/models"
)

// These gather what a page shows, since the report itself only draws.

func tracerFor(run *runfolder.Run) report.Tracer {
	return func(fit *fitting.SubjectFit, cell fitting.Row, n int) (models.Trace, error) {
		settings := run.File.Settings
		settings.Seed += uint64(n)
		return settings.Trace(fit, cell)
	}
}

func finishedPage(
	ctx context.Context, run *runfolder.Run, result *runfolder.Result, subjects []string,
) (page *report.Page, err error) {
	if err := run.ReadTables(result); err != nil {
		return nil, err
	}
	replicate := func(visit func(subject int, cells []fitting.Replica)) error {
		return fitting.Replicate(ctx, run.Observed, run.File.Settings, &result.Result, visit)
	}
	page, err = report.Finished(run, result, subjects, tracerFor(run), replicate)
	return page, cmp.Or(context.Cause(ctx), fault.Input(err))
}

func unfinishedPage(
	ctx context.Context, run *runfolder.Run, state runfolder.Progress, live bool,
) (*report.Page, error) {
	if run.Study != nil {
		state.Params = nil // they are a synthetic subject's
	}
	preview, err := fitting.Preview(ctx, run.Observed, run.File.Settings, state.Progress)
	if err != nil {
		return nil, err
	}
	return report.Unfinished(run, state, preview, tracerFor(run), live), nil
}

// compareRuns reads the simulated trials only if the page is to be drawn.
func compareRuns(ctx context.Context, dirs []string, isDrawn bool) ([]fitting.Ranked, *report.Page, error) {
	var rivals []fitting.Rival
	byName := map[string]report.Rival{}
	for _, dir := range dirs {
		run, result, err := runfolder.OpenFinished(dir)
		if err == nil && isDrawn {
			err = run.ReadTables(result)
		}
		if err != nil {
			return nil, nil, err
		}
		byName[dir] = report.Rival{Run: run, Result: &result.Result}
		rivals = append(
			rivals, fitting.Rival{Name: dir, Data: run.Observed, Settings: run.File.Settings, Result: &result.Result},
		)
	}
	ranking, err := fitting.Compare(ctx, rivals...)
	if err != nil {
		return nil, nil, err
	}
	return ranking, report.Comparison(ranking, byName), nil
}
