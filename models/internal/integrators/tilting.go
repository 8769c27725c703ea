package integrators

import (
	"math/bits"
	"sync"
	"unsafe"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
	"github.com/rtfit/rtfit/models/internal/tilt"
)

// The draws of a trial, in their order. Each unit's own non-decision time is at ownTimeDraw plus the unit.
const gainDraw, sharedTimeDraw, ownTimeDraw, draws = 0, 1, 2, 4

// A tally is one group's rows for importance sampling. A unit's noise is shifted from its cue to the end
// of the chunk in which it crosses.
type tally struct {
	shift, sum [2]vector.Row
	wait       [2]vector.Row // steps until the cue, and below 0 after it
}

// mostAccompanying is the greatest shift of a non-decision time, in SDs, beside that of a noise.
const mostAccompanying = 3

var mixtures = field.Memo[*tilt.Mixture]{Most: 256}

// newMixture returns the tilts. Where a leading edge falls by k a ms, a normal time of SD s is best shifted by -k*s.
func (n *setup) newMixture() *tilt.Mixture {
	return mixtures.Get(func() *tilt.Mixture {
		components := tilt.Components(2, []tilt.Draw{tilt.Normal, tilt.Normal, tilt.Normal, tilt.Normal})
		for _, c := range components {
			if c.Drift > 0 {
				c.Means[sharedTimeDraw] = -min(c.Decay()*n.t0SharedSD, mostAccompanying)
				c.Means[ownTimeDraw+c.Noise] = -min(c.Decay()*n.t0SD[c.Noise], mostAccompanying)
			}
		}
		return tilt.NewMixture(components, 2, dt)
	}, []float64{n.t0SharedSD}, n.t0SD[:])
}

// tiltLane gives a lane's new trial its draws and its shifts.
func (n *run) tiltLane(index, i, trial int) {
	t, component := &n.tallies[index], n.componentOf(trial)
	noise, drawn := n.batch.Noise(trial), n.ledger.Draws(trial)
	for draw := range drawn {
		drawn[draw][trial%vector.Lanes] = float32(noise.Normal())
		if component != nil {
			drawn[draw][trial%vector.Lanes] += float32(component.Means[draw])
		}
	}
	for unit := range 2 {
		t.shift[unit][i], t.sum[unit][i] = 0, 0
	}
	t.wait[s][i], t.wait[r][i] = 0, n.groups[index].cue[i]
	if component != nil && component.Noise != tilt.None {
		t.shift[component.Noise][i] = float32(component.Shift(dt))
	}
}

// endShift enters a unit's noise in the ledger.
func (n *run) endShift(index, i, unit int) {
	t := &n.tallies[index]
	n.ledger.SetNoise(n.trials[index][i], unit, t.sum[unit][i], max(0, -t.wait[unit][i]))
	t.shift[unit][i] = 0
}

// cull brings forward the deadline of the trials that are sure to get no weight.
func (n *run) cull() {
	for index := range groups {
		g, t := &n.groups[index], &n.tallies[index]
		for busy := n.busy[index]; busy != 0; busy &= busy - 1 {
			i := bits.TrailingZeros16(busy)
			for unit := range 2 {
				if tilt.IsHopeless(t.shift[unit][i], t.sum[unit][i], max(0, -t.wait[unit][i])) {
					g.deadline[i] = 0
				}
			}
		}
	}
}

// cullEvery so many chunks, looking for hopeless trials costs about 1% of those chunks.
const cullEvery = 4

// shiftNoise shifts the next chunk's noise, and adds it to the sums.
func (n *run) shiftNoise() {
	if n.chunks++; n.chunks%cullEvery == 0 {
		n.cull()
	}
	n.shifter.Run(&simd.Args{unsafe.Pointer(&n.groups[0].path[2]), unsafe.Pointer(&n.tallies)}, chunk)
}

var shifters sync.Map // of a simd.Kernel by its simd.ISA

func shifter() simd.Kernel {
	isa := vector.Active().ISA()
	if known, has := shifters.Load(isa); has {
		return known.(simd.Kernel)
	}
	const noisePointer, tallyPointer = 0, 1
	var b simd.Builder
	var t tally
	p := &simd.Program{Groups: groups, Pointers: []simd.Pointer{
		noisePointer: {Stride: 2 * simd.RowBytes, GroupStride: int(unsafe.Sizeof(group{}))},
		tallyPointer: {GroupStride: int(unsafe.Sizeof(t))},
	}}
	for unit := range 2 {
		row := func(pointer int, offset uintptr) *simd.Node {
			return b.Load(simd.Address{Pointer: pointer, Offset: int(offset) + unit*simd.RowBytes})
		}
		noise, shift := row(noisePointer, 0), row(tallyPointer, unsafe.Offsetof(t.shift))
		sum, wait := row(tallyPointer, unsafe.Offsetof(t.sum)), row(tallyPointer, unsafe.Offsetof(t.wait))
		isCued := b.AtMost(wait, b.Int(0))
		shifted := b.Add(noise, b.Keep(isCued, shift))
		p.Stores = append(
			p.Stores,
			simd.Store{To: noise.Address, Value: shifted},
			simd.Store{To: sum.Address, Value: b.Add(sum, b.Keep(isCued, shifted))},
			simd.Store{To: wait.Address, Value: b.Sub(wait, b.Float(1))},
		)
	}
	made := simd.Compile(p, isa)
	shifters.Store(isa, made)
	return made
}
