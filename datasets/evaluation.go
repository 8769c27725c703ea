package datasets

import (
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
)

// An evaluation works an expression out over a file's columns. Arithmetic on a column of text is refused at
// once. A stray text among numbers is passed on, to be refused if its row is kept.
type evaluation struct {
	columns map[string]*rawfile.Column
	isCode  map[string][]func(cell float64) bool
	recoded map[string][]float64 // by column: the value of each of its texts
	// examples has a value of each column that holds only text.
	examples map[string]string
	made     rawfile.Column // has the texts of the results
	cells    map[madeText]float64
	tallies  map[*expr.Node]*tally // of the comparisons
}

type madeText struct {
	text    string
	isStray bool
}

func newEvaluation(columns map[string]*rawfile.Column, missing map[string]Match, n *expr.Node) *evaluation {
	e := &evaluation{
		columns: columns, isCode: map[string][]func(float64) bool{}, recoded: map[string][]float64{},
		examples: map[string]string{}, cells: map[madeText]float64{}, tallies: map[*expr.Node]*tally{},
		made: rawfile.Column{Stray: map[int]bool{}},
	}
	for _, name := range namesIn(n) {
		c := columns[name]
		for _, scope := range []string{"", name} {
			if codes, declared := missing[scope]; declared && codes.Minus == "" {
				e.isCode[name] = append(e.isCode[name], codes.over(c))
			}
		}
		for i, text := range c.Texts {
			cell := e.cellOf(text)
			if c.Stray[i] {
				cell = e.intern(madeText{text, true})
			}
			e.recoded[name] = append(e.recoded[name], cell)
		}
		e.examples[name] = e.exampleOf(name)
	}
	return e
}

// exampleOf returns a column's first text, or "" if it has a number.
func (e *evaluation) exampleOf(name string) (example string) {
	for _, cell := range e.columns[name].Cells {
		value := e.valueOf(name, cell)
		if !math.IsNaN(value) {
			return ""
		}
		if example == "" && !e.isMissing(value) && !e.isStray(value) {
			example = e.made.Text(value)
		}
	}
	return example
}

func (e *evaluation) example(name string) string { return e.examples[name] }

// cellOf gives a text the same cell in every column.
func (e *evaluation) cellOf(text string) float64 {
	if x, isNumber := textNumber(text); isNumber && !math.IsNaN(x) {
		return x
	} else if rawfile.IsMissing(text) {
		return math.NaN()
	}
	return e.intern(madeText{text: norm.NFC.String(text)})
}

func (e *evaluation) intern(t madeText) float64 {
	if _, known := e.cells[t]; !known {
		if t.isStray {
			e.made.Stray[len(e.made.Texts)] = true
		}
		e.cells[t] = rawfile.TextCell(len(e.made.Texts))
		e.made.Texts = append(e.made.Texts, t.text)
	}
	return e.cells[t]
}

func isText(cell float64) bool {
	_, is := rawfile.TextIndex(cell)
	return is
}

// isBlank reports whether a cell has neither a number nor a text.
func isBlank(cell float64) bool { return math.IsNaN(cell) && !isText(cell) }

func (e *evaluation) isStray(cell float64) bool {
	i, is := rawfile.TextIndex(cell)
	return is && e.made.Stray[i]
}

func (e *evaluation) isMissing(cell float64) bool {
	return isBlank(cell) || isText(cell) && strings.EqualFold(e.made.Text(cell), "none")
}

// column returns all rows, which are worked out in blocks that stay in the cache.
func (e *evaluation) column(n *expr.Node, rows int) (*rawfile.Column, error) {
	const block = 2048
	if _, err := n.IsText(e.example); err != nil {
		return nil, err
	}
	all := make([]float64, 0, rows)
	for len(all) < rows {
		all = append(all, e.of(n, len(all), min(block, rows-len(all)))...)
	}
	return &rawfile.Column{Header: n.String(), Cells: all, Texts: e.made.Texts, Stray: e.made.Stray}, nil
}

