package coordinator

import (
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/link/wire"
)

// inboxSize is far more than the window and the heartbeats fill. A message beyond it is lost, as any may be.
const inboxSize = 1 << 16

// listen has all of the pool's messages handled by one goroutine, in the order in which the server sent them.
func (p *pool) listen() (stop func(), err error) {
	handlers := map[string]func(*nats.Msg){
		wire.AnswerSubject(p.presence.ID): p.receive,
		wire.FileSubject(p.presence.ID):   p.serveFile,
		wire.ReportSubject(p.presence.ID): p.receivePiece,
		wire.WorkersSubject:               wire.Hearing(p.hearWorker),
		wire.FitsSubject:                  wire.Hearing(p.hearFit),
	}
	inbox := make(chan *nats.Msg, inboxSize)
	var subscriptions []*nats.Subscription
	for subject := range handlers {
		subscription, refusal := p.conn.ChanSubscribe(subject, inbox)
		subscriptions, err = append(subscriptions, subscription), errors.Join(err, refusal)
	}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-stopping:
				return
			case message := <-inbox:
				if handle := handlers[message.Subject]; handle != nil {
					handle(message)
				}
			}
		}
	}()
	return func() {
		for _, subscription := range subscriptions {
			_ = subscription.Unsubscribe()
		}
		close(stopping)
		<-stopped
	}, err
}

// An echo is the clock by which silence is judged. A fit's own heartbeat comes back through its inbox, behind all
// that had reached the server when it was sent. So a coordinator that is busy does not take the messages that it
// has yet to read for lost.
type echo struct {
	heardUpTo time.Time
	lastSent  time.Time
	quickest  time.Duration // of the round trips
	lateAt    time.Time     // when one last took promptEcho more than that
}

const promptEcho = wire.Heartbeat / 5

// lags reports whether this process or its server has lately been slow. That slows workers' downloads too.
func (e *echo) lags(now time.Time) bool {
	return now.Sub(e.lateAt) < wire.Silence || now.Sub(e.lastSent) > wire.Heartbeat+e.quickest+promptEcho
}

func (e *echo) hear(sent, now time.Time) {
	if trip := now.Sub(sent); e.quickest == 0 || trip < e.quickest {
		e.quickest = trip
	}
	if now.Sub(sent) > e.quickest+promptEcho {
		e.lateAt = now
	}
	e.heardUpTo = sent
	// After a stall, a server in this process may not have read its other connections yet.
	if sent.Sub(e.lastSent) > 2*wire.Heartbeat {
		e.heardUpTo = e.lastSent
	}
	e.lastSent = sent
}
