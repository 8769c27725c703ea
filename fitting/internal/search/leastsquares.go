package search

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// The damping's schedule follows Marquardt (1963), who divides and multiplies by ten. Here it falls
// more slowly than it rises, since a good step on a simulated loss may be luck.
const (
	dampingFall    = 5    // after a step that gained at least half of what it promised
	dampingRise    = 8    // after a step that failed
	leastRaised    = 1e-4 // what a failed step raises it to at least, so that one failure tells
	timidDamping   = 1e-3 // above it, a small promised gain may be the damping's doing
	timidFall      = 100  // so it is then cut by this much before the search is called ended
	correctionRise = 10   // a correction with an old Jacobian is damped this much more
	// With the loss as its scale, a damping of d allows steps of up to about 1/sqrt(dampingScale*d).
	dampingScale = 100
)

const (
	stepsPerJacobian = 5  // tries before an iteration is given up; by then the damping is 4096-fold
	worthwhileShare  = 4  // a step is tried if it promises a quarter of the tolerance
	creditedShare    = 10 // on a rough loss, a step counts as gaining a tenth of what it promised
	slowIterations   = 2  // that gain less than the tolerance, one after another, end the search
)

// A SumOfSquares is a function with residuals, and what least squares must know of it.
type SumOfSquares struct {
	Func Func
	// Jacobian returns, for each dimension, the derivative of the residuals along it. A dimension
	// with a row of zeros stays where it is.
	Jacobian func(at Candidate) (exactmath.Matrix, error)
	// Roughness returns by how much the loss may rise by chance, on a scale at which the Jacobian
	// still points the right way. Steps are taken unless it rises by more. It is 0 for a smooth loss.
	Roughness func(loss float64) float64
	// AreWorking says that the residuals only stand for the loss near their own point, as in iteratively
	// reweighted least squares. They then go with that point's Jacobian alone.
	AreWorking bool
}

// LeastSquares runs the Levenberg-Marquardt method within the cube. Its first damping is o.Reach.
func LeastSquares(problem SumOfSquares, from Point, o Options) (Descent, error) {
	first, err := problem.Func(from)
	if err != nil {
		return Descent{}, err
	}
	var descent Descent
	descent.Record(first, o)
	method := marquardt{problem: problem, tolerance: o.Tolerance, damping: o.Reach}
	slow := 0
	for range o.MaxIterations {
		next, progress, err := method.iterate(descent.Candidate)
		if err != nil {
			return Descent{}, err
		}
		descent.Record(next, o)
		if progress >= o.Tolerance(next.Loss) {
			slow = 0
			continue
		}
		slow++
		if slow == slowIterations || progress == 0 {
			break
		}
	}
	descent.Converged = slow > 0
	return descent, nil
}

type marquardt struct {
	problem   SumOfSquares
	tolerance func(loss float64) float64
	damping   float64
}

// iterate returns the next point and what it gained, or the same point and 0.
func (m *marquardt) iterate(from Candidate) (next Candidate, progress float64, err error) {
	jacobian, err := m.problem.Jacobian(from)
	if err != nil {
		return Candidate{}, 0, err
	}
	roughness := m.problem.Roughness(from.Loss)
	bar := from.Loss + roughness
	for range stepsPerJacobian {
		to, promised := dampedStep(from, jacobian, m.damping)
		if !(promised > m.tolerance(from.Loss)/worthwhileShare) {
			if m.damping <= timidDamping {
				break
			}
			m.damping /= timidFall
			continue
		}
		if next, err = m.try(to, bar, jacobian); err != nil {
			return Candidate{}, 0, err
		}
		if !(next.Loss < bar) {
			m.damping = max(dampingRise*m.damping, leastRaised)
			continue
		}
		if bar-next.Loss > promised/2 {
			m.damping /= dampingFall
		}
		if roughness > 0 {
			return next, promised / creditedShare, nil
		}
		return next, from.Loss - next.Loss, nil
	}
	return from, 0, nil
}

// try evaluates a step. One that does not get under the bar has often just left a curved valley, so
// it gets a second chance: a correction, with the same Jacobian, of what the first did not foresee.
func (m *marquardt) try(to Point, bar float64, jacobian exactmath.Matrix) (Candidate, error) {
	next, err := m.problem.Func(to)
	if err != nil || next.Loss < bar || m.problem.AreWorking {
		return next, err
	}
	back, promised := dampedStep(next, jacobian, max(correctionRise*m.damping, timidDamping))
	if next.Loss-promised > bar {
		return next, nil
	}
	return m.problem.Func(back)
}

func dampedStep(from Candidate, jacobian exactmath.Matrix, damping float64) (to Point, gain float64) {
	squares := exactmath.Dot(from.Residuals, from.Residuals)
	return Step(from, jacobian, float64(dampingScale*damping*squares)+exactmath.Tiny)
}

// Step returns where the linearised residuals are least, given a penalty on squared distance, and the
// gain in loss that it expects. A dimension that would leave the cube is pinned to its face, and the
// others are solved for again.
func Step(from Candidate, jacobian exactmath.Matrix, ridge float64) (to Point, gain float64) {
	to = slices.Clone(from.At)
	squares := exactmath.Dot(from.Residuals, from.Residuals)
	linearised := func() []float64 {
		residuals := from.Residuals
		for i, derivative := range jacobian {
			residuals = exactmath.AddScaled(residuals, to[i]-from.At[i], derivative)
		}
		return residuals
	}
	for free := movable(from, jacobian); len(free) > 0; {
		var rows exactmath.Matrix
		for _, i := range free {
			rows = append(rows, jacobian[i])
		}
		inverse := rows.TimesTransposed(rows).Map(func(x float64) float64 { return -1 / (max(0, x) + ridge) })
		step := inverse.Apply(rows.Apply(linearised()))
		if k := firstToLeave(to, free, step); k >= 0 {
			to[free[k]] = max(0, math.Copysign(1, step[k]))
			free = slices.Delete(free, k, k+1)
			continue
		}
		for k, i := range free {
			if !math.IsNaN(step[k]) {
				to[i] += step[k]
			}
		}
		break
	}
	to = Clamped(to)
	left := linearised()
	return to, squares - exactmath.Dot(left, left)
}

// movable lists the dimensions in which the loss falls towards the inside of the cube.
func movable(from Candidate, jacobian exactmath.Matrix) (dimensions []int) {
	for i, derivative := range jacobian {
		gradient := exactmath.Dot(derivative, from.Residuals)
		if gradient < 0 && from.At[i] < 1 || gradient > 0 && from.At[i] > 0 {
			dimensions = append(dimensions, i)
		}
	}
	return dimensions
}

// firstToLeave returns the index in free of the dimension in which a step first leaves the cube, or -1.
func firstToLeave(from Point, free []int, step []float64) int {
	first, soonest := -1, 1.0
	for k, i := range free {
		if room := max(-from[i]/step[k], (1-from[i])/step[k]); room < soonest {
			first, soonest = k, room
		}
	}
	return first
}
