package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// Load reads the wanted columns of every file, and joins the rows that the options select. Its error has
// the problems of all the files.
func Load(options Options, wants []Want) (*Table, *LoadReport, error) {
	given := options
	report := &LoadReport{Dropped: map[string]int{}, Missing: map[string]int{}, trimmed: &Table{}}
	paths, err := options.paths(report)
	if err != nil {
		return nil, nil, err
	}
	wants = options.withStandIns(wants, report)
	shaping, err := options.parseShaping(wants, report)
	if err != nil {
		return nil, nil, err
	}
	if wants, err = options.withSelectors(wants, shaping); err != nil {
		return nil, nil, err
	}
	rules := slices.Concat(options.rules(), shaping.comparisons)
	report.seen = map[string]map[string]bool{}
	for _, r := range rules {
		report.seen[r.column] = map[string]bool{}
	}
	table, err := joinFiles(paths, func(path string) (*Table, error) {
		return loadFile(path, &file{options: &options, shaping: shaping, wants: wants, report: report})
	})
	if err != nil {
		return nil, nil, err
	}
	if err := report.checkSpelling(rules, table); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", paths[0], err)
	}
	report.Kept = table.Rows()
	if report.Kept == 0 {
		return nil, nil, fmt.Errorf(
			"%s: no trials are left (%s); check data.keep, data.drop and data.where, whose times are in ms",
			paths[0], report,
		)
	}
	table.Selection = given.Selection(report)
	return table, report, options.checkValues(table, wants, report)
}

// mostProblems are listed, since more would be the same again.
const mostProblems = 12

func joinFiles(paths []string, load func(path string) (*Table, error)) (*Table, error) {
	table, firstPath := &Table{}, ""
	var problems []error
	var failed []string
	for _, path := range paths {
		part, err := load(path)
		if err == nil && firstPath != "" {
			err = sameColumns(table, part, firstPath)
		}
		if err == nil && table.Rows()+part.Rows() > rawfile.MaxRows {
			return nil, fmt.Errorf("%s: %w", path, rawfile.ErrTooManyRows)
		}
		if err == nil {
			table.Append(part)
			firstPath = cmp.Or(firstPath, path)
			continue
		}
		failed = append(failed, strconv.Quote(filepath.ToSlash(filepath.Base(path))))
		for _, problem := range split(err) {
			problems = append(problems, fmt.Errorf("%s: %w", path, problem))
		}
	}
	if more := len(problems) - mostProblems; more > 0 {
		problems = append(
			problems[:mostProblems],
			fmt.Errorf("and %d more problems, in %d files in all", more, len(failed)),
		)
	}
	if failed != nil && 2*len(failed) <= len(paths) {
		problems = append(problems, fmt.Errorf(
			"to leave out a file, such as that of an aborted session, set data.skip = [%s]", strings.Join(failed, ", "),
		))
	}
	return table, errors.Join(problems...)
}

// split undoes errors.Join.
func split(err error) []error {
	if joined, is := err.(interface{ Unwrap() []error }); is {
		return joined.Unwrap()
	}
	return []error{err}
}

