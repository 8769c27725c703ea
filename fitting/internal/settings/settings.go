// Package settings has the parts of a fit's settings. Package fitting exports them under the same names, so
// nothing here may be removed or changed.
package settings

import "strings"

// A Parameter overrides what the variant does with one of the model's. It is fixed if it has a
// Value, tied if it has SameAs, computed if it has a Formula, and otherwise free.
type Parameter struct {
	Value           *float64
	SameAs          string
	Min, Max, Start *float64
	By              string // a column, or several by Crossed; the parameter is free at each of its levels
	// Formula is an expression of data columns and parameters. Those that the model lacks are given
	// a Parameter of their own, with a Value, or with Min and Max.
	Formula string
	// Prior is a distribution such as "normal(90, 30)", which the bounds cut off. With none it is uniform. In a
	// hierarchical fit it is that of the group's mean.
	Prior  string
	Shared bool // all subjects have one value
}

// Objective says what is compared, and how. Its fields are the keys under [objective] in a fit file.
type Objective struct {
	Kind          string    `json:"kind"`
	Outcomes      []string  `json:"outcomes"`
	Bins          int       `json:"bins"`
	By            []string  `json:"by,omitempty"` // columns that split the cells, beside those of parameters
	Axis          string    `json:"axis,omitempty"`
	Draw          string    `json:"draw"`
	Statistics    []string  `json:"statistics,omitempty"`
	B             *float64  `json:"b,omitempty"`
	Quantiles     []float64 `json:"quantiles,omitempty"`
	Contaminant   float64   `json:"contaminant"`
	LostAllowance *float64  `json:"lost_allowance,omitempty"`
	Weights       string    `json:"weights,omitempty"`
}

// The weights of moments: from each cell's own trials, or moderated by those of the cells next to it.
const (
	ObservedWeights  = "observed"
	ModeratedWeights = "moderated"
)

// The kinds of objective.
const (
	Moments    = "moments"
	GSquared   = "g2"
	ChiSquared = "chi-square"
	Likelihood = "likelihood"
)

// Search is a preset, or else stages that feed one another.
type Search struct {
	Preset string // "auto", the default, or "paper"
	Noise  string
	Stages []Stage
}

// A Stage runs one method from the best points of the stage before.
type Stage struct {
	Method        string               `json:"method"`
	Trials        int                  `json:"trials"` // a cell and evaluation
	Starts        int                  `json:"starts,omitempty"`
	Points        int                  `json:"points,omitempty"` // halton: in all; grid: a parameter
	Values        map[string][]float64 `json:"values,omitempty"` // grid: in place of Points
	MaxIterations int                  `json:"max_iterations,omitempty"`
	Noise         string               `json:"noise"`
	Simplex       bool                 `json:"simplex,omitempty"` // nelder-mead: the best p + 1 are its vertices
	// Coarse has a stage of a likelihood compare fewer cells at fewer nodes, which needs fewer trials.
	Coarse bool `json:"coarse,omitempty"`
}

// The methods.
const (
	Grid         = "grid"
	Halton       = "halton"
	NelderMead   = "nelder-mead"
	LeastSquares = "least-squares"
	CMAES        = "cma-es"
	Scoring      = "scoring"
	Race         = "race"
)

// The ways in which a stage draws noise.
const (
	FixedNoise    = "fixed"
	NoisePerStart = "per-start"
	FreshNoise    = "fresh"
)

// Intervals says how the 95% intervals are found.
type Intervals struct {
	Method    string
	Resamples int // of the bootstrap
}

// The methods for intervals.
const (
	Sandwich    = "sandwich"
	Bootstrap   = "bootstrap"
	Profile     = "profile"
	Posterior   = "posterior"
	NoIntervals = "none"
)

// Group says how subjects are brought together. Its fields are the keys under [group] in a fit file.
type Group struct {
	Method string
	By     string // a column that is constant within a subject; each of its levels has its own means
	// Correlated asks for the correlations between parameters over subjects.
	Correlated bool
}

// The methods for a group.
const (
	Separate     = "separate"
	Hierarchical = "hierarchical"
)

// crossing parts the columns in a Parameter's By. No column's name has this character.
const crossing = "\x1f"

// Crossed returns the By of a parameter that is free at each combination of several columns' levels.
func Crossed(columns ...string) string { return strings.Join(columns, crossing) }

// ColumnsOf is the inverse of Crossed.
func ColumnsOf(by string) []string {
	if by == "" {
		return nil
	}
	return strings.Split(by, crossing)
}
