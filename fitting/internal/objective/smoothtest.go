package objective

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A likelihood's nodes are too sparse for chi-square, so its fit is judged by a smooth test (Neyman
// 1937). If the model is true, the quantile that it gives each trial is uniform. Legendre polynomials of
// those quantiles then sum to about zero, and each that does not names a way in which the model misses.

const (
	// leastTested trials make a block's sums nearly normal. Smaller cells are pooled with the next.
	leastTested = 30
	// A choice's times get one polynomial for each perPolynomial trials that the model expects of it.
	// One with fewer is counted over all cells together, as the usual rule for chi-square asks.
	perPolynomial = 5
)

// shapes are what the polynomials measure, by their degree less one.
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

// A smoothTest is the Tested of a Likelihood.
type smoothTest struct {
	likelihood *Likelihood
	expected   [][]float64 // by cell and node, under the fitted model
	blocks     []testBlock
	freedom    int
}

type testBlock struct {
	cells      []int
	features   []feature
	covariance exactmath.Matrix
}

// A feature gives each node of each of a block's cells a value, which is summed over trials.
type feature struct {
	aspect string
	values [][]float64
}

// Tested implements Objective.
func (l *Likelihood) Tested(fitted []design.Summary) Tested {
	t := &smoothTest{likelihood: l}
	for cell, summary := range fitted {
		t.expected = append(t.expected, l.plain(cell, summary))
	}
	rare := make([][]int, l.data.Design.Layout.Groups()+1) // cells, by category
	for _, cells := range t.pools() {
		t.addBlock(cells, rare)
	}
	for category, cells := range rare {
		if cells != nil {
			t.add(testBlock{cells: cells, features: []feature{t.indicator(cells, category)}})
		}
	}
	return t
}

// pools returns runs of cells with enough trials each.
func (t *smoothTest) pools() (pools [][]int) {
	d := t.likelihood.data
	filled, left := leastTested, d.NumTrials
	for cell, c := range d.Design.Cells {
		if filled >= leastTested && (left >= leastTested || pools == nil) {
			pools = append(pools, nil)
			filled = 0
		}
		pools[len(pools)-1] = append(pools[len(pools)-1], cell)
		filled += c.Rows
		left -= c.Rows
	}
	return pools
}

// nodesOf returns those of a category among a cell's. The groups come first, and non-responses last.
func (t *smoothTest) nodesOf(cell, category int) (first, count int) {
	cuts := t.likelihood.data.Design.Cells[cell].Cuts
	for _, c := range cuts[:category] {
		first += c.Bins()
	}
	if category == len(cuts) {
		return first, 1
	}
	return first, cuts[category].Bins()
}

func (t *smoothTest) expectedOf(cell, category int) []float64 {
	first, count := t.nodesOf(cell, category)
	return t.expected[cell][first:][:count]
}

func (t *smoothTest) addBlock(cells []int, rare [][]int) {
	totals := make([]float64, len(rare))
	for category := range totals {
		for _, cell := range cells {
			totals[category] += exactmath.Sum(t.expectedOf(cell, category))
		}
	}
	commonest := slices.Index(totals, slices.Max(totals))
	b := testBlock{cells: cells}
	for category, total := range totals {
		switch {
		case category == commonest: // its count follows from the others'
		case total < perPolynomial:
			rare[category] = append(rare[category], cells...)
		default:
			b.features = append(b.features, t.indicator(cells, category))
		}
		if category < max(1, len(t.likelihood.data.Design.Layout.Categories)) {
			b.features = append(b.features, t.polynomials(cells, category, int(total/perPolynomial))...)
		}
	}
	t.add(b)
}

// on returns a feature that is zero outside a category.
func (t *smoothTest) on(cells []int, category int, aspect string, value func(cell int) []float64) feature {
	f := feature{aspect: aspect}
	for _, cell := range cells {
		values := make([]float64, len(t.expected[cell]))
		first, _ := t.nodesOf(cell, category)
		copy(values[first:], value(cell))
		f.values = append(f.values, values)
	}
	return f
}

func (t *smoothTest) indicator(cells []int, category int) feature {
	l := &t.likelihood.data.Design.Layout
	aspect := "the number of responses" + WhenChosen(l, min(category, len(l.Categories)))
	if category == l.Groups() {
		aspect = NonResponses
	}
	return t.on(cells, category, aspect, func(cell int) []float64 {
		return slices.Repeat([]float64{1}, len(t.expectedOf(cell, category)))
	})
}

