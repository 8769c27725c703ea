package group

import (
	"fmt"
	"slices"
	"strings"
)

// A mention is a parameter as a contrast writes it. It stands for the mean of some quantities.
type mention struct {
	of []*quantity
	// named are the factors whose levels it gives. It is averaged over the rest.
	named []string
}

// averagedWith returns the factors that both are averaged over.
func (m *mention) averagedWith(other *mention) []string {
	return slices.DeleteFunc(slices.Clone(m.of[0].factors), func(factor string) bool {
		isNamed := slices.Contains(m.named, factor) || slices.Contains(other.named, factor)
		return isNamed || !slices.Contains(other.of[0].factors, factor)
	})
}

// levelOf is empty for a factor that it does not differ by.
func (q *quantity) levelOf(factor string) string {
	if k := slices.Index(q.factors, factor); k >= 0 {
		return q.levels[k]
	}
	return ""
}

func (m *mention) hasMatchOf(q *quantity, factors []string) bool {
	return slices.ContainsFunc(m.of, func(own *quantity) bool {
		differs := func(factor string) bool { return own.levelOf(factor) != q.levelOf(factor) }
		return !slices.ContainsFunc(factors, differs)
	})
}

// match averages all mentions over the same levels, and returns the quantities that this leaves out. Where a design
// lacks a cell, a contrast would otherwise take in the effect of a factor that it does not name.
func match(mentions []*mention) (unmatched []*quantity, err error) {
	for _, m := range mentions {
		for _, other := range mentions {
			factors := m.averagedWith(other)
			i := slices.IndexFunc(m.of, func(q *quantity) bool { return !other.hasMatchOf(q, factors) })
			if i < 0 {
				continue
			}
			lone := m.of[i]
			if m.of = slices.Delete(slices.Clone(m.of), i, i+1); len(m.of) == 0 {
				return nil, fmt.Errorf(
					"its terms have no level of %s in common to average over; write out their levels, as in %s",
					strings.Join(factors, " and "), lone.Name,
				)
			}
			rest, err := match(mentions)
			return append([]*quantity{lone}, rest...), err
		}
	}
	return nil, nil
}
