package surface

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Rule turns the points of one part of a stage into its result: a chunk of a grid into its losses, say. A worker
// gets the rule's exported fields, as JSON, and the subject's surface as planned. So those must decide the result.
type Rule[T any] interface {
	Apply(s Surface, part int, points []search.Point) (T, error)
}

// rules apply each kind of Rule, by the name of its type.
var rules = map[string]func(s Surface, r Range, i int) error{}

// Teach lets workers apply a kind of Rule. It is called by an init function.
func Teach[T any, R Rule[T]]() {
	rules[fmt.Sprintf("%T", *new(R))] = func(s Surface, r Range, i int) error {
		var rule R
		if err := json.Unmarshal(r.Fields, &rule); err != nil {
			return err
		}
		points := unpackPoints(r.Points[i], len(s.Space.Dimensions))
		_, err := Keep(s.Simulator, func() (T, error) { return rule.Apply(s, r.Parts[i], points) })
		return err
	}
}

// A Range is some parts of a stage, on their way to a worker.
type Range struct {
	Rule   string
	Fields json.RawMessage
	Stage  design.Unit
	Parts  []int
	Points [][]byte // by part
}

// Perform does a range on a worker, and returns the result of each part.
func (r Range) Perform(s Surface) ([]design.Kept, error) {
	apply := rules[r.Rule]
	if apply == nil || len(r.Points) != len(r.Parts) {
		return nil, fmt.Errorf("this worker cannot apply %s", r.Rule)
	}
	evaluator := s.Simulator.Evaluator
	stage := &Simulator{Context: design.For(s.Simulator.Context, design.Purpose{Unit: r.Stage}), Evaluator: evaluator}
	const partsAtOnce = 2 // so that the threads do not wait at the end of each
	limit := partsAtOnce + s.Simulator.Threads()*len(s.Space.Dimensions)*8/max(1, len(r.Points[0]))
	return parallel.Map(len(r.Parts), limit, func(i int) (design.Kept, error) {
		own := s
		own.Simulator = stage.Within(r.Parts[i])
		if err := apply(own, r, i); err != nil {
			return design.Kept{}, err
		}
		return own.Simulator.Kept()
	})
}

func packPoints(points []search.Point) (packed []byte) {
	for _, at := range points {
		packed, _ = binary.Append(packed, binary.LittleEndian, at)
	}
	return packed
}

func unpackPoints(packed []byte, dimensions int) []search.Point {
	points := make([]search.Point, len(packed)/8/dimensions)
	for i := range points {
		points[i] = make(search.Point, dimensions)
		_, _ = binary.Decode(packed[8*dimensions*i:], binary.LittleEndian, points[i])
	}
	return points
}

// Ranges get the parts of a stage done, each by one Rule: by workers, several to a job, where that is quicker.
// The checkpoint has the same parts either way.
type Ranges[T any] struct {
	Surface Surface // whose Simulator is the stage's
	Rule    Rule[T]
	// Task returns that of the job which has a range.
	Task   func(Range) ([]byte, error)
	Parts  int
	Points func(part int) []search.Point
	// PartSize is the points of a full part, and Sampling is about that of each.
	PartSize int
	Sampling Sampling

	lock  sync.Mutex
	shape design.Shape
	width int // the batches of a part
	open  map[int]func() (T, error)
	next  int // the first part that is in no range yet
}

// rangeTime is how long a range should occupy a worker. It then costs the coordinator a thousandth of that.
const rangeTime = time.Second

// plan returns how many parts go in a job just now, or 0 if they go as batches. The lock is held.
func (r *Ranges[T]) plan() (parts int, pool design.Capacity) {
	s := r.Surface
	if r.width == 0 {
		r.width = r.PartSize * s.NumBatches(r.Sampling)
		r.shape = s.ShapeOf(r.Sampling)
		r.shape.Jobs = r.Parts
	}
	delegator := s.Simulator.Delegator()
	if delegator == nil || len(s.Space.Dimensions) == 0 {
		return 0, pool
	}
	if r.shape.IsDelegated = delegator.Prefers(r.shape); !r.shape.IsDelegated {
		return 0, pool
	}
	pool = delegator.Capacity()
	if pool.Workers == 0 {
		return 1, pool
	}
	const leastWaves = 4 // of the ranges that are left, so that the workers end together
	trials := r.PartSize * len(s.Data.Cells) * s.TrialsIn(0, r.Sampling.Trials)
	partTime := time.Duration(trials) * max(1, cmp.Or(pool.TrialTime, r.shape.TrialTime))
	parts = int(rangeTime * time.Duration(pool.Threads/pool.Workers) / partTime)
	return max(1, min(parts, mostPointsARange/r.PartSize, (r.Parts-r.next)/(leastWaves*pool.Workers))), pool
}

