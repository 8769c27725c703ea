// Package ascent finds the maximum of a log likelihood whose terms can only be simulated, and its curvature there.
// It knows nothing of models or data.
//
// Each round takes central differences of every term along a new set of directions, under fresh noise. Newton's step
// from the mean of the rounds' gradients gives the estimate (Polyak and Juditsky 1992), and no two noisy sums are
// ever compared. The rounds go on, with more trials if need be, until the error that their measured noise leaves is
// small beside the standard errors.
package ascent

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Terms are those of a controlled ln L at some points: one for each observed trial, then a penalty, and then any
// number whose weighted sum is minus the expectation of the trials' terms under the model at the first point.
type Terms struct {
	Values  [][]float64 // by point
	Weights []float64
	// Remoteness is 1 for an ordinary trial, and more for one far out in a tail.
	Remoteness []float64
	// Replicates is how many trials the expectation simulated for each observed one.
	Replicates float64
	Loss       float64 // at the first point
}

// An Order asks for the terms at some points, under one noise.
type Order struct {
	Points []search.Point
	// Index tells that noise from every other. A survey's is negative, and it needs no expectation.
	Index  int
	Effort float64 // times the usual trials
	// NeedsTails says that some single trial may have much say, so that its ln p must be right however rare it is.
	NeedsTails bool
}

// A Problem is a likelihood over the unit cube.
type Problem struct {
	Simulate func(Order) (Terms, error)
	// MostEffort bounds that of all rounds together, and LeastRounds is the fewest that are averaged.
	MostEffort  float64
	LeastRounds int
	// TailEffort is the least of a round that needs the tails.
	TailEffort float64
	// CurvatureEffort is as much as may be spent on the standard errors, once the estimate has settled.
	CurvatureEffort float64
	Seed            uint64
	// Near, if not nil, is from a point nearby, and saves the surveys.
	Near *Maximum
	Held int // a dimension that stays where it is, or search.NoneHeld
	// Still measures the point that is given, and does not move.
	Still bool
}

// A Maximum is where the ascent ended. Its matrices are over the cube.
type Maximum struct {
	search.Descent
	// Gradient is that of ln L there, Scores that of each trial's term by dimension, and Curvature minus the Hessian.
	Gradient          []float64
	Scores, Curvature exactmath.Matrix
	// Variability is the sum of the scores' outer products, without their simulation noise.
	Variability exactmath.Matrix
	// CurvatureNoise is the variance of the curvature's relative error.
	CurvatureNoise float64
	// Noise is the covariance of the estimate from simulation noise.
	Noise exactmath.Matrix

	metric     exactmath.Matrix
	needsTails bool
	last       axes
}

const (
	// stepPrecision damps a step along which the data say little, as a prior SD of half the cube would.
	stepPrecision = 4
	// trustedLengths is how far a step may go, in the lengths of the differences.
	trustedLengths = 3
	// settledLoss is the ln L that simulation noise may cost on average. It binds along a narrow valley, where the
	// error hides in each parameter's own standard error.
	settledLoss = 0.12
	// A trial with notableLeverage moves an estimate by a third of its standard error.
	notableLeverage = 0.1
	// The effort that is still needed is spread over plannedRounds. That of a round grows by effortGrowth at the most,
	// up to mostEffort, and never falls, since few trials are smoothed more than many.
	plannedRounds, effortGrowth, mostEffort = 2, 3, 32
	// settledError, in standard errors, widens an interval by under 1%. Ten seeds then span about 0.4 of them.
	settledError = 0.13
)

