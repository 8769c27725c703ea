// Package preparation is the dynamic field of movement preparation of Erlhagen and Schöner (2002).
//
// Activation u lies over a movement parameter, such as direction. With G a Gaussian of height 1:
//
//	f_j = 1/(1 + exp(-beta*u_j))
//	tau du_i/dt = -u_i + h + S_i + sum_j (w_exc*G(i-j, sigma_w) - w_inh)*f_j + q*noise_i
//	S_i = sum over inputs of strength*G(i - centre, sigma_input)
//
// Task input at the possible choices preshapes the field. At t = 0 specific input at the target
// replaces it. The movement starts when the greatest u reaches the threshold, or at a set time,
// and goes to where u is greatest.
package preparation

import (
	"math"
	"math/bits"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A sheet is the field, for vector.Lanes trials.
type sheet struct {
	*field.Layer
	streams    vector.Streams
	beta       float64
	h, inhibit float32
}

// step is the field equation, by Euler's method with dt = 1 ms.
func (s *sheet) step() {
	var total vector.Row
	vector.Sigmoid(s.Output, s.U, s.beta, &total)
	for lane, sum := range total {
		s.Base[lane] = s.h - float32(s.inhibit*sum)
	}
	s.Step(s.Excitation(), &s.streams)
}

// A run takes trials on one grid through a sheet.
type run struct {
	sheet
	grid
	batch               *kernel.Batch
	threshold, deadline float64
	trials              [vector.Lanes]trial
	last                *task  // of the trial started last
	watch               func() // is called with every state of the first lane
}

type trial struct {
	*task
	index    int
	t        float64
	strength float64 // of the specific input
	t0       float64
	peak     float64 // the greatest u at t
	before   float64 // and a step earlier
}

// Start implements field.Lanes.
func (r *run) Start(lane, index int) {
	if r.last == nil || !field.Same(r.last.conditions, r.last.trial, index) {
		r.last = r.newTask(index)
	}
	p, noise := r.batch.Params, r.batch.Noise(index)
	t := trial{task: r.last, index: index, peak: r.last.settledPeak}
	t.t0 = p["t0"] + float64(p["t0_sd"]*noise.Normal())
	t.strength = p["g_spec"] + float64(p["g_spec_sd"]*noise.Normal())
	if r.Kick != 0 {
		t.t = -math.Round(p["foreperiod"])
	}
	r.trials[lane] = t
	r.streams.Set(lane, vector.NewStream(r.batch.Seed, r.batch.First+uint64(index)))
	t.settled.Put(r.U, lane)
	t.preshape.Put(r.Input, lane)
}

// Step implements field.Lanes.
func (r *run) Step(busy uint16) (ended uint16) {
	for rest := busy; rest != 0; rest &= rest - 1 {
		if lane := bits.TrailingZeros16(rest); r.trials[lane].t >= 0 && r.readOut(lane) {
			ended |= 1 << lane
		}
	}
	if r.watch != nil {
		r.watch()
	}
	r.step()
	for lane := range r.trials {
		t := &r.trials[lane]
		t.t, t.before, t.peak = t.t+1, t.peak, float64(r.Peak[lane])
	}
	return ended
}

// readOut looks at a trial from the stimulus on, and reports whether it has ended.
func (r *run) readOut(lane int) bool {
	t, out := &r.trials[lane], r.batch.Outcomes
	over := t.peak >= r.threshold
	if t.t == 0 {
		t.cue.Plus(t.strength, t.specific).Put(r.Input, lane)
		out["preshape"][t.index] = t.peak
		out["premature"][t.index] = indicator(over)
	}
	switch timed := !math.IsNaN(t.readoutTime); {
	case timed && t.t >= t.readoutTime-t.t0:
		out["rt"][t.index] = t.readoutTime
	case timed || !over:
		return t.t >= r.deadline
	case t.t > 0 && r.Kick == 0:
		out["rt"][t.index] = t.t0 + t.t - (t.peak-r.threshold)/(t.peak-t.before)
	case t.t > 0:
		out["rt"][t.index] = t.t0 + t.t
	}
	r.recordMovement(lane)
	return true
}

func (r *run) recordMovement(lane int) {
	t, out, best := &r.trials[lane], r.batch.Outcomes, 0
	for site := range r.U {
		if r.U[site][lane] > r.U[best][lane] {
			best = site
		}
	}
	x, y := r.place(best)
	out["movement"][t.index], out["movement_y"][t.index] = x, y
	if len(t.choices) > 0 {
		choice := nearest(t.choices, x)
		wrong := choice != nearest(t.choices, t.x) ||
			r.side > 0 && nearest(t.amplitudes, y) != nearest(t.amplitudes, t.y)
		out["choice"][t.index] = float64(choice + 1)
		out["error"][t.index] = indicator(wrong)
	}
}

func nearest(positions []float64, x float64) (index int) {
	for i, at := range positions {
		if math.Abs(at-x) < math.Abs(positions[index]-x) {
			index = i
		}
	}
	return index
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
