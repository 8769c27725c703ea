package datasets

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/suggest"
)

// derivationOf returns the key of data.derive that makes a wanted column, or "".
func (f *file) derivationOf(want Want) string {
	name, aliases, _ := f.options.source(want)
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
		e := f.newEvaluation(columns, f.options.Missing)
		cells, err := e.column(f.shaping.derived[name], f.Rows)
		if err != nil {
			return fmt.Errorf("data.derive.%s: %w", name, err)
		}
		made[name] = &rawfile.Column{Header: f.options.Derive[name], Cells: cells, Texts: e.texts}
		columns[name] = cmp.Or(columns[name], made[name])
	}
	for _, want := range f.wants {
		if name := f.derivationOf(want); name != "" {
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

// An evaluation works an expression out over a file's columns. Texts can be compared and chosen; any other
// use of one passes it on, to be refused if its row is kept.
type evaluation struct {
	columns map[string]*rawfile.Column
	isCode  map[string][]func(cell float64) bool
	recoded map[string][]float64 // by column: the value of each of its texts
	texts   []string
	cells   map[string]float64 // of those
}

func (f *file) newEvaluation(columns map[string]*rawfile.Column, missing map[string]Match) *evaluation {
	e := &evaluation{columns: columns, isCode: map[string][]func(float64) bool{}, recoded: map[string][]float64{}}
	for name, c := range columns {
		for _, scope := range []string{"", name} {
			if codes, declared := missing[scope]; declared && codes.Minus == "" {
				e.isCode[name] = append(e.isCode[name], codes.over(c))
			}
		}
		for _, text := range c.Texts {
			e.recoded[name] = append(e.recoded[name], e.cellOf(text))
			if seen := f.report.seen[name]; seen != nil && len(seen) < mostSeen {
				seen[text] = true
			}
		}
	}
	return e
}

// cellOf gives a text the same cell in every column.
func (e *evaluation) cellOf(text string) float64 {
	if x, isNumber := textNumber(text); isNumber && !math.IsNaN(x) {
		return x
	} else if rawfile.IsMissing(text) {
		return math.NaN()
	}
	if e.cells == nil {
		e.cells = map[string]float64{}
	}
	if _, known := e.cells[text]; !known {
		e.cells[text] = rawfile.TextCell(len(e.texts))
		e.texts = append(e.texts, text)
	}
	return e.cells[text]
}

// column returns all rows, which are worked out in blocks that stay in the cache.
func (e *evaluation) column(n *expr.Node, rows int) ([]float64, error) {
	const block = 2048
	all := make([]float64, 0, rows)
	for len(all) < rows {
		part, err := e.of(n, len(all), min(block, rows-len(all)))
		if err != nil {
			return nil, err
		}
		all = append(all, part...)
	}
	return all, nil
}

func (e *evaluation) of(n *expr.Node, first, rows int) (_ []float64, err error) {
	switch n.Kind {
	case expr.Text:
		return slices.Repeat([]float64{e.cellOf(n.Text)}, rows), nil
	case expr.Name:
		return e.read(n.Text, first, rows), nil
	}
	args := make([][]float64, len(n.Args))
	for i, arg := range n.Args {
		if args[i], err = e.of(arg, first, rows); err != nil {
			return nil, err
		}
	}
	if n.Kind != expr.Call {
		return n.Evaluate(rows, nil)
	}
	values := expr.Apply(n.Text, append([][]float64{slices.Clone(args[0])}, args[1:]...))
	if n.IsCall("if") {
		args = args[:1]
	}
	for _, arg := range args {
		for row, x := range arg {
			if _, isText := rawfile.TextIndex(x); isText {
				values[row] = e.withText(n, args, row, x)
			}
		}
	}
	return values, nil
}

func (e *evaluation) withText(call *expr.Node, args [][]float64, row int, text float64) float64 {
	a, b := args[0][row], args[len(args)-1][row]
	switch i, _ := rawfile.TextIndex(text); {
	case call.IsCall("==", "!="):
		return expr.Truth((math.Float64bits(a) == math.Float64bits(b)) == call.IsCall("=="))
	case call.IsCall("missing"):
		return expr.Truth(strings.EqualFold(e.texts[i], "none"))
	case call.IsCall("and") && (a == 0 || b == 0):
		return 0
	case call.IsCall("or") && (expr.IsTrue(a) || expr.IsTrue(b)):
		return 1
	}
	return text
}

func (e *evaluation) read(name string, first, rows int) []float64 {
	values := slices.Clone(e.columns[name].Cells[first:][:rows])
	codes, recoded := e.isCode[name], e.recoded[name]
	for row, cell := range values {
		if i, isText := rawfile.TextIndex(cell); isText {
			values[row] = recoded[i]
		}
		for _, isCode := range codes {
			if isCode(cell) {
				values[row] = math.NaN()
			}
		}
	}
	return values
}
