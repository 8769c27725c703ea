package datasets

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
)

// A review looks at the joined trials, for what cannot be seen in a single row.
type review struct {
	options *Options
	shaping *shaping
	wants   []Want
	table   *Table
	report  *LoadReport
	// survey has all the columns of the first file. It is read only if a cure needs it.
	survey func() *Survey
	// surveys has that of every file, likewise.
	surveys []func() *Survey
}

func (r *review) run(paths []string) error {
	for _, path := range paths {
		r.surveys = append(r.surveys, sync.OnceValue(func() *Survey {
			if survey, err := Look(path, *r.options, r.wants); err == nil {
				return survey
			}
			return &Survey{} // a pipe cannot be read twice
		}))
	}
	r.survey = r.surveys[0]
	if err := r.options.checkLevels(r.table, r.report); err != nil {
		return fmt.Errorf("%s: %w", r.report.Files[0].Name, err)
	}
	var problems []error
	for _, want := range r.wants {
		if err := r.check(want); err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", r.report.fileAtFault(err), err))
		}
	}
	return errors.Join(problems...)
}

// check counts missing values, refuses a needed column that has nothing else, and lets the model look.
func (r *review) check(want Want) error {
	file, values := r.report.Files[0], r.table.Values(want.Name)
	missing := 0
	for _, x := range values {
		if math.IsNaN(x) {
			missing++
		}
	}
	if missing > 0 {
		r.report.Missing[want.Name] = missing
	}
	isDeliberate := r.report.recoded[want.Name].isDeliberate(r.options.Levels[want.Name])
	var err error
	switch {
	case missing == r.table.Rows() && want.Required:
		return fmt.Errorf(
			"column %q has no values; if the headers are shifted, name the column that holds %s with %s",
			file.Columns[want.Name], want.Name, entry("columns", want.Name, quoted(guessName(r.mayHold(want), want))),
		)
	case want.IsTest:
		return r.options.checkTestVaries(want, r.shaping.tests[want.Name], r.table, r.report)
	case want.Role == Outcome && want.standsInFor == "" && missing == len(values):
		return r.checkAbsentOutcome(want)
	case r.options.isConfirmed(want.Name):
		return nil
	case want.IsNeeded && missing == len(values):
		err = fmt.Errorf(
			"the model needs %s, and no column gives it; name that column with %s (not read: %s)", want.Name,
			entry("columns", want.Name, quoted(guessName(file.Unread, want))), listed(file.Unread),
		)
	case want.HasBaseline && values != nil && missing == 0 && !isDeliberate:
		err = r.lacksBaseline(want)
	case want.CheckAll != nil && !isDeliberate:
		err = want.CheckAll(r.table)
	}
	if want.IsLatency {
		r.warnIfConstant(want, values)
	}
	if err == nil && want.Review != nil && values != nil {
		err = want.Review(r.table, file)
	}
	if err != nil {
		return fmt.Errorf("%w. %s", err, toConfirm(want))
	}
	return nil
}

// checkAbsentOutcome stops if the data seem to hold it all the same. A fit without it can be far off: to RTs
// alone, a drift and its opposite look alike.
func (r *review) checkAbsentOutcome(want Want) error {
	file := r.report.Files[0]
	problem := "no column is read as that"
	if r.table.Column(want.Name) != nil {
		problem = fmt.Sprintf("column %q has no values", file.Columns[want.Name])
		r.table.Remove(want.Name)
		r.report.trimmed.Remove(want.Name)
	}
	if source, chosen := r.options.Columns[want.Name]; chosen && source == "" {
		return nil
	}
	hasOtherChoice := slices.ContainsFunc(r.wants, func(other Want) bool {
		return r.table.Column(other.Name) != nil && other.Role == Outcome && other.Levels != nil
	})
	if hasOtherChoice && want.Opposite != nil { // accuracy follows from the choice that is there
		want.IsMainChoice = false
	}
	switch guess, at := r.guessChoice(want); {
	case guess != nil:
		found := fmt.Sprintf("column %q", guess.Column)
		if guess.Derive != "" {
			found = guess.Derive
		}
		if at > 0 {
			found += " of " + r.report.Files[at].Name
		}
		return fmt.Errorf(
			"the model predicts %s, and %s, but %s seems to give it. If so, set %s. To fit without it, set %s",
			want.Name, problem, found, strings.Join(guess.Keys(), " and "), entry("columns", want.Name, `""`),
		)
	case want.IsMainChoice:
		r.report.warn(
			"The model predicts the choice %s, but %s, so it is not fitted, and what depends on it may be far off. "+
				"If a column holds it, name that in data.columns; if none does, set %s",
			want.Name, problem, entry("columns", want.Name, `""`),
		)
	}
	return nil
}

// guessChoice returns the guess of the first file that has one, and that file's index. An earlier file may be an
// aborted session, or that of a subject who always gave the same response.
func (r *review) guessChoice(want Want) (*Guess, int) {
	for i, file := range r.report.Files {
		survey := r.surveys[i]()
		var taken []string
		for _, other := range r.wants {
			if r.table.Column(other.Name) != nil && (other.Role <= Outcome || other.Key == "data.subject") {
				taken = append(taken, file.Columns[other.Name])
			}
			if source, chosen := r.options.Columns[other.Name]; chosen && source == "" && other.Role == Outcome {
				taken = append(taken, survey.Find(other))
			}
		}
		if guess := survey.GuessChoice(want, taken); guess != nil {
			return guess, i
		}
	}
	return nil, 0
}

// mayHold lists the unread columns that could hold a want. RTs have many values, unlike a stimulus's duration.
func (r *review) mayHold(want Want) []string {
	return slices.DeleteFunc(slices.Clone(r.report.Files[0].Unread), func(name string) bool {
		return want.IsLatency && r.survey().Rows > mostValues && len(r.survey().column(name).values) == 1
	})
}

// warnIfConstant names RTs that cannot have been measured.
func (r *review) warnIfConstant(want Want, values []float64) {
	present := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	if len(present) > mostValues && slices.Min(present) == slices.Max(present) {
		r.report.warn(
			"Every value of column %q is %g %s, so it may not hold %s. %s",
			r.report.Files[0].Columns[want.Name], present[0], want.Unit, want.Name, toConfirm(want),
		)
	}
}

// textsOf lists what a column that is compared was seen to hold.
func (a *LoadReport) textsOf(name string) string {
	if len(a.seen[name]) == 0 {
		return "only numbers"
	}
	return listed(slices.Sorted(maps.Keys(a.seen[name])))
}