// Climb runs rounds until the estimate has settled, or o.MaxIterations of them.
func Climb(p Problem, from search.Point, o search.Options) (*Maximum, error) {
	m := &Maximum{Descent: search.Descent{Candidate: search.Candidate{At: from}}}
	if err := m.survey(p); err != nil {
		return nil, err
	}
	var rounds []*round
	effort, spent := 1.0, 0.0
	for index := 0; index < o.MaxIterations && !m.Converged; index++ {
		if m.needsTails {
			effort = max(effort, p.TailEffort)
		}
		m.last = newAxes(m.At, m.metric, p.Seed, index)
		terms, err := p.Simulate(Order{m.last.points(), index, effort, m.needsTails})
		if err != nil {
			return nil, err
		}
		spent += effort
		rounds = append(rounds, newRound(m.last, terms, effort))
		// Late in the ascent, a round that lies far off does so for its noise, and must count.
		isLate := len(rounds) > 2 && (2*index >= o.MaxIterations || 3*spent >= p.MostEffort)
		rounds = m.update(p, rounds, isLate)
		m.Record(search.Candidate{At: m.At, Loss: terms.Loss}, o)
		excess := m.excessNoise()
		if spent < p.CurvatureEffort {
			const knownCurvature = 0.05 // its relative error, which is also that of a standard error
			excess = max(excess, min(p.CurvatureEffort/spent, m.CurvatureNoise/(knownCurvature*knownCurvature)))
		}
		hasEnough := len(rounds) >= p.LeastRounds
		m.Converged = hasEnough && excess <= 1
		if hasEnough && spent >= p.MostEffort {
			break
		}
		if len(rounds) > 2 {
			needed := (excess - 1) * totalEffort(rounds)
			effort = max(effort, min(needed/plannedRounds, effortGrowth*effort, mostEffort, p.MostEffort-spent))
		}
	}
	if len(rounds) == 1 { // which shows no noise, and was still on its way
		m.Noise = m.Covariance(stepPrecision)
	}
	return m, nil
}

// survey finds how long the differences should be: first from short ones, and then from those of about that length.
func (m *Maximum) survey(p Problem) error {
	if p.Near != nil {
		m.metric, m.needsTails = p.Near.metric, p.Near.needsTails
		return nil
	}
	const surveys, firstLength, effort = 2, 0.01, 0.25
	m.metric = diagonal(len(m.At), 1/(firstLength*firstLength))
	for i := range surveys {
		axes := newAxes(m.At, m.metric, p.Seed, -1-i)
		terms, err := p.Simulate(Order{axes.points(), -1 - i, effort, true})
		if err != nil {
			return err
		}
		r := newRound(axes, terms, effort)
		scores := r.ordinary(r.scores)
		m.needsTails = slices.Max(leverages(r.scores)) > notableLeverage
		m.metric = metricOf(scores, scores.TimesTransposed(scores), m.needsTails)
	}
	return nil
}

// update steps to the maximum of the rounds' quadratic, and returns the rounds that are near enough to it to count.
func (m *Maximum) update(p Problem, rounds []*round, keepsAll bool) []*round {
	// A round that is left out lets the step change, so the rest are looked at again.
	for from := m.At; ; {
		pool := newPool(rounds)
		m.Scores, m.Variability, m.Curvature = pool.scores, pool.variability, pool.curvature()
		m.CurvatureNoise = pool.relativeNoise()
		steady := m.Curvature.Plus(1, diagonal(len(from), stepPrecision))
		m.At = from
		if !p.Still {
			// A direction whose slopes are mostly noise takes a short step.
			damped := steady.Plus(1/pool.effort, pool.scoreNoise)
			m.At = m.step(pool.gradientAt(from, steady), damped, p.Held)
		}
		m.Gradient = pool.gradientAt(m.At, steady)
		inverse := inverseOf(steady, p.Held)
		m.Noise = inverse.TimesTransposed(pool.gradientNoise(steady)).TimesTransposed(inverse)
		// The curvature is known to about a tenth, so a gradient can be carried over two standard errors or so, and
		// over as many as noise alone would put between two rounds.
		// Scores that change on the way look like noise, so that is bounded by the differences' own lengths.
		const nearErrors, nearLengths = 2, 2
		near := nearErrors*nearErrors + float64(4*totalEffort(rounds)*trace(steady, m.Noise))
		offset := exactmath.AddScaled(rounds[0].at, -1, m.At)
		isNear := exactmath.Dot(offset, steady.Apply(offset)) <= near &&
			exactmath.Dot(offset, m.metric.Apply(offset)) <= nearLengths*nearLengths
		if len(rounds) == 1 || isNear || keepsAll {
			m.needsTails = m.needsTails || slices.Max(leverages(m.Scores)) > notableLeverage
			m.metric = metricOf(pool.ordinary, pool.information, m.needsTails)
			return rounds
		}
		rounds = rounds[1:]
	}
}

