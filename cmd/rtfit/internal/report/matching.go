package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting"
)

// Subjects' own values of a condition, such as tracked stop-signal delays, are pooled into at most mostRanks parts.
const mostRanks = 6

// A matching says which cells of different subjects are one cell of the study.
type matching struct {
	cells  []fitting.Row
	places [][]int  // of each subject's cells among those
	ranked []string // the conditions whose values are matched by their rank within a subject
}

// valuesOf lists a subject's values of a condition, from the least.
func valuesOf(fit *fitting.SubjectFit, name string) (values []string) {
	rows := slices.SortedStableFunc(slices.Values(fit.Cells), func(a, b fitting.Row) int {
		return cmp.Compare(a.Conditions[name], b.Conditions[name])
	})
	for _, row := range rows {
		if _, has := row.Conditions[name]; has {
			values = appendNew(values, factorValue(row, name))
		}
	}
	return values
}

// ranksOf returns into how many parts a condition is pooled, or 0 if its values can be matched as they are.
func (t terms) ranksOf(fits []*fitting.SubjectFit, name string) int {
	holders, counts := map[string]int{}, []int{}
	condition, _ := t.model.Condition(name)
	isOwn := condition.Baseline // whose values follow a subject's speed
	for _, fit := range fits {
		values := valuesOf(fit, name)
		counts = append(counts, len(values))
		for _, value := range values {
			holders[value]++
		}
		for _, row := range fit.Cells {
			_, isBinned := row.Bins[name]
			isOwn = isOwn || isBinned
		}
	}
	slices.Sort(counts)
	usual := counts[len(counts)/2]
	if usual < 2 || 2*slices.Min(slices.Collect(maps.Values(holders))) > len(fits) {
		return 0
	}
	if isOwn || len(holders) > mostValuesShown {
		return min(usual, mostRanks)
	}
	return 0
}

func (t terms) match(fits []*fitting.SubjectFit) (m matching) {
	if len(fits) == 1 {
		return matching{cells: fits[0].Cells, places: [][]int{countTo(len(fits[0].Cells))}}
	}
	ranks := map[string]int{}
	for _, c := range t.model.Conditions {
		if count := t.ranksOf(fits, c.Name); count > 0 {
			ranks[c.Name], m.ranked = count, append(m.ranked, c.Name)
		}
	}
	index := map[string]int{}
	var parts [][][]fitting.Row // by cell of the study, then by subject
	for subject, fit := range fits {
		var places []int
		for _, key := range keysOf(fit, ranks) {
			if _, isKnown := index[key]; !isKnown {
				index[key], parts = len(parts), append(parts, make([][]fitting.Row, len(fits)))
			}
			parts[index[key]][subject] = append(parts[index[key]][subject], fit.Cells[len(places)])
			places = append(places, index[key])
		}
		m.places = append(m.places, places)
	}
	for _, own := range parts {
		m.cells = append(m.cells, meanCell(own, m.ranked))
	}
	for name, count := range ranks {
		for subject, fit := range fits {
			for cell, rank := range rankOfCells(fit, name, count) {
				if rank >= 0 {
					m.cells[m.places[subject][cell]].Levels[name] = fmt.Sprintf("part %d of %d", rank+1, count)
				}
			}
		}
	}
	return m
}

// rankOfCells returns the part that each cell falls in, or -1 for one that lacks the condition.
func rankOfCells(fit *fitting.SubjectFit, name string, parts int) (ranks []int) {
	values := valuesOf(fit, name)
	for _, row := range fit.Cells {
		rank := slices.Index(values, factorValue(row, name))
		if rank >= 0 {
			rank = (2*rank + 1) * parts / (2 * len(values))
		}
		ranks = append(ranks, rank)
	}
	return ranks
}

// keysOf returns for each of a subject's cells what it has in common with those of other subjects.
func keysOf(fit *fitting.SubjectFit, ranks map[string]int) (keys []string) {
	parts := map[string][]int{}
	for name, count := range ranks {
		parts[name] = rankOfCells(fit, name, count)
	}
	for cell, row := range fit.Cells {
		values := map[string]string{}
		for name := range row.Conditions {
			if values[name] = factorValue(row, name); parts[name] != nil {
				values[name] = fmt.Sprint(parts[name][cell])
			}
		}
		keys = append(keys, fmt.Sprintf("%q %q", row.Levels, values))
	}
	return keys
}

// meanCell has the mean conditions of each subject's trials, averaged over those who have any.
func meanCell(bySubject [][]fitting.Row, ranked []string) fitting.Row {
	bySubject = slices.DeleteFunc(slices.Clone(bySubject), func(rows []fitting.Row) bool { return rows == nil })
	example := bySubject[0][0]
	mean := fitting.Row{Levels: map[string]string{}, Conditions: map[string]float64{}, Bins: maps.Clone(example.Bins)}
	maps.Copy(mean.Levels, example.Levels)
	for name, value := range example.Conditions {
		for _, rows := range bySubject {
			shift, trials := 0.0, 0.0
			for _, row := range rows {
				weight := float64(max(1, row.N))
				shift, trials = shift+weight*(row.Conditions[name]-example.Conditions[name]), trials+weight
			}
			value += shift / trials / float64(len(bySubject))
		}
		mean.Conditions[name] = value
	}
	for _, name := range ranked {
		delete(mean.Bins, name)
	}
	return mean
}
