package fitting

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/portable"
)

// leastSquares runs the Levenberg-Marquardt method within the bounds, with finite differences
// under fixed noise. The axis held, if not negative, stays where it is.
func (s *start) leastSquares(from point, held int) (descent, error) {
	best, err := s.try(from)
	if err != nil {
		return descent{}, err
	}
	s.note(best)
	damping, slow := s.reach, 0
	for range s.stage.MaxIterations {
		slopes, err := s.slopes(best, held)
		if err != nil {
			return descent{}, err
		}
		// Counts make the loss rough on a scale at which their slopes still point the right way. So
		// a step is taken unless the loss rises by more than that, and the gain expected says when to stop.
		before, level := best.loss, best.loss-s.objective.offset()
		slack := float64(3 * math.Sqrt(s.objective.roughness(s.how.trials)*level/float64(s.objective.facts())))
		progress := 0.0
		for range 5 {
			to, gain := dampedStep(best, slopes, damping)
			if !(gain > s.tolerance(best.loss)/4) && damping > 1e-3 {
				damping /= 100 // a step this timid says nothing
				continue
			}
			if !(gain > s.tolerance(best.loss)/4) {
				break
			}
			next, err := s.tryStep(best.loss+slack, to, slopes, damping)
			if err != nil {
				return descent{}, err
			}
			if next.loss < best.loss+slack {
				if best.loss+slack-next.loss > gain/2 {
					damping /= 5
				}
				if best, progress = next, before-next.loss; slack > 0 {
					progress = gain / 10
				}
				break
			}
			damping = max(8*damping, 1e-4)
		}
		s.note(best)
		if progress >= s.tolerance(best.loss) {
			slow = 0
		} else if slow++; slow == 2 || progress == 0 {
			return descent{best, s.history, true}, nil
		}
	}
	return descent{best, s.history, slow > 0}, nil
}

// tryStep evaluates a step. One that does not get under the bar has often just left a curved valley, so it gets a
// second chance: a correction, with the same slopes, of what the first did not foresee.
func (s *start) tryStep(bar float64, to point, slopes portable.Matrix, damping float64) (candidate, error) {
	next, err := s.try(to)
	if err != nil || next.loss < bar {
		return next, err
	}
	back, gain := dampedStep(next, slopes, max(10*damping, 1e-3))
	if next.loss-gain > bar {
		return next, nil
	}
	return s.try(back)
}

// dampedStep returns where the linearised residuals are least, given a penalty on distance,
// and the gain in loss that it expects. An axis that would leave the cube is pinned to its face,
// and the others are solved for again.
func dampedStep(from candidate, slopes portable.Matrix, damping float64) (to point, gain float64) {
	to = slices.Clone(from.at)
	level := portable.Dot(from.residuals, from.residuals)
	linear := func() []float64 {
		residuals := from.residuals
		for i, slope := range slopes {
			residuals = portable.AddScaled(residuals, to[i]-from.at[i], slope)
		}
		return residuals
	}
	var free []int
	for i, slope := range slopes {
		if push := portable.Dot(slope, from.residuals); push < 0 && to[i] < 1 || push > 0 && to[i] > 0 {
			free = append(free, i)
		}
	}
	for len(free) > 0 {
		var rows portable.Matrix
		for _, i := range free {
			rows = append(rows, slopes[i])
		}
		// With the loss as its scale, a damping of d allows steps of up to about 1/sqrt(100 d).
		ridge := float64(100*damping*level) + 1e-300
		step := rows.TimesTransposed(rows).Map(func(x float64) float64 { return -1 / (max(0, x) + ridge) }).Apply(rows.Apply(linear()))
		first, soonest := -1, 1.0
		for k, i := range free {
			if room := max(-to[i]/step[k], (1-to[i])/step[k]); room < soonest {
				first, soonest = k, room
			}
		}
		if first < 0 {
			for k, i := range free {
				if !math.IsNaN(step[k]) {
					to[i] += step[k]
				}
			}
			break
		}
		to[free[first]] = max(0, math.Copysign(1, step[first]))
		free = slices.Delete(free, first, first+1)
	}
	to = clamped(to)
	left := linear()
	return to, level - portable.Dot(left, left)
}
