// Package simd turns straight-line vector programs into machine code at run time, for AVX-512, AVX2
// and NEON. An interpreter in pure Go defines the bits, and every back end must equal it.
//
// A program is a graph of operations on 32-bit lanes, which a Builder makes. Products are never
// fused with sums. Only the sign and payload of a NaN may differ between processors, so a program
// must not look at the bits of one.
package simd

import "math"

// An Op is an operation on every lane.
type Op uint8

// The operations. Those from OpLess on give a mask, which only OpSelect, OpKeep and one another take.
const (
	OpConst  Op = iota
	OpLoad      // a row
	OpSplat     // one number, into every lane
	OpOuter     // stands for work outside any one program; whoever makes it must replace it
	OpLookup    // in a table of 32 numbers, by the places of their bytes; NEON and the interpreter only
	OpAdd
	OpSub
	OpMul
	OpDiv
	OpMin // a if a < b, else b; so only the second operand's NaN is passed on
	OpMax // likewise
	OpSqrt
	OpToFloat // of a signed integer
	OpAddInt
	OpSubInt
	OpMulInt
	OpAnd
	OpOr
	OpXor
	OpShiftLeft
	OpShiftRight
	OpSelect // the second operand where the mask holds, else the third
	OpKeep   // the second operand where the mask holds, else 0
	OpLess
	OpAtMost
	OpEqual
	OpBoth
	OpEither
	OpWithout // the second mask, where the first does not hold
)

// IsMask reports whether the operation gives a mask.
func (op Op) IsMask() bool { return op >= OpLess }

// An Address is a place relative to one of a program's pointers.
type Address struct {
	Pointer int
	Offset  int // bytes
}

// A Node is an operation with its operands. Equal nodes of one Builder are the same node.
type Node struct {
	Op      Op
	Args    [3]*Node
	Bits    uint32 // of a constant, or the length of a shift
	Address Address
}

// A Builder makes nodes. It folds constants, and shares what is computed twice.
type Builder struct{ nodes map[Node]*Node }

// Size returns the number of nodes made.
func (b *Builder) Size() int { return len(b.nodes) }

func (b *Builder) intern(n Node) *Node {
	if b.nodes == nil {
		b.nodes = map[Node]*Node{}
	}
	if b.nodes[n] == nil {
		b.nodes[n] = &n
	}
	return b.nodes[n]
}

// Make returns a node like n, simplified where that changes no bit.
func (b *Builder) Make(n Node) *Node {
	if simpler := b.simplify(n); simpler != nil {
		return simpler
	}
	if n.Args[0] == nil || n.Op == OpLookup || n.Op == OpOuter {
		return b.intern(n)
	}
	var operands [3]uint32
	for i, arg := range n.Args {
		if arg != nil && arg.Op != OpConst {
			return b.intern(n)
		} else if arg != nil {
			operands[i] = arg.Bits
		}
	}
	bits := n.Apply(operands)
	if n.Op.IsMask() {
		return b.Truth(bits != 0)
	}
	return b.Int(bits)
}

// simplify drops the operations that a constant mask makes needless. It returns nil if there are none.
func (b *Builder) simplify(n Node) *Node {
	if n.Op != OpSelect && n.Op != OpKeep && n.Op < OpBoth {
		return nil
	}
	always, never := b.Truth(true), b.Truth(false)
	first, second := n.Args[0], n.Args[1]
	switch {
	case n.Op == OpSelect && second == n.Args[2],
		first == always && (n.Op == OpSelect || n.Op == OpKeep || n.Op == OpBoth),
		first == never && (n.Op == OpEither || n.Op == OpWithout),
		first == second && (n.Op == OpBoth || n.Op == OpEither):
		return second
	case n.Op == OpSelect && first == never:
		return n.Args[2]
	case n.Op == OpSelect && n.Args[2] == b.Int(0):
		return b.Keep(first, second)
	case n.Op == OpKeep && (first == never || second == b.Int(0)):
		return b.Int(0)
	case n.Op == OpBoth && second == always, n.Op == OpEither && second == never:
		return first
	case n.Op == OpBoth && (first == never || second == never),
		n.Op == OpWithout && (first == always || second == never):
		return never
	case n.Op == OpEither && (first == always || second == always):
		return always
	}
	return nil
}

// Int returns a constant with the given bits.
func (b *Builder) Int(bits uint32) *Node { return b.intern(Node{Op: OpConst, Bits: bits}) }

// Float returns a constant.
func (b *Builder) Float(x float64) *Node { return b.Int(math.Float32bits(float32(x))) }

