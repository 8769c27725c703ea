// Package rawfile reads a data file into columns whose cells are still numbers or text, as the file
// had them. Each format has a file of its own here, and open.go tells them apart by content.
package rawfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// A cell is a number, NaN for a missing value, or a NaN whose payload is the index of a text.
// Eight bytes a cell keep memory linear in the columns used, whatever they hold.
const textTag = 0x7ffc << 48

func TextCell(index int) float64 { return math.Float64frombits(textTag | uint64(index)) }

func TextIndex(cell float64) (int, bool) {
	bits := math.Float64bits(cell)
	return int(uint32(bits)), bits>>48 == textTag>>48
}

// A Column is a column as the file has it.
type Column struct {
	Header string
	Unit   string // as the file states it
	Exact  bool   // rtfit wrote it, so text needs no tidying
	Label  bool   // keep "007" as it is written
	Lists  bool   // keep a cell that is a list
	Cells  []float64
	Texts  []string
	Levels []string     // in their order, if the file states one
	Stray  map[int]bool // of a derived column: the texts that its arithmetic met in place of numbers
	Known  map[string]float64
	marks  marks
	Legacy bool // some text was not UTF-8
	Err    error
}

// LayoutOptions say how a file is laid out, where that cannot be told from the file.
type LayoutOptions struct {
	Delimiter, Decimal, Encoding string
	HeaderLine                   int
	Names                        []string
	Sheet, Variable              string
}

// A Sheet receives the contents of one file.
type Sheet struct {
	Options LayoutOptions
	// Choose is given the header, and returns a column to fill, or nil, for each name.
	Choose func(header []string) ([]*Column, error)
	// Hint counts the names in a row that are being looked for.
	Hint func(row []string) int
	// IsList, if not nil, reports whether a name is that of a column whose cells are lists.
	IsList func(name string) bool

	// HasOnlyOutcomes, which Choose may set, makes an empty row a trial.
	HasOnlyOutcomes bool

	// CellLimit, if set, lets go of the last columns rather than hold more cells than this.
	CellLimit int

	Format       string
	Title        string // what the file calls its table
	Header       []string
	IsNameless   bool // the header is made up
	Columns      []*Column
	Rows         int
	expectedRows int     // a guess, so that columns need not be copied as they grow
	lines        []int32 // Where each row is in the file; nil if rows are numbered from 1
	Skipped      map[string]int
	Blanks       []int  // the empty rows that were read as trials
	EmptyWithin  int    // the number of those that lay among the trials and were skipped
	Totals       []int  // the rows that begin with a word such as "Total"
	LastLabel    []byte // the first cell of the last other row that began with text
	// lone is the text of the last rows that held nothing else, and were taken for titles.
	lone      string
	loneLines []int
	Notes     []string
	Meta      map[string]string
}

func (s *Sheet) start(header []string) (err error) {
	if len(header) > MaxColumns {
		return errTooManyColumns
	}
	if names := s.Options.Names; names != nil {
		if len(names) != len(header) {
			return fmt.Errorf("it has %d columns, but data.names lists %d", len(header), len(names))
		}
		header = names
	}
	s.Header = header
	s.Columns, err = s.Choose(header)
	return err
}

func (s *Sheet) grow(rows int) error {
	s.Rows += rows
	if s.Rows > MaxRows || rows < 0 {
		return ErrTooManyRows
	}
	if s.CellLimit > 0 {
		clear(s.Columns[min(len(s.Columns), max(1, s.CellLimit/max(1, s.Rows))):])
	}
	return nil
}

func (s *Sheet) Where(row int) string {
	if s.lines == nil {
		return fmt.Sprint("row ", row+1)
	}
	return fmt.Sprint("line ", s.lines[row])
}

func (c *Column) addNumber(x float64) {
	switch {
	case math.IsNaN(x):
		x = math.NaN()
	case math.IsInf(x, 0):
		x = c.intern(fmt.Sprint(x), fmt.Sprint(x))
	}
	c.Cells = append(c.Cells, x)
}

// addSingle reads a float32 as the decimal that it stands for, so that 0.1 stays 0.1.
func (c *Column) addSingle(x float32) {
	var digits [32]byte
	wide, _ := strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], float64(x), 'g', -1, 32)), 64)
	c.addNumber(wide)
}

func (c *Column) AddText(field []byte) {
	if c.Lists && isListText(field) {
		c.addList(field)
		return
	}
	if !c.Label {
		if x, mark, ok := plainNumber(field); ok {
			c.addMarked(x, mark)
			return
		}
	}
	if cell, seen := c.Known[string(field)]; seen {
		c.Cells = append(c.Cells, cell)
		return
	}
	if c.Exact {
		c.Cells = append(c.Cells, TextCell(len(c.Texts)))
		c.Texts = append(c.Texts, string(field))
		c.Known[string(field)] = TextCell(len(c.Texts) - 1)
		return
	}
	text, legacy := clean(field)
	c.Legacy = c.Legacy || legacy
	text = unlisted(text)
	if x, mark, ok := AnyNumber(text); ok && !c.Label {
		c.addMarked(x, mark)
		return
	} else if ok { // pandas writes subject 7 as 7.0
		text = strings.TrimSuffix(strings.TrimSuffix(text, ".0"), ",0")
	}
	c.Cells = append(c.Cells, c.intern(string(field), text))
}

func (c *Column) addMarked(x float64, mark mark) {
	if mark != noMark {
		c.marks.note(mark, len(c.Cells))
	}
	c.Cells = append(c.Cells, x)
}

func (c *Column) intern(key, text string) float64 {
	if cell, seen := c.Known[key]; seen {
		return cell
	}
	if len(c.Known) >= maxLevels {
		c.Err = fmt.Errorf("column %q has more than %d different texts; is it the right column?", c.Header, maxLevels)
		return math.NaN()
	}
	cell := math.NaN()
	if c.Known == nil {
		c.Known = map[string]float64{}
	}
	if twin, seen := c.Known[text]; seen && c.Text(twin) == text { // the same text, written in another way
		cell = twin
	} else if !IsMissing(text) {
		cell = TextCell(len(c.Texts))
		c.Texts = append(c.Texts, text)
		if !seen && key != text && !isNumber(text) && unlisted(text) == text {
			c.Known[text] = cell
		}
	}
	c.Known[key] = cell
	return cell
}

func (c *Column) Text(cell float64) string {
	if i, ok := TextIndex(cell); ok {
		return c.Texts[i]
	}
	if math.IsNaN(cell) {
		return ""
	}
	return strconv.FormatFloat(cell, 'f', -1, 64)
}

// clean returns a field as trimmed UTF-8 with its accents composed, and whether it had to be read as Windows-1252.
func clean(field []byte) (text string, legacy bool) {
	legacy = !utf8.Valid(field)
	if legacy {
		field, _ = charmap.Windows1252.NewDecoder().Bytes(field)
	}
	return strings.TrimFunc(norm.NFC.String(string(field)), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r)
	}), legacy
}

func IsMissing(text string) bool {
	switch strings.ToLower(text) {
	case "", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "#null!", ".", "-", "--", "[]":
		return true
	}
	return false
}

// unlisted takes the one item out of a list, as PsychoPy writes a key and its time: [0.366], ['left'].
func unlisted(text string) string {
	if len(text) < 3 || text[0] != '[' || text[len(text)-1] != ']' || strings.Contains(text, ",") {
		return text
	}
	item := text[1 : len(text)-1]
	if unquoted := strings.Trim(item, `'"`); len(unquoted) == len(item)-2 || isNumber(item) || item == "None" {
		return unquoted
	}
	return text
}
