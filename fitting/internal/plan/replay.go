package plan

import (
	"context"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/history"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A Rehearsal is a subject's experiment, ready to be simulated without any fit.
type Rehearsal struct {
	*history.History
	replay history.Replay
}

// Simulate is that of the history.
func (r Rehearsal) Simulate(ctx context.Context, repeats int) (_ *datasets.Table, invalid int, err error) {
	r.replay.Repeats = repeats
	return r.History.Simulate(ctx, r.replay)
}

// Rehearse returns that of each subject in some data, which need no outcomes. A parameter has its given value, by its
// name or by that of one of its levels, and otherwise its fixed value or its start.
func Rehearse(data *datasets.Table, s Settings, given map[string]float64) (all []Rehearsal, err error) {
	if s, err = s.Resolved(); err != nil {
		return nil, err
	}
	if err := s.takeValues(given); err != nil {
		return nil, err
	}
	wants := slices.DeleteFunc(s.Columns(), func(w datasets.Want) bool {
		return w.Role == datasets.Outcome && data.Column(w.Name) == nil
	})
	if data, err = s.usedColumns(data, wants); err != nil {
		return nil, err
	}
	var known []string
	names, rows := s.rowsBySubject(data)
	for i, name := range names {
		sets := setsOf(rows[i].Trials, s.ByColumns())
		space := parameters.NewSpace(s.rules(), sets)
		one := Subject{Settings: &s, Name: name}
		r := Rehearsal{replay: history.Replay{Seed: one.seed(), Deadline: s.deadline(), Params: space.With(given)}}
		if r.History, err = s.HistoryOf(rows[i], sets); err != nil {
			return nil, err
		}
		for _, values := range r.replay.Params {
			if err := s.Model.CheckValues(values); err != nil {
				return nil, err
			}
		}
		all, known = append(all, r), append(known, space.Names()...)
	}
	slices.Sort(known)
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if name != BaseName(name) && !slices.Contains(known, name) {
			return nil, suggest.Unknown("parameter", name, slices.Compact(known))
		}
	}
	return all, nil
}

// takeValues fixes the parameters that are given by their plain names, unless they differ by a column.
func (s *Settings) takeValues(given map[string]float64) error {
	fixed := map[string]settings.Parameter{}
	maps.Copy(fixed, s.Parameters)
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if _, err := s.Model.Parameter(BaseName(name)); err != nil {
			return err
		}
		if name == BaseName(name) && s.ByOf(name) == nil {
			fixed[name] = settings.Parameter{Value: new(given[name])}
		}
	}
	s.Parameters = fixed
	s.Covariates, s.Contrasts = nil, nil // which speak of free parameters
	return nil
}

// setsOf returns the combinations of some columns' levels, as they first appear.
func setsOf(trials *datasets.Table, by []string) (sets []map[string]string) {
	for row := range trials.Rows() {
		levels := map[string]string{}
		for _, name := range by {
			levels[name] = trials.Column(name).Text(row)
		}
		if !slices.ContainsFunc(sets, func(other map[string]string) bool { return maps.Equal(other, levels) }) {
			sets = append(sets, levels)
		}
	}
	return sets
}
