package surface

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/ascent"
	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

// A Summit is the maximum of a trialwise likelihood, with the densities of its last round.
type Summit struct {
	*ascent.Maximum
	densities []*likelihood.Density
}

// A Climb says how a Summit is found.
type Climb struct {
	Sampling // of a round's expectation
	Rounds   int
	Near     *Summit // if not nil, from a point nearby
	Held     int     // a dimension that stays where it is, or search.NoneHeld
	Still    bool    // measure the point, and do not move
}

// Climb finds the maximum of the trialwise likelihood near a point.
func (s Surface) Climb(from search.Point, c Climb, onRound func(search.Candidate)) (*Summit, error) {
	// Each round shows as many numbers of the curvature as there are dimensions, so half as many rounds show it all.
	const leastRounds, mostForCurvature = 4, 10
	summit, usual := &Summit{}, float64(s.Budget.Chords.Trials(c.Trials))
	problem := ascent.Problem{
		LeastRounds:     min(c.Rounds, max(leastRounds, min(mostForCurvature, (len(from)+4)/2))),
		MostEffort:      float64(s.Budget.Effort) / usual,
		CurvatureEffort: float64(s.Budget.Curvature) / usual,
		Seed:            c.Seed,
		TailEffort:      max(1, float64(s.Budget.Tails)/usual),
		Held:            c.Held,
		Still:           c.Still,
		Simulate: func(order ascent.Order) (terms ascent.Terms, err error) {
			terms, summit.densities, err = s.simulateRound(c.Sampling, order)
			return terms, err
		},
	}
	if c.Near != nil {
		problem.Near = c.Near.Maximum
	}
	var err error
	summit.Maximum, err = ascent.Climb(problem, from, search.Options{MaxIterations: c.Rounds, OnIteration: onRound})
	return summit, err
}

// simulateRound gives all points one noise, and the expectation another.
func (s Surface) simulateRound(how Sampling, order ascent.Order) (ascent.Terms, []*likelihood.Density, error) {
	points := order.Points
	sampling := func(trials int, noise uint64) Sampling {
		return Sampling{
			Trials:      int(math.Ceil(order.Effort * float64(trials))),
			Seed:        seeds.Derive(how.Seed, uint64(order.Index), noise),
			Concurrency: how.Concurrency * (1 + len(points)),
			Plain:       !order.NeedsTails,
		}
	}
	expectation := s.Trialwise.NoExpectation()
	count := len(points) + 1
	densities, err := parallel.Map(count, parallel.MaxConcurrency, func(i int) (_ *likelihood.Density, err error) {
		if i < len(points) {
			return s.DensityAt(points[i], sampling(s.Budget.Chords.Trials(how.Trials), 0))
		}
		if order.Index >= 0 {
			expectation, err = s.ExpectationAt(points[0], sampling(how.Trials, 1))
		}
		return nil, err
	})
	if err != nil {
		return ascent.Terms{}, nil, err
	}
	densities = densities[:len(points)]
	terms, logs := termsOf(expectation, densities), densities[0].Logs()
	terms.Loss, terms.Remoteness = densities[0].Deviance(logs), densities[0].Remoteness(logs)
	return terms, densities, nil
}

func termsOf(expectation *likelihood.Expectation, densities []*likelihood.Density) ascent.Terms {
	terms := ascent.Terms{Weights: expectation.Weights(), Replicates: expectation.Replicates}
	for _, density := range densities {
		terms.Values = append(terms.Values, expectation.Terms(density))
	}
	return terms
}

// GradientGiven returns the sum of the summit's scores over the observed trials, less what is expected of them.
// Its change with the expectation says how the maximum follows any change of the model.
func (s *Summit) GradientGiven(expectation *likelihood.Expectation) []float64 {
	return s.GradientOf(termsOf(expectation, s.densities))
}
