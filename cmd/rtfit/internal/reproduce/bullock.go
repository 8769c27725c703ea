package reproduce

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/cmd/rtfit/internal/report"
	"github.com/rtfit/rtfit/internal/base/closedform"
)

// The VITE papers count in seconds.
const second = 1000

const paperGO = "faster-than-linear"

func perSecond(values []float64) []float64 {
	return mapped(values, func(x float64) float64 { return x * second })
}

// goFor returns the GO, in 1/ms, with which a movement takes so many seconds.
func (l *lab) goFor(variant string, seconds float64) params {
	x, _ := closedform.Root(func(x float64) float64 {
		return 1 - l.once("mt", variant, params{"go": math.Exp(x)}, nil)[0]/second/seconds
	}, math.Log(0.02), -12, 0)
	return params{"go": math.Exp(x)}
}

func bullock(l *lab) {
	velocityProfiles(l)
	bullocksTables(l)
	switchesAndPassiveMoves(l)
}

func velocityProfiles(l *lab) {
	l.section("Velocity profiles")
	bySpeed := plot("Figs. 18-20: velocity by GO amplitude", "time (ms)", "velocity (1/s)")
	byShape := plot("Fig. 21: velocity by the shape of GO", "time (ms)", "velocity (1/s)")
	add := func(f *figure.Figure, name, variant string, p params) {
		trace := l.trace(variant, p, nil)
		curve(f, name, trace.Times, perSecond(course(trace, "velocity")))
	}
	var symmetry, errors []float64
	for _, g := range []float64{10, 20, 40, 80} {
		p := params{"go": g / second}
		add(bySpeed, fmt.Sprint("GO ", g, "/s"), paperGO, p)
		symmetry = append(symmetry, l.once("symmetry", paperGO, p, nil)...)
		errors = append(errors, l.once("overshoot", paperGO, p, nil)...)
	}
	for _, variant := range []string{paperGO, "linear", "slower-than-linear", "sigmoid"} {
		add(byShape, variant, variant, nil)
	}
	l.draw(bySpeed, byShape)
	l.claim(
		"The symmetry ratio rises with speed, and passes 0.5", "rising past 0.5", list(symmetry...),
		rising(symmetry...) && symmetry[2] < 0.5 && symmetry[3] > 0.5,
	)
	l.claim("Woodworth's law: faster movements err more", "rising", list(errors...), rising(errors...))
	times := l.once("mt", paperGO, nil, conditions{"amplitude": {1, 10, 100}})
	l.claim("Duration does not depend on distance (1, 10, 100)", "equal", list(times...), spread(times) < 1e-6)
	sigmoid := l.once("symmetry", "sigmoid", l.goFor("sigmoid", 0.35), nil)[0]
	isInRange := func(ratio float64) bool { return ratio >= 0.44 && ratio <= 0.5 }
	l.doubt(
		"Fig. 22: the 350 ms movement is within the series' range", "0.44 to 0.50", list(sigmoid), isInRange(sigmoid),
	).isOurs()
	var series []float64
	for _, g := range []float64{0.08, 0.12, 0.18} {
		series = append(series, l.once("symmetry", "sigmoid", params{"go": g / second}, nil)...)
	}
	l.claim(
		"Fig. 22: a series of movements with the sigmoid GO has these symmetry ratios", "0.44 to 0.50", list(series...),
		isInRange(slices.Min(series)) && isInRange(slices.Max(series)),
	).after("GO from 0.08 to 0.18 a second, which is not printed")
}

