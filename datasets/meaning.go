package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// A file is a sheet on its way to becoming a Table.
type file struct {
	*rawfile.Sheet
	options *Options
	shaping *shaping
	wants   []Want
	inputs  map[string]*rawfile.Column // of derived columns, by the name that is used
	raw     map[string]*rawfile.Column // by wanted name
	dropped []bool
	scales  map[string]float64 // from the file's unit of each number to the wanted one
	report  *LoadReport

	timelines []*timelineReader
	visit     func(f *file, name string) error
}

// interpret selects rows by their labels first, so that rows which are not trials may hold
// anything. It then reads numbers, brings times to ms, and selects by those.
func (f *file) interpret(name string) (*Table, error) {
	described := FileReport{
		Name:    name,
		Format:  f.Format,
		Rows:    f.Rows,
		Columns: map[string]string{},
		Units:   map[string]string{},
	}
	f.dropped = make([]bool, f.Rows)
	present := slices.DeleteFunc(
		slices.Clone(f.wants),
		func(w Want) bool { return f.raw[w.Name] == nil || f.isUnneeded(w) },
	)
	for _, want := range present {
		described.Columns[want.Name] = f.raw[want.Name].Header
		if err := f.tidy(want); err != nil {
			return nil, err
		}
	}
	tests, err := f.workOutTests()
	if err != nil {
		return nil, err
	}
	present = append(present, tests...)
	described.Unread = f.unread(described)
	f.noteAbsentColumns()
	f.noteEmptyRows()
	f.dropTotals()
	written, keys := f.writtenCells(present), f.trialKeys()
	f.selectRows(present, Label, selector, origin)
	if err := f.selectWhere(f.shaping.early); err != nil {
		return nil, err
	}
	f.keepFirsts()

	f.scales = map[string]float64{}
	var problems []error
	for _, want := range present {
		if want.Role == Label || want.Role == selector {
			continue
		}
		unit, err := f.toNumbers(want, described.Units)
		problems = append(problems, cmp.Or(err, f.checkRulesAreInMs(want, unit)))
		f.scales[want.Name] = 1
		if unit != "" {
			described.Units[want.Name] = unit
			f.scales[want.Name] = millisecondsIn[unit] / millisecondsIn[want.Unit]
		}
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	f.restoreRemoved(written, present, described.Units)
	if err := f.rebase(); err != nil {
		return nil, err
	}
	f.selectRows(present, Condition)
	if err := f.selectWhere(f.shaping.late); err != nil {
		return nil, err
	}
	for _, want := range present {
		isNeeded := (want.Role == Condition || want.Role == Label) && !want.MayLack
		if cells := f.raw[want.Name].Cells; isNeeded || slices.Contains(f.options.DropMissing, want.Name) {
			f.warnOfLostNonResponses(want, present)
			count := f.drop("no "+want.Name, func(row int) bool { return isBlank(cells[row]) })
			f.report.allow("data.drop_missing: no row lacks "+want.Name, isNeeded || count > 0)
		}
	}
	if present, err = f.joinTimelines(present, name, keys); err != nil {
		return nil, err
	}
	removed := slices.Clone(f.dropped)
	f.trim(present, removed)
	if err = f.setAsideUnfitted(present, removed); err == nil && f.visit != nil {
		err = f.visit(f, name)
	}
	if err != nil {
		return nil, err
	}

	table := &Table{}
	for _, want := range present {
		problems = append(problems, f.finish(table, want, f.scales[want.Name]))
	}
	putInPlace(table, present)
	f.close(described)
	return table, errors.Join(problems...)
}

// tidy settles a column's decimal mark, blanks its declared codes, and gives it cells of its own.
func (f *file) tidy(want Want) error {
	c := f.raw[want.Name]
	if c.Err != nil {
		return c.Err
	}
	if err := f.SettleMarks(c); err != nil {
		return err
	}
	for other, shared := range f.raw {
		if shared == c && other != want.Name {
			own := *c
			own.Cells = slices.Clone(c.Cells)
			f.raw[want.Name] = &own
		}
	}
	c = f.raw[want.Name]
	if c.Legacy {
		f.Notes = append(
			f.Notes,
			fmt.Sprintf(
				"column %q is not UTF-8 and is read as Windows-1252; if its text looks wrong, set data.encoding",
				c.Header,
			),
		)
	}
	f.noteCodes(want.Name, c)
	for _, scope := range []string{"", want.Name} {
		if codes, declared := f.options.Missing[scope]; declared {
			isCode, minus := codes.over(c), f.raw[codes.Minus]
			if codes.Minus != "" && (minus == nil || scope == "") {
				return fmt.Errorf(
					"data.missing.%s: minus must name another column that is read, such as a condition", want.Name,
				)
			}
			for row, cell := range c.Cells {
				if minus != nil && !math.IsNaN(cell) {
					cell = tidyTime(cell + minus.Cells[row])
				}
				if isCode(cell) && scope == "" && want.Role == Condition && !want.MayLack && cell == 0 {
					return fmt.Errorf(
						"%s: data.missing would also remove the trials with %s = 0; "+
							"give the codes for each column, as data.missing = { NAME = [0] }",
						f.Where(row), want.Name,
					)
				} else if isCode(cell) {
					c.Cells[row] = math.NaN()
				}
			}
		}
	}
	if f.options.Levels[want.Name] != nil {
		f.recode(want.Name, c)
	}
	return nil
}

// finish checks the kept values of a column and adds them to the table.
func (f *file) finish(table *Table, want Want, scale float64) error {
	c := f.raw[want.Name]
	if want.Role >= selector {
		return nil
	}
	if want.Role != Label {
		if err := f.checkNumbers(want, c, scale); err != nil {
			return err
		}
	} else if err := f.refuseStrays(c); err != nil {
		return err
	}
	if _, selected := f.options.Keep[want.Name]; want.Role == Label && !selected && !want.MayLack {
		f.noteLostLevels(want.Name, c)
	}
	kept := c.Cells[:0]
	for row, cell := range c.Cells {
		if !f.dropped[row] {
			kept = append(kept, cell)
		}
	}
	c.Cells = kept
	if want.Role == Label {
		table.Columns = append(table.Columns, labelColumn(c, want.Name))
		f.report.statedOrder[want.Name] = append(f.report.statedOrder[want.Name], c.Levels...)
	} else {
		table.Add(want.Name, want.Unit, kept)
	}
	return nil
}

func (f *file) close(described FileReport) {
	a := f.report
	a.Files, a.Read = append(a.Files, described), a.Read+f.Rows
	for reason, count := range f.Skipped {
		a.Read += count
		a.Dropped[reason] += count
	}
	for _, note := range f.Notes {
		a.ofFiles.add(described.Name, errors.New(note))
	}
}
