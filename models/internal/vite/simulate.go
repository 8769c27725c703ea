package vite

import (
	"errors"
	"fmt"
	"math"
	"sort"

	"github.com/rtfit/rtfit/internal/base/closedform"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models/internal/field"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// A reach is what trials with the same conditions share.
type reach struct {
	circuit
	synergists [][]jump // the first is the one that the outcomes describe
	overshoot  float64  // that is aimed at, as a share of the amplitude; NaN if GO is given
}

func newReach(batch *kernel.Batch, trial int) (reach, error) {
	p, lists := batch.Params, batch.Conditions
	c := func(name string) float64 { return lists[name][trial] }
	r := reach{
		circuit: circuit{
			p["alpha"], p["delay"], p["go"], p["n"], p["beta"], p["gamma"], p["cascade_ceiling"], p["cascade_decay"],
			c("go_off"), c("go_on"), p["deadline"],
		},
		synergists: [][]jump{{{c("onset"), c("amplitude")}}},
		overshoot:  p["tolerance"] * c("width") / math.Abs(c("amplitude")),
	}
	onsets, amplitudes := lists["synergist_onsets"], lists["synergist_amplitudes"]
	switch {
	case math.IsNaN(c("switch_time")) != math.IsNaN(c("switch_amplitude")) || c("switch_time") < c("onset"):
		return r, errors.New("switch_time and switch_amplitude go together, and the switch comes after the onset")
	case !math.IsNaN(r.resumed) && !(r.resumed >= r.withdrawn):
		return r, errors.New("go_on needs a go_off that comes before it")
	case len(onsets) > 0 && len(onsets) != len(amplitudes):
		return r, fmt.Errorf("there are %d synergist_onsets for %d synergist_amplitudes", len(onsets), len(amplitudes))
	case r.beta == 0 && r.gamma == 0 && r.n > 0:
		return r, errors.New("with beta = 0 and gamma = 0, GO is infinite; for a step, set n = 0")
	case math.IsInf(r.overshoot, 0):
		return r, errors.New("a target with a width needs an amplitude other than 0")
	}
	if !math.IsNaN(c("switch_time")) {
		r.synergists[0] = append(r.synergists[0], jump{c("switch_time"), c("switch_amplitude")})
	}
	for i, amplitude := range amplitudes {
		r.synergists = append(r.synergists, []jump{{0, amplitude}})
		if len(onsets) > 0 {
			r.synergists[i+1][0].time = onsets[i]
		}
	}
	return r, nil
}

// aim sets GO so that a plain movement overshoots by the share aimed at. It reports whether any
// GO does: without delay, a step cannot overshoot by the whole amplitude.
func (r *reach) aim() bool {
	if math.IsNaN(r.overshoot) {
		return true
	}
	plain := r.circuit
	plain.withdrawn = math.NaN()
	plain.resumed = math.NaN()
	// On logarithmic scales the overshoot is a smooth, rising function of GO above the critical.
	floor, guess, most := 0.0, r.alpha, 1e9
	if plain.isConstant() {
		plain.goAmplitude = 1
		floor = closedform.CriticalGO(r.alpha, r.delay) / plain.goAt(0, state{})
		guess = floor
	} else if r.ceiling > 0 {
		guess, most = r.ceiling/25, 10
	}
	miss := func(x float64) float64 {
		plain.goAmplitude = floor + exactmath.Exp(x)
		return exactmath.Log(max(1e-300, plain.move([]jump{{0, 1}}, nil).overshoot) / r.overshoot)
	}
	x, found := closedform.Root(miss, exactmath.Log(guess), exactmath.Log(1e-12), exactmath.Log(most))
	r.goAmplitude = floor + exactmath.Exp(x)
	return found
}

// listConditions are those that all trials share.
var listConditions = []string{"synergist_amplitudes", "synergist_onsets"}

// Simulate sets the outcomes of every trial in the batch. Without a spread of GO, trials with the same conditions
// share one integration.
func Simulate(batch *kernel.Batch) error {
	p, out := batch.Params, batch.Outcomes
	return field.EachRun(batch.Trials, batch.PerTrialConditions(listConditions), func(from, end int) error {
		r, err := newReach(batch, from)
		if err != nil {
			return err
		}
		var shared values
		if isPassive(batch, from) {
			shared = followPassively(batch, from, nil)
		} else if !r.aim() {
			return nil
		}
		for trial := from; trial < end; trial++ {
			drawn, t0 := r.draw(batch, trial)
			if shared == nil || p["go_spread"] > 0 && !isPassive(batch, from) {
				shared = drawn.outcomes()
			}
			for name, value := range shared {
				out[name][trial] = value
			}
			out["mt"][trial] += t0
		}
		return nil
	})
}

// draw returns the reach with one trial's GO, and that trial's added time.
func (r reach) draw(batch *kernel.Batch, trial int) (reach, float64) {
	p, noise := batch.Params, batch.Noise(trial)
	if z := noise.Normal(); p["go_spread"] > 0 {
		r.goAmplitude *= exactmath.Exp(float64(p["go_spread"] * z))
	}
	return r, p["t0"] + float64(p["t0_sd"]*noise.Normal())
}

func (r reach) outcomes() values {
	main := r.move(r.synergists[0], nil)
	first, last := main.end, main.end
	for _, jumps := range r.synergists[1:] {
		if jumps[0].target != 0 {
			end := r.move(jumps, nil).end
			first = min(first, end)
			last = max(last, end)
		}
	}
	onset := r.synergists[0][0].time
	all := values{
		"mt": last, "endless": 1, "asynchrony": last - first, "peak_velocity": main.velocity,
		"peak_acceleration": main.acceleration,
		"symmetry":          (main.halfway - onset) / (main.end - onset), "go_used": r.goAmplitude,
		"go_critical": closedform.CriticalGO(r.alpha, r.delay),
		// which an endless movement tends to
		"overshoot": 0, "final_position": r.synergists[0][len(r.synergists[0])-1].target,
	}
	if !math.IsNaN(main.end) || r.goAmplitude == 0 {
		all["overshoot"], all["final_position"] = main.overshoot, main.position
	}
	if !math.IsNaN(last) {
		all["endless"] = 0
	}
	return all
}

// Plan says what the first trial of the batch costs.
func Plan(batch *kernel.Batch) (kernel.Plan, error) {
	p := batch.Params
	_, err := newReach(batch, 0)
	plan := kernel.Plan{Cost: 60, NoiseFree: p["go_spread"]+p["t0_sd"] == 0}
	if plan.NoiseFree {
		plan.Cost = 600
	} else if p["go_spread"] == 0 {
		plan.Cost = 1
	}
	return plan, err
}

// Trace follows the first trial of the batch through time. Further synergists have their number after their names.
func Trace(batch *kernel.Batch) (trace kernel.Trace, err error) {
	r, err := newReach(batch, 0)
	if err != nil {
		return trace, err
	}
	if isPassive(batch, 0) {
		followPassively(batch, 0, &trace)
		return trace, nil
	}
	if !r.aim() {
		return trace, errors.New("no GO overshoots by so much; lower the tolerance or the width")
	}
	r, _ = r.draw(batch, 0)
	courses, last := make([][]sample, len(r.synergists)), 0.0
	for i, jumps := range r.synergists {
		courses[i] = []sample{{gate: r.goAt(0, state{})}}
		r.move(jumps, func(s sample) { courses[i] = append(courses[i], s) })
		last = max(last, courses[i][len(courses[i])-1].t)
	}
	for t := 0.0; t < last+1; t++ {
		trace.Times = append(trace.Times, t)
	}
	add := func(name string, course []sample, value func(sample) float64) {
		series := kernel.Series{Name: name}
		for _, t := range trace.Times {
			series.Values = append(series.Values, []float64{value(sampleAt(course, t))})
		}
		trace.Series = append(trace.Series, series)
	}
	for i, course := range courses {
		suffix := ""
		if i > 0 {
			suffix = fmt.Sprint("_", i+1)
		}
		add("position"+suffix, course, func(s sample) float64 { return s.position })
		add("agonist"+suffix, course, func(s sample) float64 { return max(0, s.v) })
		add("antagonist"+suffix, course, func(s sample) float64 { return max(0, -s.v) })
		add("velocity"+suffix, course, func(s sample) float64 { return s.velocity })
	}
	add("go", courses[0], func(s sample) float64 { return s.gate })
	return trace, nil
}

// sampleAt interpolates a course; after its end the arm is still.
func sampleAt(course []sample, t float64) sample {
	i := sort.Search(len(course), func(i int) bool { return course[i].t > t })
	a := course[i-1]
	if i == len(course) {
		a.velocity = 0
		return a
	}
	b := course[i]
	between := func(from, to float64) float64 { return from + (to-from)*(t-a.t)/(b.t-a.t) }
	return sample{
		t, piece{a.t, b.t - a.t, a.position, a.velocity, b.position, b.velocity}.at(t),
		between(a.velocity, b.velocity), between(a.v, b.v), between(a.gate, b.gate),
	}
}

type values = map[string]float64
