package fitfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/rtfit/rtfit/datasets"
)

func (f *File) readData(t *table) {
	defer t.done()
	s := &f.Settings
	f.Data = readTable(t)
	f.Data.Units = forAllOrEach(t.get("units"), readUnit)
	f.Data.NotMissing = list(t.get("not_missing"), value.number)
	f.Data.Levels = entries(t.get("levels"), func(v value) map[string]float64 { return entries(v, value.number) })
	f.Data.Rebase = entries(t.get("rebase"), value.text)
	f.Data.FirstOf = list(t.get("first_of"), value.text)
	f.Data.DropMissing = list(t.get("drop_missing"), value.text)
	f.Data.Confirm = list(t.get("confirm"), value.text)
	f.Data.RemovedRows = oneOf(t.get("removed_rows"), datasets.RemovedRowsTeach, datasets.RemovedRowsSkip)
	f.Data.Series = entries(t.get("series"), readTimeline)
	f.Data.Events = entries(t.get("events"), readTimeline)
	s.Restart = list(t.get("restart"), value.text)
	f.Data.Order = columnEntries(t.get("order"), func(v value) []string { return list(v, levelName) })
	s.Subject = cmp.Or(t.get("subject").text(), s.Subject)
	if deadline := t.get("deadline"); is[string](deadline) {
		s.DeadlineColumn = deadline.text()
	} else if s.Deadline = deadline.number(); deadline.isSet() && !(s.Deadline > 0) {
		deadline.fail("a time in ms above 0, or the name of a column")
	}
	s.MinTrials = t.get("min_trials").count()
	s.FromSummaries = t.get("summaries").flag()
}

// levelName takes a number or a flag too, since those can be labels.
func levelName(v value) string {
	switch {
	case is[string](v):
		return v.text()
	case is[bool](v):
		return strconv.FormatBool(v.flag())
	}
	return strconv.FormatFloat(v.number(), 'f', -1, 64)
}

// readTable reads the keys that the trials share with a table of a series or of events.
func readTable(t *table) datasets.Options {
	return datasets.Options{
		Files:      list(t.get("file"), value.text),
		Columns:    entries(t.get("columns"), value.text),
		FromName:   t.get("from_name").text(),
		Delimiter:  oneOf(t.get("delimiter"), ",", ";", "\t", "|", " "),
		Decimal:    oneOf(t.get("decimal"), ".", ","),
		Encoding:   t.get("encoding").text(),
		HeaderLine: t.get("header_line").count(),
		Names:      list(t.get("names"), value.text),
		Sheet:      t.get("sheet").text(),
		Variable:   t.get("variable").text(),
		Missing:    forAllOrEach(t.get("missing"), func(v value) datasets.Match { return readMatch(v, false) }),
		Derive:     columnEntries(t.get("derive"), value.text),
		Where:      t.get("where").text(),
		Skip:       list(t.get("skip"), value.text),
		Keep:       columnEntries(t.get("keep"), func(v value) datasets.Match { return readMatch(v, true) }),
		Drop:       columnEntries(t.get("drop"), func(v value) datasets.Match { return readMatch(v, true) }),
	}
}

func readUnit(v value) string { return oneOf(v, "ms", "s", "us") }

func readTimeline(v value) datasets.TimelineOptions {
	t := v.table()
	defer t.done()
	o := datasets.TimelineOptions{
		Table:    readTable(t),
		Key:      list(t.get("key"), value.text),
		Value:    t.get("value").text(),
		Duration: t.get("duration").text(),
		Start:    t.get("start").text(),
		Time:     t.get("time").text(),
		Levels:   entries(t.get("levels"), value.number),
		Gaps:     t.get("gaps").optional(),
		Empty:    t.get("empty").flag(),
	}
	step := t.get("step")
	if o.Step = step.number(); step.isSet() && !(o.Step > 0) {
		step.fail("a time in ms above 0")
	}
	if unit := readUnit(t.get("units")); unit != "" {
		o.Table.Units = map[string]string{"": unit}
	}
	return o
}

func oneOf(v value, choices ...string) string {
	if v.isSet() && !slices.Contains(choices, v.text()) {
		v.fail(fmt.Sprintf("one of %q", choices))
	}
	return v.text()
}

// columnEntries reads a table by column. TOML takes the dot in a name such as resp.corr for a table
// within the table, which is undone here.
func columnEntries[T any](v value, read func(value) T) map[string]T {
	if outer, isTable := v.content.(map[string]any); isTable {
		v.content = undotted(outer)
	}
	return entries(v, read)
}

func undotted(table map[string]any) map[string]any {
	flat := map[string]any{}
	for name, content := range table {
		inner, _ := content.(map[string]any)
		isRule := slices.ContainsFunc([]string{"min", "max", "values", "minus"}, func(key string) bool {
			return inner[key] != nil
		})
		if len(inner) == 0 || isRule {
			flat[name] = content
			continue
		}
		for rest, innermost := range undotted(inner) {
			flat[name+"."+rest] = innermost
		}
	}
	return flat
}

// forAllOrEach reads a setting that is given once for all columns, or in a table for each.
func forAllOrEach[T any](v value, read func(value) T) map[string]T {
	if is[map[string]any](v) || !v.isSet() {
		return columnEntries(v, read)
	}
	return map[string]T{"": read(v)}
}

// readMatch reads a value, a list of values, or a table with min and max or with values. Where
// rows are selected, a list of two numbers is a range. Codes for no value may have both a range and values.
func readMatch(v value, selects bool) datasets.Match {
	var m datasets.Match
	if is[map[string]any](v) {
		t := v.table()
		defer t.done()
		low := t.get("min").optional()
		high := t.get("max").optional()
		values := t.get("values")
		isRange := low != nil || high != nil
		if !values.isSet() && !isRange || values.isSet() && isRange && selects {
			v.fail("either { min = ..., max = ... } or { values = [...] }")
		}
		if values.isSet() {
			m = readMatch(values, false)
		}
		if isRange {
			m.IsRange, m.Min, m.Max = true, *cmp.Or(low, new(math.Inf(-1))), *cmp.Or(high, new(math.Inf(1)))
		}
		if !selects {
			m.Minus = t.get("minus").text()
		}
	} else {
		for _, item := range list(v, func(item value) value { return item }) {
			switch {
			case is[string](item):
				m.Texts = append(m.Texts, item.text())
			case is[bool](item) && item.flag():
				m.Numbers = append(m.Numbers, 1)
			case is[bool](item):
				m.Numbers = append(m.Numbers, 0)
			default:
				m.Numbers = append(m.Numbers, item.number())
			}
		}
		if selects && m.Texts == nil && len(m.Numbers) == 2 {
			m = datasets.Match{IsRange: true, Min: m.Numbers[0], Max: m.Numbers[1]}
		}
	}
	if m.Min > m.Max {
		v.fail("a range with its smaller number first")
	}
	return m
}
