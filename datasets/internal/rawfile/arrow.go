package rawfile

import (
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/rtfit/rtfit/internal/base/arrowsafe"
)

func (s *Sheet) ReadArrow(file *io.SectionReader) error {
	s.Format = "Arrow"
	return arrowsafe.Read(file, file.Size(), maxBlockBytes, s.startArrow, func(record arrow.Record) error {
		if err := s.grow(int(record.NumRows())); err != nil {
			return err
		}
		for i, c := range s.Columns {
			if c != nil {
				c.addArray(record.Column(i), int(record.NumRows()))
			}
		}
		return nil
	})
}

func (s *Sheet) startArrow(schema *arrow.Schema) error {
	s.Meta = schema.Metadata().ToMap()
	if version, _ := strconv.Atoi(s.Meta[FormatKey]); version > ArrowFormat {
		return fmt.Errorf(
			"a later rtfit wrote it (format %d; this one reads up to %d); update rtfit", version, ArrowFormat,
		)
	}
	header := make([]string, schema.NumFields())
	for i := range header {
		header[i] = schema.Field(i).Name
	}
	if err := s.start(header); err != nil {
		return err
	}
	for i, c := range s.Columns {
		if unit, stated := schema.Field(i).Metadata.GetValue(UnitKey); stated && c != nil {
			c.Unit = unit
		}
	}
	return nil
}

func (c *Column) addArray(values arrow.Array, rows int) {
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
func addInteger[T integer](c *Column, x T) {
	if wide := float64(x); math.Abs(wide) < 1<<53 {
		c.addNumber(wide)
	} else {
		c.AddText(fmt.Append(nil, x))
	}
}

func integers[T integer](c *Column, values interface{ Value(int) T }) func(int) {
	return func(i int) { addInteger(c, values.Value(i)) }
}

// adder returns a function that adds the i-th value of an array of any type.
func (c *Column) adder(values arrow.Array) func(i int) {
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
		c.Unit = a.DataType().(*arrow.DurationType).Unit.String()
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
	if c.Lists && isArrowList(values) {
		return c.arrowListAdder(values.(array.ListLike))
	}
	if _, nested := values.DataType().(arrow.NestedType); nested {
		return func(int) { c.AddText([]byte("(a list)")) }
	}
	return func(i int) { c.AddText([]byte(values.ValueStr(i))) }
}

func (c *Column) addDecimal(digits string, scale int) {
	x, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-scale), 64)
	c.addNumber(x)
}

// Every Arrow file that rtfit writes carries its format's version in the schema metadata.
const (
	FormatKey   = "rtfit.format"
	ArrowFormat = 1
	UnitKey     = "unit"
)
