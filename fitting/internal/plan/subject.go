package plan

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
)

// A Subject is one subject's trials, ready to be fitted.
type Subject struct {
	Settings  *Settings
	Selection Selection
	Name      string
	Rows      Rows
	NumTrials int
	Skipped   error // why it cannot be fitted, if it cannot
	// Surface has no Simulator until a fit begins.
	Surface surface.Surface
	// Tested is the subject whose objective tests the fit, if this one's has bins too fine for that.
	Tested *Subject
	// Coarse is the subject that coarse stages search on, if there are any.
	Coarse *Subject
	Stages []settings.Stage

	isCoarse bool
}

// Rows are a subject's trials, and those that the windows removed.
type Rows struct {
	Trials, Trimmed *datasets.Table
	// Unfitted are all rows that only teach a model, as datasets.Selection has them, or nil.
	Unfitted *datasets.Table
	// Numbers are the trials' rows in the data of all subjects, from 0. They are nil if it is the only one.
	Numbers []int
}

// Number returns that of a trial, from 0.
func (r Rows) Number(row int) int {
	if r.Numbers == nil {
		return row
	}
	return r.Numbers[row]
}

// Prepare checks the settings and the data, and makes a subject of each in the data.
func Prepare(data *datasets.Table, s Settings) ([]*Subject, error) {
	s, data, chosen, err := s.resolveWith(data)
	if err != nil {
		return nil, err
	}
	names, rows := s.rowsBySubject(data)
	subjects := make([]*Subject, len(names))
	for i, name := range names {
		subjects[i], err = NewSubject(&s, chosen, name, rows[i], s.Schedules[name])
		if err != nil {
			return nil, err
		}
	}
	// Among subjects with real trials, one with a single value a cell is no table of means.
	if slices.ContainsFunc(subjects, func(one *Subject) bool { return one.Skipped == nil && !one.IsUnweighted() }) {
		for _, one := range subjects {
			if one.IsUnweighted() {
				one.Skipped = fmt.Errorf("%w: %d, and no two in a cell differ", objective.ErrTooFew, one.NumTrials)
			}
		}
	}
	switch {
	case FirstFittable(subjects) != nil:
		return subjects, nil
	case s.Subject != "":
		return nil, fmt.Errorf("no subject can be fitted; %q has %w", subjects[0].Name, subjects[0].Skipped)
	}
	return nil, subjects[0].Skipped
}

// resolveWith returns the resolved settings, the columns that they use, and how those rows were selected.
func (s Settings) resolveWith(data *datasets.Table) (_ Settings, used *datasets.Table, chosen Selection, err error) {
	if s, err = s.Resolved(); err != nil {
		return s, nil, chosen, err
	}
	if used, err = s.usedColumns(data, s.Columns()); err == nil {
		s.Order = cmp.Or(used.Selection, &datasets.Selection{}).Order
		err = cmp.Or(s.withChoiceAsOutcome(used), s.checkTeachers(used))
	}
	if err == nil {
		used, err = s.censored(used)
	}
	if err == nil {
		chosen, err = s.selectionOf(used.Selection)
	}
	return s, used, chosen, err
}

// FirstFittable returns the first subject that is not skipped, or nil.
func FirstFittable(subjects []*Subject) *Subject {
	for _, one := range subjects {
		if one.Skipped == nil {
			return one
		}
	}
	return nil
}

// rowsBySubject returns the subjects in order, and the rows of each.
func (s *Settings) rowsBySubject(data *datasets.Table) (names []string, all []Rows) {
	names, tables, numbers := s.splitBySubject(data)
	var trimmed, unfitted map[string]*datasets.Table
	if data.Selection != nil && data.Selection.Trimmed != nil {
		_, trimmed, _ = s.splitBySubject(data.Selection.Trimmed)
	}
	if data.Selection != nil && data.Selection.Unfitted != nil {
		_, unfitted, _ = s.splitBySubject(data.Selection.Unfitted)
	}
	for _, name := range names {
		all = append(all, Rows{tables[name], cmp.Or(trimmed[name], &datasets.Table{}), unfitted[name], numbers[name]})
	}
	return names, all
}

