package datasets

import (
	"fmt"
	"math"
	"slices"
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
}

// mostSurveyedCells bounds the memory of a survey. Columns beyond it are only named.
const mostSurveyedCells = 60_000_000

// Look reads every column of a file. The wants only help to find its header.
func Look(path string, options Options, wants []Want) (*Survey, error) {
	f := &file{sheet: &sheet{options: &options, skipped: map[string]int{}, cellLimit: mostSurveyedCells}, wants: wants}
	f.hint = f.countWanted
	f.choose = func(header []string) (columns []*rawColumn, _ error) {
		for _, name := range header {
			_, unit := splitUnit(name)
			columns = append(columns, &rawColumn{header: name, unit: unit})
		}
		return columns, nil
	}
	if err := f.readFile(path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	survey := &Survey{Format: f.format, Rows: f.rows, Skipped: f.skipped, Notes: f.notes}
	for i, c := range f.columns {
		described := Surveyed{Name: f.header[i], Problem: "not surveyed, since the file is so large"}
		if c != nil {
			described = f.survey(c)
		}
		if described.Name != "" || described.Numbers+described.Texts > 0 {
			survey.Columns = append(survey.Columns, described)
		}
	}
	return survey, nil
}

func (s *sheet) survey(c *rawColumn) Surveyed {
	described := Surveyed{Name: c.header, Unit: c.unit, Levels: slices.Clip(c.texts[:min(len(c.texts), 6)])}
	if err := s.settleMarks(c); err != nil {
		described.Problem = err.Error()
		return described
	}
	low, high, mean := math.Inf(1), math.Inf(-1), 0.0
	for _, cell := range c.cells {
		if _, isText := textIndex(cell); isText {
			described.Texts++
		} else if math.IsNaN(cell) {
			described.Missing++
		} else {
			described.Numbers++
			n := float64(described.Numbers)
			low, high, mean = min(low, cell), max(high, cell), mean+(cell/n-mean/n)
		}
	}
	if described.Numbers > 0 {
		described.Min, described.Mean, described.Max = &low, &mean, &high
	}
	return described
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
