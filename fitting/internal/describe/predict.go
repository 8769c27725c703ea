package describe

import (
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// Predict returns the model's statistics at one row of a table, with a fit's windows and deadline. They are nil
// if the subject has no parameters at the row's levels. All rows share their noise, so that curves are smooth.
func Predict(
	one *plan.Subject, params map[string]float64, rows *datasets.Table, row, trials int,
) (map[string]result.Compared, error) {
	loss, varying := one.Surface, one.Settings.VaryingColumns()
	set := slices.IndexFunc(loss.Data.Sets, func(levels map[string]string) bool {
		differs := func(name string) bool { return levels[name] != rows.Column(name).Text(row) }
		return !slices.ContainsFunc(varying, differs)
	})
	if set < 0 {
		return nil, nil
	}
	d := *loss.Data.Design
	isLabel := func(c *datasets.Column) bool { return c.Levels != nil }
	d.Observed = &datasets.Table{Columns: slices.DeleteFunc(rows.Take([]int{row}).Columns, isLabel)}
	d.Cells, d.Tallying = []design.Cell{{Rows: 1}}, nil
	if loss.Budget.Trial.NoiseFree {
		trials = 1
	}
	simulated, err := d.Summaries(design.Request{
		Params: loss.Space.Values(loss.Space.Nearest(params), set),
		Seed:   seeds.Derive(loss.Seed, seeds.ForFinalTrials),
		Cells:  1, Count: trials, Total: trials,
	}, &models.Batch{})
	if err != nil {
		return nil, err
	}
	return Statistics(&d.Layout, make(design.Summary, len(simulated)), simulated, -1), nil
}
