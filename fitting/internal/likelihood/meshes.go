package likelihood

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A fineness gives the nodes to each SD of a cell's responses, and the most nodes of a scale, by the number of
// scales. A kernel is at least one node wide, and its bias falls as the fourth power of that.
type fineness struct {
	nodesPerSD, mostNodes [3]float64
	isRough               bool
}

var (
	fineMeshes  = fineness{nodesPerSD: [3]float64{1: 7, 2: 2}, mostNodes: [3]float64{1: 400, 2: 64}}
	roughMeshes = fineness{nodesPerSD: [3]float64{1: 2.5, 2: 1.25}, mostNodes: [3]float64{1: 100, 2: 24}, isRough: true}
)

const (
	// A scale covers its trials and marginNodes more, and at least reachSDs about their mean.
	marginNodes, reachSDs = 5, 3
	// The outer tailShare of a response sets the origin, and is left out of the SDs, which outliers would sway.
	tailShare = 0.05
	// leastSkew is the ratio of the upper tail's length to the lower's, at which a scale is as good as linear.
	leastSkew = 1.1
	// A model's leading edge lies a little before the fastest trial: by about edgeGap of the way from the median.
	edgeGap = 0.1
	// pooledWeight is the degrees of freedom that the SD of all cells counts for, beside a mesh's own.
	pooledWeight = 10
	// leastForOrigin trials of a set of parameters give it an origin of its own.
	leastForOrigin = 40
	// A residual's scale is linear within so many of its SDs.
	linearSDs = 4
)

func quantile(sorted []float64, share float64) float64 {
	return sorted[int(math.Round(share*float64(len(sorted)-1)))]
}

// logarithmicScale has its origin just before the fastest trial that the model itself must explain, so that its nodes
// crowd where the leading edge is. A sparing one has it no later than a shifted lognormal through three quantiles
// has, which spreads few nodes evenly over the bulk.
func logarithmicScale(sorted []float64, contaminant float64, isSparing bool) design.Scale {
	if len(sorted) == 0 {
		return design.Scale{Unit: 1}
	}
	median := quantile(sorted, 0.5)
	above := quantile(sorted, 1-tailShare) - median
	below := cmp.Or(median-quantile(sorted, tailShare), above, 1)
	fastest := quantile(sorted, contaminant/2)
	gap := edgeGap * max(below, median-fastest)
	if isSparing {
		skew := max(leastSkew, above/below)
		gap = max(gap, fastest-(median-below-below/(skew-1)))
	}
	return design.Scale{Origin: fastest - gap, Unit: gap / 2}
}

// A sample is the values along one scale, by the data's cells.
type sample [][]float64

func (s sample) sorted() []float64 { return cells.Sorted(slices.Concat(s...)) }

// spread returns the sum of squares within cells and its degrees of freedom, after a change of scale.
func (s sample) spread(transform func(float64) float64) (squares, freedom float64) {
	for _, values := range s {
		if len(values) < 2 {
			continue
		}
		sorted := cells.Sorted(values)
		low, high := quantile(sorted, tailShare/2), quantile(sorted, 1-tailShare/2)
		for i, x := range sorted {
			sorted[i] = transform(max(low, min(high, x)))
		}
		centred := exactmath.Centred(sorted)
		squares += exactmath.Dot(centred, centred)
		freedom += float64(len(values) - 1)
	}
	return squares, freedom
}

// sd returns that within cells, drawn towards that within all the subject's. Those count the whole as one more
// trial, lest no cell have two.
func (s sample) sd(all sample, transform func(float64) float64) float64 {
	wholeSquares, wholeFreedom := sample{all.sorted()}.spread(transform)
	squares, freedom := all.spread(transform)
	pooled := cmp.Or((squares+wholeSquares/max(1, wholeFreedom))/(freedom+1), 1)
	squares, freedom = s.spread(transform)
	if !(squares > 0) {
		return math.Sqrt(pooled)
	}
	return math.Sqrt(pooled * exactmath.Pow(squares/freedom/pooled, freedom/(freedom+pooledWeight)))
}

// cover gives a scale the nodes for a sample.
func (s sample) cover(scale design.Scale, all sample, nodesPerSD, mostNodes float64) design.Scale {
	scale.Density, scale.First = 1, 0
	sd := s.sd(all, scale.Place)
	sorted := s.sorted()
	if len(sorted) == 0 {
		sorted = append(all.sorted(), scale.Origin)[:max(1, len(all.sorted()))]
	}
	middle := scale.Place(quantile(sorted, 0.5))
	low := min(scale.Place(sorted[0]), middle-float64(reachSDs*sd))
	high := max(scale.Place(sorted[len(sorted)-1]), middle+float64(reachSDs*sd))
	scale.Density = min(nodesPerSD/sd, (mostNodes-2*marginNodes-2)/(high-low))
	scale.First = float64(low*scale.Density) - marginNodes
	scale.Nodes = int(math.Ceil((high-low)*scale.Density)) + 2*marginNodes + 1
	return scale
}

