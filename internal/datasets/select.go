package datasets

import (
	"fmt"
	"maps"
	"math"
	"slices"
)

// A rule keeps or drops the rows whose column matches.
type rule struct {
	key, column string
	match       Match
	keep        bool
}

func (o *Options) rules() []rule {
	var rules []rule
	for _, name := range slices.Sorted(maps.Keys(o.Keep)) {
		rules = append(rules, rule{"data.keep." + name, name, o.Keep[name], true})
	}
	for _, name := range slices.Sorted(maps.Keys(o.Drop)) {
		rules = append(rules, rule{"data.drop." + name, name, o.Drop[name], false})
	}
	return rules
}

func (f *file) drop(reason string, unwanted func(row int) bool) {
	count := 0
	for row, gone := range f.dropped {
		if !gone && unwanted(row) {
			f.dropped[row] = true
			count++
		}
	}
	if count > 0 {
		f.account.Dropped[reason] += count
	}
}

// selectRows applies the rules on columns of the given roles.
func (f *file) selectRows(present []Want, roles ...Role) {
	for _, r := range f.options.rules() {
		i := slices.IndexFunc(present, func(w Want) bool { return w.Name == r.column })
		if i < 0 || !slices.Contains(roles, present[i].Role) {
			continue
		}
		c := f.raw[r.column]
		matched := r.match.over(c)
		for _, text := range c.texts[:min(len(c.texts), 1000)] {
			f.account.seen[r.column][text] = true
		}
		// A window on an outcome, or on a condition that some trials lack, spares the trials without it.
		spared := present[i].Role == Outcome || present[i].MayLack
		f.drop(r.key, func(row int) bool {
			return matched(c.cells[row]) != r.keep && (!spared || !math.IsNaN(c.cells[row]))
		})
	}
}

// trim applies the rules on outcomes, and sets aside the rows that go.
func (f *file) trim(present []Want) {
	before := slices.Clone(f.dropped)
	f.selectRows(present, Outcome)
	var rows []int
	for row, gone := range f.dropped {
		if gone && !before[row] {
			rows = append(rows, row)
		}
	}
	trimmed := &Table{}
	for _, want := range present {
		c := *f.raw[want.Name]
		c.cells = make([]float64, len(rows))
		for i, row := range rows {
			c.cells[i] = f.raw[want.Name].cells[row]
		}
		if want.Role == Label {
			trimmed.Columns = append(trimmed.Columns, c.labels(want.Name))
		} else if want.Role != selector {
			trimmed.Add(want.Name, want.Unit, c.cells)
		}
	}
	if f.account.Outside += len(rows); len(f.account.Trimmed.Columns) == 0 || sameColumns(f.account.Trimmed, trimmed, "") == nil {
		f.account.Trimmed.Append(trimmed)
	}
}

// dropTotals drops a spreadsheet's rows of sums and means. Where the first column is text, "Mean"
// may be a label, and only such rows at the very end go.
func (f *file) dropTotals() {
	n := len(f.totals)
	if atEnd := n > 0 && n <= 4 && f.totals[0] == f.rows-n; !atEnd && (f.lastLabel != nil || n == f.rows) {
		if n > 0 && 20*n < f.rows {
			f.notes = append(f.notes, fmt.Sprintf("%s begins with a word such as Mean or Total, and is read as a trial; if it is none, remove it", f.where(f.totals[0])))
		}
		f.totals = nil
	}
	if f.totals != nil {
		f.drop("a total or mean", f.isTotal)
	}
}

func (f *file) isTotal(row int) bool {
	_, found := slices.BinarySearch(f.totals, row)
	return found
}
