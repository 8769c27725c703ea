package coordinator

import (
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

const (
	// maxFailures is how often a batch may fail before the fit does.
	maxFailures = 3
	// maxReason is the most bytes of a worker's complaint that are shown.
	maxReason = 2000
	// A design that has only expired is back long before a batch has missed it this often.
	notableMisses = 50
)

// receive takes a worker's answers. One that is late, doubled or malformed is ignored.
func (p *pool) receive(message *nats.Msg) {
	reply, err := wire.DecodeReply(message.Data)
	if err != nil {
		return
	}
	tasks := p.due(reply)
	for i, t := range tasks {
		if t != nil && !p.accept(t, reply, reply.Answers[i]) {
			tasks[i] = nil
		}
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	now := time.Now()
	p.effort.Bytes += int64(len(message.Data))
	for i, t := range tasks {
		if p.sent[t] { // or it was withdrawn meanwhile
			p.pace.answered(t.delivery, now)
			p.pace.timed(t, reply.Answers[i].Took)
			p.costs.add(reply.Answers[i].Took, 1, int64(t.numTrials()))
			p.effort.Batches++
			p.effort.Trials += int64(t.numTrials())
			p.finish(t, nil)
		}
	}
	p.wakeDispatcher()
}

// due returns the task of each answer, or nil where none is out.
func (p *pool) due(reply wire.Reply) []*task {
	p.lock.Lock()
	defer p.lock.Unlock()
	tasks := make([]*task, len(reply.Answers))
	for i, answer := range reply.Answers {
		if t := p.tasks[answer.Key]; p.sent[t] {
			tasks[i] = t
		}
	}
	return tasks
}

// accept reports whether an answer has the task's result, and journals it if so.
func (p *pool) accept(t *task, reply wire.Reply, answer wire.Answer) bool {
	if answer.Status == wire.Done {
		if err := t.decode(answer.Body); err != nil {
			answer.Status, answer.Body = wire.Failed, []byte(err.Error())
		}
	}
	if answer.Status != wire.Done {
		p.setback(t, reply, answer)
		return false
	}
	if !t.order.WantTrials {
		if err := p.journal.Append(t.purpose.Unit, t.key, t.summary); err != nil {
			p.fail(err)
		}
	}
	return true
}

func (t *task) decode(body []byte) error {
	if t.order.WantTrials {
		trials, err := datasets.DecodeArrow(body)
		if err != nil {
			return err
		}
		if trials.Rows() != t.order.Count {
			return fmt.Errorf("the answer has %d trials, not %d", trials.Rows(), t.order.Count)
		}
		t.trials = trials
		return nil
	}
	summary, err := wire.DecodeSummaries(body, t.size)
	if err != nil {
		return err
	}
	if summary[design.Trials] != float64(t.order.Count) {
		return fmt.Errorf("the answer sums %g trials, not %d", summary[design.Trials], t.order.Count)
	}
	t.summary = summary
	return nil
}

// setback handles an answer without a result.
func (p *pool) setback(t *task, reply wire.Reply, answer wire.Answer) {
	reason := string(answer.Body[:min(len(answer.Body), maxReason)])
	if answer.Status == wire.NoDesign {
		p.designs.restore(p.ctx, t.design)
	}
	p.lock.Lock()
	defer p.lock.Unlock()
	if !p.sent[t] {
		return
	}
	t.delivery.returned = true // it goes out again at the next check, so that a lasting fault does not spin
	switch answer.Status {
	case wire.Failed:
		t.failures++
		if t.failures < maxFailures {
			return
		}
		err := fmt.Errorf(
			"a batch failed %d times, last on worker %q: %s (parameters %v)",
			t.failures, reply.Name, reason, t.order.Params,
		)
		if !t.purpose.Speculative {
			p.fail(err)
		}
		p.finish(t, err)
	case wire.Refused:
		p.members.refuse(p.log, wire.Presence{ID: reply.Worker, Name: reply.Name}, reason, time.Now())
	default:
		t.misses++
		if answer.Status == wire.CutOff || t.misses >= notableMisses {
			p.members.complain(p.log, fmt.Sprintf("worker %q cannot work, and tries again: %s", reply.Name, reason))
		}
	}
}
