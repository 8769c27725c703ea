package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/timeline"
)

// gathered is what the rows of one trial say of its timeline. Its times are in ms.
type gathered struct {
	values, durations, starts []float64 // events have only starts
	written                   []float64 // the values, or the times of events in the file's unit
	isGiven                   bool

	place    string // of its first row
	hasTrial bool
	takenBy  string // the place of the trial
}

// itemsOf returns the numbers in a cell. What is missing at the end of a list only pads it.
func (r *timelineReader) itemsOf(f *file, c *rawfile.Column, row int, p part) (numbers []float64, err error) {
	cell := c.Cells[row]
	isRecoded := r.Levels != nil && (p == valuePart || p == pairsPart)
	if r.Key == nil && c.HasCommaNumber() && !f.HasDecimalCommas(c) {
		return nil, errors.New(
			`some cell such as 10,20 may be one number or two; put lists in brackets, or set data.decimal = ","`,
		)
	}
	hasCodes := len(r.ofTrials.Missing) > 0
	if !isText(cell) && !isRecoded && !hasCodes && p != pairsPart && !math.IsNaN(cell) {
		return []float64{cell}, nil
	}
	items, inPairs := []string{c.Text(cell)}, false
	if _, isLevel := r.Levels[items[0]]; !isLevel || !isRecoded {
		if items[0], err = withPoints(items[0], f, c); err != nil {
			return nil, err
		}
		if items, inPairs, err = timeline.Items(items[0]); err != nil {
			return nil, err
		}
	}
	// Among matrices of pairs, MATLAB cannot tell one with a single row from a vector.
	isPaired := func(text string) bool { return strings.HasPrefix(text, "[[") }
	if !inPairs && p == pairsPart && len(items) == 2 && f.Format == "MATLAB" {
		inPairs = slices.ContainsFunc(c.Texts, isPaired)
	}
	switch {
	case inPairs && p != pairsPart:
		return nil, fmt.Errorf(
			"it holds lists within a list; give one number for each value or event. For pairs of a start and a value, "+
				"remove [%s], and name the column in data.columns", r.key,
		)
	case !inPairs && p == pairsPart && items != nil:
		return nil, fmt.Errorf(
			"it holds values without times; give the ms between them with %s.step, or name their columns there",
			r.key,
		)
	}
	for i, item := range items {
		x, err := r.numberOf(item, p == valuePart || p == pairsPart && i%2 == 1, p)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, x)
	}
	for !inPairs && len(numbers) > 0 && math.IsNaN(numbers[len(numbers)-1]) {
		numbers = numbers[:len(numbers)-1]
	}
	if i := slices.IndexFunc(numbers, math.IsNaN); i >= 0 {
		return nil, fmt.Errorf("its item %d is missing; fill it in, or leave the trial out with data.where", i+1)
	}
	return numbers, nil
}

func (r *timelineReader) numberOf(item string, isValue bool, p part) (float64, error) {
	if level, has := r.Levels[item]; has && isValue {
		return level, nil
	}
	x, err := strconv.ParseFloat(item, 64)
	if err == nil && isValue && r.Levels != nil {
		if level, has := r.Levels[strconv.FormatFloat(x, 'f', -1, 64)]; has {
			return level, nil
		}
	}
	if r.isCode(item, isValue) || err != nil && rawfile.IsMissing(item) {
		return math.NaN(), nil
	}
	if err == nil && !math.IsInf(x, 0) {
		return x, nil
	}
	x, isNumber := textNumber(item)
	switch {
	case isNumber && !math.IsInf(x, 0):
		return x, nil
	case p == valuePart:
		return 0, fmt.Errorf("%.60q is not a number; give it one with %s.levels", item, r.key)
	}
	return 0, fmt.Errorf("%.60q is not a number; correct it", item)
}

