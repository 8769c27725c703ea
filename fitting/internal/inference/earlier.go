package inference

import "github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"

// ForImportance returns what the posterior of an earlier edition starts from.
func (w Sandwich) ForImportance() importance.Fit {
	return importance.Fit{
		Surface: w.surface, Best: w.best, Jacobian: w.jacobian, InverseHessian: w.inverseHessian,
		Fresh: w.fresh, Reference: w.reference(),
	}
}
