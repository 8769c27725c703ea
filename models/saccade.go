package models

import (
	"cmp"

	"github.com/rtfit/rtfit/models/internal/saccade"
)

// The equations are at the head of internal/saccade/saccade.go.
var saccadeModel = builtIn{saccadeSpec(), saccade.Simulate, saccade.Plan, saccade.Trace}

func saccadeSpec() Spec {
	level := span(-1e4, 1e4)
	positive := span(0, 1e4)
	lag := span(1, 1e4)
	width := span(0.5, 100)
	return Spec{
		Name:  "saccade",
		Title: "Dynamic neural fields for the selection and initiation of saccades",
		Citation: "Wilimzig C, Schneider S, Schöner G (2006). The time course of saccadic decision making: " +
			"dynamic field theory. Neural Netw 19:1059-1074.",
		Version: 1,
		Parameters: []Parameter{
			{Name: "t0", Unit: "ms", Default: 70, Bounds: span(0, 200), Limits: level, Meaning: "non-decision time"},
			{Name: "t0_sd", Unit: "ms", Bounds: span(0, 60), Limits: positive, Meaning: "SD of the non-decision time"},
			{
				Name: "s_target", Default: 15, Bounds: span(6, 30), Limits: level,
				Meaning: "strength of the target, or of A in a pair",
			},
			{
				Name: "s_b", SameAs: "s_target", Default: 15, Bounds: span(0, 30), Limits: level,
				Meaning: "strength of B: the second target, or the distractor",
			},
			{
				Name: "s_fix", Default: 50, Bounds: span(20, 300), Limits: positive,
				Meaning: "mean strength of the fixation input",
			},
			{Name: "s_fix_sd", Bounds: span(0, 100), Limits: positive, Meaning: "its SD from trial to trial"},
			{
				Name: "s_stop", Default: 50, Bounds: span(10, 300), Limits: positive,
				Meaning: "mean strength of the fixation input after a stop signal",
			},
			{Name: "s_stop_sd", Bounds: span(0, 60), Limits: positive, Meaning: "its SD from trial to trial"},
			{
				Name: "h_shift", Default: -5, Bounds: span(-30, 0), Limits: level,
				Meaning: "shift of the selection level after a stop signal",
			},
			{
				Name: "stop_delay", Unit: "ms", Bounds: span(0, 100), Limits: level,
				Meaning: "time that the stop signal takes to reach the fields, beyond the target's",
			},
			{
				Name: "s_go", Default: 30, Bounds: span(10, 60), Limits: level,
				Meaning: "strength of A after a delayed go signal",
			},
			{
				Name: "tau_s", Unit: "ms", Default: 10, Bounds: span(5, 40), Limits: lag,
				Meaning: "time constant of the selection level",
			},
			{
				Name: "tau_i", Unit: "ms", Default: 50, Bounds: span(20, 120), Limits: lag,
				Meaning: "time constant of the initiation level",
			},
			{
				Name: "tau_v", Unit: "ms", Default: 5, Bounds: span(2, 15), Limits: lag,
				Meaning: "time constant of the interneurons",
			},
			{
				Name: "h_us", Default: -10, Bounds: span(-20, -5), Limits: level,
				Meaning: "resting level of the selection field",
			},
			{
				Name: "h_vs", Default: -100, Bounds: span(-150, -50), Limits: level,
				Meaning: "resting level of its interneuron",
			},
			{
				Name: "h_ui", Default: -20, Bounds: span(-40, 0), Limits: level,
				Meaning: "resting level of the initiation field",
			},
			{
				Name: "h_vi", Default: -100, Bounds: span(-150, -30), Limits: level,
				Meaning: "resting level of its interneuron",
			},
			{
				Name: "w_c", Default: 200, Bounds: span(20, 400), Limits: level,
				Meaning: "coupling from selection to initiation",
			},
			{
				Name: "w_v", Default: 4.5, Bounds: span(3, 7), Limits: level,
				Meaning: "drive of the selection level's interneuron",
			},
			{
				Name: "w_ini", Default: 5, Bounds: span(4.5, 7), Limits: level,
				Meaning: "drive of the initiation level's interneuron",
			},
			{
				Name: "w_exc", Default: 8.4, Bounds: span(5, 12), Limits: level,
				Meaning: "height of the excitatory kernel",
			},
			{Name: "sigma_w", Default: 10, Bounds: span(5, 20), Limits: width, Meaning: "its width in nodes"},
			{
				Name: "sigma_target", Default: 5, Bounds: span(2, 15), Limits: width,
				Meaning: "width of a target's input",
			},
			{
				Name: "sigma_fix", Default: 20, Bounds: span(5, 30), Limits: width,
				Meaning: "width of the fixation input",
			},
			{
				Name: "beta_u", Default: 0.6, Bounds: span(0.2, 2), Limits: positive,
				Meaning: "steepness of the fields' sigmoid",
			},
			{Name: "a_u", Default: 1, Bounds: span(0.5, 2), Limits: span(0.001, 1000), Meaning: "its height"},
			{
				Name: "beta_v", Default: 0.04, Bounds: span(0.01, 0.1), Limits: positive,
				Meaning: "steepness of the interneurons' sigmoid",
			},
			{Name: "a_v", Default: 150, Bounds: span(50, 300), Limits: positive, Meaning: "its height"},
			{Name: "n_s", Default: 5, Bounds: span(0, 30), Limits: positive, Meaning: "noise in the selection level"},
			{
				Name: "n_i", Default: 300, Bounds: span(0, 600), Limits: positive,
				Meaning: "noise in the initiation level",
			},
			{Name: "theta", Default: 1, Bounds: span(0.5, 20), Limits: positive, Meaning: "threshold of the read-out"},
			{
				Name: "settle", Unit: "ms", Default: 500, Bounds: span(200, 1000), Limits: span(1, 1e4),
				Meaning: "time of fixation before the target",
			},
			{
				Name: "deadline", Unit: "ms", Default: 1000, Bounds: span(400, 2000), Limits: span(1, 2e4),
				Meaning: "time at which a trial ends without a saccade",
			},
		},
		Conditions: []Condition{
			{
				Name: "gap", Unit: "ms", Limits: span(-1e6, 1e4),
				Meaning: "how long before the target the fixation point goes off; -10000 keeps it on (overlap)",
			},
			{
				Name: "ssd", Unit: "ms", Default: none, Binned: true, Baseline: true, Limits: span(-1e3, 2e4),
				Aliases: []string{"stop_signal_delay"}, Meaning: "stop-signal delay; none on go trials",
			},
			{
				Name: "position", Default: 120, Limits: span(20, 180),
				Meaning: "node of the target, or of the middle of a pair; 40 nodes are 1 mm of colliculus",
			},
			{
				Name: "distance", Default: none, Limits: span(0, 160), InSites: true,
				Meaning: "nodes between A and B; none for a single target",
			},
			{
				Name: "distractor_duration", Unit: "ms", Default: none, Limits: span(0, 2e4),
				Meaning: "time at which B goes off; none keeps it on",
			},
			{
				Name: "go_time", Unit: "ms", Default: none, Limits: span(0, 2e4),
				Meaning: "time of a delayed go signal; such a trial runs to the deadline, with no read-out",
			},
			{
				Name: "movement_readout", Limits: span(0, 1),
				Meaning: "the saccade starts when fixation activity falls below theta (0), " +
					"or movement activity exceeds it (1)",
			},
		},
		Outcomes: []Outcome{
			{
				Name: "rt", Unit: "ms", Meaning: "latency; none if there is no saccade",
				Aliases: []string{"latency", "srt", "saccade_rt", "reaction_time", "response_time"},
			},
			{
				Name: "endpoint", Kind: Measure,
				Meaning: "where the saccade lands, in nodes from position; A is on the negative side",
			},
			{
				Name: "selected", Kind: Choice, Levels: []float64{0, 1, 2},
				Meaning: "with a pair: 1 for A, 2 for B, 0 for a saccade that averages",
			},
			{Name: "level_at_go", Kind: Measure, Meaning: "activation of the selection level at A, at the go signal"},
			{Name: "level_at_end", Kind: Measure, Meaning: "the same at the deadline"},
			{
				Name: "premature", Kind: Premature,
				Meaning: "1 if fixation was lost before the target; such a trial has no latency",
			},
		},
		Variants:   saccadeVariants(),
		Statistics: []string{"mean_rt", "sd_rt", "response_rate", "choices"},
		Derived: []Derived{
			{
				Name: "ssrt", Unit: "ms", Meaning: "stop-signal reaction time, by the integration method",
				Of:    saccade.StopSignalRT,
				Needs: "rt among the fitted outcomes, go trials with a response, and stop trials with and without one",
			},
		},
	}
}

