package fitting

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
)

// The fewest trials from which a cell's, and an axis bin's, statistics are used.
const (
	leastInCell    = 5
	leastInAxisBin = 10
)

// moments is Eq. 12 of Dean et al. (2011), for any list of statistics:
//
//	S = (1/N) * sum over N bins and their statistics of (weight * error / h)²
//
// where h is half the observed 95% interval, and the weight is b for a correlation and else 1.
type moments struct {
	*Problem
	blocks []block
	// unweighted says that each cell is one number, such as a published mean, and h is 1.
	unweighted bool
	spreads    []float64
}

// A block is one bin: a cell, or one group of it.
type block struct {
	cell, group int
	n           float64
	terms       []term
	covariance  portable.Matrix // of the terms' observed values
}

type term struct {
	statistic
	observed, half float64
}

func (p *Problem) newMoments() (objective, error) {
	m := &moments{Problem: p, spreads: p.spreadOf(), unweighted: p.hasNoSpread()}
	if !m.unweighted && p.trials < p.MinTrials {
		return nil, fmt.Errorf("%w: %d, and data.min_trials is %d", errTooFew, p.trials, p.MinTrials)
	}
	l := &p.design.Layout
	for i, c := range p.cells {
		groups, least := []int{-1}, float64(leastInCell)
		if l.Edges != nil {
			groups, least = nil, leastInAxisBin
			for g := range len(l.Edges) - 1 {
				groups = append(groups, g)
			}
		}
		for _, group := range groups {
			v := view{l, c.observed, group}
			b := block{cell: i, group: group, n: c.observed[design.Trials]}
			for _, s := range m.compared(group) {
				value, n := s.value(v)
				low, high := s.interval(v)
				if m.unweighted && s.kind == meanOf && n >= 1 {
					b.terms = append(b.terms, term{s, value, 1})
				} else if !m.unweighted && n >= least && high > low {
					b.terms = append(b.terms, term{s, value, (high - low) / 2})
				}
			}
			if b.terms != nil {
				b.covariance = m.observedCovariance(b, v)
				m.blocks = append(m.blocks, b)
			}
		}
	}
	return m, nil
}

// hasNoSpread reports whether each cell is a single value, however often it is repeated.
func (p *Problem) hasNoSpread() bool {
	return !slices.ContainsFunc(p.cells, func(c cell) bool { return p.design.Layout.Moments(c.observed, -1).SD(0) > 0 })
}

// compared returns the statistics that enter the loss.
func (m *moments) compared(group int) []statistic {
	l := &m.design.Layout
	return slices.DeleteFunc(statisticsOf(l), func(s statistic) bool {
		redundant := s.kind == shareOf && s.index == 0 && len(l.Categories) > 1 // shares sum to 1
		unmatchable := m.plan.NoiseFree && (s.kind == sdOf || s.kind == correlationOf)
		weightless := s.kind == correlationOf && *m.Objective.B == 0
		return !slices.Contains(m.Objective.Statistics, s.family) || redundant || unmatchable || weightless || s.kind == rateOf && group >= 0
	})
}

// observedCovariance estimates how a block's statistics vary from sample to sample. It makes no
// assumption of normality, since reaction times are skewed.
func (m *moments) observedCovariance(b block, v view) portable.Matrix {
	sum := portable.NewMatrix(len(b.terms), len(b.terms))
	if m.unweighted {
		for i := range sum {
			sum[i][i] = 1
		}
		return sum
	}
	influences, moves := make([]func([]float64, int) float64, len(b.terms)), make([]float64, len(b.terms))
	for i, t := range b.terms {
		influences[i] = t.influence(v)
	}
	v.layout.Each(m.design.ObservedIn(b.cell), m.design.Cells[b.cell].Rows, func(x []float64, group int) {
		for i, influence := range influences {
			moves[i] = influence(x, group)
		}
		for i, row := range sum {
			for j := range row {
				row[j] += float64(moves[i] * moves[j])
			}
		}
	})
	// Few trials understate the tails, and a share of 0 shows no variance at all; so no variance
	// is taken to be less than its interval implies.
	for i, t := range b.terms {
		sum[i][i] = max(sum[i][i], t.half*t.half/(z95*z95))
	}
	return sum
}

