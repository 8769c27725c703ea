package cells

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/models"
)

// A factor sorts trials into cells.
type factor struct {
	name  string
	keys  []float64 // a trial's level, value or bin
	edges []float64 // of the bins, if it has any
	// uneven says that the edges are each bin's least value, and last the greatest of all.
	uneven bool
}

type factors []factor

// A condition is continuous if it has more values than the levels of any design, and too few trials
// at each to tell.
const mostLevels, leastPerLevel = 32, 10

// factors returns what sorts the trials: the by-columns first, then the conditions.
func (o Options) factors(trials *datasets.Table) (all factors) {
	for _, name := range o.By {
		all = append(all, factor{name: name, keys: o.levelRanks(trials.Column(name))})
	}
	var binned []int
	for _, c := range o.Model.Conditions {
		values := trials.Values(c.Name)
		if values == nil || c.Name == o.Axis.Minus || c.OnlyTeaches {
			continue
		}
		if o.needsBins(c, values) {
			binned = append(binned, len(all))
		}
		all = append(all, factor{name: c.Name, keys: values})
	}
	for _, i := range binned {
		if o.EqualCounts {
			all[i].binByCount(binsEach(o.Bins, len(binned)))
		} else {
			all[i].binByWidth(o.Bins)
		}
	}
	return all
}

func (o Options) needsBins(c models.Condition, values []float64) bool {
	levels := len(Distinct(values))
	areWellFilled := levels*leastPerLevel <= len(Sorted(values))
	switch {
	case o.FromSummaries || levels <= o.Bins:
		return false
	case !c.Binned:
		return o.BinAny && c.Levels == nil && levels > mostLevels && !areWellFilled
	case o.EqualCounts:
		return levels > mostLevels || !areWellFilled
	}
	keepsValues := o.KeepLevels || c.Baseline && o.KeepDelays
	return !areWellFilled || !keepsValues
}

// binsEach shares bins out among several conditions, so that their combinations are at most twice as many.
func binsEach(bins, conditions int) int {
	each := bins
	for each > 2 && math.Pow(float64(each), float64(conditions)) > float64(2*bins) {
		each--
	}
	return each
}

// levelRanks orders labels in a way that the order of the file's rows does not change.
func (o Options) levelRanks(column *datasets.Column) []float64 {
	ranks := slices.Clone(column.Values)
	if column.Levels == nil {
		return ranks
	}
	compare := o.Order.Comparison(column.Name)
	if o.Edition.LevelsByName {
		compare = cmp.Compare
	}
	rankOf := map[string]float64{}
	for rank, level := range slices.SortedFunc(slices.Values(column.Levels), compare) {
		rankOf[level] = float64(rank)
	}
	for row := range ranks {
		ranks[row] = rankOf[column.Text(row)]
	}
	return ranks
}

// binByWidth replaces values by the index of their bin, of so many equal ones.
func (f *factor) binByWidth(bins int) {
	sorted := Sorted(f.keys)
	low, high := sorted[0], sorted[len(sorted)-1]
	for i := range bins {
		f.edges = append(f.edges, low+(high-low)*float64(i)/float64(bins))
	}
	f.setBins(append(f.edges, high))
}

// binByCount does so for bins of about equal numbers of trials. A value that fills a bin has it to itself.
func (f *factor) binByCount(bins int) {
	sorted := Sorted(f.keys)
	share := (len(sorted) + bins - 1) / bins
	var edges []float64
	filled := share
	for start, end := 0, 0; start < len(sorted); start = end {
		for end < len(sorted) && sorted[end] == sorted[start] {
			end++
		}
		if filled >= share || end-start >= share {
			edges = append(edges, sorted[start])
			filled = 0
		}
		filled += end - start
	}
	f.uneven = true
	f.setBins(append(edges, sorted[len(sorted)-1]))
}

func (f *factor) setBins(edges []float64) {
	f.edges = edges
	f.keys = slices.Clone(f.keys)
	for row, x := range f.keys {
		f.keys[row] = f.binOf(x)
	}
}

// binOf returns the index of the nearest bin, or NaN for NaN.
func (f *factor) binOf(x float64) float64 {
	bins := len(f.edges) - 1
	if f.uneven && !math.IsNaN(x) {
		return float64(sort.Search(bins-1, func(i int) bool { return f.edges[i+1] > x }))
	}
	low, high := f.edges[0], f.edges[bins]
	return max(0, min(float64(bins-1), math.Floor((x-low)*float64(bins)/(high-low))))
}

// compare orders two rows by their cells.
func (all factors) compare(a, b int) int {
	for _, f := range all {
		if order := cmp.Compare(f.keys[a], f.keys[b]); order != 0 {
			return order
		}
	}
	return 0
}

// binsOf returns the edges of the bins that a row falls in.
func (all factors) binsOf(row int) map[string][2]float64 {
	bins := map[string][2]float64{}
	for _, f := range all {
		if f.edges != nil && !f.uneven && !math.IsNaN(f.keys[row]) {
			bins[f.name] = [2]float64(f.edges[int(f.keys[row]):])
		}
	}
	return bins
}

// key is the same for rows, of any table, that belong in the same cell.
func (all factors) key(trials *datasets.Table, row int) (key string) {
	for _, f := range all {
		column := trials.Column(f.name)
		if f.edges != nil {
			key += fmt.Sprint(f.binOf(column.Values[row]), "\x00")
		} else {
			key += column.Text(row) + "\x00"
		}
	}
	return key
}
