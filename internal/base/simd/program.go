package simd

import "unsafe"

// Lanes is the number of lanes in a row, and RowBytes its size.
const (
	Lanes    = 16
	RowBytes = 4 * Lanes
)

// MaxPointers is the most that a program has.
const MaxPointers = 6

// A Pointer says how a program moves through the memory that it is given.
type Pointer struct {
	Stride      int // bytes from one iteration to the next
	GroupStride int // bytes from one group's rows to the next group's
	// Shared says that all lanes read the same: single numbers, or rows that hold one number throughout.
	Shared bool
}

// A Store puts a value in a row.
type Store struct {
	To    Address
	Value *Node
}

// A Program is a loop over some groups of Lanes lanes. An iteration reads all that it needs before
// it stores anything.
type Program struct {
	Groups   int // 1, 2 or 4
	Pointers []Pointer
	Stores   []Store
	// RareStores take the place of those Stores that have the same address, when any of the Triggers
	// holds in any of the lanes that share a register. How many do differs between processors, so
	// they must change nothing that matters in a lane without a trigger.
	Triggers   []*Node
	RareStores []Store
	// After are stored once the loop has ended. The lanes of a mask are read back with Kernel.Marked.
	After []Store
}

// rare returns all the stores of an iteration with a trigger.
func (p *Program) rare() []Store {
	replaced := map[Address]bool{}
	for _, s := range p.RareStores {
		replaced[s.To] = true
	}
	var all []Store
	for _, s := range p.Stores {
		if !replaced[s.To] {
			all = append(all, s)
		}
	}
	return append(all, p.RareStores...)
}

func values(stores []Store) (nodes []*Node) {
	for _, s := range stores {
		nodes = append(nodes, s.Value)
	}
	return nodes
}

// Args are the memory of one run: a place for each of the program's pointers.
type Args [MaxPointers]unsafe.Pointer

// An ISA is an instruction set.
type ISA int

// The instruction sets.
const (
	Interpreted ISA = iota
	AVX2
	AVX512
	NEON
)

// A Kernel is a program that is ready to run, from any number of goroutines at once.
type Kernel interface {
	// Run makes so many iterations, at least one.
	Run(args *Args, iterations int)
	// Marked returns a bit for each lane of a row in which a mask was stored.
	Marked(row *[Lanes]uint32) uint16
}

// Compile returns a program as machine code for an instruction set that this processor has. Where
// executable memory is refused, it returns the interpreter. The code is freed with the Kernel.
func Compile(p *Program, isa ISA) Kernel {
	if isa != Interpreted {
		if kernel, err := load(p, isa); err == nil {
			return kernel
		}
	}
	return newInterpreter(p)
}
