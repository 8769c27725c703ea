package saccade

import (
	"crypto/sha256"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/models/internal/field"
)

// Trials with the same noise have the same path until their displays differ: the go and stop trials of one seed
// until the stop signal, and so do the points of a search that differ only in how a stop acts. Each trial
// leaves snapshots, and starts from the latest that has its own past.

const (
	// parting is the time at which a trial of a related batch leaves its family's noise for its own.
	parting = -100
	// snapEvery so many steps, snapshots cost about 2% of those steps.
	snapEvery = 50
)

// A past is all that a trial's state depends on at some time. What has not yet acted is 0.
type past struct {
	circuit, targets          [sha256.Size]byte
	seed, index               uint64
	related                   bool
	t, fixStrength            float64
	fixOff                    onset
	stop                      onset
	stopStrength, stopShift   float64
	distance, distractorUntil uint64 // as bits, since they may be NaN
}

// An onset is when something came about, if it has.
type onset struct {
	has bool
	at  float64
}

var paths field.Paths[past]

var (
	// targetParameters act from the target on.
	targetParameters = []string{"s_target", "s_b", "sigma_target", "theta"}
	// trialParameters are in a past by what they make of a trial, or bear on no state that is kept.
	trialParameters = []string{
		"t0", "t0_sd", "deadline", "s_fix", "s_fix_sd", "s_stop", "s_stop_sd", "stop_delay", "h_shift", "s_go",
	}
)

// digestParameters sets the parts of a past that all trials of a run share.
func (r *run) digestParameters() {
	circuit, targets := []float64{float64(r.centre)}, []float64{r.position}
	for _, name := range slices.Sorted(maps.Keys(r.batch.Params)) {
		switch {
		case slices.Contains(targetParameters, name):
			targets = append(targets, r.batch.Params[name])
		case !slices.Contains(trialParameters, name):
			circuit = append(circuit, r.batch.Params[name])
		}
	}
	r.circuitDigest, r.targetsDigest = field.Digest(circuit), field.Digest(targets)
}

// pastOf returns that of a trial before its step at a time.
func (r *run) pastOf(t *trial, time float64) past {
	p := past{
		circuit: r.circuitDigest, seed: r.batch.Seed, index: r.batch.First + uint64(t.index), related: r.batch.Related,
		t: time, fixStrength: t.fixStrength,
	}
	if r.batch.Related && time <= parting {
		p.index = field.Family(r.batch, t.index)
	}
	last := time - 1
	if !(last < t.fixOff) {
		p.fixOff = onset{true, t.fixOff}
	}
	if last >= t.stop {
		p.stop, p.stopStrength, p.stopShift = onset{true, t.stop}, t.stopStrength, r.batch.Params["h_shift"]
	}
	if last >= 0 {
		p.targets = r.targetsDigest
		p.distance, p.distractorUntil = math.Float64bits(t.distance), math.Float64bits(t.bOff)
	}
	return p
}

// lastShared returns the last time at which a trial's path can be another's.
func (r *run) lastShared(t *trial) float64 {
	if t.stop > 0 && math.IsNaN(t.goTime) {
		return float64(math.Floor(min(t.stop, r.deadline)/snapEvery) * snapEvery)
	}
	return 0
}

func (r *run) state() [][]vector.Row {
	return [][]vector.Row{r.selection.U, r.initiation.U, r.selection.v[:], r.initiation.v[:]}
}

// skipAhead moves a trial that has just started to the latest snapshot of its path.
func (r *run) skipAhead(lane int) {
	t := &r.trials[lane]
	for time := r.lastShared(t); time >= parting && time > t.t; time -= snapEvery {
		if s := paths.Find(r.pastOf(t, time)); s != nil {
			s.Restore(lane, &r.streams, r.state()...)
			t.t, t.margin = time, s.Readout
			if time > 0 {
				r.batch.Outcomes["premature"][t.index] = 0
			}
			return
		}
	}
}

// leaveSnapshot does so if a trial has come to a time for one.
func (r *run) leaveSnapshot(lane int) {
	t := &r.trials[lane]
	isParting := r.batch.Related && t.t == parting
	if isParting || t.t >= 0 && int(t.t)%snapEvery == 0 && t.t <= r.lastShared(t) {
		paths.Keep(r.pastOf(t, t.t), field.Snap(lane, t.margin, &r.streams, r.state()...))
	}
}

// chooseNoise gives a lane the stream that begins at its trial's time, if one does.
func (r *run) chooseNoise(lane int, isStart bool) {
	switch t := &r.trials[lane]; {
	case r.batch.Related && isStart && t.t < parting:
		r.streams.Set(lane, field.FamilyStream(r.batch, t.index))
	case isStart, r.batch.Related && t.t == parting:
		r.streams.Set(lane, vector.NewStream(r.batch.Seed, r.batch.First+uint64(t.index)))
	}
}
