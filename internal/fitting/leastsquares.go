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
		before := best.loss
		for range 5 {
			to, gain := dampedStep(best, slopes, damping)
			if !(gain > s.tolerance(best.loss)/4) && damping > 1e-3 {
				damping /= 100 // a step this timid says nothing
				continue
			}
			if !(gain > s.tolerance(best.loss)/4) {
				break
			}
			next, err := s.tryStep(best, to, slopes, damping)
			if err != nil {
				return descent{}, err
			}
			if next.loss < best.loss {
				if best.loss-next.loss > gain/2 {
					damping /= 5
				}
				best = next
				break
			}
			damping = max(8*damping, 1e-4)
		}
		s.note(best)
		if before-best.loss >= s.tolerance(best.loss) {
			slow = 0
		} else if slow++; slow == 2 || before == best.loss {
			return descent{best, s.history, true}, nil
		}
	}
	return descent{best, s.history, slow > 0}, nil
}

// tryStep evaluates a step. One that fails has often just left a curved valley, so it gets a
// second chance: a correction, with the same slopes, of what the first did not foresee.
func (s *start) tryStep(from candidate, to point, slopes portable.Matrix, damping float64) (candidate, error) {
	next, err := s.try(to)
	if err != nil || next.loss < from.loss {
		return next, err
	}
	back, gain := dampedStep(next, slopes, max(10*damping, 1e-3))
	if next.loss-gain > from.loss {
		return next, nil
	}
	return s.try(back)
}

// slopes returns, for each axis, the derivative of the residuals along it. Under fixed noise a
// slope needs far fewer trials than a level does, unless the residuals are counts.
func (s *start) slopes(at candidate, held int) (portable.Matrix, error) {
	how, step := s.how, s.differenceStep()
	if s.Objective.Kind == Moments && how.trials >= 4*s.slopeTrials() {
		how.trials = max(s.slopeTrials(), how.trials/16)
	}
	var points []point
	for i, u := range at.at {
		if i != held {
			moved := slices.Clone(at.at)
			moved[i] += math.Copysign(step, 0.5-u)
			points = append(points, moved)
		}
	}
	if how != s.how {
		points = append(points, at.at)
	}
	moved, err := s.evaluateAll(points, how)
	if err != nil {
		return nil, err
	}
	if how != s.how {
		at = moved[len(moved)-1]
	}
	slopes := portable.NewMatrix(len(at.at), len(at.residuals))
	for i := range slopes {
		if i != held {
			slopes[i] = portable.Scaled(1/(moved[0].at[i]-at.at[i]), portable.AddScaled(moved[0].residuals, -1, at.residuals))
			moved = moved[1:]
		}
	}
	return slopes, nil
}

func (p *Problem) slopeTrials() int {
	if p.isHeavy() {
		return 256
	}
	return 2000
}

// differenceStep is long enough to carry many trials over the edges of bins and time steps.
func (s *start) differenceStep() float64 {
	switch {
	case s.plan.NoiseFree:
		return 1e-4
	case s.Objective.Kind == Moments:
		return 0.004
	}
	return max(0.002, min(0.03, 0.4/math.Sqrt(float64(s.how.trials))))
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
