package report

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/rtfit/rtfit/datasets"
)

// A condition with more values than mostValuesShown is shown in so many ranges of about equal counts.
const mostValuesShown, rangesShown = 12, 4

// A grouping puts each trial in a row of the overview.
type grouping struct {
	names  []string   // of its factors
	labels [][]string // of each group, by factor
	of     []int      // each trial's group
}

func (o overview) groupingBy(c *datasets.Column, mostValues int) grouping {
	keys := slices.Clone(c.Values)
	label := func(x float64) string {
		_, text := o.ownName(c.Name, x)
		return text
	}
	order := cmp.Compare[float64]
	sorted := slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN)))
	condition, _ := o.run.File.Settings.Model.Condition(c.Name)
	switch {
	case c.Levels != nil:
		label = func(x float64) string { return c.Levels[int(x)] }
		compare := compareLabels
		if o.run.Data.Order[c.Name] != nil {
			compare = o.run.Data.Order.Comparison(c.Name)
		}
		order = func(a, b float64) int { return compare(label(a), label(b)) }
	case condition.IsTest:
		label = func(x float64) string { return strconv.FormatBool(x == 1) }
	case len(slices.Compact(slices.Clone(sorted))) > mostValues:
		label = inRanges(keys, sorted)
	}
	const absent = -math.MaxFloat64 // as a key, since NaN equals nothing
	index := map[float64]int{}
	for row, key := range keys {
		if math.IsNaN(key) {
			keys[row] = absent
		}
		index[keys[row]] = 0
	}
	g := grouping{names: []string{o.header(c.Name)}, of: make([]int, len(keys))}
	if _, someLack := index[absent]; someLack {
		g.labels = append(g.labels, []string{"none"})
		delete(index, absent)
	}
	for _, key := range slices.SortedFunc(maps.Keys(index), order) {
		index[key] = len(g.labels)
		g.labels = append(g.labels, []string{label(key)})
	}
	for row, key := range keys {
		g.of[row] = index[key] // absent is group 0
	}
	return g
}

// inRanges replaces each value by the least of its range, and returns what labels those.
func inRanges(values, sorted []float64) func(least float64) string {
	var starts []float64
	for i := range rangesShown {
		starts = append(starts, sorted[i*len(sorted)/rangesShown])
	}
	greatest := map[float64]float64{}
	for row, x := range values {
		if math.IsNaN(x) {
			continue
		}
		least := starts[sort.Search(len(starts), func(i int) bool { return starts[i] > x })-1]
		if most, isKnown := greatest[least]; !isKnown || x > most {
			greatest[least] = x
		}
		values[row] = least
	}
	return func(least float64) string { return Number(least) + " to " + Number(greatest[least]) }
}

// compareLabels puts 2 before 10.
func compareLabels(a, b string) int {
	number := func(label string) float64 {
		if x, err := strconv.ParseFloat(label, 64); err == nil {
			return x
		}
		return math.Inf(1)
	}
	return cmp.Or(cmp.Compare(number(a), number(b)), cmp.Compare(a, b))
}

// crossed has a group for each combination that occurs.
func crossed(factors []grouping, trials int) grouping {
	all := grouping{labels: [][]string{nil}, of: make([]int, trials)}
	for _, factor := range factors {
		index := map[int]int{}
		for row := range all.of {
			all.of[row] = all.of[row]*len(factor.labels) + factor.of[row]
			index[all.of[row]] = 0
		}
		var labels [][]string
		for i, both := range slices.Sorted(maps.Keys(index)) {
			index[both] = i
			earlier, own := both/len(factor.labels), both%len(factor.labels)
			labels = append(labels, slices.Concat(all.labels[earlier], factor.labels[own]))
		}
		for row, both := range all.of {
			all.of[row] = index[both]
		}
		all.names, all.labels = append(all.names, factor.names...), labels
	}
	return all
}

// sum adds up a value of the trials in each group, leaving out NaN.
func (g grouping) sum(value func(row int) float64) []float64 {
	sums := make([]float64, len(g.labels))
	for row, group := range g.of {
		if x := value(row); !math.IsNaN(x) {
			sums[group] += x
		}
	}
	return sums
}

func (g grouping) mean(value func(row int) float64) []float64 {
	means := g.sum(value)
	for group, count := range g.sum(func(row int) float64 { return oneIf(!math.IsNaN(value(row))) }) {
		means[group] /= count
	}
	return means
}

// commonest returns up to so many of the values, in their own order.
func commonest(values []float64, most int) []float64 {
	counts := map[float64]int{}
	for _, x := range values {
		if !math.IsNaN(x) {
			counts[x]++
		}
	}
	found := slices.SortedFunc(maps.Keys(counts), func(a, b float64) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	return slices.Sorted(slices.Values(found[:min(len(found), most)]))
}
