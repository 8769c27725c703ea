package scaffold

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// Page lays an inspection out for people.
func (seen *Inspection) Page() *report.Page {
	page := &report.Page{Title: seen.File}
	if seen.Survey != nil {
		page.Title += fmt.Sprintf(": %s, %d rows", seen.Format, seen.Rows)
		table := report.Table{Header: []string{"column", "numbers", "texts", "missing", "min", "mean", "max", ""}}
		for _, c := range seen.Columns {
			row := []string{
				fmt.Sprintf("%.40s", c.Name), fmt.Sprint(c.Numbers), fmt.Sprint(c.Texts), fmt.Sprint(c.Missing), "",
				"", "", c.Problem,
			}
			if c.Numbers > 0 {
				row[4] = report.Number(*c.Min)
				row[5] = report.Number(*c.Mean)
				row[6] = report.Number(*c.Max)
			}
			if c.Texts > 0 {
				row[7] = fmt.Sprintf("%.60s", strings.Join(c.Levels, ", "))
			}
			table.Add(row...)
		}
		page.Add(report.Section{Paragraphs: seen.Notes, Tables: []report.Table{table}})
	}
	if len(seen.MoreFiles) > 0 {
		page.Add(report.Section{Tables: []report.Table{seen.fileTable()}})
	}
	page.Add(report.Section{Paragraphs: seen.Guessed})
	var reading report.Section
	switch {
	case seen.Model == "":
		reading.Verdict = "No model recognises these names. Choose one with `rtfit init --data FILE --model MODEL " +
			"DIR`, and name the columns in the fit file."
	case seen.Problem != "":
		problems := strings.Split(seen.Problem, "\n")
		reading.Verdict = fmt.Sprintf("A fit of %s would stop here: %s", seen.Model, problems[0])
		reading.Paragraphs = problems[1:]
	default:
		reading.Verdict = fmt.Sprintf("For %s (%s): %s.", seen.Model, seen.Variant, seen.Data)
		reading.Paragraphs = []string{report.Understood(seen.Data)}
		reading.Warnings = seen.Data.Warnings
		if seen.Others != nil {
			reading.Paragraphs = append(reading.Paragraphs, "These models suit it too: "+suggest.List(seen.Others)+".")
		}
		if seen.Survey == nil {
			reading.Paragraphs = append(
				reading.Paragraphs,
				fmt.Sprintf(
					"Files: %d. The first, %s, is %s.", len(seen.Data.Files), seen.Data.Files[0].Name,
					seen.Data.Files[0].Format,
				),
			)
		}
		if seen.Subjects != nil {
			var counts []string
			for _, name := range slices.Sorted(maps.Keys(seen.Subjects)) {
				counts = append(counts, fmt.Sprintf("%s (%d)", name, seen.Subjects[name]))
			}
			reading.Paragraphs = append(
				reading.Paragraphs, "Subjects, pooled below, with their trials: "+suggest.List(counts)+".",
			)
		}
		if seen.Cells != nil {
			reading.Tables = []report.Table{report.CellTable(seen.Cells, false)}
		}
	}
	page.Add(reading)
	return page
}

func (seen *Inspection) fileTable() report.Table {
	table := report.Table{Header: []string{"file", "rows", "format", "columns"}}
	for _, one := range append([]*Inspection{seen}, seen.MoreFiles...) {
		if one.Survey == nil {
			table.Add(one.File, "", "unreadable", one.Problem)
		} else {
			table.Add(one.File, fmt.Sprint(one.Rows), one.Format, suggest.List(one.header()))
		}
	}
	return table
}

func (seen *Inspection) header() (names []string) {
	for _, c := range seen.Columns {
		names = append(names, c.Name)
	}
	return names
}
