package journal

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"math/bits"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	format     = 2
	magic      = "RTFITJNL"
	headerSize = len(magic) + 8

	firstMarker  = "\xf3rt\x9e" // of a batch in format 1
	batchMarker  = "\xf3rb\x9e"
	resultMarker = "\xf3rr\x9e"

	frameSize = 4 + 4 // marker and length
	sealSize  = 4
	keySize   = len(wire.ID{})
	unitSize  = 16 + 4 + 4
	tallySize = 3 * 8
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	little     = binary.LittleEndian
)

func sealed(data []byte, from int) []byte {
	return little.AppendUint32(data, crc32.Checksum(data[from:], castagnoli))
}

func isSealed(data []byte) bool {
	body := len(data) - sealSize
	return crc32.Checksum(data[:body], castagnoli) == little.Uint32(data[body:])
}

func header() []byte { return sealed(little.AppendUint32([]byte(magic), format), 0) }

// A record is one of any kind, from its marker to its seal.
type record []byte

func appendRecord(data []byte, marker string, unit design.Unit, body func([]byte) []byte) []byte {
	from := len(data)
	data = little.AppendUint32(append(data, marker...), 0)
	data = append(data, unit.Subject[:]...)
	data = little.AppendUint32(data, unit.Stage)
	data = body(little.AppendUint32(data, unit.Part))
	little.PutUint32(data[from+len(marker):], uint32(len(data)-from-frameSize))
	return sealed(data, from)
}

func appendBatch(data []byte, unit design.Unit, key wire.ID, values []float64) []byte {
	return appendRecord(data, batchMarker, unit, func(data []byte) []byte {
		data = append(data, key[:]...)
		for _, x := range values { // most are counts, whose last bits are zeros
			data = binary.AppendUvarint(data, bits.Reverse64(math.Float64bits(x)))
		}
		return data
	})
}

func resultRecord(unit design.Unit, kept design.Kept) record {
	return appendRecord(nil, resultMarker, unit, func(data []byte) []byte {
		for _, count := range []int64{kept.Batches, kept.Evaluations, kept.Trials} {
			data = little.AppendUint64(data, uint64(count))
		}
		return append(data, kept.Result...)
	})
}

func (r record) is(marker string) bool { return string(r[:len(marker)]) == marker }

func (r record) unit() design.Unit {
	fields := r[frameSize:]
	return design.Unit{Subject: [16]byte(fields), Stage: little.Uint32(fields[16:]), Part: little.Uint32(fields[20:])}
}

// body is what follows the unit, where there is one.
func (r record) body() []byte {
	if r.is(firstMarker) {
		return r[frameSize : len(r)-sealSize]
	}
	return r[frameSize+unitSize : len(r)-sealSize]
}

func (r record) key() wire.ID { return wire.ID(r.body()) }

func (r record) values() (values []float64) {
	for rest := r.body()[keySize:]; len(rest) > 0; {
		if r.is(firstMarker) {
			values = append(values, math.Float64frombits(little.Uint64(rest)))
			rest = rest[8:]
			continue
		}
		reversed, size := binary.Uvarint(rest)
		if size <= 0 {
			return nil
		}
		values = append(values, math.Float64frombits(bits.Reverse64(reversed)))
		rest = rest[size:]
	}
	return values
}

func (r record) kept() *design.Kept {
	body := r.body()
	count := func(i int) int64 { return int64(little.Uint64(body[8*i:])) }
	return &design.Kept{Batches: count(0), Evaluations: count(1), Trials: count(2), Result: body[tallySize:]}
}

// sizeFrom returns that of the record that begins with a frame, or 0 if none can.
func sizeFrom(frame record) int64 {
	length := int64(little.Uint32(frame[len(batchMarker):]))
	switch {
	case frame.is(firstMarker):
		length = int64(keySize) + 8*length
	case frame.is(batchMarker) && length >= int64(unitSize+keySize):
	case frame.is(resultMarker) && length >= unitSize+tallySize:
	default:
		return 0
	}
	return frameSize + length + sealSize
}

// A survey is what a scan finds out about a file.
type survey struct {
	format  uint32 // 0 if the header is unreadable
	end     int64  // of the last good record
	damaged int64  // bytes that are unreadable, and have good records after them
}

// scan hands visit each good record, which lasts only until visit returns.
func scan(file *io.SectionReader, visit func(r record, at int64)) (found survey, err error) {
	const bufferSize = 1 << 20
	in := bufio.NewReaderSize(file, int(min(bufferSize, file.Size())))
	head, _ := in.Peek(headerSize)
	if len(head) == headerSize && bytes.HasPrefix(head, []byte(magic)) && isSealed(head) {
		found.format = little.Uint32(head[len(magic):])
		if found.format > format {
			return found, fmt.Errorf(
				"it has format %d, and this rtfit reads up to %d; update rtfit",
				found.format,
				format,
			)
		}
		_, _ = in.Discard(headerSize)
		found.end = int64(headerSize)
	}
	for at := found.end; ; {
		frame, err := in.Peek(frameSize)
		if errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			return found, err
		}
		advance := int64(1)
		if size := sizeFrom(frame); size > 0 && size <= file.Size()-at {
			r, err := in.Peek(int(size))
			if errors.Is(err, bufio.ErrBufferFull) {
				r = make([]byte, size)
				_, err = file.ReadAt(r, at)
			}
			if err != nil {
				return found, err
			}
			if isSealed(r) {
				visit(r, at)
				found.damaged += at - found.end
				advance, found.end = size, at+size
			}
		}
		_, _ = in.Discard(int(advance))
		at += advance
	}
}
