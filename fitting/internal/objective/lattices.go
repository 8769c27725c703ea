package objective

import (
	"cmp"
	"math"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// The nodes of a lattice to each SD of a cell's responses, by the number of responses. Finer ones come
// nearer to the exact likelihood, and need more simulated trials. docs/calibration.md has the study.
var (
	fineNodesPerSD   = [...]float64{1: 5, 2: 1.5}
	coarseNodesPerSD = [...]float64{1: 1, 2: 0.6}
	mostNodes        = [...]int{1: design.MaxNodes, 2: 41}
)

const (
	// A lattice covers its cell's trials and so many SDs about their mean, since a small sample has no tails.
	reachSDs = 3
	// The outer tailShare of a response sets the warp, and is left out of the SDs, which outliers would sway.
	tailShare = 0.05
	// leastSkew is the ratio of the upper tail's length to the lower's, at which a warp is as good as linear.
	leastSkew = 1.1
	// pooledWeight is the degrees of freedom that the SD of all cells counts for, beside a cell's own.
	pooledWeight = 10
	// mostDensity bounds a lattice where a cell's responses are all but equal.
	mostDensity = 1 << 12
)

// layLattices gives each cell of the design its lattices.
func layLattices(d *design.Design, coarse bool) {
	responses := len(d.Layout.Responses)
	nodesPerSD := fineNodesPerSD[responses]
	if coarse {
		nodesPerSD = coarseNodesPerSD[responses]
	}
	lattices := make([][]design.Lattice, len(d.Cells))
	for _, name := range d.Layout.Responses {
		all := cells.Sorted(d.Observed.Values(name))
		if len(all) == 0 {
			all = []float64{0}
		}
		warp := warpFor(all)
		samples := make([]sample, len(d.Cells))
		for i := range samples {
			samples[i] = newSample(cells.Sorted(d.ObservedIn(i)(name)), all, warp)
		}
		pooled := pooledSD(samples, newSample(all, all, warp))
		for i, s := range samples {
			lattices[i] = append(lattices[i], s.lattice(warp, pooled, nodesPerSD, mostNodes[responses], !coarse))
		}
	}
	for i := range d.Cells {
		d.Cells[i].Cuts = make([]design.Cuts, d.Layout.Groups())
		for group := range max(1, len(d.Layout.Categories)) {
			d.Cells[i].Cuts[group].Lattices = lattices[i]
		}
	}
}

func quantile(sorted []float64, share float64) float64 {
	return sorted[int(math.Round(share*float64(len(sorted)-1)))]
}

// warpFor returns the warp of the shifted lognormal distribution through three quantiles. Its nodes
// crowd where the leading edge is, which tells a non-decision time from a threshold.
func warpFor(sorted []float64) design.Warp {
	median := quantile(sorted, 0.5)
	below := median - quantile(sorted, tailShare)
	above := quantile(sorted, 1-tailShare) - median
	below = cmp.Or(below, above, 1)
	skew := max(leastSkew, above/below)
	edge := below / (skew - 1) // from the origin to the lower quantile
	const unitsToEdge = 4      // so nodes go on crowding until half-way from there to the origin
	return design.Warp{Origin: median - below - edge, Unit: edge / unitsToEdge}
}

// A sample describes one cell's responses on a warp.
type sample struct{ least, most, mean, squares, freedom float64 }

func newSample(sorted, all []float64, warp design.Warp) sample {
	if len(sorted) == 0 {
		middle := warp.Of(quantile(all, 0.5))
		return sample{least: middle, most: middle, mean: middle}
	}
	low, high := quantile(sorted, tailShare/2), quantile(sorted, 1-tailShare/2)
	places := make([]float64, len(sorted))
	for i, x := range sorted {
		places[i] = warp.Of(max(low, min(high, x)))
	}
	centred := exactmath.Centred(places)
	return sample{
		least:   warp.Of(sorted[0]),
		most:    warp.Of(sorted[len(sorted)-1]),
		mean:    exactmath.Mean(places),
		squares: exactmath.Dot(centred, centred),
		freedom: float64(len(sorted) - 1),
	}
}

// pooledSD is that within cells, with the whole counted as one more trial lest there be none.
func pooledSD(samples []sample, whole sample) float64 {
	squares, freedom := whole.squares/max(1, whole.freedom), 1.0
	for _, s := range samples {
		squares += s.squares
		freedom += s.freedom
	}
	return cmp.Or(math.Sqrt(squares/freedom), 1)
}

// lattice returns the cell's own. In one that can be halved, every other node makes a lattice too.
func (s sample) lattice(warp design.Warp, pooled, nodesPerSD float64, mostNodes int, canHalve bool) design.Lattice {
	sd := pooled
	if s.squares > 0 {
		sd *= exactmath.Pow(math.Sqrt(s.squares/s.freedom)/pooled, s.freedom/(s.freedom+pooledWeight))
	}
	stride := 1.0
	if canHalve {
		stride = 2
	}
	density := max(1, math.Round(min(mostDensity, nodesPerSD/sd)/stride))
	centre := math.Round(s.mean * density)
	first := math.Floor(min(s.least, s.mean-float64(reachSDs*sd)) * density)
	last := math.Ceil(max(s.most, s.mean+float64(reachSDs*sd)) * density)
	if span := math.Floor(float64(mostNodes-1) / stride); last-first > span {
		first = max(first, min(last-span, centre-math.Floor(span/2)))
		last = first + span
	}
	return design.Lattice{
		Warp:    warp,
		Density: int(stride * density),
		First:   int(stride * first),
		Nodes:   int(stride*max(1, last-first)) + 1,
	}
}

// widths returns the stretch of a response that each node stands for: the area of its triangle
// within the window.
func widths(l design.Lattice, window [2]float64) []float64 {
	all := make([]float64, l.Nodes)
	for i := range all {
		left, peak, right := l.Node(i-1), l.Node(i), l.Node(i+1)
		areaTo := func(x float64) float64 {
			rise := max(left, min(peak, x)) - left
			fall := right - max(peak, min(right, x))
			return float64((rise*rise/(peak-left) + (right - peak) - fall*fall/(right-peak)) / 2)
		}
		all[i] = areaTo(window[1]) - areaTo(window[0])
	}
	return all
}

// halved returns the lattice of every other node.
func halved(l design.Lattice) design.Lattice {
	return design.Lattice{Warp: l.Warp, Density: l.Density / 2, First: l.First / 2, Nodes: l.Nodes/2 + 1}
}

// halveCounts returns what the halved lattices would have counted. The last lattice changes fastest.
func halveCounts(counts []float64, lattices []design.Lattice) []float64 {
	rows := lattices[0].Nodes
	columns := len(counts) / rows
	halfColumns := columns/2 + 1
	out := make([]float64, (rows/2+1)*halfColumns)
	for i, count := range counts {
		row, column := i/columns, i%columns
		for _, to := range [...]int{row / 2, (row + 1) / 2} {
			out[to*halfColumns+column/2] += float64(count / 4)
			out[to*halfColumns+(column+1)/2] += float64(count / 4)
		}
	}
	return out
}

// marginals sums a group's counts over each response but one. With one response, the second has one number.
func marginals(rows int, counts []float64) [2][]float64 {
	columns := len(counts) / rows
	sides := [2][]float64{make([]float64, rows), make([]float64, columns)}
	for node, count := range counts {
		sides[0][node/columns] += count
		sides[1][node%columns] += count
	}
	return sides
}
