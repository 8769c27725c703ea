package fitting

import (
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// lastRace returns the last stage with three starts or more, else the last with two, else -1.
func lastRace(stages []Stage) int {
	for _, least := range []int{3, 2} {
		for i, stage := range slices.Backward(stages) {
			if stage.Starts >= least {
				return i
			}
		}
	}
	return -1
}

func (one *subject) warnOfSearch(fit *SubjectFit, a *assessment) {
	ends, last := a.ends, len(a.ends)-1
	if a.intervals.Unconverged > 0 {
		result.Warn(
			fit, "bootstrap",
			"%d of %d refits of the bootstrap did not converge, so its intervals may be too narrow. "+
				`Check them with intervals.method = "profile".`,
			a.intervals.Unconverged, one.settings.Intervals.Resamples,
		)
	}
	if a.moved {
		result.Warn(fit, "moved", "The profile found a better minimum than the search did, and the estimates are now there.")
	} else if !ends[last][0].Converged && a.settled == nil {
		result.Warn(
			fit, "max-iterations",
			"The last stage was still improving when it reached %d iterations. Raise max_iterations, or add a stage.",
			one.stages[last].MaxIterations,
		)
	}
	race := lastRace(one.stages)
	if race < 0 {
		if result.IsRejected(fit) {
			result.Warn(
				fit, "single-start",
				"The search ran from one start, so the misfit may be that of a false minimum. Try more starts.",
			)
		}
		return
	}
	isConfirmed := one.isConfirmed(race, ends[race])
	if race > 0 && one.settings.choices().Preset != edition.LeastSquaresPreset && one.stages[race-1].Starts > 1 {
		// Starts that met in the stage before went on as one.
		isBest := search.Distance(ends[race][0].At, ends[race-1][0].At) < wideReach
		isConfirmed = isConfirmed || isBest && one.isConfirmed(race-1, ends[race-1])
	}
	if !isConfirmed {
		result.Warn(
			fit, "starts-disagree",
			"Only one of %d starts reached the best loss (%.6g; the next reached %.6g), "+
				"so a better minimum may exist. Try more starts or another seed.",
			len(ends[race]), ends[race][0].Loss, ends[race][1].Loss,
		)
	} else if name := one.rivalOutside(fit, ends[race]); name != "" && !one.stages[race].Coarse {
		result.Warn(
			fit, "starts-disagree",
			"Another start fits about as well with %s well outside its interval, so the minimum may not be unique.",
			name,
		)
	}
}

// isConfirmed reports whether a stage's second-best start reached about the loss of its best.
func (one *subject) isConfirmed(stage int, ends []search.Descent) bool {
	loss := one.surface
	if one.stages[stage].Coarse {
		loss = one.sketch.surface
	}
	noise := objective.NoiseFactor(
		float64(loss.Budget.LargestCell), one.stages[stage].Trials, loss.Budget.Trial.NoiseFree,
	)
	misfit := ends[0].Loss - loss.Objective.Offset()
	return ends[1].Loss-ends[0].Loss <= max(
		agreeingChiSquare*noise/loss.Objective.ChiSquarePerLoss(),
		agreeingShare*misfit,
	)
}

// rivalOutside names a parameter that a start with nearly the best loss puts far from its interval.
func (one *subject) rivalOutside(fit *SubjectFit, ends []search.Descent) string {
	for _, end := range ends {
		if (end.Loss-ends[0].Loss)*one.surface.Objective.ChiSquarePerLoss() > rivalChiSquare {
			break
		}
		for i, d := range one.surface.Space.Dimensions {
			span, has := fit.Intervals[d.Name]
			x, width := d.Value(end.At[i]), span[1]-span[0]
			if has && (x < span[0]-width || x > span[1]+width) {
				return d.Name
			}
		}
	}
	return ""
}

// warnOfIdleParameters names those that change no simulated trial, from one bound to the other. Only the
// loosely known ones need to be tried.
func warnOfIdleParameters(fit *SubjectFit, a *assessment) error {
	const looseShare, trials = 0.1, 64
	loss := a.loss
	loss.Simulator = loss.Simulator.Uncounted()
	how := surface.Sampling{Trials: trials, Seed: loss.Seed, Concurrency: 1}
	var idle []string
	for i, errors := range a.sandwich.InErrors(slices.Repeat([]float64{looseShare}, len(a.at))) {
		var ends [2][]design.Summary
		for side := 0; side < len(ends) && !(errors > 1); side++ {
			at := slices.Clone(a.at)
			at[i] = float64(side)
			var err error
			if ends[side], err = loss.Simulate(at, how); err != nil {
				return err
			}
		}
		if ends[0] != nil && slices.EqualFunc(ends[0], ends[1], slices.Equal) {
			idle = append(idle, fit.Free[i])
		}
	}
	if idle != nil {
		result.Warn(
			fit, "no-effect",
			"With these conditions, %s changes no trial, so its value is no estimate. "+
				"Look for a condition that the data lack, or fix it.",
			strings.Join(idle, " and "),
		)
	}
	return nil
}
