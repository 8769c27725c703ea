package coordinator

import (
	"time"

	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// Status is the state of a Coordinator.
type Status struct {
	Effort
	Connected bool
	Rate      float64 // trials a second, lately
	Workers   []Worker
}

// Effort is the work so far. Unlike a fit's result, it depends on timing.
type Effort struct {
	Batches  int64 `json:"batches"`
	Trials   int64 `json:"trials"`
	Replayed int64 `json:"batches_replayed"` // from the journal
	Resent   int64 `json:"batches_resent"`
	Bytes    int64 `json:"bytes"` // of orders and answers
}

// A Worker is one that has been heard from lately.
type Worker struct {
	Name, Kernel  string
	Threads, Busy int
	Rate          float64 // trials a second
}

// Status may be called at any time, after Close too.
func (c *Coordinator) Status() Status {
	p := c.pool
	p.lock.Lock()
	defer p.lock.Unlock()
	return Status{Effort: p.effort, Connected: p.conn.IsConnected(), Rate: p.meter.rate(), Workers: p.members.list()}
}

// Announce sets what `rtfit status` shows of this Coordinator's fit.
func (c *Coordinator) Announce(model string, progress fitting.Progress) {
	c.pool.lock.Lock()
	defer c.pool.lock.Unlock()
	c.pool.announced = wire.Fit{Model: model, Stage: progress.Stage, Done: progress.Done, BestLoss: progress.Loss}
}

// rateWindow is long enough to even out a search's bursts.
const rateWindow = 10 * time.Second

// A meter has the readings of a count within the last rateWindow.
type meter []reading

type reading struct {
	at    time.Time
	count int64
}

func (m *meter) read(now time.Time, count int64) {
	*m = append(*m, reading{now, count})
	for len(*m) > 2 && now.Sub((*m)[1].at) > rateWindow {
		*m = (*m)[1:]
	}
}

func (m *meter) rate() float64 {
	if len(*m) < 2 {
		return 0
	}
	first, last := (*m)[0], (*m)[len(*m)-1]
	return float64(last.count-first.count) / max(time.Millisecond, last.at.Sub(first.at)).Seconds()
}
