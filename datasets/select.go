package datasets

import (
	"cmp"
	"fmt"
	"maps"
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

func (f *file) drop(reason string, unwanted func(row int) bool) (count int) {
	for row, gone := range f.dropped {
		if !gone && unwanted(row) {
			f.dropped[row] = true
			count++
		}
	}
	if count > 0 {
		f.report.Dropped[reason] += count
	}
	return count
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
		f.report.see(r.column, c)
		r.match.each(c, func(value string, isThere bool) {
			// To drop a range may be a safeguard, but a value that is named should be there.
			f.report.meet(expectation{r.key + ": no row has " + value, r.match.IsRange}, isThere)
		})
		// A window on an outcome, or on a condition that some trials lack, spares the trials without it.
		spared := present[i].Role == Outcome || present[i].MayLack
		count := f.drop(r.key, func(row int) bool {
			return matched(c.Cells[row]) != r.keep && (!spared || !isBlank(c.Cells[row]))
		})
		if r.keep && present[i].Role != Outcome {
			f.report.allow(r.key+" removes no row", count > 0)
		}
	}
}

// trim applies the rules on outcomes, and sets aside the rows that go.
func (f *file) trim(present []Want, before []bool) {
	f.inTime(present).selectRows(present, Outcome)
	var rows []int
	for row, gone := range f.dropped {
		if gone && !before[row] {
			rows = append(rows, row)
		}
	}
	trimmed := f.take(present, rows)
	f.report.Outside += len(rows)
	if len(f.report.trimmed.Columns) == 0 || sameColumns(f.report.trimmed, trimmed, "") == nil {
		f.report.trimmed.Append(trimmed)
	}
}

// inTime returns the file without its late responses. They count as none, so no window may remove their trials.
func (f *file) inTime(present []Want) *file {
	i := slices.IndexFunc(present, func(w Want) bool { return w.Censor != nil })
	if i < 0 {
		return f
	}
	censored, values := *f, map[string][]float64{}
	censored.raw = maps.Clone(f.raw)
	for _, want := range present {
		c := *f.raw[want.Name]
		c.Cells = slices.Clone(c.Cells)
		censored.raw[want.Name], values[cmp.Or(want.standsInFor, want.Name)] = &c, c.Cells
	}
	present[i].Censor(func(name string) []float64 { return values[name] }, f.Rows)
	return &censored
}

// take returns some rows as a table.
func (f *file) take(present []Want, rows []int) *Table {
	taken := &Table{}
	for _, want := range present {
		c := *f.raw[want.Name]
		c.Cells = make([]float64, len(rows))
		for i, row := range rows {
			c.Cells[i] = f.raw[want.Name].Cells[row]
		}
		if want.Role == Label {
			taken.Columns = append(taken.Columns, labelColumn(&c, want.Name))
		} else if want.Role < selector {
			taken.Add(want.Name, want.Unit, c.Cells)
		}
	}
	putInPlace(taken, present)
	return taken
}

// dropTotals drops a spreadsheet's rows of sums and means. Where the first column is text, "Mean"
// may be a label, and only such rows at the very end go.
func (f *file) dropTotals() {
	n := len(f.Totals)
	if atEnd := n > 0 && n <= 4 && f.Totals[0] == f.Rows-n; !atEnd && (f.LastLabel != nil || n == f.Rows) {
		if n > 0 && 20*n < f.Rows {
			f.Notes = append(
				f.Notes,
				fmt.Sprintf(
					"%s begins with a word such as Mean or Total, and is read as a trial; if it is none, remove it",
					f.Where(f.Totals[0]),
				),
			)
		}
		f.Totals = nil
	}
	if f.Totals != nil {
		f.drop("a total or mean", f.isTotal)
	}
}

func (f *file) isTotal(row int) bool {
	_, found := slices.BinarySearch(f.Totals, row)
	return found
}

// warnOfLostNonResponses says if dropping the rows without a choice also drops the trials without a response,
// which lack it too.
func (f *file) warnOfLostNonResponses(want Want, present []Want) {
	latencies := slices.DeleteFunc(slices.Clone(present), func(w Want) bool { return !w.IsLatency })
	isListed := func(w Want) bool { return slices.Contains(f.options.DropMissing, w.Name) }
	if want.Role != Outcome || len(latencies) == 0 || slices.ContainsFunc(latencies, isListed) {
		return
	}
	for row, gone := range f.dropped {
		has := func(w Want) bool { return !isBlank(f.raw[w.Name].Cells[row]) }
		if !gone && !has(want) && !slices.ContainsFunc(latencies, has) {
			f.report.warn(
				"data.drop_missing removes the trials without a response too, since they have no %s. If those are "+
					"timeouts, that biases the fit; select the other rows by a column that marks them, with data.drop",
				want.Name,
			)
			return
		}
	}
}
