package simd

// neon encodes Advanced SIMD for arm64 (Arm Architecture Reference Manual, part C).
type neon struct{ buffer }

// x0 comes in with the frame; the pointers are x1 to x8.
const (
	neonCounter, neonAddress = 9, 10
	// Five vector registers are kept back: one for scratch, and four in a row for a table.
	neonScratch, neonTable = 27, 28
)

// These take Rd, Rn and Rm, and work on four 32-bit lanes or on sixteen bytes.
const (
	fcmeq, fcmge, fcmgt = 0x4e20e400, 0x6e20e400, 0x6ea0e400
	and16, bic16, orr16 = 0x4e201c00, 0x4e601c00, 0x4ea01c00
	bsl16, bit16, bif16 = 0x6e601c00, 0x6ea01c00, 0x6ee01c00
	tbl4, tbx4, eor16   = 0x4e006000, 0x4e007000, 0x6e201c00
)

var neonOperations = map[Op]uint32{
	OpAdd: 0x4e20d400, OpSub: 0x4ea0d400, OpMul: 0x6e20dc00, OpDiv: 0x6e20fc00,
	OpSqrt: 0x6ea1f800, OpToFloat: 0x4e21d800,
	OpAddInt: 0x4ea08400, OpSubInt: 0x6ea08400, OpMulInt: 0x4ea09c00,
	OpAnd: and16, OpOr: orr16, OpXor: eor16, OpKeep: and16, OpBoth: and16, OpEither: orr16, OpEqual: fcmeq,
}

// neonSwapped take their operands in the other order.
var neonSwapped = map[Op]uint32{OpLess: fcmgt, OpAtMost: fcmge, OpWithout: bic16}

func (*neon) shape() shape { return shape{bytes: 16, vectors: neonScratch} }

func (a *neon) three(instruction uint32, d, n, m int) { a.put32(instruction | uint32(m<<16|n<<5|d)) }

func pointerRegister(pointer int) int { return pointer + 1 }

// addConstant sets a general register to another plus a number below 2^24.
func (a *neon) addConstant(to, from, bytes int) {
	const add, shifted12 = 0x91000000, 1 << 22
	a.three(add|uint32(bytes&0xfff)<<10, to, from, 0)
	if bytes > 0xfff {
		a.three(add|shifted12|uint32(bytes>>12)<<10, to, to, 0)
	}
}

// pointAt returns a general register that holds an address.
func (a *neon) pointAt(at Address) int {
	if at.Offset == 0 {
		return pointerRegister(at.Pointer)
	}
	a.addConstant(neonAddress, pointerRegister(at.Pointer), at.Offset)
	return neonAddress
}

// access writes a load or store of so many bytes, whose offset is scaled by that.
func (a *neon) access(instruction uint32, size, vector int, at Address) {
	if at.Offset%size == 0 && at.Offset/size <= 0xfff {
		a.three(instruction|uint32(at.Offset/size)<<10, vector, pointerRegister(at.Pointer), 0)
	} else {
		a.three(instruction, vector, a.pointAt(at), 0)
	}
}

func (a *neon) enter() {
	for i := range allPointers + 1 { // the counter follows the pointers
		a.three(0xf9400000|uint32(i)<<10, pointerRegister(i), 0, 0) // ldr x, [x0, 8*i]
	}
}

func (a *neon) leave() { a.put32(0xd65f03c0) } // ret

func (a *neon) load(_ bool, to int, from Address) { a.access(0x3dc00000, 16, to, from) } // ldr q

func (a *neon) store(_ bool, to Address, from int) { a.access(0x3d800000, 16, from, to) } // str q

func (a *neon) splat(to int, from Address) { a.three(0x4d40c800, to, a.pointAt(from), 0) } // ld1r

func (a *neon) move(to, from int) { a.three(orr16, to, from, from) }

// fillBytes sets every byte of a register.
func (a *neon) fillBytes(to int, value uint32) {
	a.three(0x4f00e400|value>>5<<16|value&31<<5, to, 0, 0)
} // movi

