package plan

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// IsHierarchical reports whether the subjects' parameters have a distribution that is estimated with them.
func (s *Settings) IsHierarchical() bool { return s.Group.Method == settings.Hierarchical }

// CovariateColumns lists those that any parameter is regressed on.
func (s *Settings) CovariateColumns() []string {
	columns := slices.Concat(slices.Collect(maps.Values(s.Covariates))...)
	slices.Sort(columns)
	return slices.Compact(columns)
}

// checkQuestions refuses covariates, correlations and contrasts that cannot be, whatever the data.
func (s *Settings) checkQuestions() error {
	if len(s.Covariates)+len(s.Contrasts) == 0 && !s.Group.Correlated {
		return nil
	}
	if s.Subject == "" {
		return errors.New("[group] needs subjects; name their column in data.subject")
	}
	if s.Choices().MixtureGroups {
		return errors.New("an earlier edition has no covariates, correlations or named contrasts; remove them")
	}
	for _, name := range slices.Sorted(maps.Keys(s.Covariates)) {
		leader, p, err := s.resolve(name)
		switch {
		case err != nil:
			return fmt.Errorf("group.covariates.%s: %w", name, err)
		case leader != name || p.Value != nil || p.Shared || p.Formula != "":
			return fmt.Errorf(
				"group.covariates.%s: it is fixed, tied, computed or shared; only a subject's own "+
					"free value has a slope",
				name,
			)
		}
	}
	return nil
}

// Covariate returns the subject's one value of a column.
func (one *Subject) Covariate(name string) (float64, error) {
	column := one.Rows.Trials.Column(name)
	if column == nil {
		return 0, fmt.Errorf("the data have no column %s", name)
	}
	for row := range column.Values {
		if column.Values[row] != column.Values[0] && column.Text(row) != column.Text(0) {
			return 0, fmt.Errorf(
				"subject %q has both %q and %q as %s; "+
					"for a column that varies within a subject, give the parameter a formula",
				one.Name, column.Text(0), column.Text(row), name,
			)
		}
	}
	value, err := column.Values[0], error(nil)
	if column.Levels != nil {
		value, err = strconv.ParseFloat(column.Text(0), 64)
	}
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf(
			"subject %q has %q as %s; give a number, or leave the subject out with data.drop",
			one.Name, column.Text(0), name,
		)
	}
	return value, nil
}
