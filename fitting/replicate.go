package fitting

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// A Replica is one cell of an experiment that was simulated again, with as many trials as were observed.
type Replica struct {
	Trials     *datasets.Table    // before any window
	Statistics map[string]float64 // as in a [Row]; NaN where there are too few trials
}

const (
	// With leastReplicas, each end of a 95% band is about the most extreme one.
	leastReplicas, mostReplicas = 40, 200
	// In microseconds: all replicas should cost usualReplicaCost, and none is made if that would be over
	// mostReplicaCost. The last two are what it takes to set up and summarise a cell, and a trial.
	usualReplicaCost, mostReplicaCost = 5e6, 60e6
	cellCost, summaryCost             = 30, 0.3
)

// Replicate simulates the experiment again at 40 to 200 draws of a result's posterior, in this process. It gives visit
// the index of a fit, and a replica of each of its cells. A subject's replicas come in order, and the n-th of all
// subjects belong together; several subjects are visited at once. Without a posterior it does nothing, and it refuses
// to take over a minute.
func Replicate(
	ctx context.Context, data *datasets.Table, s Settings, r *Result, visit func(subject int, cells []Replica),
) error {
	if r.Draws == nil || r.Draws.Rows() == 0 || s.FromSummaries {
		return nil
	}
	subjects, err := plan.Prepare(data, s.planned())
	if err != nil {
		return err
	}
	isOwn := func(one *plan.Subject, fit *SubjectFit) bool {
		return fit.Skipped != "" || one.Skipped == nil && len(one.Surface.Data.Cells) == len(fit.Cells)
	}
	if !slices.EqualFunc(subjects, r.Fits, isOwn) {
		return errors.New("the result is not of these trials and settings")
	}
	cost := 0.0
	for i, one := range subjects {
		if r.Fits[i].Skipped == "" {
			cost += float64(float64(one.NumTrials) * (one.Surface.Budget.Trial.Cost + summaryCost))
			cost += float64(cellCost * len(r.Fits[i].Cells))
		}
	}
	if leastReplicas*cost > mostReplicaCost {
		return errors.New("simulating the experiment again would take over a minute")
	}
	count := int(max(leastReplicas, min(mostReplicas, usualReplicaCost/cost)))
	threads := runtime.GOMAXPROCS(0)
	evaluator := inprocess.New(threads)
	return parallel.Each(ctx, len(subjects), func() int { return threads }, func(ctx context.Context, i int) error {
		one := subjects[i]
		if r.Fits[i].Skipped != "" {
			return nil
		}
		loss := one.On(&surface.Simulator{Context: ctx, Evaluator: evaluator})
		// Cells share their noise to steady a fit, but those of an experiment do not.
		for cell := range loss.Data.Design.Cells {
			loss.Data.Design.Cells[cell].NoiseOf = nil
		}
		for n, params := range spreadDraws(r.Draws, s.Subject, one.Name, count) {
			seed := seeds.Derive(loss.Seed, seeds.ForPosterior, seeds.ForFinalTrials, uint64(i), uint64(n))
			cells, err := replicate(loss, loss.Space.Nearest(params), seed, one.Settings.Objective.Contaminant)
			if err != nil {
				return err
			}
			visit(i, cells)
		}
		return nil
	})
}

// spreadDraws returns so many of a subject's draws, evenly spaced.
func spreadDraws(draws *datasets.Table, column, subject string, count int) (all []map[string]float64) {
	var rows []int
	for row, who := 0, draws.Column(column); row < draws.Rows(); row++ {
		if who == nil || who.Text(row) == subject {
			rows = append(rows, row)
		}
	}
	for n := 0; n < count && rows != nil; n++ {
		params := map[string]float64{}
		for _, c := range draws.Columns {
			params[c.Name] = c.Values[rows[n*len(rows)/count]]
		}
		all = append(all, params)
	}
	return all
}

func replicate(loss surface.Surface, at []float64, seed uint64, contaminant float64) ([]Replica, error) {
	data := loss.Data
	size := func(cell int) int { return data.Design.Cells[cell].Rows + data.Cells[cell].NumTrimmed }
	trials, err := loss.Sample(at, seed, size, func(int, *datasets.Table) {})
	if err != nil {
		return nil, err
	}
	if contaminant > 0 {
		objective.Contaminate(trials, data, contaminant, seed)
	}
	cells, first := make([]Replica, len(data.Cells)), 0
	for cell := range cells {
		own, end := &datasets.Table{}, first+size(cell)
		for _, c := range trials.Columns {
			own.Add(c.Name, c.Unit, c.Values[first:end:end])
		}
		cells[cell], first = Replica{own, describe.Values(&data.Design.Layout, own)}, end
	}
	return cells, nil
}
