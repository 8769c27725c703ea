package rawfile

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A worksheet is a source of rows. A workbook leaves out empty cells at a row's end, so rows are
// padded to a width.
type worksheet struct {
	rows        *excelize.Rows
	line, width int
	// isDuration is nil if no cell is one. Those that are come out in ms, and their columns are noted.
	isDuration func(column, line int) bool
	inMs       map[int]bool
}

func (w *worksheet) next() ([][]byte, int, error) {
	if !w.rows.Next() {
		return nil, 0, cmp.Or(w.rows.Error(), io.EOF)
	}
	w.line++
	if w.line > excelize.TotalRows {
		return nil, 0, ErrTooManyRows
	}
	// Raw values are the numbers themselves, not what the cell's format rounds them to.
	cells, err := w.rows.Columns(excelize.Options{RawCellValue: true})
	fields := make([][]byte, max(len(cells), w.width))
	for i, cell := range cells {
		fields[i] = []byte(cell)
		if days, err := strconv.ParseFloat(cell, 64); err == nil && w.isDuration != nil && w.isDuration(i+1, w.line) {
			const nsADay, nsAMs = 86400e9, 1e6
			fields[i] = strconv.AppendFloat(nil, math.Round(days*nsADay)/nsAMs, 'e', -1, 64)
			w.inMs[i] = true
		}
	}
	return fields, w.line, err
}

func (s *Sheet) readWorkbook(in *io.SectionReader) error {
	if in.Size() > maxBlockBytes {
		return errBlockTooBig
	}
	book, err := excelize.OpenReader(in, excelize.Options{UnzipSizeLimit: maxBlockBytes})
	if err != nil || len(book.GetSheetList()) == 0 {
		return fmt.Errorf(
			"it is a zip archive, but is damaged, or is no xlsx workbook of up to %d MB unpacked; "+
				"copy it again, unpack it, or save it as CSV",
			maxBlockBytes>>20,
		)
	}
	defer book.Close()
	if err := checkWorkbook(in); err != nil {
		return err
	}
	names := book.GetSheetList()
	if chosen := s.Options.Sheet; chosen != "" {
		if !slices.Contains(names, chosen) {
			return fmt.Errorf("data.sheet: %w", suggest.Unknown("sheet", chosen, names))
		}
		names = []string{chosen}
	}
	var best layout
	var fitting []string
	for _, name := range names {
		found, err := s.worksheetLayout(book, name)
		switch {
		case err != nil:
			return fmt.Errorf("sheet %q: %w", name, err)
		case fitting == nil || found.beats(best):
			best, fitting = found, []string{name}
		case !best.beats(found) && found.wanted > 0:
			fitting = append(fitting, name)
		}
	}
	if len(fitting) > 1 {
		return fmt.Errorf(
			"the sheets %s all have the columns; choose one with data.sheet = %q", suggest.List(fitting), fitting[0],
		)
	}
	s.Format = fmt.Sprintf("xlsx, sheet %q", fitting[0])
	rows, err := book.Rows(fitting[0])
	if err != nil {
		return err
	}
	defer rows.Close()
	source := &worksheet{rows: rows, width: len(best.header), inMs: map[int]bool{}}
	if styles := durationStyles(book); len(styles) > 0 {
		source.isDuration = func(column, line int) bool {
			cell, _ := excelize.CoordinatesToCellName(column, line)
			style, _ := book.GetCellStyle(fitting[0], cell)
			return styles[style]
		}
	}
	err = s.readRows(source, best)
	for i, c := range s.Columns {
		if c != nil && source.inMs[i] {
			c.Unit = "ms"
		}
	}
	return err
}

func (s *Sheet) worksheetLayout(book *excelize.File, name string) (layout, error) {
	rows, err := book.Rows(name)
	if err != nil {
		return layout{}, nil // a chart's sheet has no rows
	}
	defer rows.Close()
	sample, err := sampleRows(&worksheet{rows: rows})
	width := 0
	for _, row := range sample {
		width = max(width, len(row.cells))
	}
	for i, row := range sample {
		sample[i].cells = slices.Concat(row.cells, make([]string, width-len(row.cells)))
	}
	return s.findLayout(sample), err
}
