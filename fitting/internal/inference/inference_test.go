package inference

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// Each cell has n trials with an SD of sd, so its mean has a variance of 9. The search ended on final trials.
const n, sd, final = 100, 30.0, 2048

// noise is the factor by which simulating so many widens a variance.
const noise = 1 + float64(n)/final

var near = modeltest.Near

// sample is evenly spread. A normal likelihood sees only its mean and SD, and no trial lies at a lattice's end,
// which holds the model's whole tail.
func sample(mean float64) []float64 {
	deviates := fittest.Quantiles(n, func(share float64) float64 { return share - 0.5 })
	return exactmath.AddScaled(fittest.Copies(n, mean), sd/stat.StdDev(deviates, nil), deviates)
}

// surfaceOf has the given parameters free, and no objective.
func surfaceOf(t *testing.T, model fittest.Regression, trials fittest.Columns, free ...string) surface.Surface {
	data := trials.Arrange(t, cells.Options{Model: model.Setup(t)})
	var rules []parameters.Rule
	for _, p := range model.Spec().Parameters {
		rule := parameters.Rule{Name: p.Name, Leader: p.Name, Min: p.Bounds.Min, Max: p.Bounds.Max, Fixed: &p.Default}
		for _, name := range free {
			if name == p.Name {
				rule.Fixed = nil
			}
		}
		rules = append(rules, rule)
	}
	return surface.Surface{
		Data:  data,
		Space: parameters.NewSpace(rules, data.Sets),
		Budget: surface.Budget{
			Size:  surface.Size{Trial: models.Plan{Cost: 2}, Cells: len(data.Cells), LargestCell: n, MeanCell: n},
			Final: final, Check: 8192, Derivative: 2048, Sensitivity: 2048, Refit: 512, Round: 4096, Rounds: 30,
			Chords: surface.Chords{Least: 4096, Most: 4096, Share: 1},
		},
		Simulator: &surface.Simulator{Context: t.Context(), Evaluator: inprocess.New(1)},
	}
}

func ofMeans(t *testing.T, trials fittest.Columns, free ...string) surface.Surface {
	s := surfaceOf(t, fittest.Regression{Even: true}, trials, free...)
	o := objective.MomentsOptions{Statistics: []string{"mean_rt"}}
	s.Objective, s.Budget.Smooth = fittest.Must(objective.NewMoments(s.Data, o))(t), true
	return s
}

func linearisedAt(t *testing.T, s surface.Surface, values modeltest.Params) Linearised {
	at := s.Space.Nearest(values)
	return fittest.Must(Linearise(s, at, fittest.Must(s.CheckWith(at, 1<<14, 0))(t).Summaries))(t)
}

// The least-squares line through these is 300 + 10*load, and misses them by 2, -4 and 2. Its estimates have
// the covariance 9*(XᵀX)⁻¹.
var (
	threeLoads     = fittest.ByLoad(sample(302), sample(306), sample(322))
	line           = modeltest.Params{"mu": 300, "slope": 10}
	lineCovariance = exactmath.Matrix{{7.5, -4.5}, {-4.5, 4.5}}
)

func regression(t *testing.T) Linearised {
	return linearisedAt(t, ofMeans(t, threeLoads, "mu", "slope"), line)
}

// lattice is that of one sample, at its maximum.
func lattice(t *testing.T, model fittest.Regression) Linearised {
	s := surfaceOf(t, model, fittest.ByLoad(sample(300)), "mu", "sd")
	s.Objective = fittest.Must(objective.NewLikelihood(s.Data, objective.HistogramOptions{}, false))(t)
	return linearisedAt(t, s, modeltest.Params{"mu": 300, "sd": sd * math.Sqrt(1-1.0/n)})
}

// riseAt is that of its -2 ln L at r times the best SD.
func riseAt(r float64) float64 { return n * (2*math.Log(r) + 1/(r*r) - 1) }

// offCentre is how many standard errors an estimate may lie from the exact one, as in docs/calibration.md.
const offCentre = 0.3

// checkCovariance allows each element a share of what its two variances are.
func checkCovariance(t *testing.T, lin Linearised, got, want exactmath.Matrix, share float64) {
	t.Helper()
	for i, a := range lin.surface.Space.Dimensions {
		for j, b := range lin.surface.Space.Dimensions {
			inUnits := got[i][j] * (a.Max - a.Min) * (b.Max - b.Min)
			tolerance := share * math.Sqrt(want[i][i]*want[j][j])
			near(t, "the covariance of "+a.Name+" and "+b.Name, inUnits, want[i][j], tolerance)
		}
	}
}

// checkSpan allows each end a share of half the interval.
func checkSpan(t *testing.T, lin Linearised, found Intervals, dimension int, low, high, share float64) {
	t.Helper()
	d := lin.surface.Space.Dimensions[dimension]
	near(t, "the low end of "+d.Name, d.Value(found.Spans[dimension][0]), low, share*(high-low)/2)
	near(t, "the high end of "+d.Name, d.Value(found.Spans[dimension][1]), high, share*(high-low)/2)
}

func checkLine(t *testing.T, lin Linearised, found Intervals, widening, share float64) {
	t.Helper()
	for i, value := range []float64{300, 10} {
		half := 1.96 * math.Sqrt(widening*lineCovariance[i][i])
		checkSpan(t, lin, found, i, value-half, value+half, share)
	}
}
