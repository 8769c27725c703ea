package equations

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// Arrays of up to so many sites an index are the units of a race, and not a field. They are written out, which gives
// them the speed, the bridges and the tilts of single states.
const mostUnrolledSites = 32

// mostUnrolledNodes stops the writing out of a file that could not be compiled anyway.
const mostUnrolledNodes = 4 * maxOperations

// An unroller writes a file out. A site of u becomes the name "u[3]", which no file can have itself.
type unroller struct {
	from, to *File
	defined  map[string]bool
	nodes    int
}

// A binding gives each index that is bound its site.
type binding map[string]int

// unrolled returns the file without arrays, or nil if it has none or they are too large.
func (f *File) unrolled() *File {
	states := 0.0
	for _, s := range f.states {
		states += f.sitesIn(s.subscripts)
	}
	isLarge := func(i *index) bool { return i.size() > mostUnrolledSites && !f.onlyCarriesArrays() }
	if f.indices == nil || states > maxStates || slices.ContainsFunc(f.indices, isLarge) {
		return nil
	}
	to := *f
	to.indices, to.states, to.definitions, to.events = nil, nil, nil, nil
	to.drawSites = map[*expr.Node]drawSite{}
	to.guardsExtreme = map[*expr.Node]bool{}
	u := &unroller{from: f, to: &to, defined: map[string]bool{}}
	made := map[string]*state{}
	for _, s := range f.states {
		u.each(s.subscripts, nil, func(b binding) { u.state(s, b, made) })
	}
	for _, d := range f.definitions {
		if d.subscripts == nil {
			u.define(d, nil)
		}
	}
	for _, e := range f.events {
		u.event(e)
	}
	if u.nodes > mostUnrolledNodes || to.index() != nil {
		return nil
	}
	return &to
}

// each calls do for every site of some indices, with the last varying fastest.
func (u *unroller) each(indices []*expr.Node, outer binding, do func(binding)) {
	if len(indices) == 0 {
		do(outer)
		return
	}
	i := u.from.indexOf[indices[0].Text]
	for site := i.low; site <= i.high && u.nodes <= mostUnrolledNodes; site++ {
		inner := binding{i.name: site}
		maps.Copy(inner, outer)
		u.each(indices[1:], inner, do)
	}
}

func (b binding) sitesOf(indices []*expr.Node) (sites []int) {
	for _, n := range indices {
		sites = append(sites, b[n.Text])
	}
	return sites
}

func siteName(name string, sites []int) string {
	if sites == nil {
		return name
	}
	return name + fmt.Sprint(sites)
}

func (u *unroller) state(s *state, b binding, made map[string]*state) {
	sites := b.sitesOf(s.subscripts)
	one := &state{name: siteName(s.name, sites), pos: s.pos}
	made[one.name] = one
	u.to.states = append(u.to.states, one)
	if s.echoes != nil {
		one.echoes = made[siteName(s.echoes.name, sites)]
		one.start, one.differential = one.echoes.start, u.copy(s.differential, b)
		return
	}
	one.start, one.low, one.high = u.copy(s.start, b), u.copy(s.low, b), u.copy(s.high, b)
	if s.differential != nil {
		u.define(u.from.defined["d"+s.name], sites)
	}
}

// define adds one site of a definition, unless it is there.
func (u *unroller) define(d *definition, sites []int) {
	name := siteName(d.name, sites)
	if u.defined[name] {
		return
	}
	u.defined[name] = true
	b := binding{}
	for i, n := range d.subscripts {
		b[n.Text] = sites[i]
	}
	value := u.copy(d.value, b)
	u.to.definitions = append(u.to.definitions, &definition{name: name, pos: d.pos, value: value})
}

func (u *unroller) event(e *event) {
	one := &event{pos: e.pos, test: u.copy(e.test, nil), wording: e.wording, stops: e.stops, repeats: e.repeats}
	u.to.events = append(u.to.events, one)
	for _, a := range e.assignments {
		one.assignments = append(one.assignments, u.assignment(a)...)
	}
}

// assignment returns one for each site of its array. Those that a subscript does not pick do nothing.
func (u *unroller) assignment(a definition) (all []definition) {
	own := u.from.subscriptsOf(a.name)
	picks := make([]*expr.Node, len(own))
	for i, within := range u.from.spansOf(own) {
		if n := a.subscripts[i]; !u.from.isIndex(n) {
			picks[i] = u.pick(u.copy(n, nil), within, func(site int) *expr.Node { return number(n, site) })
		}
	}
	u.each(own, nil, func(site binding) {
		sites, b := site.sitesOf(own), binding{}
		for i, n := range a.subscripts {
			if picks[i] == nil {
				b[n.Text] = sites[i]
			}
		}
		set := definition{name: siteName(a.name, sites), pos: a.pos, value: u.copy(a.value, b), joined: all != nil}
		for i, pick := range picks {
			if pick != nil {
				set.offsets = append(set.offsets, u.call(pick, "-", pick, number(pick, sites[i])))
			}
		}
		all = append(all, set)
	})
	return all
}

