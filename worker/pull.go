package worker

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/link/wire"
)

// A link is the threads' shared way to the queue.
type link struct {
	conn   *nats.Conn
	ctx    context.Context //nolint:containedctx // it is the lifetime of the link
	lock   sync.Mutex
	queue  *wire.Queue
	err    error
	opened time.Time
}

// open returns the queue. If it is doubted, it is looked for and made again, as a server that
// has restarted has none; but not more than once a second.
func (l *link) open(doubted bool) (*wire.Queue, error) {
	l.lock.Lock()
	defer l.lock.Unlock()
	if (doubted || l.err != nil) && time.Since(l.opened) > time.Second {
		l.err = nats.ErrDisconnected
		if l.conn.IsConnected() {
			l.queue, l.err = wire.OpenQueue(context.Background(), l.conn)
		}
		l.opened = time.Now()
	}
	return l.queue, l.err
}

const (
	pullLife = time.Second
	// mostPulls may wait at the server. More would only take parcels that must be handed back.
	mostPulls = 8
	// refusalPause leaves the queue to workers that have a model which this one lacks.
	refusalPause = 500 * time.Millisecond
)

var (
	pullSubject = "$JS.API.CONSUMER.MSG.NEXT." + wire.Stream + "." + wire.Consumer
	pullRequest = fmt.Appendf(nil, `{"batch":1,"expires":%d}`, pullLife)
)

// A puller asks for parcels only while a thread is free. It speaks JetStream's pull protocol itself,
// because the library's Next makes a new subscription for every message.
type puller struct {
	*shift
	inbox      *nats.Subscription
	pulls      int // that wait at the server
	lastHeard  time.Time
	lastParcel int // its orders
	// A parcel is acknowledged with the next pull, which saves a packet, or else within a heartbeat.
	// The heartbeat then vouches for it, and its coordinator acts if that stops.
	unacknowledged []*nats.Msg
}

// pull feeds the threads until ctx ends, or the server forbids it.
func (s *shift) pull(ctx context.Context) (err error) {
	arrived := make(chan *nats.Msg, 4*mostPulls)
	p := puller{shift: s, lastParcel: 1}
	if p.inbox, err = s.link.conn.ChanSubscribe(nats.NewInbox(), arrived); err != nil {
		return err
	}
	defer func() {
		_ = p.inbox.Unsubscribe()
		p.acknowledge()
	}()
	ticker := time.NewTicker(wire.Heartbeat / 2)
	defer ticker.Stop()
	for ctx.Err() == nil && err == nil {
		p.ask()
		select {
		case <-ctx.Done():
		case <-s.freed:
		case message := <-arrived:
			p.hear(ctx, message)
		case <-ticker.C:
			err = p.review()
		}
	}
	return err
}

func (p *puller) ask() {
	free := p.threads - int(p.inHand.Load())
	wanted := min(mostPulls, (free+p.lastParcel-1)/p.lastParcel)
	if p.pulls >= wanted || time.Since(time.Unix(0, p.refusedAt.Load())) < refusalPause || !p.link.conn.IsConnected() {
		return
	}
	p.acknowledge()
	if p.pulls == 0 {
		p.lastHeard = time.Now()
	}
	for ; p.pulls < wanted; p.pulls++ {
		_ = p.link.conn.PublishRequest(pullSubject, p.inbox.Subject, pullRequest)
	}
}

func (p *puller) acknowledge() {
	for _, message := range p.unacknowledged {
		_ = message.Respond(nil)
	}
	p.unacknowledged = nil
}

// review makes the queue again if the server has stopped answering pulls.
func (p *puller) review() error {
	p.acknowledge()
	if p.pulls > 0 && time.Since(p.lastHeard) > 2*pullLife {
		p.pulls = 0
		_, _ = p.link.open(true)
	}
	return wire.Forbidden(p.link.conn)
}

func (p *puller) hear(ctx context.Context, message *nats.Msg) {
	p.pulls, p.lastHeard = max(0, p.pulls-1), time.Now()
	switch {
	case message.Reply != "":
		p.unacknowledged = append(p.unacknowledged, message)
		if len(message.Data) > 0 && p.take(message.Data) != nil { // an empty one only probes the queue
			p.log.Warn("dropped a malformed order")
		}
	case message.Header.Get("Status") != "408": // which says that a pull expired, as there was no work
		pause(ctx, 100*time.Millisecond)
		_, _ = p.link.open(true)
	}
}

// take gives the threads as much of a parcel as they will soon begin, and hands the rest back.
func (p *puller) take(message []byte) error {
	parcel, err := wire.DecodeParcel(message)
	if err != nil {
		return err
	}
	tasks := make([]*task, len(parcel.Orders))
	for i, encoded := range parcel.Orders {
		tasks[i] = &task{message: encoded, taken: p.lastHeard}
		if tasks[i].order, err = wire.DecodeOrder(encoded); err != nil {
			return err
		}
		tasks[i].key = wire.Key(encoded)
	}
	room := 0
	if free := p.threads - int(p.inHand.Load()); free > 0 {
		room = min(len(tasks), free-1+p.threads*parcel.Depth)
	}
	if room < len(tasks) {
		p.handBack(tasks[0].order.Fit, wire.Parcel{Depth: parcel.Depth, Orders: parcel.Orders[room:]})
	}
	p.lastParcel = len(tasks)
	p.outbox.owe(tasks[:room])
	p.inHand.Add(int64(room))
	for _, t := range tasks[:room] {
		p.waiting <- t
	}
	return nil
}

func (s *shift) handBack(fit wire.ID, parcel wire.Parcel) {
	_ = s.link.conn.Publish(wire.WorkSubject(fit), parcel.Encode())
}
