package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// withSelectors checks the names that the options mention, and adds the columns that only
// select rows or are subtracted.
func (o *Options) withSelectors(wants []Want, shaping *shaping, timelines []*timelineReader) ([]Want, error) {
	wants = slices.Clone(wants)
	var names []string
	for _, want := range wants {
		names = append(names, want.Name)
	}
	need := func(want Want) {
		if i := slices.Index(names, want.Name); i >= 0 {
			wants[i].Key = cmp.Or(wants[i].Key, want.Key)
		} else {
			names = append(names, want.Name)
			wants = append(wants, want)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o.Rebase)) {
		if i := slices.Index(names, name); i >= 0 {
			need(
				Want{
					Name:     o.Rebase[name],
					Role:     origin,
					Key:      "data.rebase." + name,
					Unit:     wants[i].Unit,
					UnitLike: []string{name},
				},
			)
		}
	}
	for _, rule := range o.rules() {
		need(Want{Name: rule.column, Role: selector, Key: rule.key})
	}
	for _, r := range timelines {
		for _, want := range r.wantsOfTrials() {
			need(want)
		}
	}
	for _, name := range o.FirstOf {
		need(Want{Name: name, Role: selector, Key: "data.first_of"})
	}
	for _, name := range namesIn(slices.Concat(shaping.early, shaping.late)...) {
		need(Want{Name: name, Role: selector, Key: whereKey})
	}
	for _, test := range slices.Sorted(maps.Keys(shaping.tests)) {
		for _, name := range namesIn(shaping.tests[test]) {
			need(Want{Name: name, Role: selector, Key: wantNamed(wants, test).Key})
		}
	}
	for _, want := range wants {
		if want.isTimeline() && want.Key != "" {
			return nil, fmt.Errorf("%s: %s has many values a trial; name another column", want.Key, want.Name)
		}
	}
	inputs := namesIn(slices.Collect(maps.Values(shaping.derived))...)
	for _, mention := range []struct {
		key           string
		names, others []string
	}{
		{"columns", slices.Sorted(maps.Keys(o.Columns)), nil},
		{"units", slices.Sorted(maps.Keys(o.Units)), nil},
		{"missing", slices.Sorted(maps.Keys(o.Missing)), inputs},
		{"levels", slices.Sorted(maps.Keys(o.Levels)), nil},
		{"rebase", slices.Sorted(maps.Keys(o.Rebase)), nil},
		{"confirm", o.Confirm, inputs},
		{"drop_missing", o.DropMissing, nil},
	} {
		for _, name := range mention.names {
			if name != "" && !slices.Contains(names, name) && !slices.Contains(mention.others, name) {
				return nil, fmt.Errorf("data.%s: %w", mention.key, suggest.Unknown("name", name, names))
			}
		}
	}
	return wants, nil
}

var placeholder = regexp.MustCompile(`\\\{(\w+)\\\}`)

// fromName returns the columns that the pattern makes of a file's name.
func fromName(pattern, path string) (names, values []string, err error) {
	if pattern == "" {
		return nil, nil, nil
	}
	expression := placeholder.ReplaceAllString(regexp.QuoteMeta(pattern), `(?P<$1>[^/]+?)`)
	matcher, err := regexp.Compile(`(?:^|/)` + strings.ReplaceAll(expression, `\*`, `[^/]*?`) + `$`)
	if err != nil || matcher.NumSubexp() == 0 {
		return nil, nil, fmt.Errorf(`data.from_name %q names no column; write it like "{subject}_{day}.csv"`, pattern)
	}
	match := matcher.FindStringSubmatch(filepath.ToSlash(path))
	if match == nil {
		return nil, nil, fmt.Errorf(
			"its name does not fit data.from_name %q; use * for the parts that do not matter", pattern,
		)
	}
	return matcher.SubexpNames()[1:], match[1:], nil
}

func loadFile(path string, f *file) (*Table, error) {
	extraNames, extraValues, err := fromName(f.options.FromName, path)
	if err != nil {
		return nil, err
	}
	f.Sheet = &rawfile.Sheet{Options: f.options.layout(), Skipped: map[string]int{}}
	var all []*rawfile.Column
	f.Hint, f.IsList = f.wantedCounter(), f.isList
	f.Choose = func(header []string) ([]*rawfile.Column, error) {
		all, err = f.bind(slices.Concat(header, extraNames))
		if err != nil && f.IsNameless {
			err = errors.New(rawfile.Nameless)
		}
		f.HasOnlyOutcomes = f.hasOnlyOutcomes(all, header)
		return all[:len(header)], err
	}
	if err := f.ReadFile(path); err != nil {
		return nil, err
	}
	for i, c := range all[len(f.Header):] {
		if c != nil {
			c.AddText([]byte(extraValues[i]))
			c.Cells = slices.Repeat(c.Cells, f.Rows)
		}
	}
	if err := f.derive(); err != nil {
		return nil, err
	}
	f.notePooling()
	return f.interpret(cmp.Or(f.Title, filepath.Base(path)))
}

