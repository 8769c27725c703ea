package models

import (
	"maps"

	"github.com/rtfit/rtfit/models/internal/preparation"
)

// The equations are at the head of internal/preparation/preparation.go.
var preparationModel = builtIn{preparationSpec(), preparation.Simulate, preparation.Plan, preparation.Trace}

func preparationSpec() Spec {
	strength := span(-1000, 1000)
	position := span(0, 2000)
	width := span(0.5, 500)
	return Spec{
		Name:  "preparation",
		Title: "Dynamic neural field of movement preparation",
		Citation: "Erlhagen W, Schöner G (2002). Dynamic field theory of movement preparation. " +
			"Psychol Rev 109:545-572.",
		Version: 1,
		Parameters: []Parameter{
			{
				Name: "tau", Unit: "ms", Default: 150, Bounds: span(20, 300), Limits: span(2, 1e4),
				Meaning: "time constant",
			},
			{Name: "t0", Unit: "ms", Bounds: span(0, 300), Limits: span(-1e4, 1e4), Meaning: "non-decision time"},
			{
				Name: "t0_sd", Unit: "ms", Bounds: span(0, 80), Limits: span(0, 1e4),
				Meaning: "SD of the non-decision time",
			},
			{
				Name: "g_spec", Default: 1.4, Bounds: span(1.3, 4), Limits: strength,
				Meaning: "strength of the specific input",
			},
			{
				Name: "g_spec_sd", Bounds: span(0, 1), Limits: span(0, 1000),
				Meaning: "SD of that strength from trial to trial",
			},
			{
				Name: "g_task", Default: 0.8, Bounds: span(0, 1.2), Limits: strength,
				Meaning: "strength of the task input at each of equally likely choices",
			},
			{
				Name: "p_exponent", Default: 1, Bounds: span(0.05, 1.5), Limits: span(0.001, 10),
				Meaning: "task input goes with probability to this power; near 0, with its logarithm",
			},
			{
				Name: "p_gain", Default: 1, Bounds: span(0, 3), Limits: strength,
				Meaning: "how steeply task input follows probability",
			},
			{
				Name: "task_persistence", Bounds: span(0, 1), Limits: span(0, 1),
				Meaning: "share of the task input that stays on after the stimulus",
			},
			{
				Name: "g_cue", Default: 0.12, Bounds: span(0, 0.6), Limits: strength,
				Meaning: "strength of the irrelevant cue",
			},
			{Name: "q", Default: 6, Bounds: span(1, 12), Limits: span(0, 1000), Meaning: "strength of the noise"},
			{Name: "h", Default: -3, Bounds: span(-5, -2), Limits: strength, Meaning: "resting level"},
			{
				Name: "beta", Default: 1.5, Bounds: span(0.5, 5), Limits: span(0, 1000),
				Meaning: "steepness of the sigmoid",
			},
			{
				Name: "w_exc", Default: 1.6, Bounds: span(0.5, 4), Limits: strength,
				Meaning: "strength of local excitation",
			},
			{
				Name: "w_inh", Default: 1, Bounds: span(0.1, 2), Limits: strength,
				Meaning: "strength of global inhibition",
			},
			{Name: "sigma_w", Default: 10, Bounds: span(4, 30), Limits: width, Meaning: "width of the excitation"},
			{Name: "sigma_input", Default: 10, Bounds: span(4, 30), Limits: width, Meaning: "width of the inputs"},
			{
				Name: "threshold", Bounds: span(-2, 3), Limits: strength,
				Meaning: "activation at which the movement starts",
			},
			{
				Name: "sigma_w_y", Default: 25, Bounds: span(5, 50), Limits: width,
				Meaning: "in two dimensions, width of the excitation along y",
			},
			{
				Name: "sigma_input_y", Default: 25, Bounds: span(5, 50), Limits: width,
				Meaning: "in two dimensions, width of the inputs along y",
			},
			{
				Name: "g_trace", Default: 1, Bounds: span(0, 2), Limits: strength,
				Meaning: "weight of the memory trace as task input",
			},
			{
				Name: "g_mem", Default: 0.44, Bounds: span(0, 2), Limits: span(0, 1000),
				Meaning: "strength of the input to the memory trace",
			},
			{
				Name: "tau_mem", Unit: "ms", Default: 50, Bounds: span(20, 300), Limits: span(2, 1e6),
				Meaning: "time constant of the trace",
			},
			{Name: "decay_mem", Default: 0.01, Bounds: span(0, 0.1), Limits: span(0, 1), Meaning: "decay of the trace"},
			{
				Name: "beta_mem", Default: 10, Bounds: span(1, 30), Limits: span(0, 1000),
				Meaning: "steepness of the trace's sigmoid",
			},
			{Name: "threshold_mem", Bounds: span(0, 1), Limits: strength, Meaning: "midpoint of the trace's sigmoid"},
			{
				Name: "w_inh_mem", Default: 0.011, Bounds: span(0.005, 0.5), Limits: span(0, 10),
				Meaning: "global inhibition in the trace",
			},
			{
				Name: "duration_mem", Unit: "ms", Default: 10, Bounds: span(1, 50), Limits: span(0, 1e4),
				Meaning: "time for which a trial, or a precue, feeds the trace",
			},
			{
				Name: "gap_mem", Unit: "ms", Default: 100, Bounds: span(0, 2000), Limits: span(0, 1e6),
				Meaning: "time between trials, in which the trace only decays",
			},
			{
				Name: "settle", Unit: "ms", Default: 2000, Bounds: span(500, 3000), Limits: span(0, 2e4),
				Meaning: "time under task input without noise",
			},
			{
				Name: "foreperiod", Unit: "ms", Default: 500, Bounds: span(100, 1000), Limits: span(0, 2e4),
				Meaning: "further time under task input with noise, if there is any",
			},
			{
				Name: "deadline", Unit: "ms", Default: 3000, Bounds: span(500, 5000), Limits: span(1, 6e4),
				Meaning: "time at which a trial is given up",
			},
		},
		Conditions: []Condition{
			{
				Name: "choices", Default: 2, Limits: span(0, 100), Meaning: "number of evenly spaced choices",
				Aliases: []string{"set_size", "n_choices"},
			},
			{Name: "spacing", Default: 60, Limits: position, InSites: true, Meaning: "distance between them"},
			{
				Name: "first", Default: none, Limits: position, InSites: true,
				Meaning: "position of the first; by default they are centred",
			},
			{
				Name: "positions", List: []float64{}, Limits: position,
				Meaning: "the choices' positions, in place of those three",
			},
			{
				Name: "probabilities", List: []float64{}, Limits: span(0, 1),
				Meaning: "the choices' probabilities; by default they are equal",
			},
			{Name: "target", Default: 1, Limits: span(1, 100), Meaning: "which choice is specified, counting from 1"},
			{
				Name: "probability", Default: none, Limits: span(0, 1),
				Meaning: "probability of that choice; the others share the rest",
			},
			{
				Name: "target_position", Default: none, Limits: position, InSites: true,
				Meaning: "position of the specific input, if it is not at a choice",
			},
			{
				Name: "compatibility", Default: none, Limits: span(-1, 1),
				Aliases: []string{"comp", "congruency", "congruence"},
				Meaning: "the irrelevant cue is at the target (1), at its mirror image among the choices " +
					"(-1), or between",
			},
			{
				Name: "readout_time", Unit: "ms", Default: none, Binned: true, Limits: span(0, 6e4),
				Meaning: "timed initiation: the movement starts this long after the stimulus",
			},
			{
				Name: "history", List: []float64{}, Limits: position,
				Meaning: "positions of earlier targets, whose memory trace is then the task input",
			},
			{
				Name: "history_length", Default: none, Binned: true, Limits: span(0, 1e5),
				Meaning: "how many of them came before this trial; by default all",
			},
			{Name: "range", Default: 200, Limits: span(10, 2000), Meaning: "the field has sites from 0 to this"},
			{
				Name: "dimensions", Default: 1, Limits: span(1, 2),
				Meaning: "with 2, the choices are directions along x, crossed with amplitudes along y",
			},
			{
				Name: "amplitudes", List: []float64{80, 120}, Limits: position,
				Meaning: "in two dimensions, the positions along y",
			},
			{Name: "target_amplitude", Default: 1, Limits: span(1, 100), Meaning: "which of them is specified"},
			{Name: "precue_direction", Limits: span(0, 1), Meaning: "1 if the precue gives the direction"},
			{Name: "precue_amplitude", Limits: span(0, 1), Meaning: "1 if it gives the amplitude"},
			{
				Name: "closed_form", Limits: span(0, 2),
				Meaning: "in place of the field, 1 uses the paper's Eq. D7 for Hick's law, and 2 the exact solution",
			},
		},
		Outcomes: []Outcome{
			{
				Name: "rt", Unit: "ms", Meaning: "reaction time",
				Aliases: []string{"reaction_time", "response_time", "latency"},
			},
			{
				Name: "error", Kind: Choice, Levels: []float64{0, 1},
				Meaning: "1 if the choice nearest to the movement is not the target",
			},
			{Name: "choice", Kind: Choice, Levels: countingTo(100), Meaning: "that choice, counting from 1"},
			{
				Name: "movement", Kind: Measure,
				Meaning: "the movement parameter: the position of the greatest activation",
			},
			{Name: "movement_y", Kind: Measure, Meaning: "the same along y, in two dimensions"},
			{Name: "preshape", Kind: Measure, Meaning: "the greatest activation when the stimulus comes"},
			{
				Name: "premature", Kind: Premature,
				Meaning: "1 if that was over threshold already; such a trial has no RT",
			},
		},
		Variants: []Variant{
			{Name: "choice", Meaning: "noisy choice reaction time", Free: []string{"tau", "t0", "g_task"}},
			{
				Name: "noise-free", Meaning: "mean reaction time without noise",
				Free: []string{"tau", "t0", "g_task"}, Values: withoutNoise(nil),
			},
			{
				Name: "timed", Meaning: "timed initiation, fitted to the movement parameter",
				Free: []string{"tau", "g_task"}, Responses: []string{"movement"},
				Values: values{"readout_time": 100, "spacing": 30},
			},
			{
				Name: "simon", Meaning: "two choices and an irrelevant cue", Needs: []string{"compatibility"},
				Free:   []string{"tau", "t0", "g_spec", "g_cue"},
				Values: values{"g_task": 1.2, "g_spec": 1.6, "spacing": 28, "compatibility": 0},
			},
			{Name: "hick", Meaning: "a wide noise-free field for Hick's law", Free: []string{"t0", "g_spec"},
				Values: withoutNoise(values{
					"range":   450,
					"first":   50,
					"spacing": 50,
					"w_exc":   2.4,
					"w_inh":   1.4,
					"h":       -2.5,
				})},
			{
				Name:    "hick-closed-form",
				Meaning: "the paper's closed form, with P = g_task, S = g_spec, e = w_exc and w = w_inh",
				Free:    []string{"t0", "tau"},
				Values: withoutNoise(values{
					"closed_form": 1,
					"g_task":      3.5,
					"g_spec":      5,
					"w_exc":       1,
					"w_inh":       0.15,
					"threshold":   2,
				}),
			},
			{Name: "precue", Meaning: "a noise-free field over direction and amplitude", Free: []string{"t0", "g_spec"},
				Values: withoutNoise(values{
					"dimensions": 2, "spacing": 100, "h": -2, "beta": 4, "w_exc": 3.2, "w_inh": 1.5, "g_spec": 1.225,
					"settle": 1000,
					"g_mem":  1.296, "beta_mem": 25, "threshold_mem": 0.5, "w_inh_mem": 0.3, "duration_mem": 2000,
				})},
		},
	}
}

// withoutNoise adds the paper's settings for runs without noise.
func withoutNoise(more values) values {
	all := values{"tau": 75, "q": 0}
	maps.Copy(all, more)
	return all
}

func countingTo(n int) (all []float64) {
	for i := range n {
		all = append(all, float64(i+1))
	}
	return all
}
