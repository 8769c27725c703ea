package coordinator

import (
	"time"

	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// A parcel gives each thread of a node about parcelTime of work, or else one batch. A message then
	// costs a few percent of that.
	parcelTime = 10 * time.Millisecond
	// While there is less work than threads, a parcel is for 1/scarceShare of a node, so that it spreads.
	scarceShare = 4
)

func (p *pool) wakeDispatcher() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// dispatch sends from the backlog whenever the window has room. It does not wait for the server to
// confirm: resendLost notices any loss, wherever it happens.
func (p *pool) dispatch() {
	for {
		select {
		case <-p.ctx.Done():
			return
		case <-p.wake:
		}
		for parcel := p.nextParcel(); parcel.Orders != nil && p.ctx.Err() == nil; parcel = p.nextParcel() {
			p.send(parcel)
		}
	}
}

func (p *pool) send(parcel wire.Parcel) {
	_ = p.conn.Publish(wire.WorkSubject(p.presence.ID), parcel.Encode())
}

// parcelSize returns the batches that suit a node, when each takes about so long, and how many of
// them a thread gets.
func (c *membership) parcelSize(demand int, each time.Duration) (size, depth int) {
	switch {
	case c.hasRivals:
		return max(1, min(c.nodeThreads, c.window)/scarceShare), 1
	case demand <= c.threads || c.threads == 0:
		return max(1, c.nodeThreads/scarceShare), 1
	}
	depth = 1
	if each > 0 {
		depth = max(1, min(int(parcelTime/each), (demand+c.threads-1)/c.threads, wire.MaxDepth))
	}
	return depth * c.nodeThreads, depth
}

// nextParcel takes one from the backlog, or returns an empty one.
func (p *pool) nextParcel() (parcel wire.Parcel) {
	p.lock.Lock()
	defer p.lock.Unlock()
	first := p.backlog.peek()
	if first == nil {
		return parcel
	}
	size, depth := p.members.parcelSize(len(p.tasks), p.pace.estimate(first))
	if p.members.window*depth-len(p.sent) < min(size, p.backlog.size) {
		return parcel
	}
	parcel.Depth = depth
	now, bytes := time.Now(), 0
	timeLeft := time.Duration(p.members.nodeThreads) * parcelTime
	for t := first; t != nil && len(parcel.Orders) < size && bytes < wire.MaxParcel; t = p.backlog.peek() {
		if timeLeft < 0 && len(parcel.Orders) >= p.members.nodeThreads {
			break
		}
		p.backlog.drop()
		p.sent[t] = true
		p.stamp(t, now)
		parcel.Orders = append(parcel.Orders, t.message)
		bytes += len(t.message)
		timeLeft -= p.pace.estimate(t)
	}
	return parcel
}

// stamp notes that a task is being sent. The lock is held.
func (p *pool) stamp(t *task, now time.Time) {
	p.pace.stamp(&t.delivery, now)
	p.effort.Bytes += int64(len(t.message))
}
