// Package wire defines what coordinators and workers say to each other, and where.
package wire

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"os"
	"time"

	"github.com/rtfit/rtfit/internal/base/version"
)

const (
	// Protocol must rise with any change to the messages in this package.
	Protocol = 4
	// Numerics must rise with any change to the noise, the designs or the summaries. A model's own arithmetic
	// has the model's Version.
	Numerics = 2
)

// Each pair of versions has its own queue, so a worker never takes a batch of another.
var (
	Stream      = fmt.Sprintf("RTFIT_P%dN%d", Protocol, Numerics)
	workSubject = fmt.Sprintf("rtfit.work.p%dn%d.", Protocol, Numerics)
)

// The names that all versions share, so that they can at least see each other.
const (
	Consumer       = "workers"
	Bucket         = "RTFIT_DESIGNS"
	WorkersSubject = "rtfit.workers" // carries Worker
	FitsSubject    = "rtfit.fits"    // carries Fit
	RollCall       = "rtfit.rollcall"
)

// Heartbeat is how often workers and fits announce themselves; after Silence they count as gone.
const (
	Heartbeat = 500 * time.Millisecond
	Silence   = 2500 * time.Millisecond
)

// An ID names a process, a design or a batch. Subjects are made of IDs alone, never of users' text.
type ID [16]byte

// NewID returns a random ID.
func NewID() (id ID) {
	_, _ = rand.Read(id[:])
	return id
}

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ID) UnmarshalText(text []byte) error {
	if len(text) != 2*len(id) {
		return errMalformed
	}
	_, err := hex.Decode(id[:], text)
	return err
}

// WorkSubject is where a fit queues its orders.
func WorkSubject(fit ID) string { return workSubject + fit.String() }

// AnswerSubject is where it hears of them.
func AnswerSubject(fit ID) string { return "rtfit.answer." + fit.String() }

// Presence is what every heartbeat has.
type Presence struct {
	ID       ID     `json:"id"`
	Name     string `json:"name"` // host and process
	Protocol int    `json:"protocol"`
	Numerics int    `json:"numerics"`
	Release  string `json:"release,omitempty"`
	Leaving  bool   `json:"leaving,omitempty"`
}

// NewPresence returns one for this process.
func NewPresence() Presence {
	host, _ := os.Hostname()
	return Presence{
		ID:       NewID(),
		Name:     fmt.Sprintf("%s:%d", host, os.Getpid()),
		Protocol: Protocol,
		Numerics: Numerics,
		Release:  version.String(),
	}
}

// Mismatch says how the sender's versions differ from this program's, or is empty.
func (p Presence) Mismatch() string {
	if p.Protocol == Protocol && p.Numerics == Numerics {
		return ""
	}
	return fmt.Sprintf("it has protocol %d and numerics %d, and this rtfit has %d and %d; run the same release on both",
		p.Protocol, p.Numerics, Protocol, Numerics)
}

// Worker is a worker's heartbeat.
type Worker struct {
	Presence
	Kernel  string     `json:"kernel"`
	Threads int        `json:"threads"`
	Busy    int        `json:"busy"`
	Rate    float64    `json:"trials_per_second"`
	Holding []ID       `json:"holding,omitempty"` // the batches that it has had for a while
	Jobs    []JobState `json:"jobs,omitempty"`
}

// Fit is a coordinator's heartbeat.
type Fit struct {
	Presence
	Model    string        `json:"model"`
	Stage    string        `json:"stage"`
	Done     float64       `json:"done"` // a share
	BestLoss *float64      `json:"best_loss"`
	Rate     float64       `json:"trials_per_second"`
	Demand   int           `json:"demand"`        // batches that wait for an answer
	Age      time.Duration `json:"age,omitempty"` // of the coordinator, when it sent this
}