func bullocksTables(l *lab) {
	l.section("Tables 1 to 3")
	beside := func(header []string, columns ...[]float64) {
		table := report.Table{Header: header}
		for i := range columns[0] {
			table.Add(list(columns[0][i]), list(columns[1][i]), list(columns[2][i]))
		}
		l.tabulate(table)
	}
	distances := []float64{10, 20, 40, 80}
	printed := []float64{0.084, 0.170, 0.349, 0.700}
	errors := l.once("overshoot", paperGO, l.goFor(paperGO, 0.56), conditions{"amplitude": distances})
	beside([]string{"Table 1: distance", "error, paper", "error, ours"}, distances, printed, errors)
	l.near("Table 1: the errors at distances 10 and 20", printed[:2], errors[:2], 0.001)
	l.doubt(
		"Table 1: those at 40 and 80, which in the paper are not in proportion", list(printed[2:]...),
		list(errors[2:]...), math.Abs(errors[3]-printed[3]) < 0.002,
	)

	distances = []float64{2, 4, 8, 16, 32, 64}
	printed = []float64{0.39, 0.49, 0.59, 0.70, 0.80, 0.91}
	var times []float64
	for i, tolerated := range []float64{0.059, 0.057, 0.058, 0.059, 0.057, 0.059} {
		times = append(
			times,
			l.once("mt", paperGO, params{"tolerance": 1}, conditions{
				"amplitude": {distances[i]},
				"width":     {tolerated},
			})[0]/second,
		)
	}
	beside([]string{"Table 2: distance", "MT (s), paper", "MT (s), ours"}, distances, printed, times)
	l.near("Table 2: Fitts' law, MT in s at a fixed error", printed, times, 0.015)
	l.draw(plot("Table 2: Fitts' law", "log2 of the distance", "MT (s)",
		figure.Series{Name: "ours", Colour: figure.Model, X: mapped(distances, math.Log2), Y: times},
		figure.Series{Name: "paper", Style: figure.Points, X: mapped(distances, math.Log2), Y: printed}))

	distances = []float64{20, 60}
	printed = []float64{394, 854}
	var peaks []float64
	for i, seconds := range []float64{0.554, 0.692} {
		peaks = append(
			peaks,
			l.once(
				"peak_acceleration", paperGO, l.goFor(paperGO, seconds), conditions{"amplitude": {distances[i]}},
			)[0]*second*second,
		)
	}
	beside([]string{"Table 3: degrees", "peak acceleration, paper", "ours"}, distances, printed, peaks)
	l.near("Table 3: peak acceleration at 20 degrees", printed[:1], peaks[:1], 4)
	l.doubt("Table 3: that at 60 degrees", list(printed[1]), list(peaks[1]), math.Abs(peaks[1]/printed[1]-1) < 0.01)
}

func switchesAndPassiveMoves(l *lab) {
	l.section("Late targets, frozen arms and passive moves")
	fast := params{"go": 0.08}
	amplified := plot("Fig. 23: a target that comes after GO has grown", "time (ms)", "velocity (degrees/s)")
	for _, onset := range []float64{0, 300} {
		trace := l.trace(paperGO, fast, conditions{"amplitude": {20}, "onset": {onset}})
		curve(amplified, fmt.Sprint("target at ", onset, " ms"), trace.Times, perSecond(course(trace, "velocity")))
	}
	l.near(
		"Fig. 23: a late target amplifies peak velocity", []float64{102, 235},
		perSecond(l.once("peak_velocity", paperGO, fast, conditions{"amplitude": {20}, "onset": {0, 300}})), 1,
	)

	stagger := conditions{"synergist_amplitudes": {1, 1}, "synergist_onsets": {150, 300}}
	staggered := plot("Fig. 24: synergists that start late end together", "time (ms)", "position")
	trace := l.trace(paperGO, params{"go": 0.02}, stagger)
	for i, name := range []string{"position", "position_2", "position_3"} {
		curve(staggered, fmt.Sprint("from ", 150*i, " ms"), trace.Times, course(trace, name))
	}
	var lags, gaps []float64
	for _, g := range []float64{0.01, 0.02} {
		lags = append(lags, 300/l.once("mt", paperGO, params{"go": g}, nil)[0])
		gaps = append(gaps, l.once("asynchrony", paperGO, params{"go": g}, stagger)...)
	}
	l.near("Fig. 24: the last onset as a share of the movement", []float64{0.26, 0.39}, lags, 0.01)
	l.claim("Fig. 24: yet the synergists end together (ms apart)", "near 0", list(gaps...), slices.Max(gaps) < 5)

	events := plot("A target that jumps back at 300 ms, and GO withdrawn from 250 to 600 ms", "time (ms)", "position")
	for i, c := range []conditions{
		nil, {"switch_time": {300}, "switch_amplitude": {-0.5}}, {"go_off": {250}, "go_on": {600}},
	} {
		trace := l.trace(paperGO, nil, c)
		curve(events, []string{"undisturbed", "jump", "pause"}[i], trace.Times, course(trace, "position"))
	}
	l.draw(amplified, staggered, events)
	paused := events.Series[2].Y
	l.claim(
		"The arm freezes while GO is withdrawn (position at 250 and 600 ms)", "equal", list(paused[250], paused[600]),
		math.Abs(paused[250]-paused[600]) < 1e-6,
	).isOurs()

	l.near(
		"Appendix C: the position command follows a passive move", []float64{0.8},
		l.once("final_position", "passive", nil, nil), 0.001,
	)
	gains := perSecond(l.once("final_gain", "passive", params{"outflow_gain": 0.025}, conditions{
		"inflow":           {0.5},
		"passive_duration": {1e6},
		"clamped":          {0, 1},
	}))
	l.doubt(
		"Appendix C: the circuit as printed learns the right gain from half of it", "50", list(gains[0]),
		math.Abs(gains[0]-50) < 1,
	)
	l.near("It does so if the position command is clamped meanwhile", []float64{50}, gains[1:], 0.1).
		after("the position command clamped")
}
