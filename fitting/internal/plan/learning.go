package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/history"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/models"
)

// checkLearning refuses what cannot take each trial with its own past and its own timelines.
func (s *Settings) checkLearning() error {
	what := "learns from trial to trial"
	if s.Model.Carried == nil {
		what = "has a series or events of its own in each trial"
	}
	for _, name := range s.Restart {
		if _, err := s.Model.Outcome(name); err == nil {
			return fmt.Errorf("data.restart: %s is an outcome; name the column that numbers the blocks", name)
		}
	}
	switch {
	case s.Restart != nil && s.Model.Carried == nil:
		return fmt.Errorf("data.restart: model %s carries nothing from trial to trial; remove the key", s.Model.Name)
	case !cells.DependsOnRows(s.Model):
		return nil
	case s.FromSummaries:
		return fmt.Errorf("model %s %s, so it needs single trials; remove data.summaries", s.Model.Name, what)
	case s.Objective.Kind != settings.Likelihood:
		return fmt.Errorf(
			`model %s %s, and objective.kind = %q pools trials as if they were alike; set it to "likelihood"`,
			s.Model.Name, what, s.Objective.Kind,
		)
	case !s.isTrialwise():
		return fmt.Errorf("model %s %s, which an earlier edition cannot fit; leave the edition out", s.Model.Name, what)
	case s.Objective.Draw == "uniform":
		return errors.New(`objective.draw = "uniform" would part a trial from its own conditions; remove the key`)
	}
	return nil
}

// withLearning adds the columns that order a learner's trials, and marks those that it learns from.
func (s *Settings) withLearning(wants []datasets.Want) []datasets.Want {
	if s.Model.Carried == nil {
		return wants
	}
	find := func(want datasets.Want) *datasets.Want {
		i := slices.IndexFunc(wants, func(w datasets.Want) bool { return w.Name == want.Name })
		if i < 0 {
			i, wants = len(wants), append(wants, want)
		}
		return &wants[i]
	}
	for _, name := range s.Restart {
		block := find(datasets.Want{Name: name, Role: datasets.Label, Required: true, Key: "data.restart"})
		block.Restarts, block.CheckAll = true, both(block.CheckAll, s.checkBlocks)
	}
	if _, isOutcome := s.Model.Outcome(orderColumn); isOutcome != nil {
		order := find(datasets.Want{Name: orderColumn, Aliases: orderAliases, Role: datasets.Label, MayLack: true})
		order.Teaches = order.Role == datasets.Label // which is so even if nothing else is
		order.CheckAll = both(order.CheckAll, s.checkOrder)
	}
	for _, o := range s.Model.Outcomes {
		if slices.Contains(s.Model.Teachers, o.Name) {
			want := find(datasets.Want{Name: o.Name, Aliases: o.Aliases, Unit: o.Unit, Role: datasets.Outcome})
			want.Required = want.Required || o.Kind != models.Choice
		}
	}
	for i, want := range wants {
		wants[i].Teaches = want.Teaches || slices.Contains(s.Model.Teachers, want.Name)
	}
	return wants
}

func both(first, second func(*datasets.Table) error) func(*datasets.Table) error {
	if first == nil {
		return second
	}
	return func(trials *datasets.Table) error { return errors.Join(first(trials), second(trials)) }
}

// checkTeachers refuses data that lack an outcome which the model learns from.
func (s *Settings) checkTeachers(data *datasets.Table) error {
	for _, o := range s.Model.Outcomes {
		if slices.Contains(s.Model.Teachers, o.Name) && data.Column(o.Name) == nil {
			return fmt.Errorf("the model learns from %s, and the data lack it; name its column in data.columns", o.Name)
		}
	}
	return nil
}

// HistoryOf returns that of a subject's rows, which have the given sets of parameters.
func (s *Settings) HistoryOf(rows Rows, sets []map[string]string) (*history.History, error) {
	o := history.Options{Model: s.Model, Conditions: s.Conditions, Restart: s.Restart, Sets: sets}
	for _, name := range s.Model.Teachers {
		o.TeachingBy = append(o.TeachingBy, s.ByOf(name)...)
	}
	slices.Sort(o.TeachingBy)
	o.TeachingBy = slices.Compact(o.TeachingBy)
	unfitted := rows.Unfitted
	if s.Model.Carried == nil && rows.Trimmed.Rows() > 0 { // whose places do not matter
		unfitted = &datasets.Table{Columns: slices.Clone(rows.Trimmed.Columns)}
		unfitted.Add(datasets.KeptBefore, "", make([]float64, rows.Trimmed.Rows()))
		unfitted.Add(datasets.IsRemoved, "", make([]float64, rows.Trimmed.Rows()))
	}
	if unfitted != nil && s.deadline().IsSet() {
		unfitted = unfitted.Clone()
		s.deadline().Censor(s.Model, unfitted.Values, unfitted.Rows())
	}
	return history.New(rows.Trials, unfitted, rows.Number, o)
}
