package objective

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// The fewest trials from which a cell's, and an axis bin's, statistics are used. Fisher's interval
// of a correlation needs four, and the usual rule for a count in chi-square is five.
const (
	LeastInCell    = 5
	LeastInAxisBin = 10
)

const z95 = statistics.Z95

// MomentsOptions say what Moments compares.
type MomentsOptions struct {
	Statistics        []string
	CorrelationWeight float64 // the paper's b
	LostAllowance     float64
	MinTrials         int
	NoiseFree         bool
	Moderated         bool // small cells borrow their weights from their neighbours
}

// Moments is Eq. 12 of Dean et al. (2011), for any list of statistics:
//
//	S = (1/N) * sum over N bins and their statistics of (weight * error / h)²
//
// where h is half the observed 95% interval, and the weight is b for a correlation and else 1.
type Moments struct {
	Blocks []Block
	// Unweighted says that each cell is one number, such as a published mean, and h is 1.
	Unweighted bool

	data    *cells.Data
	options MomentsOptions
	spread  float64 // of the first response
	forTest bool
}

// A Block is one bin: a cell, or one group of it.
type Block struct {
	Cell, Group int
	Terms       []Term
	n           float64
	covariance  exactmath.Matrix // of the terms' observed values
	// mixing, if not nil, is applied to the weighted errors, and makes those of means and SDs independent.
	mixing exactmath.Matrix
}

// A Term is a statistic with its observed value, and half its 95% interval.
type Term struct {
	statistics.Statistic
	Observed, Half float64
	// bias is the factor by which a sample of this size understates the statistic.
	bias float64
	sd   float64 // the moderated one of a mean's or an SD's trials; else 0
}

func newTerm(s statistics.Statistic, observed, half float64) Term {
	return Term{Statistic: s, Observed: observed, Half: half, bias: 1}
}

// NewMoments returns the objective for trials, or for published summaries.
func NewMoments(data *cells.Data, o MomentsOptions) (*Moments, error) {
	m := &Moments{data: data, options: o}
	if data.FromSummaries {
		return m, m.addPublished()
	}
	l := &data.Design.Layout
	m.spread = spreads(data)[0]
	m.Unweighted = !slices.ContainsFunc(data.Cells, func(c cells.Cell) bool {
		return l.Having(c.Observed, 0, -1).SD(0) > 0
	})
	if err := CheckEnough(data, o.MinTrials); err != nil && !m.Unweighted {
		return nil, err
	}
	for cell := range data.Cells {
		if l.Edges == nil {
			m.addBlock(cell, -1, LeastInCell)
		}
		for group := range len(l.Edges) - 1 {
			m.addBlock(cell, group, LeastInAxisBin)
		}
	}
	if o.Moderated && !m.Unweighted {
		m.moderate()
	}
	return m, nil
}

func (m *Moments) view(summary design.Summary, group int) statistics.View {
	return statistics.View{Layout: &m.data.Design.Layout, Summary: summary, Group: group}
}

func (m *Moments) addBlock(cell, group int, leastTrials float64) {
	observed := m.view(m.data.Cells[cell].Observed, group)
	b := Block{Cell: cell, Group: group, n: observed.Summary[design.Trials]}
	for _, s := range m.compared(group) {
		value, n := s.Value(observed)
		low, high := s.Interval(observed)
		switch {
		case m.Unweighted && s.Kind == statistics.Mean && n >= 1:
			b.Terms = append(b.Terms, newTerm(s, value, 1))
		case !m.Unweighted && n >= leastTrials && high > low:
			b.Terms = append(b.Terms, newTerm(s, value, (high-low)/2))
		}
	}
	if b.Terms != nil {
		b.covariance = m.observedCovariance(b, observed)
		m.Blocks = append(m.Blocks, b)
	}
}

