package integrators

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/vector"
)

const (
	chunk  = 32 // steps between looks at which trials have ended
	groups = 4  // enough independent rows to hide the latency of a step
)

// never is the peak of a unit whose crossing is recorded, and the deadline of an idle lane.
var never = float32(math.Inf(1))

// A group is the state of vector.Lanes trials. The assembly knows its layout.
type group struct {
	now, peak     [2]vector.Row
	self, other   [2]vector.Row // g*alpha and g*beta
	rest          [2]vector.Row // -g*theta
	drive, shared [2]vector.Row // from the unit's own cue, and from the other's
	kick          [2]vector.Row // weight of the unit's own noise
	common        vector.Row    // weight of the saccade unit's noise in the reach unit
	ramp, rampEnd vector.Row    // expectancy: rise a step, and the step at which it stops rising
	clock         vector.Row    // steps taken
	cue, deadline vector.Row    // as steps
	due           uint16        // a bit for each lane with a new crossing or past its deadline
	_             [62]byte
	// path holds both units at the start of the chunk and after each step. Until a step is
	// taken, the rows for its result hold its noise.
	path [2 * (chunk + 1)]vector.Row
}

// rates holds dt/tau and its half for each unit.
type rates struct{ h, halfH [2]float32 }

func (g *group) markDue() {
	g.due = 0
	for i := range vector.Lanes {
		if g.crossed(s, i) || g.crossed(r, i) || g.clock[i] >= g.deadline[i] {
			g.due |= 1 << i
		}
	}
}

// crossed reports whether a unit has a crossing that is not recorded yet.
func (g *group) crossed(unit, i int) bool {
	return g.peak[unit][i] >= threshold && g.peak[unit][i] < never
}

// crossing returns when, within the last chunk, a unit first reached the threshold, or NaN if
// that was past the deadline.
func (g *group) crossing(unit, i int) float64 {
	k := 0
	for k < chunk-1 && g.path[2*(k+1)+unit][i] < threshold {
		k++
	}
	step := g.clock[i] - chunk + float32(k)
	if step >= g.deadline[i] {
		return math.NaN()
	}
	before, after := g.path[2*k+unit][i], g.path[2*(k+1)+unit][i]
	return float64((float64(step) + float64((threshold-before)/(after-before))) * dt)
}
