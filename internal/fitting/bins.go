package fitting

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
)

// cutBins places each cell's bins at the quantiles of its observed responses, group by group.
// With two responses the second is cut within each bin of the first, so that all bins hold
// trials however strongly the two correlate.
func (p *Problem) cutBins() {
	l := &p.design.Layout
	for i := range p.design.Cells {
		cell := &p.design.Cells[i]
		groups := make([][][2]float64, l.Groups())
		l.Each(p.design.ObservedIn(i), cell.Rows, func(x []float64, group int) {
			if group >= 0 {
				groups[group] = append(groups[group], [2]float64{x[0], x[len(x)-1]})
			}
		})
		cell.Cuts = make([]design.Cuts, len(groups))
		for g, trials := range groups {
			cell.Cuts[g] = p.cut(trials)
		}
	}
}

func (p *Problem) cut(trials [][2]float64) design.Cuts {
	quantiles := p.quantilesFor(len(trials))
	cutAlong := func(trials [][2]float64, response int) []float64 {
		slices.SortFunc(trials, func(a, b [2]float64) int { return cmp.Compare(a[response], b[response]) })
		var cuts []float64
		for _, q := range quantiles {
			// A cut goes halfway between two different values, so rounded times fall on the same side
			// as the times that they stand for.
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
	cuts := design.Cuts{First: cutAlong(trials, 0)}
	if len(p.design.Layout.Responses) == 1 {
		return cuts
	}
	for _, upper := range append(slices.Clone(cuts.First), math.Inf(1)) {
		end := 0
		for end < len(trials) && trials[end][0] < upper {
			end++
		}
		cuts.Second, trials = append(cuts.Second, cutAlong(trials[:end], 1)), trials[end:]
	}
	return cuts
}

// quantilesFor returns the quantiles at which a group of n trials is cut: as many as leave
// enough trials in each bin.
func (p *Problem) quantilesFor(n int) []float64 {
	joint := len(p.design.Layout.Responses) > 1
	even := func(perBin, most int) []float64 {
		bins := n / perBin
		if joint {
			bins = int(math.Sqrt(float64(bins)))
		}
		bins = min(bins, most)
		var quantiles []float64
		for i := 1; i < bins; i++ {
			quantiles = append(quantiles, float64(i)/float64(bins))
		}
		return quantiles
	}
	if p.Objective.Kind == Likelihood {
		most := 24
		if joint {
			most = 8
		}
		// The tails get less than their share of trials a bin, since the density changes fastest there.
		quantiles := even(8, most)
		for i, q := range quantiles {
			if !joint && n >= 400 {
				quantiles[i] = q * q * (3 - float64(2*q))
			}
		}
		return quantiles
	}
	quantiles := p.Objective.Quantiles
	if quantiles == nil {
		quantiles = []float64{0.1, 0.3, 0.5, 0.7, 0.9}
	}
	smallest, last := 1.0, 0.0
	for _, q := range append(slices.Clone(quantiles), 1) {
		smallest, last = min(smallest, q-last), q
	}
	if joint {
		smallest *= smallest
	}
	if smallest*float64(n) < leastInCell-1e-9 {
		return even(leastInCell, len(quantiles)+1)
	}
	return quantiles
}

// logVolumes returns the logarithm of the size of each of a cell's bins. The outer ones end at
// the extremes of the observed responses.
func (p *Problem) logVolumes(cell int, spans [][2]float64) []float64 {
	widths := func(cuts []float64, span [2]float64) (logs []float64) {
		edges := slices.Concat(span[:1], cuts, span[1:])
		for i := range len(cuts) + 1 {
			logs = append(logs, portable.Log(edges[i+1]-edges[i]))
		}
		return logs
	}
	var logs []float64
	for _, cuts := range p.design.Cells[cell].Cuts {
		for slab, first := range widths(cuts.First, spans[0]) {
			if cuts.Second == nil {
				logs = append(logs, first)
				continue
			}
			for _, second := range widths(cuts.Second[slab], spans[1]) {
				logs = append(logs, first+second)
			}
		}
	}
	return logs
}
