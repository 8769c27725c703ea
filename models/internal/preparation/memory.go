package preparation

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models/internal/field"
)

// feed returns the memory trace m after duration_mem under an input:
//
//	F_i = 1/(1 + exp(-beta_mem*(m_i - threshold_mem)))
//	tau_mem dm_i/dt = m_i*(-decay_mem + F_i - w_inh_mem*sum_j F_j) + g_mem*input_i
//
// It is cheap and shared by many trials, so it is computed in float64.
func feed(p map[string]float64, m, input field.Profile) field.Profile {
	m, active := m.Plus(0, m), field.Flat(len(m), 0)
	beta := p["beta_mem"]
	midpoint := p["threshold_mem"]
	decay := p["decay_mem"]
	inhibit := p["w_inh_mem"]
	gain := p["g_mem"]
	tau := p["tau_mem"]
	for range int(math.Round(p["duration_mem"])) {
		total := 0.0
		for i, value := range m {
			active[i] = 1 / (1 + exactmath.Exp(-beta*(value-midpoint)))
			total += active[i]
		}
		for i, value := range m {
			growth := float64(value*(active[i]-decay-float64(inhibit*total))) + float64(gain*input[i])
			m[i] = max(-1e6, min(1e6, value+growth/tau)) // too little inhibition lets it explode
		}
	}
	return m
}

func memoryParams(p map[string]float64) []float64 {
	return pick(
		p, "beta_mem", "threshold_mem", "decay_mem", "w_inh_mem", "g_mem", "tau_mem", "duration_mem", "gap_mem",
		"sigma_input",
	)
}

var traces = field.Memo[[]field.Profile]{Most: 64}

// remembered returns the trace before the first trial of a history, and at the end of each.
// Between trials it only decays.
func (r *run) remembered(history []float64) []field.Profile {
	p := r.batch.Params
	return traces.Get(func() []field.Profile {
		all := []field.Profile{field.Flat(r.sites, 0)}
		kept := exactmath.Pow(1-p["decay_mem"]/p["tau_mem"], p["gap_mem"])
		for i, x := range history {
			all = append(all, feed(p, all[0].Plus(kept, all[i]), r.bump(p, x, 0)))
		}
		return all
	}, memoryParams(p), history, []float64{float64(r.sites)})
}

// precued returns the trace of the targets that a precue leaves possible.
func (r *run) precued(l layout, knowsDirection, knowsAmplitude bool) field.Profile {
	p, input := r.batch.Params, field.Flat(r.sites, 0)
	for _, x := range l.choices {
		for _, y := range l.amplitudes {
			if (x == l.choices[nearest(l.choices, l.x)] || !knowsDirection) && (y == l.y || !knowsAmplitude) {
				input = input.Plus(1, r.bump(p, x, y))
			}
		}
	}
	return traces.Get(
		func() []field.Profile { return []field.Profile{feed(p, field.Flat(r.sites, 0), input)} }, memoryParams(p),
		input,
	)[0]
}
