package simd

import "slices"

// Beside a program's own pointers, its code has one to its constants and one to spilled values.
const (
	constantsPointer = MaxPointers + iota
	spillsPointer
	allPointers
)

// copiesPerCall is how many registers' worth of lanes one call works on. Their steps are
// independent, which hides the latency of each.
const copiesPerCall = 4

// An operand is a register, or memory if the register is inMemory.
type operand struct {
	register int
	address  Address
}

const inMemory = -1

// A backEnd encodes instructions for one instruction set. Its code takes a frame, as call passes it.
type backEnd interface {
	shape() shape
	code() *buffer
	enter()
	leave()
	// load and store move a register; a mask is a class of its own only where shape says so.
	load(isMask bool, to int, from Address)
	store(isMask bool, to Address, from int)
	splat(to int, from Address)
	move(to, from int)
	// compute's result may share a register with any operand.
	compute(n *Node, to int, args [3]operand)
	storeMarks(to Address, mask int)
	jumpIfAny(to label, mask, other int)
	jump(to label)
	advance(pointer, bytes int)
	// repeat counts an iteration, and jumps unless it was the last.
	repeat(to label)
}

// A shape is what the register allocator must know of an instruction set.
type shape struct {
	bytes          int // of a register
	vectors, masks int // registers; with no masks of their own, masks are vectors
	memoryOperands bool
}

// An image is a program's machine code, with what it needs to run.
type image struct {
	code       []byte
	constants  []row
	spillBytes int
	bytes      int // of a register
}

// A generator lays a program out as: pinning, the loop, the stores after it, and the rare paths.
type generator struct {
	program   *Program
	emit      backEnd
	shape     shape
	copies    int // in one call
	abreast   int // of those, how many have their instructions interleaved
	constants *[]uint32
	// pinned has the registers that hold a row for the whole loop.
	pinned     map[value]int
	pinOrder   []value
	spills     int // in the usual path
	spillSlots int
	mostInUse  int // vector registers, in the usual path
}

// assemble interleaves as many copies as the registers hold, and then pins rows in those left over.
func assemble(p *Program, isa ISA) image {
	attempt := func(abreast, pins int) *generator {
		g := &generator{program: p, emit: newBackEnd(isa), abreast: abreast, constants: new([]uint32)}
		g.shape = g.emit.shape()
		g.copies = min(copiesPerCall, p.Groups*RowBytes/g.shape.bytes)
		g.pin(pins)
		g.generate()
		return g
	}
	best := attempt(copiesPerCall, 0)
	for best.spills > 0 && best.abreast > 1 {
		best = attempt(best.abreast/2, 0)
	}
	if best.spills == 0 {
		best = attempt(best.abreast, best.shape.vectors-max(leastUnpinned, best.mostInUse))
	}
	made := image{code: best.emit.code().bytes(), spillBytes: best.spillSlots * RowBytes, bytes: best.shape.bytes}
	for _, bits := range *best.constants {
		made.constants = append(made.constants, row(slices.Repeat([]uint32{bits}, Lanes)))
	}
	return made
}

// leastUnpinned registers leave the rare path room to work.
const leastUnpinned = 8

func newBackEnd(isa ISA) backEnd {
	if isa == NEON {
		return &neon{}
	}
	return &x86{wide: isa == AVX512}
}

// laneOffset returns where, from a pointer, the lanes of one register's worth begin.
func laneOffset(p Pointer, index, registerBytes int) int {
	if p.Shared {
		return 0
	}
	bytes := index * registerBytes
	return bytes/RowBytes*p.GroupStride + bytes%RowBytes
}

func (g *generator) locate(at Address, copyIndex int) Address {
	at.Offset += laneOffset(g.program.Pointers[at.Pointer], copyIndex, g.shape.bytes)
	return at
}