// paths returns the files that are named and not skipped.
func (o *Options) paths(report *LoadReport) ([]string, error) {
	paths, err := Expand(o.Files)
	if err != nil {
		return nil, err
	}
	paths = slices.DeleteFunc(paths, func(path string) bool {
		isSkipped := slices.ContainsFunc(o.Skip, func(end string) bool {
			return strings.HasSuffix("/"+filepath.ToSlash(path), "/"+strings.ReplaceAll(end, `\`, "/"))
		})
		if isSkipped {
			report.Notes = append(report.Notes, filepath.Base(path)+" is skipped")
		}
		return isSkipped
	})
	if len(paths) == 0 {
		return nil, errors.New("data.skip leaves no file; remove a name from it")
	}
	return paths, nil
}

// mostSeen texts of a column are remembered; one with more holds no labels.
const mostSeen = 1000

// checkSpelling refuses a label in a rule that no row has while one is spelt nearly so, and
// notes levels that differ only in case.
func (a *LoadReport) checkSpelling(rules []rule, table *Table) error {
	for _, r := range rules {
		seen := a.seen[r.column]
		others := slices.DeleteFunc(slices.Sorted(maps.Keys(seen)), func(text string) bool {
			return slices.Contains(r.match.Texts, text)
		})
		for _, text := range r.match.Texts {
			_, numeric := textNumber(text)
			if seen[text] || numeric || rawfile.IsMissing(text) || len(seen) >= mostSeen {
				continue
			}
			// s04 is no misspelt s05
			if _, near := suggest.Nearest(text, others); near && !strings.ContainsAny(text, "0123456789") {
				return fmt.Errorf("%s: %w", r.key, suggest.Unknown("value", text, others))
			}
			a.Notes = append(a.Notes, fmt.Sprintf("%s: no row has %q", r.key, text))
		}
	}
	for _, c := range table.Columns {
		folded := map[string]string{}
		for _, level := range c.Levels {
			if twin, taken := folded[strings.ToLower(level)]; taken {
				a.Notes = append(a.Notes, fmt.Sprintf("%q and %q are different levels of %s", twin, level, c.Name))
			}
			folded[strings.ToLower(level)] = level
		}
	}
	return nil
}

// checkValues counts missing values, refuses a needed column that has nothing else, and lets the model look.
func (o *Options) checkValues(table *Table, wants []Want, report *LoadReport) error {
	var problems []error
	for _, want := range wants {
		missing := 0
		for _, x := range table.Values(want.Name) {
			if math.IsNaN(x) {
				missing++
			}
		}
		if missing > 0 {
			report.Missing[want.Name] = missing
		}
		if file := report.Files[0]; missing == table.Rows() && want.Required {
			return fmt.Errorf(
				`%s: column %q has no values; if the headers are shifted, `+
					`name the column that holds %s with data.columns = { %s = "..." }`,
				file.Name, file.Columns[want.Name], want.Name, want.Name,
			)
		}
		if want.CheckAll == nil || slices.Contains(o.Confirm, want.Name) || o.Levels[want.Name] != nil {
			continue
		}
		if err := want.CheckAll(table); err != nil {
			problems = append(problems, fmt.Errorf("%s: %w. %s", report.Files[0].Name, err, toConfirm(want)))
		}
	}
	return errors.Join(problems...)
}

func (a *LoadReport) String() string {
	text := fmt.Sprintf("%d rows read, %d kept", a.Read, a.Kept)
	for _, reason := range slices.Sorted(maps.Keys(a.Dropped)) {
		text += fmt.Sprintf(", %d dropped (%s)", a.Dropped[reason], reason)
	}
	return text
}

// Expand returns the files that paths and globs name.
func Expand(patterns []string) ([]string, error) {
	var paths []string
	for _, pattern := range patterns {
		found := []string{pattern}
		if _, err := os.Stat(pattern); err != nil && strings.ContainsAny(pattern, "*?") {
			// Only * and ? are wild, since folders do have brackets in their names.
			found, _ = filepath.Glob(strings.ReplaceAll(pattern, "[", "[[]"))
			if len(found) == 0 {
				return nil, fmt.Errorf(
					"no file matches %s; a path in a fit file counts from that file's folder", pattern,
				)
			}
			found = slices.DeleteFunc(found, func(path string) bool { // what macOS and Excel leave about
				return strings.HasPrefix(filepath.Base(path), "._") || strings.HasPrefix(filepath.Base(path), "~$")
			})
		}
		for _, path := range found {
			if slices.Contains(paths, path) {
				return nil, fmt.Errorf("%s is listed twice, which would count its trials twice; list it once", path)
			}
			paths = append(paths, path)
		}
	}
	if len(paths) == 0 {
		return nil, errors.New("no data file is named; set data.file or give --data")
	}
	return paths, nil
}

func sameColumns(first, other *Table, firstPath string) error {
	for _, c := range slices.Concat(first.Columns, other.Columns) {
		if first.Column(c.Name) == nil || other.Column(c.Name) == nil {
			return fmt.Errorf(
				`only one of it and %s has a column for %s; add the column, `+
					`or ignore it with data.columns = { %s = "" }`,
				firstPath, c.Name, c.Name,
			)
		}
	}
	return nil
}
