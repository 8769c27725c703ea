package wire

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The codes of JetStream's errors.
const (
	accountResourcesExceeded = 10002
	noSuitablePeers          = 10005
	insufficientResources    = 10023
	maximumConsumers         = 10026
	maximumStreams           = 10027
	memoryResourcesExceeded  = 10028
	notClustered             = 10074
	storeFailed              = 10077 // as when a stream's own limit is reached
	maxBytesRequired         = 10113
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && slices.Contains(codes, refusal.ErrorCode)
}

// IsFull reports whether an error says that a limit of the server or the account is reached.
func IsFull(err error) bool {
	return hasCode(
		err, accountResourcesExceeded, insufficientResources, maximumConsumers, maximumStreams,
		memoryResourcesExceeded, storeFailed,
	)
}

// Forbidden returns an error if the server has refused a connection a subject. It says so only in
// passing, and whatever needed the subject just never happens.
func Forbidden(conn *nats.Conn) error {
	if err := conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return fmt.Errorf(
			"the NATS server forbids a subject (%w); ask that this user may publish and subscribe to "+
				"rtfit.>, $JS.>, $O.> and _INBOX.>",
			err,
		)
	}
	return nil
}