// isShared reports whether a node is a leaf that is the same in every copy.
func (g *generator) isShared(n *Node) bool {
	return n.Op == OpConst || n.Op == OpSplat || n.Op == OpLoad && g.program.Pointers[n.Address.Pointer].Shared
}

func (g *generator) value(n *Node, copyIndex int) value {
	if g.isShared(n) {
		return value{n, 0}
	}
	return value{n, copyIndex}
}

// home returns where a leaf is in memory.
func (g *generator) home(v value) Address {
	if v.node.Op != OpConst {
		return g.locate(v.node.Address, v.copyIndex)
	}
	if !slices.Contains(*g.constants, v.node.Bits) {
		*g.constants = append(*g.constants, v.node.Bits)
	}
	return Address{constantsPointer, RowBytes * slices.Index(*g.constants, v.node.Bits)}
}

// pin gives so many of the last registers to leaves that stay put from one iteration to the next:
// first to rows that are carried along, then to shared ones.
func (g *generator) pin(registers int) {
	p := g.program
	var carried, shared []value
	for _, n := range Postorder(slices.Concat(values(p.Stores), p.Triggers)...) {
		isStored := slices.ContainsFunc(p.Stores, func(s Store) bool { return n.Op == OpLoad && s.To == n.Address })
		switch {
		case n.Args[0] != nil || n.Op != OpConst && p.Pointers[n.Address.Pointer].Stride != 0:
		case g.isShared(n):
			shared = append(shared, value{n, 0})
		case isStored && p.Triggers == nil:
			for c := range g.copies {
				carried = append(carried, value{n, c})
			}
		}
	}
	all := slices.Concat(carried, shared)
	g.pinOrder = all[:max(0, min(len(all), registers))]
	g.pinned = map[value]int{}
	for i, v := range g.pinOrder {
		g.pinned[v] = g.shape.vectors - 1 - i
	}
}

func (g *generator) fetch(to int, v value) {
	if v.node.Op == OpSplat {
		g.emit.splat(to, g.home(v))
	} else {
		g.emit.load(false, to, g.home(v))
	}
}

func (g *generator) generate() {
	p, code := g.program, g.emit.code()
	g.emit.enter()
	for _, v := range g.pinOrder {
		g.fetch(g.pinned[v], v)
	}
	top, bottom := code.newLabel(), code.newLabel()
	rare := make([]label, g.copies)
	for c := range rare {
		rare[c] = code.newLabel()
	}
	code.place(top)
	for first := 0; first < g.copies; first += g.abreast {
		usual := g.newBlock(first, min(g.copies, first+g.abreast), p.Stores, p.Triggers)
		usual.emit(rare)
		g.spills += usual.spills
		g.mostInUse = max(g.mostInUse, usual.mostInUse)
	}
	code.place(bottom)
	for i, pointer := range p.Pointers {
		if pointer.Stride != 0 {
			g.emit.advance(i, pointer.Stride)
		}
	}
	g.emit.repeat(top)
	for _, v := range g.pinOrder {
		if !g.isShared(v.node) {
			g.emit.store(false, g.home(v), g.pinned[v])
		}
	}
	g.generateAfter()
	g.emit.leave()
	// A copy with a trigger has stored nothing yet. So it starts again, and the later copies follow it one by one.
	for c := 0; c < g.copies && p.Triggers != nil; c++ {
		next := code.newLabel()
		if c > 0 {
			g.newBlock(c, c+1, p.Stores, p.Triggers).emit(rare)
			g.emit.jump(next)
		}
		code.place(rare[c])
		g.newBlock(c, c+1, p.rare(), nil).emit(nil)
		code.place(next)
	}
	if p.Triggers != nil {
		g.emit.jump(bottom)
	}
}

func (g *generator) generateAfter() {
	pinned := g.pinned
	g.pinned = nil
	for c := range g.copies {
		g.newBlock(c, c+1, g.program.After, nil).emit(nil)
	}
	g.pinned = pinned
}
