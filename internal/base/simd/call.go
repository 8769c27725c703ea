//go:build (amd64 || arm64) && !purego

package simd

import "unsafe"

// call runs machine code, which leaves the stack and Go's own registers alone.
//
//go:noescape
func call(entry unsafe.Pointer, f *frame)
