package simd

import (
	"math"
	"slices"
	"sync"
	"unsafe"
)

type row = [Lanes]uint32

func floats(r *row) *[Lanes]float32 { return (*[Lanes]float32)(unsafe.Pointer(r)) }

// Apply returns the operation's result for one lane. A mask is all ones or all zeros.
func (n *Node) Apply(operands [3]uint32) uint32 {
	var result, a, b, c row
	a[0], b[0], c[0] = operands[0], operands[1], operands[2]
	n.apply(&result, &a, &b, &c)
	return result[0]
}

// apply is the definition of the operations that read no memory.
func (n *Node) apply(out, a, b, c *row) {
	switch {
	case n.Op == OpConst:
		for i := range out {
			out[i] = n.Bits
		}
	case n.Op <= OpSqrt:
		applyArithmetic(n.Op, floats(out), floats(a), floats(b))
	case n.Op == OpLess || n.Op == OpAtMost || n.Op == OpEqual:
		applyComparison(n.Op, out, floats(a), floats(b))
	default:
		n.applyBitwise(out, a, b, c)
	}
}

func applyArithmetic(op Op, out, a, b *[Lanes]float32) {
	switch op {
	case OpAdd:
		for i := range out {
			out[i] = a[i] + b[i]
		}
	case OpSub:
		for i := range out {
			out[i] = a[i] - b[i]
		}
	case OpMul:
		for i := range out {
			out[i] = a[i] * b[i]
		}
	case OpDiv:
		for i := range out {
			out[i] = a[i] / b[i]
		}
	case OpSqrt:
		for i := range out {
			out[i] = float32(math.Sqrt(float64(a[i])))
		}
	default:
		for i := range out {
			out[i] = b[i]
			if op == OpMin && a[i] < b[i] || op == OpMax && a[i] > b[i] {
				out[i] = a[i]
			}
		}
	}
}

func applyComparison(op Op, out *row, a, b *[Lanes]float32) {
	for i := range out {
		out[i] = 0
		if op != OpEqual && a[i] < b[i] || op != OpLess && a[i] == b[i] {
			out[i] = math.MaxUint32
		}
	}
}

func (n *Node) applyBitwise(out, a, b, c *row) {
	for i, x := range a {
		switch y := b[i]; n.Op {
		case OpToFloat:
			out[i] = math.Float32bits(float32(int32(x)))
		case OpAddInt:
			out[i] = x + y
		case OpSubInt:
			out[i] = x - y
		case OpMulInt:
			out[i] = x * y
		case OpAnd, OpKeep, OpBoth:
			out[i] = x & y
		case OpOr, OpEither:
			out[i] = x | y
		case OpXor:
			out[i] = x ^ y
		case OpWithout:
			out[i] = y &^ x
		case OpShiftLeft:
			out[i] = x << n.Bits
		case OpShiftRight:
			out[i] = x >> n.Bits
		case OpSelect:
			out[i] = x&y | c[i]&^x
		}
	}
}

// An interpreter runs a program a row at a time.
type interpreter struct {
	program *Program
	rows    sync.Pool // of *[]row, with a row for each node
	// An iteration computes usual and, at a trigger, goes on with rare.
	usual, rare, after block
	triggers           []int
}

// A block is nodes to compute in order, and then what to store.
type block struct {
	steps   []step
	stores  []Store
	sources []int // the row of each store's value
}

type step struct {
	node *Node
	out  int
	args [3]int
}

func newInterpreter(p *Program) *interpreter {
	in := &interpreter{program: p}
	rowOf := map[*Node]int{nil: 0}
	var constants []*Node
	plan := func(stores []Store, roots []*Node, computed map[*Node]bool) (b block) {
		for _, n := range Postorder(roots...) {
			if _, has := rowOf[n]; !has {
				rowOf[n] = len(rowOf)
			}
			if n.Op == OpConst {
				constants = append(constants, n)
			} else if !computed[n] {
				b.steps = append(
					b.steps,
					step{n, rowOf[n], [3]int{rowOf[n.Args[0]], rowOf[n.Args[1]], rowOf[n.Args[2]]}},
				)
			}
			computed[n] = true
		}
		for _, s := range stores {
			b.sources = append(b.sources, rowOf[s.Value])
		}
		b.stores = stores
		return b
	}
	computed := map[*Node]bool{}
	in.usual = plan(p.Stores, slices.Concat(values(p.Stores), p.Triggers), computed)
	in.rare = plan(p.rare(), values(p.rare()), computed)
	in.after = plan(p.After, values(p.After), map[*Node]bool{})
	for _, trigger := range p.Triggers {
		in.triggers = append(in.triggers, rowOf[trigger])
	}
	in.rows.New = func() any {
		rows := make([]row, len(rowOf))
		for _, n := range constants {
			n.apply(&rows[rowOf[n]], nil, nil, nil)
		}
		return &rows
	}
	return in
}

// A cursor is where one group is in one iteration.
type cursor struct {
	args    *Args
	offsets [MaxPointers]int
}

func (c *cursor) at(a Address) unsafe.Pointer {
	return unsafe.Add(c.args[a.Pointer], c.offsets[a.Pointer]+a.Offset)
}

func (in *interpreter) Run(args *Args, iterations int) {
	pooled := in.rows.Get().(*[]row)
	defer in.rows.Put(pooled)
	rows := *pooled
	for group := range in.program.Groups {
		c := cursor{args: args}
		for i, p := range in.program.Pointers {
			c.offsets[i] = group * p.GroupStride
		}
		for range iterations {
			in.usual.compute(rows, &c)
			chosen := &in.usual
			if slices.ContainsFunc(in.triggers, func(trigger int) bool { return rows[trigger] != row{} }) {
				in.rare.compute(rows, &c)
				chosen = &in.rare
			}
			chosen.store(rows, &c)
			for i, p := range in.program.Pointers {
				c.offsets[i] += p.Stride
			}
		}
		in.after.compute(rows, &c)
		in.after.store(rows, &c)
	}
}

func (b *block) compute(rows []row, c *cursor) {
	for _, s := range b.steps {
		out := &rows[s.out]
		switch s.node.Op {
		case OpLoad:
			*out = *(*row)(c.at(s.node.Address))
		case OpSplat:
			for i := range out {
				out[i] = *(*uint32)(c.at(s.node.Address))
			}
		case OpLookup:
			for i, places := range &rows[s.args[0]] {
				out[i] = (*[32]uint32)(c.at(s.node.Address))[places&0xff/4]
			}
		default:
			s.node.apply(out, &rows[s.args[0]], &rows[s.args[1]], &rows[s.args[2]])
		}
	}
}

func (b *block) store(rows []row, c *cursor) {
	for i, s := range b.stores {
		*(*row)(c.at(s.To)) = rows[b.sources[i]]
	}
}

func (*interpreter) Marked(r *[Lanes]uint32) (bits uint16) {
	for i, mask := range r {
		bits |= uint16(mask&1) << i
	}
	return bits
}
