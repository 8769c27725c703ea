package inference

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A trialwise likelihood is judged by a smooth test (Neyman 1937). If the model is true, each trial's quantiles
// under it are uniform. Legendre polynomials of them, and each choice less its probability, then have a mean of 0
// and are uncorrelated. So their standardised sums are independent normals, and no covariance is estimated or inverted.

const (
	// Cells are pooled with the next until they have leastTested trials, which makes their sums nearly normal, and
	// until there are at most mostPools, since every further degree of freedom blunts the test.
	leastTested, mostPools = 30, 12
	// A group's times get one polynomial for each perPolynomial trials. A count with a variance under leastVariance
	// is taken over all pools together, as the usual rule for chi-square asks.
	perPolynomial, leastVariance = 5, 4
	// The far tails are the quantiles that hold farTrials at either end, or farShare if that is less.
	farTrials, farShare = 2, 0.02
)

// shapes are what the polynomials measure in each pool, by their degree less one.
var shapes = []string{"location", "spread", "skew", "tails"}

// legendre returns the polynomial of a degree, scaled to a variance of 1 for a uniform quantile.
func legendre(degree int, quantile float64) float64 {
	x := float64(2*quantile) - 1
	before, value := 1.0, x
	for n := 1.0; n < float64(degree); n++ {
		before, value = value, (float64((float64(2*n)+1)*x*value)-float64(n*before))/(n+1)
	}
	return value * math.Sqrt(float64(2*degree+1))
}

// A feature has a value at some trials.
type feature struct {
	aspect   string
	trials   []int
	values   []float64
	variance float64 // of their sum
}

func (f *feature) add(trial int, value, variance float64) {
	f.trials, f.values = append(f.trials, trial), append(f.values, value)
	f.variance += variance
}

// A uniformity collects the features of placed trials.
type uniformity struct {
	layout   *design.Layout
	placed   []likelihood.Placed
	features []feature
}

// JudgeUniformity returns the test of fit, or nil if no degree of freedom is left, and the errors behind it. The scores
// are by dimension and trial. What a change of the parameters could remove is taken out, as in Judged.Test.
func JudgeUniformity(
	layout *design.Layout, placed []likelihood.Placed, replicates float64, at search.Point, scores exactmath.Matrix,
	lost float64,
) (*Test, []Miss) {
	u := uniformity{layout: layout, placed: placed}
	u.addAll()
	var misses []Miss
	var errors []float64
	jacobian, freedom := make(exactmath.Matrix, len(interior(at))), 0
	// Slopes and errors are sums over the same trials, so their product leaves out each trial's with itself.
	own := make([]float64, len(jacobian))
	widening := 1 + 1/replicates
	for _, f := range u.features {
		// A count that is next to never seen can show a misfit, but is no degree of freedom.
		if f.variance >= 0.5 {
			freedom++
		}
		sd := math.Sqrt(max(1, f.variance) * widening)
		errors = append(errors, exactmath.Sum(f.values)/sd)
		misses = append(misses, Miss{Cells: u.cellsOf(f.trials), Aspect: f.aspect, Z: -errors[len(errors)-1]})
		for k, dimension := range interior(at) {
			slope := 0.0
			for i, trial := range f.trials {
				slope += float64(f.values[i] * scores[dimension][trial])
				own[k] += float64(exactmath.Squared(f.values[i]/sd) * scores[dimension][trial])
			}
			jacobian[k] = append(jacobian[k], slope/sd)
		}
	}
	far := u.farTails()
	whole := exactmath.Dot(errors, errors) + lost
	for _, miss := range far {
		whole += exactmath.Squared(miss.Z)
	}
	score := exactmath.AddScaled(jacobian.Apply(errors), -1, own)
	removable, rank := removableOf(score, jacobian.TimesTransposed(jacobian))
	return testOf(whole, whole-removable, rank, freedom+len(far)), append(misses, far...)
}

func (u *uniformity) cellsOf(trials []int) (cells []int) {
	for _, trial := range trials {
		cells = append(cells, u.placed[trial].Shown)
	}
	return slices.Compact(cells)
}

func (u *uniformity) addAll() {
	blocks := len(u.placed[0].Chances)
	rare := make([]feature, blocks)
	for _, pool := range u.pools() {
		for block, count := range u.counts(pool) {
			if count.variance >= leastVariance {
				u.features = append(u.features, count)
				continue
			}
			rare[block].aspect = count.aspect
			for i, trial := range count.trials {
				rare[block].add(trial, count.values[i], 0)
			}
			rare[block].variance += count.variance
		}
		if u.placed[0].IsTimeFirst {
			u.addPolynomials(0, pool, "")
			continue
		}
		for block := range blocks {
			own := slices.DeleteFunc(slices.Clone(pool), func(i int) bool { return u.placed[i].Block != block })
			u.addPolynomials(block, own, objective.WhenChosen(u.layout, block%u.layout.Groups()))
		}
	}
	for _, count := range rare {
		if count.trials != nil {
			u.features = append(u.features, count)
		}
	}
}

