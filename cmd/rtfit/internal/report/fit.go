package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/models"
)

// mostDetailed is the number of subjects up to which each gets all the plots.
const mostDetailed = 4

// A Replicator simulates the experiment again from the posterior, as [fitting.Replicate] does.
type Replicator func(visit func(subject int, cells []fitting.Replica)) error

// subjects are those of a result, with their trials.
type subjects struct {
	terms
	result                     *fitting.Result
	trace                      Tracer
	observed, simulated, draws trialSource
}

func newSubjects(run *runfolder.Run, result *fitting.Result, trace Tracer) subjects {
	t := newTerms(run, result)
	return subjects{t, result, trace, t.bySubject(t.inTime()), t.bySubject(result.Simulated), t.bySubject(result.Draws)}
}

// A view is a run with one subject's fit in focus.
type view struct {
	*study
	index, subjects            int
	trace                      Tracer
	fit                        *fitting.SubjectFit
	observed, simulated, draws *datasets.Table
}

func (s subjects) view(index int) view {
	fit := s.result.Fits[index]
	return view{
		study:     s.studyOf([]*fitting.SubjectFit{fit}, s.observed, s.simulated),
		index:     index,
		subjects:  len(s.result.Fits),
		trace:     s.trace,
		fit:       fit,
		observed:  s.observed(fit.Subject),
		simulated: s.simulated(fit.Subject),
		draws:     s.draws(fit.Subject),
	}
}

func newPage(run *runfolder.Run) *Page {
	model, data := run.File.Settings.Model, run.Data
	name := data.Files[0].Name
	if len(data.Files) > 1 {
		name = fmt.Sprintf("%s and %d more files", name, len(data.Files)-1)
	}
	page := &Page{
		Title:    fmt.Sprintf("%s (%s) fitted to %s", model.Name, model.Variant.Name, name),
		Subtitle: data.String() + ". " + Understood(&data.LoadReport),
	}
	page.Add(Section{Warnings: data.Warnings})
	return page
}

// Understood says which of the first file's columns were read as what.
func Understood(account *datasets.LoadReport) string {
	file := account.Files[0]
	var columns []string
	for _, name := range slices.Sorted(maps.Keys(file.Columns)) {
		text := name
		if file.Columns[name] != name {
			text += fmt.Sprintf(" from %q", file.Columns[name])
		}
		if unit := file.Units[name]; unit != "" {
			text += " in " + unit
		}
		if missing := account.Missing[name]; missing > 0 {
			text += fmt.Sprintf(" (%d missing)", missing)
		}
		columns = append(columns, text)
	}
	const mostNotes = 20
	parts := []string{"Columns: " + strings.Join(columns, ", ")}
	parts = append(parts, account.Notes[:min(len(account.Notes), mostNotes)]...)
	if more := len(account.Notes) - mostNotes; more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more notes, which `rtfit inspect --json` lists", more))
	}
	return strings.Join(parts, "; ") + "."
}

// Summary is a finished run's verdict and tables, without the plots of its trials.
func Summary(run *runfolder.Run, result *runfolder.Result) *Page {
	page := newPage(run)
	switch {
	case result.Study != nil:
		page.Title = fmt.Sprintf(
			"Recovery of %s (%s) from %d synthetic subjects", result.Model, result.Variant, len(result.Fits),
		)
		page.Subtitle = "Their design is that of " + run.Data.Files[0].Name + "."
		page.Add(recoverySummary(result))
	case len(result.Fits) > 1:
		t := newTerms(run, &result.Result)
		page.Add(groupSummary(t.model, result), t.contrasts(result.Group), t.relations(&result.Result))
	default:
		page.Add(
			verdict(result.Fits[0], result.Objective), parameters(run.File.Settings.Model, result.Fits[0]),
			derived(run.File.Settings.Model, result.Fits[0]),
		)
	}
	return page
}

// Finished is the whole report of a finished run. The named subjects get their own plots, as do
// all if there are few.
func Finished(
	run *runfolder.Run, result *runfolder.Result, subjects []string, trace Tracer, replicate Replicator,
) (*Page, error) {
	page := Summary(run, result)
	var names []string
	for _, fit := range result.Fits {
		names = append(names, fit.Subject)
	}
	for _, name := range subjects {
		if !slices.Contains(names, name) {
			return nil, suggest.Unknown("subject", name, names)
		}
	}
	all := newSubjects(run, &result.Result, trace)
	if len(names) == 1 || subjects == nil && len(names) <= mostDetailed {
		subjects = names
	}
	if result.Study != nil {
		page.Add(recoveryPlots(all.model, result))
	} else {
		page.addPlots(all, subjects, replicate)
	}
	page.Add(all.methods(result))
	page.Add(folded(equations(run), repeating(run, result.Version))...)
	return page, nil
}

