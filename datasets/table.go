// Package datasets reads, checks, selects and writes tables of trials.
//
// Reading has two steps. A format's reader turns a file into raw columns, whose cells are still
// numbers or text as the file had them. Load then gives them meaning, in the same way for all.
package datasets

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"math"
	"slices"
	"strconv"
)

// A Table is a set of equally long columns.
type Table struct {
	Columns []*Column
	Meta    map[string]string // travels as Arrow schema metadata
	// Selection is set by [Load], so that a fit can put simulated trials through the same rules.
	Selection *Selection
}

// A Selection says how the rows of a table were chosen, and in what order its levels are.
type Selection struct {
	Keep, Drop map[string]Match
	Trimmed    *Table // the rows that a rule on an outcome removed
	Order      LevelOrder
	// Unfitted has, for a model that learns, all rows that are not kept but still teach it, in order. It has the
	// columns [KeptBefore] and [IsRemoved] too.
	Unfitted *Table
}

// Selection returns the rules by which trials were chosen, given what [Load] reported of them.
func (o Options) Selection(report *LoadReport) *Selection {
	keep := map[string]Match{}
	maps.Copy(keep, o.Keep)
	maps.Copy(keep, report.Implied)
	return &Selection{Keep: keep, Drop: o.Drop, Trimmed: report.trimmed, Unfitted: report.unfitted, Order: report.Order}
}

// A Column holds numbers, or labels as indexes into Levels. NaN is a missing value.
type Column struct {
	Name, Unit string
	Values     []float64
	Levels     []string // nil for numbers
}

// Rows returns the length of the table.
func (t *Table) Rows() int {
	if len(t.Columns) == 0 {
		return 0
	}
	return len(t.Columns[0].Values)
}

// Column returns the named column, or nil.
func (t *Table) Column(name string) *Column {
	for _, c := range t.Columns {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// Values returns the values of the named column, or nil.
func (t *Table) Values(name string) []float64 {
	if c := t.Column(name); c != nil {
		return c.Values
	}
	return nil
}

// Add appends a column of numbers.
func (t *Table) Add(name, unit string, values []float64) {
	t.Columns = append(t.Columns, &Column{Name: name, Unit: unit, Values: values})
}

// AddLabel appends a column that has the same label in every row.
func (t *Table) AddLabel(name, label string) {
	t.Columns = append(t.Columns, &Column{Name: name, Values: make([]float64, t.Rows()), Levels: []string{label}})
}

// Take returns a table of the given rows, in that order.
func (t *Table) Take(rows []int) *Table {
	taken := &Table{Selection: t.Selection}
	for _, c := range t.Columns {
		values := make([]float64, len(rows))
		for i, row := range rows {
			values[i] = c.Values[row]
		}
		taken.Columns = append(taken.Columns, &Column{Name: c.Name, Unit: c.Unit, Values: values, Levels: c.Levels})
	}
	return taken
}

// Append adds the rows of a table that has the same columns. It may take over their storage.
func (t *Table) Append(more *Table) {
	if len(t.Columns) == 0 {
		t.Columns = more.Columns
		t.Selection = cmp.Or(t.Selection, more.Selection)
		return
	}
	for _, c := range t.Columns {
		from := more.Column(c.Name)
		start := len(c.Values)
		c.Values = append(c.Values, from.Values...)
		if c.Levels == nil {
			continue
		}
		known := make(map[string]int, len(c.Levels))
		for i, level := range c.Levels {
			known[level] = i
		}
		recoded := make([]float64, len(from.Levels))
		c.Levels = slices.Clip(c.Levels)
		for i, level := range from.Levels {
			if _, ok := known[level]; !ok {
				known[level] = len(c.Levels)
				c.Levels = append(c.Levels, level)
			}
			recoded[i] = float64(known[level])
		}
		for i, code := range c.Values[start:] {
			if !math.IsNaN(code) {
				c.Values[start+i] = recoded[int(code)]
			}
		}
	}
}

// Text returns a cell as text; a missing value is "".
func (c *Column) Text(row int) string {
	value := c.Values[row]
	switch {
	case math.IsNaN(value):
		return ""
	case c.Levels != nil:
		return c.Levels[int(value)]
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// Hash identifies the contents of the named columns, or of all, whatever file they came from.
func (t *Table) Hash(names ...string) string {
	hash := sha256.New()
	var buffer []byte
	for _, c := range t.Columns {
		if len(names) > 0 && !slices.Contains(names, c.Name) {
			continue
		}
		buffer = append(append(buffer, c.Name...), 0)
		for row, value := range c.Values {
			switch {
			case math.IsNaN(value):
				buffer = append(buffer, 1)
			case c.Levels != nil:
				buffer = append(append(buffer, c.Text(row)...), 0)
			default:
				buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(value+0))
			}
			if len(buffer) > 1<<16 {
				hash.Write(buffer)
				buffer = buffer[:0]
			}
		}
	}
	hash.Write(buffer)
	return hex.EncodeToString(hash.Sum(nil))
}

// Remove drops the named column, if there is one.
func (t *Table) Remove(name string) {
	t.Columns = slices.DeleteFunc(t.Columns, func(c *Column) bool { return c.Name == name })
}

// Clone returns a copy that shares no values.
func (t *Table) Clone() *Table {
	clone := &Table{Meta: t.Meta, Selection: t.Selection}
	for _, c := range t.Columns {
		clone.Columns = append(clone.Columns, &Column{c.Name, c.Unit, slices.Clone(c.Values), c.Levels})
	}
	return clone
}
