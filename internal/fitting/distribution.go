package fitting

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
)

// distribution compares whole distributions, by the counts of trials in bins:
//
//	G²         = 2 * sum of observed * ln(observed/expected)
//	chi-square = sum of (observed - expected)² / expected
//	likelihood = -2 * sum over trials of ln(the model's density, taken as even within each bin)
//
// Trials without a response are one more bin in each cell. The likelihood differs from G² by a
// constant and by its finer bins.
type distribution struct {
	*Problem
	observed []design.Summary
	counts   [][]float64 // by cell
	spreads  []float64
	constant float64
}

func (p *Problem) newDistribution() (objective, error) {
	switch {
	case p.plan.NoiseFree:
		return nil, errors.New(`with these parameters the model has no noise, so it has no distribution; use objective.kind = "moments", or give it some spread`)
	case p.trials < p.MinTrials:
		return nil, fmt.Errorf("%w: %d, and data.min_trials is %d", errTooFew, p.trials, p.MinTrials)
	}
	observed := make([]design.Summary, len(p.cells))
	for i, c := range p.cells {
		observed[i] = c.observed
	}
	d := (&distribution{Problem: p, spreads: p.spreadOf()}).resampled(observed).(*distribution)
	if p.Objective.Kind == Likelihood {
		spans := p.observedRange()
		for i, counts := range d.counts {
			volumes := append(p.logVolumes(i, spans), 0)
			for bin, count := range counts {
				if count > 0 {
					d.constant -= float64(2 * count * (portable.Log(count/observed[i][design.Trials]) - volumes[bin]))
				}
			}
		}
	}
	return d, nil
}

func (d *distribution) resampled(observed []design.Summary) objective {
	other := *d
	other.observed, other.counts = observed, nil
	for _, s := range observed {
		other.counts = append(other.counts, d.binned(s))
	}
	return &other
}

func (d *distribution) binned(s design.Summary) []float64 {
	return append(slices.Clone(d.design.Layout.Counts(s)), s[design.Missing])
}

// expected returns the counts that the model expects in a cell's bins.
//
// Each bin that holds observed trials is given half a simulated one, so that no logarithm is
// infinite. That half shrinks as the simulated mean moves away, so the loss still has a slope
// where the distributions do not overlap at all.
//
// The counts are those among the trials within the windows, but only up to an allowance: a
// model that loses more trials than the data did expects fewer in every bin.
func (d *distribution) expected(cell int, simulated design.Summary) []float64 {
	l, observed := &d.design.Layout, d.observed[cell]
	away := 0.0
	if want, got := l.Moments(observed, -1), l.Moments(simulated, -1); want.N() > 0 {
		for i, spread := range d.spreads {
			gap := 10 + simulated[design.Overshoot]/max(1, simulated[design.Outside])/spread
			if got.N() > 0 {
				gap = (got.Mean(i) - want.Mean(i)) / spread
			}
			away += float64(gap * gap)
		}
	}
	floor := 0.5 / (1 + float64(away*away))
	counts := d.binned(simulated)
	total := simulated[design.Trials] - min(simulated[design.Outside], float64(min(0.9, 0.05+d.windowAllowance(cell))*simulated[design.Trials]))
	for bin := range counts {
		if d.counts[cell][bin] > 0 {
			counts[bin] += floor
			total += floor
		}
	}
	return portable.Scaled(observed[design.Trials]/total, counts)
}

func (d *distribution) residuals(simulated []design.Summary) []float64 {
	var residuals []float64
	for cell, counts := range d.counts {
		unplaced := d.observed[cell][design.Trials]
		for bin, e := range d.expected(cell, simulated[cell]) {
			residuals = append(residuals, d.residual(counts[bin], e))
			unplaced -= e
		}
		if unplaced < 1e-9 {
			unplaced = 0
		}
		residuals = append(residuals, d.residual(0, unplaced))
	}
	return residuals
}

func (d *distribution) residual(observed, expected float64) float64 {
	switch {
	case observed == 0 && d.Objective.Kind == ChiSquared:
		return math.Sqrt(expected)
	case observed == 0:
		return math.Sqrt(2 * expected)
	case d.Objective.Kind == ChiSquared:
		return (expected - observed) / math.Sqrt(expected)
	}
	// Adding expected - observed, which sums to zero, makes each bin's share of G² positive.
	deviance := float64(observed*portable.Log(observed/expected)) + expected - observed
	return math.Copysign(math.Sqrt(2*max(0, deviance)), expected-observed)
}

// errors are Pearson's residuals. A bin that expects less than one trial is weighed as if it
// expected one, since a single trial in it would otherwise swamp the rest.
func (d *distribution) errors(simulated, reference []design.Summary) [][]float64 {
	all := make([][]float64, len(d.counts))
	for cell, counts := range d.counts {
		weights := d.expected(cell, reference[cell])
		for bin, e := range d.expected(cell, simulated[cell]) {
			all[cell] = append(all[cell], (e-counts[bin])/math.Sqrt(max(1, weights[bin])))
		}
	}
	return all
}

func (d *distribution) covariance(cell, trials int) covariance {
	return covariance{scale: d.withSimulationNoise(d.observed[cell][design.Trials], trials)}
}

func (d *distribution) roughness(trials int) float64 {
	return float64(d.facts()) * float64(d.trials) / float64(len(d.cells)*trials)
}

func (d *distribution) offset() float64           { return d.constant }
func (d *distribution) chiSquarePerLoss() float64 { return 1 }

func (d *distribution) facts() int {
	count := -len(d.counts)
	for _, n := range slices.Concat(d.counts...) {
		if n > 0 {
			count++
		}
	}
	return count
}
