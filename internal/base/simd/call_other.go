//go:build (!amd64 && !arm64) || purego

package simd

import "unsafe"

func call(unsafe.Pointer, *frame) { panic("simd: this build only interprets") }