// sampleOf returns a value of each of some cells' trials that has one.
func (m mesher) sampleOf(members []int, value func(trial) float64) (s sample) {
	shown := -1
	for _, index := range members {
		c := m.cells[index]
		if c.shown != shown {
			s, shown = append(s, nil), c.shown
		}
		for _, t := range m.trials[c.start:][:c.rows] {
			t.x[0] -= m.frame.offsetOf(index)
			if x := value(t); t.group >= 0 && !math.IsNaN(x) {
				s[len(s)-1] = append(s[len(s)-1], x)
			}
		}
	}
	return s
}

// A mesher lays the meshes of a subject.
type mesher struct {
	*Likelihood
	fineness
	frame frame
	all   []int   // cells
	bySet [][]int // cells
}

func (l *Likelihood) newMesher(f fineness, in frame) mesher {
	m := mesher{Likelihood: l, fineness: f, frame: in, bySet: make([][]int, len(l.data.Sets))}
	for i, c := range l.cells {
		set := l.data.Cells[c.shown].Set
		m.all, m.bySet[set] = append(m.all, i), append(m.bySet[set], i)
	}
	return m
}

// meshOf returns that of some cells of one set.
func (m mesher) meshOf(members []int) (mesh design.Mesh) {
	layout := m.layout()
	switch {
	case m.data.HasOnlyChoices():
		return mesh
	case len(layout.Responses) == 1:
		return design.Mesh{Scales: []design.Scale{m.responseScale(members, 0, 1)}}
	case layout.Lone:
		mesh.Lone = []design.Scale{m.responseScale(members, 0, 1), m.responseScale(members, 1, 1)}
	}
	mesh.Slope = m.slopeOf(members)
	residual := func(t trial) float64 { return t.x[1] - float64(mesh.Slope*t.x[0]) }
	own, all := m.sampleOf(members, residual), m.sampleOf(m.all, residual)
	scale := design.Scale{Unit: linearSDs * own.sd(all, func(x float64) float64 { return x })}
	if sorted := own.sorted(); len(sorted) > 0 {
		scale.Origin = quantile(sorted, 0.5)
	}
	// The other cells' residuals from this slope may lie far off, so they lend only their spread about the origin.
	for _, values := range all {
		ones := slices.Repeat([]float64{1}, len(values))
		copy(values, exactmath.AddScaled(exactmath.Centred(values), scale.Origin, ones))
	}
	second := own.cover(scale, all, m.nodesPerSD[2], m.mostNodes[2])
	mesh.Scales = []design.Scale{m.responseScale(members, 0, 2), second}
	return mesh
}

func (m mesher) responseScale(members []int, response, scales int) design.Scale {
	value := func(t trial) float64 { return t.x[response] }
	all := m.sampleOf(m.all, value)
	kin := m.sampleOf(m.bySet[m.data.Cells[m.cells[members[0]].shown].Set], value).sorted()
	if len(kin) < leastForOrigin {
		kin = all.sorted()
	}
	scale := logarithmicScale(kin, m.options.Contaminant, m.isRough || scales > 1)
	return m.sampleOf(members, value).cover(scale, all, m.nodesPerSD[scales], m.mostNodes[scales])
}

// slopeOf returns that of the second response on the first within cells, drawn towards that within all cells.
func (m mesher) slopeOf(members []int) float64 {
	sums := func(members []int) (products, squares, trials float64) {
		having := func(response int) func(trial) float64 {
			return func(t trial) float64 { return t.x[response] + float64(0*t.x[1-response]) }
		}
		seconds := m.sampleOf(members, having(1))
		for i, firsts := range m.sampleOf(members, having(0)) {
			if len(firsts) > 1 {
				products += exactmath.Dot(exactmath.Centred(firsts), exactmath.Centred(seconds[i]))
				squares += exactmath.Dot(exactmath.Centred(firsts), exactmath.Centred(firsts))
				trials += float64(len(firsts) - 1)
			}
		}
		return products, squares, trials
	}
	allProducts, allSquares, allTrials := sums(m.all)
	products, squares, _ := sums(members)
	share := pooledWeight / max(1, allTrials)
	return (products + float64(share*allProducts)) / (squares + float64(share*allSquares) + exactmath.Tiny)
}
