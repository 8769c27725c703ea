package files

import (
	"errors"

	"golang.org/x/sys/windows"
)

// isHeld counts a denial of access, since that is the answer to replacing a file that is open.
func isHeld(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_LOCK_VIOLATION) ||
		errors.Is(err, windows.ERROR_ACCESS_DENIED)
}
