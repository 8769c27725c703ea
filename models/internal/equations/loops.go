package equations

import (
	"maps"
	"slices"

	"github.com/rtfit/rtfit/internal/base/simd"
)

// A loop is a program in the making, that will be run at each of some sites. It loops over the last itself.
type loop struct {
	simd.Builder
	s       *scheduler
	sites   []node
	lasts   rate
	program simd.Program
	strides []table // by pointer; tables with the same strides share one
	done    map[node]node
}

func (s *scheduler) newLoop(sites []node, lasts rate) *loop {
	return &loop{s: s, sites: sites, lasts: lasts, program: simd.Program{Groups: 1}, done: map[node]node{}}
}

func (l *loop) addressOf(t table) simd.Address {
	pointer := slices.IndexFunc(l.strides, func(other table) bool { return maps.Equal(other.strides, t.strides) })
	if pointer < 0 && len(l.strides) == simd.MaxPointers {
		l.s.c.failArrays("one expression has arrays with over %d orders of indices; simplify it", simd.MaxPointers)
		return simd.Address{}
	}
	if pointer < 0 {
		pointer = len(l.strides)
		l.strides = append(l.strides, table{strides: t.strides})
	}
	return simd.Address{Pointer: pointer, Offset: t.first * simd.RowBytes}
}

func (l *loop) load(t table) node { return l.Load(l.addressOf(t)) }

func (l *loop) store(t table, value node) {
	l.program.Stores = append(l.program.Stores, simd.Store{To: l.addressOf(t), Value: value})
}

// isInvariant reports whether a node would be computed again and again here, and there is room to keep it.
func (l *loop) isInvariant(n node) bool {
	s, c := l.s, l.s.c
	repeats := s.lifetime(n) < l.lasts || c.free(n) != c.free(l.sites...)
	size := c.sizeOf(c.sitesAmong(c.free(n)))
	return repeats && c.rate(n) != never && size <= mostKeptSites && (size == 1 || s.rows+size <= maxRows/2)
}

// value returns a node as the program has it: read from a table where that is possible or better.
func (l *loop) value(n node) node {
	if n == nil || l.done[n] != nil {
		return l.done[n]
	}
	switch isKept := l.s.shared[n] || l.isInvariant(n); {
	case n.Op == simd.OpConst || !isKept:
		l.done[n] = l.root(n)
	case n.Op.IsMask():
		l.done[n] = l.Less(l.Int(0), l.load(l.s.tableOf(l.s.c.number(n))))
	default:
		l.done[n] = l.load(l.s.tableOf(n))
	}
	return l.done[n]
}

// root is value for a node that is to be computed here, unless it has a table already.
func (l *loop) root(n node) node {
	_, hasTable := l.s.tablesFor(l.s.lifetime(n))[n]
	if n.Op != simd.OpConst && hasTable || n.Op == simd.OpLoad || n.Op == simd.OpOuter && !is(n, expOp) {
		return l.load(l.s.tableOf(n))
	}
	return copyInto(&l.Builder, n, l.value)
}

// copyInto makes a node's operation in another builder, on operands of that one.
func copyInto(b *simd.Builder, n node, operand func(node) node) node {
	if is(n, expOp) {
		return b.Exp(operand(n.Args[0]))
	}
	copied := *n
	copied.Args = [3]node{operand(n.Args[0]), operand(n.Args[1]), operand(n.Args[2])}
	return b.Make(copied)
}

// finish adds the loop to the schedule, after all that it reads.
func (l *loop) finish() {
	s := l.s
	if l.program.Stores == nil {
		return
	}
	outer, iterations := l.sites, 1
	l.program.Pointers = make([]simd.Pointer, len(l.strides))
	if last := len(l.sites) - 1; last >= 0 {
		outer, iterations = l.sites[:last], s.c.spanOf(l.sites[last]).size()
		for i, t := range l.strides {
			l.program.Pointers[i].Stride = t.strides[l.sites[last]] * simd.RowBytes
		}
	}
	work := l.Size() * s.c.sizeOf(l.sites)
	s.add(l.lasts, looping(s.walkOver(outer, l.strides), s.addProgram(&l.program), iterations), work, work)
}

func (s *scheduler) addProgram(p *simd.Program) int {
	if len(s.programs) == maxPrograms {
		s.c.failArrays("the model takes over %d passes a step; simplify it", maxPrograms)
	}
	s.programs = append(s.programs, p)
	return len(s.programs) - 1
}
