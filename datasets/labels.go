package datasets

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// noteLostLevels names a subject, say, that the selection has left without a single trial.
func (f *file) noteLostLevels(name string, c *rawfile.Column) {
	survives := map[uint64]bool{}
	for row, cell := range c.Cells {
		if bits := math.Float64bits(cell); !survives[bits] && !f.isTotal(row) {
			survives[bits] = !f.dropped[row]
		}
	}
	var lost []string
	isDropped := f.options.Drop[name].over(c)
	for bits, kept := range survives {
		if cell := math.Float64frombits(bits); !kept && c.Text(cell) != "" && !isDropped(cell) {
			lost = append(lost, c.Text(cell))
		}
	}
	slices.Sort(lost)
	if lost != nil {
		f.Notes = append(f.Notes, fmt.Sprintf("no trials are left of %s %s", name, suggest.List(lost)))
	}
}

// labelColumn turns the cells into levels, numbered as they first appear.
func labelColumn(c *rawfile.Column, name string) *Column {
	column := &Column{Name: name, Values: c.Cells, Levels: []string{}}
	byBits := map[uint64]float64{}
	byText := map[string]float64{"": math.NaN()}
	for row, cell := range c.Cells {
		code, seen := byBits[math.Float64bits(cell)]
		if !seen {
			text := c.Text(cell)
			code, seen = byText[text]
			if !seen {
				code = float64(len(column.Levels))
				column.Levels = append(column.Levels, text)
			}
			byBits[math.Float64bits(cell)], byText[text] = code, code
		}
		column.Values[row] = code
	}
	return column
}