// Truth returns the mask of all lanes, or of none.
func (b *Builder) Truth(holds bool) *Node {
	op := OpLess
	if holds {
		op = OpEqual
	}
	return b.intern(Node{Op: op, Args: [3]*Node{b.Int(0), b.Int(0)}})
}

// Load returns the row at an address, as it is when an iteration begins.
func (b *Builder) Load(at Address) *Node { return b.intern(Node{Op: OpLoad, Address: at}) }

// Splat returns the one number at an address of a shared pointer.
func (b *Builder) Splat(at Address) *Node { return b.intern(Node{Op: OpSplat, Address: at}) }

// Lookup returns entries, by the index's low five bits, of the table at an address of a shared pointer.
func (b *Builder) Lookup(table Address, index *Node) *Node {
	const eachByteTimesFour, bytesOfALane = 0x04040404, 0x03020100
	places := b.Do(OpOr, b.Do(OpMulInt, b.Do(OpAnd, index, b.Int(31)), b.Int(eachByteTimesFour)), b.Int(bytesOfALane))
	return b.intern(Node{Op: OpLookup, Address: table, Args: [3]*Node{places}})
}

// Do returns an operation on the given operands.
func (b *Builder) Do(op Op, args ...*Node) *Node {
	n := Node{Op: op}
	copy(n.Args[:], args)
	return b.Make(n)
}

// These are the operations of the same names.

func (b *Builder) Add(x, y *Node) *Node          { return b.Do(OpAdd, x, y) }
func (b *Builder) Sub(x, y *Node) *Node          { return b.Do(OpSub, x, y) }
func (b *Builder) Mul(x, y *Node) *Node          { return b.Do(OpMul, x, y) }
func (b *Builder) Div(x, y *Node) *Node          { return b.Do(OpDiv, x, y) }
func (b *Builder) Min(x, y *Node) *Node          { return b.Do(OpMin, x, y) }
func (b *Builder) Max(x, y *Node) *Node          { return b.Do(OpMax, x, y) }
func (b *Builder) Sqrt(x *Node) *Node            { return b.Do(OpSqrt, x) }
func (b *Builder) Less(x, y *Node) *Node         { return b.Do(OpLess, x, y) }
func (b *Builder) AtMost(x, y *Node) *Node       { return b.Do(OpAtMost, x, y) }
func (b *Builder) Equal(x, y *Node) *Node        { return b.Do(OpEqual, x, y) }
func (b *Builder) Both(x, y *Node) *Node         { return b.Do(OpBoth, x, y) }
func (b *Builder) Either(x, y *Node) *Node       { return b.Do(OpEither, x, y) }
func (b *Builder) Select(mask, x, y *Node) *Node { return b.Do(OpSelect, mask, x, y) }
func (b *Builder) Keep(mask, x *Node) *Node      { return b.Do(OpKeep, mask, x) }

// Except returns the lanes of a mask that are not in another.
func (b *Builder) Except(mask, other *Node) *Node { return b.Do(OpWithout, other, mask) }

// Not returns the lanes that are not in a mask.
func (b *Builder) Not(mask *Node) *Node { return b.Except(b.Truth(true), mask) }

// ShiftLeft shifts by 1 to 31 bits.
func (b *Builder) ShiftLeft(x *Node, by uint32) *Node {
	return b.Make(Node{Op: OpShiftLeft, Args: [3]*Node{x}, Bits: by})
}

// ShiftRight shifts zeros in, by 1 to 31 bits.
func (b *Builder) ShiftRight(x *Node, by uint32) *Node {
	return b.Make(Node{Op: OpShiftRight, Args: [3]*Node{x}, Bits: by})
}

// Postorder lists the roots and all that they are computed from, each after its operands.
func Postorder(roots ...*Node) (order []*Node) {
	seen := map[*Node]bool{}
	var visit func(n *Node)
	visit = func(n *Node) {
		if n == nil || seen[n] {
			return
		}
		seen[n] = true
		for _, arg := range n.Args {
			visit(arg)
		}
		order = append(order, n)
	}
	for _, root := range roots {
		visit(root)
	}
	return order
}

// Rewrite returns a function that copies a graph with some nodes replaced. replace returns nil for
// a node that stays.
func (b *Builder) Rewrite(replace func(*Node) *Node) func(*Node) *Node {
	done := map[*Node]*Node{nil: nil}
	var rewrite func(n *Node) *Node
	rewrite = func(n *Node) *Node {
		if known, has := done[n]; has {
			return known
		}
		result := replace(n)
		if result == nil {
			copied := *n
			for i, arg := range n.Args {
				copied.Args[i] = rewrite(arg)
			}
			result = b.Make(copied)
		}
		done[n] = result
		return result
	}
	return rewrite
}
