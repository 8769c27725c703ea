package rawfile

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/parquet"
	parquetfile "github.com/apache/arrow/go/v17/parquet/file"
)

// A column that is asked for as Lists keeps each list as a text such as [1,2.5,null], whatever the format.

// isList reports whether a column of that name is asked for as lists.
func (s *Sheet) isList(name string) bool { return s.IsList != nil && s.IsList(name) }

// addList keeps even an empty one, which is a trial without events and no missing value.
func (c *Column) addList(text []byte) {
	c.Cells = append(c.Cells, TextCell(len(c.Texts)))
	c.Texts = append(c.Texts, string(text))
}

func isListText(field []byte) bool { return bytes.HasPrefix(bytes.TrimSpace(field), []byte("[")) }

// addItems adds as one list the cells of another column.
func (c *Column) addItems(items *Column) {
	text := []byte{'['}
	for i, cell := range items.Cells {
		if i > 0 {
			text = append(text, ',')
		}
		switch index, isText := TextIndex(cell); {
		case isText:
			text = append(text, items.Texts[index]...)
		case math.IsNaN(cell):
			text = append(text, "null"...)
		default:
			text = strconv.AppendFloat(text, cell, 'g', -1, 64)
		}
	}
	c.addList(append(text, ']'))
	if items.Unit != "" {
		c.Unit = items.Unit
	}
}

// addMatlabList adds so many values of an array that lie a stride apart.
func (w *workspace) addMatlabList(c *Column, a *matArray, first, count, stride int) {
	items := &Column{}
	for i := range count {
		if a.class == mxCell {
			w.addItem(items, a.items[first+i*stride])
		} else {
			w.addValue(items, a, first+i*stride)
		}
	}
	c.addItems(items)
}

// addMatlabRows adds a matrix as a list of its rows, which for a series are pairs of a start and a value.
func (w *workspace) addMatlabRows(c *Column, a *matArray) {
	rows := &Column{}
	for row := range a.rows {
		w.addMatlabList(rows, a, row, a.columns, a.rows)
	}
	c.addItems(rows)
}

// arrowListAdder returns a function that adds the i-th list of an array.
func (c *Column) arrowListAdder(lists array.ListLike) func(i int) {
	values, items := lists.ListValues(), &Column{Lists: true}
	add := items.adder(values)
	return func(i int) {
		items.Cells = items.Cells[:0]
		start, end := lists.ValueOffsets(i)
		for k := int(start); k < int(end); k++ {
			if values.IsNull(k) {
				items.addNumber(math.NaN())
			} else {
				add(k)
			}
		}
		c.addItems(items)
	}
}

func isArrowList(values arrow.Array) bool {
	id := values.DataType().ID()
	return id == arrow.LIST || id == arrow.LARGE_LIST || id == arrow.FIXED_SIZE_LIST
}

// readLists is readValues for a column with one level of repetition. add puts a value among the items.
func readLists[T any](c, items *Column, reader batchReader[T], length int, add func(T)) error {
	const batch = 4096
	values, definitions, repetitions := make([]T, batch), make([]int16, batch), make([]int16, batch)
	// The levels of definition count up from a list that is missing, by an empty one and a missing item, to a value.
	valued := reader.Descriptor().MaxDefinitionLevel()
	empty := valued - 1
	if reader.Descriptor().SchemaNode().RepetitionType() == parquet.Repetitions.Optional {
		empty--
	}
	opening := int16(-1) // the level with which the list that is being read began
	finish := func() {
		if opening >= empty {
			c.addItems(items)
		} else if opening >= 0 {
			c.addNumber(math.NaN())
		}
		items.Cells = items.Cells[:0]
	}
	for {
		count, _, err := reader.ReadBatch(batch, values, definitions, repetitions)
		if err != nil || count == 0 {
			finish()
			return err
		}
		present := values
		for i, level := range definitions[:count] {
			if repetitions[i] == 0 {
				finish()
				opening = level
			}
			if level == valued {
				add(present[0])
				present = present[1:]
			} else if level > empty {
				items.addNumber(math.NaN())
			}
		}
		if len(c.Cells) > length || len(items.Cells) > MaxRows {
			return errors.New("it has more values than it declares")
		}
	}
}

// addParquetLists reads a chunk whose cells are lists.
func (c *Column) addParquetLists(chunk parquetfile.ColumnChunkReader, length int) error {
	items := &Column{}
	whole, text := items.parquetAdders(chunk.Descriptor().LogicalType())
	switch r := chunk.(type) {
	case *parquetfile.Float64ColumnChunkReader:
		return readLists(c, items, r, length, items.addNumber)
	case *parquetfile.Float32ColumnChunkReader:
		return readLists(c, items, r, length, items.addSingle)
	case *parquetfile.Int64ColumnChunkReader:
		return readLists(c, items, r, length, whole)
	case *parquetfile.Int32ColumnChunkReader:
		return readLists(c, items, r, length, func(x int32) { whole(int64(x)) })
	case *parquetfile.BooleanColumnChunkReader:
		return readLists(c, items, r, length, func(x bool) { items.AddText(strconv.AppendBool(nil, x)) })
	case *parquetfile.ByteArrayColumnChunkReader:
		return readLists(c, items, r, length, func(x parquet.ByteArray) { text(x) })
	}
	return errUnsupported
}

// HasDecimalCommas reports whether a column of lists has them: by the fit file, by the other columns, or since
// semicolons separate the file's fields and nothing speaks against it.
func (s *Sheet) HasDecimalCommas(lists *Column) bool {
	if s.Options.Decimal != "" {
		return s.Options.Decimal == ","
	}
	others := slices.DeleteFunc(slices.Clone(s.Columns), func(c *Column) bool { return c == nil || c.Lists })
	decimal := decimalOf(others)
	return decimal == comma || decimal == noMark && strings.Contains(s.Format, "semicolon") && lists.HasCommaNumber()
}

// HasCommaNumber reports whether some cell, such as 10,20, was read as one number with a decimal comma.
func (c *Column) HasCommaNumber() bool { return c.marks.has(comma) }
