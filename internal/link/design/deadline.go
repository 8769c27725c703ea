package design

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/models"
)

// A Deadline is when the task ended a trial, on the clock of its RTs: a time for all trials, or a column with
// one for each. The zero value is none.
type Deadline struct {
	Time   float64 `json:"time,omitempty"` // ms
	Column string  `json:"column,omitempty"`
}

// IsSet reports whether there is a deadline.
func (d Deadline) IsSet() bool { return d != Deadline{} }

// AddTo returns the model with the deadline's column as one more condition, which the model itself never reads.
// Simulated trials then get their deadlines as they get any condition.
func (d Deadline) AddTo(model *models.Setup) *models.Setup {
	if _, err := model.Condition(d.Column); d.Column == "" || err == nil {
		return model
	}
	with := *model
	with.Conditions = append(slices.Clone(model.Conditions), models.Condition{
		Name:     d.Column,
		Unit:     "ms",
		Meaning:  "the time at which the task ended a trial",
		Default:  math.NaN(),
		Required: true,
		Binned:   true,
	})
	return &with
}

// Of returns a function that gives each trial's deadline, or NaN if it has none.
func (d Deadline) Of(trials Columns) func(trial int) float64 {
	if column := trials(d.Column); column != nil {
		return func(trial int) float64 { return column[trial] }
	}
	if d.Time == 0 {
		return func(int) float64 { return math.NaN() }
	}
	return func(int) float64 { return d.Time }
}

// Censor blanks each RT that is not before its deadline. A trial that is left with none loses its other
// outcomes too. Observed and simulated trials alike go through it.
func (d Deadline) Censor(model *models.Setup, trials Columns, rows int) {
	if !d.IsSet() {
		return
	}
	var times, others [][]float64
	for _, o := range model.Outcomes {
		switch values := trials(o.Name); {
		case values == nil || o.Kind == models.Premature:
		case IsTime(o):
			times = append(times, values)
		default:
			others = append(others, values)
		}
	}
	deadline := d.Of(trials)
	for row := range rows {
		isLate, hasTime := false, false
		for _, values := range times {
			if values[row] >= deadline(row) {
				values[row], isLate = math.NaN(), true
			}
			hasTime = hasTime || !math.IsNaN(values[row])
		}
		for i := 0; isLate && !hasTime && i < len(others); i++ {
			others[i][row] = math.NaN()
		}
	}
}

// IsTime reports whether a deadline applies to an outcome.
func IsTime(o models.Outcome) bool { return o.Kind == models.Response && o.Unit == "ms" }
