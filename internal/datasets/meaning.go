package datasets

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/suggest"
)

// A file is a sheet on its way to becoming a Table.
type file struct {
	*sheet
	wants   []Want
	raw     map[string]*rawColumn // by wanted name
	dropped []bool
	account *Account
}

// interpret selects rows by their labels first, so that rows which are not trials may hold
// anything. It then reads numbers, brings times to ms, and selects by those.
func (f *file) interpret(name string) (*Table, error) {
	described := FileAccount{Name: name, Format: f.format, Rows: f.rows, Columns: map[string]string{}, Units: map[string]string{}}
	f.dropped = make([]bool, f.rows)
	present := slices.DeleteFunc(slices.Clone(f.wants), func(w Want) bool { return f.raw[w.Name] == nil })
	for _, want := range present {
		described.Columns[want.Name] = f.raw[want.Name].header
		if err := f.tidy(want); err != nil {
			return nil, err
		}
	}
	f.dropTotals()
	f.selectRows(present, Label, selector)

	scales := map[string]float64{}
	for _, want := range present {
		if want.Role > Outcome {
			continue
		}
		unit, err := f.toNumbers(want, described.Units)
		if err != nil {
			return nil, err
		}
		if scales[want.Name] = 1; unit != "" {
			described.Units[want.Name], scales[want.Name] = unit, millisecondsIn[unit]
		}
	}
	if err := f.rebase(); err != nil {
		return nil, err
	}
	f.selectRows(present, Condition)
	for _, want := range present {
		if cells := f.raw[want.Name].cells; (want.Role == Condition || want.Role == Label) && !want.MayLack {
			f.drop("no "+want.Name, func(row int) bool { _, text := textIndex(cells[row]); return math.IsNaN(cells[row]) && !text })
		}
	}
	f.trim(present)

	table := &Table{}
	for _, want := range present {
		if err := f.finish(table, want, scales[want.Name]); err != nil {
			return nil, err
		}
	}
	f.close(described)
	return table, nil
}

// tidy settles a column's decimal mark, blanks its declared codes, and gives it cells of its own.
func (f *file) tidy(want Want) error {
	c := f.raw[want.Name]
	if c.err != nil {
		return c.err
	}
	if err := f.settleMarks(c); err != nil {
		return err
	}
	for other, shared := range f.raw {
		if shared == c && other != want.Name {
			own := *c
			own.cells = slices.Clone(c.cells)
			f.raw[want.Name] = &own
		}
	}
	c = f.raw[want.Name]
	if c.legacy {
		f.notes = append(f.notes, fmt.Sprintf("column %q is not UTF-8 and is read as Windows-1252; if its text looks wrong, set data.encoding", c.header))
	}
	for _, scope := range []string{"", want.Name} {
		if codes, declared := f.options.Missing[scope]; declared {
			isCode, minus := codes.over(c), f.raw[codes.Minus]
			if codes.Minus != "" && (minus == nil || scope == "") {
				return fmt.Errorf("data.missing.%s: minus must name another column that is read, such as a condition", want.Name)
			}
			for row, cell := range c.cells {
				if minus != nil && !math.IsNaN(cell) {
					cell = tidyTime(cell + minus.cells[row])
				}
				if isCode(cell) && scope == "" && want.Role == Condition && !want.MayLack && cell == 0 {
					return fmt.Errorf("%s: data.missing would also remove the trials with %s = 0; give the codes for each column, as data.missing = { NAME = [0] }", f.where(row), want.Name)
				} else if isCode(cell) {
					c.cells[row] = math.NaN()
				}
			}
		}
	}
	if levels := f.options.Levels[want.Name]; levels != nil {
		c.recode(levels)
	}
	return nil
}

func (c *rawColumn) recode(levels map[string]float64) {
	byBits := map[uint64]float64{}
	for i, text := range c.texts {
		if value, listed := levels[text]; listed {
			byBits[math.Float64bits(textCell(i))] = value
		}
	}
	for text, value := range levels {
		if x, _, ok := anyNumber(text); ok {
			byBits[math.Float64bits(x)] = value
		}
	}
	for row, cell := range c.cells {
		if value, listed := byBits[math.Float64bits(cell)]; listed {
			c.cells[row] = value
		}
	}
}

