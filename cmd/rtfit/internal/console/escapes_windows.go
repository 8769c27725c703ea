package console

import (
	"os"

	"golang.org/x/sys/windows"
)

// enableEscapes asks a console to act on escape codes, and reports whether it will. The classic one shows them
// unless it is asked, and in its legacy mode it refuses.
func enableEscapes(terminal *os.File) bool {
	var mode uint32
	handle := windows.Handle(terminal.Fd())
	const escapes = windows.ENABLE_PROCESSED_OUTPUT | windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING
	return windows.GetConsoleMode(handle, &mode) == nil && windows.SetConsoleMode(handle, mode|escapes) == nil
}
