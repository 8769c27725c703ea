package coordinator

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/rtfit/rtfit/internal/link/wire"
)

type heard[T wire.Worker | wire.Fit] struct {
	beat *T
	at   time.Time
}

// A membership is who is on the queue, going by their heartbeats.
type membership struct {
	workers map[wire.ID]heard[wire.Worker]
	fits    map[wire.ID]heard[wire.Fit]
	refused map[wire.ID]time.Time // when each was last heard

	threads     int
	nodeThreads int // of the workers that do most of the work
	hasRivals   bool
	// window is how many batches may be out at once, for each that a parcel gives a thread.
	window int

	release                  string // of this program
	advice                   string
	nextNudge, nextComplaint time.Time
}

// leastWindow keeps a few threads fed before any has been heard from.
const leastWindow = 8

const (
	// sharedMargin is how far a fit goes beyond its share of the threads, to cover the time in transit.
	sharedMargin = 1.25
	maxThreads   = 1 << 16 // that a heartbeat is believed to have
)

func newMembership(advice string) membership {
	return membership{
		workers:     map[wire.ID]heard[wire.Worker]{},
		fits:        map[wire.ID]heard[wire.Fit]{},
		refused:     map[wire.ID]time.Time{},
		nodeThreads: 1,
		window:      leastWindow,
		advice:      advice,
		nextNudge:   time.Now().Add(time.Second),
	}
}

// noteWorker reports whether the worker is new.
func (c *membership) noteWorker(log *slog.Logger, beat wire.Worker, now time.Time) (isNew bool) {
	_, known := c.workers[beat.ID]
	if _, isRefused := c.refused[beat.ID]; isRefused {
		c.refused[beat.ID] = now
	}
	switch {
	case beat.Leaving:
		delete(c.workers, beat.ID)
		log.Info(fmt.Sprintf("worker %q left", beat.Name))
	case beat.Threads > 0 && beat.Threads <= maxThreads:
		c.workers[beat.ID] = heard[wire.Worker]{&beat, now}
		if !known {
			log.Info(fmt.Sprintf("worker %q joined with %d threads (%.16s)", beat.Name, beat.Threads, beat.Kernel))
		}
		if !known && beat.Release != c.release {
			log.Warn(fmt.Sprintf(
				"worker %q is refused subjects and ranges of points, and gets only batches: it is rtfit %.64s, "+
					"and this is %s; run the same release on both",
				beat.Name, beat.Release, c.release,
			))
		}
		return !known
	}
	return false
}

// skilled returns the workers that may take jobs. Searches and scoring have no version but the release.
func (c *membership) skilled() (workers []*wire.Worker) {
	for id, w := range c.workers {
		if _, isRefused := c.refused[id]; !isRefused && w.beat.Release == c.release {
			workers = append(workers, w.beat)
		}
	}
	return workers
}

// refuse goes by a process's ID, since a container that starts again may have the same name.
func (c *membership) refuse(log *slog.Logger, who wire.Presence, why string, now time.Time) {
	if _, known := c.refused[who.ID]; !known {
		log.Warn(fmt.Sprintf("worker %q is refused: %s", who.Name, why))
	}
	c.refused[who.ID] = now
}

// complain logs a fault that may come again many times a second.
func (c *membership) complain(log *slog.Logger, message string) {
	const interval = 10 * time.Second
	if now := time.Now(); now.After(c.nextComplaint) {
		c.nextComplaint = now.Add(interval)
		log.Warn(message)
	}
}

// recount forgets those that have fallen silent, sets the window, and returns the idle threads.
func (c *membership) recount(log *slog.Logger, now time.Time, self wire.ID, demand int) (idle int) {
	maps.DeleteFunc(c.refused, func(_ wire.ID, at time.Time) bool { return now.Sub(at) > wire.Silence })
	var sizes []int
	c.threads = 0
	for id, w := range c.workers {
		_, isRefused := c.refused[id]
		if now.Sub(w.at) > wire.Silence {
			delete(c.workers, id)
			log.Warn(fmt.Sprintf("worker %q has fallen silent; its work goes to others", w.beat.Name))
		} else if !isRefused {
			sizes = append(sizes, w.beat.Threads)
			c.threads += w.beat.Threads
			idle += max(0, w.beat.Threads-w.beat.Busy)
		}
	}
	if c.threads > 0 {
		c.nextNudge = now.Add(time.Second)
	} else if demand > 0 && now.After(c.nextNudge) {
		c.nextNudge = now.Add(time.Minute)
		message := "no workers; the fit waits"
		if c.advice != "" { // a fit without a port has only its own, which a stalled machine can silence
			message += ". Add one with: " + c.advice
		}
		log.Warn(message)
	}
	var rivals []int
	for id, f := range c.fits {
		if now.Sub(f.at) > wire.Silence {
			delete(c.fits, id)
		} else if id != self && f.beat.Demand > 0 {
			rivals = append(rivals, f.beat.Demand)
		}
	}
	c.nodeThreads, c.hasRivals = nodeThreads(sizes, c.threads), rivals != nil
	c.window = window(c.threads, rivals)
	return idle
}

// nodeThreads returns the size of the smallest worker, once those with a tenth of the threads are left out.
func nodeThreads(sizes []int, threads int) int {
	passed := 0
	for _, size := range slices.Sorted(slices.Values(sizes)) {
		passed += size
		if 10*passed > threads {
			return size
		}
	}
	return 1
}

// window returns how many batches a fit may have out. Alone, it keeps the queue stocked. With
// rivals it holds to its share of the threads, so that the queue stays short and a fit with small
// batches does not wait behind one with large ones. What a rival cannot use is shared out.
func window(threads int, rivalDemands []int) int {
	if len(rivalDemands) == 0 {
		return 2*threads + leastWindow
	}
	left := float64(threads)
	for i, demand := range slices.Sorted(slices.Values(rivalDemands)) {
		left -= min(float64(demand), left/float64(len(rivalDemands)+1-i))
	}
	return max(1, int(sharedMargin*left+0.5))
}

// list returns the live workers, by name.
func (c *membership) list() (workers []Worker) {
	for _, w := range c.workers {
		workers = append(workers, Worker{
			Name: w.beat.Name, Kernel: w.beat.Kernel, Threads: w.beat.Threads, Busy: w.beat.Busy, Rate: w.beat.Rate,
		})
	}
	slices.SortFunc(workers, func(a, b Worker) int { return cmp.Compare(a.Name, b.Name) })
	return workers
}

func (c *membership) noteFit(beat wire.Fit, now time.Time) {
	c.fits[beat.ID] = heard[wire.Fit]{&beat, now}
	if beat.Leaving || beat.Mismatch() != "" {
		delete(c.fits, beat.ID)
	}
}
