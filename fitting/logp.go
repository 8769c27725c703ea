package fitting

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/subject"
)

// logTable returns the data with each trial's ln p, or nil if the fits have none.
func logTable(data *datasets.Table, subjects []*plan.Subject, all []subject.Fitted) *datasets.Table {
	if !slices.ContainsFunc(all, func(found subject.Fitted) bool { return found.Logs != nil }) {
		return nil
	}
	logs := slices.Repeat([]float64{math.NaN()}, data.Rows())
	for i, found := range all {
		for row, log := range found.Logs {
			logs[subjects[i].Rows.Number(row)] = log
		}
	}
	table := &datasets.Table{Columns: slices.Clone(data.Columns)}
	name := "log_p"
	for table.Column(name) != nil {
		name += "_"
	}
	table.Add(name, "", logs)
	return table
}
