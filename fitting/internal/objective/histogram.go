package objective

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

const (
	// pseudoCount is given to each bin that holds observed trials, so that no logarithm is infinite.
	// A half is Jeffreys's prior for a count.
	pseudoCount = 0.5
	// leastExpected is the least weight of a bin in the test of fit (Cochran 1954). With less, a
	// single trial in it would swamp the rest.
	leastExpected = 1
	// countRounding is what summing a cell's expected counts may leave over.
	countRounding = 1e-9
)

// HistogramOptions say how counts are compared. By default it is by G².
type HistogramOptions struct {
	Pearson    bool      // by chi-square
	Likelihood bool      // by -2 ln L on finer bins, as runs of the first edition did
	Quantiles  []float64 // at which bins are cut, unless Likelihood is set
	MinTrials  int
	NoiseFree  bool
	// LostAllowance is the share of trials that the model may lose to the windows, beyond the data's.
	LostAllowance float64
	// TestByDeviance tests the fit by G², which is better calibrated than Pearson's statistic.
	TestByDeviance bool
}

// A Histogram compares whole distributions, by the counts of trials in bins:
//
//	G²         = 2 * sum of observed * ln(observed/expected)
//	chi-square = sum of (observed - expected)² / expected
//	likelihood = -2 * sum over trials of ln(the model's density, taken as even within each bin)
//
// Trials without a response are one more bin in each cell. The likelihood differs from G² by a
// constant and by its finer bins.
type Histogram struct {
	data        *cells.Data
	options     HistogramOptions
	pseudoCount float64
	observed    []design.Summary
	counts      [][]float64 // by cell
	spreads     []float64
	offset      float64
}

// ErrNoiseFree says that a model has no distribution to fit.
var ErrNoiseFree = errors.New(`with these parameters the model has no noise, so it has no distribution; ` +
	`use objective.kind = "moments", or give it some spread`)

// NewHistogram cuts the bins of the data's design, and returns the objective.
func NewHistogram(data *cells.Data, o HistogramOptions) (*Histogram, error) {
	h, err := newCounts(data, o, func() { cutBins(data.Design, o) })
	if err == nil && o.Likelihood {
		h.offset = h.saturatedDeviance()
	}
	return h, err
}

// newCounts returns the objective for the bins that setBins gives the design.
func newCounts(data *cells.Data, o HistogramOptions, setBins func()) (*Histogram, error) {
	if o.NoiseFree {
		return nil, ErrNoiseFree
	}
	if err := CheckEnough(data, o.MinTrials); err != nil {
		return nil, err
	}
	setBins()
	data.Summarise()
	h := &Histogram{data: data, options: o, pseudoCount: pseudoCount, spreads: spreads(data)}
	for cell, c := range data.Cells {
		h.observed = append(h.observed, c.Observed)
		h.counts = append(h.counts, h.binned(cell, c.Observed))
	}
	return h, nil
}

// saturatedDeviance is -2 ln L of the observed histogram itself.
func (h *Histogram) saturatedDeviance() (deviance float64) {
	ranges := h.data.Ranges()
	for cell, counts := range h.counts {
		volumes := append(logVolumes(h.data.Design.Cells[cell].Cuts, ranges), 0)
		for bin, count := range counts {
			if count > 0 {
				deviance -= float64(2 * count * (exactmath.Log(count/h.observed[cell][design.Trials]) - volumes[bin]))
			}
		}
	}
	return deviance
}

// Resampled implements Objective.
func (h *Histogram) Resampled(observed []design.Summary) Objective { return h.resampled(observed) }

func (h *Histogram) resampled(observed []design.Summary) *Histogram {
	other := *h
	other.observed, other.counts = observed, nil
	for cell, s := range observed {
		other.counts = append(other.counts, h.binned(cell, s))
	}
	return &other
}

