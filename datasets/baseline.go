package datasets

import (
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// These find the go trials of a stop-signal task whose file gives every trial a delay.

// lacksBaseline finds the likelier cause: a code in place of the condition, or a value on every trial.
func (r *review) lacksBaseline(want Want) error {
	problem := fmt.Sprintf("every trial has a value of %s, so none is left as a baseline (a go trial)", want.Name)
	file, values := r.report.Files[0], r.table.Values(want.Name)
	if test := r.survey().zeroDelayTest(file.Columns[want.Name]); test != "" && slices.Min(values) == 0 {
		return fmt.Errorf(
			"%s; 0 is a real delay too, where %s. If only those trials had one, set %s",
			problem, test, r.onlyWhere(test, want),
		)
	}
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
	test := r.survey().stopTest(r.responseColumn())
	if test == "" {
		return fmt.Errorf(
			"%s, and no other column seems to mark them; leave %s empty on those, or blank it with data.derive",
			problem, r.expressionOf(want),
		)
	}
	return fmt.Errorf("%s; if only those with %s had one, set %s", problem, test, r.onlyWhere(test, want))
}

func (r *review) expressionOf(want Want) string {
	if derived := r.options.Derive[want.Name]; derived != "" {
		return derived
	}
	return expr.QuoteName(r.report.Files[0].Columns[want.Name])
}

// onlyWhere is the cure that blanks a column in the rows that fail a test.
func (r *review) onlyWhere(test string, want Want) string {
	return entry("derive", want.Name, quoted(fmt.Sprintf("if(%s, %s, none)", test, r.expressionOf(want))))
}

// zeroDelayTest returns the test for the trials with a stop signal if a staircase took some of their delays down
// to 0, or else "". To declare 0 missing would make go trials of those. The level that marks them is the smallest
// that has every positive delay, and it must be named like a stop signal or be the rarer of two.
func (s *Survey) zeroDelayTest(delay string) (test string) {
	isPositive := s.column(delay).isFilled
	positives := 0
	for _, is := range isPositive {
		positives += int(expr.Truth(is))
	}
	least := s.Rows
	for _, c := range s.Columns {
		for code, value := range c.values {
			rows, covered := c.counts[value], 0
			for row, is := range isPositive {
				covered += int(expr.Truth(is && c.codes[row] == uint8(code)))
			}
			isMarker := marksStops(c.Name, value) || len(c.values) == 2 && 2*rows < s.Rows
			if isMarker && c.Name != delay && positives > 0 && covered == positives && rows < least {
				test, least = expr.QuoteName(c.Name)+" == "+literal(value), rows
			}
		}
	}
	if least == positives {
		return ""
	}
	return test
}

// marksStops reports whether a column's value goes by a word such as stop.
func marksStops(column, value string) bool {
	sense, _ := senseOf(value)
	isDenied := hasWord(value, []string{"no", "non", "go"})
	return hasWord(value, stopWords) && !isDenied || hasWord(column, stopWords) && sense == 1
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
	hasResponse := s.column(response).isFilled
	best := 0.0
	for _, c := range s.Columns {
		for code, value := range c.values {
			isNamed := marksStops(c.Name, value)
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