func (m *moments) weight(t term) float64 {
	weight := 1 / (t.half * math.Sqrt(float64(len(m.blocks))))
	if t.kind == correlationOf {
		weight *= *m.Objective.B
	}
	return weight
}

func (m *moments) errors(simulated, _ []design.Summary) [][]float64 {
	all := make([][]float64, len(m.blocks))
	for i, b := range m.blocks {
		v := view{&m.design.Layout, simulated[b.cell], b.group}
		for _, t := range b.terms {
			predicted, _ := t.value(v)
			if math.IsNaN(predicted) {
				predicted = 0 // no trials, no spread or no correlation: never better than a real value
			}
			all[i] = append(all[i], (predicted-t.observed)*m.weight(t))
		}
	}
	return all
}

func (m *moments) residuals(simulated []design.Summary) []float64 {
	residuals := slices.Concat(m.errors(simulated, nil)...)
	for i, s := range simulated {
		residuals = append(residuals, m.lossOfTrials(i, s))
	}
	return residuals
}

// lossOfTrials keeps a parameter set from winning by losing trials to timeouts and windows. A
// share lost beyond the observed one and an allowance costs what an error of ten SDs in that
// share of the trials would, and more the further outside they fall.
func (m *moments) lossOfTrials(cell int, simulated design.Summary) float64 {
	observed := m.cells[cell].observed
	lost, allowed := simulated[design.Outside], *m.Objective.LostAllowance+m.windowAllowance(cell)
	if !slices.Contains(m.Objective.Statistics, responseRate) {
		lost += simulated[design.Missing]
		allowed += observed[design.Missing] / observed[design.Trials]
	}
	excess := max(0, lost/simulated[design.Trials]-min(allowed, 0.9))
	sds := 10 + simulated[design.Overshoot]/max(1, lost)/m.spreads[0]
	precision := math.Sqrt(observed[design.Trials]) / z95
	if m.unweighted {
		precision = m.spreads[0]
	}
	return excess * sds * precision / math.Sqrt(float64(len(m.cells)))
}

func (m *moments) covariance(index, trials int) covariance {
	b := m.blocks[index]
	matrix := portable.NewMatrix(len(b.terms), len(b.terms))
	for i, row := range matrix {
		for j := range row {
			row[j] = b.covariance[i][j] * m.weight(b.terms[i]) * m.weight(b.terms[j])
		}
	}
	return covariance{matrix, m.withSimulationNoise(b.n, trials)}
}

// withSimulationNoise is the factor by which simulating only so many trials widens the variance
// that n observed ones have.
func (p *Problem) withSimulationNoise(n float64, trials int) float64 {
	if p.plan.NoiseFree {
		return 1
	}
	return 1 + n/float64(trials)
}

func (m *moments) offset() float64 { return 0 }

// isMixed reports whether the term is a share of some trials, not of none or all.
func (t term) isMixed() bool { return t.kind >= rateOf && t.observed > 0 && t.observed < 1 }

func (m *moments) roughness(trials int) (sum float64) {
	for _, b := range m.blocks {
		for _, t := range b.terms {
			if (t.isMixed() || b.group >= 0) && !m.plan.NoiseFree { // trials also hop between the bins of an axis
				sum += b.n / float64(trials)
			}
		}
	}
	return sum / m.chiSquarePerLoss()
}

func (m *moments) facts() (count int) {
	for _, b := range m.blocks {
		for _, t := range b.terms {
			if t.kind < rateOf || t.isMixed() {
				count++
			}
		}
	}
	return count
}

func (m *moments) chiSquarePerLoss() float64 { return z95 * z95 * float64(len(m.blocks)) }

func (m *moments) resampled(observed []design.Summary) objective {
	other := *m
	other.blocks = slices.Clone(m.blocks)
	for i := range other.blocks {
		b := &other.blocks[i]
		b.terms = slices.Clone(b.terms)
		for j, t := range b.terms {
			if value, _ := t.value(view{&m.design.Layout, observed[b.cell], b.group}); !math.IsNaN(value) {
				b.terms[j].observed = value
			}
		}
	}
	return &other
}

// isUnweighted reports whether the data carry no measure of their own precision.
func (p *Problem) isUnweighted() bool {
	m, ok := p.objective.(*moments)
	return ok && m.unweighted
}
