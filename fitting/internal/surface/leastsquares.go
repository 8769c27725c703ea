package surface

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

const (
	// A forward difference spans enough of a parameter's range to move many trials by a time step, or
	// far less where there is no noise to average over.
	noisyStep, exactStep = 0.004, 1e-4
	// The two ends of a central difference should be three standard errors apart, and far enough for
	// roughness to be a thirtieth of their squared difference.
	chordChiSquare, chordPerRoughness = 3 * 3, 30
	// jacobianShare of a search's trials is enough for the Jacobian of a smooth loss.
	jacobianShare = 16
	// roughnessSDs is how far a step may raise a rough loss, in SDs of that roughness.
	roughnessSDs = 3
)

// ChordRise is the sum of squares by which the residuals at the two ends of a difference should differ.
func (s Surface) ChordRise(trials int) float64 {
	return max(chordChiSquare/s.Objective.ChiSquarePerLoss(), chordPerRoughness*s.Objective.Roughness(trials))
}

// Differences returns the finite differences that suit the loss: short and forward if it is
// smooth, and central if it has counts.
func (s Surface) Differences(trials, held int) *search.Differences {
	d := &search.Differences{Step: noisyStep, Held: held}
	if s.Budget.Trial.NoiseFree {
		d.Step = exactStep
	}
	if !s.Budget.Smooth {
		d.ChordRise = s.ChordRise(trials)
	}
	return d
}

// SumOfSquares returns the loss under fixed noise as least squares takes it, with one dimension
// held unless that is search.NoneHeld.
func (s Surface) SumOfSquares(how Sampling, held int) search.SumOfSquares {
	if s.Trialwise != nil {
		return s.reweightedSquares(how, held)
	}
	differences := s.Differences(how.Trials, held)
	return search.SumOfSquares{
		Func: s.Func(how),
		Jacobian: func(c search.Candidate) (exactmath.Matrix, error) {
			own, known := how, c.Residuals
			// Under fixed noise a derivative needs far fewer trials than a level does.
			if s.Budget.SavesOnJacobian(how.Trials) && !s.Budget.Trial.NoiseFree {
				own.Trials = max(s.Budget.Derivative, how.Trials/jacobianShare)
				known = nil
			}
			return differences.Jacobian(c.At, known, func(points []search.Point) ([][]float64, error) {
				return s.ResidualsAt(points, own)
			})
		},
		Roughness: func(loss float64) float64 {
			misfit := loss - s.Objective.Offset()
			variance := s.Objective.Roughness(how.Trials) * misfit / float64(s.Objective.NumObservations())
			return float64(roughnessSDs * math.Sqrt(variance))
		},
	}
}

// A refit starts near its minimum, so it needs few iterations and little damping.
const refitIterations, refitDamping = 8, 0.003

// Refit finds the minimum near a point.
func (s Surface) Refit(from search.Point, held int, how Sampling) (search.Descent, error) {
	options := search.Options{MaxIterations: refitIterations, Reach: refitDamping, Tolerance: s.Tolerance}
	return search.LeastSquares(s.SumOfSquares(how, held), from, options)
}
