package group

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A contrast is a function of some quantities' means.
type contrast struct {
	result.Contrast
	of    []*quantity
	value func(means []float64) float64
	// isSubtraction says that a named one is written as one thing minus another.
	isSubtraction bool
}

// mostLevels of a factor are contrasted. Beyond that they are sessions or the like, and no conditions.
const mostLevels = 20

// usualContrasts returns the differences between levels of a family with one factor, and else its main effects and
// interactions. One factor in each of some groups gets both.
func usualContrasts(all []*quantity) (contrasts []contrast) {
	for _, indexes := range families(all) {
		var f factorial
		for _, i := range indexes {
			f = append(f, all[i])
		}
		if count := len(f[0].factors); count == 1 || count == 2 && f[0].isByGroup {
			contrasts = append(contrasts, f.differences()...)
		}
		if len(f[0].factors) > 1 {
			contrasts = append(contrasts, f.effects()...)
		}
	}
	return contrasts
}

// A factorial is the quantities of a family.
type factorial []*quantity

func (f factorial) levelsOf(factor int) (levels []string) {
	byRank := func(a, b *quantity) int { return cmp.Compare(a.ranks[factor], b.ranks[factor]) }
	for _, q := range slices.SortedFunc(slices.Values(f), byRank) {
		levels = append(levels, q.levels[factor])
	}
	return slices.Compact(levels)
}

// differences are between the quantities that differ in one level alone.
func (f factorial) differences() (all []contrast) {
	for i, minus := range f {
		for _, of := range f[i+1:] {
			var differing []int
			for factor, level := range of.levels {
				if level != minus.levels[factor] {
					differing = append(differing, factor)
				}
			}
			if len(differing) == 1 && len(f.levelsOf(differing[0])) <= mostLevels {
				header := result.Contrast{Kind: result.Difference, Of: of.Name, Minus: minus.Name}
				all = append(all, linear(header, []*quantity{of, minus}, []float64{1, -1}))
			}
		}
	}
	return all
}

func linear(header result.Contrast, of []*quantity, weights []float64) contrast {
	header.Paired = isPaired(of, weights)
	value := func(means []float64) float64 { return exactmath.Dot(weights, means) }
	return contrast{Contrast: header, of: of, value: value}
}

// A step goes from one level of a factor to another.
type step struct {
	factor   int
	from, to string
}

// effects are those of each set of factors. A main effect compares every two levels, and an interaction each level with
// the first.
func (f factorial) effects() (all []contrast) {
	var sets []uint
	for set := uint(1); set < 1<<len(f[0].factors); set++ {
		sets = append(sets, set)
	}
	slices.SortStableFunc(sets, func(a, b uint) int { return cmp.Compare(bits.OnesCount(a), bits.OnesCount(b)) })
	for _, set := range sets {
		products := [][]step{nil}
		for factor := range f[0].factors {
			if set>>factor&1 == 1 {
				products = crossed(products, f.stepsOf(factor, bits.OnesCount(set) == 1))
			}
		}
		for _, steps := range products {
			if c := f.effect(steps); c.of != nil {
				all = append(all, c)
			}
		}
	}
	return all
}

func (f factorial) stepsOf(factor int, isMain bool) (steps []step) {
	levels := f.levelsOf(factor)
	for i := 0; i < len(levels) && len(levels) <= mostLevels && (i == 0 || isMain); i++ {
		for _, to := range levels[i+1:] {
			steps = append(steps, step{factor, levels[i], to})
		}
	}
	return steps
}

func crossed(products [][]step, steps []step) (longer [][]step) {
	for _, product := range products {
		for _, next := range steps {
			longer = append(longer, append(slices.Clone(product), next))
		}
	}
	return longer
}

// effect is the difference along each of the steps in turn. It is averaged over those combinations of the other
// factors' levels that have all the cells it needs.
func (f factorial) effect(steps []step) contrast {
	var of []*quantity
	var signs []float64
	for _, origin := range f {
		if slices.ContainsFunc(steps, func(s step) bool { return origin.levels[s.factor] != s.from }) {
			continue
		}
		corners, own := f.cornersFrom(origin, steps)
		of, signs = append(of, corners...), append(signs, own...)
	}
	header := result.Contrast{Kind: result.MainEffect}
	var names []string
	for _, s := range steps {
		names = append(names, f[0].factors[s.factor])
	}
	header.Name = f[0].family + ": " + strings.Join(names, " × ")
	if len(steps) > 1 {
		header.Kind = result.Interaction
	}
	header.Of, header.Minus = f.sides(steps, map[string]string{}, names)
	return linear(header, of, exactmath.Scaled(float64(int(1)<<len(steps))/float64(len(of)), signs))
}

// cornersFrom returns the cells that any of the steps lead to, with their signs, or nil if one is missing.
func (f factorial) cornersFrom(origin *quantity, steps []step) (corners []*quantity, signs []float64) {
	for taken := range 1 << len(steps) {
		levels, sign := slices.Clone(origin.levels), 1.0
		for k, s := range steps {
			if taken>>k&1 == 1 {
				levels[s.factor] = s.to
			} else {
				sign = -sign
			}
		}
		i := slices.IndexFunc(f, func(q *quantity) bool { return slices.Equal(q.levels, levels) })
		if i < 0 {
			return nil, nil
		}
		corners, signs = append(corners, f[i]), append(signs, sign)
	}
	return corners, signs
}

// sides writes out the two sides of the last step, as a contrast of the user's own would have them.
func (f factorial) sides(steps []step, levels map[string]string, factors []string) (of, minus string) {
	last := steps[len(steps)-1]
	side := func(level string) string {
		levels[f[0].factors[last.factor]] = level
		if len(steps) == 1 {
			return f[0].family + parameters.Suffix(factors, levels)
		}
		of, minus := f.sides(steps[:len(steps)-1], levels, factors)
		return "(" + of + " - " + minus + ")"
	}
	return side(last.to), side(last.from)
}
