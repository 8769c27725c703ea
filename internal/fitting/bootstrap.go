package fitting

import (
	"slices"

	"github.com/rtfit/rtfit/internal/design"
	"github.com/rtfit/rtfit/internal/portable"
	"github.com/rtfit/rtfit/internal/vector"
)

// refitTrials is the trials a cell of the refits behind bootstrap intervals.
func (p *Problem) refitTrials() int { return max(p.finalTrials()/4, p.ampleTrials()/8) }

func (f *fitter) refit(from point, held int, how sampling) (descent, error) {
	s := &start{fitter: f, stage: Stage{MaxIterations: 8}, how: how, reach: 0.003}
	return s.leastSquares(from, held)
}

// bootstrap refits trials drawn with replacement within each cell, and returns the 2.5% and
// 97.5% points of the estimates, and their covariance. Each refit has its own noise.
func (f *fitter) bootstrap(best point) (spans [][2]float64, covariance portable.Matrix, err error) {
	n := f.Intervals.Resamples
	estimates, err := sideBySide(n, wantedBatches, func(i int) (point, error) {
		seed := vector.Derive(f.Seed, forBootstrap, uint64(i))
		resampled := *f
		resampled.objective = f.objective.resampled(f.resample(seed))
		end, err := resampled.refit(best, -1, sampling{f.refitTrials(), seed, min(n, wantedBatches)})
		return end.at, err
	})
	if err != nil {
		return nil, nil, err
	}
	byAxis := portable.Matrix(estimates).Transposed()
	for i, values := range byAxis {
		sorted := slices.Sorted(slices.Values(values))
		tail := max(0, (n+1)/40-1)
		spans = append(spans, [2]float64{min(sorted[tail], best[i]), max(sorted[n-1-tail], best[i])})
		centre := mean(values)
		for j := range values {
			values[j] -= centre
		}
	}
	for _, row := range byAxis.TimesTransposed(byAxis) {
		covariance = append(covariance, portable.Scaled(1/float64(n-1), row))
	}
	return spans, covariance, nil
}

func (p *Problem) resample(seed uint64) []design.Summary {
	summaries := make([]design.Summary, len(p.cells))
	for cell := range summaries {
		stream := vector.NewStream(vector.Derive(seed, forBootstrap), uint64(cell))
		rows := make([]int, p.design.Cells[cell].Rows)
		for i := range rows {
			rows[i] = p.design.Cells[cell].Start + int(stream.Uniform()*float64(len(rows)))
		}
		summaries[cell] = p.summariseObserved(cell, p.design.Observed.Take(rows).Values)
	}
	return summaries
}
