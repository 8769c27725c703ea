package likelihood

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/rtfit/rtfit/fitting/internal/anchors"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// The first meshes are laid from the observed trials alone. A model can have features that those do not resolve: a
// narrow peak among widely spread RTs, or a leading edge that a covariate moves. So the meshes are laid again from the
// model at a point, in a frame that suits it.

// A frame says how the meshes of one response depart from the first ones. Its zero value leaves them as they are.
type frame struct {
	// offsets are taken off each cell's RTs, so that the densities of a stratum lie on top of each other.
	offsets []float64
	// doublings are those of each mesh's nodes.
	doublings []int
}

func (f frame) offsetOf(cell int) float64 {
	if f.offsets == nil {
		return 0
	}
	return f.offsets[cell]
}

func (f frame) doublingsOf(mesh int) int {
	if f.doublings == nil {
		return 0
	}
	return f.doublings[mesh]
}

// Doubts are what no frame could cure.
type Doubts struct {
	// IsTooNarrow says that the model has a peak or an edge that the finest mesh does not resolve.
	IsTooNarrow bool
	// Shift is the range of the RTs' leading edge over conditions that have to be interpolated across it, or 0.
	Shift float64
}

// Doubts returns those at the point where the likelihood was last refined.
func (l *Likelihood) Doubts() Doubts { return l.doubts }

// IsFramedLike reports whether two likelihoods have the same meshes.
func (l *Likelihood) IsFramedLike(other *Likelihood) bool { return l.fine == other.fine }

// A designList has the designs of every frame that was laid, until they are released.
type designList struct {
	sync.Mutex
	designs []*design.Design
}

func (l *Likelihood) setFrame(f frame) (err error) {
	if l.fine, err = l.newResolution(fineMeshes, f); err != nil {
		return err
	}
	l.plain, l.closed = untilted(l.fine.design, true), untilted(l.fine.design, false)
	l.laid.Lock()
	defer l.laid.Unlock()
	l.laid.designs = append(l.laid.designs, l.fine.design, l.plain, l.closed)
	return nil
}

// reframe surveys the model at a point, and changes the frame until it suits.
func (l *Likelihood) reframe(simulate Simulator, at []float64, how Sampling) error {
	const mostSurveys = 5
	l.doubts = Doubts{}
	if len(l.layout().Responses) != 1 || l.data.HasOnlyChoices() {
		return nil
	}
	for surveys := 1; ; surveys++ {
		survey, err := l.simulate(simulate, l.fine, l.plain, at, how)
		if err != nil {
			return err
		}
		next := l.fine.frame
		next.offsets = l.followShifts(survey, l.settingAt(at))
		isMoved := !slices.Equal(next.offsets, l.fine.frame.offsets)
		if isMoved {
			next.doublings = nil
		} else {
			next.doublings, l.doubts.IsTooNarrow = survey.doublings()
		}
		if surveys == mostSurveys || !isMoved && slices.Equal(next.doublings, l.fine.frame.doublings) {
			return nil
		}
		if err := l.setFrame(next); err != nil {
			return err
		}
	}
}

const (
	// The leading edge is where a distribution rises from the share edgeFoot of its trials to edgeTop.
	edgeFoot, edgeTop = 0.02, 0.25
	// A change of speed stretches RTs about an origin that lies up to so many widths of the edge from its foot.
	// Such a change is interpolated well, and only the rest is a shift.
	mostStretch = 2
	// A shift by less than so many widths of the edge is interpolated well too.
	leastShift = 0.5
)

// followShifts returns the frame's offsets, with the shifts that are left among each stratum's anchors. A stratum whose
// inputs change with the parameters is interpolated between its conditions from then on.
func (l *Likelihood) followShifts(s *Simulation, where setting) (offsets []float64) {
	offsets, l.doubts.Shift = s.resolution.frame.offsets, 0
	for i, own := range l.strata {
		if own.dimensions == 0 {
			continue
		}
		shifts := shiftsOf(s.anchors[s.firsts[i]:][:len(s.spreads[i].Anchors)], s.resolution)
		if shifts == nil {
			continue
		}
		if l.learns() || !keepsItsShape(own.inputs, l.inputsAt(own, where)) {
			other := l.byConditions(own)
			if other == nil {
				l.doubts.Shift = max(l.doubts.Shift, slices.Max(shifts)-slices.Min(shifts))
				continue
			}
			l.strata[i] = other
		}
		offsets = append(make([]float64, 0, len(l.cells)), offsets...)[:len(l.cells)]
		for place, cell := range own.cells {
			slots, weights := s.spreads[i].Of(place)
			offsets[cell] += exactmath.Dot(weights, pick(shifts, slots))
		}
	}
	return offsets
}

func pick(values []float64, indexes []int) (picked []float64) {
	for _, i := range indexes {
		picked = append(picked, values[i])
	}
	return picked
}

