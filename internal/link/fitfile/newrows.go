package fitfile

import (
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/expr"
)

// LoadNewRows reads conditions at which to predict. Their columns are named, coded and derived as those of the
// fitted file were, and no row is left out.
func (f *File) LoadNewRows(path string, fitted datasets.FileReport) (*datasets.Table, error) {
	wants := f.Settings.PredictionColumns()
	if wants == nil {
		return nil, fmt.Errorf("%s: the fitted model is the same at any row, since it reads no column", path)
	}
	var names []string
	for i, want := range wants {
		switch {
		case want.Name == f.Settings.Subject && !want.Required: // data.columns would make it so
			wants[i].Aliases = []string{fitted.Columns[want.Name]}
		case want.IsTest:
			names = append(append(names, want.Name), namesIn(want.Name)...)
		default:
			names = append(names, want.Name)
		}
	}
	rows, report, err := datasets.Load(datasets.Options{
		Files:   []string{path},
		Columns: only(f.Data.Columns, names),
		Units:   only(fitted.Units, names),
		Levels:  only(f.Data.Levels, names),
		Missing: only(f.Data.Missing, append(slices.Clone(names), "")),
		Derive:  only(f.Data.Derive, f.withInputs(names)),
		Confirm: names,
	}, wants)
	if err == nil && report.Kept < report.Read {
		err = fmt.Errorf("%s: %s; give every row all its conditions", path, report)
	}
	return rows, err
}

func only[T any](all map[string]T, names []string) map[string]T {
	some := map[string]T{}
	for _, name := range names {
		if value, has := all[name]; has {
			some[name] = value
		}
	}
	return some
}

// withInputs adds the columns that some are derived from.
func (f *File) withInputs(names []string) []string {
	all := slices.Clone(names)
	for i := 0; i < len(all); i++ {
		for _, input := range namesIn(f.Data.Derive[all[i]]) {
			if !slices.Contains(all, input) {
				all = append(all, input)
			}
		}
	}
	return all
}

func namesIn(expression string) (names []string) {
	if parsed, err := expr.Parse(expression); err == nil {
		for _, use := range parsed.Names() {
			names = append(names, use.Text)
		}
	}
	return names
}
