package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// leavingPatience is how long a job that has been stopped tries to send its last report.
const leavingPatience = 5 * time.Second

// jobs are the subjects and ranges of points that a shift has in hand.
type jobs struct {
	running sync.WaitGroup

	lock     sync.Mutex
	byID     map[wire.ID]*job
	gates    map[wire.ID]*gate // by fit
	isClosed bool
}

// A gate bounds the batches of a fit's jobs that have a thread or wait for one, so that fits get equal turns.
type gate struct {
	places chan struct{}
	jobs   int
}

// A job is the design.Evaluator and design.Observer of one that is being done.
type job struct {
	shift     *shift
	notice    wire.Notice
	stop      context.CancelFunc
	gate      *gate
	courier   *courier
	ledger    *ledger
	recent    recent
	designIDs sync.Map // by design, what works it out once
}

// takeJobs does the jobs that it is given. The function that it returns waits until ctx has ended, and they have
// all been handed back.
func (s *shift) takeJobs(ctx context.Context) (wait func(), err error) {
	s.jobs.byID, s.jobs.gates = map[wire.ID]*job{}, map[wire.ID]*gate{}
	notices, err := s.link.conn.Subscribe(wire.NoticeSubject(s.presence.ID), func(message *nats.Msg) {
		var notice wire.Notice
		if json.Unmarshal(message.Data, &notice) == nil {
			s.heed(ctx, notice)
		}
	})
	return func() {
		_ = notices.Unsubscribe()
		s.jobs.lock.Lock()
		s.jobs.isClosed = true
		s.jobs.lock.Unlock()
		s.jobs.running.Wait()
	}, err
}

func (s *shift) heed(ctx context.Context, notice wire.Notice) {
	s.jobs.lock.Lock()
	defer s.jobs.lock.Unlock()
	known := s.jobs.byID[notice.Job]
	if known != nil && notice.Recall {
		known.stop()
	}
	if known != nil || notice.Recall || ctx.Err() != nil || s.jobs.isClosed {
		return
	}
	if s.jobs.gates[notice.Fit] == nil {
		s.jobs.gates[notice.Fit] = &gate{places: make(chan struct{}, 2*s.threads)}
	}
	j := &job{shift: s, notice: notice, ledger: newLedger(), gate: s.jobs.gates[notice.Fit]}
	j.courier = &courier{conn: s.link.conn, fit: notice.Fit, job: notice.Job}
	ctx, j.stop = context.WithCancel(ctx)
	j.gate.jobs++
	s.jobs.byID[notice.Job] = j
	s.numJobs.Add(1)
	s.jobs.running.Go(func() {
		defer s.jobs.remove(j)
		j.run(ctx)
	})
}

func (all *jobs) remove(j *job) {
	j.stop()
	j.shift.numJobs.Add(-1)
	all.lock.Lock()
	defer all.lock.Unlock()
	delete(all.byID, j.notice.Job)
	j.gate.jobs--
	if j.gate.jobs == 0 {
		delete(all.gates, j.notice.Fit)
	}
}

// states returns what a heartbeat vouches for.
func (all *jobs) states() (states []wire.JobState) {
	all.lock.Lock()
	defer all.lock.Unlock()
	for id, j := range all.byID {
		tally, progress := j.ledger.state()
		states = append(states, wire.JobState{Fit: j.notice.Fit, Job: id, Tally: tally, Progress: progress})
	}
	return states
}

// run does a job, and reports on it now and then and at its end.
func (j *job) run(ctx context.Context) {
	// Reports outlive the job a little, so that one that is recalled hands back its work.
	reporting, stopReporting := context.WithCancel(context.WithoutCancel(ctx))
	defer stopReporting()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(leavingPatience, stopReporting) })()
	ended := make(chan wire.Report, 1)
	go func() { ended <- j.perform(ctx) }()
	habit := habitOf(j.notice)
	ticker := time.NewTicker(habit.interval)
	defer ticker.Stop()
	for {
		select {
		case last := <-ended:
			j.ledger.fill(&last, everything)
			_ = j.courier.report(reporting, last)
			return
		case <-ticker.C:
		case <-j.ledger.isFull:
		}
		var report wire.Report
		j.ledger.fill(&report, habit.cheapBytes)
		if j.courier.report(reporting, report) != nil {
			j.stop()
			<-ended
			return
		}
	}
}

// perform returns a job's outcome.
func (j *job) perform(ctx context.Context) wire.Report {
	results, err := j.attempt(ctx)
	switch {
	case err == nil:
		return wire.Report{Outcome: wire.Finished, Results: results}
	case ctx.Err() != nil || errors.Is(err, errUnwanted):
		return wire.Report{Outcome: wire.Returned}
	}
	j.shift.noteFailure("a job was not done: " + err.Error())
	if errors.As(err, new(design.ModelError)) {
		return wire.Report{Outcome: wire.Unskilled, Reason: err.Error()}
	}
	return wire.Report{Outcome: wire.Faulty, Reason: err.Error()}
}

func (j *job) attempt(ctx context.Context) (_ []design.Kept, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it panicked: %v", cause)
		}
	}()
	file, err := j.courier.fetch(ctx, j.notice.Job)
	if err != nil {
		return nil, err
	}
	brief, err := wire.Unpack[wire.Brief](file)
	if err != nil {
		return nil, err
	}
	j.ledger.open(brief.Work)
	perform, release, err := j.shift.plans.get(ctx, j.notice.Plan, func() (design.Performer, error) {
		file, err := j.courier.fetch(ctx, j.notice.Plan)
		if err != nil {
			return nil, err
		}
		return j.shift.openPlan(file)
	})
	defer release()
	if err != nil {
		return nil, err
	}
	return perform(ctx, j, brief.Task, j)
}
