package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// mostProblems are listed, since more would be the same again.
const mostProblems = 12

func joinFiles(paths []string, load func(path string) (*Table, error)) (*Table, error) {
	table, firstPath := &Table{}, ""
	var found remarks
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
		failed = append(failed, quoted(filepath.ToSlash(filepath.Base(path))))
		for _, problem := range split(err) {
			found.add(path, problem)
		}
	}
	problems := found.told()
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

// remarks gathers problems or notes, so that what many files have in common is told once.
type remarks []*remark

type remark struct {
	gist  string
	first error
	paths []string
}

// particulars are the places and counts in which the same remark differs from file to file.
var particulars = regexp.MustCompile(`\b(line|row) \d+|\b\d+ (of \d+ )?(times|values|empty rows)`)

func (all *remarks) add(path string, said error) {
	gist := particulars.ReplaceAllString(said.Error(), "")
	i := slices.IndexFunc(*all, func(r *remark) bool { return r.gist == gist })
	if i < 0 {
		*all = append(*all, &remark{gist, said, []string{path}})
	} else if r := (*all)[i]; r.paths[len(r.paths)-1] != path {
		r.paths = append(r.paths, path)
	}
}

func (all *remarks) told() (each []error) {
	const mostNamed = 3
	for _, r := range *all {
		where := r.paths[0]
		switch others := r.paths[1:]; {
		case len(others) > mostNamed:
			where += fmt.Sprintf(" (and likewise %d more files)", len(others))
		case len(others) > 0:
			names := make([]string, len(others))
			for i, path := range others {
				names[i] = filepath.Base(path)
			}
			where += " (and likewise " + strings.Join(names, ", ") + ")"
		}
		each = append(each, fmt.Errorf("%s: %w", where, r.first))
	}
	return each
}
