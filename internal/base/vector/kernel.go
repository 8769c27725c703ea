// Package vector holds the primitives that step sixteen trials side by side.
//
// Each has a pure-Go definition and AVX-512, AVX2 and NEON forms that do the same float32
// operations in the same order, so all give the same bits. In the Go forms every product is wrapped
// in float32(...), which forbids the compiler to fuse it with an addition.
package vector

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/rtfit/rtfit/internal/base/simd"
)

// Lanes is the number of trials in a Row.
const Lanes = 16

// A Row holds one quantity for each of Lanes trials.
type Row [Lanes]float32

// A Kernel is one implementation of the primitives.
type Kernel int32

// The kernels.
const (
	Go Kernel = iota
	AVX2
	AVX512
	NEON
)

func (k Kernel) String() string { return [...]string{"go", "avx2", "avx512", "neon"}[k] }

// ISA returns the instruction set for which programs are compiled under this kernel.
func (k Kernel) ISA() simd.ISA {
	return [...]simd.ISA{simd.Interpreted, simd.AVX2, simd.AVX512, simd.NEON}[k]
}

var active atomic.Int32

func init() { Use(Available()[0]) }

// Active returns the kernel in use; at first it is the fastest available.
func Active() Kernel { return Kernel(active.Load()) }

// Use switches the whole process to one of the Available kernels.
func Use(k Kernel) { active.Store(int32(k)) }

// Handicap returns a warning if this machine runs no vector kernel, or else "".
func Handicap() string {
	if Available()[0] != Go {
		return ""
	}
	const slow = "so models run 20 to 100 times more slowly, with the same results"
	if runtime.GOARCH != "amd64" {
		return "this build of rtfit has no vector instructions, " + slow
	}
	return "this processor offers no AVX2, " + slow + ". On a Mac with Apple silicon or a PC with an Arm processor, " +
		"install the arm64 build of rtfit, and of Python if you use its wheel. In a virtual machine, pass AVX2 through"
}

// UseNamed is Use for a name that a user typed.
func UseNamed(name string) error {
	var names []string
	for _, k := range Available() {
		names = append(names, k.String())
	}
	i := slices.Index(names, strings.ToLower(name))
	if i < 0 {
		return fmt.Errorf("%q is not a kernel that this machine runs; choose from %s", name, strings.Join(names, ", "))
	}
	Use(Available()[i])
	return nil
}
