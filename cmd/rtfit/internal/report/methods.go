package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/fitting"
)

func repeating(run *runfolder.Run, version string) Section {
	var table Table
	table.Add("rtfit", version)
	if run.ModelVersion != nil {
		table.Add("model version", fmt.Sprint(*run.ModelVersion))
	}
	table.Add("seed", fmt.Sprint(run.Seed))
	table.Add("SHA-256 of the trials", run.Data.Hash)
	table.Add("command", fmt.Sprintf("rtfit fit FIT.toml --seed %d", run.Seed))
	if study := run.Study; study != nil {
		table.Rows[len(table.Rows)-1][1] = fmt.Sprintf(
			"rtfit recover FIT.toml --seed %d, with the settings under \"recover\" in run.json", run.Seed,
		)
	}
	for _, file := range run.Data.Files[:min(30, len(run.Data.Files))] {
		table.Add("data", fmt.Sprintf("%s (%s, %d rows)", file.Name, file.Format, file.Rows))
	}
	return Section{Heading: "To repeat this fit", Tables: []Table{table}, Code: run.File.Text}
}

// equations shows a model file, and the formulas of parameters.
func equations(run *runfolder.Run) Section {
	s := Section{Heading: "The model", Code: run.ModelSource}
	if formulas := run.File.Settings.Model.Formulas; formulas != nil {
		for _, name := range slices.Sorted(maps.Keys(formulas.Of)) {
			s.Paragraphs = append(s.Paragraphs, name+" = "+formulas.Of[name])
		}
	}
	return s
}

// A source is a method's description, and the paper that it is from.
type source struct{ text, citation string }

var searchSources = map[string]source{
	fitting.Grid: {"a grid", ""},
	fitting.Halton: {
		"a Halton sample (Halton 1960)",
		"Halton JH (1960). On the efficiency of certain quasi-random sequences of points in evaluating " +
			"multi-dimensional integrals. Numer Math 2:84-90.",
	},
	fitting.NelderMead: {
		"the downhill simplex (Nelder and Mead 1965)",
		"Nelder JA, Mead R (1965). A simplex method for function minimization. Comput J 7:308-313.",
	},
	fitting.LeastSquares: {
		"bounded least squares (Marquardt 1963)",
		"Marquardt DW (1963). An algorithm for least-squares estimation of nonlinear parameters. " +
			"J Soc Ind Appl Math 11:431-441.",
	},
	fitting.Scoring: {
		"Fisher scoring, averaged over rounds of fresh noise (Robbins and Monro 1951)",
		"Robbins H, Monro S (1951). A stochastic approximation method. Ann Math Stat 22:400-407.",
	},
	fitting.Race: {
		"a race of least-squares descents on growing numbers of trials (Maron and Moore 1997)",
		"Maron O, Moore AW (1997). The racing algorithm: model selection for lazy learners. " +
			"Artif Intell Rev 11:193-225.",
	},
	fitting.CMAES: {
		"CMA-ES (Hansen and Ostermeier 2001)",
		"Hansen N, Ostermeier A (2001). Completely derandomized self-adaptation in evolution strategies. " +
			"Evol Comput 9:159-195.",
	},
}

var intervalTexts = map[string]string{
	"sandwich": "95% intervals come from the sandwich covariance of the linearised fit, simulation noise " +
		"included, and were widened along the profile of the loss where parameters trade off.",
	"bootstrap": "95% intervals are percentiles of refits to trials resampled within cells.",
	"posterior": "95% intervals are central intervals of the posterior, " +
		"with priors uniform within the bounds unless the fit file gives them.",
	"profile": "95% intervals come from the profile of the loss over each parameter.",
}

