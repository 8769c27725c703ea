package diagnose

import (
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/models"
)

// WarnOfDerived says why a measure that the design is made for, such as the SSRT, is not given.
func WarnOfDerived(one *plan.Subject, fit *result.SubjectFit) {
	model, observed := one.Settings.Model, one.Surface.Data.Design.Observed
	isMadeForIt := slices.ContainsFunc(model.Conditions, func(c models.Condition) bool {
		return c.Baseline && (observed.Column(c.Name) != nil || slices.Contains(model.Variant.Needs, c.Name))
	})
	for _, d := range model.Derived {
		switch found, has := fit.Derived[d.Name]; {
		case !isMadeForIt || d.Needs == "":
		case !has:
			result.Warn(fit, "not-derived", "There is no %s: it needs single trials, with %s.", d.Name, d.Needs)
		case found.Predicted == nil:
			result.Warn(fit, "not-derived", "The fitted model has no %s: it needs %s.", d.Name, d.Needs)
		}
	}
}
