package describe

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/models"
)

// A curve of choices has up to mostChoiceBins, each of about leastInChoiceBin trials or more.
const mostChoiceBins, leastInChoiceBin = 9, 20

// TimelineCurves sets the choices of data and model against one number for each trial's timelines, such as how much
// longer one item was looked at. The chances are each trial's, by category, given its own RT.
func TimelineCurves(data *cells.Data, chances [][]float64) map[string][]result.Row {
	d := data.Design
	if d.Timelines == nil || len(d.Layout.Categories) < 2 {
		return nil
	}
	curves := map[string][]result.Row{}
	for name, values := range timelineMeasures(data) {
		var trials []int
		for trial, x := range values {
			if chances[trial] != nil && !math.IsNaN(x) {
				trials = append(trials, trial)
			}
		}
		slices.SortStableFunc(trials, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
		bins := max(1, min(mostChoiceBins, len(trials)/leastInChoiceBin))
		for bin, first := 1, 0; first < len(trials); bin++ {
			end := max(first+1, bin*len(trials)/bins)
			for end < len(trials) && values[trials[end]] == values[trials[end-1]] {
				end++
			}
			end = min(end, len(trials))
			curves[name] = append(curves[name], choicesOf(data, trials[first:end], chances, name, values))
			first = end
		}
	}
	return curves
}

func choicesOf(data *cells.Data, trials []int, chances [][]float64, name string, values []float64) result.Row {
	l := &data.Design.Layout
	observed := l.Summarise(data.Design.Observed.Take(trials).Values, len(trials), nil)
	all := Statistics(l, observed, observed, -1)
	var along []float64
	expected := make([]float64, len(l.Categories))
	for _, trial := range trials {
		along = append(along, values[trial])
		expected = exactmath.AddScaled(expected, 1/float64(len(trials)), chances[trial][:len(expected)])
	}
	row := result.Row{
		Conditions: map[string]float64{name: exactmath.Mean(along)},
		Bins:       map[string][2]float64{name: {along[0], along[len(along)-1]}},
		N:          len(trials),
		Statistics: map[string]result.Compared{},
	}
	for _, s := range statistics.Of(l) {
		if compared := all[s.Name]; s.Kind == statistics.Share {
			compared.Predicted = result.OrNull(expected[s.Index])
			row.Statistics[s.Name] = compared
		}
	}
	return row
}

// timelineMeasures returns what is plotted, by its name, for each trial. Two lists of events give their difference.
// Only what came before a trial's RT counts.
func timelineMeasures(data *cells.Data) map[string][]float64 {
	d, ends := data.Design, responseTimes(data)
	measures := map[string][]float64{}
	var events []string
	for _, declared := range d.Setup.Timelines {
		name, measure := measureOf(declared)
		for trial, place := range d.Observed.Values(declared.Name) {
			measures[name] = append(measures[name], measure(d.Timelines[declared.Name][int(place)], ends[trial]))
		}
		if !declared.IsSeries {
			events = append(events, name)
		}
	}
	if len(events) == 2 {
		measures[events[0]+" less "+events[1]] = exactmath.AddScaled(measures[events[0]], -1, measures[events[1]])
		delete(measures, events[0])
		delete(measures, events[1])
	}
	return measures
}

// responseTimes returns each trial's first RT in ms, or infinity if the model has none.
func responseTimes(data *cells.Data) []float64 {
	d := data.Design
	if first, _ := d.Setup.Outcome(d.Layout.Responses[0]); first.Kind == models.Response && first.Unit != "" {
		return exactmath.Scaled(millisecondsIn(first.Unit), d.Observed.Values(first.Name))
	}
	return slices.Repeat([]float64{math.Inf(1)}, data.NumTrials)
}

func millisecondsIn(unit string) float64 {
	if unit == "s" {
		return 1000
	}
	return 1
}

func measureOf(declared models.TimelineSpec) (name string, measure func(line models.Timeline, end float64) float64) {
	switch levels := declared.Levels; {
	case !declared.IsSeries:
		return "events of " + declared.Name, func(line models.Timeline, end float64) float64 {
			count, _ := slices.BinarySearch(line.Times, end/millisecondsIn(declared.Unit))
			return float64(count)
		}
	case len(levels) > 1:
		first, second := levels[len(levels)-2], levels[len(levels)-1]
		name = fmt.Sprintf("ms of %s = %g less ms of %[1]s = %[3]g", declared.Name, first, second)
		return name, func(line models.Timeline, end float64) float64 {
			sign := func(x float64) float64 { return expr.Truth(x == first) - expr.Truth(x == second) }
			sum, _ := integral(line, end, sign)
			return sum
		}
	}
	return "mean of " + declared.Name, func(line models.Timeline, end float64) float64 {
		sum, length := integral(line, end, func(x float64) float64 { return x })
		if length == 0 {
			return line.Values[0]
		}
		return sum / length
	}
}

// integral returns that of a function of a series up to a time, or without one up to its last change.
func integral(line models.Timeline, end float64, of func(value float64) float64) (sum, length float64) {
	if math.IsInf(end, 1) {
		end = line.Times[len(line.Times)-1]
	}
	for i, start := range line.Times {
		until := end
		if i+1 < len(line.Times) {
			until = min(end, line.Times[i+1])
		}
		sum += float64(max(0, until-start) * of(line.Values[i]))
	}
	return sum, end
}
