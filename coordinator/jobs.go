package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// mostLosses of its worker are borne by a job. More suggest that the job is what kills them.
	mostLosses = 8
	// recallPatience is how long a job that is no longer wanted may take to report what it has done.
	recallPatience = 2 * time.Second
)

// A posting is one attempt to have a job done.
type posting struct {
	id    wire.ID
	job   *design.Job
	rank  int
	brief []byte
	plan  []byte
	moves int     // by which the job has come here
	left  wire.ID // the worker that had it last
	ended chan ending

	// These are under the pool's lock.
	worker     wire.ID // zero while it waits for one
	width      int
	since      time.Time
	vouchedAt  time.Time
	isRecalled bool
	counted    wire.Tally

	receiving sync.Mutex
	isClosed  bool
	received  uint64 // bytes of reports
	partial   []byte
}

// An ending is a posting's last report, or the lack of one.
type ending struct {
	report wire.Report
	isLost bool
	err    error // of the job's own listener
}

// Delegate implements design.Delegator.
func (p *pool) Delegate(ctx context.Context, job design.Job) ([]design.Kept, error) {
	plan, err := job.Plan.Encode()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", design.ErrUndone, err)
	}
	last := &posting{}
	for losses := 0; losses < mostLosses && err == nil; {
		post := &posting{
			id:    wire.NewID(),
			job:   &job,
			rank:  design.PurposeOf(ctx).Rank,
			brief: wire.Pack(wire.Brief{Task: job.Task, Work: p.journal.Within(job.Units)}),
			plan:  plan,
			moves: last.moves,
			left:  last.worker,
			ended: make(chan ending, 1),
		}
		end := p.await(ctx, post)
		last, err = post, cmp.Or(end.err, context.Cause(ctx), context.Cause(p.ctx))
		switch outcome := end.report.Outcome; {
		case outcome == wire.Finished && len(end.report.Results) == len(job.Units):
			return end.report.Results, nil
		case outcome == wire.Finished || outcome == wire.Faulty:
			err = cmp.Or(err, fmt.Errorf("%w: %s", design.ErrUndone, end.report.Reason))
		case end.isLost:
			losses++
		}
	}
	p.journal.Load(job.Units)
	return nil, cmp.Or(err, design.ErrUndone)
}

// await posts a job, and returns how that ended. Nothing is heard of the posting afterwards.
func (p *pool) await(ctx context.Context, post *posting) (end ending) {
	p.lock.Lock()
	p.board.add(post)
	p.placeJobs()
	p.lock.Unlock()
	select {
	case end = <-post.ended:
	case <-ctx.Done():
		end = p.takeBack(post)
	case <-p.ctx.Done():
		end = p.takeBack(post)
	}
	post.receiving.Lock()
	post.isClosed = true
	post.receiving.Unlock()
	p.lock.Lock()
	defer p.lock.Unlock()
	p.end(post, ending{})
	return end
}

func (p *pool) takeBack(post *posting) ending {
	p.lock.Lock()
	if post.worker == (wire.ID{}) {
		p.end(post, ending{})
	} else {
		p.recall(post)
	}
	p.lock.Unlock()
	select {
	case end := <-post.ended:
		return end
	case <-time.After(recallPatience):
		return ending{}
	}
}

// end takes a posting off the board, unless it is off already. The lock is held.
func (p *pool) end(post *posting, how ending) {
	if p.board.remove(post) {
		post.ended <- how
		p.placeJobs()
	}
}

// count adds what a job has done since it was last heard of. The lock is held.
func (p *pool) count(post *posting, tally wire.Tally) {
	before := post.counted
	if tally.Batches < before.Batches || tally.Replayed < before.Replayed { // a report has overtaken this heartbeat
		return
	}
	post.counted = tally
	p.effort.Batches += tally.Batches - before.Batches
	p.effort.Trials += tally.Trials - before.Trials
	p.effort.Replayed += tally.Replayed - before.Replayed
	p.costs.add(tally.Busy-before.Busy, tally.Batches-before.Batches, tally.Trials-before.Trials)
}