// addPlots draws the group if there is one, and then the named subjects.
func (p *Page) addPlots(all subjects, names []string, replicate Replicator) {
	var views []view
	var studies []*study
	for i, fit := range all.result.Fits {
		if fit.Skipped == "" && slices.Contains(names, fit.Subject) {
			views = append(views, all.view(i))
			studies = append(studies, views[len(views)-1].study)
		}
	}
	fits, _ := fitted(all.result)
	isGroup := len(all.result.Fits) > 1
	if isGroup && fits != nil {
		studies = append(studies, all.studyOf(fits, all.observed, all.simulated))
	}
	if err := replicate(func(subject int, cells []fitting.Replica) {
		for _, s := range studies {
			s.addReplica(all.result.Fits[subject], cells)
		}
	}); err != nil {
		p.Add(Section{Note: fmt.Sprintf("Some plots lack their predictive bands: %v.", err)})
	}
	if !isGroup {
		p.Add(views[0].plots()...)
		return
	}
	if fits != nil {
		p.addGroupPlots(studies[len(views)], all.result)
	}
	p.Add(subjectSection(all.result.Fits))
	for _, v := range views {
		fit := v.fit
		findings := []Section{verdict(fit, all.result.Objective), parameters(v.model, fit), derived(v.model, fit)}
		if len(all.result.Fits) <= mostDetailed { // so the group's summary has named this subject with each cause
			findings[0].Warnings, findings[0].Remarks = nil, nil
		}
		for _, section := range append(findings, v.plots()...) {
			section.Heading = strings.TrimSuffix("Subject "+fit.Subject+": "+strings.ToLower(section.Heading), ": ")
			section.Folded = section.Heading != "Subject "+fit.Subject
			p.Add(section)
		}
	}
}

func (v view) plots() []Section {
	levels := Section{Heading: "Estimates by level"}
	for _, family := range splitBy(v.quantitiesOf([]*fitting.SubjectFit{v.fit}, nil), (*quantity).family) {
		levels.Draw(v.levelFigure(family, false))
	}
	means := Section{Heading: "Data and model"}
	means.Draw(v.scalePlots()...)
	scales := len(means.Figures)
	means.Draw(v.statisticFigures("")...)
	for _, axis := range v.model.Axes {
		means.Draw(v.rowFigures(v.fit.Axes[axis.Name], "-by-"+axis.Name)...)
	}
	if objective := v.run.File.Settings.Objective; objective.Kind == fitting.Moments {
		suffix := strings.TrimSuffix("-by-"+objective.Axis, "-by-")
		for _, f := range means.Figures[scales:] {
			if name, onAxis := strings.CutSuffix(f.Name, suffix); !onAxis ||
				!slices.Contains(fittedStatistics(v.fit.Cells, objective), name) {
				f.Caption += " Not fitted."
			}
		}
	}
	numbers := Section{Heading: "Data and model, as numbers", Tables: []Table{CellTable(v.fit.Cells, true)}}
	return slices.Concat(
		[]Section{v.usualPlot(), v.otherCurves(), means, levels, v.posterior(), v.distributions()},
		folded(numbers, v.traces(), v.uncertainty(), v.search()),
	)
}

var lossNames = map[string]string{
	fitting.Moments:    "S",
	fitting.GSquared:   "G²",
	fitting.ChiSquared: "chi-square",
	fitting.Likelihood: "-2 ln L",
}

