package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/fitting"
)

// An account writes the sentences of a paper's methods. A sentence that does not apply is "".
type account struct {
	terms
	settings fitting.Settings
	result   *runfolder.Result
	fits     []*fitting.SubjectFit
	free     []string
}

// methods is a paragraph for a paper, and its references.
func (t terms) methods(result *runfolder.Result) Section {
	a := account{terms: t, settings: t.run.File.Settings, result: result}
	if a.fits, a.free = fitted(&result.Result); len(a.fits) == 0 {
		return Section{}
	}
	own := referencesIn(t.model.Citation)
	sentences := slices.Concat(
		[]string{a.opening(own)}, a.trials(), a.parameters(),
		[]string{a.objective(), a.history(), a.search(), a.intervals(), a.priors()}, a.group(), []string{a.test()},
	)
	text := strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
	return Section{Heading: "Methods", Paragraphs: append([]string{text}, referencesOf(text, own)...)}
}

func (a account) opening(own []reference) string {
	var remarks []string
	if len(a.model.Variants) > 1 {
		remarks = append(remarks, "variant "+a.model.Variant.Name)
	}
	for _, r := range own {
		if r.short != "" {
			remarks = append(remarks, r.short)
		}
	}
	trials := 0
	for _, fit := range a.fits {
		trials += fit.Trials
	}
	data := fmt.Sprintf("%d trials", trials)
	if a.settings.FromSummaries {
		data = fmt.Sprintf("the published summaries of %d cells", len(a.fits[0].Cells))
	}
	if a.result.Study != nil {
		data += fmt.Sprintf(" of %d synthetic subjects", len(a.fits))
	} else if len(a.fits) > 1 {
		data += fmt.Sprintf(" of %d subjects", len(a.fits))
	}
	step := ""
	if a.model.Step > 0 {
		step = fmt.Sprintf(", which simulated it in steps of %g ms", a.model.Step)
	}
	return fmt.Sprintf(
		"The %s was fitted to %s with rtfit %s%s.",
		withUnit(a.model.Name+" model", strings.Join(remarks, "; ")), data, a.result.Version, step,
	)
}

func (a account) inUnit(text, name string) string {
	return strings.TrimSpace(text + " " + strings.Replace(a.model.Unit(name), "1/", "per ", 1))
}

// trials tells which were left out, or count as having no response.
func (a account) trials() (sentences []string) {
	var windows []string
	for _, name := range a.result.Objective.Outcomes {
		window, isSet := a.run.Observed.Selection.Keep[name]
		hasMin, hasMax := window.Min > -math.MaxFloat32, window.Max < math.MaxFloat32
		switch {
		case !isSet || !window.IsRange:
		case hasMin && hasMax:
			windows = append(windows, a.inUnit(fmt.Sprintf("%s from %g to %g", name, window.Min, window.Max), name))
		case hasMin:
			windows = append(windows, a.inUnit(fmt.Sprintf("%s of at least %g", name, window.Min), name))
		case hasMax:
			windows = append(windows, a.inUnit(fmt.Sprintf("%s of at most %g", name, window.Max), name))
		}
	}
	if windows != nil {
		sentences = append(sentences, fmt.Sprintf(
			"Observed and simulated responses were kept with %s, which removed %d observed trials.",
			strings.Join(windows, " and "), a.run.Data.Outside,
		))
	}
	if a.settings.Deadline > 0 {
		sentences = append(sentences, fmt.Sprintf("Responses from %g ms on counted as none.", a.settings.Deadline))
	} else if a.settings.DeadlineColumn != "" {
		sentences = append(sentences, "Responses from a trial's deadline on counted as none.")
	}
	if skipped := len(a.result.Fits) - len(a.fits); skipped > 0 {
		sentences = append(sentences, fmt.Sprintf("Another %d of the subjects could not be fitted.", skipped))
	}
	return sentences
}

// families lists the free parameters without their levels.
func (a account) families() (names []string) {
	for _, name := range a.free {
		names = appendNew(names, baseName(name))
	}
	return names
}