func (h *Histogram) binned(cell int, s design.Summary) []float64 {
	d := h.data.Design
	counts := d.Layout.Counts(s)
	counts = counts[:len(counts)-d.Layout.Margins(d.Cells[cell].Cuts)]
	return append(slices.Clone(counts), s[design.Missing])
}

// squaredDistance returns how far the simulated means are from the observed ones, in SDs.
func (h *Histogram) squaredDistance(cell int, simulated design.Summary) (sum float64) {
	l := &h.data.Design.Layout
	for i, spread := range h.spreads {
		want := l.Having(h.observed[cell], i, -1)
		got := l.Having(simulated, i, -1)
		if want.N() == 0 {
			continue
		}
		gap := lostTrialSDs + simulated[design.Overshoot]/max(1, simulated[design.Outside])/spread
		if got.N() > 0 {
			gap = (got.Mean(i) - want.Mean(i)) / spread
		}
		sum += float64(gap * gap)
	}
	return sum
}

// expected returns the counts that the model expects in a cell's bins.
//
// The pseudo-count shrinks as the simulated mean moves away, so the loss still has a slope where
// the distributions do not overlap at all.
//
// The counts are those among the trials within the windows, but only up to an allowance: a
// model that loses more trials than the data did expects fewer in every bin.
func (h *Histogram) expected(cell int, simulated design.Summary) []float64 {
	away := h.squaredDistance(cell, simulated)
	floor := h.pseudoCount / (1 + float64(away*away))
	total := h.accountable(cell, simulated)
	counts := h.binned(cell, simulated)
	for bin := range counts {
		if h.counts[cell][bin] > 0 {
			counts[bin] += floor
			total += floor
		}
	}
	return exactmath.Scaled(h.observed[cell][design.Trials]/total, counts)
}

// accountable returns the simulated trials that a cell's counts are shares of.
func (h *Histogram) accountable(cell int, simulated design.Summary) float64 {
	allowed := Allowance(h.data, cell, h.options.LostAllowance)
	return simulated[design.Trials] - min(simulated[design.Outside], float64(allowed*simulated[design.Trials]))
}

// unplaced returns the count that the model expects beyond the windows and their allowance.
func (h *Histogram) unplaced(cell int, simulated design.Summary) float64 {
	within := simulated[design.Trials] - simulated[design.Outside]
	return h.observed[cell][design.Trials] * max(0, 1-within/h.accountable(cell, simulated))
}

// Lost implements Objective.
func (h *Histogram) Lost(simulated []design.Summary) (sum float64) {
	for cell, summary := range simulated {
		sum += 2 * h.unplaced(cell, summary)
	}
	return sum
}

// Working implements Objective.
func (h *Histogram) Working(simulated, _ []design.Summary) []float64 { return h.Residuals(simulated) }

// Tested implements Objective.
func (h *Histogram) Tested([]design.Summary) Tested {
	if h.options.TestByDeviance {
		return deviances{h}
	}
	return h
}

// NonResponses is the aspect of how many trials lack a response.
const NonResponses = "the number of non-responses"

// Describe implements Tested.
func (h *Histogram) Describe(cell int) (cells []int, aspects []string) {
	l := &h.data.Design.Layout
	for group, cuts := range h.data.Design.Cells[cell].Cuts {
		aspect := "the distribution of " + ResponsesIn(l, group) + WhenChosen(l, group%l.Groups())
		aspects = append(aspects, slices.Repeat([]string{aspect}, cuts.Bins())...)
	}
	return []int{cell}, append(aspects, NonResponses)
}

// ResponsesIn names those that the trials of a group have.
func ResponsesIn(l *design.Layout, group int) string {
	if run := group / l.Groups(); run > 0 {
		return l.Responses[run-1] + " alone"
	}
	return strings.Join(l.Responses, " and ")
}

// WhenChosen says what the trials of a category have in common, as in " with correct = 1".
func WhenChosen(l *design.Layout, group int) string {
	switch {
	case l.Categories == nil:
		return ""
	case group == len(l.Categories):
		return fmt.Sprintf(
			" with a value of %s that the data lack", strings.Join(append([]string{l.Group}, l.Joint...), " or "),
		)
	}
	return " with " + statistics.CategoryName(l, group, "%s = %g", " and ")
}

