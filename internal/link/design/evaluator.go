package design

import (
	"context"

	"github.com/rtfit/rtfit/datasets"
)

// An Evaluator simulates, and may keep a checkpoint. It is called from many goroutines at once.
type Evaluator interface {
	// Summaries returns, for each request, its cells' summaries end to end.
	Summaries(ctx context.Context, d *Design, requests []Request) ([][]float64, error)
	// Trials returns the trials of each request, which is for one cell.
	Trials(ctx context.Context, d *Design, requests []Request) ([]*datasets.Table, error)
	// Release says that a design will not be used again, and withdraws any work that is left of it.
	Release(d *Design)
	// Load returns the threads that simulate just now, and the batches that wait for an answer.
	Load() (threads, demand int)
	// Keep puts a unit's result in the checkpoint, in place of all that was simulated for it.
	Keep(unit Unit, result Kept) error
	// Recall returns what was kept of a unit, or nil.
	Recall(unit Unit) *Kept
}

// A Unit is a piece of work that has a result of its own: a subject, a stage of its fit, or a part
// of that stage. Stages and parts count from 1, and are 0 in a unit that holds them all.
type Unit struct {
	Subject     [16]byte // a hash of all that decides its result
	Stage, Part uint32
}

// Parent returns the unit that holds this one, if there is one.
func (u Unit) Parent() (Unit, bool) {
	if u.Part > 0 {
		return Unit{Subject: u.Subject, Stage: u.Stage}, true
	}
	return Unit{Subject: u.Subject}, u.Stage > 0
}

// Kept is a unit's result, and what it took.
type Kept struct {
	Batches, Evaluations, Trials int64
	Result                       []byte
}

// A Purpose says what the requests of a context are for. It never changes their answers.
type Purpose struct {
	Unit Unit
	Rank int // the lowest goes first
	// Speculative requests may never be needed, so they go last, and their failure is theirs alone.
	Speculative bool
}

type purposeKey struct{}

// For returns a context whose requests have a purpose.
func For(ctx context.Context, p Purpose) context.Context {
	return context.WithValue(ctx, purposeKey{}, p)
}

// PurposeOf returns that of a context, or the zero one.
func PurposeOf(ctx context.Context) Purpose {
	p, _ := ctx.Value(purposeKey{}).(Purpose)
	return p
}
