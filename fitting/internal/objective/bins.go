package objective

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// The likelihood's histogram has as many bins as keep its simulation noise below the data's.
const (
	likelihoodPerBin    = 8
	likelihoodBins      = 24
	likelihoodJointBins = 8 // along each of two responses
	// From so many trials on, the tails get less than their share, since the density changes fastest there.
	leastForFineTails = 400
)

// usualQuantiles are those of Ratcliff and Tuerlinckx (2002).
var usualQuantiles = []float64{0.1, 0.3, 0.5, 0.7, 0.9}

// cutBins places each cell's bins at the quantiles of its observed responses, group by group.
// With two responses the second is cut within each bin of the first, so that all bins hold
// trials however strongly the two correlate.
func cutBins(d *design.Design, o HistogramOptions) {
	for i := range d.Cells {
		cell := &d.Cells[i]
		groups := make([][][2]float64, d.Layout.Runs()*d.Layout.Groups())
		d.Layout.Each(d.ObservedIn(i), cell.Rows, func(x []float64, group int) {
			if run := group / d.Layout.Groups(); group >= 0 && run > 0 {
				groups[group] = append(groups[group], [2]float64{x[run-1]})
			} else if group >= 0 {
				groups[group] = append(groups[group], [2]float64{x[0], x[len(x)-1]})
			}
		})
		cell.Cuts = make([]design.Cuts, len(groups))
		for g, trials := range groups {
			joint := len(d.Layout.Responses) > 1 && g < d.Layout.Groups()
			cell.Cuts[g] = cut(trials, o.quantilesFor(len(trials), joint), joint)
		}
	}
}

func cut(trials [][2]float64, quantiles []float64, joint bool) design.Cuts {
	cuts := design.Cuts{First: cutAlong(trials, 0, quantiles)}
	if !joint {
		return cuts
	}
	for _, upper := range append(slices.Clone(cuts.First), math.Inf(1)) {
		end := 0
		for end < len(trials) && trials[end][0] < upper {
			end++
		}
		cuts.Second = append(cuts.Second, cutAlong(trials[:end], 1, quantiles))
		trials = trials[end:]
	}
	return cuts
}

// cutAlong sorts the trials by one response. A cut goes halfway between two different values, so
// rounded times fall on the same side as the times that they stand for.
func cutAlong(trials [][2]float64, response int, quantiles []float64) (cuts []float64) {
	slices.SortFunc(trials, func(a, b [2]float64) int { return cmp.Compare(a[response], b[response]) })
	for _, q := range quantiles {
		k := max(1, int(math.Round(q*float64(len(trials)))))
		for k < len(trials) && trials[k][response] == trials[k-1][response] {
			k++
		}
		if k < len(trials) {
			cuts = append(cuts, (trials[k-1][response]+trials[k][response])/2)
		}
	}
	return slices.Compact(cuts)
}

// quantilesFor returns the quantiles at which a group of n trials is cut: as many as leave
// enough trials in each bin.
func (o HistogramOptions) quantilesFor(n int, joint bool) []float64 {
	if o.Likelihood {
		return likelihoodQuantiles(n, joint)
	}
	quantiles := o.Quantiles
	if quantiles == nil {
		quantiles = usualQuantiles
	}
	smallest, last := 1.0, 0.0
	for _, q := range append(slices.Clone(quantiles), 1) {
		smallest = min(smallest, q-last)
		last = q
	}
	if joint {
		smallest *= smallest
	}
	if smallest*float64(n) < LeastInCell-countRounding {
		return evenQuantiles(n/LeastInCell, len(quantiles)+1, joint)
	}
	return quantiles
}

func likelihoodQuantiles(n int, joint bool) []float64 {
	if joint {
		return evenQuantiles(n/likelihoodPerBin, likelihoodJointBins, true)
	}
	quantiles := evenQuantiles(n/likelihoodPerBin, likelihoodBins, false)
	if n >= leastForFineTails {
		for i, q := range quantiles {
			quantiles[i] = q * q * (3 - float64(2*q)) // the smoothstep, which crowds both ends
		}
	}
	return quantiles
}

// evenQuantiles cuts into so many equal bins in all, but into no more than most along a response.
func evenQuantiles(bins, most int, joint bool) (quantiles []float64) {
	if joint {
		bins = int(math.Sqrt(float64(bins)))
	}
	bins = min(bins, most)
	for i := 1; i < bins; i++ {
		quantiles = append(quantiles, float64(i)/float64(bins))
	}
	return quantiles
}

// logVolumes returns the logarithm of the size of each of a cell's bins. The outer ones end at
// the extremes of the observed responses.
func logVolumes(groups []design.Cuts, ranges [][2]float64) (logs []float64) {
	for _, cuts := range groups {
		for slab, first := range logWidths(cuts.First, ranges[0]) {
			if cuts.Second == nil {
				logs = append(logs, first)
				continue
			}
			for _, second := range logWidths(cuts.Second[slab], ranges[1]) {
				logs = append(logs, first+second)
			}
		}
	}
	return logs
}

func logWidths(cuts []float64, span [2]float64) (logs []float64) {
	edges := slices.Concat(span[:1], cuts, span[1:])
	for i := range len(cuts) + 1 {
		logs = append(logs, exactmath.Log(edges[i+1]-edges[i]))
	}
	return logs
}
