package group

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A tEstimate has the variance of its error, as Student's t takes it.
type tEstimate struct{ value, variance, freedom float64 }

// plus is the sum of two independent estimates (Welch 1947).
func (a tEstimate) plus(b tEstimate) tEstimate {
	sum := tEstimate{a.value + b.value, a.variance + b.variance, min(a.freedom, b.freedom)}
	if sum.variance > 0 && sum.freedom > 0 {
		doubt := exactmath.Squared(a.variance/sum.variance)/a.freedom +
			exactmath.Squared(b.variance/sum.variance)/b.freedom
		sum.freedom = 1 / doubt
	}
	return sum
}

// manyDegrees of freedom are those of a variance that is known.
const manyDegrees = 1e6

// known returns the estimate of 0 that has the variance of some draws.
func known(draws []float64) tEstimate {
	if draws == nil {
		return tEstimate{freedom: manyDegrees}
	}
	centred := exactmath.Centred(draws)
	return tEstimate{0, exactmath.Dot(centred, centred) / float64(len(draws)), manyDegrees}
}

// gonum's last bits differ between processors, so its results are rounded.
const tDigits = 5

func (a tEstimate) distribution() distuv.StudentsT { return distuv.StudentsT{Sigma: 1, Nu: a.freedom} }

func (a tEstimate) interval() [2]float64 {
	half := float64(exactmath.Rounded(a.distribution().Quantile(1-describe.Tail), tDigits) * math.Sqrt(a.variance))
	return [2]float64{a.value - half, a.value + half}
}

// probabilities are p of the two-sided test, and that of a value above 0 under a flat prior.
func (a tEstimate) probabilities() (p, positive *float64) {
	t := min(math.Abs(a.value)/math.Sqrt(a.variance+exactmath.Tiny), math.MaxFloat32)
	tail := exactmath.Rounded(a.distribution().Survival(t), tDigits)
	if a.value > 0 {
		return new(2 * tail), new(1 - tail)
	}
	return new(2 * tail), &tail
}

// A regression is by least squares over some subjects, on a constant and their standardised covariates.
type regression struct {
	terms  exactmath.Matrix // by term, then by subject
	factor exactmath.Cholesky
}

// newRegression returns nil if the subjects cannot tell the terms apart, or leave a slope no error to judge it by.
func (s *Study) newRegression(subjects, covariates []int) *regression {
	const leastIndependence = 1e-5
	if len(subjects) == 0 || len(covariates) > 0 && len(subjects) < len(covariates)+2 {
		return nil
	}
	r := &regression{terms: exactmath.NewMatrix(1+len(covariates), len(subjects))}
	for i, subject := range subjects {
		own := s.standardised(subject)
		r.terms[0][i] = 1
		for k, index := range covariates {
			r.terms[1+k][i] = own[index]
		}
	}
	r.factor = r.terms.TimesTransposed(r.terms).Cholesky()
	for k, row := range r.factor {
		if row[k] < leastIndependence*math.Sqrt(float64(len(subjects))) {
			return nil
		}
	}
	return r
}

// fit returns the estimate of each term, the residuals, and their SD.
func (r *regression) fit(values []float64) (estimates []tEstimate, residuals []float64, sd float64) {
	coefficients := r.factor.Solve(r.terms.Apply(values))
	residuals = exactmath.AddScaled(values, -1, r.terms.Transposed().Apply(coefficients))
	freedom := float64(len(values) - len(r.terms))
	variance := exactmath.Dot(residuals, residuals) / max(1, freedom)
	for k, row := range r.factor.Inverse() {
		estimates = append(estimates, tEstimate{coefficients[k], variance * row[k], freedom})
	}
	return estimates, residuals, math.Sqrt(variance)
}

// weightedMean estimates a weighted sum of quantities' means. Those that share subjects are taken together, among
// the subjects who have them all. means gets each one's among those.
func (s *Study) weightedMean(of []*quantity, weights []float64) (sum tEstimate, means []float64) {
	means = make([]float64, len(of))
	var drift []float64
	for k, q := range of {
		own := q.drift
		if q.draws != nil {
			own, means[k] = q.draws, exactmath.Mean(q.draws)
		}
		if own != nil && drift == nil {
			drift = make([]float64, len(own))
		}
		if own != nil {
			drift = exactmath.AddScaled(drift, weights[k], own)
		}
	}
	sum = known(drift)
	for _, sample := range samplesOf(of) {
		subjects, covariates := of[sample[0]].subjects, []int(nil)
		for _, k := range sample {
			subjects = slices.DeleteFunc(slices.Clone(subjects), func(subject int) bool {
				_, has := of[k].valueOf(subject)
				return !has
			})
			covariates = append(covariates, of[k].covariates...)
		}
		slices.Sort(covariates)
		line := s.newRegression(subjects, slices.Compact(covariates))
		if line == nil {
			return tEstimate{}, means
		}
		scores := make([]float64, len(subjects))
		for _, k := range sample {
			values := make([]float64, len(subjects))
			for i, subject := range subjects {
				values[i], _ = of[k].valueOf(subject)
			}
			own, _, _ := line.fit(values)
			scores, means[k] = exactmath.AddScaled(scores, weights[k], values), own[0].value
		}
		estimates, _, _ := line.fit(scores)
		sum = sum.plus(estimates[0])
	}
	return sum, means
}

// samplesOf parts the quantities without draws into those that subjects connect.
func samplesOf(of []*quantity) (samples [][]int) {
	for k, q := range of {
		if q.draws != nil {
			continue
		}
		joined := []int{k}
		samples = slices.DeleteFunc(samples, func(sample []int) bool {
			isJoined := slices.ContainsFunc(sample, func(other int) bool { return q.sharesSubjectsWith(of[other]) })
			if isJoined {
				joined = append(joined, sample...)
			}
			return isJoined
		})
		samples = append(samples, joined)
	}
	return samples
}

// student estimates a contrast by the delta method, which is exact for a linear one.
func (s *Study) student(c contrast) tEstimate {
	_, means := s.weightedMean(c.of, make([]float64, len(c.of)))
	t, _ := s.weightedMean(c.of, c.weightsAt(means))
	t.value = c.value(means)
	return t
}
