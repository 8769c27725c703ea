package worker

import (
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// designs fetches each design once, and forgets those that have not been used for a while.
type designs struct {
	lock  sync.Mutex
	known map[wire.ID]*knownDesign
}

type knownDesign struct {
	attempt  *func() opened // nil if the last has failed; all threads that want the design wait for the same
	download wire.Download
	users    int
	used     time.Time
}

// forget drops the designs that were last used before a time. A model file's machine code goes with them.
func (d *designs) forget(before time.Time) {
	d.lock.Lock()
	defer d.lock.Unlock()
	maps.DeleteFunc(d.known, func(_ wire.ID, entry *knownDesign) bool {
		return entry.users == 0 && entry.used.Before(before)
	})
}

func (d *designs) get(order wire.Order, queue *link) opened {
	d.lock.Lock()
	if d.known == nil {
		d.known = map[wire.ID]*knownDesign{}
	}
	entry := d.known[order.Design]
	if entry == nil {
		entry = &knownDesign{}
		d.known[order.Design] = entry
	}
	if entry.attempt == nil {
		entry.attempt = new(sync.OnceValue(func() opened { return fetch(order, queue, &entry.download) }))
	}
	attempt := entry.attempt
	entry.users++
	d.lock.Unlock()

	found := (*attempt)()
	d.lock.Lock()
	defer d.lock.Unlock()
	entry.users--
	entry.used = time.Now()
	if entry.attempt == attempt && (found.status == wire.NoDesign || found.status == wire.CutOff) {
		entry.attempt = nil
	}
	return found
}

func fetch(order wire.Order, link *link, download *wire.Download) opened {
	queue, err := link.open(false)
	if err == nil {
		err = queue.Fetch(link.ctx, wire.Stored{Fit: order.Fit, Design: order.Design}, download)
	}
	if errors.Is(err, wire.ErrNotStored) || err != nil && link.ctx.Err() != nil {
		return opened{status: wire.NoDesign, err: err}
	} else if err != nil {
		return opened{status: wire.CutOff, err: err}
	}
	d, err := design.Decode(download.File)
	*download = wire.Download{}
	if err != nil {
		return opened{status: wire.Failed, err: fmt.Errorf("the design cannot be read: %w", err)}
	}
	if err := d.FindModel(); err != nil {
		return opened{status: wire.Refused, err: err}
	}
	if err := d.Check(); err != nil {
		return opened{status: wire.Failed, err: err}
	}
	return opened{design: d}
}
