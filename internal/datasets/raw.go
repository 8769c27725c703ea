package datasets

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A cell is a number, NaN for a missing value, or a NaN whose payload is the index of a text.
// Eight bytes a cell keep memory linear in the columns used, whatever they hold.
const textTag = 0x7ffc << 48

func textCell(index int) float64 { return math.Float64frombits(textTag | uint64(index)) }

func textIndex(cell float64) (int, bool) {
	bits := math.Float64bits(cell)
	return int(uint32(bits)), bits>>48 == textTag>>48
}

// A rawColumn is a column as the file has it.
type rawColumn struct {
	header string
	unit   string // as the file states it
	exact  bool   // rtfit wrote it, so text needs no tidying
	label  bool   // keep "007" as it is written
	cells  []float64
	texts  []string
	known  map[string]float64
	marks  marks
	legacy bool // some text was not UTF-8
	err    error
}

// A sheet receives the contents of one file.
type sheet struct {
	options *Options
	// choose is given the header, and returns a column to fill, or nil, for each name.
	choose func(header []string) ([]*rawColumn, error)
	// hint counts the names in a row that are being looked for.
	hint func(row []string) int

	// cellLimit, if set, lets go of the last columns rather than hold more cells than this.
	cellLimit int

	format       string
	header       []string
	columns      []*rawColumn
	rows         int
	expectedRows int     // a guess, so that columns need not be copied as they grow
	lines        []int32 // where each row is in the file; nil if rows are numbered from 1
	skipped      map[string]int
	totals       []int  // the rows that begin with a word such as "Total"
	lastLabel    []byte // the first cell of the last other row that began with text
	// lone is the text of the last rows that held nothing else, and were taken for titles.
	lone      string
	loneLines []int
	notes     []string
	meta      map[string]string
}

func (s *sheet) start(header []string) (err error) {
	if len(header) > maxColumns {
		return errTooManyColumns
	}
	if names := s.options.Names; names != nil {
		if len(names) != len(header) {
			return fmt.Errorf("it has %d columns, but data.names lists %d", len(header), len(names))
		}
		header = names
	}
	s.header = header
	s.columns, err = s.choose(header)
	return err
}

func (s *sheet) grow(rows int) error {
	if s.rows += rows; s.rows > maxRows || rows < 0 {
		return errTooManyRows
	}
	if s.cellLimit > 0 {
		clear(s.columns[min(len(s.columns), max(1, s.cellLimit/max(1, s.rows))):])
	}
	return nil
}

func (s *sheet) where(row int) string {
	if s.lines == nil {
		return fmt.Sprint("row ", row+1)
	}
	return fmt.Sprint("line ", s.lines[row])
}

func (c *rawColumn) addNumber(x float64) {
	switch {
	case math.IsNaN(x):
		x = math.NaN()
	case math.IsInf(x, 0):
		x = c.intern(fmt.Sprint(x), fmt.Sprint(x))
	}
	c.cells = append(c.cells, x)
}

// addSingle reads a float32 as the decimal that it stands for, so that 0.1 stays 0.1.
func (c *rawColumn) addSingle(x float32) {
	var digits [32]byte
	wide, _ := strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], float64(x), 'g', -1, 32)), 64)
	c.addNumber(wide)
}

func (c *rawColumn) addText(field []byte) {
	if !c.label {
		if x, mark, ok := plainNumber(field); ok {
			c.addMarked(x, mark)
			return
		}
	}
	if cell, seen := c.known[string(field)]; seen {
		c.cells = append(c.cells, cell)
		return
	}
	if c.exact {
		c.cells, c.texts = append(c.cells, textCell(len(c.texts))), append(c.texts, string(field))
		c.known[string(field)] = textCell(len(c.texts) - 1)
		return
	}
	text, legacy := clean(field)
	c.legacy = c.legacy || legacy
	if x, mark, ok := anyNumber(text); ok && !c.label {
		c.addMarked(x, mark)
		return
	} else if ok { // pandas writes subject 7 as 7.0
		text = strings.TrimSuffix(strings.TrimSuffix(text, ".0"), ",0")
	}
	c.cells = append(c.cells, c.intern(string(field), text))
}

func (c *rawColumn) addMarked(x float64, mark mark) {
	if mark != noMark {
		c.marks.note(mark, len(c.cells))
	}
	c.cells = append(c.cells, x)
}

func (c *rawColumn) intern(key, text string) float64 {
	if cell, seen := c.known[key]; seen {
		return cell
	}
	if len(c.known) >= maxLevels {
		c.err = fmt.Errorf("column %q has more than %d different texts; is it the right column?", c.header, maxLevels)
		return math.NaN()
	}
	cell := math.NaN()
	if !isMissing(text) {
		cell, c.texts = textCell(len(c.texts)), append(c.texts, text)
	}
	if c.known == nil {
		c.known = map[string]float64{}
	}
	c.known[key] = cell
	return cell
}

func (c *rawColumn) text(cell float64) string {
	if i, ok := textIndex(cell); ok {
		return c.texts[i]
	}
	if math.IsNaN(cell) {
		return ""
	}
	return strconv.FormatFloat(cell, 'f', -1, 64)
}

// clean returns a field as trimmed UTF-8, and whether it had to be read as Windows-1252.
func clean(field []byte) (text string, legacy bool) {
	if legacy = !utf8.Valid(field); legacy {
		field, _ = charmap.Windows1252.NewDecoder().Bytes(field)
	}
	return strings.TrimFunc(string(field), func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }), legacy
}

func isMissing(text string) bool {
	switch strings.ToLower(text) {
	case "", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "#null!", ".", "-", "--", "[]":
		return true
	}
	return false
}
