package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/models"
)

// A Selection is what the rules that chose the observed trials mean for simulated ones.
type Selection struct {
	windows map[string][2]float64 // on fitted outcomes
	choice  string                // the choice outcome by which trials were selected, if any
}

// selectionOf refuses a rule on an outcome that simulated trials could not be put through.
func (s *Settings) selectionOf(rules *datasets.Selection) (found Selection, err error) {
	if rules == nil {
		return found, nil
	}
	found.windows = map[string][2]float64{}
	for _, o := range s.Model.Outcomes {
		keep, kept := rules.Keep[o.Name]
		_, dropped := rules.Drop[o.Name]
		fitted := slices.Contains(s.Objective.Outcomes, o.Name) && o.Kind != models.Choice
		switch {
		case fitted && (dropped || kept && !keep.IsRange):
			return found, fmt.Errorf(
				"%s is a fitted outcome, so it is selected only by a range: data.keep = { %s = [low, high] }; "+
					"list codes in data.missing",
				o.Name, o.Name,
			)
		case fitted && kept:
			found.windows[o.Name] = [2]float64{keep.Min, keep.Max}
		case !kept && !dropped:
			if other := selectorOf(o, rules); other != "" && !fitted && o.Kind != models.Choice {
				return found, fmt.Errorf(
					"%s is the outcome %s; select it as data.keep.%s, so that simulated trials pass the same window",
					other, o.Name, o.Name,
				)
			}
		case o.Kind != models.Choice:
			return found, fmt.Errorf(
				"%s is an outcome that is not fitted, so simulated trials could not be selected by it; "+
					"add it to objective.outcomes, or do not select by it",
				o.Name,
			)
		case found.choice != "" || s.Objective.Axis != "":
			return found, fmt.Errorf(
				"trials are selected by %s, and simulated ones are already grouped by %s; use one of the two", o.Name,
				cmp.Or(found.choice, "objective.axis"),
			)
		default:
			found.choice = o.Name
		}
	}
	return found, nil
}

// selectorOf returns a column that selects rows and is the outcome under another name.
func selectorOf(o models.Outcome, rules *datasets.Selection) string {
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(rules.Keep)), slices.Sorted(maps.Keys(rules.Drop))) {
		isName := func(known string) bool { return strings.EqualFold(known, name) }
		if isName(o.Name) || slices.ContainsFunc(o.Aliases, isName) {
			return name
		}
	}
	return ""
}
