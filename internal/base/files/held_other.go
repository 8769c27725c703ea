//go:build !windows

package files

// isHeld is never so, since an open file keeps nobody from writing or replacing it.
func isHeld(error) bool { return false }
