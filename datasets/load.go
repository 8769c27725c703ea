package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// Load reads the wanted columns of every file, and joins the rows that the options select. Its error has
// the problems of all the files.
func Load(options Options, wants []Want) (*Table, *LoadReport, error) {
	return load(options, wants, nil)
}

// load shows each file to visit, if that is not nil, once its rows are selected.
func load(options Options, wants []Want, visit func(f *file, name string) error) (*Table, *LoadReport, error) {
	given := options
	report := &LoadReport{
		Dropped: map[string]int{}, Missing: map[string]int{}, trimmed: &Table{}, recoded: map[string]*recoding{},
		statedOrder: LevelOrder{},
		unfitted:    &Table{},
	}
	paths, err := options.paths(report, isLearnedFrom(wants))
	if err = cmp.Or(err, options.checkRemovedRows(wants)); err != nil {
		return nil, nil, err
	}
	timelines, err := options.readTimelines(wants, report)
	if err != nil {
		return nil, nil, err
	}
	wants = options.withStandIns(wants, report)
	shaping, err := options.parseShaping(wants, report)
	if err != nil {
		return nil, nil, err
	}
	if wants, err = options.withSelectors(wants, shaping, timelines); err != nil {
		return nil, nil, err
	}
	rules := slices.Concat(options.rules(), shaping.comparisons)
	report.seen = map[string]map[string]bool{}
	for _, r := range rules {
		report.seen[r.column] = map[string]bool{}
	}
	rows := 0
	table, err := joinFiles(paths, func(path string) (*Table, error) {
		part, err := loadFile(path, &file{
			options: &options, shaping: shaping, wants: wants, report: report, timelines: timelines, visit: visit,
		})
		if err == nil {
			rows += part.Rows()
			report.fileEnds = append(report.fileEnds, rows)
		}
		return part, err
	})
	for _, r := range timelines {
		err = cmp.Or(err, r.checkWhole(&options, report))
	}
	if err != nil {
		return nil, nil, err
	}
	if err := report.checkSpelling(rules, table); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", paths[0], err)
	}
	report.Kept = table.Rows()
	if len(table.Columns) == 0 {
		return nil, nil, noColumnIsRead(paths[0], wants, report.Files[0])
	}
	if report.Kept == 0 {
		return nil, nil, fmt.Errorf(
			"%s: no trials are left (%s); check data.keep, data.drop and data.where, whose times are in ms",
			paths[0], report,
		)
	}
	report.settleOrder(options.Order, table)
	table.Selection = given.Selection(report)
	for _, note := range report.ofFiles.told() {
		report.Notes = append(report.Notes, note.Error())
	}
	report.noteRemoved(table, wants)
	report.noteFileOrder(table, wants)
	report.nameUnmet()
	whole := review{options: &options, shaping: shaping, wants: wants, table: table, report: report}
	return table, report, whole.run(paths)
}

// noColumnIsRead is the error for a model that needs no one column, such as one with only choices.
func noColumnIsRead(path string, wants []Want, file FileReport) error {
	var names []string
	for _, want := range wants {
		if want.Role <= Outcome && want.standsInFor == "" {
			names = append(names, want.Name)
		}
	}
	return fmt.Errorf(
		"%s: it has no column for any of %s; name them in data.columns (not read: %s)",
		path, listed(names), listed(file.Unread),
	)
}

// paths returns the files that are named and not skipped.
func (o *Options) paths(report *LoadReport, areCounted bool) ([]string, error) {
	paths, err := expand(o.Files, areCounted)
	if err != nil {
		return nil, err
	}
	paths = slices.DeleteFunc(paths, func(path string) bool {
		isSkipped := false
		for _, end := range o.Skip {
			whole, last := "/"+filepath.ToSlash(path), "/"+strings.ReplaceAll(end, `\`, "/")
			fits := strings.HasSuffix(norm.NFC.String(whole), norm.NFC.String(last))
			report.expect(fmt.Sprintf("data.skip: no file is named %q", end), fits)
			isSkipped = isSkipped || fits
		}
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
// warns of levels that differ only in case.
func (a *LoadReport) checkSpelling(rules []rule, table *Table) error {
	for _, r := range rules {
		seen := a.seen[r.column]
		others := slices.DeleteFunc(slices.Sorted(maps.Keys(seen)), func(text string) bool {
			return slices.Contains(r.match.Texts, text)
		})
		for _, text := range r.match.Texts {
			_, numeric := textNumber(text)
			if seen[norm.NFC.String(text)] || numeric || rawfile.IsMissing(text) || len(seen) >= mostSeen {
				continue
			}
			// s04 is no misspelt s05
			if _, near := suggest.Nearest(text, others); near && !strings.ContainsAny(text, "0123456789") {
				return fmt.Errorf("%s: %w", r.key, suggest.Unknown("value", text, others))
			}
		}
	}
	for _, c := range table.Columns {
		folded := map[string]string{}
		for _, level := range c.Levels {
			if twin, taken := folded[strings.ToLower(level)]; taken {
				a.warn("%q and %q are different levels of %s", twin, level, c.Name)
			}
			folded[strings.ToLower(level)] = level
		}
	}
	return nil
}

func (a *LoadReport) String() string {
	text := fmt.Sprintf("%d rows read, %d kept", a.Read, a.Kept)
	for _, reason := range slices.Sorted(maps.Keys(a.Dropped)) {
		text += fmt.Sprintf(", %d dropped (%s)", a.Dropped[reason], reason)
	}
	return text
}

// Expand returns the files that paths and globs name.
func Expand(patterns []string) ([]string, error) { return expand(patterns, false) }

// expand puts the files of a glob in the order of text, or if they areCounted, of the numbers in their names.
func expand(patterns []string, areCounted bool) ([]string, error) {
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
		if areCounted {
			slices.SortStableFunc(found, byNumbers)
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
