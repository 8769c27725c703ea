package coordinator

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// heavyTrial is the time from which a model is heavy. Its batches then cost the coordinator next to nothing,
	// spread over any workers, and are each kept at once.
	heavyTrial = 40 * time.Microsecond
	// clearGain is what a change of ways must promise.
	clearGain = 1.5
	// rollCallTime is how long workers take to answer the roll call.
	rollCallTime = 150 * time.Millisecond
)

// costs are sums over the latest batches, wherever they were scored.
type costs struct {
	busy            time.Duration
	batches, trials int64
	total           time.Duration // busy, since the start
}

func (c *costs) add(busy time.Duration, batches, trials int64) {
	const memory = time.Minute // of a thread's work
	if c.busy > memory && c.batches > 2*paceMemory {
		c.busy, c.batches, c.trials = c.busy/2, c.batches/2, c.trials/2
	}
	c.busy += busy
	c.total += busy
	c.batches += batches
	c.trials += trials
}

// measured returns the time of a trial and of a batch, or zeros before enough have been timed.
func (c *costs) measured() (trial, batch time.Duration) {
	if c.batches < paceMemory || c.trials < 1 {
		return 0, 0
	}
	return c.busy / time.Duration(c.trials), c.busy / time.Duration(c.batches)
}

// threadsOfJobs returns how many threads so many jobs keep busy, each on one of the workers of the given sizes.
func threadsOfJobs(jobs int, sizes []int) float64 {
	used := min(jobs, len(sizes))
	if used == 0 {
		return 0
	}
	threads := 0
	for _, size := range slices.Sorted(slices.Values(sizes))[len(sizes)-used:] {
		threads += size
	}
	waves := (jobs + used - 1) / used // of which the last may not be full
	return float64(threads) * float64(jobs) / float64(waves*used)
}

// isBetterAsJobs sets the threads that jobs would keep busy beside those that batches would. Where that is close,
// jobs win for a light model, since they spare the coordinator.
func isBetterAsJobs(shape design.Shape, sizes []int, threads int) bool {
	const closeShare = 0.75
	inertia := 1.0
	if shape.IsDelegated {
		inertia = clearGain
	}
	isHeavy := float64(shape.TrialTime) >= inertia*float64(heavyTrial)
	if threads == 0 {
		return !isHeavy
	}
	asJobs := threadsOfJobs(shape.Jobs, sizes)
	asBatches := min(float64(threads), shape.ThreadsFed())
	if shape.HasRanges && shape.Jobs < len(sizes) {
		asBatches = float64(threads)
	}
	if isHeavy {
		return inertia*asJobs > clearGain*asBatches
	}
	return asJobs >= closeShare*asBatches || inertia*asJobs >= asBatches
}

func sizesOf(workers []*wire.Worker) (sizes []int) {
	for _, worker := range workers {
		sizes = append(sizes, worker.Threads)
	}
	return sizes
}

// Prefers implements design.Delegator.
func (p *pool) Prefers(shape design.Shape) bool {
	if !p.isPrivate {
		time.Sleep(time.Until(p.began.Add(rollCallTime)))
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	trial, batch := p.costs.measured()
	shape.TrialTime, shape.BatchTime = cmp.Or(trial, shape.TrialTime), cmp.Or(batch, shape.BatchTime)
	isBetter := isBetterAsJobs(shape, sizesOf(p.members.skilled()), p.members.threads)
	if isBetter && !p.sharesTrials {
		p.waste.wishedAt = time.Now()
	}
	return isBetter && p.sharesTrials && !p.journal.IsOfFirstFormat()
}

// Capacity implements design.Delegator.
func (p *pool) Capacity() (c design.Capacity) {
	p.lock.Lock()
	defer p.lock.Unlock()
	for _, worker := range p.members.skilled() {
		c.Workers++
		c.Threads += worker.Threads
	}
	c.TrialTime, _ = p.costs.measured()
	return c
}

// waste watches for threads that stand idle because the trials may not be shared.
type waste struct {
	wishedAt time.Time // when jobs would last have been better
	isTold   bool
	// The rest is as it was at the start of a period.
	since   time.Time
	threads int
	resent  int64
	busy    time.Duration
}

// reviewWaste warns once, after a period in which the pool was steady. The lock is held.
func (p *pool) reviewWaste(now time.Time) {
	const period, leastBusy = 3 * time.Second, 0.6
	w, threads := &p.waste, p.members.threads
	isSteady := threads > 0 && threads == w.threads && p.effort.Resent == w.resent
	if w.isTold || isSteady && now.Sub(w.since) < period {
		return
	}
	if isSteady && now.Sub(w.wishedAt) < period/3 {
		share := float64(p.costs.total-w.busy) / float64(now.Sub(w.since)) / float64(threads)
		if w.isTold = share < leastBusy; w.isTold {
			p.log.Warn(fmt.Sprintf(
				"the pool's %d threads are only %.0f%% busy, since this process scores every batch. If the workers "+
					"may see the observed trials, stop the fit and resume it with --share-trials",
				threads, 100*share,
			))
		}
	}
	w.since, w.threads, w.resent, w.busy = now, threads, p.effort.Resent, p.costs.total
}
