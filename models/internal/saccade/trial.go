package saccade

import (
	"crypto/sha256"
	"math"
	"math/bits"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A run takes trials with one position and read-out through a circuit.
type run struct {
	circuit
	batch                        *kernel.Batch
	position, theta, deadline    float64
	byMovement                   bool
	fixation                     field.Profile
	bumps                        map[float64]field.Profile // of the targets, by their node
	circuitDigest, targetsDigest [sha256.Size]byte
	trials                       [vector.Lanes]trial
	watch                        func() // is called with every state of the first lane
}

// A trial's times are NaN for what never happens, so that t >= time is then false.
type trial struct {
	index                      int
	t                          float64
	fixOff, stop, bOff, goTime float64
	distance                   float64
	fixStrength, stopStrength  float64
	t0                         float64
	showing                    display
	margin                     float64 // of the read-out over its threshold, a step ago
}

// A display is what is on the screen.
type display struct{ fixation, a, b, stop, goSignal bool }

func (t *trial) display() display {
	goSignal := t.t >= t.goTime
	return display{
		t.t < t.fixOff, t.t >= 0, t.t >= 0 && t.distance >= 0 && !(t.t >= t.bOff) && !goSignal, t.t >= t.stop,
		goSignal,
	}
}

func newRun(batch *kernel.Batch, index int) *run {
	p := batch.Params
	r := &run{
		batch: batch, position: batch.Conditions["position"][index], theta: p["theta"], deadline: p["deadline"],
		byMovement: batch.Conditions["movement_readout"][index] == 1,
		fixation:   field.Bump(nodes, fovea, p["sigma_fix"]), bumps: map[float64]field.Profile{},
	}
	centre := fovea
	if r.byMovement {
		centre += int(math.Round(r.position))
	}
	r.circuit = newCircuit(p, centre)
	r.digestParameters()
	return r
}

// Start implements field.Lanes.
func (r *run) Start(lane, index int) {
	p := r.batch.Params
	c := r.batch.Conditions
	noise := r.batch.Noise(index)
	draw := func(name string) float64 { return p[name] + float64(p[name+"_sd"]*noise.Normal()) }
	r.trials[lane] = trial{
		index: index, t: -math.Round(p["settle"]), distance: c["distance"][index],
		fixOff: -c["gap"][index], stop: c["ssd"][index] + p["stop_delay"], bOff: c["distractor_duration"][index],
		goTime: c["go_time"][index],
		// a stimulus cannot be negative
		fixStrength: max(0, draw("s_fix")), stopStrength: max(0, draw("s_stop")), t0: draw("t0"),
	}
	r.chooseNoise(lane, true)
	for _, s := range []*stage{&r.selection, &r.initiation} {
		field.Flat(nodes, float64(s.hU)).Put(s.U, lane)
		s.v[0][lane] = s.hV
	}
	if r.watch == nil {
		r.skipAhead(lane)
		r.chooseNoise(lane, false)
	}
	r.show(lane)
}

// offset returns that of A from the position; B is as far on the other side.
func (t *trial) offset() float64 {
	if t.distance >= 0 {
		return float64(-t.distance / 2)
	}
	return 0
}

func (r *run) target(node float64) field.Profile {
	if r.bumps[node] == nil {
		r.bumps[node] = field.Bump(nodes, node, r.batch.Params["sigma_target"])
	}
	return r.bumps[node]
}

// show sets a lane's inputs from its display.
func (r *run) show(lane int) {
	t, p := &r.trials[lane], r.batch.Params
	t.showing = t.display()
	targets := field.Flat(nodes, 0)
	fixation := 0.0
	a := p["s_target"]
	if t.showing.fixation {
		fixation = t.fixStrength
	}
	if t.showing.stop {
		targets = field.Flat(nodes, p["h_shift"])
		fixation = t.stopStrength
	}
	if t.showing.goSignal {
		a = p["s_go"]
	}
	if t.showing.a {
		targets = targets.Plus(a, r.target(fovea+r.position+t.offset()))
	}
	if t.showing.b {
		targets = targets.Plus(p["s_b"], r.target(fovea+r.position-t.offset()))
	}
	targets.Put(r.selection.Input, lane)
	field.Flat(nodes, 0).Plus(fixation, r.fixation).Put(r.initiation.Input, lane)
}

// Step implements field.Lanes.
func (r *run) Step(busy uint16) (ended uint16) {
	r.fire()
	if r.watch != nil {
		r.watch()
	}
	for rest := busy; rest != 0; rest &= rest - 1 {
		lane := bits.TrailingZeros16(rest)
		t := &r.trials[lane]
		if t.t >= 0 && r.readOut(lane) {
			ended |= 1 << lane
		}
		if t.display() != t.showing {
			r.show(lane)
		}
		t.t++
	}
	r.step()
	for rest := busy &^ ended; rest != 0; rest &= rest - 1 {
		lane := bits.TrailingZeros16(rest)
		r.leaveSnapshot(lane)
		r.chooseNoise(lane, false)
	}
	return ended
}

// readOut looks at a trial from the target on, and reports whether it has ended.
func (r *run) readOut(lane int) bool {
	t, out := &r.trials[lane], r.batch.Outcomes
	if t.t == 0 {
		out["premature"][t.index] = 0
	}
	if t.goTime >= 0 {
		level := float64(r.selection.U[int(math.Round(fovea+r.position+t.offset()))][lane])
		out["level_at_end"][t.index] = level
		if t.t == math.Ceil(t.goTime) {
			out["level_at_go"][t.index] = level
		}
		return t.t >= r.deadline
	}
	margin := r.theta - float64(r.aU*r.watched[lane])
	if r.byMovement {
		margin = -margin
	}
	switch {
	case margin <= 0:
		t.margin = margin
		return t.t >= r.deadline
	case t.t == 0:
		out["premature"][t.index] = 1
	default:
		out["rt"][t.index] = t.t0 + t.t - margin/(margin-t.margin)
		r.recordEndpoint(lane)
	}
	return true
}

func (r *run) recordEndpoint(lane int) {
	t, out := &r.trials[lane], r.batch.Outcomes
	var moment, mass float64
	for node, row := range r.selection.Output {
		moment += float64(float64(node-fovea) * float64(row[lane]))
		mass += float64(row[lane])
	}
	endpoint := moment/mass - r.position
	switch out["endpoint"][t.index] = endpoint; {
	case math.Abs(endpoint) < t.distance/4:
		out["selected"][t.index] = 0
	case endpoint < 0 && t.distance >= 0:
		out["selected"][t.index] = 1
	case t.distance >= 0:
		out["selected"][t.index] = 2
	}
}
