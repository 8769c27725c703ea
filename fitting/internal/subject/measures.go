package subject

import (
	"context"
	"math"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/base/vector"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// A Measure is one of the model's own, such as the SSRT, at one level of the columns by which parameters differ. Over
// the subject's uncertainty it is taken as linear in the parameters.
type Measure struct {
	result.Measure
	Family          string
	Factors, Levels []string
	// Slopes are by dimension of the unit cube, from the point of the Estimate.
	Slopes, from []float64

	derived models.Derived
	cells   []bool
}

// At returns its value at a point.
func (m Measure) At(at []float64) float64 {
	return m.Estimate + exactmath.Dot(m.Slopes, exactmath.AddScaled(at, -1, m.from))
}

// PossibleMeasures returns those that the subject's trials give, with only their observed values. One that no level
// gives is taken over all trials.
func PossibleMeasures(one *plan.Subject) (all []Measure) {
	data, model := one.Surface.Data, one.Settings.Model
	if data.FromSummaries || !slices.Equal(data.Design.Layout.Responses, model.OutcomesOf(models.Response)) {
		return nil
	}
	var factors []string
	for _, name := range model.ParameterNames() {
		factors = append(factors, one.Settings.ByOf(name)...)
	}
	slices.Sort(factors)
	for _, d := range model.Derived {
		own := measuresBy(one, d, slices.Compact(slices.Clone(factors)))
		if len(own) == 0 && factors != nil {
			own = measuresBy(one, d, nil)
		}
		all = append(all, own...)
	}
	return all
}

func measuresBy(one *plan.Subject, d models.Derived, factors []string) (all []Measure) {
	data := one.Surface.Data
	for cell, c := range data.Cells {
		name := d.Name + parameters.Suffix(factors, c.Levels)
		i := slices.IndexFunc(all, func(m Measure) bool { return m.Name == name })
		if i < 0 {
			m := Measure{Family: d.Name, Factors: factors, derived: d, cells: make([]bool, len(data.Cells))}
			m.Name, m.Unit = name, d.Unit
			for _, factor := range factors {
				m.Levels = append(m.Levels, c.Levels[factor])
			}
			i, all = len(all), append(all, m)
		}
		all[i].cells[cell] = true
	}
	for i := range all {
		all[i].Observed = all[i].of(data.Design.Observed, func(cell int) int { return data.Design.Cells[cell].Rows })
	}
	return slices.DeleteFunc(all, func(m Measure) bool { return result.OrNull(m.Observed) == nil })
}

// of returns its value in trials that are in the order of the cells.
func (m Measure) of(trials *datasets.Table, count func(cell int) int) float64 {
	if !slices.Contains(m.cells, false) {
		return m.derived.Of(trials.Values)
	}
	var rows []int
	first := 0
	for cell, isOwn := range m.cells {
		for row := 0; isOwn && row < count(cell); row++ {
			rows = append(rows, first+row)
		}
		first += count(cell)
	}
	return m.derived.Of(trials.Take(rows).Values)
}

// Measures adds the model's measures to a fit, from the trials that Sample gave for so many subjects.
func Measures(
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, found Fitted,
	sampled *datasets.Table, subjects int,
) ([]Measure, error) {
	loss := one.On(&surface.Simulator{Context: ctx, Evaluator: evaluator})
	all := PossibleMeasures(one)
	for i := range all {
		all[i].Estimate = all[i].of(sampled, sharesOf(one, loss, sampleSize(subjects)))
		all[i].Slopes, all[i].from = make([]float64, len(found.At)), found.At
	}
	all = slices.DeleteFunc(all, func(m Measure) bool { return result.OrNull(m.Estimate) == nil })
	if len(all) > 0 && found.Fit.StandardErrors != nil {
		defer evaluator.Release(loss.Data.Design)
		if err := addIntervals(all, one, loss, uncertainPoints(loss, found)); err != nil {
			return nil, err
		}
	}
	for _, m := range all {
		found.Fit.Measures = append(found.Fit.Measures, m.Measure)
	}
	return all, nil
}

// uncertainPoints are the posterior's draws, or else normal ones with the estimate's covariance.
func uncertainPoints(loss surface.Surface, found Fitted) (points [][]float64) {
	if found.Draws != nil {
		return found.Draws
	}
	factor := exactmath.Matrix(found.Fit.Correlations).Cholesky()
	stream := vector.NewStream(seeds.Derive(loss.Seed, seeds.ForPosterior), 0)
	for len(points) < NumDraws {
		step := factor.Colour(posterior.Normals(&stream, len(factor)))
		for k, d := range loss.Space.Dimensions {
			step[k] *= found.Fit.StandardErrors[d.Name] / (d.Max - d.Min)
		}
		points = append(points, exactmath.AddScaled(found.At, 1, step), exactmath.AddScaled(found.At, -1, step))
	}
	return points
}

// addIntervals simulates some of the points under one noise, and regresses each measure on them.
func addIntervals(all []Measure, one *plan.Subject, loss surface.Surface, points [][]float64) error {
	// Each point has timesObserved trials, unless all would then cost more than mostCost microseconds.
	const pointsADimension, leastPoints, timesObserved, leastTrials, mostCost = 4, 12, 10, 200, 0.5e6
	count := min(len(points), leastPoints+pointsADimension*len(points[0]))
	affordable := int(min(mostSample, mostCost/loss.Budget.Trial.Cost/float64(count)))
	shares := sharesOf(one, loss, max(leastTrials, min(timesObserved*one.NumTrials, affordable)))
	values, err := parallel.Map(count, leastPoints, func(i int) (own []float64, err error) {
		seed := seeds.Derive(loss.Seed, seeds.ForFinalTrials)
		trials, err := sample(one, loss, search.Clamped(points[i]), seed, shares)
		for k := 0; err == nil && k < len(all); k++ {
			own = append(own, all[k].of(trials, shares))
		}
		return own, err
	})
	if err != nil {
		return err
	}
	for k := range all {
		var joined [][]float64
		for i, own := range values {
			if !math.IsNaN(own[k]) {
				joined = append(joined, append(slices.Clone(search.Clamped(points[i])), own[k]))
			}
		}
		if 2*len(joined) > count {
			all[k].setInterval(posterior.MomentsOf(joined).Covariance, points)
		}
	}
	return nil
}

// setInterval is given the covariance of the coordinates, and then the measure.
func (m *Measure) setInterval(covariance exactmath.Matrix, points [][]float64) {
	size := len(m.Slopes)
	m.Slopes = covariance[:size].Cholesky().Solve(covariance[size][:size])
	var values []float64
	for _, at := range points {
		values = append(values, m.At(at))
	}
	spread := describe.MarginalOf(values, describe.EvenWeights(len(values)))
	if result.OrNull(spread.SD) == nil {
		clear(m.Slopes)
		return
	}
	m.Interval, m.StandardError = &[2]float64{spread.Low, spread.High}, spread.SD
}
