package e2e

import "syscall"

const (
	hasSignals   = false
	freeze, thaw = syscall.Signal(-1), syscall.Signal(-2)
)
