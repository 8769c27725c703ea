package plan

import (
	"errors"
	"fmt"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/timeline"
	"github.com/rtfit/rtfit/models"
)

func (s *Settings) timelineWants() (wants []datasets.Want) {
	for _, t := range s.Model.Timelines {
		wants = append(wants, datasets.Want{
			Name: t.Name, Aliases: t.Aliases, Unit: t.Unit, Role: datasets.Label, Required: true, MayLack: true,
			IsSeries: t.IsSeries, IsEvents: !t.IsSeries, CheckItem: t.CheckValue,
		})
	}
	return wants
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
