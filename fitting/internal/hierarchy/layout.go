package hierarchy

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

const (
	// priorScale is that of the half-normal prior of an SD, and of the normal prior of a slope for one SD of its
	// covariate: half a parameter's range, which rules out nothing that the bounds allow (Gelman 2006).
	priorScale = 0.5
	// unpooledSD makes a normal flat between the bounds.
	unpooledSD = 20
	// nearlyOne keeps correlations from 1, where their matrix has no inverse.
	nearlyOne = 0.9999
	// leastRoot keeps an SD from 0, where values have no deviates.
	leastRoot = 1e-4
)

// A coordinate is one number of the group's state.
type coordinate struct {
	logPrior func(x float64) float64
	// isShared says that it is a subject's value too.
	isShared bool
}

// A layout says where the group's state has each of its numbers. An index is -1 for what is not estimated.
type layout struct {
	Model
	coordinates []coordinate
	means       []int
	// roots are those of the SDs. On that scale a chain moves as well next to an SD of zero as far from it.
	roots  []int
	slopes [][]int
	// strata are by quantity. Those of a family in a group have the same one.
	strata []*stratum
	// repeated are the strata in which some subject has several levels.
	repeated []*stratum
	// correlated are families, and partials their canonical partial correlations, as a lower triangle.
	correlated []int
	partials   [][]int
	// patterns are the different lists of quantities that subjects have.
	patterns  [][]int
	patternOf []int
	guides    []posterior.Normal // by subject: see gradientMoments
}

// A stratum shares the variance of a family's deviates among random effects. An effect is common to the levels that
// agree in the factors of its bit mask; the first, with none, is that of the subject.
type stratum struct {
	effects []uint
	levels  []int // its quantities
	// breaks are for each effect but the first: the root of the share that it takes of what later ones have left.
	breaks []int
}

func within(low, high float64, logDensity func(float64) float64) func(float64) float64 {
	return func(x float64) float64 {
		if !(x > low && x < high) {
			return math.Inf(-1)
		}
		return logDensity(x)
	}
}

func even(float64) float64 { return 0 }

func slopePrior(x float64) float64 { return float64(-exactmath.Squared(float64(x)/priorScale) / 2) }

func rootPrior(root float64) float64 { return slopePrior(root*root) + exactmath.Log(root) }

func (l *layout) add(logPrior func(float64) float64) int {
	l.coordinates = append(l.coordinates, coordinate{logPrior: logPrior})
	return len(l.coordinates) - 1
}

func newLayout(m Model) *layout {
	l := &layout{Model: m}
	known := map[string]int{}
	for _, s := range m.Subjects {
		key := fmt.Sprint(s.Quantities)
		if _, has := known[key]; !has {
			known[key], l.patterns = len(l.patterns), append(l.patterns, s.Quantities)
		}
		l.patternOf = append(l.patternOf, known[key])
		l.guides = append(l.guides, gradientMoments(s.Likelihood(), s.Draws))
	}
	for q := range m.Quantities {
		l.addQuantity(q)
	}
	for family, pooling := range m.Families {
		if m.Correlated && pooling == Partial {
			l.correlated = append(l.correlated, family)
		}
	}
	// These priors make every matrix of correlations equally likely (Lewandowski, Kurowicka and Joe 2009).
	l.partials = make([][]int, len(l.correlated))
	for i := range l.partials {
		for j := range i {
			power := float64(len(l.correlated)-2-j) / 2
			logDensity := func(r float64) float64 { return float64(power * exactmath.Log(1-float64(r*r))) }
			l.partials[i] = append(l.partials[i], l.add(within(-nearlyOne, nearlyOne, logDensity)))
		}
	}
	return l
}

func (l *layout) addQuantity(q int) {
	own := l.Quantities[q]
	l.means, l.roots = append(l.means, -1), append(l.roots, -1)
	l.slopes, l.strata = append(l.slopes, nil), append(l.strata, nil)
	pooling := l.Families[own.Family]
	if pooling == None {
		return
	}
	l.means[q] = l.add(within(0, 1, own.Prior.Log))
	if pooling == Complete {
		l.coordinates[l.means[q]].isShared = true
		return
	}
	l.roots[q] = l.add(within(leastRoot, math.Inf(1), rootPrior))
	for range own.Covariates {
		l.slopes[q] = append(l.slopes[q], l.add(slopePrior))
	}
	if first := slices.IndexFunc(l.Quantities, own.isKinOf); first < q {
		l.strata[q] = l.strata[first]
	} else {
		l.strata[q] = l.newStratum(own)
	}
	l.strata[q].levels = append(l.strata[q].levels, q)
	if l.strata[q].breaks != nil { // the stratum has the prior
		l.coordinates[l.roots[q]].logPrior = within(leastRoot, math.Inf(1), even)
	}
}

func (q Quantity) isKinOf(other Quantity) bool {
	return q.Family == other.Family && q.Group == other.Group
}

// agreesWith reports whether two levels have the same random effect.
func (q Quantity) agreesWith(other Quantity, effect uint) bool {
	for factor, level := range q.Levels {
		if effect>>factor&1 == 1 && other.Levels[factor] != level {
			return false
		}
	}
	return true
}

