package likelihood

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/anchors"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

const (
	// The leading edge is where a distribution rises from the share edgeFoot of its trials to edgeTop.
	edgeFoot, edgeTop = 0.02, 0.25
	// A change of speed stretches RTs about an origin that lies up to so many widths of the edge from its foot.
	// Such a change is interpolated well, and only the rest is a shift.
	mostStretch = 2
	// A shift by less than so many widths of the edge is interpolated well too.
	leastShift = 0.5
	// evenKnots follow five cycles of a shift. Without offsets they span one of mostSpanned widths.
	evenKnots, mostSpanned = 40, 4
)

// followShifts returns the frame's offsets, with the shifts that are left among each stratum's anchors. A stratum whose
// inputs change with the parameters is interpolated between its conditions from then on.
func (l *Likelihood) followShifts(s *Simulation, where setting) (offsets []float64) {
	offsets, l.doubts.Shift = s.resolution.frame.offsets, 0
	for i, own := range l.strata {
		if own.dimensions == 0 || len(l.layout().Responses) > 1 {
			continue
		}
		shifts, widths := shiftsOf(s.anchors[s.firsts[i]:][:len(s.spreads[i].Anchors)], s.resolution)
		if shifts == nil {
			continue
		}
		if l.learns() || !keepsItsShape(own.inputs, l.inputsAt(own, where)) {
			other := l.byConditions(own)
			if other == nil {
				if own.dimensions == 1 {
					l.spreadKnots(i)
				}
				if own.dimensions > 1 || widths > mostSpanned {
					l.doubts.Shift = max(l.doubts.Shift, slices.Max(shifts)-slices.Min(shifts))
				}
				continue
			}
			l.strata[i] = other
		}
		if l.hidesChange(l.strata[i], s.spreads[i], shifts) {
			l.spreadKnots(i)
		}
		offsets = append(make([]float64, 0, len(l.cells)), offsets...)[:len(l.cells)]
		for place, cell := range own.cells {
			slots, weights := s.spreads[i].Of(place)
			offsets[cell] += exactmath.Dot(weights, pick(shifts, slots))
		}
	}
	return offsets
}

// hidesChange reports whether offsets along one input would hide how the model changes: when the shift is curved, so
// that parameters may bend it in any way, or a deadline takes more of the later trials.
func (l *Likelihood) hidesChange(s *stratum, spread *anchors.Interpolation, shifts []float64) bool {
	const straight = 0.99 // the share of the variance that a line explains
	coordinates := anchors.Coordinates(s.inputs)
	if len(coordinates) != 1 {
		return false
	}
	along := exactmath.Centred(pick(coordinates[0], spread.Anchors))
	explained := exactmath.Squared(exactmath.Dot(along, shifts)) / exactmath.Dot(along, along)
	return explained < straight*exactmath.Dot(shifts, shifts) || s.isByConditions || l.data.Design.Deadline.IsSet()
}

// spreadKnots gives a stratum many even knots for good.
func (l *Likelihood) spreadKnots(index int) {
	if own := *l.strata[index]; !own.hasEvenKnots {
		own.hasEvenKnots = true
		l.setKnots(&own, anchors.Even(evenKnots))
		l.strata[index] = &own
	}
}

func pick(values []float64, indexes []int) (picked []float64) {
	for _, i := range indexes {
		picked = append(picked, values[i])
	}
	return picked
}

// shiftsOf returns how far the anchors' leading edges lie from their mean, or nil if that does not matter, and the
// range of what no stretch explains of that, in widths of the edge.
func shiftsOf(all []anchor, r *resolution) (shifts []float64, inWidths float64) {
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
			return nil, 0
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
	inWidths = (slices.Max(unexplained) - slices.Min(unexplained)) / exactmath.Mean(widths)
	if !(inWidths > max(leastShift, sureErrors*footError/math.Sqrt(fewest.tally.Weight()))) {
		return nil, 0
	}
	return shifts, inWidths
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

// keepsItsShape reports whether the inputs at two points are linear functions of each other. An offset is fixed for a
// cell, and only then is it sure to stay a smooth function of its inputs.
func keepsItsShape(first, now [][]float64) bool {
	return len(anchors.Coordinates(slices.Concat(first, now))) == len(anchors.Coordinates(first))
}
