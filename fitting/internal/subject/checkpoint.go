package subject

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// Fitted is what the checkpoint keeps of a finished subject.
type Fitted struct {
	Fit        *result.SubjectFit  `json:"fit"`
	At         search.Point        `json:"at"`
	Draws      [][]float64         `json:"draws,omitempty"`
	Likelihood importance.Mixture  `json:"likelihood,omitempty"` // for an earlier edition's group model
	Surrogate  posterior.Surrogate `json:"surrogate,omitempty"`  // for a group model
	Logs       []float64           `json:"log_p,omitempty"`      // of each trial, in the order of the subject's rows
}

// An identity is all that decides a subject's result. Checkpoints know a subject by its hash, so a new
// field must be left out where it is empty.
type identity struct {
	Task       string               `json:"task"`
	Name       string               `json:"name"`
	Design     [16]byte             `json:"design"`
	Seed       uint64               `json:"seed"`
	Edition    int                  `json:"edition"`
	Objective  settings.Objective   `json:"objective"`
	Stages     []settings.Stage     `json:"stages"`
	Intervals  string               `json:"intervals"`
	Resamples  int                  `json:"resamples"`
	Summaries  bool                 `json:"summaries"`
	Pretrimmed bool                 `json:"pretrimmed"`
	Trimmed    []int                `json:"trimmed"`
	Levels     []map[string]string  `json:"levels"`
	Bounds     map[string][]float64 `json:"bounds"`
	Values     [][]float64          `json:"values"` // of every set, at a point that tells the dimensions apart
	Priors     map[string]string    `json:"priors,omitempty"`
	Pooled     bool                 `json:"pooled,omitempty"`
	Schedule   *plan.Schedule       `json:"schedule,omitempty"`
	History    string               `json:"history,omitempty"`
}

func unitOf(one *plan.Subject, task string) (design.Unit, error) {
	s, data, space := one.Settings, one.Surface.Data, one.Surface.Space
	id, err := data.Design.ID()
	if err != nil {
		return design.Unit{}, err
	}
	who := identity{
		Task: task, Name: one.Name, Design: id, Seed: s.Seed, Edition: s.Edition,
		Objective: s.Objective, Stages: one.Stages, Intervals: s.Intervals.Method, Resamples: s.Intervals.Resamples,
		Summaries: s.FromSummaries, Pretrimmed: data.Pretrimmed, Trimmed: []int{data.NumTrimmed},
		Bounds: map[string][]float64{}, Priors: map[string]string{}, Pooled: s.PoolsSubjects(),
	}
	if !s.Choices().UnstoredSchedules {
		who.Schedule = one.Schedule()
	}
	if data.History != nil {
		who.History = data.History.Hash()
	}
	for _, c := range data.Cells {
		who.Trimmed = append(who.Trimmed, c.NumTrimmed)
		who.Levels = append(who.Levels, c.Levels)
	}
	var at search.Point
	for i, d := range space.Dimensions {
		who.Bounds[d.Name] = []float64{d.Min, d.Max, d.Start}
		if prior := s.Parameters[plan.BaseName(d.Name)].Prior; prior != "" {
			who.Priors[d.Name] = prior
		}
		at = append(at, 1/float64(i+2))
	}
	for set := range data.Sets {
		who.Values = append(who.Values, space.Values(at, set))
	}
	text, err := json.Marshal(who)
	sum := sha256.Sum256(text)
	return design.Unit{Subject: [16]byte(sum[:])}, err
}

// name is the task's part of a subject's identity.
func (t task) name() string {
	if t.Synthetic != nil {
		return fmt.Sprint("recover ", t.Synthetic.Index, t.Synthetic.Truth)
	}
	return "fit"
}

// keep returns the result of a subject's task from the checkpoint, and else has a worker do it, or does it here.
func keep(
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, watcher *progress.Watcher, asked task,
	do func(*surface.Simulator) (Fitted, error),
) (found Fitted, err error) {
	if one.Skipped != nil {
		return do(nil)
	}
	purpose := design.PurposeOf(ctx)
	if purpose.Unit, err = unitOf(one, asked.name()); err != nil {
		return Fitted{}, err
	}
	ctx = design.For(ctx, purpose)
	shared := planOf(one)
	simulatorIn := func(ctx context.Context) *surface.Simulator {
		return &surface.Simulator{Context: ctx, Evaluator: evaluator, Plan: shared, OnSimulated: watcher.Simulated}
	}
	here := func(ctx context.Context) (Fitted, error) {
		simulator := simulatorIn(ctx)
		return surface.Keep(simulator, func() (Fitted, error) { return do(simulator) })
	}
	whole := func(ctx context.Context) (Fitted, error) {
		if found, isKept := surface.Recall[Fitted](simulatorIn(ctx)); isKept {
			return found, nil
		}
		return delegate(simulatorIn(ctx), asked, watcher)
	}
	if router := routerOf(ctx); router != nil {
		found, err = router.follow(ctx, whole, here)
	} else {
		found, err = here(ctx)
	}
	if err == nil {
		watcher.Finish()
	}
	return found, err
}
