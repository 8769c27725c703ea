package models

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/timeline"
)

// A Timeline is what happens within one trial: the Times of some events, or those from which a series has each of its
// Values. They count from the start of the trial, in the Unit of its [TimelineSpec], or else in ms. A table holds it
// as a label, which its String method gives.
type Timeline = timeline.Timeline

// A TimelineSpec declares a series or a list of events. The Limits and Levels are those of a series' values.
type TimelineSpec struct {
	Condition
	IsSeries bool
}

// Check refuses a timeline that the model cannot take.
func (s TimelineSpec) Check(line Timeline) error {
	if err := line.Check(s.IsSeries); err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	for _, value := range line.Values {
		if err := s.CheckValue(value); err != nil {
			return err
		}
	}
	return nil
}

// CheckValue refuses one that a series cannot have.
func (s TimelineSpec) CheckValue(value float64) error {
	if s.Levels != nil && !slices.Contains(s.Levels, value) {
		return fmt.Errorf("%s is %g; give one of %v", s.Name, value, s.Levels)
	}
	return s.Limits.Check(s.Name, value)
}

func (e Experiment) checkTimelines() error {
	known := names(e.Model.Timelines, func(s TimelineSpec) string { return s.Name })
	for _, name := range slices.Sorted(maps.Keys(e.Timelines)) {
		if _, err := index("series or list of events", name, known); err != nil {
			return err
		}
	}
	for _, s := range e.Model.Timelines {
		line, isGiven := e.Timelines[s.Name]
		if !isGiven {
			example := "[0.1,0.25]"
			if s.IsSeries {
				example = "[[0,1],[300,2]]"
			}
			return fmt.Errorf(
				"model %s needs %s in every trial; give all the same, as with --series '%[2]s=%s', "+
					"or give each its own with --data or a fit file", e.Model.Name, s.Name, example,
			)
		}
		if err := s.Check(line); err != nil {
			return err
		}
	}
	return nil
}

func (e Experiment) shareTimelines(b *Batch) {
	if len(e.Timelines) == 0 {
		return
	}
	b.Timelines = map[string][]*Timeline{}
	for name, line := range e.Timelines {
		b.Timelines[name] = []*Timeline{&line}
	}
}

// table returns a simulated batch with all that a fit of it would need.
func (s *Simulation) table(b *Batch) *datasets.Table {
	table := s.Model.Table(b, s.crossed...)
	for _, declared := range s.Model.Timelines {
		table.AddLabel(declared.Name, s.Timelines[declared.Name].String())
	}
	return table
}
