package datasets

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/rtfit/rtfit/internal/base/expr"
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
}

func (r *review) run(firstPath string) error {
	r.survey = sync.OnceValue(func() *Survey {
		if survey, err := Look(firstPath, *r.options, r.wants); err == nil {
			return survey
		}
		return &Survey{} // a pipe cannot be read twice
	})
	if err := r.options.checkLevels(r.table, r.report); err != nil {
		return fmt.Errorf("%s: %w", r.report.Files[0].Name, err)
	}
	var problems []error
	for _, want := range r.wants {
		if err := r.check(want); err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", r.report.Files[0].Name, err))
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
			file.Columns[want.Name], want.Name, entry("columns", want.Name, quoted(guessName(file.Unread, want))),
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
	var taken []string
	hasOtherChoice := false
	for _, other := range r.wants {
		if r.table.Column(other.Name) != nil && (other.Role <= Outcome || other.Key == "data.subject") {
			taken = append(taken, file.Columns[other.Name])
			hasOtherChoice = hasOtherChoice || other.Role == Outcome && other.Levels != nil
		}
		if source, chosen := r.options.Columns[other.Name]; chosen && source == "" && other.Role == Outcome {
			taken = append(taken, r.survey().Find(other))
		}
	}
	if hasOtherChoice && want.Opposite != nil { // accuracy follows from the choice that is there
		want.IsMainChoice = false
	}
	switch guess := r.survey().GuessChoice(want, taken); {
	case guess != nil:
		found := fmt.Sprintf("column %q", guess.Column)
		if guess.Derive != "" {
			found = guess.Derive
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

// lacksBaseline finds the likelier cause: a code in place of the condition, or a value on every trial.
func (r *review) lacksBaseline(want Want) error {
	problem := fmt.Sprintf("every trial has a value of %s, so none is left as a baseline (a go trial)", want.Name)
	file, values := r.report.Files[0], r.table.Values(want.Name)
	for _, code := range []float64{slices.Min(values), slices.Max(values)} {
		others := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return x == code })
		if len(others) > 0 && 2*len(others) < len(values) && (code <= 0 || code > 2*slices.Max(others)) {
			if unit := file.Units[want.Name]; unit != "" {
				code = code * millisecondsIn[want.Unit] / millisecondsIn[unit]
			}
			cure := entry("missing", want.Name, fmt.Sprintf("[%g]", code))
			return fmt.Errorf("%s; if %g marks those, set %s", problem, code, cure)
		}
	}
	delay := expr.QuoteName(file.Columns[want.Name])
	if derived := r.options.Derive[want.Name]; derived != "" {
		delay = derived
	}
	test := r.survey().stopTest(r.responseColumn())
	if test == "" {
		return fmt.Errorf(
			"%s, and no other column seems to mark them; leave %s empty on those, or blank it with data.derive",
			problem, delay,
		)
	}
	cure := entry("derive", want.Name, quoted(fmt.Sprintf("if(%s, %s, none)", test, delay)))
	return fmt.Errorf("%s; if only those with %s had one, set %s", problem, test, cure)
}

func (r *review) responseColumn() string {
	for _, want := range r.wants {
		if want.IsLatency {
			return r.report.Files[0].Columns[want.Name]
		}
	}
	return ""
}

// stopTest returns the likeliest test for the trials with a stop signal, or "". They go by a word such as stop.
// Failing that, they are the level in which most of the responses are lacking, and that also has some responses.
func (s *Survey) stopTest(response string) (test string) {
	var hasResponse []bool
	for _, c := range s.Columns {
		if c.Name == response {
			hasResponse = c.isFilled
		}
	}
	best := 0.0
	for _, c := range s.Columns {
		for code, value := range c.values {
			sense, _ := senseOf(value)
			isDenied := hasWord(value, []string{"no", "non", "go"})
			isNamed := hasWord(value, stopWords) && !isDenied || hasWord(c.Name, stopWords) && sense == 1
			score := c.separation(uint8(code), hasResponse) + expr.Truth(isNamed)
			if len(c.values) > 1 && score > best && (isNamed || c.Name != response) {
				test, best = expr.QuoteName(c.Name)+" == "+literal(value), score
			}
		}
	}
	return test
}

// separation is how much more often the rows of one level lack a response than the others. It is 0 if that is
// slight, or if all of them do, as where the level marks a successful stop.
func (c Surveyed) separation(level uint8, hasResponse []bool) float64 {
	const slight = 0.15
	rows, lacking := map[bool]float64{}, map[bool]float64{}
	for row, has := range hasResponse {
		rows[c.codes[row] == level]++
		lacking[c.codes[row] == level] += expr.Truth(!has)
	}
	more := lacking[true]/max(1, rows[true]) - lacking[false]/max(1, rows[false])
	if more < slight || lacking[true] == rows[true] {
		return 0
	}
	return more
}

// textsOf lists what a column that is compared was seen to hold.
func (a *LoadReport) textsOf(name string) string {
	if len(a.seen[name]) == 0 {
		return "only numbers"
	}
	return listed(slices.Sorted(maps.Keys(a.seen[name])))
}