// unread lists the file's columns that shape nothing.
func (f *file) unread(described FileReport) []string {
	read := slices.Collect(maps.Values(described.Columns))
	for _, c := range f.inputs {
		read = append(read, c.Header)
	}
	return slices.DeleteFunc(slices.Clone(f.Header), func(name string) bool {
		return name == "" || slices.Contains(read, name)
	})
}

// wantedCounter returns a function that counts the cells of a row that name a wanted column. It is called on
// hundreds of rows, in the search for the header.
func (f *file) wantedCounter() func(row []string) int {
	var names []sought
	for _, want := range f.wants {
		if name, aliases, _ := f.options.source(want); name != "" {
			names = append(names, newSought(name, aliases))
		}
	}
	return func(row []string) int {
		named, headings := map[int]bool{}, headingsOf(row)
		for _, name := range names {
			if found := name.among(headings); found != nil {
				named[found[0]] = true
			}
		}
		for _, name := range f.shaping.inputs {
			if i := slices.Index(row, name); i >= 0 {
				named[i] = true
			}
		}
		return len(named)
	}
}

// bind finds in the header each wanted column, and each that a derived one is made from.
func (f *file) bind(header []string) ([]*rawfile.Column, error) {
	columns := make([]*rawfile.Column, len(header))
	columnAt := func(i int, isLabel bool) *rawfile.Column {
		if columns[i] == nil {
			_, unit := rawfile.SplitUnit(header[i])
			columns[i] = &rawfile.Column{Header: header[i], Unit: unit, Label: isLabel}
		}
		return columns[i]
	}
	f.raw, f.inputs = map[string]*rawfile.Column{}, map[string]*rawfile.Column{}
	owners := map[int]string{}
	var problems []error
	for _, want := range f.wants {
		if f.derivationOf(want) != "" || want.IsTest || want.isTimeline() {
			continue
		}
		i, err := f.options.locate(header, want)
		problems = append(problems, err)
		if i < 0 {
			continue
		}
		if other := owners[i]; other != "" && want.Role <= Outcome && want.standsInFor != "" {
			continue
		} else if other != "" && want.Role <= Outcome {
			problems = append(problems, fmt.Errorf(
				"the column %q is given to both %s and %s; correct data.columns", header[i], other, want.Name,
			))
		} else if want.Role <= Outcome {
			owners[i] = want.Name
		}
		f.raw[want.Name] = columnAt(i, want.Role == Label)
		columns[i].Lists = columns[i].Lists || want.list != ""
	}
	for _, name := range f.shaping.inputs {
		found := matches(header, name, nil)
		derived := f.shaping.derived[name]
		isOfFile := derived == nil || slices.Contains(namesIn(derived), name)
		if found == nil && isOfFile { // the model's name for a column will do too
			source, aliases, _ := f.options.source(wantNamed(f.wants, name))
			found = matches(header, source, aliases)
		}
		switch {
		case len(found) == 1 && (header[found[0]] == name || isOfFile):
			f.inputs[name] = columnAt(found[0], false)
		case derived == nil:
			problems = append(problems, fmt.Errorf("data.derive: %w", suggest.Unknown("column", name, header)))
		}
	}
	if err := errors.Join(problems...); err != nil {
		return columns, err
	}
	return columns, f.checkOutcomesUnshared()
}

// sourcesOf returns the file's columns that a wanted one is made from.
func (f *file) sourcesOf(want Want) []*rawfile.Column {
	if name := f.derivationOf(want); name != "" {
		return f.inputsOf(name, 0)
	} else if f.raw[want.Name] != nil {
		return []*rawfile.Column{f.raw[want.Name]}
	}
	return nil
}

// checkOutcomesUnshared refuses to sort or select trials by an outcome under another name, or by all that
// it is derived from, since simulated trials would not be treated alike.
func (f *file) checkOutcomesUnshared() error {
	type use struct {
		key     string
		sources []*rawfile.Column
	}
	var uses []use
	for _, other := range f.wants {
		if other.Role == Label || other.Role == selector && other.list == "" {
			uses = append(uses, use{other.Key, f.sourcesOf(other)})
		}
	}
	for _, test := range slices.Concat(f.shaping.early, f.shaping.late) {
		all := use{key: whereKey}
		for _, name := range namesIn(test) {
			all.sources = append(all.sources, f.sourcesOf(wantNamed(f.wants, name))...)
		}
		uses = append(uses, all)
	}
	for _, outcome := range f.wants {
		own := f.sourcesOf(outcome)
		for _, u := range uses {
			isUnused := func(c *rawfile.Column) bool { return !slices.Contains(u.sources, c) }
			if outcome.Role == Outcome && own != nil && !slices.ContainsFunc(own, isUnused) {
				return fmt.Errorf(
					"%s: the column %q is the outcome %s; select it as data.keep.%s, "+
						"so that simulated trials pass the same window",
					u.key, own[0].Header, outcome.Name, outcome.Name,
				)
			}
		}
	}
	return nil
}

// wantNamed returns a selector for a name that is not wanted.
func wantNamed(wants []Want, name string) Want {
	if i := slices.IndexFunc(wants, func(w Want) bool { return w.Name == name }); i >= 0 {
		return wants[i]
	}
	return Want{Name: name, Role: selector}
}
