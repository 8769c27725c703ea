package equations

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/expr"
)

// A span is the sites of an index: whole numbers, with both ends.
type span struct{ low, high int }

func (s span) String() string { return fmt.Sprintf("%d..%d", s.low, s.high) }

func (s span) size() int { return s.high - s.low + 1 }

func (s span) numbers() (all []float64) {
	for site := s.low; site <= s.high; site++ {
		all = append(all, float64(site))
	}
	return all
}

type index struct {
	name string
	pos  expr.Pos
	span
}

// farthestSite keeps sites, and the halves between them, exact in single precision.
const farthestSite = 1_000_000

// indices reads a line such as: index x, y in 1..101
func (p parser) indices() error {
	p.Next()
	var names []expr.Token
	for more := true; more; more = p.Accept(",") {
		name, err := p.name()
		if err != nil {
			return err
		}
		names = append(names, name)
	}
	pos, isWhole := p.Second().Pos, true
	var ends [2]int
	for i, before := range []string{"in", ".."} {
		hasWord := p.Accept(before)
		end, err := p.constant()
		isWhole = isWhole && hasWord && err == nil && end.Text == "" && end.Number == math.Trunc(end.Number) &&
			math.Abs(end.Number) <= farthestSite
		if isWhole {
			ends[i] = int(end.Number)
		}
	}
	sites := span{ends[0], ends[1]}
	switch {
	case !isWhole || sites.size() < 1:
		return pos.Errorf(
			"an index runs between two whole numbers up to %d, the smaller first, as in index %s in 1..101",
			farthestSite, names[0].Text,
		)
	case sites.size() > maxSites:
		return pos.Errorf(
			"%v is %d sites, and an index has at most %d; use a coarser grid", sites, sites.size(), maxSites,
		)
	case len(p.file.indices)+len(names) > maxIndices:
		return names[0].Pos.Errorf("a model has at most %d indices; one can serve many arrays", maxIndices)
	}
	for _, name := range names {
		p.file.indices = append(p.file.indices, &index{name.Text, name.Pos, sites})
	}
	return nil
}

func (f *File) isIndex(n *expr.Node) bool {
	return n.Kind == expr.Name && n.Args == nil && f.indexOf[n.Text] != nil
}

// subscriptsOf returns the indices that an array is declared with, or nil for any other name.
func (f *File) subscriptsOf(name string) []*expr.Node {
	if s := f.stateOf[name]; s != nil {
		return s.subscripts
	}
	if d := f.defined[name]; d != nil {
		return d.subscripts
	}
	return nil
}

func (f *File) spansOf(indices []*expr.Node) (all []span) {
	for _, n := range indices {
		all = append(all, f.indexOf[n.Text].span)
	}
	return all
}

// sitesIn returns the size of an array, as a float64 since that cannot overflow.
func (f *File) sitesIn(indices []*expr.Node) float64 {
	sites := 1.0
	for _, s := range f.spansOf(indices) {
		sites *= float64(s.size())
	}
	return sites
}

func written(name string, subscripts []*expr.Node) string {
	return (&expr.Node{Kind: expr.Name, Text: name, Args: subscripts}).String()
}

func hasName(nodes []*expr.Node, name string) bool {
	return slices.ContainsFunc(nodes, func(n *expr.Node) bool { return n.Text == name })
}

// checkIndices refuses a list that is not of distinct indices.
func (f *File) checkIndices(list []*expr.Node) error {
	for i, n := range list {
		switch {
		case n.Kind != expr.Name || n.Args != nil:
			return n.Pos.Errorf("only an index can stand here; to treat one site apart, write if(x == 1, a, b)")
		case !f.isIndex(n):
			return n.Pos.Errorf("%s is not an index; declare one, as in index %[1]s in 1..101", n.Text)
		case hasName(list[:i], n.Text):
			return n.Pos.Errorf("%s stands here twice; declare a second index with the same range", n.Text)
		case i == maxSubscripts:
			return n.Pos.Errorf("an array has at most %d indices; use fewer", maxSubscripts)
		}
	}
	return nil
}

// checkDeclaredIndices looks at those on the left of states and definitions, and after each for.
func (f *File) checkDeclaredIndices() (err error) {
	for _, s := range f.states {
		err = cmp.Or(err, f.checkIndices(s.subscripts))
	}
	for _, d := range f.definitions {
		err = cmp.Or(err, f.checkIndices(d.subscripts))
	}
	for _, e := range f.expressions() {
		e.Walk(func(n *expr.Node) { err = cmp.Or(err, f.checkIndices(n.Over)) })
	}
	return err
}

func (f *File) checkStored(what string, pos expr.Pos, indices []*expr.Node) error {
	if sites := f.sitesIn(indices); len(indices) > 2 || sites > maxArraySites {
		return pos.Errorf(
			"%s has %.0f sites in %d dimensions, and at most 2 dimensions and %d sites (64 x 64) are allowed; "+
				"use a coarser grid", what, sites, len(indices), maxArraySites,
		)
	}
	return nil
}