// addRow adds what a row says: one value or event, or lists of them.
func (r *timelineReader) addRow(g *gathered, f *file, row int) error {
	valuesBefore := len(g.values)
	for _, p := range r.parts() {
		c := f.raw[r.columns[p].Name]
		numbers, err := r.itemsOf(f, c, row, p)
		if err != nil {
			return fmt.Errorf("%s: column %q: %w", f.Where(row), c.Header, err)
		}
		unit := cmp.Or(r.Table.Units[""], c.Unit, r.unit)
		if millisecondsIn[unit] == 0 && p != valuePart {
			return fmt.Errorf(`column %q is in %q; set %s.units to "ms", "s" or "us"`, c.Header, unit, r.key)
		}
		for i, x := range numbers {
			if p == valuePart || p == timePart || p == pairsPart && i%2 == 1 {
				g.written = append(g.written, x)
			}
			switch time := tidyTime(x * millisecondsIn[unit]); {
			case p == valuePart || p == pairsPart && i%2 == 1:
				g.values = append(g.values, x)
			case p == durationPart && time < 0:
				return fmt.Errorf("%s: column %q holds the duration %g, which is below 0", f.Where(row), c.Header, x)
			case p == durationPart:
				g.durations = append(g.durations, time)
			default:
				g.starts = append(g.starts, time)
			}
		}
		// A row without a time, in a table of events, says that its trial had none.
		g.isGiven = g.isGiven || len(numbers) > 0 || r.want.IsEvents && (r.Key != nil || !isBlank(c.Cells[row]))
	}
	lacksValue := r.want.IsSeries && r.Key != nil && len(g.values) == valuesBefore
	switch {
	case lacksValue && (r.Step > 0 || max(len(g.durations), len(g.starts)) > valuesBefore):
		return fmt.Errorf(
			"%s: it has no value of %s; fill it in, or if it is a code, give the value that holds then with %s.levels",
			f.Where(row), r.want.Name, r.key,
		)
	case r.Duration != "" && len(g.durations) != len(g.values), r.Start != "" && len(g.starts) != len(g.values):
		return fmt.Errorf(
			"%s: the values of %s and their times differ in number; give one of each", f.Where(row), r.want.Name,
		)
	}
	return nil
}

// timelineOf checks a trial's rows, and returns them in the unit that is wanted.
func (r *timelineReader) timelineOf(g *gathered) (line timeline.Timeline, err error) {
	end := 0.0
	if r.want.IsSeries {
		line, end, err = r.seriesOf(g)
	} else if err = (timeline.Timeline{Times: g.starts}).Check(false); len(g.starts) > 0 {
		end = g.starts[len(g.starts)-1]
		// One division of whole numbers gives the very number that the file's digits do.
		const nanosecondsInMs = 1e6
		nanosecondsInUnit := nanosecondsInMs * millisecondsIn[cmp.Or(r.want.Unit, "ms")]
		for _, time := range g.starts {
			line.Times = append(line.Times, math.Round(time*nanosecondsInMs)/nanosecondsInUnit)
		}
	}
	if end > 0 {
		r.spans = append(r.spans, end)
	}
	r.written = append(r.written, g.written...)
	for _, duration := range g.durations {
		r.covered += duration
	}
	for i := 0; err == nil && r.want.CheckItem != nil && i < len(line.Values); i++ {
		if err = r.want.CheckItem(line.Values[i]); err != nil {
			err = fmt.Errorf("%w. Recode it with %s.levels", err, r.key)
		}
	}
	return line, err
}

// touching is the ms by which two stretches may miss one another, since their times were rounded.
const touching = 1

// seriesOf returns the changes of a series from time 0 on, and when its last row ends.
func (r *timelineReader) seriesOf(g *gathered) (line timeline.Timeline, end float64, err error) {
	set := func(time, value float64) {
		time = max(0, time)
		if last := len(line.Times) - 1; last >= 0 && line.Times[last] >= time {
			line.Times, line.Values = line.Times[:last], line.Values[:last]
		}
		if len(line.Values) == 0 || line.Values[len(line.Values)-1] != value {
			line.Times, line.Values = append(line.Times, time), append(line.Values, value)
		}
	}
	for i, value := range g.values {
		start := end
		if g.starts != nil {
			start = g.starts[i]
		}
		isAfterGap := i == 0 && start > 0 || g.durations != nil && i > 0 && start > end+touching
		switch {
		case i > 0 && g.starts != nil && start < g.starts[i-1]:
			return line, 0, fmt.Errorf(
				"a start at %g ms follows one at %g ms; put the rows in order", start, g.starts[i-1],
			)
		case i > 0 && (start < end-touching || g.durations == nil && g.starts != nil && start == g.starts[i-1]):
			return line, 0, fmt.Errorf("two values overlap from %g ms on; give one value for each moment", start)
		case isAfterGap && r.Gaps == nil:
			return line, 0, fmt.Errorf(
				"it has no value from %g to %g ms; give that of such gaps with %s.gaps, "+
					"and count the times from the start of the trial", end, start, r.key,
			)
		case isAfterGap:
			set(end, *r.Gaps)
		}
		set(start, value)
		end = tidyTime(start + r.Step)
		if g.durations != nil {
			end = tidyTime(start + g.durations[i])
		}
	}
	return line, end, nil
}
