package fitting

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/surface"
)

// A subject is one subject's trials, ready to be fitted.
type subject struct {
	settings  *Settings
	selection selection
	name      string
	numTrials int
	skipped   error // why it cannot be fitted, if it cannot
	// surface has no Simulator until a fit begins.
	surface surface.Surface
	// tested is the subject whose objective tests the fit, if this one's has bins too fine for that.
	tested *subject
	// sketch is the subject that coarse stages search on, if there are any. It is itself coarse.
	sketch *subject
	coarse bool
	stages []Stage
}

// prepare checks the settings and the data, and makes a subject of each in the data.
func prepare(data *datasets.Table, s Settings) ([]*subject, error) {
	s, data, chosen, err := s.resolveWith(data)
	if err != nil {
		return nil, err
	}
	names, tables := splitBySubject(data, s.Subject)
	trimmed := map[string]*datasets.Table{}
	if data.Selection != nil && data.Selection.Trimmed != nil {
		_, trimmed = splitBySubject(data.Selection.Trimmed, s.Subject)
	}
	subjects := make([]*subject, len(names))
	for i, name := range names {
		subjects[i], err = newSubject(&s, chosen, name, tables[name], cmp.Or(trimmed[name], &datasets.Table{}))
		if err != nil {
			return nil, err
		}
	}
	// Among subjects with real trials, one with a single value a cell is no table of means.
	if slices.ContainsFunc(subjects, func(one *subject) bool { return one.skipped == nil && !one.isUnweighted() }) {
		for _, one := range subjects {
			if one.isUnweighted() {
				one.skipped = fmt.Errorf("%w: %d, and no two in a cell differ", objective.ErrTooFew, one.numTrials)
			}
		}
	}
	switch {
	case firstFittable(subjects) != nil:
		return subjects, nil
	case s.Subject != "":
		return nil, fmt.Errorf("no subject can be fitted; %q has %w", subjects[0].name, subjects[0].skipped)
	}
	return nil, subjects[0].skipped
}

// resolveWith returns the resolved settings, the columns that they use, and how those rows were selected.
func (s Settings) resolveWith(data *datasets.Table) (_ Settings, used *datasets.Table, chosen selection, err error) {
	if s, err = s.Resolved(); err != nil {
		return s, nil, chosen, err
	}
	if used, err = s.usedColumns(data); err == nil {
		err = s.withChoiceAsOutcome(used)
	}
	if err == nil {
		chosen, err = s.selectionOf(used.Selection)
	}
	return s, used, chosen, err
}

func firstFittable(subjects []*subject) *subject {
	for _, one := range subjects {
		if one.skipped == nil {
			return one
		}
	}
	return nil
}

// splitBySubject orders subjects by number if they have one, else by name.
func splitBySubject(data *datasets.Table, column string) (names []string, tables map[string]*datasets.Table) {
	labels := data.Column(column)
	if labels == nil {
		return []string{""}, map[string]*datasets.Table{"": data}
	}
	rows := map[string][]int{}
	for row := range labels.Values {
		name := labels.Text(row)
		rows[name] = append(rows[name], row)
	}
	tables = map[string]*datasets.Table{}
	for name, own := range rows {
		tables[name] = data.Take(own)
	}
	number := func(name string) float64 {
		if x, err := strconv.ParseFloat(name, 64); err == nil {
			return x
		}
		return math.Inf(1)
	}
	return slices.SortedFunc(maps.Keys(rows), func(a, b string) int {
		return cmp.Or(cmp.Compare(number(a), number(b)), cmp.Compare(a, b))
	}), tables
}

// newSubject returns a subject, which is marked as skipped if it has too few trials.
func newSubject(s *Settings, chosen selection, name string, trials, trimmed *datasets.Table) (*subject, error) {
	one := &subject{settings: s, selection: chosen, name: name, numTrials: trials.Rows()}
	for _, outcome := range s.Objective.Outcomes {
		values := trials.Values(outcome)
		if values != nil && len(cells.Sorted(values)) == 0 && !s.choices().KeepsSilentSubjects {
			one.skipped = fmt.Errorf("%w: none of its %d has a value of %s", objective.ErrTooFew, len(values), outcome)
			return one, nil
		}
	}
	err := one.setUp(trials, trimmed)
	if errors.Is(err, objective.ErrTooFew) {
		one.skipped = err
		return one, nil
	}
	if err == nil && slices.ContainsFunc(one.stages, func(stage Stage) bool { return stage.Coarse }) {
		one.sketch = &subject{settings: s, selection: chosen, name: name, coarse: true}
		err = one.sketch.setUpSurface(trials, trimmed)
	}
	if err == nil && s.Objective.Kind == Likelihood && s.choices().Density == edition.Histogram {
		coarse := *s
		coarse.Objective.Kind = GSquared
		if tested, err := newSubject(&coarse, chosen, name, trials, trimmed); err == nil && tested.skipped == nil {
			one.tested = tested
		}
	}
	return one, err
}

// isUnweighted reports whether the data carry no measure of their own precision.
func (one *subject) isUnweighted() bool {
	moments, ok := one.surface.Objective.(*objective.Moments)
	return ok && moments.Unweighted
}

// on returns the subject's surface, simulated by the given simulator.
func (one *subject) on(simulator *surface.Simulator) surface.Surface {
	loss := one.surface
	loss.Simulator = simulator
	loss.Contaminants = objective.NewContaminants(loss.Data, one.settings.Objective.Contaminant)
	return loss
}

// fingerprint is the same for two fits only if their losses can be set side by side.
func fingerprint(subjects []*subject) string {
	hash := sha256.New()
	for _, one := range subjects {
		o := one.settings.Objective
		if one.surface.Data == nil {
			continue
		}
		fmt.Fprintf(
			hash, "%q %d %s %g %v", one.name, one.numTrials, o.Kind, o.Contaminant,
			one.surface.Data.Design.Layout.Windows,
		)
		if one.surface.Objective != nil {
			one.surface.Objective.Fingerprint(hash)
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}
