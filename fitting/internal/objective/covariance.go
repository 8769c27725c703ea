package objective

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// observedCovariance estimates how a block's statistics vary from sample to sample. It makes no
// assumption of normality, since reaction times are skewed.
func (m *Moments) observedCovariance(b Block, observed statistics.View) exactmath.Matrix {
	if m.Unweighted {
		return exactmath.Identity(len(b.Terms))
	}
	var influences []influence
	for _, t := range b.Terms {
		influences = append(influences, t.influence(observed))
	}
	d := m.data.Design
	sum := sumOfProducts(&d.Layout, d.ObservedIn(b.Cell), d.Cells[b.Cell].Rows, influences)
	// Few trials understate the tails, and a share of 0 shows no variance at all; so no variance
	// is taken to be less than its interval implies.
	for i, t := range b.Terms {
		if t.sd == 0 { // a moderated one is first pooled
			sum[i][i] = max(sum[i][i], t.variance())
		}
	}
	return sum
}

// An influence says how one trial moves a statistic.
type influence = func(responses []float64, group int) float64

func sumOfProducts(l *design.Layout, trials design.Columns, rows int, influences []influence) exactmath.Matrix {
	sum := exactmath.NewMatrix(len(influences), len(influences))
	moves := make([]float64, len(influences))
	l.Each(trials, rows, func(x []float64, group int) {
		for i, influence := range influences {
			moves[i] = influence(x, group)
		}
		for i, row := range sum {
			for j := range row {
				row[j] += float64(moves[i] * moves[j])
			}
		}
	})
	return sum
}

// FitsSpread reports whether the loss compares SDs by moderated weights.
func (m *Moments) FitsSpread() bool {
	return m.options.Moderated &&
		m.placesOf(func(s statistics.Statistic) bool { return s.Kind == statistics.SD }) != nil
}

// WithTailsOf returns the objective with the covariance that a fitted model's trials give, if that is
// wider than the observed one. A sample that lacks its slowest trials by chance has both too small an
// SD and too small an error for it. The table has so many trials of each cell in turn.
func (m *Moments) WithTailsOf(simulated *datasets.Table, each int) *Moments {
	l, other := &m.data.Design.Layout, *m
	other.Blocks = slices.Clone(m.Blocks)
	widening := 0.0
	for k, b := range m.Blocks {
		trials := func(name string) []float64 {
			if values := simulated.Values(name); values != nil {
				return values[b.Cell*each:][:each]
			}
			return nil
		}
		view := m.view(l.Summarise(trials, each, nil), b.Group)
		var influences []influence
		for _, t := range b.Terms {
			influences = append(influences, t.Influence(view))
		}
		covariance := sumOfProducts(l, trials, each, influences)
		for i, t := range b.Terms {
			covariance[i] = exactmath.Scaled(float64(each)/b.n, covariance[i])
			if t.sd == 0 {
				covariance[i][i] = max(covariance[i][i], t.variance())
			}
			widening += (covariance[i][i] - b.covariance[i][i]) / t.variance()
		}
		other.Blocks[k].covariance = covariance
	}
	if widening > 0 { // and not NaN, as it is if the model gives a cell no trials
		return &other
	}
	return m
}

// ownCovarianceTrials are as many as give a cell's own covariance the weight of the one that all share.
const ownCovarianceTrials = 400

// poolCovariances draws each block's covariance, in units of its intervals, towards that of all blocks.
func (m *Moments) poolCovariances() {
	type pair [2]string
	unit := func(s, t Term) float64 { return s.Half * t.Half / (z95 * z95) }
	pooled := map[pair]estimate{}
	for k := range m.Blocks {
		b := &m.Blocks[k]
		b.covariance = m.observedCovariance(*b, m.view(m.data.Cells[b.Cell].Observed, b.Group))
		for i, s := range b.Terms {
			for j, t := range b.Terms {
				sum := pooled[pair{s.Name, t.Name}]
				sum.value += b.n * b.covariance[i][j] / unit(s, t)
				sum.n += b.n
				pooled[pair{s.Name, t.Name}] = sum
			}
		}
	}
	for k := range m.Blocks {
		b := &m.Blocks[k]
		shared := exactmath.NewMatrix(len(b.Terms), len(b.Terms))
		own := b.n / (b.n + ownCovarianceTrials)
		for i, s := range b.Terms {
			for j, t := range b.Terms {
				sum := pooled[pair{s.Name, t.Name}]
				shared[i][j] = sum.value / sum.n
				b.covariance[i][j] = float64(own*b.covariance[i][j]) + float64((1-own)*shared[i][j]*unit(s, t))
			}
			b.covariance[i][i] = max(b.covariance[i][i], s.variance())
		}
		b.decorrelate(shared)
	}
}

// influence is that of a mean or an SD if the true SD is the moderated one.
func (t Term) influence(observed statistics.View) func(x []float64, group int) float64 {
	if t.sd == 0 {
		return t.Influence(observed)
	}
	m := observed.Moments(t.Statistic)
	widening := math.Sqrt(m.N() / (m.N() - 1)) // trials lie nearer to their own mean than to the true one
	return func(x []float64, group int) float64 {
		z := (x[t.Index] - m.Mean(t.Index)) * widening / t.sd
		switch {
		case !observed.Holds(t.Statistic, x, group):
			return 0
		case t.Kind == statistics.Mean:
			return t.sd * z / m.N()
		}
		return t.sd * (float64(z*z) - 1) / (2 * m.N())
	}
}
