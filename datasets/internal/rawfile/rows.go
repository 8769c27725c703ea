package rawfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

const titles = "comment or title"

// readRows fills the sheet from the records under the header.
func (s *Sheet) readRows(source rows, l layout) error {
	if l.header == nil {
		return errors.New(Nameless)
	}
	header := l.header
	if l.rowNames {
		header = append([]string{""}, header...)
		s.Notes = append(s.Notes, "the rows have one cell more than the header; the first is read as a row name")
	}
	if err := s.start(header); err != nil {
		return err
	}
	var used []int
	for i, c := range s.Columns {
		if c != nil {
			used = append(used, i)
		}
	}
	width := filledWidth(header)
	s.lines = []int32{}
	var blanks blankRows
	for {
		fields, line, err := source.next()
		switch {
		case errors.Is(err, io.EOF):
			return s.settleBlanks(&blanks, true, used)
		case err != nil:
			return err
		case line <= l.line:
			continue
		case len(fields) >= width && filledWidth(fields) == 0:
			blanks.waiting = append(blanks.waiting, line)
			continue
		}
		if len(fields) != len(header) || !startsWithDigit(fields[0]) {
			isData, err := s.classify(fields, line, l, len(header), width)
			if err != nil {
				return fmt.Errorf("line %d: %w", line, err)
			}
			if !isData {
				continue
			}
			if err := s.settleBlanks(&blanks, isTotal(fields[0]), used); err != nil {
				return err
			}
			if isTotal(fields[0]) {
				s.Totals = append(s.Totals, s.Rows)
			} else if err := s.followLabel(fields[0], used); err != nil {
				return err
			}
		} else if len(blanks.waiting) > 0 {
			if err := s.settleBlanks(&blanks, false, used); err != nil {
				return err
			}
		}
		if err := s.addRow(fields, line, used); err != nil {
			return err
		}
	}
}

// followLabel notes how a row of data begins. Titles just above it that began alike were trials
// without a response.
func (s *Sheet) followLabel(first []byte, used []int) error {
	if len(first) > 0 && first[0] > '9' && string(first) != string(s.LastLabel) && !IsMissing(string(first)) {
		s.LastLabel = append(s.LastLabel[:0], first...)
	}
	lines := s.loneLines
	s.loneLines = nil
	if s.lone != string(first) {
		return nil
	}
	for _, line := range lines {
		s.Skipped[titles]--
		if s.Skipped[titles] == 0 {
			delete(s.Skipped, titles)
		}
		if err := s.addRow([][]byte{first}, line, used); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sheet) addRow(fields [][]byte, line int, used []int) error {
	if len(s.lines) == cap(s.lines) {
		s.reserve()
	}
	for _, i := range used {
		var field []byte
		if i < len(fields) {
			field = fields[i]
		}
		if c := s.Columns[i]; c != nil {
			c.AddText(field)
		}
	}
	s.lines = append(s.lines, int32(line))
	return s.grow(1)
}

// isTotal reports whether a first cell is what a spreadsheet puts in front of a column's sum or mean.
func isTotal(field []byte) bool {
	if len(field) < 3 || len(field) > 12 || startsWithDigit(field[len(field)-1:]) {
		return false
	}
	var lower [12]byte
	for i, b := range field {
		lower[i] = b | ' ' // this leaves a space and a colon as they are
	}
	switch string(bytes.TrimSuffix(lower[:len(field)], []byte(":"))) {
	case "total", "totals", "grand total", "sum", "mean", "average", "median":
		return true
	}
	return false
}

// reserve makes room for more rows: as many as the file's size suggests, or else as many again.
func (s *Sheet) reserve() {
	more := min(max(s.expectedRows-s.Rows, s.Rows, 1024), MaxRows+1-s.Rows)
	s.lines = slices.Grow(s.lines, more)
	for _, c := range s.Columns {
		if c != nil && s.CellLimit == 0 {
			c.Cells = slices.Grow(c.Cells, more)
		}
	}
}

func startsWithDigit(field []byte) bool { return len(field) > 0 && field[0]-'0' <= 9 }

// classify tells a row of data from one to skip, and refuses a row that does not fit the header.
func (s *Sheet) classify(fields [][]byte, line int, l layout, columns, width int) (isData bool, err error) {
	filled := filledWidth(fields)
	if filled == 0 {
		return false, nil
	}
	first := fields[0]
	fits := filled <= columns && len(fields) >= width
	marked := len(first) > 0 && (first[0] == '#' || first[0] == '%') || bytes.HasPrefix(first, []byte("//"))
	firstText := func() string { text, _ := clean(first); return text }
	var reason string
	switch {
	case filled == 1 && (firstText() == "" || firstText() == "\x1a"):
		return false, nil
	case marked && (!fits || len(first) == 1 || first[1] == ' '):
		reason = titles
	case s.Rows == 0 && width > 1 && s.Skipped[dashes] == 0 && l.line > 0 && isDashRow(cleanAll(fields)):
		reason = dashes
	case filled == 1 && width > 1 && !isNumber(firstText()) && !IsMissing(firstText()):
		// "J,," is a trial without a response, if J is a label.
		if fits && (s.Columns[0] != nil && s.Columns[0].Label || bytes.Equal(first, s.LastLabel)) {
			return true, nil
		}
		reason = titles
		if s.lone != string(first) {
			s.lone, s.loneLines = string(first), nil
		}
		if fits {
			s.loneLines = append(s.loneLines, line)
		}
	case filled == filledWidth(l.header) && !startsWithDigit(fields[filled-1]) &&
		slices.Equal(cleanAll(fields[:filled]), l.header[:filled]):
		reason = "repeated header"
	case !fits:
		return false, fmt.Errorf(
			"it has %d cells, but the header on line %d has %d; mend or remove the line, or set data.delimiter",
			len(fields), l.line, width,
		)
	case s.Rows == 0 && isUnitRow(cleanAll(fields)):
		for i, cell := range cleanAll(fields[:filled]) {
			if c := s.Columns[i]; c != nil && c.Unit == "" {
				c.Unit = unitOf(cell)
			}
		}
		return false, nil
	default:
		return true, s.checkNotAnotherHeader(fields)
	}
	s.Skipped[reason]++
	return false, nil
}

// dashes is the reason for skipping a row of units that names none. It is counted, since it could be a trial.
const dashes = "dashes under the header"

// checkNotAnotherHeader refuses the names in another order, since the rows below would be misread.
func (s *Sheet) checkNotAnotherHeader(fields [][]byte) error {
	for _, field := range fields {
		if len(field) > 0 && !slices.Contains(s.Header, string(field)) {
			return nil
		}
	}
	return errors.New(
		"the column names come again in another order; save each part as a file of its own, and list the files",
	)
}