// step returns the maximum of a quadratic within the cube, or the way towards it as far as it is trusted.
func (m *Maximum) step(gradient []float64, curvature exactmath.Matrix, held int) search.Point {
	step := newtonStep(m.At, gradient, curvature, held)
	lengths := math.Sqrt(exactmath.Dot(step, m.metric.Apply(step)))
	return search.Clamped(exactmath.AddScaled(m.At, trustedLengths/max(trustedLengths, lengths), step))
}

// newtonStep poses the quadratic as a sum of squares, for search.Step to keep within the cube.
func newtonStep(at search.Point, gradient []float64, curvature exactmath.Matrix, held int) []float64 {
	root := curvature.Cholesky()
	here := search.Candidate{At: at, Residuals: exactmath.Scaled(-1, root.Whiten(gradient))}
	jacobian := exactmath.NewMatrix(len(at), len(at))
	for i, row := range root {
		copy(jacobian[i], row[:i+1])
	}
	to, _ := search.Step(here, search.Holding(jacobian, held), exactmath.Tiny)
	return exactmath.AddScaled(to, -1, at)
}

// excessNoise returns the factor by which the variance from simulation is above what is wanted.
func (m *Maximum) excessNoise() float64 {
	covariance := m.Covariance(stepPrecision)
	excess := trace(m.Curvature, m.Noise) / 2 / settledLoss
	for i := range covariance {
		excess = max(excess, m.Noise[i][i]/(settledError*settledError*covariance[i][i]))
	}
	return excess
}

// Inverse returns that of the curvature, given a prior precision in each dimension.
func (m *Maximum) Inverse(prior float64) exactmath.Matrix {
	return inverseOf(m.Curvature.Plus(1, diagonal(len(m.At), prior)), search.NoneHeld)
}

// Covariance returns the sandwich H⁻¹ B H⁻¹ of White (1982), with H the curvature and B the variability.
func (m *Maximum) Covariance(prior float64) exactmath.Matrix {
	meat := diagonal(len(m.At), prior).Plus(1, m.Variability)
	inverse := m.Inverse(prior)
	return inverse.TimesTransposed(meat).TimesTransposed(inverse)
}

// Step returns how far the maximum lies from where it is, if the gradient is as given.
func (m *Maximum) Step(gradient []float64) []float64 {
	return newtonStep(m.At, gradient, m.Curvature.Plus(1, diagonal(len(m.At), stepPrecision)), search.NoneHeld)
}

// GradientOf returns that of other terms at the points of the last round.
func (m *Maximum) GradientOf(terms Terms) []float64 { return m.last.slopes(terms).Apply(terms.Weights) }

// SlopesOf returns those of some numbers that depend on the point, by dimension, along the last round's differences.
func (m *Maximum) SlopesOf(numbersAt func(search.Point) ([]float64, error)) (exactmath.Matrix, error) {
	var terms Terms
	for _, at := range m.last.points() {
		numbers, err := numbersAt(at)
		if err != nil {
			return nil, err
		}
		terms.Values = append(terms.Values, numbers)
	}
	return m.last.slopes(terms), nil
}

func diagonal(size int, value float64) exactmath.Matrix {
	return exactmath.NewMatrix(size, size).Plus(value, exactmath.Identity(size))
}

// inverseOf leaves a held dimension out, and gives it zeros.
func inverseOf(m exactmath.Matrix, held int) exactmath.Matrix {
	inverse := m.Cholesky().Inverse()
	if held != search.NoneHeld {
		inverse.AddOuter(-1/inverse[held][held], slices.Clone(inverse[held]))
	}
	return inverse
}

// trace returns that of the product of two symmetric matrices.
func trace(a, b exactmath.Matrix) (sum float64) {
	for i := range a {
		sum += exactmath.Dot(a[i], b[i])
	}
	return sum
}
