package describe

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// PlaceInBlock is the name of a learning curve's axis.
const PlaceInBlock = "trial"

// learningBins show the shape of a curve. They go by the length of a block alone, so subjects can be averaged.
const learningBins = 8

// LearningCurves returns a row for each set of parameters and each stretch of a block. The simulated trials are whole
// repeats of the history, and their bands hold 95% of those.
func LearningCurves(data *cells.Data, simulated *datasets.Table) (curves []result.Row) {
	h, longest := data.History, slices.Max(data.History.Places)
	width := math.Ceil(longest / learningBins)
	isFitted := make([]bool, len(h.Places))
	for _, row := range h.Fitted {
		isFitted[row] = true
	}
	for set, levels := range data.Sets {
		for first := 1.0; first <= longest; first += width {
			var rows, fitted []int
			var places []float64
			for row, place := range h.Places {
				if h.Set[row] != set || h.IsRemoved[row] || place < first || place >= first+width {
					continue
				}
				rows, places = append(rows, row), append(places, place)
				if isFitted[row] {
					fitted = append(fitted, row)
				}
			}
			if fitted == nil {
				continue
			}
			point := repeatsBeside(&data.Design.Layout, h.Trials.Take(fitted), simulated, rows, len(h.Places))
			point.Levels = levels
			point.Conditions = map[string]float64{PlaceInBlock: exactmath.Mean(places)}
			point.Bins = map[string][2]float64{PlaceInBlock: {first, min(longest, first+width-1)}}
			curves = append(curves, point)
		}
	}
	return curves
}

// repeatsBeside sets observed trials beside some rows of each repeat, which is so many rows long.
func repeatsBeside(l *design.Layout, trials, simulated *datasets.Table, rows []int, length int) result.Row {
	observed := l.Summarise(trials.Values, trials.Rows(), nil)
	pooled, values := make(design.Summary, len(observed)), map[string][]float64{}
	rows = slices.Clone(rows)
	for range simulated.Rows() / length {
		own := l.Summarise(simulated.Take(rows).Values, len(rows), nil)
		pooled.Add(own)
		for name, c := range Statistics(l, own, own, -1) {
			if c.Predicted != nil {
				values[name] = append(values[name], *c.Predicted)
			}
		}
		for i := range rows {
			rows[i] += length
		}
	}
	row := result.Row{N: trials.Rows(), Statistics: Statistics(l, observed, pooled, -1), Bands: map[string][2]float64{}}
	for name, own := range values {
		if 2*len(own) > simulated.Rows()/length {
			m := MarginalOf(own, EvenWeights(len(own)))
			row.Bands[name] = [2]float64{m.Low, m.High}
		}
	}
	return row
}
