// Package objective scores simulated summaries against the observed ones. It knows nothing of how
// they were simulated, nor of searches.
package objective

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// Errors are differences between simulated and observed numbers, with a known covariance.
type Errors interface {
	// Errors returns them for each block that is independent of the rest. Their weights are those at
	// the reference.
	Errors(simulated, reference []design.Summary) [][]float64
	// Covariance returns that of a block of errors, given a model simulated with so many trials.
	Covariance(block, trials int) Covariance
	// NumObservations counts the independent numbers that the data supply.
	NumObservations() int
}

// Tested errors are those by which a fit is judged.
type Tested interface {
	Errors
	// Describe returns the cells that a block is of, and the aspect of the data behind each of its errors.
	Describe(block int) (cells []int, aspects []string)
}

// An Objective compares a summary of simulated trials for each cell with the observed ones. Its
// errors are the part of its residuals that is due to sampling.
type Objective interface {
	Errors
	// Residuals have the loss, less Offset, as their sum of squares.
	Residuals(simulated []design.Summary) []float64
	Offset() float64
	// Working returns residuals that give the loss's own gradient near the reference, with as little
	// bias from simulation noise as may be.
	Working(simulated, reference []design.Summary) []float64
	// Lost returns the part of the loss that is for losing trials to windows and timeouts.
	Lost(simulated []design.Summary) float64
	// Tested returns what the test of fit compares, for a model that was simulated as given.
	Tested(fitted []design.Summary) Tested
	// Roughness is the sum of squares that simulating only so many trials adds to the residuals and
	// that changes erratically from point to point even under fixed noise. Only counts have any.
	Roughness(trials int) float64
	// ChiSquarePerLoss converts a difference in loss to roughly one in chi-square.
	ChiSquarePerLoss() float64
	// Resampled is the same objective for other observed summaries.
	Resampled(observed []design.Summary) Objective
	// Fingerprint writes out the observed numbers that the loss compares.
	Fingerprint(w io.Writer)
}

// ErrTooFew marks what stops one subject but not the others.
var ErrTooFew = errors.New("too few trials")

// CheckEnough refuses data with under so many trials.
func CheckEnough(data *cells.Data, minTrials int) error {
	if data.NumTrials < minTrials {
		return fmt.Errorf("%w: %d, and data.min_trials is %d", ErrTooFew, data.NumTrials, minTrials)
	}
	return nil
}

// A Covariance is Scale times a matrix, or times the identity if that is nil.
type Covariance struct {
	Matrix exactmath.Matrix
	Scale  float64
}

// Times returns the covariance times a vector.
func (c Covariance) Times(v []float64) []float64 {
	if c.Matrix != nil {
		v = c.Matrix.Apply(v)
	}
	return exactmath.Scaled(c.Scale, v)
}

// leastVariance keeps the inverse finite where two statistics are one and the same. Errors are
// weighted to a variance near 1, so it affects no others.
const leastVariance = 1e-9

// Variance returns that of one error.
func (c Covariance) Variance(i int) float64 {
	if c.Matrix == nil {
		return c.Scale
	}
	return c.Scale * c.Matrix[i][i]
}

// Inverse returns the inverse.
func (c Covariance) Inverse() Covariance {
	inverse := Covariance{Scale: 1 / c.Scale}
	if c.Matrix != nil {
		inverse.Matrix = c.Matrix.Map(func(x float64) float64 { return 1 / max(x, leastVariance) })
	}
	return inverse
}

// NoiseFactor is the factor by which simulating only so many trials widens the variance that n
// observed ones have.
func NoiseFactor(n float64, trials int, noiseFree bool) float64 {
	if noiseFree {
		return 1
	}
	return 1 + n/float64(trials)
}

// These keep a model from winning by losing trials to timeouts and windows.
const (
	// lostTrialSDs is how far off a lost trial is taken to be, before any overshoot: worse than any
	// trial that a sane model keeps.
	lostTrialSDs = 10
	// mostLostForFree leaves a tenth of the trials to be compared, whatever the data lost.
	mostLostForFree = 0.9
	// trimmedMargin doubles the share that the windows took from the data, which is only an estimate.
	trimmedMargin = 2
	// DefaultLostAllowance is the share that may be lost beyond that, as labs discard about so many.
	DefaultLostAllowance = 0.05
)

// windowAllowance is the share of a cell's simulated trials that the windows may remove for free.
// A small cell's own share may be low by chance, so the subject's counts too.
func windowAllowance(data *cells.Data, cell int) float64 {
	if data.Pretrimmed {
		return mostLostForFree
	}
	trimmed := data.Cells[cell].NumTrimmed
	own := float64(trimmed) / float64(trimmed+data.Design.Cells[cell].Rows)
	return float64(trimmedMargin * max(data.TrimmedShare(), own))
}

// Allowance is that share with the user's own allowance, for an objective that compares distributions.
func Allowance(data *cells.Data, cell int, lostAllowance float64) float64 {
	return min(mostLostForFree, lostAllowance+windowAllowance(data, cell))
}

// sdsInRange is about how many SDs the range of a small sample spans.
const sdsInRange = 4

// spreads returns a yardstick for each response: its SD over all observed trials.
func spreads(data *cells.Data) []float64 {
	l := &data.Design.Layout
	pooled := l.Summarise(data.Design.Observed.Values, data.NumTrials, nil)
	all := make([]float64, len(l.Responses))
	for i, span := range data.Ranges() {
		all[i] = l.Having(pooled, i, -1).SD(i)
		if math.IsNaN(all[i]) || all[i] == 0 {
			all[i] = (span[1] - span[0]) / sdsInRange
		}
	}
	return all
}
