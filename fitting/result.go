package fitting

import (
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/progress"
	"github.com/rtfit/rtfit/fitting/internal/result"
)

// A Result is what a fit found. Nothing in it depends on timing or on the workers.
type Result struct {
	Model     string    `json:"model"`
	Variant   string    `json:"variant"`
	Objective Objective `json:"objective"` // with its defaults filled in
	// Formulas has those of the parameters that are computed, and so have no estimate.
	Formulas map[string]string `json:"formulas,omitempty"`
	// Compared is the same for two results exactly if their losses compare the same observed numbers.
	Compared string        `json:"compared"`
	Fits     []*SubjectFit `json:"fits"`
	Recovery []Recovered   `json:"recovery,omitempty"` // only from [Recover]
	// Simulated holds synthetic trials of the fitted model, in the observed mix of conditions.
	Simulated *datasets.Table `json:"-"`
	// Draws are from the subjects' posteriors, each of equal weight. It is nil for other fits.
	Draws *datasets.Table `json:"-"`
	// LogP has a row for each row of the data, with its ln p at the estimate: NaN for a subject that was skipped. It is
	// nil unless the objective is the likelihood.
	LogP *datasets.Table `json:"-"`
	// Carried has a row for each row of the data, with the values that a model which learns carried to it, at the
	// estimate. It is nil for other models.
	Carried *datasets.Table `json:"-"`
	Group   *GroupFit       `json:"group,omitempty"` // only with Settings.Subject
	// GroupDraws are those of a group model's means, SDs, contrasts, slopes and correlations, or nil.
	GroupDraws *datasets.Table `json:"-"`
}

// A SubjectFit is the result for one subject. Its JSON keys are those of result.json.
type SubjectFit = result.SubjectFit

// A Minimum is a set of parameters, with the chi-square by which it fits worse than the estimate.
type Minimum = result.Minimum

// An UnreachedTrial is one whose probability is extrapolated.
type UnreachedTrial = result.UnreachedTrial

// A Test asks whether the misfit is more than sampling explains.
type Test = result.Test

// A Discrepancy is one way in which the model misses the data.
type Discrepancy = result.Discrepancy

// Criteria weigh misfit against the number of free parameters; less is better.
type Criteria = result.Criteria

// Profiled is the least loss with one parameter held at a value.
type Profiled = result.Profiled

// A Row sets data beside model in one cell, or in one bin of an axis.
type Row = result.Row

// Compared is a statistic of the data with its 95% interval, and of the model. Each is null
// where there are too few trials.
type Compared = result.Compared

// A Line is the ordinary regression of the first outcome's cell means on one of the model's scales.
type Line = result.Line

// A StageReport says what a stage of the search did.
type StageReport = result.StageReport

// A StartReport says where a start ended.
type StartReport = result.StartReport

// A CurvePoint is the model in a narrow range of a condition, within one of the fit's Cells.
type CurvePoint = result.CurvePoint

// A Marginal summarises one parameter's posterior. Low and High bound its central 95%.
type Marginal = result.Marginal

// Evidence is the mean of the likelihood over the prior, as its natural logarithm.
type Evidence = result.Evidence

// A Warning is something that a reader of the fit should know.
type Warning = result.Warning

// A GroupFit describes all subjects together. Its numbers are in the parameters' own units.
type GroupFit = result.GroupFit

// A GroupParameter is the distribution of a parameter over subjects. Its intervals are of 95%, and are null
// where there is only one subject.
type GroupParameter = result.GroupParameter

// A Contrast is the group's mean of a parameter at one level, less that at another.
type Contrast = result.Contrast

// MisfitLevel is the p below which a model is said not to fit.
const MisfitLevel = result.MisfitLevel

// Misfit is the code of that warning.
const Misfit = result.Misfit

// Progress is the state of a fit that is under way.
type Progress = progress.Progress

// A GridPoint is one evaluation of a grid stage.
type GridPoint = progress.GridPoint

// A Slope is that of a parameter on a subject's covariate.
type Slope = result.Slope

// A Correlation is that of two parameters over subjects.
type Correlation = result.Correlation

// LeftOut has the logarithm of the probability of a subject's trials, given the other subjects'.
type LeftOut = result.LeftOut

// A Measure is one of the model's own, such as the SSRT.
type Measure = result.Measure