func objectiveText(o fitting.Objective, settings fitting.Settings, fit *fitting.SubjectFit) string {
	outcomes := strings.Join(o.Outcomes, " and ")
	const counts = " between observed and simulated counts in bins at the observed quantiles of "
	const category = ", with non-responses as a category"
	text := map[string]string{
		fitting.GSquared:   "G²" + counts + outcomes + category,
		fitting.ChiSquared: "chi-square" + counts + outcomes + category,
	}[o.Kind]
	if o.Kind == fitting.Likelihood {
		text = "the negative log likelihood of " + outcomes + settings.DensityInWords() + category
	}
	if o.Kind == fitting.Moments {
		text = "the squared errors of " + strings.Join(fittedStatistics(fit.Cells, o), ", ")
		if fit.Criteria.Basis != "least-squares" {
			text += ", each divided by half its observed 95% interval"
		}
		if fit.Criteria.Basis != "least-squares" && o.Weights == fitting.ModeratedWeights {
			text += " (moderated across neighbouring cells by empirical Bayes)"
		}
		if slices.Contains(o.Statistics, "correlation") {
			text += fmt.Sprintf(" and with correlations weighted by %g", orNaN(o.B))
		}
	}
	if o.Axis != "" {
		text += ", in bins of " + o.Axis
	}
	if o.Contaminant > 0 {
		text += fmt.Sprintf(", allowing %g%% of uniform contaminants", 100*o.Contaminant)
	}
	return text
}

// methods writes a paragraph for a paper. Where subjects' searches differ, it gives the first's.
func methods(run *runfolder.Run, result *runfolder.Result) Section {
	fits, free := fitted(&result.Result)
	if len(fits) == 0 {
		return Section{}
	}
	model, fit := run.File.Settings.Model, fits[0]
	authors, _, _ := strings.Cut(model.Citation, " ")
	cited := ""
	if _, rest, found := strings.Cut(model.Citation, "("); found && len(rest) > 4 {
		cited = fmt.Sprintf("; %s and colleagues, %s", authors, rest[:4])
	}
	whom := fmt.Sprintf("%d trials in %d cells", fit.Trials, len(fit.Cells))
	if len(fits) > 1 {
		whom = fmt.Sprintf("each of %d subjects", len(fits))
	}
	text := fmt.Sprintf(
		"The model %s (%s variant%s) was fitted to %s with rtfit %s, by minimising %s. The free parameters were %s.",
		model.Name,
		model.Variant.Name,
		cited,
		whom,
		result.Version,
		objectiveText(result.Objective, run.File.Settings, fit),
		strings.Join(append(free, "none")[:max(1, len(free))], ", "),
	)
	citations := []string{model.Citation}
	var stages []string
	for _, stage := range fit.Search {
		from := searchSources[stage.Method]
		if slices.Contains(citations, from.citation) {
			from.text, _, _ = strings.Cut(from.text, " (")
		} else {
			citations = append(citations, from.citation)
		}
		if stage.Starts > 1 {
			from.text += fmt.Sprintf(" from %d starts", stage.Starts)
		}
		stages = append(stages, fmt.Sprintf("%s at up to %d simulated trials a cell", from.text, stage.Trials))
	}
	if stages != nil {
		text += " The search used " + strings.Join(stages, ", then ") + "."
	}
	text += " The reported loss was evaluated again with fresh noise. " + intervalTexts[fit.IntervalMethod]
	if fit.SurrogateError != nil {
		text += " It was sampled from a smooth surrogate of each subject's simulated log likelihood."
	} else if fit.Posterior != nil {
		text += " It was sampled by adaptive importance sampling."
		citations = append(citations, "Cornuet JM, Marin JM, Mira A, Robert CP (2012). Adaptive multiple importance "+
			"sampling. Scand J Stat 39:798-812.")
	}
	if isHierarchical := result.Group != nil && result.Group.Method == fitting.Hierarchical; isHierarchical &&
		fit.LeftOut != nil {
		text += " Over the group, each parameter at each level was modelled as normal, cut off at its bounds, with a " +
			"half-normal prior on its SD. Four Markov chains gave 500 draws each."
	} else if isHierarchical {
		text += " Subjects' parameters were modelled as normally distributed over the group, with half-normal priors " +
			"on the SDs, from a normal mixture fitted to each subject's likelihood."
	}
	return Section{
		Heading:    "Methods",
		Paragraphs: append([]string{text}, slices.DeleteFunc(citations, func(c string) bool { return c == "" })...),
	}
}
