package result

// A GroupFit describes all subjects together. Its numbers are in the parameters' own units.
type GroupFit struct {
	Method       string                    `json:"method"`
	Params       map[string]GroupParameter `json:"params"`
	Order        []string                  `json:"order"` // of Params
	Contrasts    []Contrast                `json:"contrasts"`
	Slopes       []Slope                   `json:"slopes,omitempty"`
	Correlations []Correlation             `json:"correlations,omitempty"`
	Warnings     []Warning                 `json:"warnings"`
}

// A GroupParameter is the distribution of a parameter over subjects. Its intervals are of 95%, and are null
// where there is only one subject.
type GroupParameter struct {
	Mean         float64     `json:"mean"`
	MeanInterval *[2]float64 `json:"mean_interval"`
	SD           float64     `json:"sd"`
	SDInterval   *[2]float64 `json:"sd_interval,omitempty"`
	Subjects     int         `json:"subjects"`
	Shared       bool        `json:"shared,omitempty"`
	// Measure says that it is one of the model's own, such as the SSRT.
	Measure bool   `json:"measure,omitempty"`
	Unit    string `json:"unit,omitempty"`
	// In a hierarchical fit, Mean and SD are those of a normal that the bounds then cut off. Average is the mean after.
	Average *float64 `json:"average,omitempty"`
	// RHat and EffectiveDraws are the worse of those of the mean and the SD, in a group model.
	RHat           float64 `json:"r_hat,omitempty"`
	EffectiveDraws float64 `json:"effective_draws,omitempty"`
}

// A Contrast is the group's mean of a parameter at one level, less that at another. For an interaction those are
// differences themselves. One that the user has named has its expression in Of.
type Contrast struct {
	Kind       string     `json:"kind,omitempty"`
	Name       string     `json:"name,omitempty"`
	Unit       string     `json:"unit,omitempty"`
	Of         string     `json:"of"`
	Minus      string     `json:"minus"`
	Difference float64    `json:"difference"`
	Interval   [2]float64 `json:"interval"`
	Paired     bool       `json:"paired"` // the same subjects have both levels
	// Reference is its value where there is no effect, such as 1 for a ratio. Separate fits have P, of a two-sided
	// t test against that. Positive is the probability that it is above it. One with no such value has neither.
	Reference float64  `json:"reference,omitempty"`
	P         *float64 `json:"p,omitempty"`
	Positive  *float64 `json:"positive,omitempty"`
	// Unmatched names the cells that a named contrast's averages leave out, since another of its terms lacks their
	// levels. It is one text, so that contrasts can be compared with ==.
	Unmatched string `json:"unmatched,omitempty"`
}

// The kinds of contrast.
const (
	Difference  = "difference"
	MainEffect  = "main effect"
	Interaction = "interaction"
	Named       = "named"
)

// A Slope is that of a parameter on a subject's covariate. The group's means are at its Centre, the mean over subjects.
// In a hierarchical fit it is that of the population's average, within the bounds.
type Slope struct {
	Of       string     `json:"of"`
	On       string     `json:"on"`
	Slope    float64    `json:"slope"`
	Interval [2]float64 `json:"interval"`
	Centre   float64    `json:"centre"`
	Unit     string     `json:"unit,omitempty"` // of the parameter
	P        *float64   `json:"p,omitempty"`
	Positive float64    `json:"positive"`
}

// A Correlation is that of two parameters over subjects, apart from their levels, groups and covariates.
type Correlation struct {
	Of          string     `json:"of"`
	With        string     `json:"with"`
	Correlation float64    `json:"correlation"`
	Interval    [2]float64 `json:"interval"`
	P           *float64   `json:"p,omitempty"`
	Positive    float64    `json:"positive"`
}

// LeftOut has the logarithm of the probability of a subject's trials, given the other subjects'.
type LeftOut struct {
	Log            float64 `json:"log"`
	EffectiveDraws float64 `json:"effective_draws"`
}

// A Measure is one of the model's own, such as the SSRT: that of the fitted model, and that of the data.
type Measure struct {
	Name          string      `json:"name"`
	Unit          string      `json:"unit,omitempty"`
	Estimate      float64     `json:"estimate"`
	Interval      *[2]float64 `json:"interval,omitempty"` // 95%
	StandardError float64     `json:"standard_error,omitempty"`
	Observed      float64     `json:"observed"`
}
