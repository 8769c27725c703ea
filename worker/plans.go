package worker

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// planLife is how long a plan is kept for the next range of its points. Most are a subject's, and are used once.
const planLife = 2 * time.Second

// plans opens each plan once, for all the jobs that share it.
type plans struct {
	lock  sync.Mutex
	known map[wire.ID]*knownPlan
}

type knownPlan struct {
	turn    chan struct{} // is held while the plan is opened
	perform design.Performer
	users   int
	used    time.Time
}

// get returns a plan, which must be released even if there is an error.
func (p *plans) get(
	ctx context.Context, id wire.ID, open func() (design.Performer, error),
) (_ design.Performer, release func(), err error) {
	p.lock.Lock()
	if p.known == nil {
		p.known = map[wire.ID]*knownPlan{}
	}
	if p.known[id] == nil {
		p.known[id] = &knownPlan{turn: make(chan struct{}, 1)}
	}
	entry := p.known[id]
	entry.users++
	p.lock.Unlock()
	release = func() {
		p.lock.Lock()
		defer p.lock.Unlock()
		entry.users--
		entry.used = time.Now()
	}
	select {
	case entry.turn <- struct{}{}:
		defer func() { <-entry.turn }()
	case <-ctx.Done():
		return nil, release, context.Cause(ctx)
	}
	if entry.perform == nil {
		entry.perform, err = open()
	}
	return entry.perform, release, err
}

// forget drops the plans that were last used before a time.
func (p *plans) forget(before time.Time) {
	p.lock.Lock()
	defer p.lock.Unlock()
	maps.DeleteFunc(p.known, func(_ wire.ID, entry *knownPlan) bool {
		return entry.users == 0 && entry.used.Before(before)
	})
}
