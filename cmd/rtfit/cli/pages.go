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

func finishedPage(run *runfolder.Run, result *runfolder.Result, subjects []string) (page *report.Page, err error) {
	if err := run.ReadTables(result); err != nil {
		return nil, err
	}
	page, err = report.Finished(run, result, subjects, tracerFor(run))
	return page, fault.Input(err)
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

func compareRuns(ctx context.Context, dirs []string) ([]fitting.Ranked, *report.Page, error) {
	var rivals []fitting.Rival
	var dataName string
	byName := map[string]fitting.Rival{}
	for _, dir := range dirs {
		run, result, err := runfolder.OpenFinished(dir)
		if err != nil {
			return nil, nil, err
		}
		byName[dir] = fitting.Rival{Name: dir, Data: run.Observed, Settings: run.File.Settings, Result: &result.Result}
		rivals = append(rivals, byName[dir])
		dataName = cmp.Or(dataName, run.Data.Files[0].Name)
	}
	ranking, err := fitting.Compare(ctx, rivals...)
	if err != nil {
		return nil, nil, err
	}
	return ranking, report.Comparison(ranking, byName, dataName), nil
}
