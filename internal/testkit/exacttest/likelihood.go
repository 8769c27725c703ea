package exacttest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Likelihood is an exact one within bounds, by the ln p of each trial.
type Likelihood struct {
	Logs   func(p []float64) []float64
	Bounds [][2]float64
}

// Log returns ln L.
func (l Likelihood) Log(p []float64) float64 { return floats.Sum(l.Logs(p)) }

// differenceShare of a parameter's range is the step of a finite difference.
const differenceShare = 2e-5

func (l Likelihood) moved(p []float64, i int, steps float64) []float64 {
	p = slices.Clone(p)
	p[i] += steps * differenceShare * (l.Bounds[i][1] - l.Bounds[i][0])
	return p
}

// derivatives returns the trials' scores, and minus the Hessian. Their unit is the step of a difference.
func (l Likelihood) derivatives(p []float64) (scores, curvature *mat.Dense) {
	middle := l.Logs(p)
	scores, curvature = mat.NewDense(len(p), len(middle), nil), mat.NewDense(len(p), len(p), nil)
	for i := range p {
		up, down := l.Logs(l.moved(p, i, 1)), l.Logs(l.moved(p, i, -1))
		curvature.Set(i, i, 2*floats.Sum(middle)-floats.Sum(up)-floats.Sum(down))
		floats.Sub(up, down)
		floats.Scale(0.5, up)
		scores.SetRow(i, up)
		for j := range i {
			up, down := l.moved(l.moved(p, i, 1), j, 1), l.moved(l.moved(p, i, -1), j, -1)
			both := 2*floats.Sum(middle) - l.Log(up) - l.Log(down)
			curvature.Set(i, j, (both-curvature.At(i, i)-curvature.At(j, j))/2)
			curvature.Set(j, i, curvature.At(i, j))
		}
	}
	return scores, curvature
}

// Maximise runs Newton's method with Marquardt's damping. The parameter at index held, if that is not negative,
// stays where it is.
func (l Likelihood) Maximise(p []float64, held int) []float64 {
	const iterations, leastGain, mostDamping = 200, 1e-5, 1e8
	for range iterations {
		scores, curvature := l.derivatives(p)
		gradient, before := mat.NewVecDense(len(p), nil), l.Log(p)
		for i := range p {
			slope := floats.Sum(scores.RawRowView(i))
			if i == held || p[i] <= l.Bounds[i][0] && slope < 0 || p[i] >= l.Bounds[i][1] && slope > 0 {
				slope = 0
				curvature.Set(i, i, math.MaxFloat32)
			}
			gradient.SetVec(i, slope)
		}
		for damping := 1e-6; damping < mostDamping; damping *= 10 {
			if next := l.stepped(p, gradient, curvature, damping); l.Log(next) > before {
				p = next
				break
			}
		}
		if l.Log(p)-before < leastGain {
			break
		}
	}
	return p
}

func (l Likelihood) stepped(p []float64, gradient *mat.VecDense, curvature *mat.Dense, damping float64) []float64 {
	damped := mat.DenseCopyOf(curvature)
	for i := range p {
		damped.Set(i, i, damped.At(i, i)+damping*(math.Abs(damped.At(i, i))+1e-9))
	}
	var step mat.VecDense
	_ = step.SolveVec(damped, gradient) // which only warns of the held dimensions' scale
	for i := range p {
		p = l.moved(p, i, step.AtVec(i))
		p[i] = max(l.Bounds[i][0], min(l.Bounds[i][1], p[i]))
	}
	return p
}

// IsAtBound reports whether a parameter is within a hundredth of its range from one.
func (l Likelihood) IsAtBound(p []float64) bool {
	for i, b := range l.Bounds {
		if min(p[i]-b[0], b[1]-p[i]) < 0.01*(b[1]-b[0]) {
			return true
		}
	}
	return false
}

// RobustErrors returns the standard errors of White (1982).
func (l Likelihood) RobustErrors(p []float64) (errors []float64) {
	scores, curvature := l.derivatives(p)
	var influences mat.Dense
	_ = influences.Solve(curvature, scores)
	for i, b := range l.Bounds {
		errors = append(errors, floats.Norm(influences.RawRowView(i), 2)*differenceShare*(b[1]-b[0]))
	}
	return errors
}
