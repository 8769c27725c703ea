//go:build !purego

#include "textflag.h"

// func call(entry unsafe.Pointer, f *frame)
TEXT ·call(SB), NOSPLIT, $8-16
	MOVD entry+0(FP), R11
	MOVD f+8(FP), R0
	CALL (R11)
	RET
