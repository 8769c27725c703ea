package fitting

import (
	"context"
	"crypto/sha256"
	"encoding/json"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// fitted is what the checkpoint keeps of a finished subject.
type fitted struct {
	Fit        *SubjectFit       `json:"fit"`
	At         search.Point      `json:"at"`
	Draws      [][]float64       `json:"draws,omitempty"`
	Likelihood posterior.Mixture `json:"likelihood,omitempty"` // for a group model
}

// An identity is all that decides a subject's result. Checkpoints know a subject by its hash, so a new
// field must be left out where it is empty.
type identity struct {
	Task       string               `json:"task"`
	Name       string               `json:"name"`
	Design     [16]byte             `json:"design"`
	Seed       uint64               `json:"seed"`
	Edition    int                  `json:"edition"`
	Objective  Objective            `json:"objective"`
	Stages     []Stage              `json:"stages"`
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
}

func (one *subject) unit(task string) (design.Unit, error) {
	s, data, space := one.settings, one.surface.Data, one.surface.Space
	id, err := data.Design.ID()
	if err != nil {
		return design.Unit{}, err
	}
	who := identity{
		Task: task, Name: one.name, Design: id, Seed: s.Seed, Edition: s.Edition,
		Objective: s.Objective, Stages: one.stages, Intervals: s.Intervals.Method, Resamples: s.Intervals.Resamples,
		Summaries: s.FromSummaries, Pretrimmed: data.Pretrimmed, Trimmed: []int{data.NumTrimmed},
		Bounds: map[string][]float64{}, Priors: map[string]string{}, Pooled: s.poolsSubjects(),
	}
	for _, c := range data.Cells {
		who.Trimmed = append(who.Trimmed, c.NumTrimmed)
		who.Levels = append(who.Levels, c.Levels)
	}
	var at search.Point
	for i, d := range space.Dimensions {
		who.Bounds[d.Name] = []float64{d.Min, d.Max, d.Start}
		if prior := s.Parameters[baseName(d.Name)].Prior; prior != "" {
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

// simulatorFor returns one whose unit is a task of this subject.
func (one *subject) simulatorFor(
	ctx context.Context,
	evaluator design.Evaluator,
	task string,
) (*surface.Simulator, error) {
	purpose := design.PurposeOf(ctx)
	var err error
	purpose.Unit, err = one.unit(task)
	return &surface.Simulator{Context: design.For(ctx, purpose), Evaluator: evaluator}, err
}

// keep returns the result of a task from the checkpoint, and else does it.
func (one *subject) keep(
	ctx context.Context, evaluator design.Evaluator, watcher *watcher, task string,
	do func(*surface.Simulator, *watcher) (fitted, error),
) (fitted, error) {
	if one.skipped != nil {
		return do(nil, watcher)
	}
	simulator, err := one.simulatorFor(ctx, evaluator, task)
	if err != nil {
		return fitted{}, err
	}
	simulator.OnSimulated = watcher.simulated
	found, err := surface.Keep(simulator, func() (fitted, error) { return do(simulator, watcher) })
	if err == nil {
		watcher.finish()
	}
	return found, err
}