// deviances are a Histogram's errors as G² has them.
type deviances struct{ *Histogram }

func (d deviances) Errors(simulated, _ []design.Summary) [][]float64 {
	all := make([][]float64, len(d.counts))
	for cell, counts := range d.counts {
		for bin, expected := range d.expected(cell, simulated[cell]) {
			all[cell] = append(all[cell], DevianceResidual(counts[bin], expected))
		}
	}
	return all
}

// NumUnbinned counts the observed responses that share a single bin, so that their times are not compared.
func (h *Histogram) NumUnbinned() (count float64) {
	for cell, c := range h.data.Design.Cells {
		for group, cuts := range c.Cuts {
			if cuts.Bins() == 1 && !h.data.HasOnlyChoices() {
				count += h.data.Design.Layout.Moments(h.observed[cell], group).N()
			}
		}
	}
	return count
}

// Residuals implements Objective.
func (h *Histogram) Residuals(simulated []design.Summary) (residuals []float64) {
	for cell, counts := range h.counts {
		unplaced := h.observed[cell][design.Trials]
		for bin, expected := range h.expected(cell, simulated[cell]) {
			residuals = append(residuals, h.residual(counts[bin], expected))
			unplaced -= expected
		}
		if unplaced < countRounding {
			unplaced = 0
		}
		residuals = append(residuals, h.residual(0, unplaced))
	}
	return residuals
}

func (h *Histogram) residual(observed, expected float64) float64 {
	switch {
	case !h.options.Pearson:
		return DevianceResidual(observed, expected)
	case observed == 0:
		return math.Sqrt(expected)
	}
	return (expected - observed) / math.Sqrt(expected)
}

// DevianceResidual is the signed root of a bin's share of G². Adding expected - observed, which sums
// to zero over the bins, makes each share positive.
func DevianceResidual(observed, expected float64) float64 {
	if observed == 0 {
		return math.Sqrt(2 * expected)
	}
	deviance := float64(observed*exactmath.Log(observed/expected)) + expected - observed
	return math.Copysign(math.Sqrt(2*max(0, deviance)), expected-observed)
}

// Errors implements Objective: they are Pearson's residuals.
func (h *Histogram) Errors(simulated, reference []design.Summary) [][]float64 {
	all := make([][]float64, len(h.counts))
	for cell, counts := range h.counts {
		variances := h.expected(cell, reference[cell])
		for bin, expected := range h.expected(cell, simulated[cell]) {
			all[cell] = append(all[cell], (expected-counts[bin])/math.Sqrt(max(leastExpected, variances[bin])))
		}
	}
	return all
}

// Covariance implements Objective.
func (h *Histogram) Covariance(cell, trials int) Covariance {
	return Covariance{Scale: NoiseFactor(h.observed[cell][design.Trials], trials, false)}
}

// Roughness implements Objective.
func (h *Histogram) Roughness(trials int) float64 {
	return float64(h.NumObservations()) * float64(h.data.NumTrials) / float64(len(h.counts)*trials)
}

// Offset implements Objective.
func (h *Histogram) Offset() float64 { return h.offset }

// ChiSquarePerLoss implements Objective.
func (h *Histogram) ChiSquarePerLoss() float64 { return 1 }

// NumObservations implements Objective: the bins that hold trials, less one a cell.
func (h *Histogram) NumObservations() int {
	count := -len(h.counts)
	for _, n := range slices.Concat(h.counts...) {
		if n > 0 {
			count++
		}
	}
	return count
}

// Fingerprint implements Objective.
func (h *Histogram) Fingerprint(w io.Writer) {
	fmt.Fprint(w, h.counts)
	for _, c := range h.data.Design.Cells {
		fmt.Fprint(w, c.Cuts)
	}
}
