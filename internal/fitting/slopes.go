package fitting

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/portable"
)

// slopes returns, for each axis, the derivative of the residuals along it. Under fixed noise a
// slope needs far fewer trials than a level does, unless the residuals are counts.
func (s *start) slopes(at candidate, held int) (portable.Matrix, error) {
	how, known := s.how, at.residuals
	if s.isSmooth() && how.trials >= 4*s.slopeTrials() && !s.plan.NoiseFree {
		how.trials, known = max(s.slopeTrials(), how.trials/16), nil
	}
	return s.differences(at.at, known, held, func(points []point) ([][]float64, error) {
		candidates, err := s.evaluateAll(points, how)
		residuals := make([][]float64, len(points))
		for i, c := range candidates {
			residuals[i] = c.residuals
		}
		return residuals, err
	})
}

// isSmooth reports whether the loss, under fixed noise, has no counts in it.
func (p *Problem) isSmooth() bool { return p.objective.roughness(1) == 0 }

func (p *Problem) slopeTrials() int {
	if p.isHeavy() {
		return 256
	}
	return 2000
}

// chordRise is the sum of squares by which the residuals at the two ends of a difference should
// differ: that of three standard errors, or enough to dwarf their roughness.
func (f *fitter) chordRise(trials int) float64 {
	return max(9/f.objective.chiSquarePerLoss(), 30*f.objective.roughness(trials))
}

// differences returns the slopes of a vector function, whose value at the point is known unless
// that is nil. Smooth residuals take short steps to one side. Counts take steps to both sides,
// whose length adapts from call to call.
func (s *start) differences(at point, known []float64, held int, values func([]point) ([][]float64, error)) (portable.Matrix, error) {
	if s.steps == nil && !s.isSmooth() {
		s.steps = slices.Repeat([]float64{0.02}, len(at))
	}
	step := 0.004
	if s.plan.NoiseFree {
		step = 1e-4
	}
	var points []point
	add := func(axis int, u float64) int {
		points = append(points, slices.Clone(at))
		points[len(points)-1][axis] = max(0, min(1, u))
		return len(points) - 1
	}
	here, ends := -1, make([][2]int, len(at))
	if known == nil && s.steps == nil {
		here = add(0, at[0])
	}
	for i, u := range at {
		if i != held && s.steps != nil {
			ends[i] = [2]int{add(i, u-s.steps[i]), add(i, u+s.steps[i])}
		} else if i != held {
			ends[i] = [2]int{here, add(i, u+math.Copysign(step, 0.5-u))}
		}
	}
	found, err := values(points)
	if err != nil {
		return nil, err
	}
	if known == nil && len(found) > 0 {
		known = found[0]
	}
	slopes := portable.NewMatrix(len(at), len(known))
	for i, end := range ends {
		if i == held {
			continue
		}
		from, base := at, known
		if end[0] >= 0 {
			from, base = points[end[0]], found[end[0]]
		}
		change := portable.AddScaled(found[end[1]], -1, base)
		slopes[i] = portable.Scaled(1/(points[end[1]][i]-from[i]), change)
		if s.steps != nil {
			factor := math.Sqrt(s.chordRise(s.how.trials) / portable.Dot(change, change))
			s.steps[i] = max(0.001, min(0.1, s.steps[i]*max(0.25, min(4, factor))))
		}
	}
	return slopes, nil
}
