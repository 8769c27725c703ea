package coordinator

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/rtfit/rtfit/internal/link/wire"
)

// noticeGrace is the extra time that a live worker has to vouch for a new job, since it may be sent hundreds at once.
const noticeGrace = 2 * wire.Silence

// A board has the jobs that wait for a worker, and those that are out.
type board struct {
	waiting []*posting // the lowest rank first
	out     map[wire.ID]*posting
	load    map[wire.ID]int // by worker: the widths of its jobs
	plans   map[wire.ID]*sharedPlan
	usual   time.Duration // a running mean of the time that a job takes
	timings int           // how many it is a mean of
}

type sharedPlan struct {
	file []byte
	jobs int
}

func newBoard() board {
	return board{out: map[wire.ID]*posting{}, load: map[wire.ID]int{}, plans: map[wire.ID]*sharedPlan{}}
}

func (b *board) add(post *posting) {
	place := len(b.waiting)
	for place > 0 && b.waiting[place-1].rank > post.rank {
		place--
	}
	b.waiting = slices.Insert(b.waiting, place, post)
}

// give moves the first waiting job to a worker.
func (b *board) give(worker *wire.Worker, now time.Time) *posting {
	post := b.waiting[0]
	b.waiting = slices.Delete(b.waiting, 0, 1)
	post.worker, post.width = worker.ID, post.widthOn(worker)
	post.since, post.vouchedAt = now, now.Add(noticeGrace)
	b.out[post.id] = post
	b.load[worker.ID] += post.width
	if b.plans[post.job.Plan.ID] == nil {
		b.plans[post.job.Plan.ID] = &sharedPlan{file: post.plan}
	}
	b.plans[post.job.Plan.ID].jobs++
	return post
}

// remove reports whether the posting was there.
func (b *board) remove(post *posting) bool {
	if b.out[post.id] == nil {
		before := len(b.waiting)
		b.waiting = slices.DeleteFunc(b.waiting, func(other *posting) bool { return other == post })
		return len(b.waiting) < before
	}
	delete(b.out, post.id)
	b.load[post.worker] -= post.width
	if b.load[post.worker] == 0 {
		delete(b.load, post.worker)
	}
	plan := b.plans[post.job.Plan.ID]
	plan.jobs--
	if plan.jobs == 0 {
		delete(b.plans, post.job.Plan.ID)
	}
	return true
}

// file returns the brief or the plan of that name, or nil.
func (b *board) file(name wire.ID) []byte {
	if post := b.out[name]; post != nil {
		return post.brief
	}
	if plan := b.plans[name]; plan != nil {
		return plan.file
	}
	return nil
}

// demand is about how many threads the jobs could use.
func (b *board) demand(nodeThreads int) int { return (len(b.waiting) + len(b.out)) * nodeThreads }

func (b *board) timed(took time.Duration) {
	b.timings = min(b.timings+1, paceMemory)
	b.usual += (took - b.usual) / time.Duration(b.timings)
}

func (post *posting) widthOn(worker *wire.Worker) int {
	return max(1, min(post.job.Width, worker.Threads))
}

// share returns a worker's load for each of its threads, were it to change by so much.
func (b *board) share(worker *wire.Worker, change int) float64 {
	return float64(b.load[worker.ID]+change) / float64(worker.Threads)
}

// bestFor returns the least loaded worker that has room, or nil. Each has room for one job more than fills its
// threads, which covers the time in transit.
func (b *board) bestFor(post *posting, workers []*wire.Worker) (best *wire.Worker) {
	var least float64
	for _, worker := range workers {
		if b.load[worker.ID] > worker.Threads {
			continue
		}
		share := b.share(worker, post.widthOn(worker))
		isOtherwiseBusy := b.load[worker.ID] == 0 && worker.Busy >= worker.Threads
		if isOtherwiseBusy || worker.ID == post.left {
			share++
		}
		if best == nil || share < least {
			best, least = worker, share
		}
	}
	return best
}

// toMove returns a job that would be done sooner on a worker with idle threads, or nil. That is one from a worker
// with twice the load, if it has far to go, or else a straggler. A job takes its work with it.
func (b *board) toMove(idle *wire.Worker, workers map[wire.ID]heard[wire.Worker], now time.Time) (youngest *posting) {
	leaving := map[wire.ID]int{}
	for _, post := range b.out {
		if post.isRecalled {
			leaving[post.worker] += post.width
		}
	}
	for _, post := range b.out {
		holder, isAlive := workers[post.worker]
		if !isAlive || post.isRecalled || post.worker == idle.ID {
			continue
		}
		age := now.Sub(post.since)
		isCrowded := 2*b.share(idle, post.widthOn(idle)) <= b.share(holder.beat, -leaving[post.worker]) &&
			holder.beat.Busy >= holder.beat.Threads && (b.usual == 0 || age < b.usual/2)
		straggles := b.load[idle.ID] == 0 && 2*idle.Threads >= holder.beat.Threads &&
			age>>post.moves > max(wire.Silence, stragglerFactor*b.usual)
		if (isCrowded && age > wire.Heartbeat || straggles) && (youngest == nil || post.since.After(youngest.since)) {
			youngest = post
		}
	}
	return youngest
}

// placeJobs gives out the waiting jobs that there is room for. The lock is held.
func (p *pool) placeJobs() {
	if len(p.board.waiting) == 0 || p.ctx.Err() != nil {
		return
	}
	workers := p.members.skilled()
	for len(p.board.waiting) > 0 {
		worker := p.board.bestFor(p.board.waiting[0], workers)
		if worker == nil {
			return
		}
		post := p.board.give(worker, time.Now())
		p.notify(worker.ID, wire.Notice{Job: post.id, Plan: post.job.Plan.ID, IsLocal: p.isPrivate})
	}
}

func (p *pool) notify(worker wire.ID, notice wire.Notice) {
	notice.Fit = p.presence.ID
	if message, err := json.Marshal(notice); err == nil {
		_ = p.conn.Publish(wire.NoticeSubject(worker), message) // reviewJobs notices a loss
	}
}

// recall asks a job's worker for it. The lock is held.
func (p *pool) recall(post *posting) {
	post.isRecalled = true
	p.notify(post.worker, wire.Notice{Job: post.id, Recall: true})
}

// reviewJobs ends the postings that nobody vouches for, and evens out the load. The lock is held.
func (p *pool) reviewJobs(now time.Time) {
	for _, post := range p.board.out {
		if _, isAlive := p.members.workers[post.worker]; !isAlive || now.Sub(post.vouchedAt) > wire.Silence {
			p.effort.Resent++
			p.end(post, ending{isLost: true})
		}
	}
	p.placeJobs()
	if len(p.board.waiting) > 0 || len(p.board.out) == 0 {
		return
	}
	for _, worker := range p.members.skilled() {
		if worker.Busy >= worker.Threads || p.board.load[worker.ID] >= worker.Threads {
			continue
		}
		if post := p.board.toMove(worker, p.members.workers, now); post != nil {
			post.moves++
			p.recall(post)
		}
	}
}

// dismiss ends the postings that came too late for a worker to hand them back. The lock is held.
func (p *pool) dismiss(worker wire.ID) {
	for _, post := range p.board.out {
		if post.worker == worker {
			p.end(post, ending{})
		}
	}
}
