package plan

import (
	"slices"

	"github.com/rtfit/rtfit/datasets"
)

// VaryingColumns lists the columns by whose levels a parameter differs.
func (s *Settings) VaryingColumns() (columns []string) {
	for _, name := range s.Model.ParameterNames() {
		columns = append(columns, s.ByOf(name)...)
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// PredictionColumns lists those that say what is to be predicted. A few such rows are no experiment, and so are
// spared the checks of a design.
func (s Settings) PredictionColumns() (wants []datasets.Want) {
	s, err := s.Resolved()
	if err != nil {
		return nil
	}
	varying := s.VaryingColumns()
	for _, want := range s.Columns() {
		_, err := s.Model.Condition(want.Name)
		switch {
		case err == nil || slices.Contains(varying, want.Name):
		case want.Name == s.Subject:
			want.Required, want.Key = false, ""
		default:
			continue
		}
		want.CheckAll, want.Review, want.IsNeeded, want.HasBaseline = nil, nil, false, false
		wants = append(wants, want)
	}
	return wants
}
