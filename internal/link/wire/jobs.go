package wire

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
)

// A job does not go through the queue. Its coordinator picks a worker and sends it a Notice. The worker fetches
// the job's Brief and its plan from the coordinator, vouches for the job in its heartbeats, and sends Reports.
// Files and reports travel in pieces, each a request that is answered before the next, so a slow link is never
// flooded, and the server stores no observed trial.

// NoticeSubject is where a worker hears of its jobs.
func NoticeSubject(worker ID) string { return "rtfit.notice." + worker.String() }

// FileSubject is where a fit answers a Piece without data with the Piece of that file at that offset, or with
// nothing if it has no such file.
func FileSubject(fit ID) string { return "rtfit.file." + fit.String() }

// ReportSubject is where a fit takes the pieces of reports. It answers Wanted, or with nothing.
func ReportSubject(fit ID) string { return "rtfit.report." + fit.String() }

// Wanted says that a piece has come, and that the job is still this worker's.
const Wanted = "+"

// A Notice gives a worker a job, or recalls one.
type Notice struct {
	Fit  ID `json:"fit"`
	Job  ID `json:"job"` // which also names its Brief. A job has a new one each time that it is given out
	Plan ID `json:"plan"`
	// Recall asks the worker to stop, and to report what it has done.
	Recall bool `json:"recall,omitempty"`
	// IsLocal says that the worker is in the coordinator's process, where reports cost little.
	IsLocal bool `json:"local,omitempty"`
}

// A Brief is a job's task, and the work that has been done on it.
type Brief struct {
	Task []byte
	Work Work
}

// Work is a part of a checkpoint.
type Work struct {
	Batches []Batch
	Results []Result
}

// A Batch is the answer to one.
type Batch struct {
	Unit    design.Unit
	Key     ID
	Summary []float64
}

// A Result is that of a finished unit.
type Result struct {
	Unit design.Unit
	Kept design.Kept
}

// A Tally is what a worker has done for a job so far.
type Tally struct {
	Batches  int64         `json:"batches"`
	Trials   int64         `json:"trials"`
	Replayed int64         `json:"replayed,omitempty"` // batches that it found in the Brief
	Busy     time.Duration `json:"busy"`               // summed over threads
}

// A JobState is what a heartbeat says of a job.
type JobState struct {
	Fit      ID     `json:"fit"`
	Job      ID     `json:"job"`
	Tally    Tally  `json:"tally"`
	Progress []byte `json:"progress,omitempty"`
}

// An Outcome says how far a job has come.
type Outcome byte

// The outcomes. Any but Underway is in a job's last report.
const (
	Underway  Outcome = iota
	Finished          // the report has the results
	Returned          // it was recalled, or the worker is leaving
	Faulty            // for the report's reason
	Unskilled         // the worker lacks the model, or has another version of it
)

// A Report has what a job has added since the last one.
type Report struct {
	Outcome Outcome
	Reason  string
	Tally   Tally
	News    [][]byte
	Work    Work
	Results []design.Kept // of the job's own units
}

// Pack returns a brief or a report as a file. Gob keeps every bit of a number, and gives a zero one byte.
func Pack[T Brief | Report](value T) []byte {
	var file bytes.Buffer
	_ = gob.NewEncoder(&file).Encode(value) // it can encode these types, and writing to memory cannot fail
	return file.Bytes()
}

// Unpack reads what Pack wrote.
func Unpack[T Brief | Report](file []byte) (value T, err error) {
	err = gob.NewDecoder(bytes.NewReader(file)).Decode(&value)
	return value, err
}

// A Piece is a stretch of a file, or of all of a job's reports end to end.
type Piece struct {
	Of     ID
	Offset uint64
	IsLast bool // of its file or report
	Data   []byte
}

// A piece is: protocol (1 byte), its ID, offset (8), IsLast (1), and the data.
const pieceHead = 1 + len(ID{}) + 8 + 1

// PieceAt returns the piece of a file that begins at an offset within it.
func PieceAt(of ID, file []byte, offset int) Piece {
	end := min(len(file), offset+PieceSize)
	return Piece{Of: of, Offset: uint64(offset), IsLast: end == len(file), Data: file[offset:end]}
}

// Encode returns the piece as a message.
func (p Piece) Encode() []byte {
	message := append(make([]byte, 0, pieceHead+len(p.Data)), Protocol)
	message = binary.LittleEndian.AppendUint64(append(message, p.Of[:]...), p.Offset)
	message = append(message, 0)
	if p.IsLast {
		message[pieceHead-1] = 1
	}
	return append(message, p.Data...)
}

// DecodePiece reads what Encode wrote.
func DecodePiece(message []byte) (Piece, error) {
	if len(message) < pieceHead || message[0] != Protocol || message[pieceHead-1] > 1 {
		return Piece{}, errMalformed
	}
	return Piece{
		Of:     ID(message[1:]),
		Offset: binary.LittleEndian.Uint64(message[1+len(ID{}):]),
		IsLast: message[pieceHead-1] == 1,
		Data:   message[pieceHead:],
	}, nil
}
