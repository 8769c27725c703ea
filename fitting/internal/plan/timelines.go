package plan

import (
	"errors"
	"fmt"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/timeline"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

func (s *Settings) timelineWants() (wants []datasets.Want) {
	for _, t := range s.Model.Timelines {
		wants = append(wants, datasets.Want{
			Name: t.Name, Aliases: t.Aliases, Unit: t.Unit, Role: datasets.Label, Required: true, MayLack: true,
			IsSeries: t.IsSeries, IsEvents: !t.IsSeries, CheckItem: t.CheckValue,
			CheckAll: func(trials *datasets.Table) error { return s.checkEventsInTime(t, trials) },
		})
	}
	return wants
}

// checkEventsInTime stops if most trials are over before their first event: after the slowest RT, or without RTs,
// after the model's deadline.
func (s *Settings) checkEventsInTime(events models.TimelineSpec, trials *datasets.Table) error {
	column := trials.Column(events.Name)
	if events.IsSeries || column == nil {
		return nil
	}
	end, what := 0.0, "the slowest RT"
	for _, o := range s.Model.Outcomes {
		if times := cells.Sorted(trials.Values(o.Name)); design.IsTime(o) && len(times) > 0 {
			end = max(end, times[len(times)-1])
		}
	}
	if end == 0 {
		end, what = s.OwnDeadline().Deadline, "the model's deadline"
	}
	inMs := 1.0
	if events.Unit == "s" {
		inMs = 1000
	}
	late, all := 0, 0
	for row := range column.Values {
		if line, _ := timeline.Parse(column.Text(row)); len(line.Times) > 0 {
			if all++; line.Times[0]*inMs > end {
				late++
			}
		}
	}
	if end == 0 || 2*late <= all {
		return nil
	}
	return fmt.Errorf(
		"in %d of the %d trials that have %s, all these events come after %s, %.5g ms; "+
			"count their times from the start of each trial, and check data.events.%[3]s.units",
		late, all, events.Name, what, end,
	)
}

// checkTimelines makes the checks that [datasets.Load] would, since a program may have built the table itself.
func (s *Settings) checkTimelines(data *datasets.Table) error {
	for _, declared := range s.Model.Timelines {
		column, isChecked := data.Column(declared.Name), map[float64]bool{}
		for row, code := range column.Values {
			if isChecked[code] {
				continue
			}
			if err := checkTimeline(declared, column, row); err != nil {
				return fmt.Errorf("column %s: row %d: %w", declared.Name, row+1, err)
			}
			isChecked[code] = true
		}
	}
	return nil
}

func checkTimeline(declared models.TimelineSpec, column *datasets.Column, row int) error {
	if column.Levels == nil || column.Text(row) == "" {
		return errors.New("it needs a label that is the text of a models.Timeline")
	}
	line, err := timeline.Parse(column.Text(row))
	if err != nil {
		return err
	}
	return declared.Check(line)
}
