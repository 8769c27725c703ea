package diagnose

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// sameValley is the share of the ranges within which two stages count as having ended in one minimum.
const sameValley = 0.15

// lastRace returns the last stage with three starts or more, else the last with two, else -1.
func lastRace(stages []settings.Stage) int {
	for _, least := range []int{3, 2} {
		for i, stage := range slices.Backward(stages) {
			if stage.Starts >= least {
				return i
			}
		}
	}
	return -1
}

func (d diagnosis) warnOfSearch() {
	ends, last := d.Ends, len(d.Ends)-1
	if d.Intervals.Unconverged > 0 {
		d.warn(
			"bootstrap",
			"%d of %d refits of the bootstrap did not converge, so its intervals may be too narrow. "+
				`Check them with intervals.method = "profile".`,
			d.Intervals.Unconverged, d.Settings.Intervals.Resamples,
		)
	}
	if d.Moved {
		d.warn("moved", "The profile found a better minimum than the search did, and the estimates are now there.")
	} else if !ends[last][0].Converged && d.Settled == nil && d.Stages[last].Method != settings.Scoring {
		d.warn(
			"max-iterations",
			"The last stage was still improving when it reached %d iterations. Raise max_iterations, or add a stage.",
			d.Stages[last].MaxIterations,
		)
	}
	race := lastRace(d.Stages)
	if race >= 0 && d.Stages[race].Method == settings.Race {
		d.warnOfRace(race)
		return
	}
	if race < 0 {
		if result.IsRejected(d.fit) {
			d.warn(
				"single-start",
				"The search ran from one start, so the misfit may be that of a false minimum. Try more starts.",
			)
		}
		return
	}
	isConfirmed := d.isConfirmed(race, ends[race])
	if race > 0 && d.Settings.Choices().Preset != edition.LeastSquaresPreset && d.Stages[race-1].Starts > 1 {
		// Starts that met in the stage before went on as one.
		isBest := search.Distance(ends[race][0].At, ends[race-1][0].At) < sameValley
		isConfirmed = isConfirmed || isBest && d.isConfirmed(race-1, ends[race-1])
	}
	if !isConfirmed {
		d.warn(
			"starts-disagree",
			"Only one of %d starts reached the best loss (%.6g; the next reached %.6g), "+
				"so a better minimum may exist. Try more starts or another seed.",
			len(ends[race]), ends[race][0].Loss, ends[race][1].Loss,
		)
	} else if name := d.rivalOutside(ends[race]); name != "" && !d.Stages[race].Coarse {
		d.warn(
			"starts-disagree",
			"Another start fits about as well with %s well outside its interval, so the minimum may not be unique.",
			name,
		)
	}
}

// isConfirmed reports whether a stage's second-best start reached about the loss of its best.
func (d diagnosis) isConfirmed(stage int, ends []search.Descent) bool {
	loss := d.Surface
	if d.Stages[stage].Coarse && d.Coarse != nil {
		loss = d.Coarse.Surface
	}
	noise := objective.NoiseFactor(
		float64(loss.Budget.LargestCell), d.Stages[stage].Trials, loss.Budget.Trial.NoiseFree,
	)
	misfit := 0.0
	if loss.Objective != nil {
		misfit = ends[0].Loss - loss.Objective.Offset()
	}
	return ends[1].Loss-ends[0].Loss <= max(
		agreeingChiSquare*noise/loss.ChiSquarePerLoss(),
		agreeingShare*misfit,
	)
}

// rivalOutside names a parameter that a start with nearly the best loss puts far from its interval.
func (d diagnosis) rivalOutside(ends []search.Descent) string {
	for _, end := range ends {
		if (end.Loss-ends[0].Loss)*d.Surface.ChiSquarePerLoss() > rivalChiSquare {
			break
		}
		if name := d.outside(end.At); name != "" {
			return name
		}
	}
	return ""
}

// outside names a parameter that a point puts further from its interval than that is wide.
func (d diagnosis) outside(at search.Point) string {
	for i, dimension := range d.Surface.Space.Dimensions {
		span, has := d.fit.Intervals[dimension.Name]
		x, width := dimension.Value(at[i]), span[1]-span[0]
		if has && (x < span[0]-width || x > span[1]+width) {
			return dimension.Name
		}
	}
	return ""
}

// warnOfRace reports the minima that the race could not tell from the best, or that no other start found the best.
func (d diagnosis) warnOfRace(race int) {
	best, space := d.Ends[race][0], d.Surface.Space
	for _, rival := range d.Rivals {
		const farErrors = 4
		name, errors := d.worst(exactmath.AddScaled(rival.At, -1, d.At))
		span, has := d.fit.Intervals[name]
		value := space.Free(rival.At)[space.Index(name)]
		// A posterior's interval holds its rivals, and that of a sandwich holds a valley.
		isInValley := has && d.fit.Posterior == nil && value >= span[0] && value <= span[1]
		gap := (rival.Loss - best.Loss) * d.Surface.ChiSquarePerLoss()
		if errors < farErrors || isInValley || d.IsUnweighted() && rival.Loss > 2*best.Loss {
			continue
		}
		d.fit.Rivals = append(d.fit.Rivals, result.Minimum{Params: space.Named(rival.At), Gap: gap})
		d.warn(
			"starts-disagree",
			"Another minimum fits about as well (worse by %.1f in chi-square), with %s = %.4g in place of %.4g. "+
				"The result lists it under rivals. %s",
			gap, name, value, d.fit.Params[name], d.cureForRivals(),
		)
	}
	if best.Joined == 0 && len(d.Rivals) == 0 && d.Stages[race].Starts > 1 {
		d.warn(
			"starts-disagree",
			"Only one of %d starts reached the best minimum, so a better one may exist. Try more "+
				"starts or another seed.",
			d.Stages[race].Starts,
		)
	}
}
