package datasets

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// Rules on times are in ms, whatever the file's unit. One that is written in seconds would select nothing,
// or everything.

// looksLikeSeconds reports whether a limit is too short for a task's times in ms. A limit of under 0.02, or a
// lower limit of 1, is only there to leave out zeros.
func looksLikeSeconds(limit float64, isLower bool) bool {
	const least, most = 0.02, 10
	return math.Abs(limit) >= least && math.Abs(limit) <= most && !(isLower && limit == 1)
}

func inMs(seconds float64) string { return strconv.FormatFloat(tidyTime(1000*seconds), 'f', -1, 64) }

// inMs returns a rule as it would be written in ms, or "" if it seems to be so already.
func (m Match) inMs() string {
	var parts []string
	isSuspect, isLong := false, false
	add := func(prefix string, x float64, isLower bool) {
		if math.Abs(x) < math.MaxFloat64 {
			parts = append(parts, prefix+inMs(x))
			isSuspect = isSuspect || looksLikeSeconds(x, isLower)
			isLong = isLong || math.Abs(x) > mostSecondsInTask
		}
	}
	for _, x := range m.Numbers {
		add("", x, false)
	}
	if m.IsRange {
		add("min = ", m.Min, true)
		add("max = ", m.Max, false)
	}
	switch {
	case !isSuspect || isLong:
		return ""
	case m.IsRange:
		return "{ " + strings.Join(parts, ", ") + " }"
	}
	return "{ values = [" + strings.Join(parts, ", ") + "] }"
}

// mostSecondsInTask is longer than any trial, so a limit above it is in ms.
const mostSecondsInTask = 60

// checkRulesAreInMs stops if the file's times are in seconds too, and otherwise warns.
func (f *file) checkRulesAreInMs(want Want, fileUnit string) error {
	if want.Unit != "ms" || f.options.isConfirmed(want.Name) {
		return nil
	}
	var problems []string
	for _, r := range f.options.rules() {
		if better := r.match.inMs(); r.column == want.Name && better != "" {
			key := strings.TrimSuffix(strings.TrimPrefix(r.key, "data."), "."+r.column)
			problems = append(problems, r.key+" is in ms; if it is meant in seconds, set "+entry(key, r.column, better))
		}
	}
	for _, test := range f.shaping.late {
		test.Walk(func(n *expr.Node) {
			isName := func(arg *expr.Node) bool { return arg.Kind == expr.Name && arg.Text == want.Name }
			if !n.IsCall("<", "<=", ">", ">=", "==", "!=") || !slices.ContainsFunc(n.Args, isName) {
				return
			}
			for _, limit := range n.Args {
				if limit.Kind == expr.Number && looksLikeSeconds(limit.Number, true) {
					cure := source{whereKey, f.shaping.where}.with(limit, inMs(limit.Number))
					problems = append(problems, fmt.Sprintf("%s is in ms; if it is meant in seconds, %s", n, cure))
				}
			}
		})
	}
	for _, problem := range problems {
		if fileUnit == "s" {
			return fmt.Errorf("%s is in seconds in the file, but %s. %s", want.Name, problem, toConfirm(want))
		}
		f.report.warn("%s", problem)
	}
	return nil
}
