package design

import (
	"context"
	"errors"
	"time"
)

// A Job is work that one worker does from end to end, scoring included: a subject, or a range of points.
// Only package fitting can read its Plan and its Task.
type Job struct {
	Plan *Plan
	Task []byte
	// Units are those whose results the job returns. What the checkpoint has within them goes with it.
	Units []Unit
	// Width is how many threads it can be counted on to keep busy.
	Width int
	// OnProgress and OnNews, if not nil, hear what the worker gives its Observer.
	OnProgress func(state []byte)
	OnNews     func(news []byte) error
}

// A Plan is a subject with its observed trials. Workers fetch it once for all the jobs that share it.
type Plan struct {
	ID     [16]byte
	Encode func() ([]byte, error)
}

// A Shape is what decides whether some work goes as jobs or as batches.
type Shape struct {
	Jobs int // that it could be cut into
	// TrialTime and BatchTime are forecasts, which count until some batches have been timed.
	TrialTime, BatchTime time.Duration
	// ScoreTime is what scoring takes for each batch, where that matters.
	ScoreTime time.Duration
	// HasRanges says that most of the work can go as ranges of points, even if its subjects do not go whole.
	HasRanges bool
	// IsDelegated says that it goes as jobs now. A change of ways costs some work, so it takes a clear gain.
	IsDelegated bool
}

// A Capacity describes the workers that can take jobs.
type Capacity struct {
	Workers, Threads int
	TrialTime        time.Duration // as measured, or 0
}

// A Delegator is an Evaluator whose workers can also do jobs.
type Delegator interface {
	// Prefers reports whether work of a shape should go as jobs just now.
	Prefers(shape Shape) bool
	Capacity() Capacity
	// Delegate returns the result of each of the job's units. If it fails, the checkpoint has what was done.
	Delegate(ctx context.Context, job Job) ([]Kept, error)
}

// ErrUndone says that workers did not manage a job. Its work can still go as batches, which show any fault's cause.
var ErrUndone = errors.New("the job was not done")

// A Performer does the tasks of one Plan, on a worker. It returns a result for each unit of the job.
type Performer func(ctx context.Context, evaluator Evaluator, task []byte, observer Observer) ([]Kept, error)

// An Observer passes what a job has to say on to its coordinator.
type Observer interface {
	// Follow takes a function that returns the job's progress. It is called about twice a second.
	Follow(state func() []byte)
	// Tell takes news, which arrives in order, and no later than any result that is kept after it. A job that
	// is begun again may repeat its news.
	Tell(news []byte)
}

// A ModelError says that this process lacks a plan's model, or has another version of it.
type ModelError struct{ Err error }

func (e ModelError) Error() string { return e.Err.Error() }
func (e ModelError) Unwrap() error { return e.Err }

// Holds reports whether a unit is this one, or lies within it.
func (u Unit) Holds(inner Unit) bool {
	for isHeld := true; isHeld; inner, isHeld = inner.Parent() {
		if inner == u {
			return true
		}
	}
	return false
}

// ThreadsFed returns about how many threads one coordinator can keep busy with the batches.
func (s Shape) ThreadsFed() float64 {
	const overhead = 100 * time.Microsecond // to send a batch, and to journal and merge its answer
	return max(1, float64(s.BatchTime)/float64(overhead+s.ScoreTime))
}
