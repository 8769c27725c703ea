package subject

import (
	"context"
	"fmt"
	"math"

	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

const (
	// NumDraws of each subject are kept, and numReplicates of those simulate the experiment again.
	NumDraws, numReplicates = 1000, 200
	// With fewer effective draws than LeastEffective, the ends of a 95% interval rest on two or three.
	LeastEffective = 100
)

// samplePosterior fills in the fit's posterior and its intervals.
func (a *assessment) samplePosterior() (err error) {
	if a.Settings.Choices().MixtureGroups {
		return a.sampleByImportance()
	}
	fit, space, isPooled := a.fit, a.Loss.Space, a.Settings.PoolsSubjects()
	stage := func(round int) *surface.Simulator { return a.whole.Within(len(a.Stages) + 1 + round) }
	problem := inference.Likelihood(a.Loss, a.whole.Trials.Load(), stage)
	problem.Peaks, problem.Precision = [][]float64{a.At}, a.Sandwich.Precision()
	for _, rival := range a.Rivals {
		problem.Peaks = append(problem.Peaks, rival.At)
	}
	var priors []posterior.Prior
	for _, d := range space.Dimensions {
		priors = append(priors, a.Settings.PriorOf(d))
		if isPooled { // whose priors are then the group's
			priors[len(priors)-1] = posterior.Uniform
		}
	}
	problem.WithPriors(priors)
	level := level{one: a.Subject, loss: a.Loss}
	problem.Precise = level.at
	if a.surrogate, err = posterior.Learn(problem); err != nil {
		return err
	}
	// A group model takes only its bearings from a subject's own draws.
	const guideDraws, guideDrawsADimension = 200, 20
	size := 2 * NumDraws
	if isPooled {
		size = guideDraws + guideDrawsADimension*len(a.At)
	}
	draws := a.surrogate.Sample(problem.Prior, size, problem.Seed)
	describe.SetPosterior(fit, space, draws.Points, describe.EvenWeights(size))
	if isPooled {
		a.draws = draws.Points
		return nil
	}
	fit.EffectiveDraws = draws.Effective
	fit.Evidence = &result.Evidence{
		Log:   draws.LogEvidence,
		Error: math.Sqrt(exactmath.Squared(draws.EvidenceError) + exactmath.Squared(level.error)),
	}
	a.draws = draws.Points[:NumDraws]
	WarnOfSurrogate(fit, a.surrogate, a.draws)
	for k, values := range exactmath.Matrix(draws.Points).Transposed() {
		fit.Warnings = append(fit.Warnings, WarningsOfPrior(fit.Free[k], priors[k], values)...)
	}
	a.surrogate = nil
	return addBands(fit, a.Loss, a.draws[:numReplicates])
}

// A level is that of a subject's ln L, on which its evidence rests. It keeps its greatest error.
type level struct {
	one   *plan.Subject
	loss  surface.Surface
	error float64
}

func (l *level) at(at []float64) (float64, error) {
	const timesCheck = 4 // which halves the check's error
	trials := min(design.MaxTrials, timesCheck*l.loss.Budget.Check)
	check, err := l.loss.CheckWith(at, trials, seeds.Derive(l.loss.Seed, seeds.ForPosterior, seeds.ForComparison))
	l.error = max(l.error, check.StandardError*l.loss.ChiSquarePerLoss()/2)
	return -l.one.Criteria(check.Loss).Deviance / 2, err
}

// WarnOfSurrogate says where a fit's posterior, with these draws, is not to be trusted.
func WarnOfSurrogate(fit *result.SubjectFit, s posterior.Surrogate, draws [][]float64) {
	const start = "The posterior is not to be trusted: "
	const cure = "Fix a parameter, or give a loose one a prior or narrower bounds."
	estimate, least := s.Errors()
	fit.SurrogateError = &estimate
	switch unseen := s.Unseen(draws); {
	case least > posterior.ToleratedError:
		result.Warn(
			fit, "posterior", start+"its smooth stand-in for ln L is off by %.1f at points that it had not seen. "+cure,
			estimate,
		)
	case unseen > posterior.ToleratedUnseen:
		result.Warn(
			fit, "posterior", start+"%.0f%% of it lies beyond the points that were simulated. "+cure, 100*unseen,
		)
	case fit.EffectiveDraws < LeastEffective:
		result.Warn(
			fit, "posterior", start+"its draws are worth only %.0f independent ones, and %d are needed. "+cure,
			fit.EffectiveDraws, LeastEffective,
		)
	}
}

// WarningsOfPrior says if the data contradict a prior, given the draws of its coordinate.
func WarningsOfPrior(name string, prior posterior.Prior, draws []float64) []result.Warning {
	conflict, side := prior.Conflict(draws), "above"
	if math.Abs(conflict) <= posterior.ToleratedConflict {
		return nil
	}
	if conflict < 0 {
		side = "below"
	}
	return []result.Warning{{Code: "prior-conflict", Message: fmt.Sprintf(
		"The data put %s %.1f SDs %s what its prior expects, so the posterior may agree with neither. "+
			"Check the prior's units, or widen it.", name, math.Abs(conflict), side,
	)}}
}

// afterGroup does work that the group's draws ask of a subject, or finds its result in the checkpoint.
func afterGroup[T any](
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, task string,
	do func(surface.Surface) (T, error),
) (found T, err error) {
	purpose := design.PurposeOf(ctx)
	if purpose.Unit, err = unitOf(one, task); err != nil {
		return found, err
	}
	loss := one.On(&surface.Simulator{Context: design.For(ctx, purpose), Evaluator: evaluator})
	defer loss.Release()
	return surface.Keep(loss.Simulator, func() (T, error) { return do(loss) })
}

// Relearn replaces a subject's surrogate by one that holds about some points.
func Relearn(
	ctx context.Context, evaluator design.Evaluator, one *plan.Subject, found *Fitted, points [][]float64,
) (err error) {
	task, known := fmt.Sprint("relearn ", posterior.MomentsOf(points)), found.Surrogate
	learn := func(loss surface.Surface) (posterior.Surrogate, error) {
		whole := loss.Simulator
		loss.Simulator = whole.Within(0)
		loss, err := loss.Refined(found.At)
		if err != nil {
			return nil, err
		}
		problem := inference.Likelihood(loss, 0, func(round int) *surface.Simulator { return whole.Within(1 + round) })
		problem.Precise = (&level{one: one, loss: loss}).at
		problem.Towards(points, known)
		return posterior.Learn(problem)
	}
	found.Surrogate, err = afterGroup(ctx, evaluator, one, task, learn)
	return err
}

// Predict gives a subject's cells the group model's predictions, and their bands.
func Predict(ctx context.Context, evaluator design.Evaluator, one *plan.Subject, found Fitted) error {
	var draws [][]float64
	for i := range numReplicates {
		draws = append(draws, found.Draws[i*len(found.Draws)/numReplicates])
	}
	task := fmt.Sprint("predict ", found.At, posterior.MomentsOf(draws))
	cells, err := afterGroup(ctx, evaluator, one, task, func(loss surface.Surface) ([]result.Row, error) {
		loss.Simulator = loss.Simulator.Within(0)
		seed := seeds.Derive(loss.Seed, seeds.ForCheck)
		how := surface.Sampling{Trials: 2 * loss.Budget.Final, Seed: seed, Concurrency: 1}
		simulated, err := loss.Simulate(found.At, how)
		if err != nil {
			return nil, err
		}
		own := &result.SubjectFit{Cells: describe.Cells(loss, simulated)}
		return own.Cells, addBands(own, loss, draws)
	})
	found.Fit.Cells = cells
	return err
}

// addBands simulates the experiment again at each draw, and gives each cell the range of its statistics.
func addBands(fit *result.SubjectFit, loss surface.Surface, draws [][]float64) error {
	type statistics []map[string]*float64
	replicates, err := surface.KeepEach(loss, len(draws), func(own surface.Surface, i int) (all statistics, err error) {
		seed := seeds.Derive(own.Seed, seeds.ForPosterior, seeds.ForCheck, uint64(i))
		how := surface.Sampling{Trials: own.Budget.MeanCell, Seed: seed, Concurrency: len(draws), AsObserved: true}
		simulated, err := own.Simulate(draws[i], how)
		for _, summary := range simulated {
			all = append(all, map[string]*float64{})
			for name, c := range describe.Statistics(&own.Data.Design.Layout, summary, summary, -1) {
				all[len(all)-1][name] = c.Predicted
			}
		}
		return all, err
	})
	if err != nil {
		return err
	}
	for cell, row := range fit.Cells {
		fit.Cells[cell].Bands = map[string][2]float64{}
		for name := range row.Statistics {
			var values []float64
			for _, replicate := range replicates {
				if value := replicate[cell][name]; value != nil {
					values = append(values, *value)
				}
			}
			if len(values) > len(draws)/2 {
				m := describe.MarginalOf(values, describe.EvenWeights(len(values)))
				fit.Cells[cell].Bands[name] = [2]float64{m.Low, m.High}
			}
		}
	}
	return nil
}