func (e *evaluation) of(n *expr.Node, first, rows int) []float64 {
	switch {
	case n.Kind == expr.Number:
		return slices.Repeat([]float64{n.Number}, rows)
	case n.Kind == expr.None:
		return slices.Repeat([]float64{math.NaN()}, rows)
	case n.Kind == expr.Text:
		return slices.Repeat([]float64{e.cellOf(n.Text)}, rows)
	case n.Kind == expr.Name:
		values := slices.Clone(e.columns[n.Text].Cells[first:][:rows])
		for row, cell := range values {
			values[row] = e.valueOf(n.Text, cell)
		}
		return values
	case e.makesText(n):
		return e.join(n, first, rows)
	}
	args := make([][]float64, len(n.Args))
	for i, arg := range n.Args {
		args[i] = e.of(arg, first, rows)
	}
	if n.IsCall("==", "!=") {
		return e.compare(n, args[0], args[1])
	}
	values := expr.Apply(n.Text, append([][]float64{slices.Clone(args[0])}, args[1:]...))
	if n.IsCall("if") {
		args = args[:1]
	}
	for _, arg := range args {
		for row, x := range arg {
			if isText(x) {
				values[row] = e.withText(n, args, row, x)
			}
		}
	}
	return values
}

func (e *evaluation) valueOf(name string, cell float64) float64 {
	for _, isCode := range e.isCode[name] {
		if isCode(cell) {
			return math.NaN()
		}
	}
	if i, is := rawfile.TextIndex(cell); is {
		return e.recoded[name][i]
	}
	return cell
}

func (e *evaluation) withText(call *expr.Node, args [][]float64, row int, text float64) float64 {
	a, b := args[0][row], args[len(args)-1][row]
	switch {
	case call.IsCall("missing"):
		return expr.Truth(e.isMissing(text))
	case call.IsCall("and") && (a == 0 || b == 0):
		return 0
	case call.IsCall("or") && (expr.IsTrue(a) || expr.IsTrue(b)):
		return 1
	}
	return e.intern(madeText{e.made.Text(text), true})
}

func (e *evaluation) makesText(n *expr.Node) bool {
	is, _ := n.IsText(e.example) // column has checked the whole
	return is && n.IsCall("+", expr.Lower)
}

// join works out + and lower. What they make stays text, so that 1 + '.' + 10 is not 1 + '.' + 1.
func (e *evaluation) join(n *expr.Node, first, rows int) []float64 {
	parts := make([][]float64, len(n.Args))
	for i, arg := range n.Args {
		parts[i] = e.spelt(arg, first, rows)
	}
	values := make([]float64, rows)
	for row := range values {
		var joined madeText
		lacksPart := false
		for _, part := range parts {
			joined.text += e.made.Text(part[row])
			joined.isStray = joined.isStray || e.isStray(part[row])
			lacksPart = lacksPart || isBlank(part[row])
		}
		if n.IsCall(expr.Lower) {
			joined.text = strings.ToLower(joined.text)
		}
		values[row] = math.NaN()
		if !lacksPart {
			values[row] = e.intern(joined)
		}
	}
	return values
}

// spelt is of for the parts of a text: '-' is then a dash and not a missing value, and TRUE is not 1.
func (e *evaluation) spelt(n *expr.Node, first, rows int) []float64 {
	if n.Kind == expr.Text {
		return slices.Repeat([]float64{e.intern(madeText{text: norm.NFC.String(n.Text)})}, rows)
	}
	values := e.of(n, first, rows)
	if n.Kind == expr.Name {
		c := e.columns[n.Text]
		for row, cell := range c.Cells[first:][:rows] {
			if isText(cell) && !math.IsNaN(values[row]) {
				values[row] = e.intern(madeText{text: c.Text(cell)})
			}
		}
	}
	return values
}

func (e *evaluation) compare(n *expr.Node, left, right []float64) []float64 {
	if e.tallies[n] == nil {
		e.tallies[n] = &tally{pairs: map[[2]uint64]int{}}
	}
	counts := e.tallies[n]
	if e.makesText(n.Args[0]) || e.makesText(n.Args[1]) { // a text that was made may spell a number
		for row := range left {
			left[row], right[row] = e.reread(left[row]), e.reread(right[row])
		}
	}
	for row, a := range left {
		b := right[row]
		isEqual := a == b || isText(a) && math.Float64bits(a) == math.Float64bits(b)
		left[row] = expr.Truth(isEqual == n.IsCall("=="))
		switch {
		case e.isStray(a):
			left[row] = a
		case e.isStray(b):
			left[row] = b
		case !isBlank(a) && !isBlank(b):
			counts.add(a, b, isEqual)
		}
	}
	return left
}

func (e *evaluation) reread(cell float64) float64 {
	if isText(cell) && !e.isStray(cell) {
		return e.cellOf(e.made.Text(cell))
	}
	return cell
}
