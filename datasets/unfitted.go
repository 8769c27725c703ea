package datasets

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
)

// A subject learns from every trial, whether or not it is fitted. So where a want Teaches, the rows that go are kept
// aside with their places.

// The values of [Options.RemovedRows].
const (
	RemovedRowsTeach = "teach"
	RemovedRowsSkip  = "skip"
)

// The columns that [Selection.Unfitted] has beside those of the trials.
const (
	KeptBefore = "rtfit.kept_before" // how many of the table's own rows come before this one
	IsRemoved  = "rtfit.removed"     // 0 for a row that is only outside a window
)

func isLearnedFrom(wants []Want) bool {
	return slices.ContainsFunc(wants, func(w Want) bool { return w.Teaches || w.Restarts })
}

func (o *Options) checkRemovedRows(wants []Want) error {
	switch {
	case o.RemovedRows == "":
	case o.RemovedRows != RemovedRowsTeach && o.RemovedRows != RemovedRowsSkip:
		return fmt.Errorf("data.removed_rows is %q; give %q or %q", o.RemovedRows, RemovedRowsTeach, RemovedRowsSkip)
	case !isLearnedFrom(wants):
		return errors.New("data.removed_rows is for a model that learns from trial to trial; remove the key")
	}
	return nil
}

// writtenCells returns each column's cells before any row is blanked, or nil if no removed row is to teach.
func (f *file) writtenCells(present []Want) map[string][]float64 {
	if !isLearnedFrom(f.wants) || f.options.RemovedRows == RemovedRowsSkip {
		return nil
	}
	written := map[string][]float64{}
	for _, want := range present {
		if want.Role != Label && want.Role != selector {
			written[want.Name] = slices.Clone(f.raw[want.Name].Cells)
		}
	}
	return written
}

// restoreRemoved gives the rows that have gone so far their numbers back, in the wanted units. A text there is missing.
func (f *file) restoreRemoved(written map[string][]float64, present []Want, units map[string]string) {
	for _, want := range present {
		c, unit := f.raw[want.Name], units[want.Name]
		for row, cell := range written[want.Name] {
			if !f.dropped[row] {
				continue
			}
			if i, isText := rawfile.TextIndex(cell); isText {
				cell = math.NaN()
				if x, isNumber := textNumber(c.Texts[i]); isNumber {
					cell = x
				}
			}
			if unit != "" && unit != want.Unit {
				cell = tidyTime(cell*millisecondsIn[unit]) / millisecondsIn[want.Unit]
			}
			c.Cells[row] = cell
		}
	}
}

// isTrial reports whether a removed row has what the learner needs of one. Instructions and totals have not.
func (f *file) isTrial(row int, present []Want) bool {
	hasNumber := false
	for _, want := range present {
		isThere := !isBlank(f.raw[want.Name].Cells[row])
		isNeeded := want.Teaches && want.Role == Condition && !want.MayLack || want.placesRows()
		if isNeeded && !isThere {
			return false
		}
		hasNumber = hasNumber || isThere && want.Role <= Outcome
	}
	return hasNumber && !f.isTotal(row)
}

// placesRows reports whether a column says whose row it is, or in which block.
func (w Want) placesRows() bool { return w.Restarts || w.Key == "data.subject" }

// setAsideUnfitted keeps the rows that teach and are not fitted: those outside a window, and those that were removed.
func (f *file) setAsideUnfitted(present []Want, removed []bool) error {
	if !isLearnedFrom(f.wants) {
		return nil
	}
	seen := map[string]bool{}
	for row := 0; f.options.FirstOf != nil && row < f.Rows; row++ {
		if !removed[row] {
			seen[f.keyAt(row, f.options.FirstOf)] = true
		}
	}
	var rows []int
	var keptBefore, isRemoved []float64
	passedOver := slices.Clone(removed)
	for row := range f.Rows {
		if !f.dropped[row] {
			f.report.keptSoFar++
			continue
		}
		if removed[row] {
			key := f.keyAt(row, f.options.FirstOf)
			if f.options.RemovedRows == RemovedRowsSkip || !f.isTrial(row, present) || seen[key] {
				continue
			}
			seen[key], passedOver[row] = f.options.FirstOf != nil, false
		}
		rows = append(rows, row)
		keptBefore = append(keptBefore, float64(f.report.keptSoFar))
		isRemoved = append(isRemoved, expr.Truth(removed[row]))
	}
	unfitted := f.take(present, rows)
	unfitted.Add(KeptBefore, "", keptBefore)
	unfitted.Add(IsRemoved, "", isRemoved)
	if len(f.report.unfitted.Columns) == 0 || sameColumns(f.report.unfitted, unfitted, "") == nil {
		f.report.unfitted.Append(unfitted)
	}
	f.report.Unfitted += len(rows)
	return f.checkTeaching(present, passedOver)
}

// checkTeaching looks at what the learner reads in those rows as it does in the kept ones.
func (f *file) checkTeaching(present []Want, passedOver []bool) error {
	if slices.Equal(passedOver, f.dropped) {
		return nil
	}
	teaching := *f
	teaching.dropped = passedOver
	for _, want := range present {
		if !want.Teaches || want.Role > Outcome {
			continue
		}
		c := *f.raw[want.Name]
		c.Cells, want.IsLatency = slices.Clone(c.Cells), false
		if err := teaching.checkNumbers(want, &c, f.scales[want.Name]); err != nil {
			return fmt.Errorf(
				`%w. Rows that are not fitted still teach the model; for those that keep, drop or where remove, `+
					`data.removed_rows = "skip" stops that`, err,
			)
		}
	}
	return nil
}

// blockOf returns what the rows of one subject and block have in common.
func blockOf(t *Table, row int, wants []Want) (key string) {
	for _, want := range wants {
		if c := t.Column(want.Name); c != nil && want.placesRows() {
			key += c.Text(row) + "\x00"
		}
	}
	return key
}

// noteRemoved says that removed rows teach, if any could: if a kept row of the same subject and block follows.
func (a *LoadReport) noteRemoved(table *Table, wants []Want) {
	ends := map[string]int{}
	for row := 0; a.Unfitted > 0 && row < table.Rows(); row++ {
		ends[blockOf(table, row, wants)] = row + 1
	}
	count := 0
	for row, isRemoved := range a.unfitted.Values(IsRemoved) {
		if isRemoved == 1 && int(a.unfitted.Values(KeptBefore)[row]) < ends[blockOf(a.unfitted, row, wants)] {
			count++
		}
	}
	if count > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf(
			`%d removed rows are not fitted, but still teach the model; if the subject learned nothing from them, `+
				`set data.removed_rows = "skip"`, count,
		))
	}
}
