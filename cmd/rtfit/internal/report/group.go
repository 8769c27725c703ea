package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/runfolder"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

// fitted returns the subjects that were fitted, and the free parameters of any of them.
func fitted(result *fitting.Result) (fits []*fitting.SubjectFit, free []string) {
	for _, fit := range result.Fits {
		if fit.Skipped == "" {
			fits = append(fits, fit)
		}
		for _, name := range fit.Free {
			if !slices.Contains(free, name) {
				free = append(free, name)
			}
		}
	}
	return fits, free
}

func estimates(fits []*fitting.SubjectFit, name string) (values []float64) {
	for _, fit := range fits {
		if value, has := fit.Params[name]; has {
			values = append(values, value)
		}
	}
	return values
}

func misfits(fits []*fitting.SubjectFit, level float64) (rejected, tested int) {
	for _, fit := range fits {
		if fit.Test != nil {
			tested++
			if fit.Test.P < level {
				rejected++
			}
		}
	}
	return rejected, tested
}

func groupSummary(model *models.Setup, result *runfolder.Result) Section {
	fits, free := fitted(&result.Result)
	s := Section{Verdict: fmt.Sprintf("%d of %d subjects were fitted.", len(fits), len(result.Fits))}
	if rejected, tested := misfits(fits, fitting.MisfitLevel); tested > 0 {
		how := cmp.Or(map[int]string{0: "none", tested: "all"}[rejected], fmt.Sprint(rejected))
		s.Verdict += fmt.Sprintf(
			" The test of fit rejects the model for %s of the %d that could be tested (p < %g).",
			how, tested, fitting.MisfitLevel,
		)
		s.Bad = 10*rejected > tested
	}
	s.warnOfGroup(&result.Result, missed(fits, len(result.Fits)))
	if result.Group == nil { // as in a result of format 1
		s.Tables = []Table{medians(model, fits, free)}
		return s
	}
	s.Paragraphs = []string{
		"Each subject is fitted alone, and the intervals are Student's, over the subjects' estimates.",
	}
	switch {
	case len(fits) == 0 || fits[0].Separate == nil:
	case result.Group.Method == fitting.Hierarchical:
		s.Paragraphs = []string{"The estimates are those of one model of the whole group, with 95% credible intervals."}
	default:
		s.Paragraphs = []string{
			"A shared parameter has a 95% credible interval. The others are Student's, over the subjects' estimates.",
		}
	}
	if isCutOff(result.Group) {
		s.Paragraphs = append(s.Paragraphs, "A mean and its SD are those of a normal that the bounds then cut off. "+
			"The average is that within them, and contrasts and slopes are of it.")
	}
	s.Tables = []Table{groupTable(model, result.Group)}
	return s
}

func medians(model *models.Setup, fits []*fitting.SubjectFit, free []string) Table {
	table := Table{Header: []string{"parameter", "median", "middle half", "unit"}}
	for _, name := range free {
		q := quantiles(estimates(fits, name), 0.5, 0.25, 0.75)
		median, half := withInterval(q[0], [2]float64{q[1], q[2]})
		table.Add(name, median, half, model.Unit(baseName(name)))
	}
	return table
}

// isCutOff reports whether the bounds take some average visibly away from its mean.
func isCutOff(group *fitting.GroupFit) bool {
	const visibleShare = 0.05 // of the interval
	return slices.ContainsFunc(group.Order, func(name string) bool {
		p := group.Params[name]
		return p.Average != nil && math.Abs(*p.Average-p.Mean) > visibleShare*(p.MeanInterval[1]-p.MeanInterval[0])
	})
}

func groupTable(model *models.Setup, group *fitting.GroupFit) Table {
	table := Table{Header: []string{"parameter", "mean", "95% interval", "SD over subjects", "unit"}}
	hasAverages := isCutOff(group)
	if hasAverages {
		table.Header = append(table.Header, "average")
	}
	for _, name := range group.Order {
		p := group.Params[name]
		mean, interval, sd := Number(p.Mean), "-", "-"
		if span := p.MeanInterval; span != nil {
			mean, interval = withInterval(p.Mean, *span)
			sd = roundingFor(span[1] - span[0])(p.SD)
		}
		if p.SDInterval != nil {
			value, span := withInterval(p.SD, *p.SDInterval)
			sd = value + " (" + span + ")"
		} else if p.Shared {
			sd = "shared"
		}
		row := []string{name, mean, interval, sd, cmp.Or(p.Unit, model.Unit(baseName(name)))}
		if hasAverages {
			row = append(row, "-")
			if p.Average != nil {
				row[len(row)-1], _ = withInterval(*p.Average, *p.MeanInterval)
			}
		}
		if p.RHat > 0 {
			table.Header = append(table.Header[:len(row)], "R-hat", "effective draws")
			row = append(row, fmt.Sprintf("%.2f", p.RHat), fmt.Sprintf("%.0f", p.EffectiveDraws))
		}
		table.Add(row...)
	}
	return table
}