func number(at *expr.Node, x int) *expr.Node { return &expr.Node{Pos: at.Pos, Number: float64(x)} }

func (u *unroller) call(at *expr.Node, name string, args ...*expr.Node) *expr.Node {
	u.nodes++
	return callAt(at, name, args...)
}

// copy returns an expression at the sites of its indices.
func (u *unroller) copy(n *expr.Node, b binding) *expr.Node {
	if u.nodes++; n == nil || u.nodes > mostUnrolledNodes {
		return n
	}
	switch {
	case u.from.isIndex(n):
		return number(n, b[n.Text])
	case n.Kind == expr.Reduction:
		return u.reduction(n, b)
	case n.Kind == expr.Name && n.Args != nil && isDifferential(n.Text):
		name := siteName(fmt.Sprint("dW_", n.Text, u.from.spansOf(n.Args)), b.sitesOf(n.Args))
		return &expr.Node{Kind: expr.Name, Pos: n.Pos, Text: name}
	}
	copied := *n
	copied.Args = nil
	for _, arg := range n.Args {
		copied.Args = append(copied.Args, u.copy(arg, b))
	}
	if n.IsDraw() {
		u.to.drawSites[&copied] = drawSite{isFresh: u.from.drawSites[n].isFresh}
	}
	if n.Kind == expr.Name && n.Args != nil {
		return u.element(&copied, nil)
	}
	return &copied
}

// element returns an array at its subscripts, of which the first have been settled as sites.
func (u *unroller) element(n *expr.Node, sites []int) *expr.Node {
	if u.nodes++; len(sites) == len(n.Args) || u.nodes > mostUnrolledNodes {
		if d := u.from.defined[n.Text]; d != nil && len(sites) == len(n.Args) {
			u.define(d, sites)
		}
		return &expr.Node{Kind: expr.Name, Pos: n.Pos, Text: siteName(n.Text, sites)}
	}
	within := u.from.spansOf(u.from.subscriptsOf(n.Text))[len(sites)]
	return u.pick(n.Args[len(sites)], within, func(site int) *expr.Node {
		return u.element(n, append(slices.Clone(sites), site))
	})
}

// pick returns what the site nearest to a place has.
func (u *unroller) pick(place *expr.Node, within span, at func(site int) *expr.Node) *expr.Node {
	if x, is := u.from.constantOf(place); is && !math.IsNaN(x) {
		return at(int(max(float64(within.low), min(math.Floor(x+0.5), float64(within.high)))))
	}
	found := at(within.high)
	for site := within.high - 1; site >= within.low; site-- {
		edge := &expr.Node{Pos: place.Pos, Number: float64(site) + 0.5}
		found = u.call(place, "if", u.call(place, "<", place, edge), at(site), found)
	}
	return u.call(place, "if", u.call(place, "missing", place), place, found)
}

func (u *unroller) reduction(n *expr.Node, b binding) *expr.Node {
	var terms []*expr.Node
	u.each(n.Over, b, func(inner binding) { terms = append(terms, u.copy(n.Args[0], inner)) })
	if len(terms) == 0 { // the file has proved too long
		return n
	}
	join, findsSite := strings.CutPrefix(n.Text, "arg")
	if join == "sum" {
		join = "+"
	}
	whole := u.joined(n, join, terms)
	// min and max may drop a NaN. That of a state that moves is found when the trial ends.
	if s := u.from.stateOf[n.Args[0].Text]; join != "+" && (s == nil || s.differential == nil) {
		var lacks []*expr.Node
		for _, term := range terms {
			lacks = append(lacks, u.call(n, "missing", term))
		}
		whole = u.call(n, "if", u.joined(n, "or", lacks), u.joined(n, "+", terms), whole)
		u.to.guardsExtreme[whole] = true
	}
	if !findsSite {
		return whole
	}
	low := u.from.indexOf[n.Over[0].Text].low
	found := whole // which is NaN if no site has it
	for i, term := range slices.Backward(terms) {
		found = u.call(n, "if", u.call(n, "==", term, whole), number(n, low+i), found)
	}
	return found
}

// joined joins terms by halves, so that fewer operations wait for one another.
func (u *unroller) joined(at *expr.Node, join string, terms []*expr.Node) *expr.Node {
	if len(terms) == 1 {
		return terms[0]
	}
	half := len(terms) / 2
	return u.call(at, join, u.joined(at, join, terms[:half]), u.joined(at, join, terms[half:]))
}
