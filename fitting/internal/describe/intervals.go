package describe

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// InOwnUnits names lengths in the unit cube, and gives them in their parameters' units.
func InOwnUnits(lengths []float64, space *parameters.Space) map[string]float64 {
	if lengths == nil {
		return nil
	}
	named := map[string]float64{}
	for i, d := range space.Dimensions {
		named[d.Name] = lengths[i] * (d.Max - d.Min)
	}
	return named
}

// SetIntervals brings intervals from the unit cube to the parameters' own units.
func SetIntervals(fit *result.SubjectFit, method string, found inference.Intervals, space *parameters.Space) {
	fit.IntervalMethod = method
	fit.Intervals = map[string][2]float64{}
	fit.StandardErrors = map[string]float64{}
	fit.Correlations = correlations(found.Covariance)
	for i, d := range space.Dimensions {
		ends := search.Clamped(found.Spans[i][:])
		fit.Intervals[d.Name] = [2]float64{d.Value(ends[0]), d.Value(ends[1])}
		fit.StandardErrors[d.Name] = math.Sqrt(found.Covariance[i][i]) * (d.Max - d.Min)
	}
	if found.Profiles != nil {
		fit.Profiles = map[string][]result.Profiled{}
	}
	for i, refits := range found.Profiles {
		d := space.Dimensions[i]
		for _, c := range refits {
			fit.Profiles[d.Name] = append(fit.Profiles[d.Name], result.Profiled{Value: d.Value(c.At[i]), Loss: c.Loss})
		}
		slices.SortStableFunc(
			fit.Profiles[d.Name], func(a, b result.Profiled) int { return cmp.Compare(a.Value, b.Value) },
		)
	}
}

func correlations(covariance exactmath.Matrix) [][]float64 {
	all := exactmath.NewMatrix(len(covariance), len(covariance))
	for i, row := range all {
		for j := range row {
			r := covariance[min(i, j)][max(i, j)] / math.Sqrt(covariance[i][i]*covariance[j][j])
			if !math.IsNaN(r) {
				row[j] = max(-1, min(1, r))
			}
		}
		row[i] = 1
	}
	return all
}

// SetPosterior gives a fit the marginals and intervals of weighted draws from the unit cube.
func SetPosterior(fit *result.SubjectFit, space *parameters.Space, points [][]float64, weights []float64) {
	found := inference.Intervals{Covariance: posterior.Moments(points, weights).Covariance}
	fit.Posterior = map[string]result.Marginal{}
	for i, coordinates := range exactmath.Matrix(points).Transposed() {
		d, m := space.Dimensions[i], MarginalOf(coordinates, weights)
		fit.Posterior[d.Name] = result.Marginal{
			Mean: d.Value(m.Mean),
			SD:   m.SD * (d.Max - d.Min),
			Low:  d.Value(m.Low),
			High: d.Value(m.High),
		}
		found.Spans = append(found.Spans, [2]float64{m.Low, m.High})
	}
	SetIntervals(fit, settings.Posterior, found, space)
}
