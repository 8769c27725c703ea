package rawfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"

	"github.com/apache/arrow/go/v17/arrow/float16"
	"github.com/apache/arrow/go/v17/parquet"
	parquetfile "github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/schema"

	"github.com/rtfit/rtfit/internal/base/arrowsafe"
)

func (s *Sheet) readParquet(in *io.SectionReader) error {
	s.Format = "Parquet"
	reader, err := parquetfile.NewParquetReader(
		in, parquetfile.WithReadProps(parquet.NewReaderProperties(arrowsafe.Allocator(maxBlockBytes))),
	)
	if err != nil {
		return fmt.Errorf("it is damaged or cut short (%w); save or copy it again", err)
	}
	columns := reader.MetaData().Schema
	header := make([]string, columns.NumColumns())
	for i := range header {
		header[i] = columns.Column(i).Path()
		if root := columns.ColumnRoot(i).Name(); columns.Column(i).MaxRepetitionLevel() > 0 && s.isList(root) {
			header[i] = root
		}
	}
	if err := s.start(header); err != nil {
		return err
	}
	units, _ := durationUnits(reader.MetaData()) // without them, a time's unit is told by its size, or asked for
	for i, c := range s.Columns {
		if c != nil {
			c.Unit = cmp.Or(units[header[i]], c.Unit)
		}
	}
	for g := range reader.NumRowGroups() {
		if err := s.addRowGroup(reader.RowGroup(g), in); err != nil {
			return err
		}
	}
	if int64(s.Rows) != reader.NumRows() {
		return fmt.Errorf("it is damaged, and has %d of its %d rows; save or copy it again", s.Rows, reader.NumRows())
	}
	return nil
}

func (s *Sheet) addRowGroup(group *parquetfile.RowGroupReader, file *io.SectionReader) error {
	if err := s.grow(int(group.NumRows())); err != nil {
		return err
	}
	for i, c := range s.Columns {
		if c == nil {
			continue
		}
		switch err := c.addChunk(group, i, file, s.Rows); {
		case errors.Is(err, errUnsupported):
			return fmt.Errorf("column %q %w; save it with the writer's default settings, or as CSV", c.Header, err)
		case err != nil:
			return fmt.Errorf("column %q is damaged (%w); save or copy it again", c.Header, err)
		case len(c.Cells) != s.Rows:
			return fmt.Errorf("column %q is damaged, and lacks rows; save or copy it again", c.Header)
		}
	}
	return nil
}

// addChunk reads one column of a row group, up to the given length of the column.
func (c *Column) addChunk(group *parquetfile.RowGroupReader, index int, file *io.SectionReader, length int) error {
	meta, err := group.MetaData().ColumnChunk(index)
	if err != nil || meta.TotalCompressedSize() > file.Size() || meta.TotalUncompressedSize() > maxBytes {
		return errBlockTooBig
	}
	if err := checkChunk(file, meta); err != nil {
		return err
	}
	chunk, err := group.Column(index)
	if err != nil {
		return err
	}
	described := chunk.Descriptor()
	if described.MaxRepetitionLevel() == 1 && c.Lists {
		return cmp.Or(c.addParquetLists(chunk, length), chunk.Err())
	}
	if described.MaxRepetitionLevel() > 0 {
		for len(c.Cells) < length {
			c.AddText([]byte("(a list)"))
		}
		return nil
	}
	whole, bytes := c.parquetAdders(described.LogicalType())
	integer, _ := described.LogicalType().(*schema.IntLogicalType)
	switch r := chunk.(type) {
	case *parquetfile.Float64ColumnChunkReader:
		err = readValues(c, r, length, c.addNumber)
	case *parquetfile.Float32ColumnChunkReader:
		err = readValues(c, r, length, c.addSingle)
	case *parquetfile.Int64ColumnChunkReader:
		err = readValues(c, r, length, whole)
	case *parquetfile.Int32ColumnChunkReader:
		err = readValues(c, r, length, func(x int32) {
			if integer != nil && !integer.IsSigned() {
				whole(int64(uint32(x)))
			} else {
				whole(int64(x))
			}
		})
	case *parquetfile.BooleanColumnChunkReader:
		err = readValues(c, r, length, func(x bool) { c.AddText(fmt.Append(nil, x)) })
	case *parquetfile.ByteArrayColumnChunkReader:
		err = readValues(c, r, length, func(x parquet.ByteArray) { bytes(x) })
	case *parquetfile.FixedLenByteArrayColumnChunkReader:
		err = readValues(c, r, length, func(x parquet.FixedLenByteArray) { bytes(x) })
	case *parquetfile.Int96ColumnChunkReader:
		err = readValues(c, r, length, func(x parquet.Int96) { c.AddText([]byte(x.ToTime().String())) })
	}
	if err != nil {
		return err
	}
	return chunk.Err()
}

// parquetAdders returns how stored integers and bytes are added, given what they stand for.
func (c *Column) parquetAdders(logical schema.LogicalType) (whole func(int64), bytes func([]byte)) {
	whole, bytes = func(x int64) { addInteger(c, x) }, c.AddText
	switch t := logical.(type) {
	case *schema.DecimalLogicalType:
		whole = func(x int64) { c.addDecimal(fmt.Sprint(x), int(t.Scale())) }
		bytes = func(x []byte) { // two's complement, the high byte first
			number := new(big.Int).SetBytes(x)
			if len(x) > 0 && x[0] >= 0x80 {
				number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(8*len(x))))
			}
			c.addDecimal(number.String(), int(t.Scale()))
		}
	case *schema.IntLogicalType:
		if !t.IsSigned() {
			whole = func(x int64) { addInteger(c, uint64(x)) }
		}
	case *schema.TimeLogicalType:
		c.Unit = map[schema.TimeUnitType]string{
			schema.TimeUnitMillis: "ms", schema.TimeUnitMicros: "us", schema.TimeUnitNanos: "ns",
		}[t.TimeUnit()]
	case schema.Float16LogicalType:
		bytes = func(x []byte) { c.addNumber(float64(float16.FromLEBytes(x).Float32())) }
	}
	return whole, bytes
}

type batchReader[T any] interface {
	Descriptor() *schema.Column
	ReadBatch(size int64, values []T, definitions, repetitions []int16) (rows int64, present int, err error)
}

func readValues[T any](c *Column, reader batchReader[T], length int, add func(T)) error {
	const batch = 4096
	values := make([]T, batch)
	definitions := make([]int16, batch)
	defined := reader.Descriptor().MaxDefinitionLevel()
	for len(c.Cells) < length {
		rows, _, err := reader.ReadBatch(int64(min(batch, length-len(c.Cells))), values, definitions, nil)
		if err != nil || rows == 0 {
			return err
		}
		present := values
		for _, level := range definitions[:rows] {
			if level < defined {
				c.addNumber(math.NaN())
			} else {
				add(present[0])
				present = present[1:]
			}
		}
	}
	return nil
}
