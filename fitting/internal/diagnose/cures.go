package diagnose

import (
	"fmt"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
)

// These end a warning with what to do, and leave out what the fit already does.

// hasWindow reports whether data.keep limits a response.
func (d diagnosis) hasWindow(name string) bool {
	layout := &d.Surface.Data.Design.Layout
	i := slices.Index(layout.Responses, name)
	return i >= 0 && layout.Windows[i] != [2]float64{-math.MaxFloat64, math.MaxFloat64}
}

func (d diagnosis) cureForLapses() string {
	o := d.Settings.Objective
	switch {
	case o.Contaminant > 0:
		return "The contaminants do not explain them, so look at what those trials have in common."
	case slices.ContainsFunc(o.Outcomes, d.hasWindow):
		return "If they are lapses, set objective.contaminant, or narrow the window."
	}
	return "If they are lapses, set objective.contaminant, or a window in data.keep."
}

func (d diagnosis) cureForOutliers(name string) string {
	if d.hasWindow(name) {
		return "Narrow the window to leave them out."
	}
	return fmt.Sprintf("Leave them out with data.keep = { %s = [low, high] }.", name)
}

func (d diagnosis) cureForRivals() string {
	if d.Settings.Intervals.Method == settings.Posterior {
		return "The posterior covers both."
	}
	return "Choose between them by a bound, or take a posterior, which covers both."
}

func (d diagnosis) cureForLooseness() string {
	o := d.Settings.Objective
	isUnfitted := func(name string) bool { return !slices.Contains(o.Statistics, name) }
	if o.Kind == settings.Moments && slices.ContainsFunc(statistics.Names(o.Outcomes), isUnfitted) {
		return "Fix a parameter, or compare more statistics."
	}
	return "Fix a parameter."
}

func (d diagnosis) cureForNoise() string {
	if d.Stages[len(d.Stages)-1].Method == settings.Scoring {
		return "Give the last stage of the search more trials."
	}
	return `End the search with a stage of method = "scoring", or give it more trials.`
}
