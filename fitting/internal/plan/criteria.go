package plan

import (
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// Criteria come from the loss itself, so a model never scores worse than one that it contains.
func (one *Subject) Criteria(loss float64) *result.Criteria {
	compared := one.Surface.Objective
	switch kind := one.Settings.Objective.Kind; {
	case one.IsUnweighted():
		n := float64(compared.NumObservations())
		return one.CriteriaOf(settings.LeastSquares, float64(n*exactmath.Log(max(inference.LeastLoss, loss))))
	case kind == settings.Moments:
		return one.CriteriaOf(settings.ChiSquared, float64(loss*one.Surface.ChiSquarePerLoss()))
	default:
		return one.CriteriaOf(kind, loss)
	}
}

// CriteriaOf returns those of a deviance.
func (one *Subject) CriteriaOf(basis string, deviance float64) *result.Criteria {
	free := len(one.Surface.Space.Dimensions)
	return &result.Criteria{
		Basis:    basis,
		Deviance: deviance,
		AIC:      deviance + float64(2*free),
		BIC:      deviance + float64(float64(free)*exactmath.Log(float64(one.NumTrials))),
	}
}
