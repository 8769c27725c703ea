package fitting

import (
	"runtime"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// Settings describe a fit, apart from its data. Only Model must be set; the zero value of any other
// field is its default.
type Settings struct {
	Model *models.Setup // from [models.Find]
	// Seed decides all simulated noise. A fit file's default is 1.
	Seed       uint64
	Parameters map[string]Parameter
	Conditions map[string][]float64 // that all trials share, in place of a column
	Subject    string               // the column that tells subjects apart; each is fitted alone
	MinTrials  int                  // below which a subject is not fitted
	// FromSummaries says that each row of the data is a published summary, not a trial.
	FromSummaries bool
	Objective     Objective
	Search        Search
	Intervals     Intervals
	Group         Group
	// Edition pins the defaults and methods of a release, so that a run goes on as it began. The zero
	// value is [LatestEdition].
	Edition int

	// The rest never changes a result.

	// Pool does the simulations. If it is nil, Threads goroutines do, or one for each core.
	Pool    Pool
	Threads int
	// OnProgress, if not nil, is called several times a second, from one goroutine.
	OnProgress func(Progress)
	// OnSubject, if not nil, hears of each subject's fit as soon as it is done, from several goroutines.
	// It does not have Axes, Curve, Derived or Lines, nor the estimates of a group model, yet.
	OnSubject func(index int, fit SubjectFit)
	// OnGridPoint, if not nil, hears of every point of a grid stage: in order within a subject, but
	// from several subjects at once. An error ends the fit. A stage that a checkpoint has whole is not told again.
	OnGridPoint func(GridPoint) error
}

// LatestEdition is that of today's defaults and methods. docs/methods.md says how earlier ones differ.
const LatestEdition = edition.Latest

func (s *Settings) choices() edition.Choices { return edition.Of(s.Edition) }

// A Pool simulates outside the fit. Package coordinator has the one implementation.
type Pool interface {
	// Evaluator is for rtfit's own use; what it returns may change in any release.
	Evaluator() design.Evaluator
}

func (s *Settings) evaluator() design.Evaluator {
	switch {
	case s.Pool != nil:
		return s.Pool.Evaluator()
	case s.Threads > 0:
		return inprocess.New(s.Threads)
	}
	return inprocess.New(runtime.GOMAXPROCS(0))
}

// A Parameter overrides what the variant does with one of the model's. It is fixed if it has a
// Value, tied if it has SameAs, computed if it has a Formula, and otherwise free.
type Parameter struct {
	Value           *float64
	SameAs          string
	Min, Max, Start *float64
	By              string // a column; the parameter is free at each of its levels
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
