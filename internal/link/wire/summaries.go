package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/rtfit/rtfit/internal/base/arrowsafe"
)

// Summaries travel as an Arrow stream with one column. All but its numbers depends on their count
// alone, so Arrow writes that envelope once, and a batch costs only a copy at each end.

var summarySchema = arrow.NewSchema([]arrow.Field{{Name: "summary", Type: arrow.PrimitiveTypes.Float64}}, nil)

type envelope struct{ head, tail []byte }

var envelopes sync.Map // by count

func envelopeFor(count int) envelope {
	if known, ok := envelopes.Load(count); ok {
		return known.(envelope)
	}
	marker := bytes.Repeat([]byte("numbers!"), count)
	column := array.NewFloat64Data(array.NewData(
		arrow.PrimitiveTypes.Float64, count, []*memory.Buffer{nil, memory.NewBufferBytes(marker)}, nil, 0, 0,
	))
	var stream bytes.Buffer
	writer := ipc.NewWriter(&stream, ipc.WithSchema(summarySchema))
	// Writing to memory cannot fail.
	_ = errors.Join(writer.Write(array.NewRecord(summarySchema, []arrow.Array{column}, int64(count))), writer.Close())
	head, tail, _ := bytes.Cut(stream.Bytes(), marker)
	e := envelope{slices.Clone(head), slices.Clone(tail)}
	envelopes.Store(count, e)
	return e
}

// EncodeSummaries returns the body of an answer.
func EncodeSummaries(values []float64) []byte {
	e := envelopeFor(len(values))
	body := append(make([]byte, 0, len(e.head)+8*len(values)+len(e.tail)), e.head...)
	for _, x := range values {
		body = binary.LittleEndian.AppendUint64(body, math.Float64bits(x))
	}
	return append(body, e.tail...)
}

// DecodeSummaries reads the body of an answer, which must hold so many finite numbers.
func DecodeSummaries(body []byte, count int) (values []float64, err error) {
	if e := envelopeFor(count); len(body) == len(e.head)+8*count+len(e.tail) && bytes.HasPrefix(body, e.head) &&
		bytes.HasSuffix(body, e.tail) {
		values = make([]float64, count)
		for i := range values {
			values[i] = math.Float64frombits(binary.LittleEndian.Uint64(body[len(e.head)+8*i:]))
		}
	} else if values, err = readSummaries(body); err != nil { // another build of Arrow may lay it out otherwise
		return nil, err
	}
	if len(values) != count {
		return nil, fmt.Errorf("the answer has %d numbers, not %d", len(values), count)
	}
	if err := CheckSummaries(values); err != nil {
		return nil, err
	}
	return values, nil
}

// CheckSummaries refuses those that are not finite.
func CheckSummaries(values []float64) error {
	if slices.ContainsFunc(values, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }) {
		return errors.New("the outcomes are too large to sum")
	}
	return nil
}

func readSummaries(body []byte) (values []float64, err error) {
	err = arrowsafe.Read(bytes.NewReader(body), int64(len(body)), MaxMessage, func(schema *arrow.Schema) error {
		if !schema.Equal(summarySchema) {
			return errMalformed
		}
		return nil
	}, func(record arrow.Record) error {
		if values != nil {
			return errMalformed
		}
		values = append([]float64{}, record.Column(0).(*array.Float64).Float64Values()...)
		return nil
	})
	return values, err
}