// polynomials returns up to so many features of a group's times, the plainest first.
func (t *smoothTest) polynomials(cells []int, group, most int) (features []feature) {
	l := &t.likelihood.data.Design.Layout
	add := func(aspect string, degrees [2]int) {
		features = append(features, t.on(cells, group, aspect+WhenChosen(l, group), func(cell int) []float64 {
			return t.polynomial(cell, group, degrees)
		}))
	}
	for i, shape := range shapes[:len(shapes)/len(l.Responses)] {
		for response, name := range l.Responses {
			var degrees [2]int
			degrees[response] = i + 1
			add(fmt.Sprintf("the %s of %s", shape, name), degrees)
		}
	}
	if len(l.Responses) > 1 {
		add("the correlation of "+strings.Join(l.Responses, " and "), [2]int{1, 1})
	}
	return features[:min(most, len(features))]
}

// polynomial returns, at each node of a group, a product of polynomials of the responses' quantiles.
// It is centred, so that it says nothing of how many trials the group has.
func (t *smoothTest) polynomial(cell, group int, degrees [2]int) []float64 {
	expected := t.expectedOf(cell, group)
	total := exactmath.Sum(expected) + exactmath.Tiny
	rows := t.likelihood.data.Design.Cells[cell].Cuts[group].Lattices[0].Nodes
	columns := len(expected) / rows
	sides := marginals(rows, exactmath.Scaled(1/total, expected))
	for response, shares := range sides {
		below := 0.0
		for i, share := range shares {
			shares[i] = 1
			if degrees[response] > 0 {
				shares[i] = legendre(degrees[response], below+float64(share/2))
			}
			below += share
		}
	}
	values := make([]float64, len(expected))
	for node := range values {
		values[node] = sides[0][node/columns] * sides[1][node%columns]
	}
	mean := exactmath.Dot(values, expected) / total
	for node := range values {
		values[node] -= mean
	}
	return values
}

func (t *smoothTest) add(b testBlock) {
	b.covariance = exactmath.NewMatrix(len(b.features), len(b.features))
	for i, row := range b.covariance {
		for j := range row {
			for k, cell := range b.cells {
				row[j] += t.covarianceIn(cell, b.features[i].values[k], b.features[j].values[k])
			}
		}
		// A count that is next to never seen can show a misfit, but is no degree of freedom.
		if row[i] >= leastExpected/2.0 {
			t.freedom++
		}
		row[i] = max(row[i], leastExpected)
	}
	t.blocks = append(t.blocks, b)
}

// covarianceIn returns that of two features' sums over a cell's trials.
func (t *smoothTest) covarianceIn(cell int, a, b []float64) float64 {
	expected := t.expected[cell]
	sum := -exactmath.Dot(a, expected) * exactmath.Dot(b, expected) / (exactmath.Sum(expected) + exactmath.Tiny)
	for node, count := range expected {
		sum += float64(count * a[node] * b[node])
	}
	// A trial between two nodes takes a value between theirs, and so varies less. The product of its
	// two shares is 1/6 on average.
	between := func(node, next int) {
		sum -= (expected[node] + expected[next]) * (a[next] - a[node]) * (b[next] - b[node]) / 12
	}
	for group, cuts := range t.likelihood.data.Design.Cells[cell].Cuts {
		if cuts.Lattices == nil {
			break
		}
		first, count := t.nodesOf(cell, group)
		columns := count / cuts.Lattices[0].Nodes
		for node := range count {
			if node+columns < count {
				between(first+node, first+node+columns)
			}
			if node%columns+1 < columns {
				between(first+node, first+node+1)
			}
		}
	}
	return sum
}

func (t *smoothTest) Errors(simulated, _ []design.Summary) [][]float64 {
	misses := make([][]float64, len(simulated))
	for cell, summary := range simulated {
		misses[cell] = exactmath.AddScaled(t.likelihood.plain(cell, summary), -1, t.likelihood.counts[cell])
	}
	all := make([][]float64, len(t.blocks))
	for i, b := range t.blocks {
		all[i] = make([]float64, len(b.features))
		for j, f := range b.features {
			for k, cell := range b.cells {
				all[i][j] += exactmath.Dot(f.values[k], misses[cell])
			}
		}
	}
	return all
}

func (t *smoothTest) Covariance(block, trials int) Covariance {
	b := t.blocks[block]
	return Covariance{b.covariance, t.likelihood.Covariance(b.cells[0], trials).Scale}
}

func (t *smoothTest) NumObservations() int { return t.freedom }

func (t *smoothTest) Describe(block int) (cells []int, aspects []string) {
	for _, f := range t.blocks[block].features {
		aspects = append(aspects, f.aspect)
	}
	return t.blocks[block].cells, aspects
}