func (t terms) contrasts(group *fitting.GroupFit) Section {
	if group == nil || len(group.Contrasts) == 0 {
		return Section{}
	}
	table := Table{Header: []string{"contrast", "difference", "95% interval", "", "unit", "subjects"}}
	var notes []string
	for _, c := range group.Contrasts {
		difference, interval := withInterval(c.Difference, c.Interval)
		subjects := map[bool]string{true: "the same", false: "different"}[c.Paired]
		name, unit := c.Of, c.Unit
		if c.Minus != "" {
			name, unit = c.Of+" - "+c.Minus, cmp.Or(unit, t.model.Unit(familyOf(c)))
		}
		if isNamed(c) {
			name = c.Name + " = " + name
		} else if c.Name != "" { // an effect, whose sides are long
			name = familyOf(c) + ", " + t.contrastLabel(c)
		}
		table.Add(name, difference, interval, verdictOf(c.P, c.Positive, c.Reference), unit, subjects)
		if c.Unmatched != "" {
			notes = append(notes, fmt.Sprintf(
				"%s leaves out %s, which its other terms have no match for.", c.Name, c.Unmatched,
			))
		}
	}
	s := Section{Heading: "Contrasts", Tables: []Table{table}}
	if len(group.Contrasts) > 1 {
		notes = append(notes, "These are not corrected for multiple comparisons.")
	}
	s.Note = strings.Join(notes, " ")
	s.Draw(t.contrastFigures(group.Contrasts)...)
	s.Shown = len(s.Figures)
	return s
}

// probability claims no certainty, which a few thousand draws cannot show.
func probability(p float64) string {
	switch {
	case p < 0.001:
		return "< 0.001"
	case p > 0.999:
		return "> 0.999"
	}
	return fmt.Sprintf("= %.3f", p)
}

// addGroupPlots draws a study of several subjects.
func (p *Page) addGroupPlots(s *study, result *fitting.Result) {
	fits, free := fitted(result)
	usual, across := s.usualPlot(), Section{Heading: "Across subjects"}
	added(usual.Figures...)
	across.Draw(s.statisticFigures("-mean")...)
	quantities := s.quantitiesOf(fits, result.Group)
	estimates, ofFree := s.estimateSection(quantities, free)
	shrinkage := s.shrinkage(fits, free)
	p.Add(usual, s.otherCurves(), across, estimates, s.groupPosterior(result, quantities), shrinkage)
	p.numberedFirst = slices.Concat(across.Figures, shrinkage.Figures, ofFree)
}

func subjectSection(fits []*fitting.SubjectFit) Section {
	return Section{Heading: "Subjects", Tables: []Table{subjectTable(fits)}, Paragraphs: []string{
		"The intervals are in parameters.csv. For one subject's plots, run: rtfit report DIR --subject NAME",
	}}
}

// measureOf writes one of a fit's measures, or a dash.
func measureOf(fit *fitting.SubjectFit, name string) string {
	for _, m := range fit.Measures {
		if m.Name == name && m.Interval != nil {
			value, _ := withInterval(m.Estimate, *m.Interval)
			return value
		} else if m.Name == name {
			return Number(m.Estimate)
		}
	}
	return "-"
}

func subjectTable(fits []*fitting.SubjectFit) Table {
	_, free := fitted(&fitting.Result{Fits: fits})
	var measures []string
	for _, fit := range fits {
		for _, m := range fit.Measures {
			measures = appendNew(measures, m.Name)
		}
	}
	table := Table{
		Header: slices.Concat([]string{"subject", "trials"}, free, measures, []string{"loss", "test", "warnings"}),
	}
	for _, fit := range fits {
		row := []string{fit.Subject, fmt.Sprint(fit.Trials)}
		if fit.Skipped != "" {
			table.Add(append(row, "not fitted")...)
			continue
		}
		for _, name := range free {
			row = append(row, "-")
			if _, has := fit.Params[name]; has {
				row[len(row)-1], _ = estimateOf(fit, name)
			}
		}
		for _, name := range measures {
			row = append(row, measureOf(fit, name))
		}
		test := "-"
		if fit.Test != nil {
			test = fit.Test.Verdict()
		}
		table.Add(append(row, Number(*fit.Loss), test, codesOf(fit))...)
	}
	return table
}
