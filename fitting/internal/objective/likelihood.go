package objective

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Likelihood scores each trial by the model's density where it fell:
//
//	-2 ln L = -2 * sum over nodes of observed * ln(the model's share at the node / the node's width)
//
// Observed and simulated trials alike are shared between the nearest nodes of a lattice (linear
// binning; Jones and Lotwick 1984). So the estimates are consistent at any spacing, and a cell may hold
// a single trial. Each choice has its own nodes, and non-responses are one more.
type Likelihood struct {
	*Histogram
	// sharing is the variance of a node's count, as a share of what whole trials would give it.
	sharing float64
}

// sharingAResponse is the mean square of a trial's two shares, summed.
const sharingAResponse = 2.0 / 3

// NewLikelihood lays the lattices of the data's design, and returns the objective. Coarse ones serve
// a search that is still far from the minimum.
func NewLikelihood(data *cells.Data, o HistogramOptions, coarse bool) (*Likelihood, error) {
	h, err := newCounts(data, o, func() { layLattices(data.Design, coarse) })
	if err != nil {
		return nil, err
	}
	l := &Likelihood{Histogram: h, sharing: 1}
	for range data.Design.Layout.Responses {
		l.sharing *= sharingAResponse
	}
	// Half a count's variance over its mean is what makes its logarithm unbiased.
	h.pseudoCount = l.sharing / 2
	for cell := range data.Cells {
		h.offset += l.deviance(cell, h.observed[cell], false, 0)
	}
	return l, nil
}

// deviance returns a cell's -2 ln L under the given summary, on its lattices or on the halved ones.
func (l *Likelihood) deviance(cell int, model design.Summary, halve bool, pseudoCount float64) (sum float64) {
	d := l.data.Design
	total := l.accountable(cell, model)
	add := func(observed, simulated, width float64) {
		if observed > 0 && width > 0 {
			sum -= float64(2 * observed * exactmath.Log((simulated+pseudoCount)/(total*width)))
		}
	}
	add(l.observed[cell][design.Missing], model[design.Missing], 1)
	allObserved, allSimulated := l.counts[cell], d.Layout.Counts(model)
	for _, cuts := range d.Cells[cell].Cuts {
		if cuts.Lattices == nil {
			break
		}
		observed, simulated := allObserved[:cuts.Bins()], allSimulated[:cuts.Bins()]
		allObserved, allSimulated = allObserved[cuts.Bins():], allSimulated[cuts.Bins():]
		if halve {
			observed, simulated = halveCounts(observed, cuts.Lattices), halveCounts(simulated, cuts.Lattices)
		}
		sides := [2][]float64{1: {1}}
		for i, lattice := range cuts.Lattices {
			if halve {
				lattice = halved(lattice)
			}
			sides[i] = widths(lattice, d.Layout.Windows[i])
		}
		for node, count := range observed {
			add(count, simulated[node], sides[0][node/len(sides[1])]*sides[1][node%len(sides[1])])
		}
	}
	return sum
}

// Exact estimates the -2 ln L that infinitely fine lattices would give. Sharing trials out blurs the
// density, by an amount that grows as the square of the spacing, so it is extrapolated from two
// spacings (Richardson 1911).
func (l *Likelihood) Exact(simulated []design.Summary) (sum float64) {
	for cell, summary := range simulated {
		fine := l.deviance(cell, summary, false, l.pseudoCount)
		coarse := l.deviance(cell, summary, true, l.pseudoCount)
		sum += fine - (coarse-fine)/3
	}
	return sum
}

// plain returns the counts that the model expects in a cell, with no pseudo-counts.
func (l *Likelihood) plain(cell int, simulated design.Summary) []float64 {
	return exactmath.Scaled(l.observed[cell][design.Trials]/l.accountable(cell, simulated), l.binned(cell, simulated))
}

// leastSimulated is added to the simulated trials at each node before they weigh its error. With
// fewer, the slope of their logarithm is mere noise.
const leastSimulated = 2

