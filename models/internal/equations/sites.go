package equations

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
)

// An array is a graph in which some sites are free, as x is in 1/(1 + exp(-u[x])). So all that works on a single
// state works on an array too. These are the nodes that this takes. All are simd.OpOuter, and a schedule
// replaces them.
const (
	siteOp    = iota // a variable that runs over a span
	elementOp        // the first row of a stored array, and one or two subscripts
	expOp            // kept whole, so that sums.go can split it
	weightsOp        // a kernel, its site of input, and its site of output
	bandOp           // an inputOp, the subscript of the output, and a weightsOp
	// These have a body, and a site that they bind.
	inputOp
	sumOp
	maxOp
	minOp
)

// A siteSet has a bit for each site variable.
type siteSet uint64

const maxVariables = 64

func (s siteSet) count() int { return bits.OnesCount64(uint64(s)) }

// A renaming gives some site variables their replacements.
type renaming [maxVariables]node

// arrays is a compiler's side of them.
type arrays struct {
	variables  []node
	spans      []span // by variable
	indexSites map[string]node
	shapes     map[node][]span // of stored arrays, by their first rows
	arrayRows  [allPointers]int
	siteNoises map[string]node
	frees      map[node]siteSet
	renamed    map[renaming]map[node]node
	aheads     map[*state]node // the rows in which a run puts the delayed states at the end of a step
}

func (c *compiler) declareIndices() {
	c.arrays = arrays{
		indexSites: map[string]node{}, shapes: map[node][]span{}, siteNoises: map[string]node{},
		frees: map[node]siteSet{}, renamed: map[renaming]map[node]node{}, aheads: map[*state]node{},
	}
	for _, i := range c.file.indices {
		c.indexSites[i.name] = c.unusedSite(i.span, ^siteSet(0))
	}
}

func (c *compiler) outer(op uint32, args ...node) node {
	n := simd.Node{Op: simd.OpOuter, Bits: op}
	copy(n.Args[:], args)
	return c.Make(n)
}

func is(n node, op uint32) bool { return n.Op == simd.OpOuter && n.Bits == op }

func binds(n node) bool { return n.Op == simd.OpOuter && n.Bits >= inputOp }

func variableOf(site node) int { return site.Address.Offset }

func (c *compiler) spanOf(site node) span { return c.spans[variableOf(site)] }

// unusedSite returns the first variable over a span that is not among some.
func (c *compiler) unusedSite(over span, used siteSet) node {
	for i, site := range c.variables {
		if c.spans[i] == over && used>>i&1 == 0 {
			return site
		}
	}
	if len(c.variables) == maxVariables {
		c.failArrays("the sums of this model are nested too deeply; simplify them")
		return c.variables[slices.Index(c.spans, over)]
	}
	site := c.Make(simd.Node{Op: simd.OpOuter, Bits: siteOp, Address: simd.Address{Offset: len(c.variables)}})
	c.rates[site], c.frees[site] = perBatch, 1<<len(c.variables)
	c.variables, c.spans = append(c.variables, site), append(c.spans, over)
	return site
}

// failArrays is for a limit that no one line passes. It points at the largest index.
func (c *compiler) failArrays(format string, args ...any) {
	pos := expr.Pos{Line: 1, Column: 1}
	if c.file.indices != nil {
		pos = slices.MaxFunc(c.file.indices, func(a, b *index) int { return a.size() - b.size() }).pos
	}
	c.fail(pos, format, args...)
}

func (c *compiler) siteOf(index *expr.Node) node { return c.indexSites[index.Text] }

func (c *compiler) sitesOf(indices []*expr.Node) (sites []node) {
	for _, n := range indices {
		sites = append(sites, c.siteOf(n))
	}
	return sites
}

func (c *compiler) sitesAmong(set siteSet) (sites []node) {
	for ; set != 0; set &= set - 1 {
		sites = append(sites, c.variables[bits.TrailingZeros64(uint64(set))])
	}
	return sites
}

// free returns the sites that some graphs depend on.
func (c *compiler) free(graphs ...node) (all siteSet) {
	for _, n := range graphs {
		if n == nil || c.variables == nil {
			continue
		}
		set, has := c.frees[n]
		switch {
		case has || is(n, weightsOp):
		case binds(n):
			set = c.free(n.Args[0]) &^ c.free(n.Args[1])
		default:
			set = c.free(n.Args[:]...)
		}
		c.frees[n] = set
		all |= set
	}
	return all
}

// substitute puts values in the place of some sites, all at once.
func (c *compiler) substitute(n node, sites, values []node) node {
	var with renaming
	for i, site := range sites {
		with[variableOf(site)] = values[i]
	}
	return c.rename(n, with)
}

