package equations

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A learner works out the carried values. Each trial waits for the one before, so it takes one at a time, and in
// double precision, since rounding would add up.
type learner struct {
	timeUnit    string
	columns     []string       // the carried values, which are the first cells of its memory
	inputs      []*Declaration // what it reads of a trial
	inputCells  []int
	memory      []float64 // as it begins, with the constants in their cells
	start, next tape
}

// A tape is a run of operations on a memory, and the cell in which it leaves each carried value.
type tape struct {
	operations []operation
	results    []int
	reads      [][]int // by carried value: the cells of the inputs behind it
}

// An operation with no function picks its second or its third argument, by the first.
type operation struct {
	one  func(x float64) float64
	two  func(x, y float64) float64
	args [3]int
	to   int
}

func (t *tape) run(memory []float64) {
	for i := range t.operations {
		switch o := &t.operations[i]; {
		case o.two != nil:
			memory[o.to] = o.two(memory[o.args[0]], memory[o.args[1]])
		case o.one != nil:
			memory[o.to] = o.one(memory[o.args[0]])
		case expr.IsTrue(memory[o.args[0]]):
			memory[o.to] = memory[o.args[1]]
		default:
			memory[o.to] = memory[o.args[2]]
		}
	}
}

// gatedProduct takes a false test times a missing value to be 0, as a trial does.
func gatedProduct(x, y float64) float64 {
	if x == 0 || y == 0 {
		return 0
	}
	return x * y
}

// columnName is that of a site in tables.
func columnName(name string, sites []int) string {
	return strings.ReplaceAll(siteName(name, sites), " ", ",")
}

// A tapeWriter turns expressions without arrays into a learner's operations. Its first error stands.
type tapeWriter struct {
	*learner
	file    *File
	defined map[string]*expr.Node
	named   map[string]int // the cells of inputs and carried values
	tape    *tape
	cells   map[*expr.Node]int
	err     error
}

func newLearner(f *File) (*learner, error) {
	u := learningUnroller(f)
	w := &tapeWriter{learner: &learner{timeUnit: f.timeUnit}, file: f, named: map[string]int{}}
	var starts, nexts []*expr.Node
	for _, c := range f.carries {
		u.each(c.subscripts, nil, func(b binding) {
			sites := b.sitesOf(c.subscripts)
			w.named[siteName(c.name, sites)] = w.newCell(0)
			w.columns = append(w.columns, columnName(c.name, sites))
			starts = append(starts, u.copy(c.start, b))
			nexts = append(nexts, &expr.Node{Kind: expr.Name, Pos: c.pos, Text: siteName(c.name, sites)})
		})
	}
	for _, d := range f.nexts {
		for _, set := range u.assignment(d) {
			value, site := set.value, w.named[set.name]
			for _, offset := range set.offsets {
				value = u.call(offset, "if", u.call(offset, "==", offset, number(offset, 0)), value, nexts[site])
			}
			nexts[site] = value
		}
	}
	if u.nodes > mostUnrolledNodes {
		return nil, f.carries[0].pos.Errorf("the next lines take over %d operations; simplify them", mostUnrolledNodes)
	}
	w.defined = map[string]*expr.Node{}
	for _, d := range u.to.definitions {
		w.defined[d.name] = d.value
	}
	w.write(&w.start, starts)
	w.write(&w.next, nexts)
	return w.learner, w.err
}

// learningUnroller leaves carried values and outcomes as names, and has written out the definitions that they use.
func learningUnroller(f *File) *unroller {
	from := *f
	from.defined, from.stateOf = maps.Clone(f.defined), maps.Clone(f.stateOf)
	for _, c := range f.carries {
		delete(from.defined, c.name)
		from.stateOf[c.name] = &state{name: c.name, subscripts: c.subscripts}
	}
	for _, d := range f.Outcomes {
		delete(from.defined, d.Name)
	}
	to := &File{drawSites: map[*expr.Node]drawSite{}, guardsExtreme: map[*expr.Node]bool{}}
	u := &unroller{from: &from, to: to, defined: map[string]bool{}}
	used := from.reads(f.learning()...)
	for _, d := range f.definitions {
		if used[d.name] && from.defined[d.name] != nil && d.subscripts == nil {
			u.define(d, nil)
		}
	}
	return u
}

func (w *tapeWriter) newCell(value float64) int {
	w.memory = append(w.memory, value)
	return len(w.memory) - 1
}

func (w *tapeWriter) write(t *tape, values []*expr.Node) {
	w.tape, w.cells = t, map[*expr.Node]int{}
	for _, value := range values {
		t.results = append(t.results, w.cellOf(value))
	}
	for _, result := range t.results {
		isRead := make([]bool, len(w.memory))
		isRead[result] = true
		for _, o := range slices.Backward(t.operations) {
			for i := 0; isRead[o.to] && i < len(o.args); i++ {
				isRead[o.args[i]] = true
			}
		}
		t.reads = append(t.reads, slices.DeleteFunc(slices.Clone(w.inputCells), func(cell int) bool {
			return !isRead[cell]
		}))
	}
}

func (w *tapeWriter) fail(n *expr.Node, what string) int {
	format := "next knows a trial only by its conditions and outcomes, so it cannot use %s; " +
		"make an outcome of that, as in measure reward, which the data must then have"
	if w.tape == &w.start {
		format = "a carried value starts before any trial, so it cannot use %s; use parameters and conditions"
	}
	w.err = cmp.Or(w.err, n.Pos.Errorf(format, what))
	return 0
}

func (w *tapeWriter) cellOf(n *expr.Node) int {
	if _, has := w.cells[n]; !has {
		w.cells[n] = w.lower(n)
	}
	return w.cells[n]
}

