package simd

import (
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

// A frame is what machine code is given: its pointers, and then its number of iterations.
type frame struct {
	pointers   [allPointers]unsafe.Pointer
	iterations int
}

// A machineKernel is a program as machine code.
type machineKernel struct {
	entry         unsafe.Pointer
	constants     unsafe.Pointer
	registerBytes int
	// calls has, for each call that a run takes, how far its lanes are from each pointer.
	calls  [][MaxPointers]int
	spills *sync.Pool // nil if the code spills nothing
}

var mapped atomic.Int64

// MappedBytes returns the size of all machine code that has not been freed.
func MappedBytes() int64 { return mapped.Load() }

// makeExecutable is a variable so that a test can refuse.
var makeExecutable = mapExecutable

// Refusal returns why programs are interpreted on this system, or nil if it allows executable memory.
func Refusal() error {
	_, free, err := makeExecutable([]byte{0})
	if err == nil {
		free()
	}
	return err
}

// AlignedRows returns the address of so many new rows, which begin a cache line.
func AlignedRows(count int) unsafe.Pointer {
	first := unsafe.Pointer(&make([]row, count+1)[0])
	return unsafe.Add(first, -uintptr(first)%RowBytes)
}

func load(p *Program, isa ISA) (*machineKernel, error) {
	made := assemble(p, isa)
	entry, free, err := makeExecutable(made.code)
	if err != nil {
		return nil, err
	}
	kernel := &machineKernel{entry: entry, constants: AlignedRows(len(made.constants) + 1), registerBytes: made.bytes}
	copy(unsafe.Slice((*row)(kernel.constants), len(made.constants)), made.constants)
	for first := 0; first < p.Groups*RowBytes/made.bytes; first += copiesPerCall {
		var offsets [MaxPointers]int
		for i, pointer := range p.Pointers {
			offsets[i] = laneOffset(pointer, first, made.bytes)
		}
		kernel.calls = append(kernel.calls, offsets)
	}
	if rows := made.spillBytes / RowBytes; rows > 0 {
		kernel.spills = &sync.Pool{New: func() any { return (*row)(AlignedRows(rows)) }}
	}
	mapped.Add(int64(len(made.code)))
	runtime.AddCleanup(kernel, func(size int) {
		free()
		mapped.Add(-int64(size))
	}, len(made.code))
	return kernel, nil
}

func (m *machineKernel) Run(args *Args, iterations int) {
	f := frame{iterations: iterations}
	f.pointers[constantsPointer] = m.constants
	if m.spills != nil {
		spills := m.spills.Get().(*row)
		defer m.spills.Put(spills)
		f.pointers[spillsPointer] = unsafe.Pointer(spills)
	}
	for c := range m.calls {
		for i := range MaxPointers {
			f.pointers[i] = unsafe.Add(args[i], m.calls[c][i])
		}
		call(m.entry, &f)
	}
	runtime.KeepAlive(m)
}

// Marked joins the bits that each register's worth of lanes has left in its first lane.
func (m *machineKernel) Marked(r *[Lanes]uint32) (bits uint16) {
	lanes := m.registerBytes / 4
	for first := 0; first < Lanes; first += lanes {
		bits |= uint16(r[first]&(1<<lanes-1)) << first
	}
	return bits
}