// mostPointsARange bounds the memory of the ranges that are out.
const mostPointsARange = 4096

// Limit returns how many parts should be asked for at once.
func (r *Ranges[T]) Limit() int {
	const leastParts, batchesAThread, rangesAWorker = 3, 3, 4
	r.lock.Lock()
	defer r.lock.Unlock()
	parts, pool := r.plan()
	return leastParts + batchesAThread*r.Surface.Simulator.Threads()/r.width + rangesAWorker*parts*pool.Workers
}

// Part returns the result of one, and whether the checkpoint had it. Each is asked for once, and roughly in order.
func (r *Ranges[T]) Part(part int) (result T, isRecalled bool, err error) {
	own := r.Surface
	own.Simulator = own.Simulator.Within(part)
	r.lock.Lock()
	for r.next <= part {
		r.cutRange()
	}
	delegated := r.open[part]
	delete(r.open, part)
	r.lock.Unlock()
	if delegated != nil {
		if result, err = delegated(); !errors.Is(err, design.ErrUndone) {
			return result, false, err
		}
	}
	isRecalled = true
	result, err = Keep(own.Simulator, func() (T, error) {
		isRecalled = false
		return r.Rule.Apply(own, part, r.Points(part))
	})
	return result, isRecalled, err
}

// cutRange settles the way of the next parts. The lock is held.
func (r *Ranges[T]) cutRange() {
	stage := r.Surface.Simulator
	size, _ := r.plan()
	var parts []int
	for end := min(r.Parts, r.next+max(1, size)); r.next < end; r.next++ {
		if size > 0 && stage.Evaluator.Recall(stage.Within(r.next).Unit()) == nil {
			parts = append(parts, r.next)
		}
	}
	if r.open == nil {
		r.open = map[int]func() (T, error){}
	}
	done := sync.OnceValues(func() ([]design.Kept, error) { return r.delegate(stage.Context, parts) })
	for i, part := range parts {
		r.open[part] = func() (result T, err error) {
			results, err := done()
			if err != nil {
				return result, err
			}
			return Adopt[T](stage.Within(part), results[i])
		}
	}
}

func (r *Ranges[T]) delegate(ctx context.Context, parts []int) ([]design.Kept, error) {
	stage := r.Surface.Simulator
	fields, err := json.Marshal(r.Rule)
	if err != nil {
		return nil, design.ErrUndone
	}
	sent := Range{Rule: fmt.Sprintf("%T", r.Rule), Fields: fields, Stage: stage.Unit(), Parts: parts}
	job := design.Job{Plan: stage.Plan, Width: len(parts) * r.width}
	for _, part := range parts {
		sent.Points = append(sent.Points, packPoints(r.Points(part)))
		job.Units = append(job.Units, stage.Within(part).Unit())
	}
	if job.Task, err = r.Task(sent); err != nil {
		return nil, err
	}
	return stage.Delegator().Delegate(ctx, job)
}

// densityTime is the order of what it takes to turn a batch's tallies into a density.
const densityTime = 500 * time.Microsecond

// ShapeOf forecasts the times of a trial and of a batch.
func (s Surface) ShapeOf(how Sampling) design.Shape {
	trial := s.Budget.Trial.Cost * float64(time.Microsecond)
	trials := len(s.Data.Cells) * s.TrialsIn(0, how.Trials)
	shape := design.Shape{
		TrialTime: time.Duration(trial),
		BatchTime: time.Duration(trial * float64(trials) / float64(s.NumBatches(how))),
	}
	if s.Trialwise != nil {
		shape.ScoreTime = densityTime
	}
	return shape
}