// pools returns runs of trials that end with a cell.
func (u *uniformity) pools() (pools [][]int) {
	least := max(leastTested, len(u.placed)/mostPools)
	for i, p := range u.placed {
		isFull := i > 0 && len(pools[len(pools)-1]) >= least && p.Shown != u.placed[i-1].Shown
		if i == 0 || isFull && len(u.placed)-i >= leastTested {
			pools = append(pools, nil)
		}
		pools[len(pools)-1] = append(pools[len(pools)-1], i)
	}
	return pools
}

// counts returns a feature for each block: whether a trial is in it, given that it is in no rarer one, less the
// probability of that. These are uncorrelated, and the commonest block's is empty.
func (u *uniformity) counts(pool []int) []feature {
	expected := make([]float64, len(u.placed[0].Chances))
	for _, trial := range pool {
		expected = exactmath.AddScaled(expected, 1, u.placed[trial].Chances)
	}
	order, features := make([]int, len(expected)), make([]feature, len(expected))
	for block := range order {
		order[block], features[block].aspect = block, objective.NonResponses
		if block+1 < len(order) {
			features[block].aspect = "the number of trials with " + objective.ResponsesIn(u.layout, block) +
				objective.WhenChosen(u.layout, block%u.layout.Groups())
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(expected[a], expected[b]) })
	for _, trial := range pool {
		p := u.placed[trial]
		left := exactmath.Sum(p.Chances)
		for _, block := range order[:len(order)-1] {
			chance := max(0, min(1, p.Chances[block]/(left+exactmath.Tiny)))
			if block == p.Block {
				features[block].add(trial, 1-chance, float64(chance*(1-chance)))
				break
			}
			features[block].add(trial, -chance, float64(chance*(1-chance)))
			left -= p.Chances[block]
		}
	}
	return features
}

// namesIn returns those of a block's scales.
func (u *uniformity) namesIn(block int) []string {
	responses := u.layout.Responses
	if run := block / u.layout.Groups(); run > 0 {
		return []string{responses[run-1] + " alone"}
	}
	if len(responses) == 2 {
		return []string{responses[0], responses[1] + " given " + responses[0]}
	}
	return responses
}

// addPolynomials adds as many features of a block's times as its trials allow, the plainest first.
func (u *uniformity) addPolynomials(block int, trials []int, whenChosen string) {
	if len(trials) < perPolynomial || u.placed[trials[0]].Quantiles == nil {
		return
	}
	names, most := u.namesIn(block), len(u.features)+len(trials)/perPolynomial
	add := func(aspect string, value func(quantiles []float64) float64) {
		f := feature{aspect: aspect + whenChosen}
		for _, trial := range trials {
			f.add(trial, value(u.placed[trial].Quantiles), 1)
		}
		u.features = append(u.features, f)[:min(most, len(u.features)+1)]
	}
	for degree, shape := range shapes {
		for k, name := range names {
			add(fmt.Sprintf("the %s of %s", shape, name), func(q []float64) float64 { return legendre(degree+1, q[k]) })
		}
		if degree == 1 && len(names) == 2 {
			add("the correlation of "+strings.Join(u.layout.Responses, " and "), func(q []float64) float64 {
				return legendre(1, q[0]) * legendre(1, q[1])
			})
		}
	}
}

// farTails compares the number of trials at the very ends of each scale with the Poisson number that is expected.
// Polynomials are bounded, and hardly see a few lapses.
func (u *uniformity) farTails() (misses []Miss) {
	for k, name := range u.namesIn(0) {
		var trials []int
		for i, p := range u.placed {
			if k < len(p.Quantiles) {
				trials = append(trials, i)
			}
		}
		if len(trials) < leastTested {
			continue
		}
		share := min(farShare, farTrials/float64(len(trials)))
		for side, end := range []string{"fastest", "slowest"} {
			far := slices.DeleteFunc(slices.Clone(trials), func(i int) bool {
				return math.Abs(u.placed[i].Quantiles[k]-float64(side)) > share
			})
			z := objective.DevianceResidual(float64(len(far)), share*float64(len(trials)))
			misses = append(misses, Miss{Cells: u.cellsOf(far), Aspect: "the very " + end + " values of " + name, Z: z})
		}
	}
	return misses
}
