package cells

import (
	"slices"

	"github.com/rtfit/rtfit/datasets"
)

// countTrimmed finds the cell of each trial that the windows removed, given a trial of each cell.
func (d *Data) countTrimmed(factors factors, samples, trimmed *datasets.Table) {
	cells := map[string]int{}
	for i := range d.Cells {
		cells[factors.key(samples, i)] = i
	}
	for row := range trimmed.Rows() {
		if i, found := cells[factors.key(trimmed, row)]; found {
			d.Cells[i].NumTrimmed++
		}
	}
}

// TrimmedShare is the share of the subject's trials that the windows removed.
func (d *Data) TrimmedShare() float64 {
	return float64(d.NumTrimmed) / float64(d.NumTrimmed+d.NumTrials)
}

// In SDs of a response: trials within nearEdge of a window's edge show that the distribution goes on
// beyond it, and one within roundingAtEdge outside it may only have been rounded.
const nearEdge, roundingAtEdge = 0.25, 0.05

// isPretrimmed reports whether the trials run up to an edge of a window, with none beyond it.
func (d *Data) isPretrimmed(trimmed *datasets.Table) bool {
	l := &d.Design.Layout
	pooled := l.Summarise(d.Design.Observed.Values, d.NumTrials, nil)
	for i, name := range l.Responses {
		sd := l.Having(pooled, i, -1).SD(i)
		for side, outwards := range []float64{-1, 1} {
			if deadline := d.Design.Deadline.Time; outwards > 0 && deadline > 0 && l.Windows[i][side] >= deadline {
				continue // no response can lie beyond it
			}
			isPast := func(sds float64) func(float64) bool {
				return func(x float64) bool { return outwards*(x-l.Windows[i][side]) > sds*sd }
			}
			reachesEdge := slices.ContainsFunc(d.Design.Observed.Values(name), isPast(-nearEdge))
			if reachesEdge && !slices.ContainsFunc(trimmed.Values(name), isPast(roundingAtEdge)) {
				return true
			}
		}
	}
	return false
}
