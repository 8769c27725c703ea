//go:build !purego

#include "textflag.h"

// func call(entry unsafe.Pointer, f *frame)
TEXT ·call(SB), NOSPLIT, $8-16
	MOVQ entry+0(FP), AX
	MOVQ f+8(FP), DI
	CALL AX
	RET
