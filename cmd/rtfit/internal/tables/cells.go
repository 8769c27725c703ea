package tables

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// Cells has a row for each subject, cell and statistic, with the data beside the model.
func Cells(fits []*fitting.SubjectFit) *datasets.Table {
	table := newTable("subject$ cell trials statistic$ observed low high predicted band_low band_high")
	var cells []fitting.Row // by row of the table
	for _, fit := range fits {
		for i, cell := range fit.Cells {
			for _, name := range slices.Sorted(maps.Keys(cell.Statistics)) {
				c := cell.Statistics[name]
				values := numbers{
					"cell": float64(i + 1), "trials": float64(cell.N), "predicted": orMissing(c.Predicted),
					"observed": orMissing(c.Observed), "low": orMissing(c.Low), "high": orMissing(c.High),
				}
				if band, has := cell.Bands[name]; has {
					values["band_low"], values["band_high"] = band[0], band[1]
				}
				addRow(table, texts{"subject": fit.Subject, "statistic": name}, values)
				cells = append(cells, cell)
			}
		}
	}
	design := designColumns(cells)
	for _, c := range design {
		for table.Column(c.Name) != nil {
			c.Name += "_"
		}
	}
	table.Columns = slices.Insert(table.Columns, 2, design...)
	return table
}

// designColumns returns the cells' levels, and then their conditions.
func designColumns(cells []fitting.Row) []*datasets.Column {
	levels, conditions := map[string]*datasets.Column{}, map[string]*datasets.Column{}
	for row, cell := range cells {
		for name, level := range cell.Levels {
			c := columnIn(levels, name, len(cells))
			c.Values[row], c.Levels = float64(len(c.Levels)), append(c.Levels, level)
		}
		for name, value := range cell.Conditions {
			if _, isLevel := cell.Levels[name]; !isLevel {
				columnIn(conditions, name, len(cells)).Values[row] = value
			}
		}
	}
	byName := func(a, b *datasets.Column) int { return strings.Compare(a.Name, b.Name) }
	return append(slices.SortedFunc(maps.Values(levels), byName), slices.SortedFunc(maps.Values(conditions), byName)...)
}

func columnIn(columns map[string]*datasets.Column, name string, rows int) *datasets.Column {
	if columns[name] == nil {
		columns[name] = &datasets.Column{Name: name, Values: slices.Repeat([]float64{math.NaN()}, rows)}
	}
	return columns[name]
}

// Predictions has a row for each new row, subject and statistic.
func Predictions(all []fitting.PredictedRow) *datasets.Table {
	table := newTable("row subject$ statistic$ predicted")
	for _, p := range all {
		for _, name := range slices.Sorted(maps.Keys(p.Statistics)) {
			addRow(table, texts{"subject": p.Subject, "statistic": name}, numbers{
				"row": float64(p.Row + 1), "predicted": orMissing(p.Statistics[name].Predicted),
			})
		}
	}
	return table
}

// Covariances has a row for each subject and ordered pair of free parameters, or is nil if there are no intervals.
func Covariances(fits []*fitting.SubjectFit) *datasets.Table {
	table := newTable("subject$ of$ with$ covariance")
	for _, fit := range fits {
		for i, correlations := range fit.Correlations {
			for j, r := range correlations {
				of, with := fit.Free[i], fit.Free[j]
				addRow(table, texts{"subject": fit.Subject, "of": of, "with": with}, numbers{
					"covariance": r * (fit.StandardErrors[of] * fit.StandardErrors[with]),
				})
			}
		}
	}
	if table.Rows() == 0 {
		return nil
	}
	return table
}
