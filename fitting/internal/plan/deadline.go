package plan

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

func (s *Settings) deadline() design.Deadline {
	return design.Deadline{Time: s.Deadline, Column: s.DeadlineColumn}
}

// applyDeadline checks it, and gives the model its column.
func (s *Settings) applyDeadline() error {
	_, noOutcome := s.Model.Outcome(s.DeadlineColumn)
	_, notNumber := strconv.ParseFloat(s.DeadlineColumn, 64)
	switch {
	case !s.deadline().IsSet():
		return nil
	case notNumber == nil:
		return fmt.Errorf("data.deadline: text names a column; write a time without quotes, as %s", s.DeadlineColumn)
	case !(s.Deadline >= 0 && s.Deadline <= math.MaxFloat64) || s.Deadline > 0 && s.DeadlineColumn != "":
		return errors.New("data.deadline takes a time in ms above 0, or else the name of a column")
	case noOutcome == nil:
		return fmt.Errorf(
			"data.deadline: %s is an outcome; name the column with each trial's time limit", s.DeadlineColumn,
		)
	case s.FromSummaries:
		return errors.New("data.deadline needs single trials; for summaries of the RTs below it, use data.keep")
	case !slices.ContainsFunc(s.Model.Outcomes, design.IsTime):
		return fmt.Errorf("data.deadline: model %s has no RT in ms that could be late; remove the key", s.Model.Name)
	}
	s.Model = s.deadline().AddTo(s.Model)
	return nil
}

// censored returns the trials with their late responses blanked.
func (s *Settings) censored(trials *datasets.Table) (*datasets.Table, error) {
	deadline := s.deadline()
	if !deadline.IsSet() {
		return trials, nil
	}
	left := trials.Clone()
	deadline.Censor(s.Model, left.Values, left.Rows())
	for _, o := range s.Model.Outcomes {
		before, after := cells.Sorted(trials.Values(o.Name)), cells.Sorted(left.Values(o.Name))
		if !design.IsTime(o) || len(before) == 0 {
			continue
		}
		if len(after) == 0 {
			return nil, fmt.Errorf(
				"data.deadline comes before every %s, whose median is %.4g ms; give it in ms, not in seconds",
				o.Name, before[len(before)/2],
			)
		}
	}
	if trials.Selection != nil && trials.Selection.Trimmed != nil && s.hasOnlyLate(trials.Selection.Trimmed) {
		return nil, errors.New(
			"a window removed trials that data.deadline counts as no response; " +
				"set the deadline before the data are loaded with Settings.Columns",
		)
	}
	return left, nil
}

// censor returns a [datasets.Want.Censor], which is nil without a deadline.
func (s *Settings) censor() func(values func(string) []float64, rows int) {
	if !s.deadline().IsSet() {
		return nil
	}
	return func(values func(string) []float64, rows int) { s.deadline().Censor(s.Model, values, rows) }
}

// hasOnlyLate reports whether the deadline leaves some trial without any of its outcomes.
func (s *Settings) hasOnlyLate(trials *datasets.Table) bool {
	left := trials.Clone()
	s.deadline().Censor(s.Model, left.Values, left.Rows())
	hasOutcome := func(table *datasets.Table, row int) bool {
		return slices.ContainsFunc(s.Model.Outcomes, func(o models.Outcome) bool {
			values := table.Values(o.Name)
			return values != nil && !math.IsNaN(values[row])
		})
	}
	for row := range trials.Rows() {
		if hasOutcome(trials, row) && !hasOutcome(left, row) {
			return true
		}
	}
	return false
}

func hasLate(trials *datasets.Table, name string, deadline design.Deadline) bool {
	of := deadline.Of(trials.Values)
	for row, x := range trials.Values(name) {
		if x >= of(row) {
			return true
		}
	}
	return false
}

// Unanswered counts the trials that lack a value of an RT although nothing was there to stop it.
func (s *Settings) Unanswered(trials *datasets.Table, name string) (count int) {
	for row, x := range trials.Values(name) {
		isSignal := slices.ContainsFunc(s.Model.Conditions, func(c models.Condition) bool {
			values := trials.Values(c.Name)
			return c.Baseline && values != nil && !math.IsNaN(values[row])
		})
		if math.IsNaN(x) && !isSignal {
			count++
		}
	}
	return count
}

