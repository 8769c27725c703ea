package design

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"sync"

	"github.com/rtfit/rtfit/datasets"
)

const (
	metaKey = "rtfit.design"
	// MaxBytes is the largest design that a worker takes.
	MaxBytes = 2 << 30
)

// packers are used again, since making one costs far more than packing a subject's conditions.
var packers = sync.Pool{New: func() any {
	packer, _ := gzip.NewWriterLevel(io.Discard, gzip.BestSpeed)
	return packer
}}

// ID returns a name that only designs with the same content share. Journals depend on it.
func (d *Design) ID() (id [16]byte, err error) {
	description, err := json.Marshal(d)
	table := datasets.Table{Columns: d.Observed.Columns}
	sum := sha256.Sum256(append(description, table.Hash()...))
	return [16]byte(sum[:]), err
}

// Encode returns what a worker needs, as a compressed Arrow file. The observed outcomes stay behind.
func (d *Design) Encode() ([]byte, error) {
	description, err := json.Marshal(d)
	if err != nil {
		return nil, err
	}
	table := datasets.Table{Meta: map[string]string{metaKey: string(description)}}
	for _, c := range d.Observed.Columns {
		if _, err := d.Setup.Condition(c.Name); err == nil || d.Timelines[c.Name] != nil {
			table.Columns = append(table.Columns, c)
		}
	}
	file, err := table.Encode(datasets.NewArrowWriter)
	if err != nil {
		return nil, err
	}
	var packed bytes.Buffer
	packer := packers.Get().(*gzip.Writer)
	defer packers.Put(packer)
	packer.Reset(&packed)
	_, err = packer.Write(file)
	err = errors.Join(err, packer.Close())
	return packed.Bytes(), err
}

// Decode reads what Encode wrote.
func Decode(packed []byte) (*Design, error) {
	unpacker, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	file, err := io.ReadAll(io.LimitReader(unpacker, MaxBytes))
	if err != nil {
		return nil, err
	}
	table, err := datasets.DecodeArrow(file)
	if err != nil {
		return nil, err
	}
	d := &Design{Observed: table}
	return d, json.Unmarshal([]byte(table.Meta[metaKey]), d)
}
