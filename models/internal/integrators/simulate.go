package integrators

import (
	"math"
	"math/bits"
	"sync"

	"github.com/rtfit/rtfit/internal/base/simd"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/kernel"
	"github.com/rtfit/rtfit/models/internal/tilt"
)

// A run takes a batch through the lanes. A lane whose trial has ended starts the next one, so
// a slow trial holds up no other.
type run struct {
	groups  [groups]group
	streams [groups]vector.Streams
	trials  [groups][vector.Lanes]int // each lane's trial
	busy    [groups]uint16            // a bit for each lane that has one
	tallies [groups]tally
	ledger  tilt.Ledger
	setup
}

// setup is what the trials of a batch share.
type setup struct {
	batch            *kernel.Batch
	started          int
	soa, anticipated []float64
	rt               [2][]float64
	rates            rates
	full             bool // common noise, shared signal or expectancy is on

	alpha, f, theta, gain, gainSD float64
	beta, drive, kick, t0, t0SD   [2]float64
	common, t0SharedSD            float64
	ramp, soaMax, deadline        float64

	// These are for a tilted batch.
	mixture     *tilt.Mixture
	componentOf func(trial int) *tilt.Component
	shifter     simd.Kernel
	chunks      int
}

var runs = sync.Pool{New: func() any { return new(run) }}

// Simulate sets the outcomes of every trial in the batch.
func Simulate(batch *kernel.Batch) error {
	n := begin(batch)
	defer n.release()
	for n.busy != [groups]uint16{} {
		n.advance()
	}
	n.addNonDecisionTimes()
	if batch.Tilted {
		n.ledger.Weigh(n.mixture, batch)
	}
	return nil
}

// Plan says what the first trial of the batch costs.
func Plan(batch *kernel.Batch) (kernel.Plan, error) {
	p := batch.Params
	return kernel.Plan{Cost: 0.6, NoiseFree: p["sigma"]+p["sigma_g"]+p["t0_sd"]+p["t0_sd_s"]+p["t0_sd_r"] == 0}, nil
}

// Trace follows the first trial of the batch through time.
func Trace(batch *kernel.Batch) (kernel.Trace, error) {
	one := *batch
	one.Trials, one.Tilted = 1, false
	n := begin(&one)
	defer n.release()
	trace := kernel.Trace{Series: []kernel.Series{{Name: "s"}, {Name: "r"}}}
	for n.busy[0] != 0 {
		n.advance()
		for k := range chunk {
			trace.Times = append(trace.Times, float64(len(trace.Times))*dt)
			for unit := range trace.Series {
				series := &trace.Series[unit]
				series.Values = append(series.Values, []float64{float64(n.groups[0].path[2*k+unit][0])})
			}
		}
	}
	return trace, nil
}

func begin(batch *kernel.Batch) *run {
	p := batch.Params
	n := runs.Get().(*run)
	n.setup = setup{
		batch: batch, soa: batch.Conditions["soa"], anticipated: batch.Outcomes["anticipated"],
		rt:    [2][]float64{batch.Outcomes["srt"], batch.Outcomes["rrt"]},
		full:  p["c"] != 0 || p["f"] != 0 || p["expectancy"] != 0,
		alpha: p["alpha"], f: p["f"], theta: p["theta"], gain: p["g"], gainSD: p["sigma_g"],
		beta: [2]float64{p["beta_r"], p["beta_s"]}, drive: [2]float64{p["drive_s"], p["drive_r"]},
		t0: [2]float64{p["t0"], p["t0_r"]}, t0SD: [2]float64{p["t0_sd_s"], p["t0_sd_r"]}, t0SharedSD: p["t0_sd"],
		ramp: p["expectancy"] * dt / p["soa_max"], soaMax: p["soa_max"], deadline: p["deadline"],
	}
	for unit, tau := range [2]float64{p["tau"], p["tau_r"]} {
		n.rates.h[unit] = float32(dt / tau)
		n.rates.halfH[unit] = float32(dt / tau / 2)
		n.kick[unit] = p["sigma"] * math.Sqrt(dt/tau)
	}
	// Two draws give the same joint noise as a common draw and an own draw for each unit.
	n.common = n.kick[r] * p["c"]
	n.kick[r] *= math.Sqrt(1 - float64(p["c"]*p["c"]))
	if batch.Tilted {
		n.mixture, n.shifter = n.newMixture(), shifter()
		n.componentOf = n.mixture.Chooser(batch.Seed, batch.First)
		n.ledger.Reset(batch.Trials, draws, 2)
	}
	for g := range groups {
		for i := range vector.Lanes {
			n.weigh(&n.groups[g], i, n.gain)
			n.refill(g, i)
		}
	}
	return n
}