func (a account) freeParameter(name string) string {
	low, high, _ := a.settings.PriorDensity(name)
	remarks := []string{a.inUnit(fmt.Sprintf("%g to %g", low, high), name)}
	var columns []string
	for _, own := range a.free {
		if baseName(own) == name {
			for _, column := range slices.Sorted(maps.Keys(a.levelsIn(own))) {
				columns = appendNew(columns, a.header(column))
			}
		}
	}
	if columns != nil {
		remarks = append(remarks, "by "+listed(columns, len(columns)))
	}
	if a.settings.Parameters[name].Shared {
		remarks = append(remarks, "shared by all subjects")
	}
	return withUnit(name, strings.Join(remarks, "; "))
}

func (a account) parameters() []string {
	var free, fixed, computed []string
	for _, p := range a.model.Parameters {
		setting, isSet := a.settings.Parameters[p.Name]
		if !isSet && !slices.Contains(a.model.Variant.Free, p.Name) {
			setting.SameAs = p.SameAs
		}
		value, hasValue := a.fits[0].Params[p.Name]
		switch {
		case slices.Contains(a.families(), p.Name):
			free = append(free, a.freeParameter(p.Name))
		case a.result.Formulas[p.Name] != "":
		case setting.SameAs != "":
			computed = append(computed, p.Name+" = "+setting.SameAs)
		case hasValue:
			fixed = append(fixed, a.inUnit(fmt.Sprintf("%s = %g", p.Name, value), p.Name))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(a.result.Formulas)) {
		computed = append(computed, name+" = "+a.result.Formulas[name])
	}
	sentence := func(start string, list []string) string {
		if list == nil {
			return ""
		}
		return start + listed(list, len(list)) + "."
	}
	return []string{
		cmp.Or(sentence("The free parameters, with their bounds, were ", free), "No parameter was free."),
		sentence("The fit held ", fixed), sentence("Others followed from ", computed),
	}
}

func (a account) objective() string {
	o, fit := a.result.Objective, a.fits[0]
	outcomes := strings.Join(o.Outcomes, " and ")
	if choice := a.choice(); choice != "" && !slices.Contains(o.Outcomes, choice) {
		if o.Kind == fitting.Likelihood {
			outcomes += " and " + choice
		} else {
			outcomes += " for each choice"
		}
	}
	var text string
	switch o.Kind {
	case fitting.Likelihood:
		text = "the negative log likelihood of " + outcomes + a.settings.DensityInWords()
	case fitting.Moments:
		names := fittedStatistics(fit.Cells, o)
		for i, name := range names {
			names[i], _, _ = strings.Cut(a.statisticLabel(name), " (")
		}
		text = "the squared errors of each cell's " + listed(names, len(names)) + a.weights()
	default:
		shares := strings.Fields("0.1 0.3 0.5 0.7 0.9")
		if o.Quantiles != nil {
			shares = strings.Fields(strings.Trim(fmt.Sprint(o.Quantiles), "[]"))
		}
		text = fmt.Sprintf(
			"%s between observed and simulated counts in bins at the observed %s quantiles of %s "+
				"(Ratcliff and Tuerlinckx 2002), or at fewer where trials were few",
			lossNames[o.Kind], listed(shares, len(shares)), outcomes,
		)
	}
	if o.Axis != "" {
		text += ", in bins of " + o.Axis
	}
	if text = "The fit minimised " + text + "."; o.Kind != fitting.Moments {
		text += " Trials without a response were a category of their own."
	}
	if o.Contaminant > 0 {
		text += fmt.Sprintf(
			" Of the trials, %g%% were taken to be contaminants, uniform over the observed range "+
				"(Ratcliff and Tuerlinckx 2002).", 100*o.Contaminant,
		)
	}
	return text
}

func (a account) weights() (text string) {
	o := a.result.Objective
	if a.fits[0].Criteria.Basis != "least-squares" {
		text = ", each divided by half its observed 95% interval (Dean et al. 2011)"
		if o.Weights == fitting.ModeratedWeights {
			text += ", with the SDs moderated across neighbouring cells (adapted from Smyth 2004)"
		}
	}
	if slices.Contains(o.Statistics, "correlation") {
		text += fmt.Sprintf(", and with correlations weighted by %g", orNaN(o.B))
	}
	return text
}

// A method of search is told with its source the first time.
var searchMethods = map[string]struct{ text, source string }{
	fitting.Grid:         {"a grid", ""},
	fitting.Halton:       {"a Halton sample", "Halton 1960"},
	fitting.NelderMead:   {"the downhill simplex", "Nelder and Mead 1965"},
	fitting.LeastSquares: {"bounded least squares", "Marquardt 1963"},
	fitting.Scoring:      {"averaged Newton steps on fresh noise", "Robbins and Monro 1951; Polyak and Juditsky 1992"},
	fitting.Race:         {"a race of least-squares descents", "Marquardt 1963; Maron and Moore 1997"},
	fitting.CMAES:        {"CMA-ES", "Hansen and Ostermeier 2001"},
}

// overSubjects writes a setting of a stage, or its range where subjects differ.
func (a account) overSubjects(stage int, of func(fitting.StageReport) int) string {
	var values []int
	for _, fit := range a.fits {
		if stage < len(fit.Search) {
			values = append(values, of(fit.Search[stage]))
		}
	}
	if least, most := slices.Min(values), slices.Max(values); least < most {
		return fmt.Sprintf("%d to %d", least, most)
	}
	return fmt.Sprint(values[0])
}

func (a account) search() string {
	var stages, told []string
	isNoisy := *a.fits[0].LossError > 0
	for i, stage := range a.fits[0].Search {
		method := searchMethods[stage.Method]
		if !slices.Contains(told, stage.Method) {
			method.text, told = withUnit(method.text, method.source), append(told, stage.Method)
		}
		if stage.Starts > 1 {
			method.text += " from " + a.overSubjects(i, func(s fitting.StageReport) int { return s.Starts }) + " starts"
		}
		trials := a.overSubjects(i, func(s fitting.StageReport) int { return s.Trials }) + " simulated trials a cell"
		switch {
		case !isNoisy:
		case stage.Method == fitting.Race || stage.Method == fitting.Scoring:
			method.text += " beginning with " + trials
		default:
			method.text += " with " + trials
		}
		stages = append(stages, method.text)
	}
	if stages == nil {
		return ""
	}
	text := "The search used " + strings.Join(stages, ", then ") + "."
	if isNoisy {
		text += " The loss was evaluated again on fresh noise."
	}
	return text
}

func (a account) intervals() string {
	fit := a.fits[0]
	switch fit.IntervalMethod {
	case fitting.Sandwich:
		return "A fit's 95% intervals are from the sandwich covariance (White 1982) with simulation error added, " +
			"and follow the valley of the loss where parameters trade off."
	case fitting.Bootstrap:
		return fmt.Sprintf(
			"A fit's 95%% intervals are percentiles of %d bootstrap resamples of the trials within cells (Efron 1979).",
			a.settings.Intervals.Resamples,
		)
	case fitting.Profile:
		return "A fit's 95% intervals are from the profile of the loss (Venzon and Moolgavkar 1988)."
	case fitting.Posterior:
	default:
		return ""
	}
	text := "Intervals are the central 95% of the posterior"
	if a.result.Group != nil && !a.isHierarchical() {
		text = "A fit's intervals are the central 95% of the posterior"
	}
	if a.result.Objective.Kind != fitting.Likelihood {
		text += ", in which exp(-χ²/2) stood for the likelihood"
	}
	switch {
	case fit.SurrogateError == nil:
		return text + ". It was sampled by adaptive importance sampling (Cornuet et al. 2012)."
	case fit.LeftOut == nil:
		return text + ". It was sampled by sequential Monte Carlo from a smooth surrogate of the simulated " +
			"log likelihood."
	}
	return text + ". A smooth surrogate was fitted to each subject's simulated log likelihood."
}

func (a account) isHierarchical() bool {
	return a.result.Group != nil && a.result.Group.Method == fitting.Hierarchical
}

func (a account) priors() string {
	if a.fits[0].IntervalMethod != fitting.Posterior {
		return ""
	}
	var given []string
	for _, name := range a.families() {
		if prior := a.settings.Parameters[name].Prior; prior != "" {
			given = append(given, prior+" for "+name)
		}
	}
	start := "The priors"
	if a.isHierarchical() {
		start += " of the group's means"
	}
	if given == nil {
		return start + " were uniform within the bounds."
	}
	text := start + " were " + listed(given, len(given)) + ", cut off at the bounds"
	if len(given) < len(a.families()) {
		text += ", and otherwise uniform within them"
	}
	return text + "."
}

func (a account) group() (sentences []string) {
	group, isPooled := a.result.Group, a.fits[0].LeftOut != nil
	switch {
	case group == nil || len(a.fits) < 2:
		return nil
	case a.isHierarchical() && isPooled:
		sentences = a.hierarchy()
	case a.isHierarchical():
		sentences = []string{"Subjects' parameters were modelled as normally distributed over the group, with " +
			"half-normal priors on the SDs, from a normal mixture fitted to each subject's likelihood."}
	case a.fits[0].Separate != nil:
		sentences = []string{"The subjects were fitted together, and had only the shared parameters in common. " +
			"Those have posterior intervals. The group's other means have Student's intervals"}
		if isPooled {
			sentences[0] += ", widened by the uncertainty of the shared parameters"
		}
		sentences[0] += "."
	default:
		sentences = []string{"Each subject was fitted alone. The group's means have Student's intervals."}
	}
	if slices.ContainsFunc(group.Contrasts, func(c fitting.Contrast) bool { return c.P != nil }) {
		which := "Contrasts"
		if a.fits[0].Separate != nil {
			which = "Contrasts of what was not shared"
		}
		sentences = append(sentences, which+" were tested by two-sided t tests, Welch's between groups, "+
			"with no correction for multiple comparisons.")
	}
	if by := a.settings.Group.By; by != "" {
		sentences = append(sentences, "Each level of "+a.header(by)+" had its own means and SDs.")
	}
	for _, name := range slices.Sorted(maps.Keys(a.settings.Covariates)) {
		columns := a.settings.Covariates[name]
		sentences = append(sentences, "The mean of "+name+" was linear in "+listed(columns, len(columns))+".")
	}
	return append(sentences, a.chains())
}

func (a account) hierarchy() []string {
	sentences := []string{"Over subjects, each parameter at each level was normal, cut off at its bounds. " +
		"Its SD had a half-normal prior with a scale of half the parameter's range (after Gelman 2006)."}
	if len(a.settings.Covariates) > 0 {
		sentences = append(sentences, "A slope for one SD of a covariate had a normal prior of that scale. "+
			"The reported slopes are those of the population's average within the bounds.")
	}
	if len(a.free) > len(a.families()) {
		sentences = append(sentences, "A subject's levels were correlated through random effects of the subject and "+
			"of its interaction with each factor. Their SDs shared that prior, and their logarithms had a prior SD "+
			"of 1 about their mean.")
	}
	if a.settings.Group.Correlated {
		return append(sentences, "The correlations between different parameters were estimated.")
	}
	return append(sentences, "Different parameters varied independently.")
}

func (a account) chains() string {
	draws, worst, fewest := a.result.GroupDraws, 0.0, math.Inf(1)
	for _, p := range a.result.Group.Params {
		if p.RHat > 0 {
			worst, fewest = max(worst, p.RHat), min(fewest, p.EffectiveDraws)
		}
	}
	if draws == nil || worst == 0 {
		return ""
	}
	return fmt.Sprintf(
		"Each of %.0f Markov chains gave %.0f draws; for the group's means and SDs, R-hat was at most %.2f and the "+
			"effective sample size at least %.0f.",
		slices.Max(draws.Values("chain")), slices.Max(draws.Values("draw")), worst, fewest,
	)
}

func (a account) test() string {
	if _, tested := misfits(a.fits, fitting.MisfitLevel); tested == 0 {
		return ""
	}
	how := "a chi-square test of the errors that the parameters could not remove (Newey 1985)"
	switch {
	case a.settings.Edition == 1:
		how = "a chi-square test"
	case a.result.Objective.Kind == fitting.Likelihood && a.settings.Edition == fitting.LatestEdition:
		how = "a smooth test of the trials' quantiles under the model (Neyman 1937; Newey 1985)"
	}
	return fmt.Sprintf("Each fit was judged by %s, at p < %g.", how, fitting.MisfitLevel)
}
