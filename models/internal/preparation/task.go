package preparation

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models/internal/field"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

// gridStep is the distance between the sites of the two-dimensional field.
const gridStep = 10

// A grid is a line of sites 1 apart, or a square of side by side.
type grid struct{ sites, side int }

func newGrid(batch *kernel.Batch, trial int) grid {
	extent := int(batch.Conditions["range"][trial])
	if side := extent/gridStep + 1; batch.Conditions["dimensions"][trial] == 2 {
		return grid{side * side, side}
	}
	return grid{sites: extent + 1}
}

func (g grid) place(site int) (x, y float64) {
	if g.side == 0 {
		return float64(site), math.NaN()
	}
	return float64(site / g.side * gridStep), float64(site % g.side * gridStep)
}

func (g grid) bump(p map[string]float64, x, y float64) field.Profile {
	if g.side == 0 {
		return field.Bump(g.sites, x, p["sigma_input"])
	}
	var bump field.Profile
	alongY := field.Bump(g.side, y/gridStep, p["sigma_input_y"]/gridStep)
	for _, height := range field.Bump(g.side, x/gridStep, p["sigma_input"]/gridStep) {
		bump = append(bump, field.Flat(g.side, 0).Plus(height, alongY)...)
	}
	return bump
}

func (g grid) newSheet(p map[string]float64, q float64) sheet {
	var kernel field.Kernel
	if g.side == 0 {
		kernel = field.Line(g.sites, p["w_exc"], p["sigma_w"])
	} else {
		kernel = field.Square(g.side, p["w_exc"], p["sigma_w"]/gridStep, p["sigma_w_y"]/gridStep)
	}
	return sheet{
		Layer:   field.NewLayer(g.sites, kernel, p["tau"], q),
		beta:    p["beta"],
		h:       float32(p["h"]),
		inhibit: float32(p["w_inh"]),
	}
}

// A layout is where a trial's choices and target are.
type layout struct {
	choices, amplitudes []float64
	weights             []float64 // of the choices; 1 if all are equally likely
	x, y                float64   // of the target
}

// layOut reads a trial's conditions, and refuses those that contradict one another.
func layOut(batch *kernel.Batch, trial int) (l layout, err error) {
	c := func(name string) float64 { return batch.Conditions[name][trial] }
	for _, name := range []string{
		"choices", "target", "target_amplitude", "range", "dimensions", "precue_direction", "precue_amplitude",
		"closed_form",
	} {
		if value := c(name); value != math.Trunc(value) {
			return l, fmt.Errorf("%s is %g; give a whole number", name, value)
		}
	}
	if c("closed_form") > 0 {
		return l, nil
	}
	l.choices = batch.Conditions["positions"]
	l.amplitudes = batch.Conditions["amplitudes"]
	if n := c("choices"); len(l.choices) == 0 {
		first := orElse(c("first"), (c("range")-float64(c("spacing")*(n-1)))/2)
		l.choices = nil
		for i := range int(n) {
			l.choices = append(l.choices, first+float64(float64(i)*c("spacing")))
		}
	}
	n := len(l.choices)
	target := int(c("target")) - 1
	switch {
	case target < n:
		l.x = orElse(c("target_position"), l.choices[target])
	case n == 0:
		l.x = orElse(c("target_position"), c("range")/2)
	default:
		return l, fmt.Errorf("target is %d, and there are %d choices; count them from 1", target+1, n)
	}
	places := append([]float64{l.x}, slices.Concat(l.choices, batch.Conditions["history"])...)
	if c("dimensions") == 2 {
		if int(c("target_amplitude")) > len(l.amplitudes) || n == 0 || c("range") > 600 ||
			len(batch.Conditions["history"]) > 0 {
			return l, errors.New(
				"two dimensions need at least one choice, a target_amplitude among the amplitudes, " +
					"a range up to 600, and no history",
			)
		}
		l.y = l.amplitudes[int(c("target_amplitude"))-1]
		places = append(places, l.amplitudes...)
	}
	if slices.Min(places) < 0 || slices.Max(places) > c("range") {
		return l, fmt.Errorf(
			"the positions run from %g to %g, and the field from 0 to %g; change them, or range", slices.Min(places),
			slices.Max(places), c("range"),
		)
	}
	if seen, all := c("history_length"), len(batch.Conditions["history"]); seen > float64(all) {
		return l, fmt.Errorf("history_length is %g, and history lists %d trials", seen, all)
	}
	l.weights, err = weigh(n, target, c("probability"), batch.Conditions["probabilities"])
	return l, err
}