// splitBySubject orders subjects as the levels of any column.
func (s *Settings) splitBySubject(
	data *datasets.Table,
) (names []string, tables map[string]*datasets.Table, rows map[string][]int) {
	labels := data.Column(s.Subject)
	if labels == nil {
		return []string{""}, map[string]*datasets.Table{"": data}, nil
	}
	rows = map[string][]int{}
	for row := range labels.Values {
		name := labels.Text(row)
		rows[name] = append(rows[name], row)
	}
	tables = map[string]*datasets.Table{}
	for name, own := range rows {
		tables[name] = data.Take(own)
	}
	return slices.SortedFunc(maps.Keys(rows), s.Order.Comparison(s.Subject)), tables, rows
}

// NewSubject returns a subject, which is marked as skipped if it has too few trials. It keeps to the schedule, unless
// that is nil.
func NewSubject(s *Settings, chosen Selection, name string, rows Rows, schedule *Schedule) (*Subject, error) {
	one := &Subject{Settings: s, Selection: chosen, Name: name, Rows: rows, NumTrials: rows.Trials.Rows()}
	err := one.checkResponses()
	if err == nil {
		err = one.setUp()
	}
	if errors.Is(err, objective.ErrTooFew) {
		one.Skipped = err
		return one, nil
	}
	if err == nil {
		err = one.follow(schedule)
	}
	if err == nil && s.Objective.Kind == settings.Likelihood && s.Choices().Density == edition.Histogram {
		coarse := *s
		coarse.Objective.Kind = settings.GSquared
		if tested, err := NewSubject(&coarse, chosen, name, rows, nil); err == nil && tested.Skipped == nil {
			one.Tested = tested
		}
	}
	return one, err
}

func (one *Subject) checkResponses() error {
	for _, outcome := range one.Settings.Objective.Outcomes {
		values := one.Rows.Trials.Values(outcome)
		if values != nil && len(cells.Sorted(values)) == 0 && !one.Settings.Choices().KeepsSilentSubjects {
			return fmt.Errorf("%w: none of its %d has a value of %s", objective.ErrTooFew, len(values), outcome)
		}
	}
	return nil
}

// IsUnweighted reports whether the data carry no measure of their own precision.
func (one *Subject) IsUnweighted() bool {
	moments, ok := one.Surface.Objective.(*objective.Moments)
	return ok && moments.Unweighted
}

// On returns the subject's surface, simulated by the given simulator.
func (one *Subject) On(simulator *surface.Simulator) surface.Surface {
	loss := one.Surface
	loss.Simulator = simulator
	loss.Contaminants = objective.NewContaminants(loss.Data, one.Settings.Objective.Contaminant)
	return loss
}

// Fingerprint is the same for two fits only if their losses can be set side by side.
func Fingerprint(subjects []*Subject) string {
	hash := sha256.New()
	for _, one := range subjects {
		o := one.Settings.Objective
		if one.Surface.Data == nil {
			continue
		}
		fmt.Fprintf(
			hash, "%q %d %s %g %v", one.Name, one.NumTrials, o.Kind, o.Contaminant,
			one.Surface.Data.Design.Layout.Windows,
		)
		if one.Surface.Trialwise != nil {
			one.Surface.Trialwise.Fingerprint(hash)
		} else if one.Surface.Objective != nil {
			one.Surface.Objective.Fingerprint(hash)
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Pooled returns the trials of all subjects in cells.
func Pooled(data *datasets.Table, s Settings) (*cells.Data, error) {
	s, data, chosen, err := s.resolveWith(data)
	if err != nil {
		return nil, err
	}
	return cells.Arrange(data, &datasets.Table{}, s.cellOptions(chosen))
}
