package coordinator

import (
	"time"

	"github.com/rtfit/rtfit/internal/wire"
)

// history is what is known of a batch that has been sent.
type history struct {
	turn     int64     // its place in the order of sending
	sentAt   time.Time // last
	heldAt   time.Time // when a worker last said that it had the batch
	heldFrom time.Time // when one first did
	hedged   bool      // a spare copy has been sent
	retry    bool      // a worker gave it back
}

// pace is how the queue as a whole is moving.
type pace struct {
	turns       int64
	reachedTurn int64 // the latest turn that a worker is known to have taken
	lastAnswer  time.Time
	usual       time.Duration // a running mean of the time to an answer
	memory      int           // how many answers it is a mean of
}

func (p *pace) stamp(h *history) {
	p.turns++
	*h = history{turn: p.turns, sentAt: time.Now(), hedged: h.hedged}
}

func (p *pace) answered(h history) {
	p.lastAnswer = time.Now()
	if !h.hedged { // or the answer may be to the earlier copy
		p.reachedTurn = max(p.reachedTurn, h.turn)
		p.memory = min(p.memory+1, 8)
		p.usual += (p.lastAnswer.Sub(h.sentAt) - p.usual) / time.Duration(p.memory)
	}
}

// review sends again each batch that is lost or straggling. It cures dead workers, broken links
// and restarted servers alike, where the server only redelivers what was never acknowledged. A
// needless copy is harmless. It reports whether the queue itself may be gone.
func (p *Pool) review(now time.Time) (stalled bool) {
	p.lock.Lock()
	defer p.lock.Unlock()
	threads, idle := p.recount(p.log, now, p.presence.ID, len(p.tasks))
	// The queue is first in, first out. So a batch that nobody holds is still waiting only if no
	// later one has been taken, and no thread is idle.
	quiet := now.Sub(p.lastAnswer) > wire.Silence && idle > 0
	spare := idle
	if len(p.backlog) > 0 {
		spare = 0
	}
	for t := range p.sent {
		held := now.Sub(t.heldAt) < wire.Silence
		switch {
		case t.retry:
		case !held && now.Sub(t.sentAt) > wire.Silence && threads > 0 && (t.turn <= p.reachedTurn || quiet):
			stalled = stalled || quiet
		case held && !t.hedged && spare > 0 && p.usual > 0 && now.Sub(t.heldFrom) > max(wire.Heartbeat, 3*p.usual):
			t.hedged = true
			spare--
		default:
			continue
		}
		p.counts.Resent++
		p.send(t)
	}
	p.dispatch()
	return stalled
}

func (p *Pool) hearWorker(beat wire.Worker) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if why := beat.Mismatch(); why != "" {
		p.refuse(p.log, beat.Name, why)
		return
	}
	now := time.Now()
	p.noteWorker(p.log, beat, now)
	for _, key := range beat.Holding {
		if t := p.tasks[key]; p.sent[t] {
			if t.heldAt = now; t.heldFrom.IsZero() {
				t.heldFrom = now
			}
			if !t.hedged {
				p.reachedTurn = max(p.reachedTurn, t.turn)
			}
		}
	}
}

func (p *Pool) hearFit(beat wire.Fit) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.fits[beat.ID] = (heard[wire.Fit]{beat, time.Now()}); beat.Leaving || beat.Mismatch() != "" {
		delete(p.fits, beat.ID)
	}
}
