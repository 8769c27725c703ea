package rawfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/rtfit/rtfit/internal/base/tomltext"
)

// Rows is a source of records: delimited text, or a worksheet.
type rows interface {
	next() (fields [][]byte, line int, err error)
}

type sampledRow struct {
	cells []string
	line  int
}

// sampleRows returns the first rows that are not empty.
func sampleRows(source rows) ([]sampledRow, error) {
	var sample []sampledRow
	for len(sample) < 300 {
		fields, line, err := source.next()
		if err != nil {
			if errors.Is(err, io.EOF) {
				err = nil
			}
			return sample, err
		}
		if cells := cleanAll(fields); filledWidth(cells) > 0 {
			sample = append(sample, sampledRow{cells, line})
		}
	}
	return sample, nil
}

func cleanAll(fields [][]byte) []string {
	cells := make([]string, len(fields))
	for i, field := range fields {
		cells[i], _ = clean(field)
	}
	return cells
}

// filledWidth is a row's length without its trailing empty cells.
func filledWidth[T string | []byte](cells []T) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

func isNumber(text string) bool {
	_, _, ok := AnyNumber(text)
	return ok
}

// A layout says where a table sits among titles and notes.
type layout struct {
	header   []string
	line     int  // of the header; the rows up to it are not data
	rowNames bool // Rows have one cell more than the header, in front, as R writes them
	wanted   int  // names in the header that are being looked for
	regular  bool // most rows below fit a header of several columns
	narrower int  // the cells of every row below, if that is fewer than the header has
}

func (l layout) beats(other layout) bool {
	if l.wanted != other.wanted {
		return l.wanted > other.wanted
	}
	return l.regular && !other.regular
}

// findLayout picks the header: the row with most of the wanted names, or else the row without
// numbers that has the most different names and is no wider than the rows below it.
func (s *Sheet) findLayout(sample []sampledRow) layout {
	if s.Options.Names != nil && s.Options.HeaderLine == 0 {
		return s.headless(sample)
	}
	best := layout{}
	bestScore := 0
	inData := false
	for i, row := range sample {
		if s.Options.HeaderLine > 0 && row.line != s.Options.HeaderLine {
			continue
		}
		found := fitHeader(row, sample[i+1:])
		found.wanted = s.Hint(found.header)
		numeric := slices.ContainsFunc(found.header, isNumber) ||
			!strings.ContainsFunc(strings.Join(found.header, ""), unicode.IsLetter)
		inData = inData || numeric && best.regular
		if s.Options.HeaderLine == 0 && (numeric && found.wanted < 2 || isUnitRow(found.header)) {
			continue
		}
		names := slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(found.header), IsMissing))))
		score := found.wanted<<32 + len(names)
		if found.regular {
			score += 1 << 31
		}
		if score > bestScore || score == bestScore && score > 0 && !inData && !slices.Equal(found.header, best.header) {
			best, bestScore = found, score
		}
	}
	return best
}

// headless finds the first row of a file whose names are given in the fit file.
func (s *Sheet) headless(sample []sampledRow) layout {
	for _, row := range sample {
		if len(row.cells) >= len(s.Options.Names) && filledWidth(row.cells) <= len(s.Options.Names) &&
			slices.ContainsFunc(row.cells, isNumber) {
			return layout{header: s.Options.Names, line: row.line - 1, regular: true}
		}
	}
	return layout{}
}

func fitHeader(row sampledRow, below []sampledRow) layout {
	header := slices.Clone(row.cells)
	if bare := strings.TrimLeft(header[0], "#% "); bare != header[0] { // as NumPy and MATLAB write it
		header[0] = bare
		if bare == "" && len(below) > 0 && len(below[len(below)/2].cells) < len(header) {
			header = header[1:]
		}
	}
	width := filledWidth(header)
	var fitting, longer int
	for _, data := range below {
		switch filled := filledWidth(data.cells); {
		case filled <= len(header) && len(data.cells) >= width:
			fitting++
		case filled == len(header)+1 && len(data.cells) == filled:
			longer++
		}
	}
	found := layout{header: header, line: row.line, regular: width > 1 && 2*fitting >= len(below)}
	if cells := widthOfData(below); cells < width && len(below) > 1 {
		found.narrower = cells
	}
	if 2*longer > len(below) && hasRowNames(below) {
		found.rowNames, found.regular = true, width > 1
	}
	return found
}

// hasRowNames reports whether the first cells can be R's row names: all different, and text or
// rising whole numbers. Otherwise it may be the last column that lacks its name.
func hasRowNames(sample []sampledRow) bool {
	seen, last := map[string]bool{}, -1.0
	for _, row := range sample {
		name := row.cells[0]
		if x, mark, numeric := AnyNumber(name); numeric {
			if mark != noMark || x <= last {
				return false
			}
			last = x
		}
		if seen[name] {
			return false
		}
		seen[name] = true
	}
	return true
}

func isUnitRow(cells []string) bool {
	some := false
	for _, cell := range cells {
		unit := unitOf(cell)
		some = some || unit != ""
		if unit == "" && !IsMissing(cell) && !isDash(cell) {
			return false
		}
	}
	return some
}

// isDash reports whether a cell says "no unit", as - and [-] do, or is part of a rule under the header.
func isDash(cell string) bool {
	inner := strings.Trim(cell, "[]() ")
	return inner != "" && strings.Trim(inner, "-–—") == ""
}

// isDashRow reports whether a row has dashes and nothing else.
func isDashRow(cells []string) bool {
	return slices.ContainsFunc(cells, isDash) &&
		!slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && !isDash(cell) })
}

// widthOfData returns the cells of a row if all rows have as many, and each has a number; else 0.
func widthOfData(sample []sampledRow) int {
	if len(sample) == 0 {
		return 0
	}
	width := len(sample[0].cells)
	for _, row := range sample[:max(1, len(sample)-1)] { // the last may be cut short
		if len(row.cells) != width || !slices.ContainsFunc(row.cells, isNumber) {
			return 0
		}
	}
	return width
}

// tooManyNames is the error for a header that no row is as wide as. Which name is the odd one cannot be told.
func (l layout) tooManyNames() error {
	var names []string
	for _, name := range l.header[:l.narrower] {
		names = append(names, tomltext.String(name))
	}
	return fmt.Errorf(
		"the header on line %d has %d names, but the rows below it have only %d cells; list the columns that "+
			"they do have, which may be data.names = [%s]",
		l.line, filledWidth(l.header), l.narrower, strings.Join(names, ", "),
	)
}

// Nameless is the advice for a file whose columns have no names.
const Nameless = `no row of column names was found; give its line as data.header_line, ` +
	`or list the columns as data.names = ["soa", ...]`

// withoutHeader numbers the columns.
func (s *Sheet) withoutHeader(width int) (l layout) {
	s.IsNameless = true
	s.Notes = append(s.Notes, Nameless)
	for i := range width {
		l.header = append(l.header, fmt.Sprint("column_", i+1))
	}
	return l
}
