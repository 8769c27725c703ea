package models

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/seeds"
)

// eyeHand composes two models: the coupled integrators decide when the eye and the hand start,
// and VITE then carries the hand to the target.
//
//	arrival = reach reaction time + movement time
type eyeHand struct{}

// armPrefix begins the names of VITE's parameters. The integrators' are unchanged.
const armPrefix = "vite_"

// Spec implements [Model].
func (eyeHand) Spec() Spec {
	spec := integratorsModel.Spec()
	arm := viteModel.Spec()
	spec.Name = "integrators-vite"
	spec.Title = "Coupled integrators that start a VITE reach: saccade RT, reach RT and arrival time"
	spec.Citation += " " + arm.Citation
	spec.Version += arm.Version
	spec.Parameters = slices.Clone(spec.Parameters)
	for _, p := range arm.Parameters[:slices.IndexFunc(arm.Parameters, func(p Parameter) bool {
		return p.Name == "passive_gate"
	})] {
		p.Name = armPrefix + p.Name
		spec.Parameters = append(spec.Parameters, p)
	}
	spec.Conditions = slices.Concat(spec.Conditions, arm.Conditions[:2]) // amplitude and width
	spec.Outcomes = slices.Concat(spec.Outcomes, []Outcome{
		{
			Name: "arrival", Unit: "ms", Meaning: "time from the reach cue until the hand stops",
			Aliases: []string{"arrival_time"},
		},
		{
			Name: "mt", Unit: "ms", Kind: Measure, Meaning: "movement time of the reach",
			Aliases: []string{"movement_time"},
		},
		{Name: "overshoot", Kind: Measure, Meaning: "how far the hand ends beyond the target"},
	})
	spec.Variants = slices.Clone(spec.Variants)
	for i := range spec.Variants {
		spec.Variants[i].Free = append(slices.Clone(spec.Variants[i].Free), armPrefix+"alpha")
	}
	spec.Statistics = []string{"mean_srt", "mean_rrt", "mean_arrival", "correlation"}
	return spec
}

// armBatch returns the same trials as VITE sees them, with noise of their own.
func armBatch(batch *Batch) *Batch {
	arm := &Batch{
		Params: map[string]float64{}, Conditions: map[string][]float64{}, Outcomes: map[string][]float64{},
		Trials: batch.Trials, Seed: seeds.Derive(batch.Seed, 1), First: batch.First,
	}
	spec := viteModel.Spec()
	for _, p := range spec.Parameters {
		arm.Params[p.Name] = batch.Params[armPrefix+p.Name]
	}
	for _, c := range spec.Conditions {
		arm.Conditions[c.Name] = batch.Conditions[c.Name]
		if arm.Conditions[c.Name] == nil && c.List == nil {
			arm.Conditions[c.Name] = slices.Repeat([]float64{c.Default}, batch.Trials)
		}
	}
	for _, o := range spec.Outcomes {
		arm.Outcomes[o.Name] = batch.Outcomes[o.Name]
		if arm.Outcomes[o.Name] == nil {
			arm.Outcomes[o.Name] = slices.Repeat([]float64{math.NaN()}, batch.Trials)
		}
	}
	return arm
}

// Simulate implements [Model].
func (eyeHand) Simulate(batch *Batch) error {
	if err := integratorsModel.Simulate(batch); err != nil {
		return err
	}
	err := viteModel.Simulate(armBatch(batch))
	out := batch.Outcomes
	for trial, rrt := range out["rrt"] {
		out["arrival"][trial] = rrt + out["mt"][trial]
		if math.IsNaN(rrt) { // the hand never moved
			out["mt"][trial], out["overshoot"][trial] = rrt, rrt
		}
	}
	return err
}

// Plan implements [Planner].
func (eyeHand) Plan(batch *Batch) (Plan, error) {
	plan, _ := integratorsModel.Plan(batch)
	arm, err := viteModel.Plan(armBatch(batch))
	plan.NoiseFree = plan.NoiseFree && arm.NoiseFree
	if !arm.NoiseFree || plan.NoiseFree {
		plan.Cost += arm.Cost
	}
	return plan, err
}

// Trace implements [Tracer]: both units, and the hand from the reach's reaction time on.
func (m eyeHand) Trace(batch *Batch) (Trace, error) {
	trace, _ := integratorsModel.Trace(batch)
	hand, err := viteModel.Trace(armBatch(batch))
	if err == nil {
		err = m.Simulate(batch)
	}
	leaves := batch.Conditions["soa"][0] + batch.Outcomes["rrt"][0]
	if err != nil || math.IsNaN(leaves) {
		return trace, err
	}
	// The units have no part to play once both have crossed, so they are not followed further.
	for step := trace.Times[1]; trace.Times[len(trace.Times)-1] < leaves+hand.Times[len(hand.Times)-1]; {
		trace.Times = append(trace.Times, trace.Times[len(trace.Times)-1]+step)
		for i := range trace.Series {
			trace.Series[i].Values = append(trace.Series[i].Values, []float64{math.NaN()})
		}
	}
	position := Series{Name: "position"}
	for _, t := range trace.Times {
		position.Values = append(
			position.Values, hand.Series[0].Values[max(0, min(len(hand.Times)-1, int(math.Round(t-leaves))))],
		)
	}
	trace.Series = append(trace.Series, position)
	return trace, nil
}