// checkRanges makes sure that every index is bound, and that every array is read within its own range.
func (f *File) checkRanges() (err error) {
	f.drawSites = map[*expr.Node]drawSite{}
	for _, s := range f.states {
		err = cmp.Or(err, f.checkStored(s.name, s.pos, s.subscripts))
		for _, e := range []*expr.Node{s.start, s.low, s.high} {
			err = cmp.Or(err, f.checkWithin(e, drawSite{scope: s.subscripts}))
		}
		if d := f.defined["d"+s.name]; d != nil {
			err = cmp.Or(err, f.checkSubscripts(s.name, d.pos, d.subscripts))
		}
	}
	for _, d := range f.definitions {
		if f.declared[d.name] != nil && d.subscripts != nil {
			err = cmp.Or(err, d.pos.Errorf("an outcome is one number; reduce the array, as in argmax(u[x] for x)"))
		}
		err = cmp.Or(err, f.checkWithin(d.value, drawSite{scope: d.subscripts}))
	}
	for _, e := range f.events {
		err = cmp.Or(err, f.checkWithin(e.test, drawSite{}))
		for _, a := range e.assignments {
			err = cmp.Or(err, f.checkAssignment(a, e.repeats))
		}
	}
	return err
}

func (f *File) checkAssignment(a definition, repeats bool) error {
	site := drawSite{isFresh: repeats}
	err := f.checkSubscripts(a.name, a.pos, a.subscripts)
	for _, n := range a.subscripts {
		if f.isIndex(n) {
			site.scope = append(site.scope, n)
		} else {
			err = cmp.Or(err, f.checkWithin(n, drawSite{isFresh: repeats}))
		}
	}
	return cmp.Or(err, f.checkIndices(site.scope), f.checkWithin(a.value, site))
}

// checkWithin checks an expression in which some indices are bound, and notes how often its draws are made.
func (f *File) checkWithin(n *expr.Node, site drawSite) (err error) {
	switch {
	case n == nil:
		return nil
	case n.Kind == expr.Reduction:
		err = checkReduction(n, site.scope)
		site.scope = slices.Concat(site.scope, n.Over)
	case n.IsDraw():
		f.drawSites[n] = site
		err = f.checkStored("this draw", n.Pos, site.scope)
	case f.isIndex(n) && !hasName(site.scope, n.Text):
		return n.Pos.Errorf(
			"the index %s is not bound here; reduce over it, as in sum(... for %[1]s) or max(... for %[1]s), "+
				"or put it on the left, as in name[%[1]s] = ...", n.Text,
		)
	case n.Kind == expr.Name && n.Args != nil && n.Text != "dt" && isDifferential(n.Text):
		if err = f.checkIndices(n.Args); err == nil {
			err = f.checkStored(n.Text, n.Pos, n.Args)
		}
	case n.Kind == expr.Name:
		err = f.checkSubscripts(n.Text, n.Pos, n.Args)
	}
	for _, arg := range n.Args {
		err = cmp.Or(err, f.checkWithin(arg, site))
	}
	return err
}

func checkReduction(n *expr.Node, scope []*expr.Node) error {
	if strings.HasPrefix(n.Text, "arg") && len(n.Over) > 1 {
		return n.Pos.Errorf("%s gives one index; write %[1]s(%s(u[x, y] for y) for x)", n.Text, n.Text[len("arg"):])
	}
	for _, over := range n.Over {
		if hasName(scope, over.Text) {
			return over.Pos.Errorf(
				"%s is bound already on this line; reduce over a second index with the same range, "+
					"as in index %[1]s, other in ...", over.Text,
			)
		}
	}
	return nil
}

// checkSubscripts compares those that a name is given with those that it is declared with.
func (f *File) checkSubscripts(name string, pos expr.Pos, given []*expr.Node) error {
	declared := f.subscriptsOf(name)
	switch {
	case declared == nil && given != nil:
		return pos.Errorf("%s is not an array; remove the brackets, or declare it as %s", name, written(name, given))
	case len(declared) != len(given):
		return pos.Errorf(
			"%s is an array, and is given %d of its %d indices; write %s", name, len(given), len(declared),
			written(name, declared),
		)
	}
	for i, sites := range f.spansOf(declared) {
		n := given[i]
		if f.isIndex(n) && f.indexOf[n.Text].span != sites {
			return n.Pos.Errorf(
				"two ranges are mixed: %s runs over %v, and %s over %v; use an index with the range "+
					"of %[1]s, as in %[5]s",
				name, sites, n.Text, f.indexOf[n.Text].span, written(name, declared),
			)
		}
		if isTest(cmp.Or(f.definitionOf(n), n)) && (sites.low > 0 || sites.high < 1 || f.reads(n)[name]) {
			return n.Pos.Errorf(
				"a test gives 0 or 1, and picks no sites; to leave some out, multiply by it, as in (%s > 0)*%[1]s",
				written(name, declared),
			)
		}
		if x, is := f.constantOf(n); is && !(x >= float64(sites.low)-0.5 && x < float64(sites.high)+0.5) {
			return n.Pos.Errorf("site %g is outside the range of %s; choose one in %v", x, name, sites)
		}
	}
	return nil
}

// constantOf returns the value of an expression that has only numbers in it.
func (f *File) constantOf(n *expr.Node) (value float64, is bool) {
	switch {
	case n.Kind == expr.Number:
		return convert(n.Number, n.Text, f.timeUnit), true
	case n.Kind != expr.Call || n.IsDraw() || n.IsCall(expr.Delay):
		return 0, false
	}
	var args [][]float64
	for _, arg := range n.Args {
		x, is := f.constantOf(arg)
		if !is {
			return 0, false
		}
		args = append(args, []float64{x})
	}
	return expr.Apply(n.Text, args)[0], true
}