func (a *neon) shiftLeft(to, from int, by uint32) { a.three(0x4f005400|(32+by)<<16, to, from, 0) }

func (a *neon) shiftRight(to, from int, by uint32) { a.three(0x6f000400|(64-by)<<16, to, from, 0) }

func (a *neon) compute(n *Node, to int, args [3]operand) {
	first, second := args[0].register, args[1].register
	switch n.Op {
	case OpLess, OpAtMost, OpWithout:
		a.three(neonSwapped[n.Op], to, second, first)
	case OpMin: // fmin and fmax treat NaN and the zeros otherwise than x86
		a.three(fcmgt, neonScratch, second, first)
		a.choose(to, neonScratch, first, second)
	case OpMax:
		a.three(fcmgt, neonScratch, first, second)
		a.choose(to, neonScratch, first, second)
	case OpSelect:
		a.choose(to, first, second, args[2].register)
	case OpShiftLeft:
		a.shiftLeft(to, first, n.Bits)
	case OpShiftRight:
		a.shiftRight(to, first, n.Bits)
	case OpLookup:
		a.lookup(to, first, n.Address)
	default:
		a.three(neonOperations[n.Op], to, first, second)
	}
}

// choose uses whichever of the three selections overwrites the operand that is in the result's register.
func (a *neon) choose(to, mask, yes, no int) {
	switch to {
	case mask:
		a.three(bsl16, to, yes, no)
	case yes:
		a.three(bif16, to, no, mask)
	case no:
		a.three(bit16, to, yes, mask)
	default:
		a.move(to, no)
		a.three(bit16, to, yes, mask)
	}
}

// lookup takes each half of a table in turn, since one instruction reaches only 64 bytes.
func (a *neon) lookup(to, places int, table Address) {
	const half, ld1Four = 64, 0x4c402000
	a.fillBytes(neonScratch, half)
	a.three(eor16, neonScratch, neonScratch, places)
	a.three(ld1Four, neonTable, a.pointAt(table), 0)
	a.three(tbl4, to, neonTable, places)
	table.Offset += half
	a.three(ld1Four, neonTable, a.pointAt(table), 0)
	a.three(tbx4, to, neonTable, neonScratch)
}

// storeMarks gathers each lane's lowest bit by shifts within 64-bit lanes.
func (a *neon) storeMarks(to Address, mask int) {
	const xtn4h, usra2d, strB = 0x0e612800, 0x6f001400, 0x3d000000
	a.shiftRight(neonScratch, mask, 31)
	a.three(xtn4h, neonScratch, neonScratch, 0)
	a.three(usra2d|(128-15)<<16, neonScratch, neonScratch, 0)
	a.three(usra2d|(128-30)<<16, neonScratch, neonScratch, 0)
	a.access(strB, 1, neonScratch, to)
}

func (a *neon) jumpIfAny(to label, mask, other int) {
	const umaxp4, fmovToGeneral, cbzOverNext = 0x6ea0a400, 0x9e660000, 0xb4000040
	a.three(orr16, neonScratch, mask, other)
	a.three(umaxp4, neonScratch, neonScratch, neonScratch)
	a.three(fmovToGeneral, neonAddress, neonScratch, 0)
	a.put32(cbzOverNext | neonAddress) // a conditional branch reaches only 1 MB
	a.jump(to)
}

func (a *neon) jump(to label) {
	a.putJump(to, func(distance int) uint32 { return 0x14000000 | uint32(distance/4)&0x3ffffff })
}

func (a *neon) advance(pointer, bytes int) {
	a.addConstant(pointerRegister(pointer), pointerRegister(pointer), bytes)
}

func (a *neon) repeat(to label) {
	const subsOne, beqOverNext = 0xf1000400, 0x54000040
	a.three(subsOne, neonCounter, neonCounter, 0)
	a.put32(beqOverNext)
	a.jump(to)
}
