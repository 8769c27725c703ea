package inference

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/design"
)

// LeastResamples leaves one in each 2.5% tail.
const LeastResamples = 40

// Bootstrap refits trials drawn with replacement within each cell, and returns the percentile
// intervals of the estimates (Efron 1979). Each refit has its own noise, and so many tries to converge.
func (w Sandwich) Bootstrap(resamples, tries int) (Intervals, error) {
	lin, s := w.Linearised, w.surface
	concurrency := min(resamples, surface.WantedInFlight)
	refit := func(s surface.Surface, from search.Point, how surface.Sampling) (search.Descent, error) {
		return s.Refit(from, search.NoneHeld, how)
	}
	if s.Likelihood() != nil {
		reference := lin.reference()
		refit = func(s surface.Surface, from search.Point, how surface.Sampling) (search.Descent, error) {
			return lin.withFixedSlopes(from, search.NoneHeld, errorsOn(s, how, reference))
		}
	}
	if w.summit != nil { // now, so that its trials are counted even if every resample was kept from before
		if _, err := w.excess(); err != nil {
			return Intervals{}, err
		}
	}
	ends, err := surface.KeepEach(s, resamples, func(resampled surface.Surface, i int) (end search.Descent, err error) {
		seed := seeds.Derive(s.Seed, seeds.ForBootstrap, uint64(i))
		if w.summit != nil {
			return w.resampledRefit(resampled, seed, concurrency)
		}
		resampled.Objective = s.Objective.Resampled(resample(s.Data, seed))
		how := surface.Sampling{Trials: s.Budget.Refit, Seed: seed, Concurrency: concurrency}
		if lin.slopes != nil {
			how.Trials = max(how.Trials, s.Budget.Round/2)
		}
		end.At = lin.best
		for try := 0; try < tries && !end.Converged && err == nil; try++ {
			end, err = refit(resampled, end.At, how)
		}
		end.Residuals = nil
		return end, err
	})
	if err != nil {
		return Intervals{}, err
	}
	var estimates exactmath.Matrix
	unconverged := 0
	for _, end := range ends {
		estimates = append(estimates, end.At)
		if !end.Converged {
			unconverged++
		}
	}
	found := percentiles(lin.best, estimates)
	found.Unconverged = unconverged
	return found, nil
}

func percentiles(best search.Point, estimates exactmath.Matrix) (found Intervals) {
	n := len(estimates)
	tail := max(0, (n+1)/LeastResamples-1)
	var centred exactmath.Matrix
	for i, values := range estimates.Transposed() {
		sorted := slices.Sorted(slices.Values(values))
		found.Spans = append(found.Spans, [2]float64{min(sorted[tail], best[i]), max(sorted[n-1-tail], best[i])})
		centred = append(centred, exactmath.Centred(values))
	}
	for _, row := range centred.TimesTransposed(centred) {
		found.Covariance = append(found.Covariance, exactmath.Scaled(1/float64(n-1), row))
	}
	return found
}

// resampledRows draws each cell's with replacement.
func resampledRows(data *cells.Data, seed uint64) [][]int {
	all := make([][]int, len(data.Cells))
	for i, cell := range data.Design.Cells {
		stream := vector.NewStream(seeds.Derive(seed, seeds.ForBootstrap), uint64(i))
		for range cell.Rows {
			all[i] = append(all[i], cell.Start+int(stream.Uniform()*float64(cell.Rows)))
		}
	}
	return all
}

func resample(data *cells.Data, seed uint64) []design.Summary {
	summaries := make([]design.Summary, len(data.Cells))
	for i, rows := range resampledRows(data, seed) {
		summaries[i] = data.SummariseAs(i, data.Design.Observed.Take(rows).Values)
	}
	return summaries
}
