package fitting

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/portable"
	"github.com/rtfit/rtfit/internal/vector"
)

// profile moves each parameter outwards, refitting the others, until the loss has risen by what
// marks 95%. That rise is scaled by the sandwich, so it is right for any objective's weights.
func (f *fitter) profile(best point, covariance, inverse portable.Matrix, quantile float64) ([][2]float64, map[string][]Profiled, error) {
	how := sampling{f.finalTrials(), vector.Derive(f.Seed, forSearch), 2 * len(best)}
	centre, err := f.refit(best, -1, how)
	if err != nil {
		return nil, nil, err
	}
	type side struct {
		end   float64
		trail []candidate
	}
	sides, err := sideBySide(2*len(best), 2*len(best), func(k int) (s side, err error) {
		i := k / 2
		// The others start where the linearised fit puts them.
		along := portable.Scaled(float64(2*(k%2)-1)/inverse[i][i], inverse[i])
		rise := float64(quantile * quantile * covariance[i][i] / inverse[i][i])
		s.end, s.trail, err = f.walk(centre.candidate, i, along, min(0.15, 0.6*quantile*math.Sqrt(covariance[i][i])), rise, how)
		return s, err
	})
	if err != nil {
		return nil, nil, err
	}
	spans, curves := make([][2]float64, len(best)), map[string][]Profiled{}
	for i, a := range f.space.axes {
		spans[i] = [2]float64{min(best[i], sides[2*i].end), max(best[i], sides[2*i+1].end)}
		for _, c := range slices.Concat(sides[2*i].trail, []candidate{centre.candidate}, sides[2*i+1].trail) {
			curves[a.name] = append(curves[a.name], Profiled{a.value(c.at[i]), c.loss})
		}
		slices.SortStableFunc(curves[a.name], func(a, b Profiled) int { return cmp.Compare(a.Value, b.Value) })
	}
	return spans, curves, nil
}

// walk steps one axis away from the centre, and returns where the loss passes the given rise,
// or the bound if it never does.
func (f *fitter) walk(centre candidate, axis int, along point, step, rise float64, how sampling) (end float64, trail []candidate, err error) {
	bound := max(0, math.Copysign(1, along[axis]))
	// The root of the rise is nearly linear in the parameter, so it interpolates well.
	height := func(c candidate) float64 { return math.Sqrt(max(0, c.loss-centre.loss) / rise) }
	last := centre
	for len(trail) < 16 && last.at[axis] != bound {
		next, err := f.refit(clamped(portable.AddScaled(last.at, step, along)), axis, how)
		if err != nil {
			return 0, nil, err
		}
		trail = append(trail, next.candidate)
		moved := portable.AddScaled(next.at, -1, last.at)
		switch reached := height(next.candidate); {
		case reached > 2 && len(trail) < 8:
			step /= 3 // too far to interpolate, or the refit lost the valley
		case reached >= 1:
			return last.at[axis] + moved[axis]*(1-height(last))/(reached-height(last)), trail, nil
		default:
			if reached-height(last) < 0.4 {
				step *= 1.5
			}
			last, along = next.candidate, portable.Scaled(1/math.Abs(moved[axis]), moved)
		}
	}
	return bound, trail, nil
}
