package datasets

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// derivationOf returns the key of data.derive that makes a wanted column, or "".
func (f *file) derivationOf(want Want) string {
	name, aliases, _ := f.options.source(want)
	isSource := func(input string) bool { return name != "" && (input == name || input == want.Name) }
	if n := f.shaping.derived[want.Name]; n != nil && slices.ContainsFunc(namesIn(n), isSource) {
		return want.Name // it is made from the column that data.columns names
	}
	for _, known := range append([]string{name}, aliases...) {
		if f.shaping.derived[known] != nil {
			return known
		}
	}
	return ""
}

// inputsOf returns the file's columns behind a derived one.
func (f *file) inputsOf(derived string, depth int) (all []*rawfile.Column) {
	for _, name := range namesIn(f.shaping.derived[derived]) {
		if f.inputs[name] != nil {
			all = append(all, f.inputs[name])
		} else if depth < rawfile.MaxNesting {
			all = append(all, f.inputsOf(name, depth+1)...)
		}
	}
	return all
}

// derive makes the derived columns. In their expressions a name is the file's column if it has one, in the
// file's own unit, and else another derived column.
func (f *file) derive() error {
	columns := maps.Clone(f.inputs)
	for _, name := range slices.Sorted(maps.Keys(columns)) {
		if err := cmp.Or(columns[name].Err, f.SettleMarks(columns[name])); err != nil {
			return err
		}
		f.noteCodes(name, columns[name])
	}
	made := map[string]*rawfile.Column{}
	for waiting := slices.Sorted(maps.Keys(f.shaping.derived)); len(waiting) > 0; {
		next := slices.IndexFunc(waiting, func(name string) bool {
			return !slices.ContainsFunc(
				namesIn(f.shaping.derived[name]),
				func(use string) bool { return columns[use] == nil },
			)
		})
		if next < 0 {
			return fmt.Errorf(
				"data.derive: %s can be made only from itself; use the file's own name for a column (it has %s)",
				suggest.List(waiting), suggest.List(f.Header),
			)
		}
		name := waiting[next]
		waiting = slices.Delete(waiting, next, next+1)
		n := f.shaping.derived[name]
		column, err := f.evaluate(source{deriveKey + name, n}, n, columns, f.options.Missing)
		if err != nil {
			return err
		}
		column.Header = f.options.Derive[name]
		made[name] = column
		columns[name] = cmp.Or(columns[name], made[name])
	}
	for _, want := range f.wants {
		if name := f.derivationOf(want); name != "" && !want.isTimeline() {
			f.raw[want.Name] = made[name]
		}
	}
	return f.checkDerivedAreUsed(made)
}

// checkDerivedAreUsed catches a misspelt name, which would leave the file's own column in force.
func (f *file) checkDerivedAreUsed(made map[string]*rawfile.Column) error {
	var names []string
	for _, want := range f.wants {
		names = append(names, want.Name)
	}
	used := slices.Collect(maps.Values(f.raw))
	for _, name := range slices.Sorted(maps.Keys(made)) {
		isInput := slices.Contains(f.shaping.inputs, name) && f.inputs[name] == nil
		if !slices.Contains(used, made[name]) && !isInput {
			return fmt.Errorf("data.derive: nothing reads it: %w", suggest.Unknown("name", name, names))
		}
	}
	return nil
}

// refuseStrays keeps arithmetic on a text from passing for a label.
func (f *file) refuseStrays(c *rawfile.Column) error {
	for row, cell := range c.Cells {
		if i, isText := rawfile.TextIndex(cell); isText && c.Stray[i] && !f.dropped[row] {
			return fmt.Errorf(
				"%s: %s needs a number where it finds %.60q; list that in data.missing, or to make a label "+
					"join the parts with a text, as in a + '_' + b",
				f.Where(row), c.Header, c.Texts[i],
			)
		}
	}
	return nil
}