func (c *compiler) rename(root node, with renaming) node {
	var replaced siteSet
	for i, site := range c.variables {
		if with[i] == site || c.free(root)>>i&1 == 0 {
			with[i] = nil
		} else if with[i] != nil {
			replaced |= 1 << i
		}
	}
	if replaced == 0 {
		return root
	}
	if c.renamed[with] == nil {
		c.renamed[with] = map[node]node{}
	}
	done := c.renamed[with]
	var visit func(n node) node
	visit = func(n node) node {
		switch {
		case c.free(n)&replaced == 0 || c.err != nil:
			return n
		case done[n] != nil:
		case c.Size() > maxOperations:
			c.failArrays("the model takes over %d operations a step; simplify it", maxOperations)
			return n
		case is(n, siteOp):
			done[n] = with[variableOf(n)]
		case binds(n):
			done[n] = c.rebind(n.Bits, n.Args[0], n.Args[1], with)
		default:
			copied := *n
			copied.Args = [3]node{visit(n.Args[0]), visit(n.Args[1]), visit(n.Args[2])}
			done[n] = c.Make(copied)
		}
		return done[n]
	}
	return visit(root)
}

// rebind binds a site in a renamed body. It takes the first variable that is not free there. That captures none,
// and makes sums that differ only in the name of their index one node.
func (c *compiler) rebind(op uint32, body, site node, with renaming) node {
	var used siteSet
	for _, other := range c.sitesAmong(c.free(body) &^ c.free(site)) {
		if value := with[variableOf(other)]; value != nil {
			other = value
		}
		used |= c.free(other)
	}
	bound := c.unusedSite(c.spanOf(site), used)
	with[variableOf(site)] = bound
	return c.outer(op, c.rename(body, with), bound)
}

func (c *compiler) bind(op uint32, body, site node) node { return c.rebind(op, body, site, renaming{}) }

// newArray returns a stored array, at the given sites.
func (c *compiler) newArray(pointer int, changes rate, sites []node) node {
	first := c.leaf(pointer, c.arrayRows[pointer], changes)
	for _, site := range sites {
		c.shapes[first] = append(c.shapes[first], c.spanOf(site))
	}
	c.arrayRows[pointer] += c.sizeOf(sites)
	return c.outer(elementOp, append([]node{first}, sites...)...)
}

// sizeOf returns the number of combinations of some sites, or more than any limit allows.
func (c *compiler) sizeOf(sites []node) int {
	const beyondLimits = 1 << 40
	size := 1
	for _, site := range sites {
		size = min(size*c.spanOf(site).size(), beyondLimits)
	}
	return size
}

func (c *compiler) newState(s *state, changes rate) node {
	if s.subscripts == nil {
		return c.newRow(changes)
	}
	return c.newArray(arraysPointer, changes, c.sitesOf(s.subscripts))
}

// baseOf returns the first row of a stored array, or a single row itself.
func baseOf(row node) node {
	if is(row, elementOp) {
		return row.Args[0]
	}
	return row
}

// noiseAt returns the deviates of a noise such as dW[x]. Over another range the same name is another noise.
func (c *compiler) noiseAt(n *expr.Node) node {
	name, sites := fmt.Sprint(n.Text, c.file.spansOf(n.Args)), c.sitesOf(n.Args)
	if c.siteNoises[name] == nil {
		c.siteNoises[name] = baseOf(c.newArray(siteNoisePointer, perStage, sites))
	}
	return c.outer(elementOp, append([]node{c.siteNoises[name]}, sites...)...)
}

// nearest returns the site of a span that is nearest to a place, or NaN for NaN.
func (c *compiler) nearest(place node, within span) node {
	if is(place, siteOp) && c.spanOf(place) == within {
		return place
	}
	return c.Round(c.Min(c.Float(float64(within.high)), c.Max(c.Float(float64(within.low)), place)))
}

// subscripted returns a graph that is written in an array's own indices, at the subscripts of one use.
func (m *moment) subscripted(use *expr.Node, graph node) node {
	c := m.c
	own := c.sitesOf(c.file.subscriptsOf(use.Text))
	if own == nil {
		return graph
	}
	var places []node
	for i, site := range own {
		places = append(places, c.nearest(m.value(use.Args[i]), c.spanOf(site)))
	}
	graph = c.substitute(graph, own, places)
	for _, place := range places {
		if !is(place, siteOp) && !graph.Op.IsMask() { // a test of NaN would else hide it
			graph = c.Select(c.IsNumber(place), graph, place)
		}
	}
	return graph
}

// assigned returns an assignment's value, the sites that it sets, and where it is faulty, all in the indices of
// what it sets. A site that is NaN is a fault.
func (m *moment) assigned(a definition) (value, sites, faulty node) {
	c := m.c
	var given, own, offsets []node
	for i, site := range c.sitesOf(c.file.subscriptsOf(a.name)) {
		if n := a.subscripts[i]; c.file.isIndex(n) {
			given, own = append(given, c.siteOf(n)), append(own, site)
		} else {
			offsets = append(offsets, c.Sub(c.nearest(m.value(n), c.spanOf(site)), site))
		}
	}
	for _, n := range a.offsets {
		offsets = append(offsets, m.value(n))
	}
	value, sites = c.substitute(m.value(a.value), given, own), c.Truth(true)
	faulty = c.substitute(m.isFaulty(a.value), given, own)
	for _, offset := range offsets {
		sites = c.Except(sites, c.Less(c.Int(0), c.Abs(offset)))
		faulty = c.Either(faulty, c.Not(c.IsNumber(offset)))
	}
	return value, sites, faulty
}
