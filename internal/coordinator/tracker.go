package coordinator

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/files"
	"github.com/rtfit/rtfit/internal/fitting"
	"github.com/rtfit/rtfit/internal/runfolder"
)

// A Tracker follows a run's progress, and writes the tables of its grids.
type Tracker struct {
	run *runfolder.Run

	lock     sync.Mutex
	planned  []float64 // trials, by subject
	watchers []*watcher
	samples  []sample // the last few seconds, for the rate
}

type sample struct {
	at     time.Time
	trials int64
}

// NewTracker returns one for a run that is about to be solved.
func NewTracker(run *runfolder.Run) *Tracker {
	t := &Tracker{run: run}
	problems := run.Problems
	if run.Recovery != nil {
		problems = nil
		for len(problems) < run.Recovery.Subjects || len(problems) == run.Recovery.Subjects && needsEstimate(run) {
			problems = append(problems, Template(run))
		}
	}
	for _, p := range problems {
		t.planned = append(t.planned, p.PlannedTrials())
	}
	t.watchers = make([]*watcher, len(problems))
	return t
}

// Planned estimates the trials of the whole run.
func (t *Tracker) Planned() (trials float64) {
	for _, planned := range t.planned {
		trials += planned
	}
	return trials
}

// Progress returns the run's state, given the trials that workers have simulated so far.
func (t *Tracker) Progress(trials int64) runfolder.Progress {
	t.lock.Lock()
	defer t.lock.Unlock()
	state := runfolder.Progress{Subjects: len(t.watchers), Subject: -1, SecondsLeft: -1, Stage: "starting"}
	var done, overrun float64
	for i, w := range t.watchers {
		switch {
		case w == nil:
		case w.finished:
			state.Finished++
			done += t.planned[i]
		default:
			done += min(t.planned[i], w.passed+min(w.inStage, 0.95*w.stagePlan))
			overrun += max(0, w.inStage-w.stagePlan)
			if state.Subject < 0 {
				state.Subject, state.Stage, state.Loss, state.Params = i, w.stageName(), w.loss, w.params
			}
		}
	}
	state.Subject, state.Done = max(0, state.Subject), done/math.Max(1, t.Planned())
	if state.Finished == state.Subjects {
		state.Stage = "writing the result"
	} else if state.Subjects > 1 {
		state.Stage = fmt.Sprintf("%d of %d subjects done", state.Finished, state.Subjects)
	}

	now := time.Now()
	for t.samples = append(t.samples, sample{now, trials}); len(t.samples) > 2 && now.Sub(t.samples[1].at) > 10*time.Second; {
		t.samples = t.samples[1:]
	}
	if oldest := t.samples[0]; trials > oldest.trials && now.After(oldest.at) {
		state.Rate = float64(trials-oldest.trials) / now.Sub(oldest.at).Seconds()
		// A stage that is past its plan is taken to need as much again, rather than to be about to end.
		state.SecondsLeft = (t.Planned() - done + overrun) / state.Rate
	}
	return state
}

// A watcher is the fitting.Watcher of one subject.
type watcher struct {
	*Tracker
	subject   int
	problem   *fitting.Problem
	keepsGrid bool
	grid      *gridTable

	stage, bestStage           int
	passed, inStage, stagePlan float64 // trials
	loss                       *float64
	params                     map[string]float64
	finished                   bool
	failure                    error
}

func (t *Tracker) watch(subject int, problem *fitting.Problem, keepsGrid bool) *watcher {
	t.lock.Lock()
	defer t.lock.Unlock()
	t.watchers[subject] = &watcher{Tracker: t, subject: subject, problem: problem, keepsGrid: keepsGrid}
	return t.watchers[subject]
}

func (w *watcher) stageName() string {
	if stages := w.problem.Stages(); w.stage < len(stages) {
		return fmt.Sprintf("stage %d of %d, %s", w.stage+1, len(stages), stages[w.stage].Method)
	}
	return "checking the result"
}

func (w *watcher) Stage(index int) {
	if w.grid != nil {
		w.failure, w.grid = errors.Join(w.failure, w.grid.commit()), nil
	}
	w.lock.Lock()
	defer w.lock.Unlock()
	w.stage, w.passed, w.inStage, w.stagePlan = index, w.passed+w.stagePlan, 0, w.problem.CheckTrials()
	if stages := w.problem.Stages(); index < len(stages) {
		w.stagePlan = w.problem.StageTrials(stages[index])
	}
}

func (w *watcher) Simulated(trials int) {
	w.lock.Lock()
	defer w.lock.Unlock()
	w.inStage += float64(trials)
}

func (w *watcher) Improved(stage int, loss float64, params map[string]float64) {
	w.lock.Lock()
	defer w.lock.Unlock()
	if w.loss == nil || stage > w.bestStage || loss < *w.loss {
		w.bestStage, w.loss, w.params = stage, &loss, params
	}
}

func (w *watcher) GridPoint(stage int, values []float64, loss float64) (err error) {
	if !w.keepsGrid {
		return nil
	}
	if w.grid == nil {
		if w.grid, err = newGridTable(w.run.GridPath(w.subject, stage), w.problem.Free()); err != nil {
			return err
		}
	}
	return w.grid.add(append(values, loss))
}

// finish ends the watch of a subject whose Solve returned err.
func (w *watcher) finish(err error) error {
	if w.grid != nil {
		w.grid.draft.Discard()
	}
	if err != nil {
		return err
	}
	w.lock.Lock()
	defer w.lock.Unlock()
	w.finished, w.problem, w.params = true, nil, nil
	return w.failure
}

// A gridTable writes a grid's losses as they come.
type gridTable struct {
	draft  *files.Draft
	writer datasets.Writer
	row    datasets.Table
}

func newGridTable(path string, names []string) (*gridTable, error) {
	draft, err := files.Begin(path, files.Public)
	if err != nil {
		return nil, err
	}
	g := &gridTable{draft: draft, writer: datasets.NewCSVWriter(draft)}
	for _, name := range append(names, "loss") {
		g.row.Add(name, "", []float64{0})
	}
	return g, nil
}

func (g *gridTable) add(values []float64) error {
	for i, c := range g.row.Columns {
		c.Values[0] = values[i]
	}
	return g.writer.Write(&g.row)
}

func (g *gridTable) commit() error {
	defer g.draft.Discard()
	if err := g.writer.Close(); err != nil {
		return err
	}
	return g.draft.Commit()
}