func saccadeVariants() []Variant {
	gapTask := Variant{
		Name: "main", Meaning: "gap, step and overlap; double target and distractor",
		Free: []string{"t0", "s_fix", "n_i"},
	}
	stopTask := Variant{
		Name: "countermanding", Meaning: "the stop-signal task", Needs: []string{"ssd"},
		Free: []string{"t0", "s_fix", "s_fix_sd", "s_stop"}, Values: map[string]float64{
			"tau_i": 35, "h_ui": -5, "h_vi": -50, "w_c": 35, "s_target": 10, "theta": 10, "s_fix": 70,
			"s_fix_sd": 40, "n_i": 0, "deadline": 600, "movement_readout": 1, "ssd": none,
		},
	}
	delayedGo := Variant{
		Name: "delayed-go", Meaning: "activation before and after a delayed go signal",
		Free: []string{"s_target", "s_go"}, Responses: []string{"level_at_go", "level_at_end"},
		Values: map[string]float64{"go_time": 200, "deadline": 600},
	}
	// docs/studies/readings finds these values, at which all the paper's claims about stopping hold together.
	revised := stopTask
	revised.Name, revised.Replaces = "countermanding-revised", stopTask.Name
	revised.Meaning = "the stop-signal task, read so as to meet the paper's claims"
	revised.Values = map[string]float64{"w_exc": 5.55, "w_ini": 4.2, "n_i": 41, "stop_delay": -14}
	for name, value := range stopTask.Values {
		revised.Values[name] = cmp.Or(revised.Values[name], value)
	}
	return []Variant{gapTask, stopTask, delayedGo, revised}
}
