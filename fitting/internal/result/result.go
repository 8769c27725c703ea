// Package result has the parts of a fit's result. Package fitting exports the types under the same names, so
// none of their fields or methods may be removed or changed.
package result

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/settings"
)

// A SubjectFit is the result for one subject. Its JSON keys are those of result.json.
type SubjectFit struct {
	Subject string `json:"subject"`
	Trials  int    `json:"trials"`
	// Skipped says why the subject was not fitted; all below is then empty.
	Skipped string `json:"skipped,omitempty"`

	Params    map[string]float64 `json:"params,omitempty"`
	Free      []string           `json:"free,omitempty"`
	Loss      *float64           `json:"loss,omitempty"`       // on fresh noise
	LossError *float64           `json:"loss_error,omitempty"` // its Monte Carlo standard error

	Intervals      map[string][2]float64 `json:"intervals,omitempty"` // 95%
	IntervalMethod string                `json:"interval_method,omitempty"`
	StandardErrors map[string]float64    `json:"standard_errors,omitempty"`
	// MonteCarloErrors are the SDs that the estimates would have over seeds. Intervals include them.
	MonteCarloErrors map[string]float64 `json:"monte_carlo_errors,omitempty"`
	// HalfStepShifts say how far the estimates of a model file would move at half its time step.
	HalfStepShifts map[string]float64 `json:"half_step_shifts,omitempty"`
	// TimeStepErrors say how far they lie from those of an infinitely short step.
	TimeStepErrors map[string]float64 `json:"time_step_errors,omitempty"`
	// Rivals are other minima that fit about as well.
	Rivals []Minimum `json:"rivals,omitempty"`
	// Unreached are the trials near which the model was never seen to respond.
	Unreached    []UnreachedTrial      `json:"unreached,omitempty"`
	Correlations [][]float64           `json:"correlations,omitempty"` // in the order of Free
	Profiles     map[string][]Profiled `json:"profiles,omitempty"`

	// With a posterior, Params still has the point of the least loss, and Intervals those of the posterior.
	Posterior      map[string]Marginal `json:"posterior,omitempty"`
	Evidence       *Evidence           `json:"evidence,omitempty"`
	EffectiveDraws float64             `json:"effective_draws,omitempty"`
	// SurrogateError is the RMS error in ln L of the smooth function that was sampled, at points that it had not seen.
	SurrogateError *float64 `json:"surrogate_error,omitempty"`
	LeftOut        *LeftOut `json:"left_out,omitempty"` // where subjects are pooled
	// Where subjects are pooled, Params has the means of the posterior in the group. Separate is then the
	// subject's own best point, at which the loss and the test are taken.
	Separate map[string]float64 `json:"separate,omitempty"`

	Test *Test `json:"test,omitempty"`
	// Misfits say what drives a rejection, the weightiest first. Unfitted are statistics that the loss does
	// not compare, and that the model misses.
	Misfits  []Discrepancy `json:"misfits,omitempty"`
	Unfitted []Discrepancy `json:"unfitted,omitempty"`
	Criteria *Criteria     `json:"criteria,omitempty"`
	Warnings []Warning     `json:"warnings"`

	// The shares of the model's trials, in the observed mix of conditions, that were unusual.
	Premature  float64 `json:"premature"`
	NoResponse float64 `json:"no_response"`
	Outside    float64 `json:"outside_windows"`
	Invalid    float64 `json:"invalid,omitempty"` // met NaN or overflow, and count as having no response

	Cells []Row            `json:"cells,omitempty"`
	Axes  map[string][]Row `json:"axes,omitempty"`
	// Curve follows the model within the cells that are wide bins of a condition.
	Curve []CurvePoint `json:"curve,omitempty"`
	// Learning has data and model by the trial within a block. The model's are from whole simulated blocks, in which
	// it learns from its own outcomes, and its Bands hold 95% of those.
	Learning []Row `json:"learning,omitempty"`
	// TimelineCurves have the choices against a number for each trial's series or events, which their key names.
	TimelineCurves map[string][]Row `json:"timeline_curves,omitempty"`

	Derived  map[string]Compared `json:"derived,omitempty"`
	Measures []Measure           `json:"measures,omitempty"`
	Lines    []Line              `json:"lines,omitempty"`

	// A synthetic subject has the values that made it, and the loss at those.
	Truth       map[string]float64 `json:"truth,omitempty"`
	LossAtTruth *float64           `json:"loss_at_truth,omitempty"`

	Search          []StageReport `json:"search,omitempty"`
	SimulatedTrials int64         `json:"simulated_trials"`
}

