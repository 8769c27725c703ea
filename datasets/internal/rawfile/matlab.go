package rawfile

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A matColumn is something in a MATLAB file that has a value for each trial.
type matColumn struct {
	name, owner string // the owner is the variable or struct that it is in
	length      int
	add         func(c *Column, trial int)
	// item is not nil for a cell array or a struct array's field, whose elements may be vectors.
	item func(i int) *matArray
}

// A workspace gathers the columns in a file's variables.
type workspace struct {
	*matReader
	width   int // of a matrix, if the fit file names its columns
	isList  func(name string) bool
	columns []matColumn
	objects []string // the names of tables and the like
}

func (w *workspace) addValue(c *Column, a *matArray, i int) {
	if x := w.number(a.values, i); a.class == mxSingle {
		c.addSingle(float32(x))
	} else {
		c.addNumber(x)
	}
}

// addItem adds what one cell, or one field of a struct array, holds.
func (w *workspace) addItem(c *Column, item *matArray) {
	switch size := item.rows * item.columns; {
	case c.Lists && min(item.rows, item.columns) <= 1 && (item.isNumeric() || item.class == mxCell):
		w.addMatlabList(c, item, 0, size, 1)
	case c.Lists && item.isNumeric():
		w.addMatlabRows(c, item)
	case size == 0 && item.class != MxOpaque:
		c.addNumber(math.NaN())
	case item.class == mxChar && item.rows == 1:
		c.AddText([]byte(w.text(item, 0)))
	case item.isNumeric() && size == 1:
		w.addValue(c, item, 0)
	default:
		c.AddText([]byte("(an array)"))
	}
}

func (w *workspace) gather(a *matArray, name, owner string, depth int) {
	column := func(name string, length int, add func(*Column, int)) {
		w.columns = append(w.columns, matColumn{name: name, owner: owner, length: length, add: add})
	}
	items := func(name string, length int, item func(i int) *matArray) {
		column(name, length, func(c *Column, trial int) { w.addItem(c, item(trial)) })
		w.columns[len(w.columns)-1].item = item
	}
	size, vector := a.rows*a.columns, min(a.rows, a.columns) == 1
	switch {
	case a.class == MxOpaque:
		w.objects = append(w.objects, fmt.Sprintf("%s is a MATLAB %s", name, a.fields[0]))
	case size == 0 || depth > MaxNesting || len(w.columns) > MaxColumns:
	case a.class == mxStruct && size == 1:
		for i, field := range a.fields {
			w.gather(a.items[i], field, strings.TrimPrefix(owner+"."+name, "."), depth+1)
		}
	case a.class == mxStruct:
		owner = strings.TrimPrefix(owner+"."+name, ".")
		for i, field := range a.fields {
			gatherItems(field, size, func(k int) *matArray { return a.items[k*len(a.fields)+i] }, items)
		}
	case a.class == mxChar && a.values.count() >= size:
		column(name, a.rows, func(c *Column, trial int) { c.AddText([]byte(w.text(a, trial))) })
	case a.class == mxCell && vector:
		gatherItems(name, size, func(k int) *matArray { return a.items[k] }, items)
	case a.class == mxCell:
		first := 0
		if w.hasNames(a) {
			first = 1
		}
		for i := range min(a.columns, MaxColumns) {
			title := fmt.Sprint(name, "_", i+1)
			if first == 1 {
				title = w.text(a.items[i*a.rows], 0)
			}
			items(title, a.rows-first, func(k int) *matArray { return a.items[i*a.rows+first+k] })
		}
	case a.isNumeric() && vector:
		column(name, size, func(c *Column, trial int) { w.addValue(c, a, trial) })
	case a.isNumeric() && w.isList(name): // a row for each trial
		column(name, a.rows, func(c *Column, trial int) { w.addMatlabList(c, a, trial, a.columns, a.rows) })
	case a.isNumeric():
		// Trials run along the longer side, unless the fit file's names say otherwise.
		count, length, across, along := a.columns, a.rows, a.rows, 1
		if a.columns != w.width && (a.rows == w.width || a.rows < a.columns) {
			count, length, across, along = a.rows, a.columns, 1, a.rows
		}
		for i := 0; i < count && count <= 500; i++ {
			column(fmt.Sprint(name, "_", i+1), length, func(c *Column, trial int) {
				w.addValue(c, a, i*across+trial*along)
			})
		}
	}
}

