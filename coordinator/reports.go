package coordinator

import (
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// serveFile answers a request for a piece of a brief or a plan, of a job that is out.
func (p *pool) serveFile(message *nats.Msg) {
	var answer []byte
	if asked, err := wire.DecodePiece(message.Data); err == nil {
		p.lock.Lock()
		if file := p.board.file(asked.Of); asked.Offset < uint64(len(file)) {
			answer = wire.PieceAt(asked.Of, file, int(asked.Offset)).Encode()
		}
		p.effort.Bytes += int64(len(answer))
		p.lock.Unlock()
	}
	_ = message.Respond(answer)
}

// receivePiece takes one of a report, and says whether its job is still wanted.
func (p *pool) receivePiece(message *nats.Msg) {
	var answer []byte
	if piece, err := wire.DecodePiece(message.Data); err == nil {
		p.lock.Lock()
		post := p.board.out[piece.Of]
		p.effort.Bytes += int64(len(message.Data))
		p.lock.Unlock()
		if post != nil && p.assemble(post, piece) {
			answer = []byte(wire.Wanted)
		}
	}
	_ = message.Respond(answer)
}

func (p *pool) assemble(post *posting, piece wire.Piece) (isWanted bool) {
	post.receiving.Lock()
	defer post.receiving.Unlock()
	switch {
	case post.isClosed || piece.Offset > post.received || len(post.partial) > design.MaxBytes:
		return false
	case piece.Offset < post.received: // the answer to it was lost
		return true
	}
	post.received += uint64(len(piece.Data))
	post.partial = append(post.partial, piece.Data...)
	if !piece.IsLast {
		return true
	}
	report, err := wire.Unpack[wire.Report](post.partial)
	post.partial = nil
	if err != nil {
		report = wire.Report{Outcome: wire.Faulty, Reason: err.Error()}
	}
	return p.takeReport(post, report)
}

// takeReport passes on a report's news, and only then journals its work, which may make that news needless to repeat.
func (p *pool) takeReport(post *posting, report wire.Report) (isWanted bool) {
	var err error
	for _, news := range report.News {
		if err == nil && post.job.OnNews != nil {
			err = post.job.OnNews(news)
		}
	}
	if err == nil {
		p.journalWork(post.job, report.Work)
	}
	report.News, report.Work = nil, wire.Work{}
	report.Reason = report.Reason[:min(len(report.Reason), maxReason)]

	p.lock.Lock()
	defer p.lock.Unlock()
	now := time.Now()
	post.vouchedAt = now
	p.count(post, report.Tally)
	switch report.Outcome {
	case wire.Finished:
		p.board.timed(now.Sub(post.since))
	case wire.Unskilled:
		if worker, isKnown := p.members.workers[post.worker]; isKnown {
			p.members.refuse(p.log, worker.beat.Presence, report.Reason, now)
		}
	}
	if report.Outcome != wire.Underway || err != nil {
		p.end(post, ending{report: report, err: err})
	}
	return err == nil
}

func (p *pool) journalWork(job *design.Job, work wire.Work) {
	isOfJob := func(inner design.Unit) bool {
		return slices.ContainsFunc(job.Units, func(unit design.Unit) bool { return unit.Holds(inner) })
	}
	var err error
	for _, batch := range work.Batches {
		if err == nil && isOfJob(batch.Unit) {
			err = p.journal.Append(batch.Unit, batch.Key, batch.Summary)
		}
	}
	for _, result := range work.Results {
		if err == nil && isOfJob(result.Unit) {
			err = p.journal.Keep(result.Unit, result.Kept)
		}
	}
	if err != nil {
		p.fail(err)
	}
}

// hearJobs takes what a heartbeat says of them.
func (p *pool) hearJobs(beat wire.Worker) {
	for _, state := range beat.Jobs {
		if state.Fit != p.presence.ID {
			continue
		}
		p.lock.Lock()
		post := p.board.out[state.Job]
		if post == nil { // it went to another while this worker was cut off
			p.notify(beat.ID, wire.Notice{Job: state.Job, Recall: true})
		} else {
			post.vouchedAt = time.Now()
			p.count(post, state.Tally)
		}
		p.lock.Unlock()
		if post != nil && state.Progress != nil {
			post.showProgress(state.Progress)
		}
	}
}

func (post *posting) showProgress(state []byte) {
	post.receiving.Lock()
	defer post.receiving.Unlock()
	if !post.isClosed && post.job.OnProgress != nil {
		post.job.OnProgress(state)
	}
}
