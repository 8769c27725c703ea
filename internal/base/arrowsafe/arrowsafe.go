// Package arrowsafe opens Arrow IPC data that may be damaged.
//
// The Arrow library allocates whatever a length field says, and running out of memory cannot be
// recovered from. So every length is checked against the data's real size before it sees them.
package arrowsafe

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"
)

// Read calls start with the schema of an Arrow file or stream, and each with every record.
// No single buffer may be larger than most bytes.
func Read(
	data io.ReaderAt, size int64, most int, start func(*arrow.Schema) error, each func(arrow.Record) error,
) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(fmt.Errorf("%v", cause))
		}
	}()
	source := source{io.NewSectionReader(data, 0, size)}
	var records interface {
		Schema() *arrow.Schema
		Read() (arrow.Record, error)
	}
	if string(source.bytes(0, 6)) == "ARROW1" {
		source.checkFile()
		records, err = ipc.NewFileReader(source, ipc.WithAllocator(Allocator(most)))
	} else {
		source.checkStream()
		records, err = ipc.NewReader(source, ipc.WithAllocator(Allocator(most)))
	}
	if err != nil {
		return damaged(err)
	}
	for err = start(records.Schema()); err == nil; {
		var record arrow.Record
		if record, err = records.Read(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damaged(err)
		}
		err = each(record)
	}
	return err
}

func damaged(err error) error {
	return fmt.Errorf("it is damaged or cut short (%w); save or copy it again", err)
}

// Allocator panics, as Arrow's own code does on bad data, at a block larger than its value.
type Allocator int

// Allocate implements memory.Allocator.
func (most Allocator) Allocate(size int) []byte { return most.Reallocate(size, nil) }

// Reallocate implements memory.Allocator.
func (most Allocator) Reallocate(size int, old []byte) []byte {
	if size < 0 || size > int(most) {
		panic(fmt.Sprintf("it declares a block of %d bytes, and the limit is %d", size, most))
	}
	return memory.DefaultAllocator.Reallocate(size, old)
}

// Free implements memory.Allocator.
func (Allocator) Free([]byte) {}

// The checks below panic, and so does any read outside a flatbuffer; Read reports both.
func require(holds bool) {
	if !holds {
		panic("a length in it is impossible")
	}
}

type source struct{ *io.SectionReader }

func (s source) bytes(at, n int64) []byte {
	require(at >= 0 && n >= 0 && n <= 64<<20 && at <= s.Size()-n)
	data := make([]byte, n)
	if _, err := s.ReadAt(data, at); err != nil && n > 0 {
		panic(err)
	}
	return data
}

func (s source) int32(at int64) int64 {
	return int64(int32(binary.LittleEndian.Uint32(s.bytes(at, 4))))
}

func (s source) checkStream() {
	for at, ended := int64(0), false; at < s.Size() && !ended; {
		at, ended = s.checkMessage(at)
	}
}

func (s source) checkFile() {
	const trailer, blockBytes = 10, 24
	length := s.int32(s.Size() - trailer)
	footer := root(s.bytes(s.Size()-trailer-length, length))
	footer.child(1).checkSchema()
	for _, slot := range []int{2, 3} { // dictionaries, records
		blocks, count := footer.vector(slot, blockBytes)
		for i := range count {
			block := blocks + flatbuffers.UOffsetT(i*blockBytes)
			at := footer.GetInt64(block)
			head := int64(footer.GetInt32(block + 8))
			body := footer.GetInt64(block + 16)
			require(head >= 0 && head <= s.Size() && body >= 0 && body <= s.Size())
			s.checkMessage(at)
		}
	}
}

// checkMessage returns where the next message starts, and whether this one ends the stream.
func (s source) checkMessage(at int64) (int64, bool) {
	length := s.int32(at)
	at += 4
	if length == -1 {
		length, at = s.int32(at), at+4
	}
	if length == 0 {
		return at, true
	}
	message := root(s.bytes(at, length))
	body := message.GetInt64Slot(offset(3), 0)
	require(body >= 0 && body <= s.Size()-at-length)
	const schema, dictionary, record = 1, 2, 3
	switch header := message.child(2); message.GetByteSlot(offset(1), 0) {
	case schema:
		header.checkSchema()
	case dictionary:
		header.child(1).checkRecord()
	case record:
		header.checkRecord()
	}
	return at + length + body, false
}

// A table is a flatbuffer table, whose slots are numbered as in Arrow's Message.fbs and Schema.fbs.
type table struct{ flatbuffers.Table }

func root(data []byte) table {
	return table{flatbuffers.Table{Bytes: data, Pos: flatbuffers.GetUOffsetT(data)}}
}

func offset(slot int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*slot) }

func (t table) at(position flatbuffers.UOffsetT) table {
	return table{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(position)}}
}

func (t table) child(slot int) table {
	field := t.Offset(offset(slot))
	require(field != 0)
	return t.at(t.Pos + flatbuffers.UOffsetT(field))
}

func (t table) vector(slot, itemBytes int) (start flatbuffers.UOffsetT, count int) {
	field := flatbuffers.UOffsetT(t.Offset(offset(slot)))
	if field == 0 {
		return 0, 0
	}
	count = t.VectorLen(field)
	require(count <= len(t.Bytes)/itemBytes)
	return t.Vector(field), count
}

func (t table) checkSchema() {
	budget := len(t.Bytes) / 4 // fields can point at one another, so their total is bounded too
	t.vector(2, 4)
	t.checkFields(1, 0, &budget)
}

func (t table) checkFields(slot, depth int, budget *int) {
	fields, count := t.vector(slot, 4)
	*budget -= count
	require(depth < 32 && *budget >= 0)
	for i := range count {
		field := t.at(fields + flatbuffers.UOffsetT(4*i))
		_, pairs := field.vector(6, 4)
		*budget -= pairs
		field.checkFields(5, depth+1, budget)
	}
}

func (t table) checkRecord() {
	counts, n := t.vector(4, 8) // of the buffers behind string views
	for i := range n {
		count := t.GetInt64(counts + flatbuffers.UOffsetT(8*i))
		require(count >= 0 && count <= int64(len(t.Bytes)))
	}
}
