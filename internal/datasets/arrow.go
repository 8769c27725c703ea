package datasets

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/rtfit/rtfit/internal/arrowsafe"
)

func (s *sheet) readArrow(file *io.SectionReader) error {
	s.format = "Arrow"
	return arrowsafe.Read(file, file.Size(), maxBlockBytes, s.startArrow, func(record arrow.Record) error {
		if err := s.grow(int(record.NumRows())); err != nil {
			return err
		}
		for i, c := range s.columns {
			if c != nil {
				c.addArray(record.Column(i), int(record.NumRows()))
			}
		}
		return nil
	})
}

func (s *sheet) startArrow(schema *arrow.Schema) error {
	s.meta = schema.Metadata().ToMap()
	if version, _ := strconv.Atoi(s.meta[formatKey]); version > arrowFormat {
		return fmt.Errorf("a later rtfit wrote it (format %d; this one reads up to %d); update rtfit", version, arrowFormat)
	}
	header := make([]string, schema.NumFields())
	for i := range header {
		header[i] = schema.Field(i).Name
	}
	if err := s.start(header); err != nil {
		return err
	}
	for i, c := range s.columns {
		if unit, stated := schema.Field(i).Metadata.GetValue(unitKey); stated && c != nil {
			c.unit = unit
		}
	}
	return nil
}

func (c *rawColumn) addArray(values arrow.Array, rows int) {
	add := c.adder(values)
	for i := range rows {
		if values.IsNull(i) {
			c.addNumber(math.NaN())
		} else {
			add(i)
		}
	}
}

type integer interface {
	~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// addInteger keeps every digit of a long identifier.
func addInteger[T integer](c *rawColumn, x T) {
	if wide := float64(x); math.Abs(wide) < 1<<53 {
		c.addNumber(wide)
	} else {
		c.addText(fmt.Append(nil, x))
	}
}

func integers[T integer](c *rawColumn, values interface{ Value(int) T }) func(int) {
	return func(i int) { addInteger(c, values.Value(i)) }
}

// adder returns a function that adds the i-th value of an array of any type.
func (c *rawColumn) adder(values arrow.Array) func(i int) {
	switch a := values.(type) {
	case *array.Float64:
		return func(i int) { c.addNumber(a.Value(i)) }
	case *array.Float32:
		return func(i int) { c.addSingle(a.Value(i)) }
	case *array.Float16:
		return func(i int) { c.addNumber(float64(a.Value(i).Float32())) }
	case *array.Int16:
		return integers(c, a)
	case *array.Int32:
		return integers(c, a)
	case *array.Int64:
		return integers(c, a)
	case *array.Duration:
		c.unit = a.DataType().(*arrow.DurationType).Unit.String()
		return integers(c, a)
	case *array.Decimal128:
		return func(i int) {
			c.addDecimal(a.Value(i).BigInt().String(), int(a.DataType().(arrow.DecimalType).GetScale()))
		}
	case *array.Decimal256:
		return func(i int) {
			c.addDecimal(a.Value(i).BigInt().String(), int(a.DataType().(arrow.DecimalType).GetScale()))
		}
	case *array.Null:
		return func(int) { c.addNumber(math.NaN()) }
	case *array.Dictionary:
		levels := a.Dictionary()
		add := c.adder(levels)
		return func(i int) {
			if level := a.GetValueIndex(i); levels.IsNull(level) {
				c.addNumber(math.NaN())
			} else {
				add(level)
			}
		}
	}
	if _, nested := values.DataType().(arrow.NestedType); nested {
		return func(int) { c.addText([]byte("(a list)")) }
	}
	return func(i int) { c.addText([]byte(values.ValueStr(i))) }
}

func (c *rawColumn) addDecimal(digits string, scale int) {
	x, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-scale), 64)
	c.addNumber(x)
}

// DecodeArrow reads back, unchanged, a table that NewArrowWriter wrote.
func DecodeArrow(data []byte) (*Table, error) {
	s := &sheet{options: &Options{}, choose: func(header []string) ([]*rawColumn, error) {
		columns := make([]*rawColumn, len(header))
		for i, name := range header {
			columns[i] = &rawColumn{header: name, label: true, exact: true, known: map[string]float64{}}
		}
		return columns, nil
	}}
	if err := s.readArrow(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))); err != nil {
		return nil, err
	}
	if s.meta[formatKey] == "" {
		return nil, errors.New("rtfit did not write it")
	}
	table := &Table{Meta: s.meta}
	for _, c := range s.columns {
		if c.texts != nil {
			table.Columns = append(table.Columns, c.labels(c.header))
		} else {
			table.Add(c.header, c.unit, c.cells)
		}
	}
	return table, nil
}