func verdict(fit *fitting.SubjectFit, objective fitting.Objective) Section {
	s := Section{Verdict: "The model is fitted. These data allow no test of how well."}
	if t := fit.Test; t != nil {
		s.Verdict = "The data are consistent with the model"
		s.Bad = t.P < fitting.MisfitLevel
		if s.Bad {
			s.Verdict = "The model does not fit these data"
		} else if len(fit.Unfitted) > 0 {
			s.Verdict = "The model misses statistics that were not fitted, though it matches those that were"
			s.Bad = true
		}
		s.Verdict += fmt.Sprintf(" (chi-square %.1f on %d df, %s).", t.ChiSquare, t.DF, t.Verdict())
	}
	s.Paragraphs = []string{fmt.Sprintf("Loss: %s = %s ± %.2g on fresh noise. AIC %.1f, BIC %.1f (from %s).",
		lossNames[objective.Kind], Number(*fit.Loss), *fit.LossError, fit.Criteria.AIC, fit.Criteria.BIC,
		fit.Criteria.Basis)}
	if fitted := fittedStatistics(fit.Cells, objective); fitted != nil {
		s.Paragraphs[0] += " It compares only " + strings.Join(fitted, ", ") + "."
	}
	if fit.Criteria.Basis == "least-squares" {
		s.Paragraphs[0] += " The data are single values, so S is the mean squared error."
	}
	if e := fit.Evidence; e != nil {
		s.Paragraphs = append(s.Paragraphs, fmt.Sprintf(
			"Log evidence %.1f ± %.1f. The posterior rests on %.0f effective draws.",
			e.Log,
			e.Error,
			fit.EffectiveDraws,
		))
	}
	if fit.LeftOut != nil {
		s.Paragraphs = append(
			s.Paragraphs,
			"The estimates and the plots are the group model's. The test is of this subject's own best fit.",
		)
	} else if fit.Separate != nil {
		s.Paragraphs = append(
			s.Paragraphs,
			"The estimates are the group model's. The test and the plots are of this subject's own best fit.",
		)
	}
	for _, w := range fit.Warnings {
		if w.Code == fitting.Misfit {
			_, rest, _ := strings.Cut(w.Message, "). ") // the verdict has its first sentence
			s.Paragraphs = append(s.Paragraphs, rest)
		}
	}
	s.warn(causesOf([]*fitting.SubjectFit{fit}), 1)
	return s
}

// fittedStatistics lists those that entered a moments objective.
func fittedStatistics(rows []fitting.Row, objective fitting.Objective) (names []string) {
	for _, name := range statisticOrder(rows) {
		family := name
		if strings.HasPrefix(name, "share[") {
			family = "choices"
		}
		spreadless := strings.HasPrefix(name, "sd_") &&
			!slices.ContainsFunc(rows, func(r fitting.Row) bool { return orNaN(r.Statistics[name].Predicted) > 0 })
		if slices.Contains(objective.Statistics, family) && !spreadless {
			names = append(names, name)
		}
	}
	return names
}

// baseName is a parameter's name without its level.
func baseName(name string) string {
	base, _, _ := strings.Cut(name, "[")
	return base
}

func parameters(model *models.Setup, fit *fitting.SubjectFit) Section {
	table := Table{Header: []string{"parameter", "estimate", "95% interval", "unit", "meaning"}}
	if fit.Posterior != nil {
		table.Header = slices.Insert(table.Header, 2, "posterior mean", "SD")
	}
	var others []string
	for _, name := range fit.ParameterOrder() {
		i, err := model.Parameter(baseName(name))
		if err != nil || !slices.Contains(fit.Free, name) {
			others = append(others, name+" = "+Number(fit.Params[name]))
			continue
		}
		value, interval := estimateOf(fit, name)
		row := []string{name, value, interval, model.Parameters[i].Unit, model.Parameters[i].Meaning}
		if m, has := fit.Posterior[name]; has {
			round := roundingFor(m.High - m.Low)
			row = slices.Insert(row, 2, round(m.Mean), round(m.SD))
		}
		table.Add(row...)
	}
	s := Section{Heading: "Parameters"}
	if table.Rows != nil {
		s.Tables = []Table{table}
	}
	if others != nil {
		s.Note = "Fixed or tied: " + strings.Join(others, ", ") + "."
	}
	return s
}

// CellTable lists each cell's statistics: those of the data and, if asked, the model's.
func CellTable(rows []fitting.Row, withModel bool) Table {
	table := Table{Header: []string{"cell", "n"}}
	names := statisticOrder(rows)
	for _, name := range names {
		if withModel {
			name += " (model)"
		}
		table.Header = append(table.Header, name)
	}
	for _, row := range rows {
		cells := []string{cellName(row, varying(rows)), fmt.Sprint(row.N)}
		for _, name := range names {
			text := Number(orNaN(row.Statistics[name].Observed))
			if withModel {
				text += " (" + Number(orNaN(row.Statistics[name].Predicted)) + ")"
			}
			cells = append(cells, text)
		}
		table.Add(cells...)
		if len(table.Rows) == 200 {
			table.Add(fmt.Sprintf("and %d more", len(rows)-200))
			break
		}
	}
	return table
}
