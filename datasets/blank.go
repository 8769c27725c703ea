package datasets

import (
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// hasOnlyOutcomes reports whether a trial without a response could leave every named column empty.
func (f *file) hasOnlyOutcomes(columns []*rawfile.Column, header []string) bool {
	var mayBeEmpty []*rawfile.Column
	for _, want := range f.wants {
		if want.Role == Outcome || want.MayLack {
			mayBeEmpty = append(mayBeEmpty, f.sourcesOf(want)...)
		}
	}
	for i, name := range header {
		isIgnoredOutcome := columns[i] == nil && hasWord(name, slices.Concat(responseWords, accuracyWords))
		if name != "" && !slices.Contains(mayBeEmpty, columns[i]) && !isIgnoredOutcome {
			return false
		}
	}
	return true
}

// noteEmptyRows says what was made of them. If every other row is empty, the file is only double-spaced.
func (f *file) noteEmptyRows() {
	isSpacing := len(f.Blanks) > 1 && 2*len(f.Blanks)+1 >= f.Rows
	for i := 1; i < len(f.Blanks); i++ {
		isSpacing = isSpacing && f.Blanks[i] == f.Blanks[i-1]+2
	}
	switch {
	case isSpacing:
		f.drop(rawfile.Empty, func(row int) bool {
			_, found := slices.BinarySearch(f.Blanks, row)
			return found
		})
	case f.Blanks != nil:
		f.Notes = append(f.Notes, fmt.Sprintf("%d empty rows are read as trials without a response", len(f.Blanks)))
		f.warnOfBlanks()
	case f.EmptyWithin > 0:
		f.report.warn("Empty rows lie among the trials, and are left out. If they are trials without a response, " +
			"fill in their other columns")
	}
}

// warnOfBlanks offers the other reading, since rows between blocks look the same.
func (f *file) warnOfBlanks() {
	i := slices.IndexFunc(f.wants, func(w Want) bool { return w.IsLatency })
	if i < 0 || f.options.DropMissing != nil || f.options.isConfirmed(f.wants[i].Name) {
		return
	}
	f.report.warn(
		"Empty rows are read as trials without a response. If they are only spacing, set data.drop_missing = [%s]",
		quoted(f.wants[i].Name),
	)
}
