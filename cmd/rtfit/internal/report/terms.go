package report

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

// terms are the user's own words for the columns and levels of a run.
type terms struct {
	run   *runfolder.Run
	model *models.Setup
	// order has the levels of each column that splits the cells, in the user's order.
	order map[string][]string
}

func newTerms(run *runfolder.Run, result *fitting.Result) terms {
	t := terms{run: run, model: run.File.Settings.Model, order: map[string][]string{}}
	for _, fit := range result.Fits {
		for _, row := range fit.Cells {
			for column, level := range row.Levels {
				t.order[column] = appendNew(t.order[column], level)
			}
		}
	}
	for column, levels := range t.order {
		slices.SortFunc(levels, run.Data.Order.Comparison(column))
	}
	return t
}

// appendNew appends those of the values that the list lacks.
func appendNew[T comparable](list []T, values ...T) []T {
	for _, value := range values {
		if !slices.Contains(list, value) {
			list = append(list, value)
		}
	}
	return list
}

// levelsIn returns the levels that a name or an expression has of each column, from left to right. A label may hold any
// character, so they are recognised, and not parsed.
func (t terms) levelsIn(text string) map[string][]string {
	found := map[string][]string{}
	for i := 0; i < len(text); i++ {
		if text[i] != '[' && text[i] != ',' {
			continue
		}
		column, level := t.levelAt(text[i+1:])
		if column != "" {
			found[column] = appendNew(found[column], level)
			i += len(column) + len("=") + len(level)
		}
	}
	return found
}

// levelAt returns the longest column=level with which a text begins.
func (t terms) levelAt(text string) (column, level string) {
	for _, name := range slices.Sorted(maps.Keys(t.order)) {
		for _, own := range t.order[name] {
			rest, has := strings.CutPrefix(text, name+"="+own)
			isWhole := strings.HasPrefix(rest, ",") || strings.HasPrefix(rest, "]")
			if has && isWhole && len(name)+len(own) > len(column)+len(level) {
				column, level = name, own
			}
		}
	}
	return column, level
}

// header returns the file's name for a column, unless the column is derived.
func (t terms) header(column string) string {
	name := t.run.Data.Files[0].Columns[column]
	if name == "" || slices.Contains(slices.Collect(maps.Values(t.run.File.Data.Derive)), name) {
		return column
	}
	return name
}

// ownName returns the user's words for a column and one of its values, where data.levels has replaced them.
func (t terms) ownName(column string, value float64) (name, label string) {
	levels := t.run.File.Data.Levels[column]
	var keys []string
	for _, key := range slices.Sorted(maps.Keys(levels)) {
		if levels[key] == value {
			keys = append(keys, key)
		}
	}
	if keys == nil {
		return column, Number(value)
	}
	return t.header(column), strings.Join(keys, " or ")
}

// label returns the user's word for a level, which may be a number that stands for it.
func (t terms) label(column, level string) string {
	value, err := strconv.ParseFloat(level, 64)
	condition, _ := t.model.Condition(column)
	switch {
	case err != nil:
		return cmp.Or(level, "none")
	case condition.IsTest:
		return strconv.FormatBool(value == 1)
	case t.run.File.Data.Levels[column] == nil:
		return level
	}
	_, label := t.ownName(column, value)
	return label
}

// title is a column's name on an axis.
func (t terms) title(column string) string {
	header := t.header(column)
	if strings.EqualFold(header, column) && t.model.Unit(column) != "" {
		return axisLabel(t.model, column)
	}
	return withUnit(header, t.model.Unit(column))
}

func withUnit(name, unit string) string {
	if unit == "" {
		return name
	}
	return name + " (" + unit + ")"
}

// describe names a cell by some of its factors.
func (t terms) describe(row fitting.Row, factors []string) string {
	var parts []string
	for _, name := range factors {
		parts = append(parts, t.header(name)+": "+t.label(name, factorValue(row, name)))
	}
	return cmp.Or(strings.Join(parts, ", "), "all trials")
}

func (t terms) choiceLabel(column string, value float64) string {
	name, label := t.ownName(column, value)
	return name + " = " + label
}

func (t terms) statisticLabel(name string) string {
	if outcome, is := strings.CutPrefix(name, "mean_"); is {
		return "mean " + t.title(outcome)
	}
	if outcome, is := strings.CutPrefix(name, "sd_"); is {
		return "SD of " + t.title(outcome)
	}
	if choices, is := strings.CutPrefix(name, "share["); is {
		parts := strings.Split(strings.TrimSuffix(choices, "]"), ",")
		for i, part := range parts {
			column, text, _ := strings.Cut(part, "=")
			if value, err := strconv.ParseFloat(text, 64); err == nil {
				parts[i] = t.choiceLabel(column, value)
			}
		}
		return "share with " + strings.Join(parts, ", ")
	}
	return strings.Replace(name, "response_rate", "probability of a response", 1)
}
