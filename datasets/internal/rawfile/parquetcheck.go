package rawfile

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/compress"
	"github.com/apache/arrow/go/v17/parquet/metadata"
	"github.com/apache/thrift/lib/go/thrift"

	"github.com/rtfit/rtfit/internal/base/arrowsafe"
)

var errUnsupported = errors.New("which rtfit does not support")

// checkChunk refuses what the library cannot decode, and checks the pages' sums, which it does not.
func checkChunk(file *io.SectionReader, meta *metadata.ColumnChunkMetaData) error {
	if _, err := compress.GetCodec(meta.Compression()); err != nil {
		return fmt.Errorf("is compressed with %v, %w", meta.Compression(), errUnsupported)
	}
	const byteStreamSplit parquet.Encoding = 9
	if slices.Contains(meta.Encodings(), byteStreamSplit) {
		return fmt.Errorf("has the encoding BYTE_STREAM_SPLIT, %w", errUnsupported)
	}
	start := meta.DataPageOffset()
	if meta.HasDictionaryPage() && meta.DictionaryPageOffset() > 0 {
		start = min(start, meta.DictionaryPageOffset())
	}
	return checkPages(io.NewSectionReader(file, start, meta.TotalCompressedSize()))
}

func checkPages(chunk io.Reader) error {
	pages := thrift.NewStreamTransportR(chunk)
	for {
		size, want, err := pageHeader(thrift.NewTCompactProtocolConf(pages, nil))
		if size < 0 && errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		sum := crc32.NewIEEE()
		if _, err := io.CopyN(sum, pages, size); err != nil {
			return err
		}
		if want != nil && *want != sum.Sum32() {
			return errors.New("a page does not match its checksum")
		}
	}
}

// pageHeader returns a page's stored size, which is negative if none was read, and its sum if it has one.
func pageHeader(in thrift.TProtocol) (size int64, sum *uint32, err error) {
	const sizeField, sumField = 3, 4
	ctx, size := context.Background(), -1
	for {
		_, kind, field, err := in.ReadFieldBegin(ctx)
		if err != nil || kind == thrift.STOP {
			return size, sum, err
		}
		var value int32
		if kind == thrift.I32 {
			value, err = in.ReadI32(ctx)
		} else {
			err = in.Skip(ctx, kind)
		}
		switch {
		case err != nil:
			return 0, nil, err
		case field == sizeField:
			size = int64(value)
		case field == sumField:
			sum = new(uint32(value))
		}
	}
}

// durationUnits returns those of the columns that Arrow wrote as durations. Parquet has no such type.
func durationUnits(meta *metadata.FileMetaData) (map[string]string, error) {
	units := map[string]string{}
	encoded := meta.KeyValueMetadata().FindValue("ARROW:schema")
	if encoded == nil {
		return units, nil
	}
	stream, err := base64.StdEncoding.DecodeString(*encoded)
	if err != nil {
		return nil, err
	}
	stream = append(stream, "\xff\xff\xff\xff\x00\x00\x00\x00"...) // the mark of its end
	return units, arrowsafe.Read(bytes.NewReader(stream), int64(len(stream)), maxBlockBytes,
		func(schema *arrow.Schema) error {
			for _, field := range schema.Fields() {
				if duration, is := field.Type.(*arrow.DurationType); is {
					units[field.Name] = duration.Unit.String()
				}
			}
			return nil
		},
		func(arrow.Record) error { return nil },
	)
}