// toNumbers refuses text in a column of numbers, and brings a time to ms. It returns the unit
// that the time was in.
func (f *file) toNumbers(want Want, known map[string]string) (string, error) {
	c := f.raw[want.Name]
	for row, cell := range c.cells {
		i, isText := textIndex(cell)
		if f.dropped[row] {
			c.cells[row] = math.NaN()
		} else if isText {
			x, ok := textNumber(c.texts[i])
			if !ok {
				return "", fmt.Errorf("%s: column %q holds %.60q, which is not a number; list it in data.missing, give it a value in data.levels.%s, or leave such rows out with data.keep",
					f.where(row), c.header, c.texts[i], want.Name)
			}
			c.cells[row] = x
		}
	}
	if want.Unit != "ms" {
		if _, set := f.options.Units[want.Name]; set {
			return "", fmt.Errorf("data.units.%s: %s is not a time; remove the key", want.Name, want.Name)
		}
		return "", nil
	}
	unit, err := f.timeUnit(want, c, known)
	if scale := millisecondsIn[unit]; err == nil && scale != 1 {
		for row, cell := range c.cells {
			c.cells[row] = tidyTime(cell * scale)
		}
	}
	return unit, err
}

// tidyTime rounds to the nanosecond, so that 0.2527 s gives the very number that 252.7 ms does.
func tidyTime(ms float64) float64 { return math.Round(ms*1e6) / 1e6 }

func (f *file) rebase() error {
	for _, name := range slices.Sorted(maps.Keys(f.options.Rebase)) {
		c, origin := f.raw[name], f.raw[f.options.Rebase[name]]
		if c == nil || origin == nil || c == origin {
			return fmt.Errorf("data.rebase.%s needs two different columns, both in the file", name)
		}
		for row := range c.cells {
			c.cells[row] = tidyTime(c.cells[row] - origin.cells[row])
		}
	}
	return nil
}

// finish checks the kept values of a column and adds them to the table.
func (f *file) finish(table *Table, want Want, scale float64) error {
	c := f.raw[want.Name]
	if want.Role == selector {
		return nil
	}
	if want.Role != Label {
		if err := f.checkNumbers(want, c, scale); err != nil {
			return err
		}
	}
	if _, selected := f.options.Keep[want.Name]; want.Role == Label && !selected {
		f.noteLostLevels(want.Name, c)
	}
	kept := c.cells[:0]
	for row, cell := range c.cells {
		if !f.dropped[row] {
			kept = append(kept, cell)
		}
	}
	if c.cells = kept; want.Role == Label {
		table.Columns = append(table.Columns, c.labels(want.Name))
	} else {
		table.Add(want.Name, want.Unit, kept)
	}
	return nil
}

// noteLostLevels names a subject, say, that the selection has left without a single trial.
func (f *file) noteLostLevels(name string, c *rawColumn) {
	survives := map[uint64]bool{}
	for row, cell := range c.cells {
		if bits := math.Float64bits(cell); !survives[bits] && !f.isTotal(row) {
			survives[bits] = !f.dropped[row]
		}
	}
	var lost []string
	isDropped := f.options.Drop[name].over(c)
	for bits, kept := range survives {
		if cell := math.Float64frombits(bits); !kept && c.text(cell) != "" && !isDropped(cell) {
			lost = append(lost, c.text(cell))
		}
	}
	if slices.Sort(lost); lost != nil {
		f.notes = append(f.notes, fmt.Sprintf("no trials are left of %s %s", name, suggest.List(lost)))
	}
}

func (f *file) checkNumbers(want Want, c *rawColumn, scale float64) error {
	for row, gone := range f.dropped {
		if gone {
			c.cells[row] = math.NaN()
		}
	}
	if err := f.refuseCodes(want, c, scale); err != nil || want.Check == nil {
		return err
	}
	for row, cell := range c.cells {
		if math.IsNaN(cell) {
			continue
		}
		if err := want.Check(cell); err != nil {
			return fmt.Errorf("%s: %w. Check data.units, or leave such rows out with data.keep or data.missing", f.where(row), err)
		}
	}
	return nil
}

// labels turns the cells into levels, numbered as they first appear.
func (c *rawColumn) labels(name string) *Column {
	column := &Column{Name: name, Values: c.cells, Levels: []string{}}
	byBits, byText := map[uint64]float64{}, map[string]float64{"": math.NaN()}
	for row, cell := range c.cells {
		code, seen := byBits[math.Float64bits(cell)]
		if !seen {
			text := c.text(cell)
			if code, seen = byText[text]; !seen {
				code, column.Levels = float64(len(column.Levels)), append(column.Levels, text)
			}
			byBits[math.Float64bits(cell)], byText[text] = code, code
		}
		column.Values[row] = code
	}
	return column
}

func (f *file) close(described FileAccount) {
	a := f.account
	a.Files, a.Read = append(a.Files, described), a.Read+f.rows
	for reason, count := range f.skipped {
		a.Read += count
		a.Dropped[reason] += count
	}
	for _, note := range f.notes {
		a.Notes = append(a.Notes, described.Name+": "+note)
	}
}
