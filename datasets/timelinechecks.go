package datasets

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// isCode reports whether an item is declared missing: for this timeline, for its table, or for all data.
func (r *timelineReader) isCode(item string, isValue bool) bool {
	if len(r.ofTrials.Missing)+len(r.Table.Missing) == 0 {
		return false
	}
	forAll, hasOwn := r.Table.Missing[""]
	if !hasOwn {
		forAll = r.ofTrials.Missing[""]
	}
	x, isNumber := textNumber(item)
	isOrigin := !isValue && isNumber && x == 0 // which a code for all data cannot mean
	isOwn := (isValue || r.want.IsEvents) && r.ofTrials.Missing[r.want.Name].hasText(item)
	if !isOwn && (isOrigin || !forAll.hasText(item)) {
		return false
	}
	r.coded.AddText([]byte(item))
	return true
}

// checkCodes notes the declared codes that were met, and stops at a likely one that is not declared.
func (r *timelineReader) checkCodes(report *LoadReport) error {
	f := file{options: r.ofTrials, report: report}
	f.noteCodes(r.want.Name, &r.coded)
	f.noteCodes(r.want.Name, &rawfile.Column{Cells: r.written})
	notMissing := slices.Concat(r.ofTrials.NotMissing, r.Table.NotMissing)
	suspects, counts := likelyCodes(Want{}, r.written, notMissing, 1)
	if suspects == nil {
		return nil
	}
	cure := fmt.Sprintf("give the value that holds then, as with %s.levels = { \"%v\" = 0 }", r.key, suspects[0])
	if r.want.IsEvents {
		cure = fmt.Sprintf("set data.missing = { %s = [%v] }", r.want.Name, suspects[0])
	}
	return fmt.Errorf(
		"%s holds %v (%d times), which looks like a code for a missing value; if it is, %s, "+
			"and if not, set data.not_missing = [%[2]v]", r.want.Name, suspects[0], counts[suspects[0]], cure,
	)
}

// checkRemoved looks at a removed row that kept ones of its trial follow, in a series without starts.
func (r *timelineReader) checkRemoved(f *file, row int, isFirst bool) error {
	if isFirst {
		f.report.warn(
			"Rows are removed from the start of some trials, so %s begins at 0 ms with the first that is left. %s",
			r.want.Name, toConfirm(r.want),
		)
		return nil
	}
	return fmt.Errorf(
		"%s: this row is removed, which would move the later values of %s earlier. Keep it, and recode it with "+
			"%s.levels, or else give start and gaps there. %s", f.Where(row), r.want.Name, r.key, toConfirm(r.want),
	)
}

// checkCover stops at durations in seconds beside starts in ms, which leave almost nothing but gaps.
func (r *timelineReader) checkCover() error {
	const leastShare = 0.005 // they fill about a thousandth
	whole := 0.0
	for _, span := range r.spans {
		whole += span
	}
	if r.Start == "" || r.Duration == "" || r.covered >= leastShare*whole {
		return nil
	}
	return fmt.Errorf(
		"the durations of %s fill %.2g%% of its time, as if they were in seconds and its starts in ms; "+
			"bring them to one unit, as with derive. %s", r.want.Name, 100*r.covered/whole, toConfirm(r.want),
	)
}

var (
	commaInNumber  = regexp.MustCompile(`(\d),(\d)`)
	otherSeparator = regexp.MustCompile(`\d(\s*;\s*|\s+)[-+]?\d`)
)

// withPoints returns a list with points for its decimal commas. A comma between digits can be one only if something
// else separates the items, or no brackets enclose them.
func withPoints(list string, f *file, c *rawfile.Column) (string, error) {
	if !commaInNumber.MatchString(list) {
		return list, nil
	}
	isMixed, isBare := otherSeparator.MatchString(list), !strings.ContainsAny(list, "[(")
	switch {
	case (isMixed || isBare) && f.HasDecimalCommas(c):
		return commaInNumber.ReplaceAllString(list, "$1.$2"), nil
	case isMixed && f.Options.Decimal == "":
		return "", errors.New(`its commas may be decimal or may separate items; set data.decimal to "," or "."`)
	}
	return list, nil
}