func (n *run) release() {
	n.setup = setup{}
	runs.Put(n)
}

// advance takes every lane through one chunk, and sees to the lanes that are due.
func (n *run) advance() {
	for g := range groups {
		n.streams[g].Normals(n.groups[g].path[2:])
	}
	if n.batch.Tilted {
		n.shiftNoise()
	}
	n.advanceGroups()
	for g := range groups {
		for due := n.groups[g].due & n.busy[g]; due != 0; due &= due - 1 {
			n.record(g, bits.TrailingZeros16(due))
		}
	}
}

func (n *run) advanceGroupsGo() {
	for g := range groups {
		if n.busy[g] != 0 {
			advanceGo(&n.groups[g], &n.rates)
		}
	}
}

// record notes a lane's new crossings, and moves it on if its trial has ended.
func (n *run) record(index, i int) {
	g, trial := &n.groups[index], n.trials[index][i]
	for unit := range 2 {
		endsNow := g.crossed(unit, i) || g.peak[unit][i] != never && g.clock[i] >= g.deadline[i]
		if n.batch.Tilted && endsNow {
			n.endShift(index, i, unit)
		}
		if g.crossed(unit, i) {
			n.rt[unit][trial] = g.crossing(unit, i)
			g.peak[unit][i] = never
		}
	}
	if g.peak[s][i] == never && g.peak[r][i] == never || g.clock[i] >= g.deadline[i] {
		n.refill(index, i)
	}
}

// refill gives a lane the next trial, or leaves it idle if there is none.
func (n *run) refill(index, i int) {
	g, trial := &n.groups[index], n.started
	g.now[s][i], g.now[r][i], g.clock[i] = 0, 0, 0
	if trial == n.batch.Trials {
		g.peak[s][i], g.peak[r][i], g.deadline[i] = never, never, never
		n.busy[index] &^= 1 << i
		return
	}
	n.started++
	n.busy[index] |= 1 << i
	n.trials[index][i] = trial
	n.streams[index].Set(i, vector.NewStream(n.batch.Seed, n.batch.First+uint64(trial)))
	soa := n.soa[trial]
	g.peak[s][i], g.peak[r][i] = 0, 0
	g.cue[i] = float32(math.Ceil(soa / dt))
	g.deadline[i] = float32(math.Ceil((soa + n.deadline) / dt))
	g.rampEnd[i] = float32(min(soa, n.soaMax) / dt)
	if n.batch.Tilted {
		n.tiltLane(index, i, trial)
	}
	if n.gainSD > 0 {
		// A unit without a positive gain never responds; zero says so and keeps phi a comparison.
		n.weigh(g, i, max(0, n.gain+float64(n.gainSD*n.drawsOf(trial, gainDraw+1)[gainDraw])))
	}
}

// drawsOf returns so many of a trial's draws.
func (n *run) drawsOf(trial, count int) (z [draws]float64) {
	if n.batch.Tilted {
		for draw, rows := 0, n.ledger.Draws(trial); draw < count; draw++ {
			z[draw] = float64(rows[draw][trial%vector.Lanes])
		}
		return z
	}
	noise := n.batch.Noise(trial)
	for draw := range count {
		z[draw] = noise.Normal()
	}
	return z
}

// weigh sets the weights of a lane, which all scale with its gain.
func (n *run) weigh(g *group, i int, gain float64) {
	for unit := range 2 {
		g.self[unit][i] = float32(gain * n.alpha)
		g.other[unit][i] = float32(gain * n.beta[unit])
		g.rest[unit][i] = float32(-gain * n.theta)
		g.kick[unit][i] = float32(gain * n.kick[unit])
		g.drive[unit][i], g.shared[unit][i] = float32(gain*n.drive[unit]), float32(gain*n.f*n.drive[1-unit])
	}
	g.common[i] = float32(gain * n.common)
	g.ramp[i] = float32(gain * n.ramp)
}

// addNonDecisionTimes turns crossing times into reaction times.
func (n *run) addNonDecisionTimes() {
	spread := n.t0SharedSD+n.t0SD[s]+n.t0SD[r] > 0
	for trial := range n.batch.Trials {
		n.rt[r][trial] -= n.soa[trial]
		n.anticipated[trial] = 0
		if n.rt[r][trial] < 0 {
			n.anticipated[trial] = 1
		}
		t0 := n.t0
		if spread {
			z := n.drawsOf(trial, draws)
			shared := float64(n.t0SharedSD * z[sharedTimeDraw])
			for unit := range t0 {
				t0[unit] += shared + float64(n.t0SD[unit]*z[ownTimeDraw+unit])
			}
		}
		n.rt[s][trial] += t0[s]
		n.rt[r][trial] += t0[r]
	}
}
