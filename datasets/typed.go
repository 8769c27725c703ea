package datasets

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// TypedJSON returns the table by column, with every bit of every number, in a form that [Load] reads too.
// docs/clients.md describes it.
func (t *Table) TypedJSON() (json.RawMessage, error) {
	table := rawfile.TypedTable{Format: rawfile.TypedFormat, Columns: []rawfile.TypedColumn{}}
	for _, c := range t.Columns {
		column := rawfile.TypedColumn{Name: c.Name, Unit: c.Unit}
		if c.Levels == nil {
			column.Numbers = append(rawfile.Numbers{}, c.Values...)
		} else {
			column.Texts = make([]*string, len(c.Values))
		}
		if t.Selection != nil && t.Selection.Order[c.Name] != nil {
			column.Levels = slices.SortedFunc(slices.Values(c.Levels), t.Selection.Order.Comparison(c.Name))
			column.Levels = slices.Compact(column.Levels)
		}
		for row := range column.Texts {
			if code := c.Values[row]; !math.IsNaN(code) {
				column.Texts[row] = &c.Levels[int(code)]
			}
		}
		table.Columns = append(table.Columns, column)
	}
	return json.Marshal(table)
}
