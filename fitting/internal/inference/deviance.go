package inference

import (
	"math"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
)

const (
	// An evaluation simulates leastTimes the observed trials, so that its noise hardly sharpens the likelihood.
	leastTimes = 20
	// It also takes a share of the trials of a difference, which are sized to reach the tails.
	differenceShare = 4
	// Where its noise asks for more, the usual rounds may take posteriorCost times the fit's trials, or
	// posteriorSeconds of one core.
	posteriorCost, posteriorSeconds = 2.5, 0.5
	// leastTrialCost is that of tallying a trial and smoothing its share, in microseconds.
	leastTrialCost = 0.1
)

// Precision returns minus the Hessian of ln L at the estimate.
func (w Sandwich) Precision() exactmath.Matrix {
	precision := w.jacobian.TimesTransposed(w.jacobian)
	return precision.Plus(w.surface.ChiSquarePerLoss()-1, precision)
}

// Likelihood poses a surface's loss as ln L = -chi-square/2, for a surrogate to be learnt of. It has no peaks, prior or
// precise level yet. spent is the fit's trials, and stage returns the simulator for each round.
func Likelihood(s surface.Surface, spent int64, stage func(round int) *surface.Simulator) posterior.Problem {
	budget := s.Budget
	trials := max(budget.Chords.Trials(budget.Round)/differenceShare, min(budget.Round, leastTimes*budget.MeanCell))
	evaluations := 2 * posterior.UsualRounds * posterior.PointsARound(len(s.Space.Dimensions))
	allowed := max(posteriorCost*float64(spent), posteriorSeconds*1e6/max(leastTrialCost, budget.Trial.Cost))
	return posterior.Problem{
		Seed:         seeds.Derive(s.Seed, seeds.ForPosterior),
		TermsAreLogs: s.Trialwise != nil,
		MostEffort:   allowed / (float64(evaluations*budget.Cells) * float64(trials)),
		Round: func(index int, work func(posterior.Evaluator) (posterior.Round, error)) (posterior.Round, error) {
			own := s
			own.Simulator = stage(index)
			return surface.Keep(own.Simulator, func() (posterior.Round, error) { return work(evaluator(own, trials)) })
		},
	}
}

func evaluator(s surface.Surface, trials int) posterior.Evaluator {
	perLoss := s.ChiSquarePerLoss()
	return func(requests []posterior.Request) ([]posterior.Evaluation, error) {
		return parallel.Map(len(requests), parallel.MaxConcurrency, func(i int) (posterior.Evaluation, error) {
			r := requests[i]
			c, err := s.Evaluate(r.At, surface.Sampling{
				Trials: int(r.Effort * float64(trials)), Seed: r.Seed, Concurrency: len(requests), Proportional: true,
			})
			terms := c.Terms
			if s.Trialwise == nil {
				terms = exactmath.Scaled(math.Sqrt(perLoss), c.Residuals)
			}
			return posterior.Evaluation{Log: -c.Loss * perLoss / 2, Terms: terms}, err
		})
	}
}
