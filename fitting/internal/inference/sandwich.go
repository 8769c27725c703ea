package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Intervals are the 95% intervals of a point's coordinates, with their covariance.
type Intervals struct {
	Spans      [][2]float64
	Covariance exactmath.Matrix
	// Profiles has, for each dimension, the refits with it held; only a profile sets it.
	Profiles [][]search.Candidate
	// Better, if not nil, is a point that a profile found to fit clearly better than the estimate.
	Better search.Point
	// Unconverged counts the bootstrap's refits that were still moving when they were stopped.
	Unconverged int
}

// A Scale says how large the errors are, beside what the objective's weights imply.
type Scale struct {
	Variance float64
	Quantile float64 // of a two-sided 95% interval
}

// KnownScale is that of data that carry their own precision.
var KnownScale = Scale{Variance: 1, Quantile: statistics.Z95}

// LeastLoss stands in for the loss of a perfect fit, whose logarithm is taken.
const LeastLoss = 1e-12

// ScaleFromScatter is for data that are single values: as in regression, the scatter about the
// model is all there is to judge by, and Student's t applies.
func ScaleFromScatter(s surface.Surface, loss float64) Scale {
	const z95, digits = statistics.Z95, 5
	df := float64(max(1, s.Objective.NumObservations()-len(s.Space.Dimensions)))
	return Scale{
		Variance: max(LeastLoss, loss) * s.Objective.ChiSquarePerLoss() / (z95 * z95 * df),
		Quantile: exactmath.Rounded(distuv.StudentsT{Sigma: 1, Nu: df}.Quantile(0.975), digits),
	}
}

// A Sandwich is the uncertainty of a linearised fit.
type Sandwich struct {
	Linearised
	covariance     exactmath.Matrix
	inverseHessian exactmath.Matrix
	quantile       float64
	// summit is nil unless the loss is a trialwise likelihood.
	summit *surface.Summit
	excess func() (exactmath.Matrix, error) // of its curvature, measured at the first call
}

// Sandwich returns the covariance H⁻¹ (J Σ Jᵀ) H⁻¹, with H = J Jᵀ (White 1982). It holds for any
// weights, so Eq. 12's b need not be 1.
func (lin Linearised) Sandwich(scale Scale) Sandwich {
	s := lin.surface
	perLoss := s.Objective.ChiSquarePerLoss()
	trials := s.Budget.Final
	if lin.noise != nil {
		trials = math.MaxInt // since that noise was measured, and is added below
	}
	sigma := func(block int) objective.Covariance { return s.Objective.Covariance(block, trials) }
	bread := lin.jacobian.TimesTransposed(lin.jacobian)
	meat := lin.weighted(lin.jacobian, sigma).TimesTransposed(lin.jacobian)
	for i := range meat {
		meat[i] = exactmath.Scaled(scale.Variance, meat[i])
		bread[i][i] += priorPrecision * scale.Variance / perLoss
		meat[i][i] += priorPrecision * scale.Variance * scale.Variance / (perLoss * perLoss)
	}
	inverse := bread.Map(func(x float64) float64 { return 1 / max(x, exactmath.Tiny) })
	covariance := inverse.TimesTransposed(meat).TimesTransposed(inverse)
	for i, row := range lin.noise {
		covariance[i] = exactmath.AddScaled(covariance[i], 1, row)
	}
	return Sandwich{Linearised: lin, covariance: covariance, inverseHessian: inverse, quantile: scale.Quantile}
}

// InErrors returns each part of a step as a multiple of that dimension's standard error.
func (w Sandwich) InErrors(step []float64) []float64 {
	multiples := make([]float64, len(step))
	for i, length := range step {
		multiples[i] = math.Abs(length) / math.Sqrt(w.covariance[i][i])
	}
	return multiples
}

// Noise returns each dimension's SD from simulation noise, or nil if that was not measured.
func (lin Linearised) Noise() (sds []float64) {
	for i, row := range lin.noise {
		sds = append(sds, math.Sqrt(row[i]))
	}
	return sds
}

// TradeOff is the correlation beyond which two estimates are not known apart: fixing either would
// cut the other's interval to a quarter.
const TradeOff = 0.97

// Intervals returns Wald intervals, widened to hold the valley in which parameters trade off. Such
// a valley often bends, and then runs on far beyond where a straight line leaves it.
// A sparing walk keeps the fit's own Jacobian, and so takes one simulation a step.
func (w Sandwich) Intervals(sparing bool) (Intervals, error) {
	found := Intervals{Covariance: w.covariance}
	for i, u := range w.best {
		half := float64(w.quantile * math.Sqrt(w.covariance[i][i]))
		found.Spans = append(found.Spans, [2]float64{u - half, u + half})
	}
	valley, err := w.valley(sparing)
	for _, at := range valley {
		for i, u := range at {
			found.Spans[i] = [2]float64{min(found.Spans[i][0], u), max(found.Spans[i][1], u)}
		}
	}
	return found, err
}

// valley returns points along its floor from one end of the interval to the other, or none if nothing trades off.
func (w Sandwich) valley(sparing bool) ([]search.Point, error) {
	loosest := w.loosestTradingOff()
	if loosest < 0 {
		return nil, nil
	}
	refit := w.refitter(2)
	if sparing || w.summit != nil || w.slopes != nil && !w.surface.Budget.Smooth {
		refit = w.projectingRefitter()
	}
	_, paths, err := w.walkOut([]int{loosest}, refit)
	if err != nil {
		return nil, err
	}
	slices.Reverse(paths[0].within)
	return slices.Concat(paths[0].within, []search.Point{w.best}, paths[1].within), nil
}

// loosestTradingOff returns the least certain of the dimensions that trade off, or -1.
func (w Sandwich) loosestTradingOff() int {
	loosest := -1
	for i, row := range w.covariance {
		for j, product := range row {
			tradesOff := i != j && math.Abs(product) > TradeOff*math.Sqrt(row[i]*w.covariance[j][j])
			if tradesOff && (loosest < 0 || row[i] > w.covariance[loosest][loosest]) {
				loosest = i
			}
		}
	}
	return loosest
}