// newStratum takes the effects of up to two factors and that of all, as far as the subjects' levels tell them apart.
func (l *layout) newStratum(own Quantity) *stratum {
	all := uint(1)<<len(own.Levels) - 1
	var effects []uint
	for effect := range all + 1 {
		if bits.OnesCount(effect) <= 2 || effect == all {
			effects = append(effects, effect)
		}
	}
	slices.SortStableFunc(effects, func(a, b uint) int { return cmp.Compare(bits.OnesCount(a), bits.OnesCount(b)) })
	s := &stratum{}
	for _, effect := range effects {
		if !slices.ContainsFunc(s.effects, func(other uint) bool { return l.areAlike(own, effect, other) }) {
			s.effects = append(s.effects, effect)
		}
	}
	const leastBreak = 0.01
	for range s.effects[1:] {
		s.breaks = append(s.breaks, l.add(within(leastBreak, 1, even)))
	}
	if s.breaks != nil {
		l.repeated = append(l.repeated, s)
	}
	return s
}

func (l *layout) areAlike(own Quantity, effect, other uint) bool {
	for _, pattern := range l.patterns {
		for i, p := range pattern {
			for _, q := range pattern[:i] {
				a, b := l.Quantities[p], l.Quantities[q]
				if a.isKinOf(own) && b.isKinOf(own) && a.agreesWith(b, effect) != a.agreesWith(b, other) {
					return false
				}
			}
		}
	}
	return true
}

func (l *layout) logPrior(state []float64) (sum float64) {
	for i, c := range l.coordinates {
		sum += c.logPrior(state[i])
	}
	if math.IsInf(sum, -1) {
		return sum
	}
	for _, s := range l.repeated {
		sum += s.logPrior(l, state)
	}
	return sum
}

func (l *layout) poolingOf(q int) Pooling { return l.Families[l.Quantities[q].Family] }

func (l *layout) mean(state []float64, q int) float64 {
	if l.means[q] < 0 {
		return 0.5
	}
	return state[l.means[q]]
}

func (l *layout) sd(state []float64, q int) float64 {
	switch l.poolingOf(q) {
	case None:
		return unpooledSD
	case Complete:
		return 0
	}
	return state[l.roots[q]] * state[l.roots[q]]
}

// location returns the mean at a subject's covariates.
func (l *layout) location(state []float64, q int, covariates []float64) float64 {
	location := l.mean(state, q)
	for k, index := range l.slopes[q] {
		location += float64(state[index] * covariates[l.Quantities[q].Covariates[k]])
	}
	return location
}

// shares returns each effect's of the variance.
func (s *stratum) shares(state []float64) []float64 {
	shares := make([]float64, len(s.effects))
	shares[0] = 1
	for k, index := range slices.Backward(s.breaks) {
		shares[k+1] = float64(shares[0] * state[index] * state[index])
		shares[0] -= shares[k+1]
	}
	return shares
}

// correlations returns those between the correlated families.
func (l *layout) correlations(state []float64) exactmath.Matrix {
	factor := exactmath.NewMatrix(len(l.partials), len(l.partials))
	for i, partials := range l.partials {
		left := 1.0
		for j, index := range partials {
			factor[i][j] = state[index] * math.Sqrt(left)
			left -= float64(factor[i][j] * factor[i][j])
		}
		factor[i][i] = math.Sqrt(left)
	}
	return factor.TimesTransposed(factor)
}

// A copula is the normal distribution of a subject's deviates.
type copula struct {
	correlations, precision exactmath.Matrix
	logRoot                 float64
}

// copulas returns that of each pattern. One that is as it was before is the very same.
func (l *layout) copulas(state []float64, before []*copula) (all []*copula) {
	between := l.correlations(state)
	for index, pattern := range l.patterns {
		correlations := l.correlationsIn(pattern, state, between)
		if before != nil && slices.EqualFunc(correlations, before[index].correlations, slices.Equal) {
			all = append(all, before[index])
			continue
		}
		factor := correlations.Cholesky()
		all = append(all, &copula{correlations, factor.Inverse(), factor.LogRoot()})
	}
	return all
}

func (l *layout) correlationsIn(pattern []int, state []float64, between exactmath.Matrix) exactmath.Matrix {
	correlations, shares := exactmath.Identity(len(pattern)), make([][]float64, len(pattern))
	for i, p := range pattern {
		if l.strata[p] == nil {
			continue
		}
		shares[i] = l.strata[p].shares(state)
		for j, q := range pattern[:i] {
			a, b := l.Quantities[p], l.Quantities[q]
			if l.strata[p] == l.strata[q] {
				for k, effect := range l.strata[p].effects {
					if a.agreesWith(b, effect) {
						correlations[i][j] += shares[i][k]
					}
				}
			} else if l.strata[q] != nil && l.Correlated {
				r := between[slices.Index(l.correlated, a.Family)][slices.Index(l.correlated, b.Family)]
				correlations[i][j] = r * math.Sqrt(shares[i][0]*shares[j][0])
			}
			correlations[j][i] = correlations[i][j]
		}
	}
	return correlations
}

func (c *copula) log(deviates []float64) float64 {
	sum := 0.0
	for i, row := range c.precision {
		sum += float64(deviates[i] * exactmath.Dot(row, deviates))
	}
	return -c.logRoot - float64(sum/2)
}
