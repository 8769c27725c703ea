package datasets

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// senses are the numbers that words plainly stand for.
var senses = map[string]float64{
	"correct": 1, "corr": 1, "hit": 1, "yes": 1, "y": 1, "upper": 1,
	"incorrect": 0, "error": 0, "wrong": 0, "miss": 0, "no": 0, "n": 0, "lower": 0,
	"compatible": 1, "comp": 1, "congruent": 1, "cong": 1, "con": 1, "neutral": 0,
	"incompatible": -1, "incomp": -1, "incongruent": -1, "incong": -1, "incon": -1, "inc": -1,
}

func senseOf(value string) (x float64, isKnown bool) {
	if x, isNumber := textNumber(value); isNumber {
		return x, !math.IsNaN(x)
	}
	x, isKnown = senses[strings.ToLower(value)]
	return x, isKnown
}

// mostOther is the share of a column that may have other values than its levels, such as a code for no response.
const mostOther = 0.2

// coded returns how the column's values may stand for some levels, or nil. Words keep their sense; anything
// else is matched in order, as 1 and 2 are to 0 and 1.
func (c Surveyed) coded(name string, levels []float64) *Guess {
	if c.values == nil {
		return nil
	}
	guess := &Guess{Name: name, Column: c.Name, IsPlain: true}
	common := byCount(c.counts)
	isLevel := func(value string) bool {
		x, isNumber := textNumber(value)
		return isNumber && (levels == nil || slices.Contains(levels, x))
	}
	if !slices.ContainsFunc(common, func(value string) bool { return !isLevel(value) }) {
		return guess
	}
	if levels == nil {
		for i := range common {
			levels = append(levels, float64(i+1))
		}
	}
	common, guess.Missing = common[:min(len(common), len(levels))], common[min(len(common), len(levels)):]
	others := 0
	for _, value := range guess.Missing {
		others += c.counts[value]
	}
	if float64(others) > mostOther*float64(c.Numbers+c.Texts) {
		return nil
	}
	if others == 0 {
		guess.Missing = nil
	}
	guess.Levels = bySense(common, levels)
	if guess.Levels == nil && len(common) == len(levels) {
		guess.Levels, guess.IsPlain = inOrder(common, levels), false
	}
	if guess.Levels == nil {
		return nil
	}
	return guess
}

func bySense(values []string, levels []float64) map[string]float64 {
	codes := map[string]float64{}
	for _, value := range values {
		x, isKnown := senseOf(value)
		if !isKnown || !slices.Contains(levels, x) {
			return nil
		}
		codes[value] = x
	}
	return codes
}

func inOrder(values []string, levels []float64) map[string]float64 {
	sorted := slices.SortedFunc(slices.Values(values), func(a, b string) int {
		x, _ := senseOf(a)
		y, _ := senseOf(b)
		return cmp.Or(cmp.Compare(x, y), cmp.Compare(a, b))
	})
	codes := map[string]float64{}
	for i, level := range slices.Sorted(slices.Values(levels)) {
		codes[sorted[i]] = level
	}
	return codes
}
