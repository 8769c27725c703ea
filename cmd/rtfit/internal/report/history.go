package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/fitting"
)

// curvesOf draws the plot of that name, if it is one of a model that learns or that follows series or events.
func (s *study) curvesOf(plot string) []*figure.Figure {
	switch {
	case s.hasRivals():
	case plot == "learning":
		return added(s.learningCurves()...)
	case plot == "psychometric":
		return added(s.choiceCurves()...)
	}
	return nil
}

// otherCurves has those that are not the model's usual plot.
func (s *study) otherCurves() Section {
	section := Section{Heading: "Across and within trials"}
	for _, plot := range []string{"learning", "psychometric"} {
		if plot != s.plot {
			section.Draw(s.curvesOf(plot)...)
		}
	}
	return section
}

func (s *study) learningCurves() []*figure.Figure {
	const axis = "trial"
	figures := s.curves("learning-", func(fit *fitting.SubjectFit) []fitting.Row {
		rows := slices.Clone(fit.Learning)
		for i, row := range rows { // a last stretch that is cut short is averaged with other subjects' whole ones
			first, whole := row.Bins[axis][0], fit.Learning[0].Bins[axis]
			rows[i].Bins = map[string][2]float64{axis: {first, first + whole[1] - whole[0]}}
		}
		return rows
	})
	for _, f := range figures {
		f.X = "trial within the block"
		f.Caption = "Learning curve. " + strings.Replace(f.Caption, "from the posterior", "at the estimate", 1) +
			" The model learns from its own simulated outcomes."
	}
	return figures
}

func (s *study) choiceCurves() (all []*figure.Figure) {
	for i, axis := range slices.Sorted(maps.Keys(s.members[0].fit.TimelineCurves)) {
		parts := mostRanks
		for _, m := range s.members {
			parts = max(1, min(parts, len(m.fit.TimelineCurves[axis])))
		}
		figures := s.curves(fmt.Sprintf("choices-%d-", i+1), func(fit *fitting.SubjectFit) []fitting.Row {
			rows := slices.Clone(fit.TimelineCurves[axis])
			for k := 0; k < len(rows) && len(s.members) > 1; k++ {
				part := float64((2*k + 1) * parts / (2 * len(rows)))
				rows[k].Bins = map[string][2]float64{axis: {part, part}}
			}
			return rows
		})
		for _, f := range figures {
			f.Caption += " The line is the model's chance on the same trials, given their RTs if they have any."
			if len(s.members) > 1 {
				f.Caption += " Each subject's own bins are pooled by their rank."
			}
		}
		all = append(all, figures...)
	}
	return all
}

// curves plots the means and shares of some rows of each subject.
func (s *study) curves(prefix string, rowsOf func(*fitting.SubjectFit) []fitting.Row) (figures []*figure.Figure) {
	var fits []*fitting.SubjectFit
	for _, m := range s.members {
		if rows := rowsOf(m.fit); len(rows) > 0 {
			fits = append(fits, &fitting.SubjectFit{Subject: m.fit.Subject, Cells: rows})
		}
	}
	if fits == nil {
		return nil
	}
	for _, f := range s.studyOf(fits, noTrials, noTrials).statisticFigures("") {
		if !strings.HasPrefix(f.Name, "sd_") {
			f.Name = prefix + f.Name
			figures = append(figures, f)
		}
	}
	return figures
}

// history tells in the methods how trials depend on one another and on their own inputs.
func (a account) history() string {
	var sentences []string
	if a.model.Carried != nil {
		text := "Each trial's likelihood was taken given the observed trials before it"
		if restart := a.settings.Restart; restart != nil {
			text += ", and learning began anew with each " + listed(restart, len(restart))
		}
		sentences = append(sentences, text+".")
	}
	var names []string
	for _, line := range a.model.Timelines {
		names = append(names, line.Name)
	}
	if names != nil {
		sentences = append(sentences, "Each trial was simulated with its own course of "+listed(names, len(names))+".")
	}
	return strings.Join(sentences, " ")
}
