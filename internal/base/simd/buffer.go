package simd

import "encoding/binary"

// A label is a place in the code that may not be known yet.
type label int

// A buffer collects machine code.
type buffer struct {
	data   []byte
	places []int // by label
	jumps  []pendingJump
}

// A pendingJump is four bytes that depend on the distance from them to a label.
type pendingJump struct {
	at     int
	to     label
	encode func(distance int) uint32
}

func (b *buffer) code() *buffer { return b }

func (b *buffer) put(bytes ...byte) { b.data = append(b.data, bytes...) }

func (b *buffer) put32(word uint32) { b.data = binary.LittleEndian.AppendUint32(b.data, word) }

func (b *buffer) newLabel() label {
	b.places = append(b.places, 0)
	return label(len(b.places) - 1)
}

func (b *buffer) place(l label) { b.places[l] = len(b.data) }

func (b *buffer) putJump(to label, encode func(distance int) uint32) {
	b.jumps = append(b.jumps, pendingJump{len(b.data), to, encode})
	b.put32(0)
}

// bytes returns the code, once every label has its place.
func (b *buffer) bytes() []byte {
	for _, j := range b.jumps {
		binary.LittleEndian.PutUint32(b.data[j.at:], j.encode(b.places[j.to]-j.at))
	}
	return b.data
}
