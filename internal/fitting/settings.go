// Package fitting finds the parameters at which a model best matches observed trials, and says
// how far they can be trusted. It asks an Evaluator for every simulation, and touches neither
// the network nor files.
//
// Everything here is deterministic, which is what lets a journal resume it. Products that feed a
// sum are wrapped in float64(...), so that no processor fuses them and all give the same bits.
package fitting

import (
	"context"

	"github.com/rtfit/rtfit/internal/catalog"
	"github.com/rtfit/rtfit/internal/datasets"
	"github.com/rtfit/rtfit/internal/design"
)

// An Evaluator simulates. It is called from many goroutines at once.
type Evaluator interface {
	// Summaries returns, for each batch, its cells' summaries end to end.
	Summaries(ctx context.Context, d *design.Design, batches []design.Batch) ([][]float64, error)
	// Trials returns the trials of each batch of one cell.
	Trials(ctx context.Context, d *design.Design, batches []design.Batch) ([]*datasets.Table, error)
	// Release says that a design will not be used again.
	Release(d *design.Design)
}

// Settings describe a fit, apart from its data. The zero value of a field is its default.
type Settings struct {
	Model      *catalog.Entry
	Seed       uint64
	Parameters map[string]Parameter
	Conditions map[string][]float64
	Windows    map[string][2]float64 // on outcomes, for observed and simulated trials alike
	// SelectedChoice is the choice outcome by which observed trials were selected, if any.
	SelectedChoice string
	Subject        string // the column that tells subjects apart
	MinTrials      int    // below which a subject is not fitted
	// FromSummaries says that each row of the data is a published summary, not a trial.
	FromSummaries bool
	Objective     Objective
	Search        Search
	Intervals     Intervals
}

// A Parameter overrides what the variant does with one of the model's. It is fixed if it has a
// Value, tied if it has SameAs, and otherwise free.
type Parameter struct {
	Value           *float64
	SameAs          string
	Min, Max, Start *float64
	By              string // a column; the parameter is free at each of its levels
}

// Objective says what is compared, and how.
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
}

// The kinds of objective.
const (
	Moments    = "moments"
	GSquared   = "g2"
	ChiSquared = "chi-square"
	Likelihood = "likelihood"
)

// Search is a preset, or else stages that feed one another.
type Search struct {
	Preset string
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
}

// The methods.
const (
	Grid         = "grid"
	Halton       = "halton"
	NelderMead   = "nelder-mead"
	LeastSquares = "least-squares"
	CMAES        = "cma-es"
)

// The ways in which a stage draws noise.
const (
	fixedNoise    = "fixed"
	noisePerStart = "per-start"
	freshNoise    = "fresh"
)

// Intervals says how the 95% intervals are found.
type Intervals struct {
	Method    string
	Resamples int
}

// The methods for intervals.
const (
	sandwich    = "sandwich"
	bootstrap   = "bootstrap"
	profile     = "profile"
	noIntervals = "none"
)

// The purposes from which seeds are derived, so that no two share noise.
const (
	forSearch = iota + 1
	forStarts
	forCheck
	forSlopes
	forBootstrap
	forFinalTrials
	forRecovery
)
