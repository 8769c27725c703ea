package fitting

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
	"github.com/rtfit/rtfit/internal/vector"
)

// vague is the precision that a parameter has without any data. It makes the interval of one
// that the data do not touch wider than its bounds.
const vague = 0.25

// A linearised fit is the errors at the best point, and how they change around it.
type linearised struct {
	objective objective
	errors    [][]float64     // by block
	slopes    portable.Matrix // by axis, over all blocks end to end
}

func (p *Problem) sensitivityTrials() int {
	if p.isSmooth() || p.isHeavy() {
		return max(p.slopeTrials(), p.finalTrials()/4)
	}
	return max(p.finalTrials(), p.ampleTrials())
}

// linearise measures the slopes twice. Short steps along the axes find the directions in which
// the loss is steep and shallow. Steps along those, each about as long as the fit's uncertainty,
// then give slopes that simulation noise does not inflate, even along a ridge.
func (f *fitter) linearise(at point, fresh []design.Summary) (linearised, error) {
	lin := linearised{objective: f.objective, errors: f.objective.errors(fresh, fresh)}
	if len(at) == 0 {
		return lin, nil
	}
	how := sampling{f.sensitivityTrials(), vector.Derive(f.Seed, forSlopes), 2 * len(at)}
	errorsAt := func(points []point) ([][]float64, error) {
		return sideBySide(len(points), len(points), func(i int) ([]float64, error) {
			simulated, err := f.simulate(points[i], how)
			if err != nil {
				return nil, err
			}
			return slices.Concat(f.objective.errors(simulated, fresh)...), nil
		})
	}
	s := &start{fitter: f, how: how}
	var err error
	for range 2 { // the first round finds how long the steps should be
		if lin.slopes, err = s.differences(at, nil, -1, errorsAt); err != nil || s.steps == nil {
			break
		}
	}
	if err != nil {
		return lin, err
	}
	if f.plan.NoiseFree {
		return lin, nil
	}

	curvatures, directions := lin.slopes.TimesTransposed(lin.slopes).Eigen()
	var points []point
	var chords portable.Matrix
	for k, direction := range directions {
		length := max(0.001, min(0.1, math.Sqrt(f.chordRise(how.trials)/(4*max(0, curvatures[k])))))
		// Near a bound both ends shift inwards together, which keeps the chord's direction.
		centre := slices.Clone(at)
		for i, u := range centre {
			margin := float64(length * math.Abs(direction[i]))
			centre[i] = max(margin, min(1-margin, u))
		}
		points = append(points, clamped(portable.AddScaled(centre, length, direction)), clamped(portable.AddScaled(centre, -length, direction)))
		chords = append(chords, portable.Scaled(1/(2*length), direction))
	}
	errors, err := errorsAt(points)
	if err != nil {
		return lin, err
	}
	changes := make(portable.Matrix, len(at))
	for k := range changes {
		changes[k] = portable.AddScaled(errors[2*k], -1, errors[2*k+1])
	}
	lin.slopes = chords.Transposed().TimesTransposed(changes.Transposed())
	return lin, nil
}

// weighted multiplies each row by the errors' covariance (1) or its inverse (-1).
func (lin linearised) weighted(rows portable.Matrix, exponent, trials int) portable.Matrix {
	out, from := make(portable.Matrix, len(rows)), 0
	for block, errors := range lin.errors {
		multiply := lin.objective.covariance(block, trials).power(exponent)
		for i, row := range rows {
			out[i] = append(out[i], multiply(row[from:][:len(errors)])...)
		}
		from += len(errors)
	}
	return out
}

// sandwich returns the covariance of the estimate, H⁻¹ (J Σ Jᵀ) H⁻¹ with H = J Jᵀ, and H⁻¹. It
// holds for any weights, so b need not be 1.
func (lin linearised) sandwich(trials int, variance float64) (covariance, inverse portable.Matrix) {
	perLoss := lin.objective.chiSquarePerLoss()
	bread, meat := lin.slopes.TimesTransposed(lin.slopes), lin.weighted(lin.slopes, 1, trials).TimesTransposed(lin.slopes)
	for i := range meat {
		meat[i] = portable.Scaled(variance, meat[i])
		bread[i][i] += vague * variance / perLoss
		meat[i][i] += vague * variance * variance / (perLoss * perLoss)
	}
	inverse = bread.Map(func(x float64) float64 { return 1 / max(x, 1e-300) })
	return inverse.TimesTransposed(meat).TimesTransposed(inverse), inverse
}

