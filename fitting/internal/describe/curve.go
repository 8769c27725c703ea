package describe

import (
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A curve has about curvePoints, each of at least leastInPoint trials, or it would show only their noise.
const curvePoints, leastInPoint = 30, 1500

// Curve cuts each binned cell of a sample further. The sample has the given trials of each cell, in order.
// It has no contaminants, so a fit with those keeps the line through its cells.
func Curve(
	s *plan.Settings, loss surface.Surface, sample *datasets.Table, trialsIn func(int) int,
) (curve []result.CurvePoint) {
	layout, first := &loss.Data.Design.Layout, 0
	for cell, c := range loss.Data.Cells {
		rows := trialsIn(cell)
		first += rows
		parts := min(curvePoints/len(loss.Data.Cells), rows/leastInPoint)
		names := slices.Collect(maps.Keys(c.Bins))
		if len(names) != 1 || parts < 2 || s.Objective.Contaminant > 0 || sample.Column(names[0]) == nil {
			continue
		}
		bin, members := c.Bins[names[0]], make([][]int, parts)
		for row := first - rows; row < first; row++ {
			part := int(float64(parts) * (sample.Values(names[0])[row] - bin[0]) / (bin[1] - bin[0] + exactmath.Tiny))
			members[min(part, parts-1)] = append(members[min(part, parts-1)], row)
		}
		for _, own := range members {
			if len(own) < leastInPoint/2 {
				continue
			}
			trials := sample.Take(own)
			point := result.CurvePoint{
				Cell:       cell,
				Condition:  names[0],
				Value:      exactmath.Mean(trials.Values(names[0])),
				Statistics: map[string]*float64{},
			}
			summary := layout.Summarise(trials.Values, len(own), nil)
			for name, compared := range Statistics(layout, summary, summary, -1) {
				point.Statistics[name] = compared.Predicted
			}
			curve = append(curve, point)
		}
	}
	return curve
}
