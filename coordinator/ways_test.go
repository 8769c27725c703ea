package coordinator

import (
	"slices"
	"testing"
	"time"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

func TestTheSizeOfOrderFollowsTheCostAndThePool(t *testing.T) {
	light := design.Shape{TrialTime: time.Microsecond, BatchTime: 3 * time.Millisecond}
	heavy := design.Shape{TrialTime: 200 * time.Microsecond, BatchTime: 50 * time.Millisecond}
	grid := light
	grid.HasRanges = true
	for name, c := range map[string]struct {
		shape                  design.Shape
		jobs, workers, threads int
		asJobs                 bool
	}{
		"many light subjects":                        {light, 2000, 20, 50, true},
		"fewer light subjects than threads":          {light, 30, 20, 50, true},
		"one subject, one worker":                    {light, 1, 1, 8, true},
		"one subject, small workers":                 {light, 1, 8, 2, false},
		"one subject, more than batches could feed":  {light, 1, 20, 64, true},
		"one subject whose grid can go as ranges":    {grid, 1, 20, 64, false},
		"a heavy model":                              {heavy, 200, 10, 20, false},
		"a heavy model, beyond what batches can use": {heavy, 2000, 160, 64, true},
	} {
		c.shape.Jobs = c.jobs
		sizes := slices.Repeat([]int{c.threads}, c.workers)
		if got := isBetterAsJobs(c.shape, sizes, c.workers*c.threads); got != c.asJobs {
			t.Errorf("%s: as jobs is %v", name, got)
		}
	}
}

func TestJobsAreSpreadByThreadsAndMoveToAWorkerThatJoins(t *testing.T) {
	b, now := newBoard(), time.Now()
	small := &wire.Worker{Presence: wire.NewPresence(), Threads: 2, Busy: 0}
	large := &wire.Worker{Presence: wire.NewPresence(), Threads: 6, Busy: 0}
	for rank := range 12 {
		b.add(&posting{id: wire.NewID(), rank: rank, job: &design.Job{Plan: &design.Plan{}}})
	}
	give := func(jobs int) {
		for range jobs {
			if best := b.bestFor(b.waiting[0], []*wire.Worker{small, large}); best != nil {
				b.give(best, now)
			}
		}
	}
	if give(4); b.load[small.ID] != 1 || b.load[large.ID] != 3 {
		t.Errorf("4 jobs are spread as %v", b.load)
	}
	if give(8); b.load[small.ID] != 3 || b.load[large.ID] != 7 || b.waiting[0].rank != 10 {
		t.Errorf("12 jobs are spread as %v", b.load)
	}
	small.Busy, large.Busy = 2, 6
	workers := map[wire.ID]heard[wire.Worker]{small.ID: {beat: small}, large.ID: {beat: large}}
	late := &wire.Worker{Presence: wire.NewPresence(), Threads: 4}
	if b.toMove(late, workers, now.Add(time.Second)) == nil {
		t.Error("no job moves to an idle worker")
	}
	if b.timed(time.Second); b.toMove(late, workers, now.Add(time.Second)) != nil {
		t.Error("a job that is about to end moves")
	}
}
