package models

import (
	"context"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/rtfit/rtfit/datasets"
)

const (
	maxCombinations = 1_000_000
	maxTrials       = 1_000_000_000 // at each combination
	// Trials are handed over in pieces that take about pieceCost microseconds, in whole rows of lanes.
	pieceCost             = 40_000
	leastPiece, mostPiece = 64, 1 << 15
)

// An Experiment is so many trials at every combination of the conditions' values. If the model carries values from
// trial to trial, those of each combination are one block.
type Experiment struct {
	Model      *Setup
	Params     map[string]float64   // those left out take their defaults
	Conditions map[string][]float64 // likewise
	Trials     int                  // at each combination
	Seed       uint64
	// Timelines has each series and list of events of the model, which all trials share.
	Timelines map[string]Timeline
}

// A Simulation is an Experiment that has been checked.
type Simulation struct {
	Experiment
	Values  []float64 // of all parameters
	Total   int       // trials
	crossed []string  // the conditions that vary, the slowest first
	cost    float64
	invalid atomic.Int64
}

// Check refuses an experiment that the model cannot run.
func (e Experiment) Check() (*Simulation, error) {
	values, err := e.Model.Values(e.Params)
	if err != nil {
		return nil, err
	}
	s := &Simulation{Experiment: e, Values: values}
	for _, name := range slices.Sorted(maps.Keys(e.Conditions)) {
		if err := e.Model.CheckCondition(name, e.Conditions[name]...); err != nil {
			return nil, err
		}
	}
	if err := e.checkTimelines(); err != nil {
		return nil, err
	}
	combinations := 1
	for _, c := range e.Model.Conditions {
		if given := e.Conditions[c.Name]; len(given) > 0 && c.List == nil {
			s.crossed = append(s.crossed, c.Name)
			combinations *= len(given)
			if combinations > maxCombinations {
				return nil, fmt.Errorf(
					"the conditions have more than %d combinations; give fewer values", maxCombinations,
				)
			}
		}
	}
	if e.Trials < 1 || e.Trials > maxTrials {
		return nil, fmt.Errorf("--trials is %d; give a number from 1 to %d", e.Trials, maxTrials)
	}
	s.Total = combinations * e.Trials
	var trial Batch
	for i := range combinations {
		s.prepare(&trial, i*e.Trials, 1)
		plan, err := e.Model.Plan(&trial)
		if err != nil {
			return nil, err
		}
		s.cost = max(s.cost, plan.Cost)
	}
	return s, nil
}

func (s *Simulation) prepare(b *Batch, first, count int) {
	s.Model.Prepare(b, s.Values, s.Conditions, count)
	b.Seed, b.First = s.Seed, uint64(first)
	s.shareTimelines(b)
	run := s.Total // of trials with one value of the condition
	for _, name := range s.crossed {
		values, column := s.Conditions[name], b.Conditions[name]
		run /= len(values)
		for from := 0; from < count; {
			turn := (first + from) / run
			end := min(count, (turn+1)*run-first)
			for value := values[turn%len(values)]; from < end; from++ {
				column[from] = value
			}
		}
	}
}

// Stream hands take the trials in order, a piece at a time, in constant memory. A piece is valid
// only during the call. With 0 threads, it uses every core.
func (s *Simulation) Stream(ctx context.Context, threads int, take func(*datasets.Table) error) error {
	size := max(leastPiece, min(mostPiece, int(pieceCost/s.cost)/leastPiece*leastPiece))
	if s.Model.Carried != nil {
		return s.streamBlocks(ctx, size, take)
	}
	if threads < 1 {
		threads = runtime.GOMAXPROCS(0)
	}
	group, ctx := errgroup.WithContext(ctx)
	// The threads take pieces in rotation, and pass a baton round to hand them over in order.
	batons := make([]chan struct{}, threads)
	for i := range batons {
		batons[i] = make(chan struct{}, 1)
	}
	batons[0] <- struct{}{}
	for thread := range threads {
		group.Go(func() error {
			var b Batch
			for first := thread * size; first < s.Total; first += threads * size {
				s.prepare(&b, first, min(size, s.Total-first))
				if err := s.Model.Simulate(&b); err != nil {
					return err
				}
				s.invalid.Add(int64(b.Invalid))
				select {
				case <-ctx.Done():
				case <-batons[thread]:
				}
				if ctx.Err() != nil {
					return context.Cause(ctx)
				}
				if err := take(s.table(&b)); err != nil {
					return err
				}
				batons[(thread+1)%threads] <- struct{}{}
			}
			return nil
		})
	}
	return group.Wait()
}

// Table returns all the trials at once.
func (s *Simulation) Table(ctx context.Context, threads int) (*datasets.Table, error) {
	all := &datasets.Table{}
	return all, s.Stream(ctx, threads, func(piece *datasets.Table) error {
		all.Append(piece.Clone())
		return nil
	})
}

// Invalid returns how many trials so far were given up for NaN or overflow. Their outcomes are missing.
func (s *Simulation) Invalid() int { return int(s.invalid.Load()) }

// Trace follows the first trial through time.
func (s *Simulation) Trace() (Trace, error) {
	var b Batch
	s.prepare(&b, 0, 1)
	return s.Model.Trace(&b)
}

// Table lays the trace out with a row for each time and, if it has a field, each site. A field is missing at
// the sites that only others have.
func (trace Trace) Table() *datasets.Table {
	var sites []float64
	for _, series := range trace.Series {
		sites = append(sites, series.Sites...)
	}
	slices.Sort(sites)
	sites = slices.Compact(sites)
	column := func(value func(step, site int) float64) (values []float64) {
		for step := range trace.Times {
			for site := range max(1, len(sites)) {
				values = append(values, value(step, site))
			}
		}
		return values
	}
	table := &datasets.Table{}
	table.Add("time", "ms", column(func(step, _ int) float64 { return trace.Times[step] }))
	if sites != nil {
		table.Add("site", "", column(func(_, site int) float64 { return sites[site] }))
	}
	for _, series := range trace.Series {
		places := make([]int, max(1, len(sites)))
		for i := 0; series.Sites != nil && i < len(sites); i++ {
			places[i] = slices.Index(series.Sites, sites[i])
		}
		table.Add(series.Name, "", column(func(step, site int) float64 {
			if places[site] < 0 {
				return math.NaN()
			}
			return series.Values[step][places[site]]
		}))
	}
	return table
}
