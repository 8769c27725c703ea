package fitting

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A PredictedRow is what one subject's fitted model does at one new row.
type PredictedRow struct {
	Subject    string
	Row        int                 // from 0
	Statistics map[string]Compared // only Predicted is set
}

// PredictionColumns lists what [Predict] reads from its new rows, for [datasets.Load].
func (s Settings) PredictionColumns() []datasets.Want { return s.planned().PredictionColumns() }

// CheckPredicts refuses a model whose trials are more than their conditions.
func (s Settings) CheckPredicts() error {
	if s.Model == nil || !cells.DependsOnRows(s.Model) {
		return nil
	}
	return fmt.Errorf(
		"a trial of model %s depends on the trials before it, or on its own series or events, so a row alone predicts "+
			"nothing; simulate new rows in order with `rtfit simulate FIT.toml --data FILE --param NAME=VALUE`",
		s.Model.Name,
	)
}

// Predict simulates so many trials of a finished fit at each of some new rows, in this process. A row is for
// the subject that it names, or else for each that has its levels.
func Predict(ctx context.Context, fitted Rival, rows *datasets.Table, trials int) ([]PredictedRow, error) {
	if trials < 1 || trials > design.MaxBatch {
		return nil, fmt.Errorf("%d trials are asked for; give a number from 1 to %d", trials, design.MaxBatch)
	}
	if err := fitted.Settings.CheckPredicts(); err != nil {
		return nil, err
	}
	subjects, err := plan.Prepare(fitted.Data, fitted.Settings.planned())
	if err != nil {
		return nil, err
	}
	for _, want := range fitted.Settings.PredictionColumns() {
		isRead := fitted.Data.Column(want.Name) != nil && want.Name != fitted.Settings.Subject
		if isRead && rows.Column(want.Name) == nil {
			return nil, fmt.Errorf("the fit has a column for %s, and the new rows have none; add it", want.Name)
		}
	}
	byRow, err := parallel.Map(rows.Rows(), runtime.GOMAXPROCS(0), func(row int) ([]PredictedRow, error) {
		return predictRow(ctx, subjects, fitted.Result.Fits, rows, row, trials)
	})
	return slices.Concat(byRow...), err
}

func predictRow(
	ctx context.Context, subjects []*plan.Subject, fits []*SubjectFit, rows *datasets.Table, row, trials int,
) (all []PredictedRow, err error) {
	named := rows.Column(subjects[0].Settings.Subject)
	for i, one := range subjects {
		if fits[i].Skipped != "" || named != nil && named.Text(row) != one.Name {
			continue
		}
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		statistics, err := describe.Predict(one, fits[i].Params, rows, row, trials)
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", row+1, err)
		}
		if statistics != nil {
			all = append(all, PredictedRow{one.Name, row, statistics})
		}
	}
	if all != nil {
		return all, nil
	}
	var labels []string
	for _, c := range rows.Columns {
		if c.Levels != nil {
			labels = append(labels, fmt.Sprintf("%s = %q", c.Name, c.Text(row)))
		}
	}
	return nil, fmt.Errorf(
		"row %d: nothing was fitted at %s; use levels that the data have", row+1, strings.Join(labels, ", "),
	)
}
