package fitfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/expr"
)

const (
	// A time whose default bounds reach leastLongTime ms is not bounded, fixed or expected at under mostSeconds.
	leastLongTime, mostSeconds = 50, 5
	msPerSecond                = 1000
)

// checkTimesAreInMs looks at the times that the fit file gives. It stops where the data are in seconds too, or
// where no search could leave the first few ms. Otherwise it warns.
func (f *File) checkTimesAreInMs(report *datasets.LoadReport) error {
	model := f.Settings.Model
	dataInSeconds := slices.Contains(slices.Collect(maps.Values(report.Files[0].Units)), "s")
	suspect := func(name, key, cure string, isSure bool) error {
		problem := fmt.Sprintf("%s is in ms, whatever the unit of the data; if it is meant in seconds, %s", key, cure)
		switch {
		case cure == "" || slices.Contains(f.Data.Confirm, name):
		case isSure:
			return fmt.Errorf("%s: %s. If it is right as it is, set data.confirm = [%q]", f.Path, problem, name)
		default:
			report.Warnings = append(report.Warnings, problem+".")
		}
		return nil
	}
	for _, declared := range model.Parameters {
		p, key := f.Settings.Parameters[declared.Name], "parameters."+declared.Name
		if declared.Unit != "ms" || max(declared.Bounds.Max, declared.Default) < leastLongTime {
			continue
		}
		isSure := dataInSeconds && (p.Value == nil || isFraction(*p.Value)) || p.Max != nil && isFraction(*p.Max)
		if err := suspect(declared.Name, key, cureOf(key, p), isSure); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(f.Settings.Conditions)) {
		values := f.Settings.Conditions[name]
		if model.Unit(name) == "ms" && len(values) == 1 && isFraction(values[0]) && isShort(values[0]) {
			if err := suspect(name, "conditions."+name, "write "+inMs(values[0]), dataInSeconds); err != nil {
				return err
			}
		}
	}
	return nil
}

func isFraction(x float64) bool { return x != math.Trunc(x) }
func isShort(x float64) bool    { return math.Abs(x) <= mostSeconds }

func inMs(seconds float64) string { return fmt.Sprintf("%.10g", msPerSecond*seconds) }

// cureOf words a parameter's setting in ms, or returns "" if it does not look like one in seconds.
func cureOf(key string, p fitting.Parameter) string {
	// A lower bound under this, or of 1, only keeps a time off zero.
	const leastLower = 0.02
	if p.Value != nil && *p.Value != 0 && isShort(*p.Value) {
		return "set " + key + " = " + inMs(*p.Value)
	}
	var keys []string
	isSuspect := false
	for i, x := range []*float64{p.Min, p.Max, p.Start} {
		if x != nil && !isShort(*x) {
			return priorCure(key, p.Prior)
		} else if x != nil {
			keys = append(keys, []string{"min", "max", "start"}[i]+" = "+inMs(*x))
			isSuspect = isSuspect || x == p.Max && *x != 0 || isFraction(*x) && math.Abs(*x) >= leastLower
		}
	}
	if !isSuspect {
		return priorCure(key, p.Prior)
	}
	return "set " + key + " = { " + strings.Join(keys, ", ") + " }"
}

// priorCure is cureOf for the priors whose arguments are all times.
func priorCure(key, prior string) string {
	parser, err := expr.NewParser(prior)
	if err != nil || prior == "" {
		return ""
	}
	n, err := parser.Expression()
	if err != nil || !n.IsCall("normal", "uniform", "exponential") {
		return ""
	}
	var args []string
	for _, arg := range n.Args {
		if arg.Kind != expr.Number || arg.Text != "" || !isShort(arg.Number) {
			return ""
		}
		args = append(args, inMs(arg.Number))
	}
	return fmt.Sprintf(`set %s = { prior = "%s(%s)" }`, key, n.Text, strings.Join(args, ", "))
}

// confirmedColumns leaves out of data.confirm the parameters, which the data's reader does not know.
func (f *File) confirmedColumns() []string {
	return slices.DeleteFunc(slices.Clone(f.Data.Confirm), func(name string) bool {
		_, unknown := f.Settings.Model.Parameter(name)
		return unknown == nil
	})
}
