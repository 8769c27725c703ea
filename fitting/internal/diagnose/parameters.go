package diagnose

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// WarnOfBound says that an estimate is at one.
func WarnOfBound(fit *result.SubjectFit, name string, bound float64) {
	const advice = "Widen the bound if the model allows, or fix it."
	result.Warn(fit, "at-bound", "%s is at its bound of %g. "+advice, name, bound)
}

// isPooled reports whether a group model estimates a free parameter. It is then the group's mean that is judged.
func (d diagnosis) isPooled(name string) bool {
	return d.feedsGroupModel() && (d.Settings.IsHierarchical() || d.Settings.Parameters[plan.BaseName(name)].Shared)
}

func (d diagnosis) warnOfParameters() {
	var loose, pairs []string
	for i, dimension := range d.Surface.Space.Dimensions {
		isOwn := !d.isPooled(dimension.Name)
		if isOwn && inference.IsAtBound(d.At[i]) {
			WarnOfBound(d.fit, dimension.Name, dimension.Value(math.Round(d.At[i])))
		}
		span, has := d.fit.Intervals[dimension.Name]
		if isOwn && has && span[1]-span[0] > LooseShare*(dimension.Max-dimension.Min) {
			loose = append(loose, dimension.Name)
		}
		for j := i + 1; j < len(d.fit.Correlations); j++ {
			if r := d.fit.Correlations[i][j]; math.Abs(r) > inference.TradeOff {
				pairs = append(pairs, fmt.Sprintf("%s and %s (r = %.2f)", dimension.Name, d.fit.Free[j], r))
			}
		}
	}
	if loose != nil {
		d.warn(
			"not-identified",
			"The data hardly constrain %s: the interval covers most of the allowed range. %s",
			strings.Join(loose, ", "), d.cureForLooseness(),
		)
	}
	if pairs != nil {
		d.warn(
			"trade-off", "These parameters trade off, so neither is well known alone: %s.", strings.Join(pairs, "; "),
		)
	}
}

// warnOfIdleParameters names those that change no simulated trial, from one bound to the other. Only the
// loosely known ones need to be tried.
func (d diagnosis) warnOfIdleParameters() error {
	const looseShare, trials = 0.1, 64
	loss := d.Loss
	loss.Simulator = loss.Simulator.Uncounted()
	how := surface.Sampling{Trials: trials, Seed: loss.Seed, Concurrency: 1}
	var idle []string
	for i, errors := range d.Sandwich.InErrors(slices.Repeat([]float64{looseShare}, len(d.At))) {
		var ends [2][]design.Summary
		for side := 0; side < len(ends) && !(errors > 1); side++ {
			at := slices.Clone(d.At)
			at[i] = float64(side)
			var err error
			if ends[side], err = loss.Simulate(at, how); err != nil {
				return err
			}
		}
		if ends[0] != nil && slices.EqualFunc(ends[0], ends[1], slices.Equal) {
			idle = append(idle, d.fit.Free[i])
		}
	}
	if idle != nil {
		d.warn(
			"no-effect",
			"With these conditions, %s changes no trial, so its value is no estimate. "+
				"Look for a condition that the data lack, or fix it.",
			strings.Join(idle, " and "),
		)
	}
	return nil
}
