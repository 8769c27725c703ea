package equations

import (
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// mostTerms bounds the multiplying out of sums, which definitions could make endless.
const mostTerms = 256

// An inputFinder collects the greatest parts of a file's expressions that are known before a trial, and
// that differ between trials.
type inputFinder struct {
	c           *compiler
	before      *moment
	rates       map[*expr.Node]rate
	visited     map[*expr.Node]bool
	differences map[*expr.Node]*expr.Node
	found       []node
	// exponents has the argument of each exponential that is known before a trial.
	exponents map[node]node
}

// rateOf returns perStep for all that depends on a draw, a state, an outcome of an event, or the time.
func (f *inputFinder) rateOf(n *expr.Node) rate {
	changes, has := f.rates[n]
	switch value := f.c.file.definitionOf(n); {
	case has:
	case value != nil:
		changes = f.rateOf(value)
	case n.Kind == expr.Name && f.c.inputs[n.Text] != nil:
		changes = f.c.rate(f.c.inputs[n.Text])
	case n.IsDraw(), n.Kind == expr.Name && (n.Text != "pi" || f.c.rows[n.Text] != nil):
		changes = perStep
	default:
		for _, arg := range n.Args {
			changes = max(changes, f.rateOf(arg))
		}
	}
	f.rates[n] = changes
	return changes
}

// A term is a known factor times some that are not known before the trial.
type term struct {
	known   node
	unknown []*expr.Node
}

func (t term) key() string {
	var names []string
	for _, n := range t.unknown {
		if n.Kind == expr.Name {
			names = append(names, n.Text)
		} else {
			names = append(names, fmt.Sprintf("%p", n))
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// terms writes an expression as a sum, in which no two terms have the same unknown factors.
func (f *inputFinder) terms(n *expr.Node, known map[*expr.Node][]term) []term {
	if known[n] != nil {
		return known[n]
	}
	c, all := f.c, f.expand(n, known)
	if len(all) > mostTerms {
		all = []term{{c.Float(1), []*expr.Node{n}}}
	}
	var joined []term
	places := map[string]int{}
	for _, t := range all {
		if i, has := places[t.key()]; has {
			joined[i].known = c.Add(joined[i].known, t.known)
		} else {
			places[t.key()] = len(joined)
			joined = append(joined, t)
		}
	}
	known[n] = joined
	return joined
}

func (f *inputFinder) expand(n *expr.Node, known map[*expr.Node][]term) []term {
	c := f.c
	of := func(i int) []term { return f.terms(n.Args[i], known) }
	each := func(terms []term, change func(node) node) []term {
		terms = slices.Clone(terms)
		for i := range terms {
			terms[i].known = change(terms[i].known)
		}
		return terms
	}
	switch {
	case f.rateOf(n) <= perTrial:
		f.noteExponents(n, map[*expr.Node]bool{})
		return []term{{known: f.before.value(n)}}
	case c.file.definitionOf(n) != nil:
		return f.terms(c.file.definitionOf(n), known)
	case n.IsCall(expr.Negate):
		return each(of(0), c.Neg)
	case n.IsCall("+"):
		return slices.Concat(of(0), of(1))
	case n.IsCall("-"):
		return slices.Concat(of(0), each(of(1), c.Neg))
	case n.IsCall("normal"):
		deviation := &expr.Node{Kind: expr.Call, Text: "deviation", Args: n.Args[1:]}
		f.rates[deviation] = perStep
		return slices.Concat(of(0), []term{{c.Float(1), []*expr.Node{deviation}}})
	case n.IsCall("/") && f.rateOf(n.Args[1]) <= perTrial:
		return each(of(0), func(x node) node { return c.Div(x, f.before.value(n.Args[1])) })
	case n.IsCall("*"):
		return f.product(n, of(0), of(1))
	}
	return []term{{c.Float(1), []*expr.Node{n}}}
}

func (f *inputFinder) noteExponents(n *expr.Node, seen map[*expr.Node]bool) {
	if seen[n] {
		return
	}
	seen[n] = true
	if n.IsCall("exp") {
		f.exponents[f.before.value(n)] = f.before.value(n.Args[0])
	}
	if value := f.c.file.definitionOf(n); value != nil {
		f.noteExponents(value, seen)
	}
	for _, arg := range n.Args {
		f.noteExponents(arg, seen)
	}
}

// product multiplies out, unless both factors are sums, or a sum would spread an input over its terms.
func (f *inputFinder) product(n *expr.Node, left, right []term) (all []term) {
	sum, factor, whole := left, right, n.Args[0]
	if len(right) > 1 {
		sum, factor, whole = right, left, n.Args[1]
	}
	switch {
	case len(factor) > 1:
		return []term{{f.c.Float(1), n.Args}}
	case len(sum) > 1 && f.c.rate(factor[0].known) == perTrial:
		sum = []term{{f.c.Float(1), []*expr.Node{whole}}}
	}
	for _, t := range sum {
		unknown := slices.Concat(t.unknown, factor[0].unknown)
		if len(unknown) > mostTerms {
			return []term{{f.c.Float(1), n.Args}}
		}
		all = append(all, term{f.c.times(t.known, factor[0].known), unknown})
	}
	return all
}

// search notes the inputs of an expression.
func (f *inputFinder) search(n *expr.Node, known map[*expr.Node][]term) {
	if f.visited[n] {
		return
	}
	f.visited[n] = true
	for _, t := range f.terms(n, known) {
		f.note(t.known)
		for _, factor := range t.unknown {
			switch {
			case factor.IsCall("<", "<=", ">", ">="):
				f.search(f.differenceOf(factor), known)
			case factor != n:
				f.search(factor, known)
			default:
				for _, arg := range factor.Args {
					f.search(arg, known)
				}
			}
		}
	}
}

// differenceOf returns that of a comparison's two sides, which is all that it depends on.
func (f *inputFinder) differenceOf(test *expr.Node) *expr.Node {
	if f.differences[test] == nil {
		f.differences[test] = &expr.Node{Kind: expr.Call, Text: "-", Args: test.Args}
	}
	return f.differences[test]
}

// note strips off what is the same for all trials, so that a bound and its negative are one input. It strips an
// exponential too, as in a softmax, whose values crowd at one end of their range and are interpolated badly.
func (f *inputFinder) note(n node) {
	c := f.c
	for c.rate(n) == perTrial {
		if exponent, has := f.exponents[n]; has {
			n = exponent
			continue
		}
		if !slices.Contains([]simd.Op{simd.OpAdd, simd.OpSub, simd.OpMul, simd.OpDiv}, n.Op) {
			break
		}
		varying, other := c.fasterFirst(n.Args[0], n.Args[1])
		if c.rate(other) == perTrial {
			break
		}
		n = varying
	}
	if c.rate(n) == perTrial && !slices.Contains(f.found, n) {
		f.found = append(f.found, n)
	}
}

// inputsOf returns the graphs of a model's inputs. If they are no fewer than the conditions and
// varying parameters that they read, it returns those.
func inputsOf(c *compiler) []node {
	if c.file.indices != nil { // a part with an index is a number for each site
		return c.inputsRead()
	}
	f := &inputFinder{
		c: c, before: c.moment(nil, nil), rates: map[*expr.Node]rate{}, visited: map[*expr.Node]bool{},
		differences: map[*expr.Node]*expr.Node{}, exponents: map[node]node{},
	}
	known := map[*expr.Node][]term{}
	for _, n := range slices.Concat(c.file.dynamics(), c.file.settled()) {
		f.search(n, known)
	}
	leaves := slices.DeleteFunc(simd.Postorder(f.found...), func(n node) bool {
		return n.Op != simd.OpLoad || c.rate(n) != perTrial
	})
	if len(leaves) <= len(f.found) {
		return leaves
	}
	return f.found
}

// inputsRead returns the conditions and varying parameters that reach a trial.
func (c *compiler) inputsRead() (leaves []node) {
	names := c.file.reads(slices.Concat(c.file.dynamics(), c.file.settled())...)
	for _, d := range c.perTrial {
		if names[d.Name] {
			leaves = append(leaves, c.inputs[d.Name])
		}
	}
	return leaves
}

// An inputReader is a program that works out the inputs of simd.Lanes trials.
type inputReader struct {
	simd.Kernel
	inputs   int
	perTrial []*Declaration
}

func (m *Model) inputReaderFor(varying []string) inputReader {
	key := machineKey{isa: vector.Active().ISA(), varying: strings.Join(varying, " ")}
	m.lock.Lock()
	defer m.lock.Unlock()
	if known, has := m.inputReaders[key]; has {
		return known
	}
	c := newCompiler(m.File, varying, options{tilted: true})
	p := &simd.Program{Groups: 1, Pointers: make([]simd.Pointer, inputsPointer+1)}
	p.Pointers[batchPointer].Shared = true
	for i, input := range inputsOf(c) {
		to := simd.Address{Pointer: lanesPointer, Offset: i * simd.RowBytes}
		p.Stores = append(p.Stores, simd.Store{To: to, Value: input})
	}
	m.inputReaders[key] = inputReader{simd.Compile(p, key.isa), len(p.Stores), c.perTrial}
	return m.inputReaders[key]
}

// Inputs returns the few numbers a trial through which its conditions and varying parameters reach it.
func (m *Model) Inputs(batch *kernel.Batch) [][]float64 {
	m.StartCarried(batch)
	reader := m.inputReaderFor(varyingIn(batch))
	results, given := alignedRows(reader.inputs), alignedRows(len(reader.perTrial))
	shared := alignedRows(firstParameterRow + len(m.Parameters))
	m.fillParameters(shared, batch)
	args := simd.Args{
		lanesPointer: unsafe.Pointer(&results[0]), batchPointer: unsafe.Pointer(&shared[0]),
		inputsPointer: unsafe.Pointer(&given[0]),
	}
	columns := make([][]float64, reader.inputs)
	for first := 0; first < batch.Trials; first += simd.Lanes {
		count := min(simd.Lanes, batch.Trials-first)
		for i, d := range reader.perTrial {
			for lane, x := range columnOf(d, batch)[first:][:count] {
				given[i][lane] = float32(x * convert(1, d.Unit, m.timeUnit))
			}
		}
		reader.Run(&args, 1)
		for i := range columns {
			for _, x := range results[i][:count] {
				columns[i] = append(columns[i], float64(x))
			}
		}
	}
	if m.omissions != nil && batch.Varying[m.omissions.Text] != nil {
		columns = append(columns, slices.Clone(batch.Varying[m.omissions.Text]))
	}
	return columns
}