// shiftsOf returns how far the anchors' leading edges lie from their mean, or nil if that does not matter.
func shiftsOf(all []anchor, r *resolution) []float64 {
	var feet, widths []float64
	for _, a := range all {
		blocks := r.blocksOf(a.cell)
		scale := r.design.Tallying.Meshes[r.design.Cells[a.cell].Mesh].Scales[0]
		weights := make([]float64, scale.Nodes)
		for _, block := range blocks.All[:blocks.Lacking] {
			if block.Scales != nil {
				weights = exactmath.AddScaled(weights, 1, part(a.tally.Nodes(), block))
			}
		}
		if exactmath.Sum(weights) < leastTrials {
			return nil
		}
		foot := scale.Value(placeOfShare(weights, edgeFoot))
		feet, widths = append(feet, foot), append(widths, scale.Value(placeOfShare(weights, edgeTop))-foot)
	}
	shifts, growths := exactmath.Centred(feet), exactmath.Centred(widths)
	stretch := exactmath.Dot(shifts, growths) / (exactmath.Dot(growths, growths) + exactmath.Tiny)
	unexplained := exactmath.AddScaled(shifts, -max(-mostStretch, min(mostStretch, stretch)), growths)
	// The anchors share their noise but not their numbers of trials, so the fewest trials set the error of a foot.
	const sureErrors, footError = 6, 4 // widths of the edge, for one trial
	fewest := slices.MinFunc(all, func(a, b anchor) int { return cmp.Compare(a.tally.Weight(), b.tally.Weight()) })
	least := max(leastShift, sureErrors*footError/math.Sqrt(fewest.tally.Weight())) * exactmath.Mean(widths)
	if !(slices.Max(unexplained)-slices.Min(unexplained) > least) {
		return nil
	}
	return shifts
}

// placeOfShare returns the place, in nodes, below which a share of the weights lies.
func placeOfShare(weights []float64, share float64) float64 {
	left := float64(share * exactmath.Sum(weights))
	for node, weight := range weights {
		if weight > left {
			return float64(node) - 0.5 + left/weight
		}
		left -= weight
	}
	return float64(len(weights) - 1)
}

// keepsItsShape reports whether the inputs at two points are functions of each other. An offset is fixed for a cell,
// and only then stays a smooth function of its inputs.
func keepsItsShape(first, now [][]float64) bool {
	before, after := anchors.Coordinates(first), anchors.Coordinates(now)
	if len(before) != 1 || len(after) != 1 {
		return len(anchors.Coordinates(slices.Concat(first, now))) == len(before)
	}
	rows := make([]int, len(before[0]))
	for i := range rows {
		rows[i] = i
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(before[0][a], before[0][b]) })
	along := pick(after[0], rows)
	return slices.IsSorted(along) || slices.IsSorted(exactmath.Scaled(-1, along))
}

const (
	// A mesh is made finer if the model's features are narrower than a normal density with an SD of so many nodes.
	leastNodesPerSD = 4
	// Below so many, even the narrowest kernel blurs them.
	blurredNodesPerSD = 2
)

// doublings returns the frame's, with more for each mesh that is too coarse, and whether one has to stay blurred.
func (s *Simulation) doublings() (doublings []int, isBlurred bool) {
	r := s.resolution
	type roughness struct{ sum, trials, nodes float64 }
	all := make([]roughness, len(r.blocks))
	for _, a := range s.anchors {
		own, blocks := &all[r.design.Cells[a.cell].Mesh], r.blocksOf(a.cell)
		for _, block := range blocks.All[:blocks.Lacking] {
			sum, nodes := squaredSlopes(part(a.tally.Nodes(), block))
			own.sum, own.nodes = own.sum+sum, own.nodes+nodes
		}
		own.trials += a.tally.Weight()
	}
	doublings = r.frame.doublings
	for mesh, own := range all {
		const sureErrors = 3
		information := (own.sum - float64(sureErrors*math.Sqrt(2*own.nodes))) / own.trials
		nodesPerSD := 1 / math.Sqrt(information)
		if !(nodesPerSD < leastNodesPerSD) {
			continue
		}
		if 2*r.design.Tallying.Meshes[mesh].Scales[0].Nodes > design.MaxScaleNodes {
			isBlurred = isBlurred || nodesPerSD < blurredNodesPerSD
			continue
		}
		doublings = append(make([]int, 0, len(all)), doublings...)[:len(all)]
		doublings[mesh]++
	}
	return doublings, isBlurred
}

// squaredSlopes returns the sum over a block's trials of the squared slope of ln p, in nodes, without the part that is
// noise, and the number of nodes behind it. For a normal density its mean is one over the variance.
func squaredSlopes(weights []float64) (sum, nodes float64) {
	const pseudoTrials = 2 // which keep nearly empty nodes from counting
	for node := 2; node < len(weights)-1; node++ {
		// The variance of the difference of two neighbours is their mean, since trials are shared between them.
		mean := float64((weights[node] + weights[node-1]) / 2)
		sum += (exactmath.Squared(weights[node]-weights[node-1]) - mean) / (mean + pseudoTrials)
		nodes += mean / (mean + pseudoTrials)
	}
	return sum, nodes
}