func (w *tapeWriter) lower(n *expr.Node) int {
	switch {
	case n.Kind == expr.Number:
		return w.newCell(convert(n.Number, n.Text, w.timeUnit))
	case n.Kind == expr.None:
		return w.newCell(math.NaN())
	case n.Kind == expr.Text:
		return w.fail(n, "a text")
	case n.Kind == expr.Name:
		return w.name(n)
	case n.IsDraw() || n.IsCall(expr.Delay):
		return w.fail(n, fmt.Sprint(n.Text, "(...)"))
	}
	o := operation{one: expr.Unary(n.Text), two: expr.Binary(n.Text)}
	if n.IsCall("*") {
		o.two = gatedProduct
	}
	if o.two == nil {
		for i, arg := range n.Args {
			o.args[i] = w.cellOf(arg)
		}
		return w.emit(o)
	}
	cell := w.cellOf(n.Args[0])
	for _, arg := range n.Args[1:] {
		o.args = [3]int{cell, w.cellOf(arg)}
		cell = w.emit(o)
	}
	return cell
}

func (w *tapeWriter) emit(o operation) int {
	o.to = w.newCell(0)
	w.tape.operations = append(w.tape.operations, o)
	return o.to
}

func (w *tapeWriter) name(n *expr.Node) int {
	d := w.file.declared[n.Text]
	cell, isNamed := w.named[n.Text]
	isOfTrial := d != nil && d.isOutcome() || isNamed && d == nil
	switch {
	case isOfTrial && w.tape == &w.start:
		return w.fail(n, n.Text)
	case isNamed:
		return cell
	case d != nil:
		w.named[n.Text] = w.newCell(0)
		w.inputs, w.inputCells = append(w.inputs, d), append(w.inputCells, w.named[n.Text])
		return w.named[n.Text]
	case w.defined[n.Text] != nil:
		return w.cellOf(w.defined[n.Text])
	case n.Text == "pi" && w.file.stateOf[n.Text] == nil:
		return w.newCell(math.Pi)
	}
	return w.fail(n, n.Text)
}

// A lesson is a learner at work on a batch.
type lesson struct {
	*learner
	memory  []float64
	sources [][]float64 // by input; nil for a parameter that all trials share
	scales  []float64
	values  []float64
}

func (l *learner) begin(batch *kernel.Batch) *lesson {
	s := &lesson{learner: l, memory: slices.Clone(l.memory), values: make([]float64, len(l.columns))}
	for i, d := range l.inputs {
		source := columnOf(d, batch)
		if d.isOutcome() {
			source = batch.Outcomes[d.Name]
		}
		s.sources, s.scales = append(s.sources, source), append(s.scales, convert(1, d.Unit, l.timeUnit))
		s.memory[l.inputCells[i]] = batch.Params[d.Name] * s.scales[i]
	}
	return s
}

func (s *lesson) read(trial int) {
	for i, source := range s.sources {
		if source != nil {
			s.memory[s.inputCells[i]] = source[trial] * s.scales[i]
		}
	}
}

func (s *lesson) restart() {
	s.start.run(s.memory)
	for site, cell := range s.start.results {
		s.memory[site] = s.memory[cell]
	}
}

// learn moves on to the next trial. A value that is missing because the trial lacks something stays as it was,
// and isWhole is then false.
func (s *lesson) learn() (isWhole bool) {
	s.next.run(s.memory)
	isWhole = true
	isMissing := func(cell int) bool { return math.IsNaN(s.memory[cell]) }
	for site, cell := range s.next.results {
		s.values[site] = s.memory[cell]
		if isMissing(cell) && slices.ContainsFunc(s.next.reads[site], isMissing) {
			s.values[site], isWhole = s.memory[site], false
		}
	}
	copy(s.memory, s.values)
	return isWhole
}

func (l *learner) newColumns(trials int) (byName map[string][]float64, bySite [][]float64) {
	byName = map[string][]float64{}
	for _, name := range l.columns {
		byName[name] = make([]float64, trials)
		bySite = append(bySite, byName[name])
	}
	return byName, bySite
}

// Learn returns the carried values of trials that follow one another, from their outcomes. They start anew at the
// first trial and at each that restarts. It also counts the trials that left a value as it was for want of something.
func (f *File) Learn(batch *kernel.Batch, restarts []bool) (values map[string][]float64, incomplete int) {
	s := f.learner.begin(batch)
	values, columns := f.learner.newColumns(batch.Trials)
	for trial := range batch.Trials {
		s.read(trial)
		if trial == 0 || restarts[trial] {
			s.restart()
		}
		for site, column := range columns {
			column[trial] = s.memory[site]
		}
		if !s.learn() {
			incomplete++
		}
	}
	return values, incomplete
}

// Next returns, for each trial of a batch on its own, the carried values of the one that follows it.
func (f *File) Next(batch *kernel.Batch) map[string][]float64 {
	s := f.learner.begin(batch)
	values, columns := f.learner.newColumns(batch.Trials)
	for trial := range batch.Trials {
		s.read(trial)
		for site, name := range s.columns {
			s.memory[site] = batch.Carried[name][trial]
		}
		s.learn()
		for site, column := range columns {
			column[trial] = s.memory[site]
		}
	}
	return values
}

// StartCarried makes each trial the first of a block, in a batch that has been given no carried values.
func (f *File) StartCarried(batch *kernel.Batch) {
	if f.learner == nil || batch.Carried != nil {
		return
	}
	s := f.learner.begin(batch)
	values, columns := f.learner.newColumns(batch.Trials)
	for trial := range batch.Trials {
		s.read(trial)
		s.restart()
		for site, column := range columns {
			column[trial] = s.memory[site]
		}
	}
	batch.Carried = values
}
