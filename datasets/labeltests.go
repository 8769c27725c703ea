package datasets

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// A test of labels, such as dbs == 'on', is read as a column of 0 and 1, since a model takes only numbers.

// workOutTests makes the columns of the wants that are tests. It needs the labels as the file has them.
func (f *file) workOutTests() (made []Want, err error) {
	for _, want := range f.wants {
		test := f.shaping.tests[want.Name]
		if test == nil {
			continue
		}
		if f.raw[want.Name], err = f.evaluate(source{want.Key, test}, test, f.raw, nil); err != nil {
			return nil, err
		}
		blankUnlabelled(f.raw[want.Name].Cells, test, f.raw)
		made = append(made, want)
	}
	return made, nil
}

// blankUnlabelled keeps a trial without a label from counting as one with another label.
func blankUnlabelled(results []float64, test *expr.Node, columns map[string]*rawfile.Column) {
	for _, name := range namesIn(test) {
		for row, cell := range columns[name].Cells {
			if isBlank(cell) {
				results[row] = math.NaN()
			}
		}
	}
}

// checkTestVaries refuses a test that no trial passes or fails, where that is likely a slip.
func (o *Options) checkTestVaries(want Want, test *expr.Node, table *Table, report *LoadReport) error {
	equal := expr.Truth(test.IsCall("=="))
	name := namesIn(test)[0]
	switch values := table.Values(want.Name); {
	case !slices.Contains(values, equal) && !o.isConfirmed(name):
		return fmt.Errorf(
			"%s: in no trial is %s equal to %s; correct the formula (%s has %s). %s",
			want.Key, test.Args[0], test.Args[1], name, report.textsOf(name), toConfirm(Want{Name: name}),
		)
	case !slices.Contains(values, 1-equal):
		report.warn("%s: %s is the same in every trial", want.Key, test)
	}
	return nil
}

// Test returns 1 or 0 for each row by a comparison of the table's columns, such as dbs == 'on', and NaN
// where one of them has no value.
func (t *Table) Test(comparison string) ([]float64, error) {
	test, err := expr.Parse(comparison)
	if err != nil {
		return nil, err
	}
	columns := map[string]*rawfile.Column{}
	var names []string
	for _, c := range t.Columns {
		names = append(names, c.Name)
	}
	for _, name := range namesIn(test) {
		c := t.Column(name)
		if c == nil || len(c.Values) != t.Rows() {
			return nil, suggest.Unknown("column", name, names)
		}
		columns[name] = &rawfile.Column{Cells: slices.Clone(c.Values), Texts: c.Levels}
		for row, code := range c.Values {
			if c.Levels != nil && !math.IsNaN(code) {
				columns[name].Cells[row] = rawfile.TextCell(int(code))
			}
		}
	}
	results, err := newEvaluation(columns, nil, test).column(test, t.Rows())
	if err != nil {
		return nil, err
	}
	blankUnlabelled(results.Cells, test, columns)
	return results.Cells, nil
}
