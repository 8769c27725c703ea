package subject

import (
	"cmp"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// These are shares of the parameters' ranges.
const (
	wideReach   = 0.15 // of a local method that starts from a scan, or from nothing
	narrowReach = 0.03 // of one whose stage before has found the valley
	twinRadius  = 0.02 // two starts as close as this would end in the same place
)

const (
	// historyDigits keep result.json small.
	historyDigits = 7
)

// A stagedSearch runs a subject's stages, each from the best points of the one before.
type stagedSearch struct {
	fine, coarse surface.Surface
	loss         surface.Surface // that of the stage in hand
	stages       []settings.Stage
	cmaes        search.GlobalMethod
	settled      *surface.Settled // the best end of the last stage, if that was scoring
	summit       *surface.Summit  // in its place, for a trialwise likelihood
	watcher      *progress.Watcher
	leaders      []search.Descent // of the last stage, the best first
}

// run returns the descents of each stage, best first. A scan's points count as descents without history.
func (s *stagedSearch) run(
	subject *surface.Simulator,
) (ends [][]search.Descent, reports []result.StageReport, err error) {
	for i, stage := range s.stages {
		s.loss, s.settled, s.summit = s.fine, nil, nil
		if stage.Coarse && s.fine.Trialwise == nil {
			s.loss = s.coarse
		}
		spent := subject.Within(i)
		s.loss.Simulator = spent
		s.watcher.BeginStage(i)
		if stage.Method == settings.Scoring && i == len(s.stages)-1 { // whose slopes are needed too
			s.leaders, err = s.runStage(i)
		} else {
			s.leaders, err = surface.Keep(spent, func() ([]search.Descent, error) { return s.runStage(i) })
		}
		if err != nil {
			return nil, nil, err
		}
		s.watcher.Improved(i, s.leaders[0].Candidate)
		ends = append(ends, s.leaders)
		reports = append(reports, result.StageReport{
			Stage:           stage,
			Evaluations:     spent.Evaluations.Load(),
			SimulatedTrials: spent.Trials.Load(),
			Ends:            s.reportEnds(stage),
		})
	}
	return ends, reports, nil
}

func (s *stagedSearch) runStage(index int) ([]search.Descent, error) {
	stage := s.stages[index]
	// All stages share their noise, so that one's minimum is near the next one's.
	how := surface.Sampling{Trials: stage.Trials, Seed: seeds.Derive(s.loss.Seed, seeds.ForSearch)}
	how.Rough = stage.Coarse
	switch {
	case plan.IsScan(stage):
		return s.scan(index, how)
	case stage.Method == settings.Race:
		return s.race(index, how)
	case stage.Method == settings.Scoring && s.loss.Trialwise != nil:
		return s.climb(index, how)
	case stage.Method == settings.Scoring:
		return s.settle(index, how)
	}
	return s.descend(index, how)
}

func (s *stagedSearch) reportEnds(stage settings.Stage) (ends []result.StartReport) {
	for _, d := range s.leaders[:min(len(s.leaders), max(1, stage.Starts))] {
		end := result.StartReport{Values: s.loss.Space.Free(d.At), Loss: d.Loss, Converged: d.Converged}
		for _, loss := range d.History {
			end.History = append(end.History, exactmath.Rounded(loss, historyDigits))
		}
		ends = append(ends, end)
	}
	return ends
}

func lossOn(stage settings.Stage, loss surface.Surface, how surface.Sampling) search.Func {
	if stage.Noise == settings.FreshNoise {
		return loss.FreshFunc(how)
	}
	return loss.Func(how)
}

// descend runs a local method from several starts side by side.
func (s *stagedSearch) descend(index int, how surface.Sampling) ([]search.Descent, error) {
	stage, free := s.stages[index], len(s.loss.Space.Dimensions)
	from := s.startingPoints(index, stage.Starts)
	options := search.Options{
		MaxIterations: stage.MaxIterations,
		Reach:         wideReach,
		Tolerance:     s.loss.Tolerance,
		OnIteration:   func(best search.Candidate) { s.watcher.Improved(index, best) },
	}
	if index > 0 && !plan.IsScan(s.stages[index-1]) {
		options.Reach = narrowReach
	}
	how.Concurrency = stage.Starts
	descents, err := surface.KeepEach(s.loss, stage.Starts, func(loss surface.Surface, i int) (search.Descent, error) {
		own := how
		if stage.Noise != settings.FixedNoise {
			own.Seed = seeds.Derive(how.Seed, uint64(index), uint64(i))
		}
		switch {
		case stage.Method == settings.LeastSquares:
			return search.LeastSquares(loss.SumOfSquares(own, search.NoneHeld), from[i], options)
		case stage.Simplex:
			return nelderMead(stage, loss, own, s.startingPoints(index, free+1), options)
		case stage.Method == settings.NelderMead:
			return nelderMead(stage, loss, own, search.SimplexAround(from[i], options.Reach), options)
		}
		first, err := lossOn(stage, loss, own)(search.Folded(from[i]))
		if err != nil {
			return search.Descent{}, err
		}
		own.Concurrency *= search.Population(free)
		seed := seeds.Derive(loss.Seed, seeds.ForStarts, uint64(index), uint64(i))
		return s.cmaes(lossOn(stage, loss, own), first, seed, options)
	})
	search.Rank(descents)
	return descents, err
}

func nelderMead(
	stage settings.Stage, loss surface.Surface, how surface.Sampling, vertices []search.Point, options search.Options,
) (search.Descent, error) {
	ahead := loss.Speculate(how, func(own surface.Surface) search.Func { return lossOn(stage, own, how) })
	defer ahead.Close()
	options.Foresee = ahead.Foresee
	return search.NelderMead(ahead.Evaluate, vertices, options)
}

// rankRivals ranks again, by the present loss, the leaders that a coarse one could not tell apart.
func (s *stagedSearch) rankRivals(how surface.Sampling) (err error) {
	const closeChiSquare, mostRivals = 20, 8
	best := s.leaders[0]
	rivals := slices.DeleteFunc(slices.Clone(s.leaders[1:]), func(d search.Descent) bool {
		return d.Loss > best.Loss+closeChiSquare || search.Distance(d.At, best.At) < twinRadius
	})
	if len(rivals) == 0 {
		return nil
	}
	rivals = append(rivals[:min(len(rivals), mostRivals)], best)
	how.Concurrency, how.Proportional = len(rivals), true
	s.leaders, err = parallel.Map(len(rivals), len(rivals), func(i int) (search.Descent, error) {
		c, err := s.loss.Evaluate(rivals[i].At, how)
		return search.Descent{Candidate: c}, err
	})
	search.Rank(s.leaders)
	return err
}

// settle runs scoring. Its starts share their noise, and are ranked by one more simulation.
func (s *stagedSearch) settle(index int, how surface.Sampling) ([]search.Descent, error) {
	stage := s.stages[index]
	if index > 0 && s.stages[index-1].Coarse {
		if err := s.rankRivals(how); err != nil {
			return nil, err
		}
	}
	from := s.startingPoints(index, stage.Starts)
	options := search.Options{
		MaxIterations: stage.MaxIterations,
		OnIteration:   func(latest search.Candidate) { s.watcher.Improved(index, latest) },
	}
	how.Seed = seeds.Derive(s.loss.Seed, seeds.ForScoring, uint64(index))
	how.Concurrency = stage.Starts
	ends, err := parallel.Map(stage.Starts, parallel.MaxConcurrency, func(i int) (surface.Settled, error) {
		end, err := s.loss.Scorer(how).Settle(from[i], options)
		if err == nil && stage.Starts > 1 {
			end.Candidate, err = s.loss.Evaluate(end.At, how)
		}
		return end, err
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(ends, func(a, b surface.Settled) int { return cmp.Compare(a.Loss, b.Loss) })
	s.settled = &ends[0]
	var descents []search.Descent
	for _, end := range ends {
		descents = append(descents, end.Descent)
	}
	return descents, nil
}

// startingPoints returns the best n leaders, preferring those that are not next to a better
// one. With too few, it adds the parameters' start and then points spread over the bounds.
func (s *stagedSearch) startingPoints(index, n int) []search.Point {
	var points, twins []search.Point
	for _, leader := range s.leaders {
		if len(points) == n {
			break
		}
		if slices.ContainsFunc(points, func(at search.Point) bool {
			return search.Distance(at, leader.At) < twinRadius
		}) {
			twins = append(twins, leader.At)
		} else {
			points = append(points, leader.At)
		}
	}
	points = append(points, twins...)
	if s.leaders == nil {
		points = append(points, s.loss.Space.Start())
	}
	if len(points) < n {
		seed := seeds.Derive(s.loss.Seed, seeds.ForStarts, uint64(index))
		points = append(points, search.Halton(n-len(points), len(s.loss.Space.Dimensions), seed)...)
	}
	return points[:n]
}
