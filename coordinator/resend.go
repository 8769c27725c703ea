package coordinator

import (
	"time"

	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// A batch straggles once it has been held this many times as long as an answer usually takes.
	stragglerFactor = 3
	// paceMemory is the number of answers that the usual time is a running mean of.
	paceMemory = 8
)

// A delivery is what is known of a batch that has been sent.
type delivery struct {
	turn     int64     // its place in the order of sending
	sentAt   time.Time // last
	heldAt   time.Time // when a worker last said that it had the batch
	heldFrom time.Time // when one first did
	hedged   bool      // a spare copy has been sent
	returned bool      // a worker gave it back
}

// pace is how the queue as a whole is moving.
type pace struct {
	turns     int64
	takenTurn int64 // the latest that a worker is known to have taken
	// reachedTurn is what takenTurn was long enough ago for all earlier turns to have been vouched for.
	reachedTurn, markedTurn int64
	markedAt                time.Time
	lastAnswer              time.Time
	usual                   time.Duration // a running mean of the time to an answer
	answers                 int           // how many it is a mean of
	perTrial                float64       // nanoseconds, lately
}

func (p *pace) stamp(d *delivery, now time.Time) {
	p.turns++
	*d = delivery{turn: p.turns, sentAt: now, hedged: d.hedged}
}

func (p *pace) held(d *delivery, now time.Time) {
	d.heldAt = now
	if d.heldFrom.IsZero() {
		d.heldFrom = now
	}
	if !d.hedged { // or the worker may have the earlier copy
		p.takenTurn = max(p.takenTurn, d.turn)
	}
}

func (p *pace) answered(d delivery, now time.Time) {
	p.lastAnswer = now
	if !d.hedged { // or the answer may be to the earlier copy
		p.takenTurn = max(p.takenTurn, d.turn)
		p.answers = min(p.answers+1, paceMemory)
		p.usual += (now.Sub(d.sentAt) - p.usual) / time.Duration(p.answers)
	}
}

// catchUp moves reachedTurn on. A batch that waited long at a busy server is not lost just because the one behind
// it is answered before the next heartbeat.
func (p *pace) catchUp(now, heard time.Time) {
	if heard.Sub(p.markedAt) > 2*wire.Heartbeat {
		p.reachedTurn, p.markedTurn, p.markedAt = p.markedTurn, p.takenTurn, now
	}
}

// timed notes how long a worker took over a task.
func (p *pace) timed(t *task, took time.Duration) {
	perTrial := max(0, float64(took)) / float64(t.numTrials())
	p.perTrial += (perTrial - p.perTrial) / float64(max(1, p.answers))
}

// estimate returns how long a task will take, or 0 before any has been answered.
func (p *pace) estimate(t *task) time.Duration {
	return time.Duration(p.perTrial * float64(t.numTrials()))
}

// A fate is what has become of a batch that is out.
type fate int

const (
	waiting    fate = iota // in the queue, or being simulated
	returned               // a worker could not do it
	overtaken              // nobody holds it, though a later one was taken from a first-in, first-out queue
	stranded               // nobody holds it, though threads are idle and nothing is being answered
	straggling             // its worker is far slower than the others
)

// fateOf judges a batch, given the pool's threads and how many of them are idle.
func (p *pace) fateOf(d delivery, now time.Time, threads, idle int) fate {
	isHeld := now.Sub(d.heldAt) < wire.Silence
	isOverdue := !isHeld && now.Sub(d.sentAt) > wire.Silence && threads > 0
	isQuiet := now.Sub(p.lastAnswer) > wire.Silence && idle > 0
	isSlow := p.usual > 0 && now.Sub(d.heldFrom) > max(wire.Heartbeat, stragglerFactor*p.usual)
	switch {
	case d.returned:
		return returned
	case isOverdue && isQuiet:
		return stranded
	case isOverdue && d.turn <= p.reachedTurn:
		return overtaken
	case isHeld && isSlow && !d.hedged:
		return straggling
	}
	return waiting
}

// resendLost sends again each batch that is lost or straggling. It cures dead workers, broken links
// and restarted servers alike, where the server only redelivers what was never acknowledged. A
// needless copy is harmless. It reports whether the queue itself may be gone.
func (p *pool) resendLost() (queueInDoubt bool) {
	p.lock.Lock()
	defer p.lock.Unlock()
	now, heard := time.Now(), p.echo.heardUpTo
	p.meter.read(now, p.effort.Trials)
	idle := p.members.recount(p.log, heard, p.presence.ID, p.demand())
	p.pace.catchUp(now, heard)
	p.reviewJobs(heard)
	p.reviewWaste(now)
	spareThreads := idle
	if p.backlog.peek() != nil || p.echo.lags(now) {
		spareThreads = 0
	}
	for t := range p.sent {
		switch p.pace.fateOf(t.delivery, heard, p.members.threads, idle) {
		case waiting:
			continue
		case stranded:
			queueInDoubt = true
		case straggling:
			if spareThreads == 0 {
				continue
			}
			spareThreads--
			t.delivery.hedged = true
		}
		p.effort.Resent++
		p.stamp(t, now)
		p.send(wire.Parcel{Depth: 1, Orders: [][]byte{t.message}})
	}
	p.wakeDispatcher()
	return queueInDoubt
}

func (p *pool) hearWorker(beat wire.Worker) {
	p.hearJobs(beat)
	p.lock.Lock()
	defer p.lock.Unlock()
	now := time.Now()
	if why := beat.Mismatch(); why != "" {
		p.members.refuse(p.log, beat.Presence, why, now)
		return
	}
	beat.Jobs = nil
	if p.members.noteWorker(p.log, beat, now) {
		p.members.recount(p.log, p.echo.heardUpTo, p.presence.ID, p.demand())
		p.wakeDispatcher()
		p.placeJobs()
	}
	if beat.Leaving {
		p.dismiss(beat.ID)
	}
	for _, key := range beat.Holding {
		if t := p.tasks[key]; p.sent[t] {
			p.pace.held(&t.delivery, now)
		}
	}
}

func (p *pool) hearFit(beat wire.Fit) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.members.noteFit(beat, time.Now())
	if beat.ID == p.presence.ID {
		p.echo.hear(p.began.Add(beat.Age), time.Now())
	}
}
