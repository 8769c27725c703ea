package equations

import (
	"math"
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
)

// A workspace is the memory that one goroutine's passes work on.
type workspace struct {
	rows    []vector.Row
	kernels []convolution
	code    []simd.Kernel // the schedule's programs
	args    simd.Args
}

// A pass is one piece of a schedule.
type pass func(*workspace)

func (w *workspace) do(passes []pass) {
	for _, p := range passes {
		p(w)
	}
}

// places are a row of each table that a pass works on.
type places [simd.MaxPointers]int

// A walk goes through tables side by side.
type walk struct {
	first places
	axes  []axis
}

type axis struct {
	count   int
	strides places
}

func (w walk) each(visit func(places)) {
	if len(w.axes) == 0 {
		visit(w.first)
		return
	}
	inner := walk{w.first, w.axes[1:]}
	for range w.axes[0].count {
		inner.each(visit)
		for i, stride := range w.axes[0].strides {
			inner.first[i] += stride
		}
	}
}

func filling(first, count int, x float64) pass {
	var row vector.Row
	fillRow(&row, x)
	return func(w *workspace) {
		for i := range count {
			w.rows[first+i] = row
		}
	}
}

func copying(to, from, count int) pass {
	return func(w *workspace) { copy(w.rows[to:][:count], w.rows[from:]) }
}

func looping(through walk, program, iterations int) pass {
	return func(w *workspace) {
		through.each(func(at places) {
			for i, row := range at {
				w.args[i] = unsafe.Pointer(&w.rows[row])
			}
			w.code[program].Run(&w.args, iterations)
		})
	}
}

// convolving walks through its outputs and its inputs.
func convolving(through walk, kernel, stride int) pass {
	return func(w *workspace) {
		through.each(func(at places) { w.kernels[kernel].apply(w.rows[at[0]:], stride, w.rows[at[1]:]) })
	}
}

// gathering walks through its results, its source, and the places of its picks. isShared says that all lanes
// pick the same sites.
func gathering(through walk, picks []pick, isShared bool) pass {
	var nowhere vector.Row
	fillRow(&nowhere, math.NaN())
	source := func(w *workspace, at *places, lane int) *vector.Row {
		row := at[1]
		for i, p := range picks {
			site := w.rows[at[2+i]][lane]
			if !(site >= float32(p.within.low) && site <= float32(p.within.high)) {
				return &nowhere
			}
			row += (int(site) - p.within.low) * p.stride
		}
		return &w.rows[row]
	}
	return func(w *workspace) {
		through.each(func(at places) {
			if isShared {
				w.rows[at[0]] = *source(w, &at, 0)
				return
			}
			for lane := range vector.Lanes {
				w.rows[at[0]][lane] = source(w, &at, lane)[lane]
			}
		})
	}
}
