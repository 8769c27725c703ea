//go:build unix

package simd

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapExecutable copies code into fresh pages, which are never writable and executable at once. The
// system clears the instruction cache when they become executable.
func mapExecutable(code []byte) (entry unsafe.Pointer, free func(), err error) {
	pages, err := unix.Mmap(-1, 0, len(code), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, nil, err
	}
	copy(pages, code)
	free = func() { _ = unix.Munmap(pages) }
	if err := unix.Mprotect(pages, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		free()
		return nil, nil, err
	}
	return unsafe.Pointer(&pages[0]), free, nil
}
