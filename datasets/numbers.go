package datasets

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// toNumbers refuses text in a column of numbers, and brings a time to the wanted unit. It returns the unit
// that the time was in.
func (f *file) toNumbers(want Want, known map[string]string) (string, error) {
	c := f.raw[want.Name]
	for row, cell := range c.Cells {
		i, isText := rawfile.TextIndex(cell)
		if f.dropped[row] {
			c.Cells[row] = math.NaN()
		} else if isText {
			x, ok := textNumber(c.Texts[i])
			if !ok {
				return "", fmt.Errorf(
					"%s: column %q holds %.60q, which is not a number; list it in data.missing, "+
						"give it a value in data.levels.%s, or leave such rows out with data.keep%s%s",
					f.Where(row), c.Header, c.Texts[i], want.Name, f.toIgnore(want), f.toRecode(want, c, c.Texts[i]),
				)
			}
			c.Cells[row] = x
		}
	}
	if !want.isTime() {
		if _, set := f.options.Units[want.Name]; set {
			return "", fmt.Errorf("data.units.%s: %s is not a time; remove the key", want.Name, want.Name)
		}
		return "", nil
	}
	unit, err := f.timeUnit(want, c, known)
	if scale := millisecondsIn[unit]; err == nil && unit != want.Unit {
		for row, cell := range c.Cells {
			c.Cells[row] = tidyTime(cell*scale) / millisecondsIn[want.Unit]
		}
	}
	return unit, err
}

// tidyTime rounds to the nanosecond, so that 0.2527 s gives the very number that 252.7 ms does.
func tidyTime(ms float64) float64 { return math.Round(ms*1e6) / 1e6 }

func (f *file) rebase() error {
	for _, name := range slices.Sorted(maps.Keys(f.options.Rebase)) {
		c, origin := f.raw[name], f.raw[f.options.Rebase[name]]
		if c == nil || origin == nil || c == origin {
			return fmt.Errorf("data.rebase.%s needs two different columns, both in the file", name)
		}
		for row := range c.Cells {
			c.Cells[row] = tidyTime(c.Cells[row] - origin.Cells[row])
		}
	}
	return nil
}

func (f *file) checkNumbers(want Want, c *rawfile.Column, scale float64) error {
	for row, gone := range f.dropped {
		if gone {
			c.Cells[row] = math.NaN()
		}
	}
	err := f.refuseCodes(want, c, scale)
	if err == nil && want.IsLatency && !slices.Contains(f.options.Confirm, want.Name) {
		err = f.checkLatencies(want, c, scale)
	}
	if err != nil || want.Check == nil {
		return err
	}
	cure := "Recode it with data.levels." + want.Name
	if want.isTime() {
		cure = "Check data.units"
	}
	for row, cell := range c.Cells {
		if math.IsNaN(cell) {
			continue
		}
		if err := want.Check(cell); err != nil {
			return fmt.Errorf(
				"%s: %w. %s, or leave such rows out with data.keep or data.missing%s%s",
				f.Where(row), err, cure, f.toIgnore(want), f.toRecode(want, c, ""),
			)
		}
	}
	return nil
}
