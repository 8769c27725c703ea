// Package progress follows the subjects of a fit, and estimates how much of it is done.
package progress

import (
	"fmt"
	"sync"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// Progress is the state of a fit that is under way.
type Progress struct {
	Done     float64 `json:"done"` // an estimated share
	Stage    string  `json:"stage"`
	Subjects int     `json:"subjects"`
	Finished int     `json:"subjects_finished"`
	// TrialsLeft estimates what is still to be simulated.
	TrialsLeft float64 `json:"-"`
	// Subject is the index of the first unfinished one, whose best fit so far follows.
	Subject int                `json:"subject"`
	Loss    *float64           `json:"loss"`
	Params  map[string]float64 `json:"params"`
}

// A GridPoint is one evaluation of a grid stage.
type GridPoint struct {
	Subject, Stage int // indexes
	Free           []string
	Values         []float64 // in the order of Free
	Loss           float64
	Last           bool // of its grid
}

const (
	progressInterval = 200 * time.Millisecond
	// mostOfAStage is the share that a stage is credited with until it has really ended.
	mostOfAStage = 0.95
)

// A Tracker follows the subjects of a fit.
type Tracker struct {
	planned     []float64 // trials, by subject
	Total       float64
	onGridPoint func(GridPoint) error

	lock     sync.Mutex
	watchers []*Watcher
}

// NewTracker returns one for subjects that have not begun.
func NewTracker(subjects []*plan.Subject, onGridPoint func(GridPoint) error) *Tracker {
	t := &Tracker{onGridPoint: onGridPoint, watchers: make([]*Watcher, len(subjects))}
	for _, one := range subjects {
		trials := floats.Sum(one.Forecast())
		t.planned = append(t.planned, trials)
		t.Total += trials
	}
	return t
}

// Report calls hear now and then, and once more when the function that it returns is called.
func (t *Tracker) Report(hear func(Progress)) (stop func()) {
	if hear == nil {
		return func() {}
	}
	stopping := make(chan struct{})
	var reporter sync.WaitGroup
	reporter.Go(func() {
		for running := true; running; {
			select {
			case <-stopping:
				running = false
			case <-time.After(progressInterval):
			}
			hear(t.progress())
		}
	})
	return func() {
		close(stopping)
		reporter.Wait()
	}
}

func (t *Tracker) progress() Progress {
	t.lock.Lock()
	defer t.lock.Unlock()
	state := Progress{Subjects: len(t.watchers), Subject: -1, Stage: "starting"}
	var done, overrun float64
	for i, w := range t.watchers {
		switch {
		case w == nil:
		case w.finished:
			state.Finished++
			done += t.planned[i]
		default:
			w.readMirror()
			planned := w.forecast[w.stage]
			done += min(t.planned[i], floats.Sum(w.forecast[:w.stage])+min(w.inStage, mostOfAStage*planned))
			overrun += max(0, w.inStage-planned)
			if state.Subject < 0 {
				state.Subject, state.Stage = i, w.stageName()
				state.Loss, state.Params = w.loss, w.params
			}
		}
	}
	state.Subject = max(0, state.Subject)
	state.Done = done / max(1, t.Total)
	// A stage that is past its forecast is taken to need as much again, rather than to be about to end.
	state.TrialsLeft = t.Total - done + overrun
	if state.Finished == state.Subjects {
		state.Stage = "writing the result"
	} else if state.Subjects > 1 {
		state.Stage = fmt.Sprintf("%d of %d subjects done", state.Finished, state.Subjects)
	}
	return state
}

// A Watcher hears how one subject's fit is going. It is called from many goroutines at once.
type Watcher struct {
	tracker  *Tracker
	index    int
	space    *parameters.Space
	stages   []settings.Stage
	forecast []float64

	stage, bestStage int
	inStage          float64 // trials
	loss             *float64
	params           map[string]float64
	finished         bool

	told     map[int]int                      // by stage, the points of its grid
	relay    func(index int, point GridPoint) // on a worker
	mirrored []byte                           // the latest state from a worker, until it is read
}

// Watch begins to follow the subject of an index.
func (t *Tracker) Watch(index int, one *plan.Subject) *Watcher {
	w := &Watcher{tracker: t, index: index, told: map[int]int{}}
	w.Follow(one)
	t.lock.Lock()
	defer t.lock.Unlock()
	t.watchers[index] = w
	return w
}

// Follow changes the subject, as for a synthetic one that has just been made.
func (w *Watcher) Follow(one *plan.Subject) {
	forecast := one.Forecast()
	w.tracker.lock.Lock()
	defer w.tracker.lock.Unlock()
	w.space, w.stages = one.Surface.Space, one.Stages
	w.forecast, w.finished = forecast, one.Skipped != nil
}

func (w *Watcher) stageName() string {
	if w.stage < len(w.stages) {
		return fmt.Sprintf("stage %d of %d, %s", w.stage+1, len(w.stages), w.stages[w.stage].Method)
	}
	return "checking the result"
}

// BeginStage takes the check of the result for one more stage.
func (w *Watcher) BeginStage(index int) {
	w.tracker.lock.Lock()
	defer w.tracker.lock.Unlock()
	w.stage, w.inStage, w.mirrored = index, 0, nil
}

// Simulated counts the trials of an evaluation.
func (w *Watcher) Simulated(trials int) {
	w.tracker.lock.Lock()
	defer w.tracker.lock.Unlock()
	w.inStage += float64(trials)
}

// Improved hears of a point, and keeps it if it is the best of the latest stage.
func (w *Watcher) Improved(stage int, c search.Candidate) {
	w.tracker.lock.Lock()
	defer w.tracker.lock.Unlock()
	if w.loss == nil || stage > w.bestStage || c.Loss < *w.loss {
		w.bestStage, w.loss = stage, new(c.Loss)
		w.params = w.space.Named(c.At)
	}
}

// GridPoint passes the index-th of a grid on to whoever asked for them, unless it has been: a subject that moves
// to another worker tells its points again. It is called from one goroutine at a time.
func (w *Watcher) GridPoint(index int, point GridPoint) error {
	if w.relay != nil {
		w.relay(index, point)
	}
	if w.tracker.onGridPoint == nil || index < w.told[point.Stage] {
		return nil
	}
	w.told[point.Stage] = index + 1
	point.Subject, point.Free = w.index, w.space.Names()
	return w.tracker.onGridPoint(point)
}

// Finish marks the subject as done.
func (w *Watcher) Finish() {
	w.tracker.lock.Lock()
	defer w.tracker.lock.Unlock()
	w.finished = true
	w.params, w.space, w.stages = nil, nil, nil
}
