package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math"

	"github.com/rtfit/rtfit/internal/link/design"
)

var errMalformed = errors.New("the message is malformed")

const (
	maxParams = 1024
	// MaxMessage is the largest answer; a NATS server accepts 1 MB by default.
	MaxMessage = 1<<20 - 1024
)

// An Order asks for a batch.
type Order struct {
	Fit, Design ID
	WantTrials  bool // whole trials rather than summaries
	design.Request
}

// An order is: protocol (1 byte), fit, design, WantTrials (1 byte), and then little-endian words
// of 8 bytes: seed, cell, cells, first, count, total, and each parameter.
const (
	orderHead  = 1 + 2*len(ID{}) + 1
	orderWords = 6
)

// Encode returns the order as a message.
func (o Order) Encode() []byte {
	message := make([]byte, 0, orderHead+8*(orderWords+len(o.Params)))
	message = append(append(append(message, Protocol), o.Fit[:]...), o.Design[:]...)
	message = append(message, 0)
	if o.WantTrials {
		message[orderHead-1] = 1
	}
	message = binary.LittleEndian.AppendUint64(message, o.Seed)
	for _, n := range [...]int{o.Cell, o.Cells, o.First, o.Count, o.Total} {
		message = binary.LittleEndian.AppendUint64(message, uint64(n))
	}
	for _, x := range o.Params {
		message = binary.LittleEndian.AppendUint64(message, math.Float64bits(x))
	}
	return message
}

// Key names what an encoded order asks for, whichever fit asks. Journals store these keys, so
// what is hashed must stay as it is, and a change of Numerics must show in the design.
func Key(order []byte) ID {
	sum := sha256.Sum256(order[1+len(ID{}):])
	return ID(sum[:])
}

// DecodeOrder reads what Encode wrote.
func DecodeOrder(message []byte) (Order, error) {
	words := (len(message) - orderHead) / 8
	if words < orderWords || words > orderWords+maxParams || len(message) != orderHead+8*words ||
		message[0] != Protocol || message[orderHead-1] > 1 {
		return Order{}, errMalformed
	}
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(message[orderHead+8*i:]) }
	o := Order{Fit: ID(message[1:]), Design: ID(message[1+len(ID{}):]), WantTrials: message[orderHead-1] == 1}
	o.Request = design.Request{
		Seed:  word(0),
		Cell:  int(word(1)),
		Cells: int(word(2)),
		First: int(word(3)),
		Count: int(word(4)),
		Total: int(word(5)),
	}
	o.Params = make([]float64, words-orderWords)
	for i := range o.Params {
		o.Params[i] = math.Float64frombits(word(orderWords + i))
	}
	return o, nil
}

// A Parcel is several encoded orders of one fit in one message.
type Parcel struct {
	// Depth is how many of them a thread may take. A worker puts the rest back on the queue.
	Depth  int
	Orders [][]byte
}

// MaxDepth and MaxParcel, in bytes, bound a parcel.
const MaxDepth, MaxParcel = 64, 128 << 10

// Encode returns the protocol and the depth (1 byte each), and each order after its length (4).
func (p Parcel) Encode() []byte {
	message := append(make([]byte, 0, 2+len(p.Orders)*(4+len(p.Orders[0]))), Protocol, byte(p.Depth))
	for _, order := range p.Orders {
		message = appendSized(message, order)
	}
	return message
}

func appendSized(message, part []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(message, uint32(len(part))), part...)
}

func cutSized(message []byte) (part, rest []byte, err error) {
	if len(message) < 4 || int64(binary.LittleEndian.Uint32(message)) > int64(len(message)-4) {
		return nil, nil, errMalformed
	}
	end := 4 + binary.LittleEndian.Uint32(message)
	return message[4:end], message[end:], nil
}

// DecodeParcel reads what Encode wrote.
func DecodeParcel(message []byte) (p Parcel, err error) {
	if len(message) <= 2 || message[0] != Protocol || message[1] < 1 || message[1] > MaxDepth {
		return p, errMalformed
	}
	p.Depth = int(message[1])
	for rest := message[2:]; len(rest) > 0; {
		var order []byte
		if order, rest, err = cutSized(rest); err != nil {
			return Parcel{}, err
		}
		p.Orders = append(p.Orders, order)
	}
	return p, nil
}
