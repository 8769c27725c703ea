// Package group describes all subjects together as editions 1 and 2 do: the means, SDs and pairwise contrasts of
// their estimates, or the posterior of a group model.
package group

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// A quantity is a free parameter at one level in one group, with the subjects that have it.
type quantity struct {
	parameters.Dimension
	subjects, indexes []int // and its place among each one's dimensions
}

// quantitiesOf lists them by parameter, and then by level.
func quantitiesOf(subjects []*plan.Subject) (all []*quantity) {
	byName := map[string]*quantity{}
	for i, one := range subjects {
		if one.Skipped != nil {
			continue
		}
		s := one.Settings
		for index, d := range one.Surface.Space.Dimensions {
			own := s.Parameters[plan.BaseName(d.Name)]
			if s.Group.By != "" && !slices.Contains(settings.ColumnsOf(own.By), s.Group.By) && !own.Shared {
				d.Name += fmt.Sprintf("[%s=%s]", s.Group.By, one.Surface.Data.Sets[0][s.Group.By])
			}
			if byName[d.Name] == nil {
				byName[d.Name] = &quantity{Dimension: d}
				all = append(all, byName[d.Name])
			}
			q := byName[d.Name]
			q.subjects, q.indexes = append(q.subjects, i), append(q.indexes, index)
		}
	}
	order := subjects[0].Settings.Model.ParameterNames()
	slices.SortFunc(all, func(a, b *quantity) int {
		return cmp.Or(
			slices.Index(order, plan.BaseName(a.Name))-slices.Index(order, plan.BaseName(b.Name)),
			cmp.Compare(a.Name, b.Name),
		)
	})
	return all
}

// eachPair visits the quantities that differ in one level alone.
func eachPair(all []*quantity, visit func(of, minus int, c result.Contrast)) {
	const mostLevels = 20 // beyond which they are sessions or the like, and no conditions to contrast
	for minus, a := range all {
		var others []int
		for of, b := range all {
			own, other := partsOf(a.Name), partsOf(b.Name)
			differences := 0
			for k := range min(len(own), len(other)) {
				if own[k] != other[k] {
					differences++
				}
			}
			if own[0] == other[0] && len(own) == len(other) && differences == 1 {
				others = append(others, of)
			}
		}
		for _, of := range others {
			if of > minus && len(others) < mostLevels {
				isInBoth := func(subject int) bool { return slices.Contains(a.subjects, subject) }
				visit(
					of,
					minus,
					result.Contrast{
						Of: all[of].Name, Minus: a.Name, Paired: slices.ContainsFunc(all[of].subjects, isInBoth),
					},
				)
			}
		}
	}
}

// partsOf returns a quantity's parameter, and then each of its levels.
func partsOf(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return r == '[' || r == ',' || r == ']' })
}
