package diagnose

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/link/design"
)

// warnOfEdition says if a run that began with an earlier edition's methods would be more right afresh.
func (d diagnosis) warnOfEdition() {
	s, data := d.Settings, d.Surface.Data
	smallness := 0.0 // the square of half the bias of Eq. 12's weights, in standard errors
	for _, c := range data.Design.Cells {
		smallness += 1 / float64(c.Rows)
	}
	const notableSmallness = 0.05
	isWeighted := s.Objective.Kind == settings.Moments && !d.IsUnweighted() && !s.FromSummaries
	usesCMAES := slices.ContainsFunc(
		d.Stages, func(stage settings.Stage) bool { return stage.Method == settings.CMAES },
	)
	hasUniforms := slices.ContainsFunc(data.Design.Cells, func(c design.Cell) bool { return len(c.Uniform) > 1 })
	choices := s.Choices()
	var why string
	switch {
	case choices.Density == edition.Histogram && s.Objective.Kind == settings.Likelihood:
		why = "its likelihood is a histogram of few bins, and today's uses every trial"
	case choices.ObservedWeights && isWeighted && smallness > notableSmallness:
		why = "its cells are small, which biases the weights that it uses"
	case choices.GonumCMAES && usesCMAES:
		why = "its CMA-ES may stop far from the minimum"
	case choices.UniformsRiseTogether && hasUniforms:
		why = "its uniform conditions rise together, where they should be independent"
	case choices.SharedNoise && (s.Subject != "" || len(data.Sets) > 1):
		why = "its subjects share their simulation noise and its levels do not, which can look like a small effect"
	case choices.PearsonTest && result.HasWarning(d.fit, "windows"):
		why = "its AIC and its test ignore the trials that the model loses to the windows"
	default:
		return
	}
	d.warn(
		"earlier-methods",
		"This run keeps the methods that it began with. A fresh fit would be more right: %s.",
		why,
	)
}