// checkCutOff refuses trials whose non-responses are plainly late responses, unless the model can miss them too.
func (s *Settings) checkCutOff(o models.Outcome, trials *datasets.Table) error {
	if !design.IsTime(o) {
		return nil
	}
	if s.deadline().IsSet() {
		return s.checkDeadlineFits(o, trials)
	}
	times, unanswered := cells.Sorted(trials.Values(o.Name)), s.Unanswered(trials, o.Name)
	if statistics.CutOffEvidence(times, unanswered) < statistics.PlainCutOff || s.endsTrialsBy(times[len(times)-1]) {
		return nil
	}
	return fmt.Errorf(
		"%d trials have no %s, and the others end sharply at %.5g ms, so the task seems to have had a deadline; "+
			"say when it was, as with data.deadline = %g",
		unanswered, o.Name, times[len(times)-1], statistics.LikelyDeadline(times),
	)
}

// deadlineMargin allows for the slowest RT's falling a little short of a deadline.
const deadlineMargin = 1.1

// checkDeadlineFits refuses RTs that end sharply in a way that data.deadline does not explain: well before it, or
// at it but with the trials that missed it gone. The model would be made to miss it as seldom as the data seem to.
func (s *Settings) checkDeadlineFits(o models.Outcome, trials *datasets.Table) error {
	times := cells.Sorted(trials.Values(o.Name))
	if len(times) == 0 || hasLate(trials, o.Name, s.deadline()) || isTrimmedAbove(trials, o.Name, times[len(times)-1]) {
		return nil
	}
	deadlineOf := s.deadline().Of(trials.Values)
	var leads []float64 // each RT less its deadline
	isReached := false
	for row, x := range trials.Values(o.Name) {
		leads = append(leads, x-deadlineOf(row))
		isReached = isReached || deadlineMargin*x >= deadlineOf(row)
	}
	leads = cells.Sorted(leads)
	unanswered := s.Unanswered(trials, o.Name)
	switch {
	case unanswered == 0 && isReached &&
		statistics.CutOffEvidence(leads, statistics.HiddenBeyond(len(leads))) >= statistics.PlainCutOff:
		return fmt.Errorf(
			"%s ends sharply at data.deadline, yet no trial missed it, so those that did seem to have been removed. "+
				"Keep them, which data.drop_missing does not; if they are lost, remove data.deadline "+
				"and set data.keep = { %[1]s = { max = %g } }",
			o.Name, statistics.LikelyDeadline(times),
		)
	case !isReached && statistics.CutOffEvidence(times, unanswered) >= statistics.PlainCutOff:
		return fmt.Errorf(
			"%d trials have no %s, and the others end sharply at %.5g ms, well before data.deadline. "+
				"If the task ended then, on the clock of the RTs, set data.deadline = %g",
			unanswered, o.Name, times[len(times)-1], statistics.LikelyDeadline(times),
		)
	}
	return nil
}

// isTrimmedAbove reports whether a window removed values above x, which explains a sharp end there.
func isTrimmedAbove(trials *datasets.Table, name string, x float64) bool {
	if trials.Selection == nil || trials.Selection.Trimmed == nil {
		return false
	}
	return slices.ContainsFunc(trials.Selection.Trimmed.Values(name), func(other float64) bool { return other > x })
}

// endsTrialsBy reports whether the model's own deadline may be the task's, given the slowest observed RT.
func (s *Settings) endsTrialsBy(slowest float64) bool {
	own := s.OwnDeadline()
	return own.Deadline > 0 && own.Deadline <= deadlineMargin*slowest
}

// OwnDeadline returns the model's plan for a trial at the starting parameters and the default conditions.
func (s *Settings) OwnDeadline() models.Plan {
	space := parameters.NewSpace(s.rules(), []map[string]string{{}})
	var trial models.Batch
	s.Model.Prepare(&trial, space.Values(space.Start(), 0), s.Conditions, 1)
	own, _ := s.Model.Plan(&trial) // the fit itself reports an error
	return own
}

// giveUpFor returns the time to which a model file's deadline is raised so that it cuts no observed trial short,
// or 0. One that the data's own non-responses bear out is left as it is.
func (s *Settings) giveUpFor(trials *datasets.Table) (giveUp float64) {
	const near, headroom = 0.9, 2 // the model's tail must reach well beyond the slowest of a sample
	own := s.OwnDeadline()
	if s.Choices().KeepsModelDeadline || own.Deadline == 0 || own.DeadlineParameter != "" {
		return 0
	}
	for _, o := range s.Model.Outcomes {
		times := cells.Sorted(trials.Values(o.Name))
		if !design.IsTime(o) || len(times) == 0 || times[len(times)-1] < near*own.Deadline {
			continue
		}
		isCutOff := statistics.CutOffEvidence(times, s.Unanswered(trials, o.Name)) > 0
		if !isCutOff || s.deadline().IsSet() {
			giveUp = max(giveUp, min(design.MaxGiveUp, math.Ceil(headroom*times[len(times)-1])))
		}
	}
	return giveUp
}