// compared returns the statistics that enter the loss.
func (m *Moments) compared(group int) []statistics.Statistic {
	l := &m.data.Design.Layout
	return slices.DeleteFunc(statistics.Of(l), func(s statistics.Statistic) bool {
		unasked := !slices.Contains(m.options.Statistics, s.Family)
		redundant := s.Kind == statistics.Share && s.Index == 0 && len(l.Categories) > 1 // shares sum to 1
		unmatchable := m.options.NoiseFree && (s.Kind == statistics.SD || s.Kind == statistics.Correlation)
		weightless := s.Kind == statistics.Correlation && m.options.CorrelationWeight == 0
		undefined := s.Kind == statistics.Rate && group >= 0
		return unasked || redundant || unmatchable || weightless || undefined
	})
}

func (t Term) variance() float64 { return t.Half * t.Half / (z95 * z95) }

// isMixed reports whether the term is a share of some trials, not of none or all.
func (t Term) isMixed() bool { return t.Kind >= statistics.Rate && t.Observed > 0 && t.Observed < 1 }

func (m *Moments) weight(t Term) float64 {
	weight := 1 / (t.Half * math.Sqrt(float64(len(m.Blocks))))
	if t.Kind == statistics.Correlation {
		weight *= m.options.CorrelationWeight
	}
	return weight
}

// Errors implements Objective.
func (m *Moments) Errors(simulated, _ []design.Summary) [][]float64 {
	all := make([][]float64, len(m.Blocks))
	for i, b := range m.Blocks {
		for _, t := range b.Terms {
			predicted, _ := t.Value(m.view(simulated[b.Cell], b.Group))
			if math.IsNaN(predicted) {
				predicted = 0 // no trials, no spread or no correlation: never better than a real value
			}
			all[i] = append(all[i], m.difference(t, predicted)*m.weight(t))
		}
		if b.mixing != nil {
			all[i] = b.mixing.Apply(all[i])
		}
	}
	return all
}

// difference returns the model's value less the data's. A moderated SD is fitted by its square, which a
// small sample does not understate. That is too skewed to be tested by.
func (m *Moments) difference(t Term, predicted float64) float64 {
	if t.Kind != statistics.SD || t.sd == 0 || m.forTest {
		return predicted - t.Observed/t.bias
	}
	return (float64(predicted*predicted) - float64(t.Observed*t.Observed)) / (2 * t.sd)
}

// Residuals implements Objective.
func (m *Moments) Residuals(simulated []design.Summary) []float64 {
	residuals := slices.Concat(m.Errors(simulated, nil)...)
	for cell, summary := range simulated {
		residuals = append(residuals, m.lostTrialsResidual(cell, summary))
	}
	return residuals
}

// Working implements Objective.
func (m *Moments) Working(simulated, _ []design.Summary) []float64 { return m.Residuals(simulated) }

// Lost implements Objective.
func (m *Moments) Lost(simulated []design.Summary) (sum float64) {
	for cell, summary := range simulated {
		residual := m.lostTrialsResidual(cell, summary)
		sum += float64(residual * residual)
	}
	return sum
}

// Tested implements Objective.
func (m *Moments) Tested([]design.Summary) Tested {
	tested := *m
	tested.forTest = true
	return &tested
}

// Unmixed returns the objective with each error that of one statistic alone.
func (m *Moments) Unmixed() *Moments {
	other := *m
	other.forTest = true
	other.Blocks = slices.Clone(m.Blocks)
	for i := range other.Blocks {
		other.Blocks[i].mixing = nil
	}
	return &other
}

// Describe implements Tested.
func (m *Moments) Describe(block int) (cells []int, aspects []string) {
	for _, t := range m.Blocks[block].Terms {
		aspects = append(aspects, t.Name)
	}
	return []int{m.Blocks[block].Cell}, aspects
}

// NumUnused counts the observed trials with a response that are in no block.
func (m *Moments) NumUnused() (count float64) {
	for _, c := range m.data.Cells {
		count += m.data.Design.Layout.Responders(c.Observed, -1)
	}
	for _, b := range m.Blocks {
		count -= m.data.Design.Layout.Responders(m.data.Cells[b.Cell].Observed, b.Group)
	}
	return count
}

func (m *Moments) observedIn(b Block, response int) design.Moments {
	return m.data.Design.Layout.Having(m.data.Cells[b.Cell].Observed, response, b.Group)
}