// Errors implements Objective. They are Pearson's residuals, and linear in the simulated counts. Their
// product with their Jacobian is the likelihood's score, with no bias however few trials were simulated.
func (l *Likelihood) Errors(simulated, reference []design.Summary) [][]float64 {
	all := make([][]float64, len(l.counts))
	for cell, counts := range l.counts {
		all[cell] = exactmath.AddScaled(l.plain(cell, simulated[cell]), -1, counts)
		for node, spread := range l.censor(cell, reference[cell], all[cell]) {
			all[cell][node] /= spread
		}
	}
	return all
}

// Spreads returns what each of the Errors was divided by: the root of the count that the reference expects.
func (l *Likelihood) Spreads(reference []design.Summary) (all []float64) {
	for cell, counts := range l.counts {
		all = append(all, l.censor(cell, reference[cell], make([]float64, len(counts)))...)
	}
	return all
}

// censor merges the tails of a cell's errors, and returns their spreads.
func (l *Likelihood) censor(cell int, reference design.Summary, errors []float64) []float64 {
	perSimulated := l.observed[cell][design.Trials] / l.accountable(cell, reference)
	counts := l.binned(cell, reference)
	first := 0
	for _, cuts := range l.data.Design.Cells[cell].Cuts {
		if end := first + cuts.Bins(); cuts.Lattices != nil {
			censorTails(cuts.Lattices[0].Nodes, counts[first:end], errors[first:end])
		}
		first += cuts.Bins()
	}
	for node, count := range counts {
		counts[node] = math.Sqrt((count + leastSimulated) * perSimulated)
	}
	return counts
}

// leastInTail simulated trials give the slope of a tail's probability to about a third.
const leastInTail = 10

// censorTails merges the nodes in each tail of each response until they hold enough of the reference's
// trials, and does the same to the other counts. An observed trial that lies further out than the
// simulation reaches then counts as being in the tail, and so still pulls the fit towards it.
func censorTails(rows int, reference, other []float64) {
	columns := len(reference) / rows
	sides := marginals(rows, reference)
	lowRow, highRow := wellFilled(sides[0])
	lowColumn, highColumn := wellFilled(sides[1])
	for node := range reference {
		row := max(lowRow, min(highRow, node/columns))
		column := max(lowColumn, min(highColumn, node%columns))
		if to := row*columns + column; to != node {
			reference[to] += reference[node]
			other[to] += other[node]
			reference[node], other[node] = 0, 0
		}
	}
}

// wellFilled returns the outermost nodes that, with all beyond them, have leastInTail trials.
func wellFilled(counts []float64) (low, high int) {
	high = len(counts) - 1
	for sum := counts[low]; sum < leastInTail && low < high; sum += counts[low] {
		low++
	}
	for sum := counts[high]; sum < leastInTail && low < high; sum += counts[high] {
		high--
	}
	return low, high
}

// Working implements Objective.
func (l *Likelihood) Working(simulated, reference []design.Summary) []float64 {
	residuals := slices.Concat(l.Errors(simulated, reference)...)
	for cell, summary := range simulated {
		variance := max(leastExpected, l.unplaced(cell, reference[cell]))
		residuals = append(residuals, l.unplaced(cell, summary)/math.Sqrt(variance))
	}
	return residuals
}

// NumUnexplained counts the observed trials that lie where the model, as simulated, put next to none.
func (l *Likelihood) NumUnexplained(simulated []design.Summary) (count float64) {
	for cell, summary := range simulated {
		for node, found := range l.binned(cell, summary) {
			if found == 0 {
				count += l.counts[cell][node]
			}
		}
	}
	return math.Round(count)
}

// Roughness implements Objective. Under fixed noise most trials move by less than a node, so it is
// a small part of what whole counts would have.
func (l *Likelihood) Roughness(trials int) float64 {
	const movedShare = 0.1
	return movedShare * l.sharing * l.Histogram.Roughness(trials)
}

// NumObservations implements Objective.
func (l *Likelihood) NumObservations() int {
	return min(l.data.NumTrials, l.Histogram.NumObservations())
}

// Resampled implements Objective.
func (l *Likelihood) Resampled(observed []design.Summary) Objective {
	return &Likelihood{Histogram: l.resampled(observed), sharing: l.sharing}
}

// Fingerprint implements Objective.
func (l *Likelihood) Fingerprint(w io.Writer) {
	fmt.Fprint(w, l.data.Pretrimmed, l.options.LostAllowance)
	l.Histogram.Fingerprint(w)
}
