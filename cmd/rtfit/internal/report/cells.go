package report

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

// factorValue writes a cell's value of a condition or level.
func factorValue(row fitting.Row, name string) string {
	if bin, binned := row.Bins[name]; binned {
		return Number(bin[0]) + " to " + Number(bin[1])
	}
	if value, has := row.Conditions[name]; has && row.Levels[name] == "" {
		return Number(value)
	}
	return cmp.Or(row.Levels[name], "none")
}

// varying lists the conditions and levels in which cells differ, that with most values first.
func varying(rows []fitting.Row) []string {
	values := map[string]map[string]bool{}
	for _, row := range rows {
		for name := range row.Conditions {
			values[name] = map[string]bool{}
		}
		for name := range row.Levels {
			values[name] = map[string]bool{}
		}
	}
	for name := range values {
		for _, row := range rows {
			values[name][factorValue(row, name)] = true
		}
	}
	maps.DeleteFunc(values, func(_ string, seen map[string]bool) bool { return len(seen) < 2 })
	return slices.SortedFunc(maps.Keys(values), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(values[b]), len(values[a])), cmp.Compare(a, b))
	})
}

func cellName(row fitting.Row, factors []string) string {
	var parts []string
	for _, name := range factors {
		parts = append(parts, name+" "+factorValue(row, name))
	}
	return cmp.Or(strings.Join(parts, ", "), "all")
}

// statisticOrder lists the statistics that are worth showing: means, correlation, shares, SDs.
func statisticOrder(rows []fitting.Row) []string {
	worth := map[string]bool{}
	for _, row := range rows {
		for name, c := range row.Statistics {
			isSometimes := orNaN(c.Observed) < 1 || orNaN(c.Predicted) < 0.995
			if c.Observed != nil && (isSometimes || !isShare(name)) {
				worth[name] = true
			}
		}
	}
	rank := func(name string) int {
		return slices.IndexFunc(
			[]string{"mean_", "correlation", "response_rate", "share", "sd_"},
			func(prefix string) bool { return strings.HasPrefix(name, prefix) },
		)
	}
	return slices.SortedFunc(maps.Keys(worth), func(a, b string) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(b, a))
	})
}

// axisLabel writes a name with its unit; short names are abbreviations, such as SRT.
func axisLabel(model *models.Setup, name string) string {
	text := name
	if _, err := model.Parameter(baseName(name)); err != nil && len(name) <= 3 && model.Unit(name) == "ms" &&
		name != "gap" {
		text = strings.ToUpper(name)
	}
	return withUnit(text, model.Unit(baseName(name)))
}

// selects returns a test of whether a trial in a table belongs to the row's cell.
func selects(r fitting.Row, table *datasets.Table, conditions []string) func(trial int) bool {
	var tests []func(int) bool
	for name, level := range r.Levels {
		if column := table.Column(name); column != nil {
			tests = append(tests, func(trial int) bool { return column.Text(trial) == level })
		}
	}
	for _, name := range conditions {
		values := table.Values(name)
		value, has := r.Conditions[name]
		bin, binned := r.Bins[name]
		switch {
		case values == nil:
		case binned:
			top := slices.MaxFunc(values, cmp.Compare) // to which NaN is least
			tests = append(tests, func(trial int) bool {
				return values[trial] >= bin[0] && (values[trial] < bin[1] || values[trial] == bin[1] && bin[1] == top)
			})
		default:
			tests = append(tests, func(trial int) bool {
				return has && values[trial] == value || !has && math.IsNaN(values[trial])
			})
		}
	}
	return func(trial int) bool {
		for _, test := range tests {
			if !test(trial) {
				return false
			}
		}
		return true
	}
}