// lostTrialsResidual keeps a parameter set from winning by losing trials to timeouts and windows.
// A share lost beyond the observed one and an allowance costs what an error of lostTrialSDs in that
// share of the trials would, and more the further outside they fall.
func (m *Moments) lostTrialsResidual(cell int, simulated design.Summary) float64 {
	observed := m.data.Cells[cell].Observed
	lost, trials := simulated[design.Outside], simulated[design.Trials]
	allowed := m.options.LostAllowance
	if m.data.Pretrimmed { // the data do not say what the windows took, but that excuses no timeout
		excused := min(lost, float64(mostLostForFree*trials))
		lost -= excused
		trials -= excused
	} else {
		allowed += windowAllowance(m.data, cell)
	}
	if l := &m.data.Design.Layout; l.Lone { // a model must not win by losing one response either
		lost += l.Responders(simulated, -1) - l.Moments(simulated, -1).N()
		allowed += (l.Responders(observed, -1) - l.Moments(observed, -1).N()) / observed[design.Trials]
	}
	if !slices.Contains(m.options.Statistics, statistics.ResponseRateName) {
		lost += simulated[design.Missing]
		allowed += observed[design.Missing] / observed[design.Trials]
	}
	excess := max(0, lost/trials-min(allowed, mostLostForFree))
	sds := lostTrialSDs + simulated[design.Overshoot]/max(1, lost)/m.spread
	precision := math.Sqrt(observed[design.Trials]) / z95
	if m.Unweighted {
		precision = m.spread
	}
	return excess * sds * precision / math.Sqrt(float64(len(m.data.Cells)))
}

// Covariance implements Objective.
func (m *Moments) Covariance(block, trials int) Covariance {
	b := m.Blocks[block]
	matrix := exactmath.NewMatrix(len(b.Terms), len(b.Terms))
	for i, row := range matrix {
		for j := range row {
			row[j] = b.covariance[i][j] * m.weight(b.Terms[i]) * m.weight(b.Terms[j])
		}
	}
	if b.mixing != nil {
		matrix = b.mixing.TimesTransposed(matrix).TimesTransposed(b.mixing)
	}
	return Covariance{matrix, NoiseFactor(b.n, trials, m.options.NoiseFree)}
}

// Offset implements Objective.
func (m *Moments) Offset() float64 { return 0 }

// Roughness implements Objective.
func (m *Moments) Roughness(trials int) (sum float64) {
	for _, b := range m.Blocks {
		for _, t := range b.Terms {
			isCount := t.isMixed() || b.Group >= 0 // trials also hop between the bins of an axis
			if isCount && !m.options.NoiseFree {
				sum += b.n / float64(trials)
			}
		}
	}
	return sum / m.ChiSquarePerLoss()
}

// NumObservations implements Objective.
func (m *Moments) NumObservations() (count int) {
	for _, b := range m.Blocks {
		for _, t := range b.Terms {
			if t.Kind < statistics.Rate || t.isMixed() {
				count++
			}
		}
	}
	return count
}

// ChiSquarePerLoss implements Objective.
func (m *Moments) ChiSquarePerLoss() float64 { return z95 * z95 * float64(len(m.Blocks)) }

// Resampled implements Objective.
func (m *Moments) Resampled(observed []design.Summary) Objective {
	other := *m
	other.Blocks = slices.Clone(m.Blocks)
	for i := range other.Blocks {
		b := &other.Blocks[i]
		b.Terms = slices.Clone(b.Terms)
		for j, t := range b.Terms {
			if value, _ := t.Value(m.view(observed[b.Cell], b.Group)); !math.IsNaN(value) {
				b.Terms[j].Observed = value
			}
		}
	}
	return &other
}

// Fingerprint implements Objective.
func (m *Moments) Fingerprint(w io.Writer) {
	for _, b := range m.Blocks {
		for _, t := range b.Terms {
			fmt.Fprintf(w, " %d %d %.9g %.9g", t.Kind, t.Index, t.Observed, m.weight(t))
		}
	}
}
