package equations

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/simd"
)

// reduce returns one of expr.Reductions. Of several sites with the same extreme, argmax and argmin give the first.
func (c *compiler) reduce(name string, body node, sites []node) node {
	switch name {
	case "sum":
		return c.sum(body, sites)
	case "max":
		return c.extremeOver(maxOp, body, sites)
	case "min":
		return c.extremeOver(minOp, body, sites)
	}
	extreme := c.reduce(name[len("arg"):], body, sites)
	first := c.extremeOver(minOp, c.Select(c.Equal(body, extreme), sites[0], c.Float(math.Inf(1))), sites)
	return c.Select(c.IsNumber(extreme), first, extreme)
}

func (c *compiler) extremeOver(op uint32, body node, sites []node) node {
	for _, site := range slices.Backward(sites) {
		if c.free(body)&c.free(site) != 0 {
			body = c.bind(op, body, site)
		}
	}
	return body
}

// atSome returns where a mask holds at any of some sites.
func (c *compiler) atSome(mask node, sites []node) node {
	if c.free(mask)&c.free(sites...) == 0 {
		return mask
	}
	return c.Less(c.Int(0), c.extremeOver(maxOp, c.number(mask), sites))
}

func (c *compiler) anywhere(mask node) node { return c.atSome(mask, c.sitesAmong(c.free(mask))) }

// A product is a list of factors.
type product []node

// mostProducts bounds the multiplying out of a sum's body, since each product is a pass over the sites.
const mostProducts = 16

// sum writes its body as a sum of products, and sums each over one site at a time. So
//
//	sum((g[x, a]*g[y, b] - k)*f[a, b] for a, b)
//
// becomes two convolutions in a row, less k times one plain sum.
func (c *compiler) sum(body node, sites []node) node {
	bound := c.free(sites...)
	e := expansion{c: c, bound: bound, outputs: c.free(body) &^ bound, known: map[node][]product{}}
	total := c.Int(0)
	for _, factors := range e.of(body) {
		for _, site := range slices.Backward(sites) {
			factors = c.contract(factors, site)
		}
		total = c.plus(total, c.multiply(factors))
	}
	return total
}

// multiply takes tests last, so that a product with a false one is 0 whatever the rest is.
func (c *compiler) multiply(factors product) node {
	result, tests := c.Float(1), c.Truth(true)
	for _, n := range factors {
		if n.Op == simd.OpKeep && n.Args[1] == c.Float(1) {
			tests = c.Both(tests, n.Args[0])
		} else {
			result = c.times(result, n)
		}
	}
	return c.Keep(tests, result)
}

// partition returns the factors that pass a test, and the others.
func (p product) partition(passes func(node) bool) (yes, no product) {
	for _, n := range p {
		if passes(n) {
			yes = append(yes, n)
		} else {
			no = append(no, n)
		}
	}
	return yes, no
}

// contract sums a product over one site.
func (c *compiler) contract(factors product, site node) product {
	inside, outside := factors.partition(func(n node) bool { return c.free(n)&c.free(site) != 0 })
	if inside == nil {
		return append(outside, c.Float(float64(c.spanOf(site).size())))
	}
	for _, output := range c.sitesAmong(c.free(inside...) &^ c.free(site)) {
		kernel, input := inside.partition(
			func(n node) bool { return c.free(n) == c.free(site, output) && c.isKernel(n) },
		)
		if kernel != nil && c.free(input...)&c.free(output) == 0 {
			weights := c.outer(weightsOp, c.multiply(kernel), site, output)
			return append(outside, c.outer(bandOp, c.bind(inputOp, c.multiply(input), site), output, weights))
		}
	}
	return append(outside, c.bind(sumOp, c.multiply(inside), site))
}

// isKernel reports whether a graph is a plain function of sites and of parameters that all trials share.
func (c *compiler) isKernel(graph node) bool {
	seen := map[node]bool{}
	var isPlain func(n node) bool
	isPlain = func(n node) bool {
		if seen[n] || c.free(n) == 0 || is(n, siteOp) {
			return true
		}
		seen[n] = true
		return (n.Op != simd.OpOuter || is(n, expOp)) && isPlain(n.Args[0]) && isPlain(n.Args[1]) && isPlain(n.Args[2])
	}
	return c.rate(graph) <= perBatch && isPlain(graph)
}

// An expansion multiplies out those parts of a sum's body that join its own sites with those outside it.
type expansion struct {
	c              *compiler
	bound, outputs siteSet
	known          map[node][]product
}

func (e *expansion) joins(n node) bool { return e.c.free(n)&e.bound != 0 && e.c.free(n)&e.outputs != 0 }

func (e *expansion) of(n node) []product {
	if e.known[n] == nil {
		all := e.expand(n)
		isLong := func(p product) bool { return len(p) > mostProducts }
		if all == nil || len(all) > mostProducts || slices.ContainsFunc(all, isLong) {
			all = []product{{n}}
		}
		e.known[n] = all
	}
	return e.known[n]
}

// expand returns nil for a factor that stays whole. x - y and squares do, since their parts would nearly cancel.
func (e *expansion) expand(n node) []product {
	c, x, y := e.c, n.Args[0], n.Args[1]
	if !e.joins(n) {
		return nil
	}
	switch isSum := n.Op == simd.OpAdd || n.Op == simd.OpSub; {
	case isSum && (e.joins(x) || e.joins(y) || c.rate(n) > perTrial):
		second := e.of(y)
		if n.Op == simd.OpSub {
			second = crossed(second, []product{{c.Float(-1)}})
		}
		if x == c.Int(0) {
			return second
		}
		return slices.Concat(e.of(x), second)
	case n.Op == simd.OpMul && x != y:
		return crossed(e.of(x), e.of(y))
	case n.Op == simd.OpDiv && x != c.Float(1):
		return crossed(e.of(x), []product{{c.Div(c.Float(1), y)}})
	case n.Op == simd.OpKeep && y != c.Float(1):
		return crossed(e.of(y), []product{{c.number(x)}})
	case is(n, expOp) && c.free(n).count() > 2:
		var factors product
		for _, addend := range e.addends(x, mostProducts) {
			if c.free(addend).count() > 2 {
				return nil
			}
			factors = append(factors, c.outer(expOp, addend))
		}
		return []product{factors}
	}
	return nil
}

// addends splits an exponent, to some depth, into parts that have at most two sites each.
func (e *expansion) addends(n node, depth int) []node {
	c, x, y := e.c, n.Args[0], n.Args[1]
	each := func(of node, change func(node) node) (all []node) {
		for _, addend := range e.addends(of, depth-1) {
			all = append(all, change(addend))
		}
		return all
	}
	var all []node
	switch {
	case c.free(n).count() <= 2 || depth == 0:
	case n.Op == simd.OpAdd:
		all = append(e.addends(x, depth-1), e.addends(y, depth-1)...)
	case n.Op == simd.OpSub:
		all = append(e.addends(x, depth-1), each(y, c.Neg)...)
	case (n.Op == simd.OpMul || n.Op == simd.OpDiv) && c.free(y) == 0:
		all = each(x, func(addend node) node { return c.Do(n.Op, addend, y) })
	case n.Op == simd.OpMul && c.free(x) == 0:
		all = each(y, func(addend node) node { return c.Mul(x, addend) })
	}
	if all == nil || len(all) > mostProducts {
		return []node{n}
	}
	return slices.DeleteFunc(all, func(addend node) bool { return addend == c.Int(0) })
}

func crossed(left, right []product) (all []product) {
	for _, x := range left {
		for _, y := range right {
			all = append(all, slices.Concat(x, y))
		}
	}
	return all
}