func orElse(value, fallback float64) float64 {
	if math.IsNaN(value) {
		return fallback
	}
	return value
}

// weigh returns each choice's probability times their number.
func weigh(n, target int, ofTarget float64, listed []float64) ([]float64, error) {
	weights, sum := field.Flat(n, 1), 0.0
	for _, p := range listed {
		sum += p
	}
	switch {
	case len(listed) > 0 && (len(listed) != n || math.Abs(sum-1) > 0.02 || !math.IsNaN(ofTarget)):
		return nil, fmt.Errorf(
			"probabilities must be %d numbers that sum to 1, and not be given together with probability", n,
		)
	case len(listed) > 0:
		weights = field.Flat(n, 0).Plus(float64(n), listed)
	case !math.IsNaN(ofTarget) && n > 0:
		weights = field.Flat(n, float64(n)*(1-ofTarget)/float64(max(1, n-1)))
		weights[target] = float64(n) * ofTarget
	}
	return weights, nil
}

// A task is what the trials with the same conditions share.
type task struct {
	layout
	conditions    [][]float64
	trial         int // one that has those conditions
	preshape      field.Profile
	specific, cue field.Profile // after the stimulus: of unit strength at the target, and all the rest
	settled       field.Profile
	settledPeak   float64
	readoutTime   float64
}

func (r *run) newTask(trial int) *task {
	p, c := r.batch.Params, r.batch.Conditions
	t := &task{
		trial:       trial,
		readoutTime: c["readout_time"][trial],
		cue:         field.Flat(r.sites, 0),
		preshape:    field.Flat(r.sites, 0),
	}
	t.conditions = r.batch.PerTrialConditions(listConditions)
	t.layout, _ = layOut(r.batch, trial)
	t.specific = r.bump(p, t.x, t.y)
	if side := c["compatibility"][trial]; !math.IsNaN(side) {
		middle := c["range"][trial] / 2
		if len(t.choices) > 0 {
			middle = (slices.Min(t.choices) + slices.Max(t.choices)) / 2
		}
		t.cue = t.cue.Plus(p["g_cue"], r.bump(p, float64(middle)+float64(side*(t.x-float64(middle))), t.y))
	}
	switch history := c["history"]; {
	case r.side > 0:
		t.preshape = t.preshape.Plus(
			p["g_trace"], r.precued(t.layout, c["precue_direction"][trial] == 1, c["precue_amplitude"][trial] == 1),
		)
	case len(history) > 0:
		t.preshape = t.preshape.Plus(
			p["g_trace"],
			r.remembered(history)[int(math.Round(orElse(c["history_length"][trial], float64(len(history)))))],
		)
	default:
		for i, x := range t.choices {
			// With both parameters at 1, as in the paper, this is the weight itself.
			weight := 1 + p["p_gain"]*(exactmath.Pow(t.weights[i], p["p_exponent"])-1)/p["p_exponent"]
			t.preshape = t.preshape.Plus(p["g_task"]*weight, r.bump(p, x, 0))
		}
	}
	t.cue = t.cue.Plus(p["task_persistence"], t.preshape)
	t.settled = r.settle(t.preshape)
	t.settledPeak = slices.Max(t.settled)
	return t
}

var settledFields = field.Memo[field.Profile]{Most: 2048}

// settle returns the field after its time under task input without noise.
func (r *run) settle(input field.Profile) field.Profile {
	p := r.batch.Params
	return settledFields.Get(func() field.Profile {
		s := r.newSheet(p, 0)
		field.Flat(r.sites, p["h"]).Put(s.U, 0)
		input.Put(s.Input, 0)
		var last field.Profile
		for step := range int(math.Round(p["settle"])) {
			// Once a step changes no bit, no later one will.
			if step%64 == 1 && slices.Equal(last, field.Take(s.U, 0)) {
				break
			} else if step%64 == 0 {
				last = field.Take(s.U, 0)
			}
			s.step()
		}
		return field.Take(s.U, 0)
	}, input, pick(p, "tau", "h", "beta", "w_exc", "w_inh", "sigma_w", "sigma_w_y", "settle"),
		[]float64{float64(r.side)})
}

func pick(p map[string]float64, names ...string) []float64 {
	values := make([]float64, len(names))
	for i, name := range names {
		values[i] = p[name]
	}
	return values
}

// listConditions are those that all trials share.
var listConditions = []string{"positions", "probabilities", "history", "amplitudes"}
