package simd

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var flushInstructionCache = windows.NewLazySystemDLL("kernel32.dll").NewProc("FlushInstructionCache")

// mapExecutable copies code into fresh pages, which are never writable and executable at once.
func mapExecutable(code []byte) (entry unsafe.Pointer, free func(), err error) {
	size := uintptr(len(code))
	address, err := windows.VirtualAlloc(0, size, windows.MEM_COMMIT|windows.MEM_RESERVE, windows.PAGE_READWRITE)
	if err != nil {
		return nil, nil, err
	}
	entry = unsafe.Add(nil, address)
	copy(unsafe.Slice((*byte)(entry), size), code)
	free = func() { _ = windows.VirtualFree(address, 0, windows.MEM_RELEASE) }
	var before uint32
	if err := windows.VirtualProtect(address, size, windows.PAGE_EXECUTE_READ, &before); err != nil {
		free()
		return nil, nil, err
	}
	_, _, _ = flushInstructionCache.Call(uintptr(windows.CurrentProcess()), address, size)
	return entry, free, nil
}
