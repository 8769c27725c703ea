package wire

import (
	"encoding/binary"
	"time"
)

// A Status says what became of an order.
type Status byte

// The statuses. With any but Done, the body is the reason.
const (
	Done     Status = iota
	Failed          // the model or the batch is at fault
	Refused         // this worker lacks the model, or has another version of it
	NoDesign        // the design is not in the Bucket
	CutOff          // the design is there, and its download stalled
)

// An Answer is what a worker makes of an order.
type Answer struct {
	Key    ID
	Status Status
	Took   time.Duration
	Body   []byte // Arrow: summaries as a stream, trials as a file
}

// A Reply is some answers of one worker to one fit.
type Reply struct {
	Worker  ID
	Name    string // the worker's
	Answers []Answer
}

// A reply is: protocol (1 byte), worker, and its name after its length (4). Then each answer is:
// key, status (1), nanoseconds (8), and its body after its length (4).
const answerHead = len(ID{}) + 1 + 8

// Size returns the bytes that an answer takes in a reply.
func (a Answer) Size() int { return answerHead + 4 + len(a.Body) }

// Encode returns the reply as a message.
func (r Reply) Encode() []byte {
	size := 1 + len(r.Worker) + 4 + len(r.Name)
	for _, a := range r.Answers {
		size += a.Size()
	}
	message := append(make([]byte, 0, size), Protocol)
	message = appendSized(append(message, r.Worker[:]...), []byte(r.Name))
	for _, a := range r.Answers {
		message = append(append(message, a.Key[:]...), byte(a.Status))
		message = appendSized(binary.LittleEndian.AppendUint64(message, uint64(a.Took)), a.Body)
	}
	return message
}

// DecodeReply reads what Encode wrote.
func DecodeReply(message []byte) (Reply, error) {
	if len(message) < 1+len(ID{}) || message[0] != Protocol {
		return Reply{}, errMalformed
	}
	name, rest, err := cutSized(message[1+len(ID{}):])
	r := Reply{Worker: ID(message[1:]), Name: string(name)}
	for err == nil && len(rest) > 0 {
		if len(rest) < answerHead || Status(rest[len(ID{})]) > CutOff {
			return Reply{}, errMalformed
		}
		a := Answer{Key: ID(rest), Status: Status(rest[len(ID{})])}
		a.Took = time.Duration(binary.LittleEndian.Uint64(rest[len(ID{})+1:]))
		a.Body, rest, err = cutSized(rest[answerHead:])
		r.Answers = append(r.Answers, a)
	}
	return r, err
}
