package simd

// x86 encodes AVX2 with the VEX prefix, or AVX-512 with EVEX (Intel's manual, volume 2, chapter 2).
type x86 struct {
	buffer
	wide bool // AVX-512
}

// The general registers. rdi comes in with the frame, and is then scratch; rcx counts iterations.
const rcx, rdi = 1, 7

// x86Pointers are rax, rdx, rbx, rsi and r8 to r11, none of which needs a special form of address.
var x86Pointers = [allPointers]int{0, 2, 3, 6, 8, 9, 10, 11}

// An opcode is an instruction's last byte, with its opcode map and whether it has the prefix 66.
type opcode struct{ code, opcodeMap, prefix byte }

const map0F, map0F38, map0F3A = 1, 2, 3

var (
	x86Operations = map[Op]opcode{
		OpAdd: {0x58, map0F, 0}, OpMul: {0x59, map0F, 0}, OpSub: {0x5c, map0F, 0}, OpDiv: {0x5e, map0F, 0},
		OpMin: {0x5d, map0F, 0}, OpMax: {0x5f, map0F, 0}, OpSqrt: {0x51, map0F, 0}, OpToFloat: {0x5b, map0F, 0},
		OpAddInt: {0xfe, map0F, 1}, OpSubInt: {0xfa, map0F, 1}, OpMulInt: {0x40, map0F38, 1},
		OpAnd: {0x54, map0F, 0}, OpOr: {0x56, map0F, 0}, OpXor: {0x57, map0F, 0},
		// In AVX2 a mask is a vector.
		OpKeep: {0x54, map0F, 0}, OpBoth: {0x54, map0F, 0}, OpEither: {0x56, map0F, 0}, OpWithout: {0x55, map0F, 0},
	}
	x86MaskOperations = map[Op]opcode{OpBoth: {0x41, map0F, 0}, OpWithout: {0x42, map0F, 0}, OpEither: {0x45, map0F, 0}}
	// x86Predicates are ordered and quiet.
	x86Predicates = map[Op]byte{OpEqual: 0x00, OpLess: 0x11, OpAtMost: 0x12}
	x86Shifts     = map[Op]int{OpShiftLeft: 6, OpShiftRight: 2} // in the place of a register

	vmovupsLoad, vmovupsStore = opcode{0x10, map0F, 0}, opcode{0x11, map0F, 0}
	vcmpps, vshift            = opcode{0xc2, map0F, 0}, opcode{0x72, map0F, 1}
	vblendvps, vblendmps      = opcode{0x4a, map0F3A, 1}, opcode{0x65, map0F38, 1}
	vbroadcastss              = opcode{0x18, map0F38, 1}
	vmovmskps, vtestps        = opcode{0x50, map0F, 0}, opcode{0x0e, map0F38, 1}
	kmovwLoad, kmovwStore     = opcode{0x90, map0F, 0}, opcode{0x91, map0F, 0}
	kortestw                  = opcode{0x98, map0F, 0}
)

// avx2Scratch is the one register that AVX2 keeps back.
const avx2Scratch = 15

func (x *x86) shape() shape {
	if x.wide {
		return shape{bytes: 64, vectors: 32, masks: 7, memoryOperands: true}
	}
	return shape{bytes: 32, vectors: avx2Scratch, memoryOperands: true}
}

// k returns the mask register with the allocator's index. k0 cannot mask an operation, so it is not used.
func k(index int) int { return index + 1 }

func register(n int) operand { return operand{register: n} }

func memory(at Address) operand { return operand{inMemory, at} }

// number returns the register in an operand's r/m field.
func (o operand) number() int {
	if o.register == inMemory {
		return x86Pointers[o.address.Pointer]
	}
	return o.register
}

// inverted returns one bit of a register's number, inverted, at its place in a prefix.
func inverted(number, bit, place int) byte { return byte(^number>>bit&1) << place }

func (x *x86) modRM(reg int, rm operand) {
	const direct, displaced32 = 0xc0, 0x80
	fields := byte(reg&7<<3 | rm.number()&7)
	if rm.register != inMemory {
		x.put(direct | fields)
		return
	}
	x.put(displaced32 | fields)
	x.put32(uint32(rm.address.Offset))
}

// vex writes an instruction with the three-byte prefix; length is its L bit.
func (x *x86) vex(op opcode, length byte, reg, source int, rm operand) {
	x.put(0xc4, inverted(reg, 3, 7)|1<<6|inverted(rm.number(), 3, 5)|op.opcodeMap)
	x.put(byte(^source&15)<<3|length<<2|op.prefix, op.code)
	x.modRM(reg, rm)
}

