package reproduce

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/internal/base/closedform"
)

// inSeconds sets up a constant GO with rates in 1/s and a delay in s.
func inSeconds(alpha, delay, g float64) params {
	return params{"alpha": alpha / second, "delay": delay * second, "go": g / second, "tolerance": 1, "deadline": 1e5}
}

// integrated returns the movement time in s, and the overshoot.
func (l *lab) integrated(alpha, delay, g float64) []float64 {
	t := l.simulate("delayed", inSeconds(alpha, delay, g), nil, 1)
	return []float64{t.Values("mt")[0] / second, t.Values("overshoot")[0]}
}

// fittsCurve returns movement times in s at Shannon's indices of difficulty, with alpha = 1/s.
func (l *lab) fittsCurve(delay float64, ids []float64) []float64 {
	c := conditions{"amplitude": mapped(ids, func(id float64) float64 { return math.Exp2(id) - 1 }), "width": {1}}
	return mapped(l.once("mt", "delayed", inSeconds(1, delay, 1), c), func(mt float64) float64 { return mt / second })
}

func beamish(l *lab) {
	fittsCurves(l)
	closedForms(l)
}

func fittsCurves(l *lab) {
	l.section("The speed-accuracy trade-off, with alpha = 1/s")
	delays := []float64{0, 0.5, 1, 2}
	ids := steps(0.25, 0.25, 10)
	linear := steps(4, 1, 10)
	curves := plot("Fitts curves by delay", "index of difficulty (bits)", "MT (s)")
	profiles := plot("Trajectories by delay, with GO = 0.5/s", "time (s)", "position")
	var intercepts, slopes, straightness []float64
	for _, delay := range delays {
		name := fmt.Sprint("delay ", delay, " s")
		curve(curves, name, ids, l.fittsCurve(delay, ids))
		trace := l.trace("delayed", inSeconds(1, delay, 0.5), nil)
		curve(
			profiles, name, mapped(trace.Times, func(t float64) float64 { return t / second }),
			course(trace, "position"),
		)
		times := l.fittsCurve(delay, linear)
		a, b := stat.LinearRegression(linear, times, nil, false)
		intercepts = append(intercepts, a)
		slopes = append(slopes, b)
		straightness = append(straightness, stat.Correlation(linear, times, nil))
	}
	lags := steps(0, 0.05, 2)
	l.draw(curves, profiles, plot("The GO below which a movement never ends", "delay (s)", "critical GO (1/s)",
		figure.Series{
			X: lags,
			Y: mapped(lags, func(delay float64) float64 { return closedform.CriticalGO(1, delay) }),
		}))
	l.claim(
		"From 4 to 10 bits MT is a straight line at any delay (0, 0.5, 1, 2 s; correlation)", "a line",
		list(straightness...), min(straightness[0], straightness[3]) > 0.999,
	)
	l.claim("Conjectures 2 and 3: its slope rises with delay", "rising", list(slopes...), rising(slopes...))
	l.claim("So does its intercept", "rising", list(intercepts...), rising(intercepts...))
	l.doubt(
		"That intercept is twice the delay (0.5, 1, 2 s)", "1, 2, 4", list(intercepts[1:]...),
		math.Abs(intercepts[2]-2) < 0.1,
	).isOurs()
	easiest := l.fittsCurve(1, []float64{0.001})[0]
	l.claim(
		"Very easy movements take just over twice the delay of 1 s", "just over 2", list(easiest),
		easiest > 2 && easiest < 2.3,
	)
	hard := l.fittsCurve(0, []float64{29, 29.5})
	l.near(
		"Without delay the slope tends to 2 ln 2 / alpha", []float64{2 * math.Ln2},
		[]float64{2 * (hard[1] - hard[0])}, 0.005,
	)
	l.doubt(
		"That value is the slope's reciprocal, as printed", list(2*math.Ln2), list(1/slopes[0]),
		math.Abs(1/slopes[0]-2*math.Ln2) < 0.05,
	)
}

func closedForms(l *lab) {
	near := func(claim string, mt, overshoot float64, integrated []float64) *Claim {
		return l.near(claim+": MT in s, overshoot", []float64{mt, overshoot}, integrated, 0.001)
	}
	mt, overshoot := closedform.Step(30, 15)
	near("No delay, a step GO", mt, overshoot, l.integrated(30, 0, 15))
	g, overshoot := closedform.Fast(1, 1, 0.5)
	fast := l.integrated(1, 1, g)
	near("Theorem 8 for fast movements, with a sign corrected", 2.5, overshoot, fast).isOurs()
	l.doubt("Theorem 8 as printed: overshoot", "7.323", list(fast[1]), math.Abs(fast[1]-7.323) < 0.01)
	mt, overshoot = closedform.LargeDelay(1, 20, 1)
	long := l.integrated(1, 20, 1)
	near("Theorem 11 for a long delay, with two signs corrected", mt, overshoot, long).isOurs()
	l.doubt(
		"Theorem 11 as printed: overshoot less GO times the delay", "6.603", list(long[1]-20),
		math.Abs(long[1]-20-6.603) < 0.01,
	)
	mt, overshoot = closedform.LargeAlpha(100, 1, 2)
	near("Theorem 12 for a large alpha", mt, overshoot, l.integrated(100, 1, 2))

	critical := closedform.CriticalGO(1, 1)
	under := l.integrated(1, 1, 0.99*critical)[0]
	over := l.integrated(1, 1, 1.02*critical)[0]
	l.claim(
		"A movement ends only above a critical GO (MT in s just under and just over it)", "none, finite",
		list(under, over), math.IsNaN(under) && over > 0,
	)
}
