package plan

import (
	"cmp"
	"errors"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/edition/earlier"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A Schedule is a subject's stages and budgets, with every default resolved. A run stores it and reads it back,
// so the rules that chose it can be tuned without a new edition.
type Schedule struct {
	Stages []settings.Stage `json:"stages"`
	Budget surface.Budget   `json:"budget"`
	// Coarse is the budget of coarse stages, if there are any.
	Coarse *surface.Budget `json:"coarse,omitempty"`
}

// Schedule returns the subject's, or nil if it is skipped.
func (one *Subject) Schedule() *Schedule {
	if one.Skipped != nil {
		return nil
	}
	schedule := &Schedule{Stages: one.Stages, Budget: one.Surface.Budget}
	if one.Coarse != nil {
		schedule.Coarse = &one.Coarse.Surface.Budget
	}
	return schedule
}

var errSchedule = errors.New("the stored stages and budgets are not those of these data and settings")

// follow gives the subject a stored schedule, or else chooses one.
func (one *Subject) follow(stored *Schedule) (err error) {
	if stored == nil {
		one.Stages, err = one.chooseStages()
	} else {
		one.Stages, err = one.checkStages(slices.Clone(stored.Stages))
	}
	if err != nil {
		return err
	}
	hasCoarse := slices.ContainsFunc(one.Stages, func(stage settings.Stage) bool { return stage.Coarse })
	if hasCoarse && one.Surface.Trialwise == nil { // which has a rough resolution of its own
		one.Coarse = &Subject{Settings: one.Settings, Selection: one.Selection, Name: one.Name, Rows: one.Rows}
		one.Coarse.isCoarse = true
		if err := one.Coarse.setUpSurface(); err != nil {
			return err
		}
	}
	if stored == nil {
		one.chooseBudget()
		if one.Coarse != nil {
			one.Coarse.chooseBudget()
		}
		return nil
	}
	if one.Coarse != nil {
		err = one.Coarse.takeBudget(stored.Coarse)
	}
	return cmp.Or(err, one.takeBudget(&stored.Budget))
}

func (one *Subject) chooseBudget() {
	final := 0
	if last := len(one.Stages) - 1; last >= 0 && one.Stages[last].Method != settings.Scoring {
		final = one.Stages[last].Trials
	}
	s, budget := one.Settings, &one.Surface.Budget
	if s.usesEarlierSearch() {
		*budget = earlier.Budget(s.Choices(), budget.Size, s.Objective.Kind == settings.Likelihood, final)
	} else {
		*budget = one.economy().budget(final)
	}
}

func (one *Subject) takeBudget(b *surface.Budget) error {
	if b == nil || b.Free != one.Surface.Budget.Free || !(b.Trial.Cost > 0) {
		return errSchedule
	}
	counts := []int{
		b.Cells, b.MeanCell, b.Final, b.Check, b.Derivative, b.Sensitivity, b.Refit, b.Round, b.Rounds,
		b.Chords.Least, b.Chords.Share,
	}
	if slices.Min(counts) < 1 || slices.Max(counts) > design.MaxTrials {
		return errSchedule
	}
	one.Surface.Budget = *b
	return nil
}