// chiSquare returns the misfit in units of the errors' covariance: whole, and less the part that
// moving the given axes could remove. If the model is true, the latter is chi-square distributed.
func (lin linearised) chiSquare(axes []int, trials int) (whole, rest float64) {
	rows := portable.Matrix{slices.Concat(lin.errors...)}
	for _, i := range axes {
		rows = append(rows, lin.slopes[i])
	}
	products := lin.weighted(rows, -1, trials).TimesTransposed(rows)
	var information portable.Matrix
	for _, row := range products[1:] {
		information = append(information, row[1:])
	}
	pull := products[0][1:]
	removable := portable.Dot(pull, information.Map(func(x float64) float64 { return 1 / (max(0, x) + vague) }).Apply(pull))
	return products[0][0], max(0, products[0][0]-removable)
}

// inside lists the axes on which a point is not at a bound.
func inside(at point) (axes []int) {
	for i, u := range at {
		if u > 0.002 && u < 0.998 {
			axes = append(axes, i)
		}
	}
	return axes
}

// assess adds the test of fit, the information criteria and the intervals.
func (f *fitter) assess(fit *Fit, best point, fresh []design.Summary) error {
	lin, err := f.linearise(best, fresh)
	if err != nil {
		return err
	}
	facts, free := f.objective.facts(), len(best)
	criteria := &Criteria{Basis: f.Objective.Kind, Deviance: *fit.Loss}
	variance, quantile := 1.0, z95
	if f.isUnweighted() {
		// The scatter about the model is all there is to judge by, so there is no test of fit.
		df := float64(max(1, facts-free))
		variance, quantile = max(1e-12, *fit.Loss)*f.objective.chiSquarePerLoss()/(z95*z95*df), rounded(distuv.StudentsT{Sigma: 1, Nu: df}.Quantile(0.975), 5)
		criteria.Basis, criteria.Deviance = "least-squares", float64(float64(facts)*portable.Log(max(1e-12, *fit.Loss)))
	} else if fit.Test, err = f.test(best, lin); err != nil {
		return err
	} else if f.Objective.Kind == Moments {
		criteria.Basis = ChiSquared
		criteria.Deviance, _ = lin.chiSquare(nil, checkRepeats*f.checkTrials())
	}
	criteria.AIC = criteria.Deviance + float64(2*free)
	criteria.BIC = criteria.Deviance + float64(float64(free)*portable.Log(float64(f.trials)))
	fit.Criteria = criteria
	if f.Intervals.Method == noIntervals || free == 0 {
		return nil
	}

	covariance, inverse := lin.sandwich(f.finalTrials(), variance)
	spans := make([][2]float64, free)
	for i, u := range best {
		half := float64(quantile * math.Sqrt(covariance[i][i]))
		spans[i] = [2]float64{u - half, u + half}
	}
	switch f.Intervals.Method {
	case sandwich:
		err = f.followRidge(spans, best, covariance, inverse, quantile)
	case bootstrap:
		spans, covariance, err = f.bootstrap(best)
	case profile:
		spans, fit.Profiles, err = f.profile(best, covariance, inverse, quantile)
	}
	if err == nil {
		f.setIntervals(fit, spans, covariance)
	}
	return err
}

func (f *fitter) test(best point, lin linearised) (*Test, error) {
	if f.checker != f.Problem {
		coarse := f.checker.newFitter(f.ctx, f.evaluator, f.watcher)
		coarse.spent = f.spent
		defer f.evaluator.Release(coarse.design)
		fresh, _, _, err := coarse.check(best)
		if err == nil {
			lin, err = coarse.linearise(best, fresh)
		}
		if err != nil {
			return nil, err
		}
	}
	// A parameter at its bound is not free to absorb misfit, so it costs no degree of freedom.
	axes := inside(best)
	test := &Test{DF: lin.objective.facts() - len(axes)}
	if test.DF < 1 {
		return nil, nil
	}
	// The linearised model holds only nearby, so it may not explain away more than a little.
	whole, rest := lin.chiSquare(axes, checkRepeats*f.checkTrials())
	test.ChiSquare = max(rest, whole-float64(10+2*len(axes)))
	test.P = rounded(distuv.ChiSquared{K: float64(test.DF)}.Survival(test.ChiSquare), 4)
	return test, nil
}

func (f *fitter) setIntervals(fit *Fit, spans [][2]float64, covariance portable.Matrix) {
	fit.IntervalMethod, fit.Intervals, fit.StandardErrors = f.Intervals.Method, map[string][2]float64{}, map[string]float64{}
	fit.Correlations = portable.NewMatrix(len(spans), len(spans))
	for i, a := range f.space.axes {
		ends := clamped(spans[i][:])
		fit.Intervals[a.name] = [2]float64{a.value(ends[0]), a.value(ends[1])}
		fit.StandardErrors[a.name] = math.Sqrt(covariance[i][i]) * (a.max - a.min)
		for j := range spans {
			if r := covariance[min(i, j)][max(i, j)] / math.Sqrt(covariance[i][i]*covariance[j][j]); !math.IsNaN(r) {
				fit.Correlations[i][j] = max(-1, min(1, r))
			}
		}
		fit.Correlations[i][i] = 1
	}
}
