package worker

import (
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// An answer waits for others at most mostLinger, or 1/lingerShare of the time that it took.
	mostLinger, lingerShare = 20 * time.Millisecond, 4
	// A reply goes out once it has fullReply bytes. The next then waits until the server has it, so that
	// pings and heartbeats get through a slow link.
	fullReply     = 64 << 10
	replyPatience = time.Minute
	// replyHead leaves room in a message for the worker's name.
	replyHead = 1024
)

// An outbox knows which answers a worker owes, and sends several in one message.
type outbox struct {
	conn     *nats.Conn
	presence wire.Presence
	sending  sync.Mutex

	lock  sync.Mutex
	owed  map[*task]bool
	ready []readyAnswer
	bytes int
	timer *time.Timer
	due   time.Time // zero while the timer is stopped
}

type readyAnswer struct {
	task   *task
	answer wire.Answer
}

func newOutbox(conn *nats.Conn, presence wire.Presence) *outbox {
	o := &outbox{conn: conn, presence: presence, owed: map[*task]bool{}}
	o.timer = time.AfterFunc(time.Hour, o.flush)
	o.timer.Stop()
	return o
}

func (o *outbox) owe(tasks []*task) {
	o.lock.Lock()
	defer o.lock.Unlock()
	for _, t := range tasks {
		o.owed[t] = true
	}
}

// longOwed returns what a heartbeat vouches for. Batches that are quickly done need none.
func (o *outbox) longOwed() (keys []wire.ID) {
	o.lock.Lock()
	defer o.lock.Unlock()
	const few = 8
	recent := time.Now().Add(-wire.Heartbeat / 2)
	for t := range o.owed {
		if len(o.owed) <= few || t.taken.Before(recent) {
			keys = append(keys, t.key)
		}
	}
	return keys
}

func (o *outbox) mostBytes() int { return min(wire.MaxMessage, int(o.conn.MaxPayload())-replyHead) }

// add sends an answer within the given time.
func (o *outbox) add(t *task, answer wire.Answer, linger time.Duration) {
	if answer.Size() > replyHead && answer.Size() > o.mostBytes() && o.conn.IsConnected() {
		answer.Status = wire.Failed
		answer.Body = []byte(
			"the answer is larger than the server's max_payload; raise that to 1 MB, or use fewer bins",
		)
	}
	o.lock.Lock()
	o.ready = append(o.ready, readyAnswer{t, answer})
	o.bytes += answer.Size()
	isDue := linger == 0 || o.bytes >= fullReply
	if due := time.Now().Add(linger); !isDue && (o.due.IsZero() || due.Before(o.due)) {
		o.due = due
		o.timer.Reset(linger)
	}
	o.lock.Unlock()
	if isDue {
		o.flush()
	}
}

// flush sends all that is ready.
func (o *outbox) flush() {
	o.sending.Lock()
	defer o.sending.Unlock()
	o.lock.Lock()
	ready := o.ready
	o.ready, o.bytes, o.due = nil, 0, time.Time{}
	o.timer.Stop()
	o.lock.Unlock()
	for rest, most := ready, min(fullReply, o.mostBytes()); len(rest) > 0; {
		rest = rest[o.sendFirst(rest, most):]
	}
	o.lock.Lock()
	defer o.lock.Unlock()
	for _, sent := range ready {
		delete(o.owed, sent.task)
	}
}

// sendFirst sends as many answers as are for one fit and fill a reply, and returns their number.
func (o *outbox) sendFirst(ready []readyAnswer, mostBytes int) int {
	reply := wire.Reply{Worker: o.presence.ID, Name: o.presence.Name}
	fit, bytes := ready[0].task.order.Fit, 0
	for i, next := range ready {
		bytes += next.answer.Size()
		if i > 0 && (next.task.order.Fit != fit || bytes > mostBytes) {
			break
		}
		reply.Answers = append(reply.Answers, next.answer)
	}
	_ = o.conn.Publish(wire.AnswerSubject(fit), reply.Encode())
	if bytes >= fullReply && o.conn.IsConnected() {
		_ = o.conn.FlushTimeout(replyPatience)
	}
	return len(reply.Answers)
}
