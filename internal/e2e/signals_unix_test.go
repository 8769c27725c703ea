//go:build unix

package e2e

import "syscall"

const (
	hasSignals   = true
	freeze, thaw = syscall.SIGSTOP, syscall.SIGCONT
)
