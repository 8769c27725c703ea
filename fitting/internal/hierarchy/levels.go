package hierarchy

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// levelScatter is the prior SD of the levels' log SDs about their mean. It allows one SD to be ten times another.
const levelScatter = 1

// logPrior is that of the levels' SDs together, as a density of their roots.
//
// Correlated levels fix each other's averages and SDs closely, while only the subjects' number says how large the SDs
// all are. A prior for each level alone would then count once for each, and outweigh the subjects in two ways: there is
// more room among large SDs, and more still among those so large that the bounds leave them all flat. So the prior of
// a lone level counts once. The rest is even in what the data see: the averages, slopes and log SDs after the cut.
func (s *stratum) logPrior(l *layout, state []float64) (sum float64) {
	count := float64(len(s.levels))
	logSDs := make([]float64, len(s.levels))
	for k, q := range s.levels {
		sd := l.sd(state, q)
		logSD, cut := exactmath.Log(sd), shapeOf(l.mean(state, q), sd)
		logSDs[k] = logSD + float64(cut.logVariance/2)
		lone := slopePrior(sd) + logSD
		seen := cut.logJacobian + float64(float64(len(l.slopes[q]))*cut.logVariance)
		sum += (lone+float64((count-1)*seen))/count - float64(logSD/2)
	}
	scatter := exactmath.Centred(logSDs)
	sum -= float64(exactmath.Dot(scatter, scatter) / (2 * levelScatter * levelScatter))
	// A break is an effect's SD over the whole one, so each would count against a large SD. One alone is left to.
	return sum + float64(float64(len(s.breaks)-1)*exactmath.Mean(logSDs))
}

// A shape says what the bounds do to a normal. Both numbers are 0 far from them.
type shape struct {
	// logVariance is that of the share of the variance that is left, which is also the average's slope on the mean.
	logVariance float64
	// logJacobian is that of the average and the log SD after the cut, by the mean and the log SD before it.
	logJacobian float64
}

func shapeOf(mean, sd float64) shape {
	cut := posterior.NewCutNormal(mean, sd)
	if cut.IsWhole() {
		return shape{}
	}
	// The moments of (value - mean) / sd follow from each other, by parts.
	low, high := -mean/sd, (1-mean)/sd
	atLow, atHigh := float64(sd*exactmath.Exp(cut.Log(0))), float64(sd*exactmath.Exp(cut.Log(1)))
	raw := [5]float64{1, atLow - atHigh}
	for power := 2; power < len(raw); power++ {
		atLow, atHigh = float64(atLow*low), float64(atHigh*high)
		raw[power] = float64(float64(power-1)*raw[power-2]) + atLow - atHigh
	}
	variance := max(leastVariance, raw[2]-float64(raw[1]*raw[1]))
	covariance, ofSquares := raw[3]-float64(raw[1]*raw[2]), raw[4]-float64(raw[2]*raw[2])
	jacobian := (ofSquares - covariance*covariance/variance) / 2
	return shape{exactmath.Log(variance), exactmath.Log(max(leastVariance, jacobian))}
}

// shifted moves all the levels' means by so many of their SDs, which leaves a subject's levels in step.
func (s *stratum) shifted(l *layout, state []float64, length float64) (next []float64, logJacobian float64) {
	next = slices.Clone(state)
	for _, q := range s.levels {
		next[l.means[q]] += float64(length * l.sd(state, q))
	}
	return next, 0
}

// widened scales the effect of the subject, and leaves the SDs of the other effects about as they were.
func (s *stratum) widened(l *layout, state []float64, length float64) (next []float64, logJacobian float64) {
	next = slices.Clone(state)
	factor := exactmath.Exp(length)
	for _, q := range s.levels {
		next[l.roots[q]] *= math.Sqrt(factor)
	}
	for _, index := range s.breaks {
		next[index] /= factor
	}
	return next, float64(length * (float64(float64(len(s.levels))/2) - float64(len(s.breaks))))
}
