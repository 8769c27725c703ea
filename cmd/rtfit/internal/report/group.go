package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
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

// groupWarnings names the skipped subjects, and counts each kind of warning.
func groupWarnings(result *runfolder.Result) (warnings []string) {
	counts := map[string]int{}
	examples := map[string]string{}
	for _, fit := range result.Fits {
		if fit.Skipped != "" && len(warnings) < 20 {
			warnings = append(warnings, fmt.Sprintf("Subject %q was not fitted: %s.", fit.Subject, fit.Skipped))
		}
		for i, w := range fit.Warnings {
			if w.Code != fitting.Misfit && (i == 0 || fit.Warnings[i-1].Code != w.Code) {
				counts[w.Code]++
				if counts[w.Code] == 1 {
					examples[w.Code] = fmt.Sprintf("For %q: %s", fit.Subject, w.Message)
				}
			}
		}
	}
	for _, code := range slices.Sorted(maps.Keys(counts)) {
		warnings = append(
			warnings,
			fmt.Sprintf("%s in %d of %d subjects. %s", code, counts[code], len(result.Fits), examples[code]),
		)
	}
	return warnings
}

func groupSummary(model *models.Setup, result *runfolder.Result) Section {
	fits, free := fitted(&result.Result)
	s := Section{
		Verdict:  fmt.Sprintf("%d of %d subjects were fitted.", len(fits), len(result.Fits)),
		Warnings: groupWarnings(result),
	}
	if rejected, tested := misfits(fits, fitting.MisfitLevel); tested > 0 {
		how := cmp.Or(map[int]string{0: "none", tested: "all"}[rejected], fmt.Sprint(rejected))
		s.Verdict += fmt.Sprintf(
			" The test of fit rejects the model for %s of the %d that could be tested (p < %g).",
			how, tested, fitting.MisfitLevel,
		)
		s.Bad = 10*rejected > tested
	}
	if result.Group == nil { // as in a result of format 1
		s.Tables = []Table{medians(model, fits, free)}
		return s
	}
	for _, w := range result.Group.Warnings {
		s.Warnings = slices.Insert(s.Warnings, 0, w.Message)
	}
	s.Paragraphs = []string{
		"Each subject is fitted alone, and the intervals are Student's, over the subjects' estimates.",
	}
	if len(fits) > 0 && fits[0].Separate != nil {
		s.Paragraphs = []string{"The estimates are those of one model of the whole group, with 95% credible intervals."}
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

func groupTable(model *models.Setup, group *fitting.GroupFit) Table {
	table := Table{Header: []string{"parameter", "mean", "95% interval", "SD over subjects", "unit"}}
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
		if p.RHat > 0 {
			table.Header = append(table.Header[:len(row)], "R-hat", "effective draws")
			row = append(row, fmt.Sprintf("%.2f", p.RHat), fmt.Sprintf("%.0f", p.EffectiveDraws))
		}
		table.Add(row...)
	}
	return table
}

func contrasts(model *models.Setup, group *fitting.GroupFit) Section {
	if group == nil || len(group.Contrasts) == 0 {
		return Section{}
	}
	table := Table{Header: []string{"contrast", "difference", "95% interval", "", "unit", "subjects"}}
	for _, c := range group.Contrasts {
		difference, interval := withInterval(c.Difference, c.Interval)
		subjects := map[bool]string{true: "the same", false: "different"}[c.Paired]
		name, unit := c.Of, c.Unit
		if c.Minus != "" {
			name, unit = c.Of+" - "+c.Minus, cmp.Or(unit, model.Unit(baseName(c.Of)))
		}
		if c.Name != "" {
			name = c.Name + " = " + name
		}
		table.Add(name, difference, interval, verdictOf(c.P, c.Positive), unit, subjects)
	}
	s := Section{Heading: "Contrasts", Tables: []Table{table}}
	if len(group.Contrasts) > 1 {
		s.Note = "These are not corrected for multiple comparisons."
	}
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

func groupPlots(run *runfolder.Run, result *runfolder.Result) []Section {
	model := run.File.Settings.Model
	fits, free := fitted(&result.Result)
	across := Section{Heading: "Across subjects"}
	spread := Section{Heading: "The subjects' estimates"}
	spread.Draw(shrinkage(model, fits, free)...)
	for _, f := range statisticFigures(model, meanRows(fits), "-mean") {
		f.Caption = "Mean over subjects. " + f.Caption
		across.Draw(f)
	}
	for _, name := range free {
		spread.Draw(&figure.Figure{
			Name:    "estimates-" + name,
			Caption: "The subjects' estimates of " + name + ".",
			X:       axisLabel(model, name),
			Y:       "density",
			Series:  Histograms([]string{""}, estimates(fits, name)),
		})
	}
	each := Section{Heading: "Subjects", Tables: []Table{subjectTable(result.Fits)}, Paragraphs: []string{
		"The intervals are in parameters.csv. For one subject's plots, run: rtfit report DIR --subject NAME",
	}}
	return []Section{across, spread, each}
}

// shrinkage sets each subject's estimates in a group model against its own.
func shrinkage(model *models.Setup, fits []*fitting.SubjectFit, free []string) (figures []*figure.Figure) {
	for _, name := range free {
		points := figure.Series{Style: figure.Points}
		for _, fit := range fits {
			if alone, has := fit.Separate[name]; has {
				points.Add(alone, fit.Params[name])
			}
		}
		if points.X != nil {
			figures = append(figures, &figure.Figure{
				Name:    "shrinkage-" + name,
				Caption: "How the group model moves each subject's " + name + ".",
				X:       axisLabel(model, name) + ", alone",
				Y:       "in the group",
				Series:  []figure.Series{Diagonal(slices.Min(points.X), slices.Max(points.X)), points},
			})
		}
	}
	return figures
}

func subjectTable(fits []*fitting.SubjectFit) Table {
	_, free := fitted(&fitting.Result{Fits: fits})
	table := Table{Header: slices.Concat([]string{"subject", "trials"}, free, []string{"loss", "test", "warnings"})}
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
		test := "-"
		if fit.Test != nil {
			test = fit.Test.Verdict()
		}
		table.Add(append(row, Number(*fit.Loss), test, fit.WarningCodes())...)
	}
	return table
}

// meanRows averages over subjects the cells that at least half of them have. Bins, whose edges
// differ between subjects, are matched by their rank.
func meanRows(fits []*fitting.SubjectFit) []fitting.Row {
	var keys []string
	alike := map[string][]fitting.Row{}
	for _, fit := range fits {
		ranks := map[string]int{}
		for _, row := range fit.Cells {
			exact := maps.Clone(row.Conditions)
			maps.DeleteFunc(exact, func(name string, _ float64) bool { _, binned := row.Bins[name]; return binned })
			key := fmt.Sprint(row.Levels, exact)
			ranks[key]++
			key += fmt.Sprint(ranks[key])
			if alike[key] == nil {
				keys = append(keys, key)
			}
			alike[key] = append(alike[key], row)
		}
	}
	var means []fitting.Row
	for _, key := range keys {
		if rows := alike[key]; 2*len(rows) >= len(fits) {
			means = append(means, meanRow(rows))
		}
	}
	return means
}

func meanRow(rows []fitting.Row) fitting.Row {
	mean := fitting.Row{
		Levels:     rows[0].Levels,
		Conditions: map[string]float64{},
		Statistics: map[string]fitting.Compared{},
	}
	for name := range rows[0].Conditions {
		for _, row := range rows {
			mean.Conditions[name] += row.Conditions[name] / float64(len(rows))
		}
	}
	for name := range rows[0].Statistics {
		var observed, predicted []float64
		for _, row := range rows {
			if c := row.Statistics[name]; c.Observed != nil && c.Predicted != nil {
				observed = append(observed, *c.Observed)
				predicted = append(predicted, *c.Predicted)
			}
		}
		if observed != nil {
			centre, sd := stat.MeanStdDev(observed, nil)
			half := 1.96 * sd / math.Sqrt(float64(len(observed)))
			mean.Statistics[name] = fitting.Compared{
				Observed:  &centre,
				Low:       new(centre - half),
				High:      new(centre + half),
				Predicted: new(stat.Mean(predicted, nil)),
			}
		}
	}
	return mean
}
