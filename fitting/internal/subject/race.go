package subject

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// Each heat of a race has heatGrowth times the trials of the one before, which halves its noise.
const heatGrowth = 4

// A racing is one race, with the trials of each heat.
type racing struct {
	*stagedSearch
	index int
	heats []surface.Sampling
	parts int // of the stage that have been used, as the checkpoint knows them
}

// race runs least squares from several starts, on ever more trials. A trialwise likelihood is raced at its rough
// resolution, and may have one more heat at its fine one.
func (s *stagedSearch) race(index int, how surface.Sampling) ([]search.Descent, error) {
	r := &racing{stagedSearch: s, index: index}
	budget := s.loss.Budget
	how.Rough = s.loss.Trialwise != nil
	least := 1
	for r.heats = append(r.heats, how); !budget.Trial.NoiseFree && 2*how.Trials <= budget.Race; {
		// The last stage needs a start that is within a few standard errors.
		if how.Trials < budget.MeanCell/2 && !how.Rough {
			least++
		}
		how.Trials = min(heatGrowth*how.Trials, budget.Race)
		r.heats = append(r.heats, how)
	}
	var starts []search.Descent
	for _, at := range s.startingPoints(index, s.stages[index].Starts) {
		starts = append(starts, search.Descent{Candidate: search.Candidate{At: at}})
	}
	left, err := r.run(starts, least)
	if err != nil || !how.Rough {
		return left, err
	}
	unrefined := s.loss.Trialwise
	if err := s.refine(left[0].At); err != nil {
		return nil, err
	}
	how.Rough, how.Trials = false, budget.Chords.Trials(budget.Round)
	// The two resolutions differ little but for narrow features and remote trials.
	const remoteSDs = 7
	fine, err := s.loss.Evaluate(left[0].At, how)
	isAlike := s.loss.Trialwise.IsFramedLike(unrefined)
	if err != nil || isAlike && len(left) == 1 && slices.Max(fine.Residuals) < remoteSDs {
		return left, err
	}
	how.Trials = max(how.Trials, budget.Tails)
	r.heats = []surface.Sampling{how}
	return r.run(left, 1)
}

func (r *racing) run(starts []search.Descent, leastHeats int) ([]search.Descent, error) {
	return search.Race{
		Descend:    r.descend,
		Losses:     r.losses,
		Slack:      r.slack,
		LeastHeats: leastHeats,
		MostHeats:  len(r.heats),
		PerLoss:    r.loss.ChiSquarePerLoss(),
	}.Run(starts)
}

// wander is the chi-square by which the noise of a heat moves its minimum, in each dimension.
func (r *racing) wander(heat int) float64 {
	if r.loss.Budget.Trial.NoiseFree {
		return 0
	}
	return float64(r.loss.Budget.MeanCell) / float64(r.heats[heat].Trials)
}

// slack is three SDs above the mean of that over all dimensions, and what a descent leaves when it stops.
func (r *racing) slack(heat int, chiSquare float64) float64 {
	free, perLoss := float64(r.loss.Budget.Free), r.loss.ChiSquarePerLoss()
	const unfinished = 3 // tolerances
	left := float64(unfinished * r.loss.Tolerance(chiSquare/perLoss) * perLoss)
	return float64(r.wander(heat)*(free+float64(3*math.Sqrt(2*free)))) + left
}

func (r *racing) descend(heat int, from []search.Point) ([]search.Descent, error) {
	how, isFirst := r.heats[heat], r.parts == 0
	how.Concurrency = len(from)
	options := search.Options{
		MaxIterations: r.stages[r.index].MaxIterations,
		Reach:         narrowReach,
		OnIteration:   func(best search.Candidate) { r.watcher.Improved(r.index, best) },
		// A gain that is below the noise of the heat is not worth an iteration.
		Tolerance: func(loss float64) float64 {
			const leastGain = 0.5 // of chi-square, since a later stage finishes the descent
			return max(r.loss.Tolerance(loss), max(leastGain, r.wander(heat))/r.loss.ChiSquarePerLoss())
		},
	}
	if isFirst {
		options.Reach = wideReach
	}
	if r.loss.Budget.Trial.NoiseFree {
		options.Tolerance = r.loss.Tolerance
	}
	first := r.parts
	r.parts += len(from)
	return surface.KeepEachFrom(r.loss, first, len(from), func(loss surface.Surface, i int) (search.Descent, error) {
		return search.LeastSquares(loss.SumOfSquares(how, search.NoneHeld), from[i], options)
	})
}

func (r *racing) losses(heat, noise int, points []search.Point) ([]float64, error) {
	how := r.heats[heat]
	how.Concurrency = len(points)
	if noise > 0 {
		how.Seed = seeds.Derive(how.Seed, uint64(heat), uint64(noise))
	}
	return parallel.Map(len(points), parallel.MaxConcurrency, func(i int) (float64, error) {
		c, err := r.loss.Evaluate(points[i], how)
		return c.Loss * r.loss.ChiSquarePerLoss(), err
	})
}

// climb is scoring for a trialwise likelihood. Several starts share their noise, and are ranked by one more simulation.
func (s *stagedSearch) climb(index int, how surface.Sampling) ([]search.Descent, error) {
	stage := s.stages[index]
	from := s.startingPoints(index, stage.Starts)
	if err := s.refine(from[0]); err != nil {
		return nil, err
	}
	how.Seed, how.Concurrency = seeds.Derive(s.loss.Seed, seeds.ForScoring, uint64(index)), stage.Starts
	climb := surface.Climb{Sampling: how, Rounds: stage.MaxIterations, Held: search.NoneHeld}
	summits, err := parallel.Map(stage.Starts, parallel.MaxConcurrency, func(i int) (*surface.Summit, error) {
		summit, err := s.loss.Climb(from[i], climb, func(latest search.Candidate) { s.watcher.Improved(index, latest) })
		if err == nil && stage.Starts > 1 {
			summit.Candidate, err = s.loss.Evaluate(summit.At, how)
		}
		return summit, err
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(summits, func(a, b *surface.Summit) int { return cmp.Compare(a.Loss, b.Loss) })
	if summits[0], err = s.climbAgain(summits[0], climb); err != nil {
		return nil, err
	}
	s.summit = summits[0]
	var descents []search.Descent
	for _, summit := range summits {
		descents = append(descents, summit.Descent)
	}
	return descents, nil
}

// climbAgain goes on from a summit for as long as the model there asks for other meshes.
func (s *stagedSearch) climbAgain(summit *surface.Summit, climb surface.Climb) (*surface.Summit, error) {
	const mostClimbs = 3
	for range mostClimbs {
		refined, err := s.loss.Refined(summit.At)
		if err != nil || refined.Trialwise.IsFramedLike(s.loss.Trialwise) {
			return summit, err
		}
		s.loss = refined
		if summit, err = s.loss.Climb(summit.At, climb, nil); err != nil {
			return nil, err
		}
	}
	return summit, nil
}

// refine lays the meshes and anchors of the stage in hand for the model at a point.
func (s *stagedSearch) refine(at search.Point) (err error) {
	s.loss, err = s.loss.Refined(at)
	return err
}
