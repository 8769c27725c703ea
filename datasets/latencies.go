package datasets

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rtfit/rtfit/datasets/internal/rawfile"
	"github.com/rtfit/rtfit/internal/base/expr"
)

// checkLatencies stops at reaction times that cannot be such: signed ones, and timeouts.
func (f *file) checkLatencies(want Want, c *rawfile.Column, scale float64) error {
	const mostLookedAt = 200_000 // evenly through the file
	var sorted []float64
	for row := 0; row < len(c.Cells); row += 1 + len(c.Cells)/mostLookedAt {
		if x := c.Cells[row] * millisecondsIn[want.Unit]; !math.IsNaN(x) {
			sorted = append(sorted, x)
		}
	}
	slices.Sort(sorted)
	if negatives := numSigned(sorted); negatives > 0 {
		return fmt.Errorf(
			"%s: %d of %d values of column %q are negative, and too large for anticipations. If the sign codes "+
				`the response, set data.derive = { %s = "abs(%s)" }, and for an error also correct = "%s > 0". %s`,
			f.Where(slices.IndexFunc(c.Cells, func(x float64) bool { return x < 0 })), negatives, len(sorted), c.Header,
			want.Name, expr.QuoteName(c.Header), expr.QuoteName(c.Header), toConfirm(want),
		)
	}
	if want.Deadline > 0 {
		sorted = sorted[:sort.SearchFloat64s(sorted, want.Deadline)]
	}
	if pile := pileAtEnd(sorted); pile > 0 && !want.HasOwnDeadlines {
		from := sorted[len(sorted)-pile] / millisecondsIn[want.Unit]
		written := math.Floor(tidyTime(from/scale*1e3)) / 1e3
		return fmt.Errorf(
			"%s: %d values of column %q are piled up at its largest, %v, as timeouts would be. "+
				"If they had no response, set data.missing = { %s = { min = %v } } and data.deadline = %v. %s",
			f.Where(slices.IndexFunc(c.Cells, func(x float64) bool { return x >= from })), pile, c.Header, written,
			want.Name, written, math.Floor(sorted[len(sorted)-pile]), toConfirm(want),
		)
	}
	return nil
}

// numSigned returns the number of negative values, unless they can be anticipations. Those are rare, or
// lie near zero; a sign that codes an error mirrors the positive values.
func numSigned(sorted []float64) int {
	const leastCount, leastShare, nearZero, fastShare = 3, 0.01, 0.75, 0.05
	count := sort.SearchFloat64s(sorted, 0)
	positive := sorted[count:]
	if count < leastCount || float64(count) < leastShare*float64(len(sorted)) {
		return 0
	}
	if len(positive) > count && -sorted[count/2] < nearZero*positive[int(fastShare*float64(len(positive)))] {
		return 0
	}
	// A broad distribution may simply reach below zero. It then has no gap there.
	if len(positive) > 0 && positive[0]-sorted[count-1] < -sorted[count/2]/2 {
		return 0
	}
	return count
}

// pileAtEnd returns the number of values at the upper end, if that is far denser than what leads up to it.
// The end is about one video frame wide, since a timeout is noticed on a frame.
func pileAtEnd(sorted []float64) int {
	const frame, leastDistinct, stretches, leastPile, leastExact = 20, 10, 5, 5, 2
	distinct := slices.Compact(slices.Clone(sorted))
	if len(distinct) < leastDistinct {
		return 0
	}
	if ties := tiesAtEnd(sorted, distinct); ties > 0 {
		return ties
	}
	grid := math.Inf(1)
	for i, x := range distinct[1:] {
		grid = min(grid, x-distinct[i])
	}
	n, top := len(sorted), sorted[len(sorted)-1]
	spread := sorted[3*n/4] - sorted[n/4]
	width := max(grid/2, min(frame, cmp.Or(spread, frame)/4))
	above := func(x float64) int { return n - sort.SearchFloat64s(sorted, x) }
	pile := above(top - width)
	before := above(top-(1+stretches)*width) - pile
	// Even a few are a timeout, if they are the same round number and stand far apart.
	const round = 100
	isRoundAndApart := above(top) >= leastExact && math.Mod(top, round) == 0 && above(top-2*spread) == pile &&
		grid < frame
	// Where responses run up to the deadline, the pile must be some times denser, and beyond chance.
	const denser, deviations = 3, 4
	expected := float64(denser*(before+1)) / stretches
	isDenser := pile >= 2*leastPile && float64(pile)-expected > deviations*math.Sqrt(expected)
	if pile >= leastPile && pile > 2*before || isDenser || isRoundAndApart {
		return pile
	}
	return 0
}

// tiesAtEnd returns how often the largest value occurs, if that is far more often than any just below it.
func tiesAtEnd(sorted, distinct []float64) int {
	const neighbours, leastTies, times = 9, 5, 3
	from := func(i int) int { return sort.SearchFloat64s(sorted, distinct[i]) }
	last := len(distinct) - 1
	ties := len(sorted) - from(last)
	for i := max(0, last-neighbours); i < last; i++ {
		if ties < leastTies || ties <= times*(from(i+1)-from(i)) {
			return 0
		}
	}
	return ties
}
