package datasets

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"
)

// A LevelOrder has the levels of some columns of labels, from the first to the last.
type LevelOrder map[string][]string

// Comparison returns a function that orders the levels of a column: those that are listed, then numbers by their
// size, and then the rest by name.
func (o LevelOrder) Comparison(column string) func(a, b string) int {
	ahead := map[string]int{}
	for i, level := range o[column] {
		ahead[level] = len(o[column]) - i
	}
	size := func(level string) float64 {
		if x, err := strconv.ParseFloat(level, 64); err == nil {
			return x
		}
		return math.Inf(1)
	}
	return func(a, b string) int {
		return cmp.Or(cmp.Compare(ahead[b], ahead[a]), cmp.Compare(size(a), size(b)), cmp.Compare(a, b))
	}
}

// settleOrder notes the order of each column's levels, from data.order or else from the files.
func (a *LoadReport) settleOrder(given LevelOrder, table *Table) {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if c := table.Column(name); c == nil || c.Levels == nil {
			a.warn("data.order: nothing differs by the levels of %s; a condition is in the order of its numbers", name)
		}
	}
	for _, c := range table.Columns {
		wanted, isGiven := given[c.Name]
		if !isGiven {
			wanted = a.statedOrder[c.Name]
		}
		if wanted == nil || c.Levels == nil {
			continue
		}
		levels, absent := levelsNamed(wanted, c.Levels)
		if isGiven && absent != nil {
			a.warn("data.order.%s: no trial has %s", c.Name, listed(absent))
		}
		if a.Order == nil {
			a.Order = LevelOrder{}
		}
		a.Order[c.Name] = levels
	}
}

// levelsNamed returns each level that is named, once, and the names that no level has. 1.0 and true name the level 1.
func levelsNamed(names, levels []string) (found, absent []string) {
	isWaiting, byNumber := map[string]bool{}, map[float64]string{}
	for _, level := range levels {
		isWaiting[level] = true
		if x, isNumber := textNumber(level); isNumber {
			byNumber[x] = level
		}
	}
	for _, name := range names {
		level := norm.NFC.String(name)
		_, isLevel := isWaiting[level]
		if x, isNumber := textNumber(name); isNumber && !isLevel {
			level, isLevel = byNumber[x]
		}
		switch {
		case !isLevel:
			absent = append(absent, name)
		case isWaiting[level]:
			found, isWaiting[level] = append(found, level), false
		}
	}
	return found, absent
}
