package equations

import (
	"cmp"
	"slices"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/models/internal/tilt"
)

// A tiltedDraw is a deviate whose mean importance sampling may shift.
type tiltedDraw struct {
	deviate int
	kind    tilt.Draw
	pos     expr.Pos
}

// A tiltedNoise is the rows that importance sampling adds to a step for one noise. The noise is shifted while it
// reaches a state, and until it has brought about an outcome: any longer would only spread the weights.
type tiltedNoise struct {
	shift                node
	sum, steps           node // so far; steps is nil if every step counts
	sumAfter, stepsAfter node // this step
	lastSum, lastSteps   node // when the shift ended; NaN until then
}

// noiseRows are where a run finds a tiltedNoise. steps is the clock's row if every step counts.
type noiseRows struct{ shift, sum, steps, lastSum, lastSteps int }

// kick returns a step's deviate of the i-th noise, which has the given weights in the states that it reaches.
func (c *compiler) kick(i int, weights []node) node {
	if !c.tilted {
		return c.noise(i)
	}
	reaches := c.Truth(false)
	for _, weight := range weights {
		switch weight.Op {
		case simd.OpKeep:
			reaches = c.Either(reaches, weight.Args[0])
		case simd.OpSelect:
			reaches = c.Either(reaches, c.truth(weight))
		default:
			reaches = c.Truth(true)
		}
	}
	n := &tiltedNoise{
		shift: c.newRow(perStep), sum: c.newRow(perStage), lastSum: c.newRow(perStep), lastSteps: c.newRow(perStep),
	}
	kick := c.Add(c.noise(i), c.Keep(reaches, n.shift))
	n.sumAfter = c.Add(n.sum, c.Keep(reaches, kick))
	n.stepsAfter = c.Add(c.Add(c.clock, c.leaf(counterPointer, 0, perStep)), c.Float(0.5))
	if reaches != c.Truth(true) {
		n.steps = c.newRow(perStage)
		n.stepsAfter = c.Add(n.steps, c.number(reaches))
	}
	c.tiltedNoises = append(c.tiltedNoises, n)
	return kick
}

// tally adds the tilted noises' rows to those of a trial's start, and of a usual step.
func (c *compiler) tally(first, usual map[node]node) {
	for _, n := range c.tiltedNoises {
		first[n.shift], first[n.sum], first[n.lastSum], first[n.lastSteps] = c.Int(0), c.Int(0), c.NaN(), c.NaN()
		usual[n.sum] = n.sumAfter
		if n.steps != nil {
			first[n.steps], usual[n.steps] = c.Int(0), n.stepsAfter
		}
	}
}

// endShift notes a noise's sum and steps, where its shift has not ended already.
func (c *compiler) endShift(n *tiltedNoise, where, sum, steps node, rows map[node]node) {
	lastSteps := cmp.Or(rows[n.lastSteps], n.lastSteps)
	where = c.Except(where, c.IsNumber(lastSteps))
	rows[n.lastSum] = c.Select(where, sum, cmp.Or(rows[n.lastSum], n.lastSum))
	rows[n.lastSteps] = c.Select(where, steps, lastSteps)
}

// endShifts does so for the event that has just fired.
//
// Where a trial ends on a bound, what the noise did in the rest of that step bears on no outcome, and is taken
// out again. It would multiply the weights' variance by up to exp(shift²), which is thousands at the leading edge.
func (f *firing) endShifts(acting map[*event]node, ends node) {
	c := f.c
	for j, n := range c.tiltedNoises {
		sum, steps, unused := n.sumAfter, n.stepsAfter, c.Sub(c.Float(1), f.fraction)
		if c.probing {
			steps = c.Sub(steps, unused)
		}
		for _, k := range f.contacts {
			if k.slopes[j] == nil {
				continue
			}
			share := c.Div(k.slopes[j], k.variance)
			where := c.Both(ends, k.where)
			sum = c.Sub(sum, c.Keep(where, c.Mul(share, f.noiseAfter(k, unused))))
			steps = c.Sub(steps, c.Keep(where, c.Mul(c.Mul(share, k.slopes[j]), unused)))
		}
		where := ends
		for _, w := range f.watches {
			if !w.ends && c.file.setsOutcome(w.event) && f.step.reaches(j, c.distanceAt(w.event, c.dt, c.rows)) {
				where = c.Either(where, acting[w.line])
				f.rows[n.shift] = c.Select(acting[w.line], c.Int(0), cmp.Or(f.rows[n.shift], n.shift))
			}
		}
		c.endShift(n, where, sum, steps, f.rows)
	}
}

// noiseAfter returns how far noise moved a distance in the part of the step that came after its contact.
func (f *firing) noiseAfter(k contact, part node) node {
	c := f.c
	drift := c.Sub(k.watch.distance, k.watch.last)
	for j, slope := range k.slopes {
		if slope != nil {
			drift = c.Sub(drift, c.Mul(slope, f.step.kicks[j]))
		}
	}
	return c.Sub(k.watch.distance, c.Mul(drift, part))
}

func (f *File) setsOutcome(e *event) bool {
	return slices.ContainsFunc(f.Outcomes, func(d *Declaration) bool { return e.sets(d.Name) })
}

// layOutTilts lists the draws in the order of the source, which is the same however the model is compiled.
func (c *compiler) layOutTilts(p *programs) {
	p.tiltedDraws = slices.DeleteFunc(c.tiltedDraws, func(d tiltedDraw) bool { return d.deviate >= c.deviates })
	slices.SortStableFunc(p.tiltedDraws, func(a, b tiltedDraw) int {
		return cmp.Or(a.pos.Line-b.pos.Line, a.pos.Column-b.pos.Column)
	})
	for _, n := range c.tiltedNoises {
		p.tiltedNoises = append(p.tiltedNoises, noiseRows{
			rowOf(n.shift), rowOf(n.sum), rowOf(cmp.Or(n.steps, c.clock)), rowOf(n.lastSum), rowOf(n.lastSteps),
		})
	}
}
