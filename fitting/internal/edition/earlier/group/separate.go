package group

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A tEstimate is a mean with the variance of its error, as Student's t takes it.
type tEstimate struct{ mean, variance, freedom float64 }

func tOf(values []float64) tEstimate {
	centred, n := exactmath.Centred(values), float64(len(values))
	return tEstimate{exactmath.Mean(values), exactmath.Dot(centred, centred) / max(1, n-1) / n, n - 1}
}

// minus is Welch's (1947) difference of two independent means.
func (a tEstimate) minus(b tEstimate) tEstimate {
	variance := a.variance + b.variance
	return tEstimate{
		a.mean - b.mean,
		variance,
		exactmath.Squared(variance) /
			(exactmath.Squared(a.variance)/a.freedom + exactmath.Squared(b.variance)/b.freedom),
	}
}

// gonum's last bits differ between processors, so its results are rounded.
const tDigits = 5

func (a tEstimate) interval() [2]float64 {
	quantile := exactmath.Rounded(distuv.StudentsT{Sigma: 1, Nu: a.freedom}.Quantile(1-describe.Tail), tDigits)
	half := float64(quantile * math.Sqrt(a.variance))
	return [2]float64{a.mean - half, a.mean + half}
}

func (a tEstimate) p() *float64 {
	t := math.Abs(a.mean) / math.Sqrt(a.variance+exactmath.Tiny)
	return result.OrNull(
		exactmath.Rounded(2*distuv.StudentsT{Sigma: 1, Nu: a.freedom}.Survival(min(t, math.MaxFloat32)), tDigits),
	)
}

// summariseSeparate takes the subjects' estimates as a sample.
func summariseSeparate(all []*quantity, fits []*result.SubjectFit) *result.GroupFit {
	g := &result.GroupFit{
		Method:    settings.Separate,
		Params:    map[string]result.GroupParameter{},
		Contrasts: []result.Contrast{},
		Warnings:  []result.Warning{},
	}
	values := make([][]float64, len(all))
	for i, q := range all {
		for k, subject := range q.subjects {
			values[i] = append(values[i], fits[subject].Params[fits[subject].Free[q.indexes[k]]])
		}
		t := tOf(values[i])
		p := result.GroupParameter{
			Mean:     t.mean,
			SD:       math.Sqrt(t.variance * float64(len(q.subjects))),
			Subjects: len(q.subjects),
		}
		if t.freedom > 0 {
			p.MeanInterval = new(t.interval())
		}
		g.Params[q.Name], g.Order = p, append(g.Order, q.Name)
	}
	eachPair(all, func(of, minus int, c result.Contrast) {
		t := tOf(values[of]).minus(tOf(values[minus]))
		if c.Paired {
			var differences []float64
			for i, subject := range all[of].subjects {
				if k, has := slices.BinarySearch(all[minus].subjects, subject); has {
					differences = append(differences, values[of][i]-values[minus][k])
				}
			}
			t = tOf(differences)
		}
		if t.freedom >= 1 {
			c.Difference, c.Interval, c.P = t.mean, t.interval(), t.p()
			g.Contrasts = append(g.Contrasts, c)
		}
	})
	return g
}