// hasNames reports whether a cell matrix has them in its first row, as readcell gives them: it holds
// text, and no number.
func (w *workspace) hasNames(a *matArray) (hasText bool) {
	for i := range a.columns {
		item := a.items[i*a.rows]
		if item.isNumeric() && item.size() > 0 {
			return false
		}
		hasText = hasText || item.class == mxChar
	}
	return hasText
}

func namesOf(columns []matColumn) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.name
	}
	return names
}

// table returns the columns of the length that has most of the wanted names, and the single
// values, which hold for every trial.
func (w *workspace) table(s *Sheet) (columns []matColumn, rows int, err error) {
	byLength := map[int][]matColumn{}
	best := []int{0}
	for _, c := range w.columns {
		byLength[c.length] = append(byLength[c.length], c)
	}
	for length, group := range byLength {
		if rank := []int{min(length, 2), s.Hint(namesOf(group)), len(group), length}; slices.Compare(rank, best) > 0 {
			best, rows = rank, length
		}
	}
	columns = byLength[rows]
	if rows > 1 && s.Options.Names == nil {
		columns = append(columns, byLength[1]...)
	}
	if len(w.objects) > 0 && s.Hint(namesOf(columns)) == 0 && s.Options.Names == nil {
		name, _, _ := strings.Cut(w.objects[0], " ")
		return nil, 0, fmt.Errorf(
			"%s object, which only MATLAB can read; save it there with: writetable(%s, 'trials.csv')", w.objects[0],
			name,
		)
	}
	if rows == 0 {
		return nil, 0, errors.New("it holds no vector, matrix or struct of trials")
	}
	for _, c := range w.columns {
		twin := slices.IndexFunc(w.columns, func(other matColumn) bool {
			return other.name == c.name && other.owner != c.owner
		})
		switch {
		case s.Hint([]string{c.name}) == 0:
		case twin >= 0:
			return nil, 0, fmt.Errorf(
				"%s is in both %s and %s; choose one with data.variable", c.name, cmp.Or(c.owner, "the file itself"),
				cmp.Or(w.columns[twin].owner, "the file itself"),
			)
		case c.length != rows && c.length != 1:
			return nil, 0, fmt.Errorf(
				"%s has %d values and %s has %d; save one value a trial in each, with NaN where there is none",
				c.name, c.length, columns[0].name, rows,
			)
		}
	}
	return columns, rows, nil
}

func (s *Sheet) readMatlab(file *io.SectionReader) error {
	s.Format = "MATLAB"
	w := &workspace{matReader: &matReader{order: binary.LittleEndian}, width: len(s.Options.Names), isList: s.isList}
	if mark := make([]byte, 2); file.Size() >= matHeader {
		_, _ = file.ReadAt(mark, matHeader-2)
		if string(mark) == "MI" {
			w.order = binary.BigEndian
		}
	}
	top, inner, _ := strings.Cut(s.Options.Variable, ".")
	variables, names, err := w.variables(file, top)
	if err != nil {
		return err
	}
	if top != "" && variables == nil {
		return fmt.Errorf("data.variable: %w", suggest.Unknown("variable", top, names))
	}
	for _, a := range variables {
		w.gather(a, a.name, "", 0)
	}
	if inner != "" {
		w.columns = slices.DeleteFunc(w.columns, func(c matColumn) bool {
			return !strings.HasPrefix(c.owner+".", s.Options.Variable+".")
		})
	}
	columns, rows, err := w.table(s)
	if err == nil && !slices.ContainsFunc(namesOf(columns), s.isList) && holdsVectors(columns, s.Hint) {
		columns, rows, err = w.unfold(columns, rows, s.Hint)
	}
	if err == nil {
		err = cmp.Or(s.start(namesOf(columns)), s.grow(rows))
	}
	if err != nil {
		return err
	}
	for i, c := range s.Columns {
		for trial := 0; c != nil && trial < rows; trial++ {
			columns[i].add(c, trial%columns[i].length)
		}
	}
	return nil
}
