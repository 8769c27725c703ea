package tilt

import (
	"math"
	"slices"
	"sync"
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

const (
	groups = 4 // of rows, weighed side by side
	// A trial of less than leastWeight, about e^-60, gets the weight 0 and no outcomes.
	leastWeight = 1e-26
	// hopeless is a log ratio of densities from which a tilted trial does not come back to leastWeight.
	hopeless = 90
)

// IsHopeless reports whether a trial whose noise is still shifted is sure to get no weight, so that it can be
// abandoned. Those that are pushed away from their only bound would otherwise all run to the deadline.
func IsHopeless(shift, sum, steps float32) bool {
	return shift*(sum-float32(shift*steps/2)) > hopeless
}

// A Ledger holds what a batch's weights are computed from: each trial's draws, and the sum and the number of each
// noise's increments. Its zero value is ready for Reset.
type Ledger struct {
	draws, entries int
	rows           []vector.Row // for each vector.Lanes trials: their entries, and then their total
}

// Reset makes room for a batch.
func (l *Ledger) Reset(trials, draws, noises int) {
	l.draws, l.entries = draws, draws+2*noises
	blocks := (trials + groups*vector.Lanes - 1) / (groups * vector.Lanes)
	count := blocks * groups * (l.entries + 1)
	if count > cap(l.rows) {
		l.rows = unsafe.Slice((*vector.Row)(simd.AlignedRows(count)), count)
	}
	l.rows = l.rows[:count]
}

func (l *Ledger) rowsOf(trial int) []vector.Row {
	return l.rows[trial/vector.Lanes*(l.entries+1):][:l.entries+1]
}

// Draws returns a row for each draw, in which the trial has the lane trial%vector.Lanes.
func (l *Ledger) Draws(trial int) []vector.Row { return l.rowsOf(trial)[:l.draws] }

// SetNoise notes the sum of a noise's increments, shift included, over the steps in which it could be shifted.
func (l *Ledger) SetNoise(trial, noise int, sum, steps float32) {
	rows := l.rowsOf(trial)[l.draws+2*noise:]
	rows[0][trial%vector.Lanes], rows[1][trial%vector.Lanes] = sum, steps
}

// Steps returns those that SetNoise was given.
func (l *Ledger) Steps(trial, noise int) float64 {
	return float64(l.rowsOf(trial)[l.draws+2*noise+1][trial%vector.Lanes])
}

// Weigh sets the batch's weights.
func (l *Ledger) Weigh(m *Mixture, batch *kernel.Batch) {
	weights := slices.Grow(batch.Weights[:0], batch.Trials)[:batch.Trials]
	sum := summation(l.entries)
	var untilted vector.Row
	for lane := range untilted {
		untilted[lane] = m.untilted
	}
	for first := 0; first < len(weights); first += groups * vector.Lanes {
		for g := range groups {
			l.rowsOf(first + g*vector.Lanes)[l.entries] = untilted
		}
		sum.Run(&simd.Args{unsafe.Pointer(&l.rowsOf(first)[0]), unsafe.Pointer(&m.terms[0])}, m.components)
	}
	var columns [][]float64
	for _, column := range batch.Outcomes {
		columns = append(columns, column)
	}
	for first := 0; first < len(weights); first += vector.Lanes {
		for lane, total := range l.rowsOf(first)[l.entries][:min(vector.Lanes, len(weights)-first)] {
			if total < 1/leastWeight {
				weights[first+lane] = float64(1 / total)
				continue
			}
			weights[first+lane] = 0
			for _, column := range columns {
				column[first+lane] = math.NaN()
			}
		}
	}
	batch.Weights = weights
}

type shape struct {
	isa     simd.ISA
	entries int
}

var summations sync.Map // of a simd.Kernel by its shape

// summation returns a program that adds one component's p_c*L_c to the totals at each iteration.
func summation(entries int) simd.Kernel {
	key := shape{vector.Active().ISA(), entries}
	if known, has := summations.Load(key); has {
		return known.(simd.Kernel)
	}
	const rowsPointer, termsPointer, termBytes = 0, 1, 4
	var b simd.Builder
	row := func(i int) *simd.Node { return b.Load(simd.Address{Pointer: rowsPointer, Offset: i * simd.RowBytes}) }
	term := func(i int) *simd.Node { return b.Splat(simd.Address{Pointer: termsPointer, Offset: i * termBytes}) }
	exponent, total := term(entries), row(entries)
	for i := range entries {
		exponent = b.Add(exponent, b.Mul(term(i), row(i)))
	}
	made := simd.Compile(&simd.Program{
		Groups: groups,
		Pointers: []simd.Pointer{
			rowsPointer:  {GroupStride: (entries + 1) * simd.RowBytes},
			termsPointer: {Shared: true, Stride: (entries + 1) * termBytes},
		},
		Stores: []simd.Store{{To: total.Address, Value: b.Add(total, roughExp(&b, exponent))}},
	}, key.isa)
	summations.Store(key, made)
	return made
}

// roughExp is e^x within 10^-4 of itself, in half the operations of Builder.Exp. It levels off where a term is
// nothing beside p_0, and where it leaves a trial no weight.
func roughExp(b *simd.Builder, x *simd.Node) *simd.Node {
	const rounder, mantissaWidth = 3 << 22, 23
	twos := b.Clamp(b.Mul(x, b.Float(math.Log2E)), -60, 100)
	whole := b.Add(twos, b.Float(rounder))
	rest := b.Sub(twos, b.Sub(whole, b.Float(rounder)))
	series := b.Polynomial(rest, 0.05517167, 0.24261113, 0.69326097, 0.99992807) // minimax for 2^r on [-1/2, 1/2]
	return b.Do(simd.OpAddInt, series, b.ShiftLeft(whole, mantissaWidth))
}
