package rawfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A typed table is JSON that any language can write and read without losing a bit or guessing at a text:
//
//	{"rtfit_table":1,"columns":[{"name":"rt","unit":"ms","numbers":[301.5,null]},{"name":"who","texts":["NA",null]}]}
const (
	TypedFormat = 1
	typedMagic  = `{"rtfit_table":`
)

// A TypedTable has columns of equal length.
type TypedTable struct {
	Format  int           `json:"rtfit_table"`
	Name    string        `json:"name,omitempty"` // the user's, for a table that a front end wrote
	Columns []TypedColumn `json:"columns"`
}

// A TypedColumn has numbers, texts or lists. A missing value is null.
type TypedColumn struct {
	Name    string            `json:"name"`
	Unit    string            `json:"unit,omitempty"`
	Numbers Numbers           `json:"numbers,omitzero"`
	Texts   []*string         `json:"texts,omitzero"`
	Levels  []string          `json:"levels,omitempty"` // of a factor, in their order
	Lists   []json.RawMessage `json:"lists,omitzero"`
}

// Numbers have NaN for null.
type Numbers []float64

// MarshalJSON writes the shortest digits that give each number back.
func (n Numbers) MarshalJSON() ([]byte, error) {
	out := []byte{'['}
	for i, x := range n {
		if i > 0 {
			out = append(out, ',')
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			out = append(out, "null"...)
		} else {
			out = strconv.AppendFloat(out, x, 'g', -1, 64)
		}
	}
	return append(out, ']'), nil
}

// UnmarshalJSON takes a number that is too large, such as 1e999, for infinite.
func (n *Numbers) UnmarshalJSON(list []byte) error {
	*n = Numbers{}
	items, isList := bytes.CutPrefix(list, []byte("["))
	if !isList {
		return errors.New(`"numbers" must be a list`)
	}
	items = bytes.TrimSpace(items[:len(items)-1])
	if len(items) == 0 {
		return nil
	}
	for item := range bytes.SplitSeq(items, []byte(",")) {
		text := string(bytes.TrimSpace(item))
		x, err := strconv.ParseFloat(text, 64)
		if text == "null" {
			x = math.NaN()
		} else if errors.Is(err, strconv.ErrSyntax) {
			return fmt.Errorf(`item %d of "numbers" is neither a number nor null`, len(*n)+1)
		}
		*n = append(*n, x)
	}
	return nil
}

func (s *Sheet) readTyped(file *io.SectionReader) error {
	s.Format = "typed JSON"
	var table TypedTable
	decoder := newJSONDecoder(file)
	err := decoder.Decode(&table)
	if table.Format > TypedFormat {
		return fmt.Errorf("it has format %d, and this rtfit reads up to %d; update rtfit", table.Format, TypedFormat)
	}
	if err == nil && decoder.More() {
		err = errors.New("more follows its end")
	}
	if err != nil {
		return fmt.Errorf("it is not a whole table (%w); save or copy it again", err)
	}
	if len(table.Columns) == 0 {
		return errors.New("it has no columns")
	}
	s.Title = table.Name
	var header []string
	rows := table.Columns[0].rows()
	for _, c := range table.Columns {
		header = append(header, c.Name)
		if slices.ContainsFunc(c.Texts, isGarbled) {
			return fmt.Errorf("column %q has text that is not UTF-8; save it as that", c.Name)
		}
		if c.rows() != rows || rows != max(len(c.Numbers), len(c.Texts), len(c.Lists)) {
			return fmt.Errorf("column %q must have %d numbers or texts, as the first has", c.Name, rows)
		}
	}
	if err := s.start(header); err != nil {
		return err
	}
	if err := s.grow(rows); err != nil {
		return err
	}
	for i, c := range s.Columns {
		if c != nil {
			c.addTyped(table.Columns[i])
		}
	}
	return nil
}

func isGarbled(text *string) bool { return text != nil && strings.ContainsRune(*text, utf8.RuneError) }

func (c TypedColumn) rows() int { return len(c.Numbers) + len(c.Texts) + len(c.Lists) }

func (c *Column) addTyped(from TypedColumn) {
	c.Unit, c.Levels = from.Unit, from.Levels
	for _, x := range from.Numbers {
		c.addNumber(x)
	}
	for _, list := range from.Lists {
		c.addJSON(list)
	}
	if c.Label && from.Texts != nil { // a subject may be called NA
		c.Exact, c.Known = true, map[string]float64{}
	}
	for _, text := range from.Texts {
		if text == nil || *text == "" {
			c.addNumber(math.NaN())
		} else {
			c.AddText(norm.NFC.Bytes([]byte(*text)))
		}
	}
}