// A Minimum is a set of parameters, with the chi-square by which it fits worse than the estimate.
type Minimum struct {
	Params map[string]float64 `json:"params"`
	Gap    float64            `json:"gap"`
}

// An UnreachedTrial is one whose probability is extrapolated.
type UnreachedTrial struct {
	Row  int     `json:"row"` // among the trials of all subjects, from 1
	LogP float64 `json:"log_p"`
	// Pull is by how much it moves each estimate, to first order.
	Pull map[string]float64 `json:"pull,omitempty"`
}

// A Test asks whether the misfit is more than sampling explains.
type Test struct {
	ChiSquare float64 `json:"chi_square"`
	DF        int     `json:"df"`
	P         float64 `json:"p"`
}

// A Discrepancy is one way in which the model misses the data.
type Discrepancy struct {
	Aspect    string  `json:"aspect"`
	ChiSquare float64 `json:"chi_square"` // the sum of its squared errors, in their SDs
	Errors    int     `json:"errors"`     // how many those are
	Cells     []int   `json:"cells"`      // where most of it lies, as indexes into the fit's Cells
}

// Criteria weigh misfit against the number of free parameters; less is better.
type Criteria struct {
	// Basis says what Deviance is: "likelihood" (-2 ln L), "g2", "chi-square" or "least-squares".
	Basis    string  `json:"basis"`
	Deviance float64 `json:"deviance"`
	AIC      float64 `json:"aic"`
	BIC      float64 `json:"bic"`
}

// Profiled is the least loss with one parameter held at a value.
type Profiled struct {
	Value float64 `json:"value"`
	Loss  float64 `json:"loss"`
}

// A Row sets data beside model in one cell, or in one bin of an axis.
type Row struct {
	Levels     map[string]string     `json:"levels,omitempty"`
	Conditions map[string]float64    `json:"conditions"` // means
	Bins       map[string][2]float64 `json:"bins,omitempty"`
	N          int                   `json:"n"`
	Statistics map[string]Compared   `json:"statistics"`
	// Bands hold 95% of each statistic when the experiment is simulated again from the posterior.
	Bands map[string][2]float64 `json:"bands,omitempty"`
}

// Compared is a statistic of the data with its 95% interval, and of the model. Each is null
// where there are too few trials.
type Compared struct {
	Observed  *float64 `json:"observed"`
	Low       *float64 `json:"low"`
	High      *float64 `json:"high"`
	Predicted *float64 `json:"predicted"`
}

// A Line is the ordinary regression of the first outcome's cell means on one of the model's scales.
type Line struct {
	Scale     string  `json:"scale"`
	Intercept float64 `json:"intercept"`
	Slope     float64 `json:"slope"`
	RMSE      float64 `json:"rmse"`
	// ModelRMSE is the model's error on the same means.
	ModelRMSE *float64 `json:"model_rmse"`
}

// A StageReport says what a stage of the search did.
type StageReport struct {
	settings.Stage
	Evaluations     int64         `json:"evaluations"`
	SimulatedTrials int64         `json:"simulated_trials"`
	Ends            []StartReport `json:"ends"` // best first
}

// A StartReport says where a start ended.
type StartReport struct {
	Values    []float64 `json:"values"` // in the order of Free
	Loss      float64   `json:"loss"`
	Converged bool      `json:"converged"`
	History   []float64 `json:"history,omitempty"`
}

// OrNull returns nil for what JSON cannot hold.
func OrNull(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// ParameterOrder lists the free parameters, and then the others by name.
func (fit *SubjectFit) ParameterOrder() []string {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(fit.Params)), func(name string) bool {
		return slices.Contains(fit.Free, name)
	})
	return slices.Concat(fit.Free, others)
}

// A CurvePoint is the model in a narrow range of a condition, within one of the fit's Cells.
type CurvePoint struct {
	Cell       int                 `json:"cell"`
	Condition  string              `json:"condition"`
	Value      float64             `json:"value"`
	Statistics map[string]*float64 `json:"statistics"`
}

// A Marginal summarises one parameter's posterior. Low and High bound its central 95%.
type Marginal struct {
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Evidence is the mean of the likelihood over the prior, as its natural logarithm.
type Evidence struct {
	Log   float64 `json:"log"`
	Error float64 `json:"error"` // Monte Carlo
}

// Verdict returns p as it would be written in a paper.
func (t *Test) Verdict() string {
	if t.P < 0.001 {
		return "p < 0.001"
	}
	return fmt.Sprintf("p = %.3f", t.P)
}
