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
	table.Add(freeName(table, "log_p"), "", logs)
	return table
}

// carriedTable returns the data with each trial's carried values, or nil if the model has none.
func carriedTable(data *datasets.Table, subjects []*plan.Subject, all []subject.Fitted) *datasets.Table {
	names := subjects[0].Settings.Model.Carried
	if names == nil {
		return nil
	}
	table := &datasets.Table{Columns: slices.Clone(data.Columns)}
	for _, name := range names {
		table.Add(freeName(table, name), "", slices.Repeat([]float64{math.NaN()}, data.Rows()))
	}
	for i, one := range subjects {
		if one.Skipped != nil {
			continue
		}
		history := one.Surface.Data.History
		carried, _ := history.Carried(one.Surface.Space.AllValues(all[i].At))
		for k, column := range table.Columns[len(data.Columns):] {
			for row, place := range history.Fitted {
				column.Values[one.Rows.Number(row)] = carried[names[k]][place]
			}
		}
	}
	return table
}

// freeName returns one that no column of a table has.
func freeName(table *datasets.Table, name string) string {
	for table.Column(name) != nil {
		name += "_"
	}
	return name
}
