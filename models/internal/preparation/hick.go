package preparation

import (
	"errors"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models/internal/kernel"
)

var errNoCourse = errors.New("the closed form has no course in time to trace")

// hick sets a trial's RT from the paper's Appendix D, which reduces the field to one unit for
// each choice. There n counts the competitors, P is the preshape, S the specific input, e the
// self-excitation and w the inhibition.
//
// Eq. D7 silences the competitors at t = 0. The exact solution of Eqs. D4 and D5 lets them decay.
func hick(batch *kernel.Batch, trial int) {
	p, noise := batch.Params, batch.Noise(trial)
	t0 := p["t0"] + float64(p["t0_sd"]*noise.Normal())
	specific := p["g_spec"] + float64(p["g_spec_sd"]*noise.Normal())
	preshape := p["g_task"]
	inhibition := float64(max(0, batch.Conditions["choices"][trial]-1) * p["w_inh"])
	start, goal := p["h"]+preshape+p["w_exc"]-inhibition, p["h"]+specific+p["w_exc"]
	between := func(from, to, towards float64) float64 {
		return float64(p["tau"] * exactmath.Log((towards-from)/(towards-to)))
	}

	rt := between(max(0, start), p["threshold"], goal)
	if batch.Conditions["closed_form"][trial] == 2 && start > 0 {
		// Until the competitors fall silent, the target's unit tends to a goal that they lower.
		rt = between(start, p["threshold"], goal-inhibition)
		if released := specific * start / preshape; released < p["threshold"] && start < preshape {
			rt = between(start, 0, start-preshape) + between(released, p["threshold"], goal)
		}
	}
	early := start >= p["threshold"]
	batch.Outcomes["preshape"][trial] = start
	batch.Outcomes["premature"][trial] = indicator(early)
	if !early && rt > 0 && rt <= p["deadline"] {
		batch.Outcomes["rt"][trial] = t0 + rt
	}
}
