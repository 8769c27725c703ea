package result

// A GroupFit describes all subjects together. Its numbers are in the parameters' own units.
type GroupFit struct {
	Method    string                    `json:"method"`
	Params    map[string]GroupParameter `json:"params"`
	Order     []string                  `json:"order"` // of Params
	Contrasts []Contrast                `json:"contrasts"`
	Warnings  []Warning                 `json:"warnings"`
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
}

// A Contrast is the group's mean of a parameter at one level, less that at another.
type Contrast struct {
	Of         string     `json:"of"`
	Minus      string     `json:"minus"`
	Difference float64    `json:"difference"`
	Interval   [2]float64 `json:"interval"`
	Paired     bool       `json:"paired"` // the same subjects have both levels
	// Separate fits have P, of a two-sided t test. A group model has Positive, the posterior probability of that.
	P        *float64 `json:"p,omitempty"`
	Positive *float64 `json:"positive,omitempty"`
}
