package plan

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// PoolsSubjects reports whether a subject's estimates depend on the others' data.
func (s *Settings) PoolsSubjects() bool {
	for _, p := range s.Parameters {
		if p.Shared {
			return true
		}
	}
	return s.Group.Method == settings.Hierarchical
}

func (s *Settings) checkGroup() error {
	if s.PoolsSubjects() {
		s.Intervals.Method = cmp.Or(s.Intervals.Method, settings.Posterior)
	}
	switch err := choose("group.method", &s.Group.Method, settings.Separate, settings.Hierarchical); {
	case err != nil:
		return err
	case s.Subject == "" && (s.PoolsSubjects() || s.Group.By != ""):
		return errors.New("[group] and shared parameters need subjects; name their column in data.subject")
	case s.PoolsSubjects() && s.Intervals.Method != settings.Posterior:
		return errors.New(
			`a hierarchical fit, or one with a shared parameter, has a posterior; remove intervals.method`,
		)
	}
	return s.checkQuestions()
}

// checkOneGroup refuses a subject at two levels of group.by.
func (one *Subject) checkOneGroup() error {
	by, sets := one.Settings.Group.By, one.Surface.Data.Sets
	for _, levels := range sets {
		if levels[by] != sets[0][by] {
			return fmt.Errorf(
				"group.by: subject %q has both %q and %q as %s; for a column that varies within a subject, "+
					"give a parameter by = %q",
				one.Name, sets[0][by], levels[by], by, by,
			)
		}
	}
	return nil
}
