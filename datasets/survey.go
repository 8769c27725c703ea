package datasets

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
)

// A Survey describes a file as it is, before any column is given a meaning.
type Survey struct {
	Format  string         `json:"format"`
	Rows    int            `json:"rows"`
	Skipped map[string]int `json:"rows_skipped"`
	Columns []Surveyed     `json:"columns"`
	Notes   []string       `json:"notes,omitempty"`
}

// Surveyed describes one column.
type Surveyed struct {
	Name    string   `json:"name"`
	Unit    string   `json:"unit,omitempty"` // as the file states it
	Numbers int      `json:"numbers"`        // this and the next two count cells
	Texts   int      `json:"texts"`
	Missing int      `json:"missing"`
	Min     *float64 `json:"min"`
	Mean    *float64 `json:"mean"`
	Max     *float64 `json:"max"`
	Levels  []string `json:"levels,omitempty"` // the first few texts
	Problem string   `json:"problem,omitempty"`

	// A column with few different values has them here, with their counts and each row's index among them.
	values   []string
	counts   map[string]int
	codes    []uint8
	isFilled []bool // by row: it has a text or a positive number
	runs     int    // of rows with the same value
}

// mostSurveyedCells bounds the memory of a survey. Columns beyond it are only named.
const mostSurveyedCells = 60_000_000

// Look reads every column of a file. The wants only help to find its header.
func Look(path string, options Options, wants []Want) (*Survey, error) {
	f := &file{
		Sheet:   &rawfile.Sheet{Options: options.layout(), Skipped: map[string]int{}, CellLimit: mostSurveyedCells},
		options: &options,
		shaping: &shaping{},
		wants:   wants,
	}
	f.Hint = f.wantedCounter()
	f.Choose = func(header []string) (columns []*rawfile.Column, _ error) {
		for _, name := range header {
			_, unit := rawfile.SplitUnit(name)
			columns = append(columns, &rawfile.Column{Header: name, Unit: unit})
		}
		return columns, nil
	}
	if err := f.ReadFile(path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	survey := &Survey{Format: f.Format, Rows: f.Rows, Skipped: f.Skipped, Notes: f.Notes}
	for i, c := range f.Columns {
		described := Surveyed{Name: f.Header[i], Problem: "not surveyed, since the file is so large"}
		if c != nil {
			described = surveyColumn(f.Sheet, c)
		}
		if described.Name != "" || described.Numbers+described.Texts > 0 {
			survey.Columns = append(survey.Columns, described)
		}
	}
	return survey, nil
}

func surveyColumn(s *rawfile.Sheet, c *rawfile.Column) Surveyed {
	described := Surveyed{Name: c.Header, Unit: c.Unit, Levels: slices.Clip(c.Texts[:min(len(c.Texts), 6)])}
	if err := s.SettleMarks(c); err != nil {
		described.Problem = err.Error()
		return described
	}
	described.tabulate(c)
	low := math.Inf(1)
	high := math.Inf(-1)
	mean := 0.0
	for _, cell := range c.Cells {
		if _, isText := rawfile.TextIndex(cell); isText {
			described.Texts++
		} else if math.IsNaN(cell) {
			described.Missing++
		} else {
			described.Numbers++
			n := float64(described.Numbers)
			low = min(low, cell)
			high = max(high, cell)
			mean += cell/n - mean/n
		}
	}
	if described.Numbers > 0 {
		described.Min, described.Mean, described.Max = &low, &mean, &high
	}
	return described
}

const (
	mostValues = 12 // of a column that may hold a choice, or mark a kind of trial
	noCode     = math.MaxUint8
)

func (d *Surveyed) tabulate(c *rawfile.Column) {
	d.isFilled, d.codes = make([]bool, len(c.Cells)), make([]uint8, len(c.Cells))
	d.counts = map[string]int{}
	byBits := map[uint64]uint8{}
	for row, cell := range c.Cells {
		bits := math.Float64bits(cell)
		d.isFilled[row] = cell > 0 || isText(cell) && !strings.EqualFold(c.Text(cell), "none")
		if row == 0 || bits != math.Float64bits(c.Cells[row-1]) {
			d.runs++
		}
		d.codes[row] = noCode
		if math.IsNaN(cell) && !d.isFilled[row] || len(d.values) > mostValues {
			continue
		}
		if _, isKnown := byBits[bits]; !isKnown {
			byBits[bits] = uint8(len(d.values))
			d.values = append(d.values, c.Text(cell))
		}
		d.codes[row] = byBits[bits]
		d.counts[d.values[d.codes[row]]]++
	}
	if len(d.values) > mostValues {
		d.values, d.counts, d.codes = nil, nil, nil
	}
}

// Find returns the name of the surveyed column that would be taken for a want, or "".
func (s *Survey) Find(want Want) string {
	var header []string
	for _, c := range s.Columns {
		header = append(header, c.Name)
	}
	if found := matches(header, want.Name, want.Aliases); found != nil {
		return header[found[0]]
	}
	return ""
}

// column returns the one of that name, or an empty one.
func (s *Survey) column(name string) Surveyed {
	if i := slices.IndexFunc(s.Columns, func(c Surveyed) bool { return c.Name == name }); i >= 0 {
		return s.Columns[i]
	}
	return Surveyed{}
}
