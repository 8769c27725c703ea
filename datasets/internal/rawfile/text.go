package rawfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sampleBytes is how much of a text is looked at to find its separator and header.
const sampleBytes = 1 << 20

// delimiters are in order of preference: a file with tabs and commas is separated by tabs.
var delimiters = []struct {
	char byte
	name string
}{{'\t', "tab"}, {';', "semicolon"}, {',', "comma"}, {'|', "bar"}, {' ', "space"}}

// readText reads delimited text, whose size is 0 if it is not known.
func (s *Sheet) readText(in *bufio.Reader, size int64) error {
	decoded, encodingName, err := decode(in, s.Options.Encoding)
	if err != nil {
		return err
	}
	text := bufio.NewReaderSize(decoded, sampleBytes)
	if mark, _ := text.Peek(3); string(mark) == "\ufeff" {
		_, _ = text.Discard(3)
	}
	sample, err := text.Peek(sampleBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("it cannot be read: %w", err)
	}
	if err := refuseNonTable(sample); err != nil {
		return err
	}
	if jsonStart.Match(sample) {
		return spool(text, s.readJSON)
	}
	s.expectedRows = int(1.2 * float64(size) * float64(lineEnds(sample)) / float64(len(sample)))

	var best layout
	var chosen, bareWidth, bareChoice int
	for i, d := range delimiters {
		if s.Options.Delimiter != "" && s.Options.Delimiter != string(d.char) {
			continue
		}
		rows, _ := sampleRows(newSplitter(bytes.NewReader(sample), d.char))
		if found := s.findLayout(rows); best.header == nil || found.beats(best) {
			best, chosen = found, i
		}
		if width := widthOfData(rows); bareWidth == 0 && width > 1 {
			bareWidth, bareChoice = width, i
		}
	}
	if !best.regular && best.wanted == 0 && bareWidth > 0 && s.Options.Names == nil && s.Options.HeaderLine == 0 {
		best, chosen = s.withoutHeader(bareWidth), bareChoice
	}
	if best.narrower > 0 && s.Options.Names == nil {
		return best.tooManyNames()
	}
	s.Format = delimiters[chosen].name + "-separated text" + encodingName
	return s.readRows(newSplitter(text, delimiters[chosen].char), best)
}

// decode converts text to UTF-8 if it is marked, or plainly is, something else.
func decode(in *bufio.Reader, declared string) (io.Reader, string, error) {
	head, _ := in.Peek(256)
	zeros := [2]int{}
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	var code encoding.Encoding
	name := "UTF-16"
	switch {
	case has("\xff\xfe\x00\x00") || has("\x00\x00\xfe\xff"):
		code = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
		name = "UTF-32"
	case has("\xff\xfe") || zeros[1] > len(head)/3 && zeros[0] == 0:
		code = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case has("\xfe\xff") || zeros[0] > len(head)/3 && zeros[1] == 0:
		code = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case declared != "" && !has("\ufeff"):
		var err error
		if code, err = htmlindex.Get(declared); err != nil {
			return nil, "", fmt.Errorf(
				`data.encoding %q is unknown; use a name such as "windows-1250", "macintosh" or "shift_jis"`,
				declared,
			)
		}
		name = declared
	default:
		return in, "", nil
	}
	return code.NewDecoder().Reader(in), ", " + name, nil
}

func refuseNonTable(sample []byte) error {
	start := bytes.TrimSpace(sample[:min(len(sample), 4096)])
	opens := func(prefix string) bool { return bytes.HasPrefix(bytes.ToLower(start), []byte(prefix)) }
	switch {
	case len(bytes.TrimSpace(sample)) == 0:
		return errors.New("it is empty")
	case opens("*** header start ***"):
		return errors.New(
			`it is an E-Prime log, not a table; in E-DataAid choose File > Export, ` +
				`"StatView and SPSS" or "E-Prime text", and use that file`,
		)
	case slices.Contains(sample, 0):
		return errors.New("it is not text, JSON, Arrow, Parquet, xlsx or MATLAB v5-v7; save it as one of those")
	case slices.ContainsFunc([]string{"<?xml", "<html", "<!doctype"}, opens):
		return errors.New("it is XML or HTML, not a table; save it as CSV")
	}
	return nil
}
