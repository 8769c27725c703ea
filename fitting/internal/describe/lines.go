package describe

import (
	"cmp"
	"maps"
	"math"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/models"
)

// Along returns, for the cells where a scale applies, its value and the mean of the first outcome.
// The settings must be resolved.
func Along(s *plan.Settings, scale models.Scale, rows []result.Row) (xs []float64, means []result.Compared) {
	for _, row := range rows {
		conditions := map[string]float64{}
		for _, c := range s.Model.Conditions {
			conditions[c.Name] = c.Default
			if shared := s.Conditions[c.Name]; len(shared) > 0 {
				conditions[c.Name] = shared[0]
			}
		}
		maps.Copy(conditions, row.Conditions)
		x := result.OrNull(scale.Of(conditions))
		if mean := row.Statistics["mean_"+s.Objective.Outcomes[0]]; x != nil && mean.Observed != nil {
			xs = append(xs, *x)
			means = append(means, mean)
		}
	}
	return xs, means
}

// Lines fits a straight line on each scale that has more values than a line has parameters.
func Lines(s *plan.Settings, rows []result.Row) (lines []result.Line) {
	rms := func(errors []float64) float64 { return math.Sqrt(exactmath.Dot(errors, errors) / float64(len(errors))) }
	for _, scale := range s.Model.Scales {
		xs, means := Along(s, scale, rows)
		if len(cells.Distinct(xs)) <= 2 {
			continue
		}
		var ys, misses []float64
		for _, m := range means {
			ys = append(ys, *m.Observed)
			misses = append(misses, *cmp.Or(m.Predicted, new(math.NaN()))-*m.Observed)
		}
		dx := exactmath.Centred(xs)
		dy := exactmath.Centred(ys)
		slope := exactmath.Dot(dx, dy) / exactmath.Dot(dx, dx)
		lines = append(lines, result.Line{
			Scale:     scale.Name,
			Intercept: exactmath.Mean(ys) - float64(slope*exactmath.Mean(xs)),
			Slope:     slope,
			RMSE:      rms(exactmath.AddScaled(dy, -slope, dx)),
			ModelRMSE: result.OrNull(rms(misses)),
		})
	}
	return lines
}
