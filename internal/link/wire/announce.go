package wire

import (
	"context"
	"encoding/json"
	"time"

	"github.com/nats-io/nats.go"
)

// Announce publishes beat(false) at every heartbeat and roll call until ctx ends, and then beat(true).
func Announce[T Worker | Fit](ctx context.Context, conn *nats.Conn, subject string, beat func(leaving bool) T) {
	publish := func(leaving bool) {
		if message, err := json.Marshal(beat(leaving)); err == nil && conn.IsConnected() {
			_ = conn.Publish(subject, message) // a lost heartbeat is followed by another
		}
	}
	calls := make(chan struct{}, 1)
	if subscription, err := conn.Subscribe(RollCall, func(*nats.Msg) {
		select {
		case calls <- struct{}{}:
		default:
		}
	}); err == nil {
		defer func() { _ = subscription.Unsubscribe() }()
	}
	ticker := time.NewTicker(Heartbeat)
	defer ticker.Stop()
	for {
		publish(false)
		select {
		case <-ticker.C:
		case <-calls:
		case <-ctx.Done():
			publish(true)
			return
		}
	}
}

// Listen hands hear every well-formed heartbeat on a subject.
func Listen[T Worker | Fit](conn *nats.Conn, subject string, hear func(T)) (*nats.Subscription, error) {
	return conn.Subscribe(subject, Hearing(hear))
}

// Hearing returns a handler that hands hear a message's heartbeat, if it is well-formed.
func Hearing[T Worker | Fit](hear func(T)) func(*nats.Msg) {
	return func(message *nats.Msg) {
		var beat T
		if len(message.Data) < MaxMessage && json.Unmarshal(message.Data, &beat) == nil {
			hear(beat)
		}
	}
}