// evex writes a 512-bit instruction. Its masking is a mask register, with the bit zeroing if that applies.
func (x *x86) evex(op opcode, masking byte, reg, source int, rm operand) {
	high := inverted(reg, 3, 7) | inverted(rm.number(), 4, 6) | inverted(rm.number(), 3, 5) | inverted(reg, 4, 4)
	x.put(0x62, high|op.opcodeMap, byte(^source&15)<<3|1<<2|op.prefix)
	x.put(masking|2<<5|inverted(source, 4, 3), op.code)
	x.modRM(reg, rm)
}

const zeroing = 0x80

// vector writes an instruction at the full width, without a mask.
func (x *x86) vector(op opcode, reg, source int, rm operand) {
	if x.wide {
		x.evex(op, 0, reg, source, rm)
	} else {
		x.vex(op, 1, reg, source, rm)
	}
}

func (x *x86) enter() {
	for i, to := range append(x86Pointers[:], rcx) {
		x.put(0x48|byte(to>>3)<<2, 0x8b, 0x40|byte(to&7)<<3|rdi, byte(8*i)) // mov to, [rdi + 8*i]
	}
}

func (x *x86) leave() { x.put(0xc5, 0xf8, 0x77, 0xc3) } // vzeroupper; ret

func (x *x86) load(isMask bool, to int, from Address) {
	if isMask {
		x.vex(kmovwLoad, 0, k(to), 0, memory(from))
	} else {
		x.vector(vmovupsLoad, to, 0, memory(from))
	}
}

func (x *x86) store(isMask bool, to Address, from int) {
	if isMask {
		x.vex(kmovwStore, 0, k(from), 0, memory(to))
	} else {
		x.vector(vmovupsStore, from, 0, memory(to))
	}
}

func (x *x86) splat(to int, from Address) { x.vector(vbroadcastss, to, 0, memory(from)) }

func (x *x86) move(to, from int) { x.vector(vmovupsLoad, to, 0, register(from)) }

func (x *x86) compute(n *Node, to int, args [3]operand) {
	first := args[0].register
	switch op := n.Op; {
	case op == OpLookup:
		panic("simd: x86 has its own assembly for tables")
	case op == OpSqrt || op == OpToFloat:
		x.vector(x86Operations[op], to, 0, args[0])
	case op == OpShiftLeft || op == OpShiftRight:
		x.vector(vshift, x86Shifts[op], to, args[0])
		x.put(byte(n.Bits))
	case op == OpLess || op == OpAtMost || op == OpEqual:
		if x.wide {
			to = k(to)
		}
		x.vector(vcmpps, to, first, args[1])
		x.put(x86Predicates[op])
	case x.wide && op.IsMask():
		x.vex(x86MaskOperations[op], 1, k(to), k(first), register(k(args[1].register)))
	case x.wide && op == OpKeep:
		x.evex(vmovupsLoad, zeroing|byte(k(first)), to, 0, args[1])
	case x.wide && op == OpSelect:
		x.evex(vblendmps, byte(k(first)), to, args[2].register, args[1])
	case op == OpSelect:
		x.vector(vblendvps, to, args[2].register, args[1])
		x.put(byte(first) << 4)
	default:
		x.vector(x86Operations[op], to, first, args[1])
	}
}

func (x *x86) storeMarks(to Address, mask int) {
	if x.wide {
		x.store(true, to, mask)
		return
	}
	x.vector(vmovmskps, rdi, 0, register(mask))
	x.put(0x40|byte(memory(to).number()>>3), 0x89) // mov [to], edi
	x.modRM(rdi, memory(to))
}

func (x *x86) jumpIfAny(to label, mask, other int) {
	if x.wide {
		x.vex(kortestw, 0, k(mask), 0, register(k(other)))
	} else {
		x.vector(x86Operations[OpOr], avx2Scratch, mask, register(other))
		x.vector(vtestps, avx2Scratch, 0, register(avx2Scratch))
	}
	x.jumpWith(to, 0x0f, 0x85) // jnz
}

func (x *x86) jumpWith(to label, code ...byte) {
	x.put(code...)
	x.putJump(to, func(distance int) uint32 { return uint32(distance - 4) })
}

func (x *x86) jump(to label) { x.jumpWith(to, 0xe9) }

func (x *x86) advance(pointer, bytes int) {
	r := x86Pointers[pointer]
	x.put(0x48|byte(r>>3), 0x81, 0xc0|byte(r&7)) // add r, bytes
	x.put32(uint32(bytes))
}

func (x *x86) repeat(to label) { x.jumpWith(to, 0x48, 0xff, 0xc9, 0x0f, 0x85) } // dec rcx; jnz
