package fitting

import "github.com/rtfit/rtfit/fitting/internal/settings"

// A Parameter overrides what the variant does with one of the model's. It is fixed if it has a
// Value, tied if it has SameAs, computed if it has a Formula, and otherwise free.
type Parameter = settings.Parameter

// Crossed returns the By of a parameter that is free at each combination of several columns' levels.
func Crossed(columns ...string) string { return settings.Crossed(columns...) }

// Objective says what is compared, and how. Its fields are the keys under [objective] in a fit file.
type Objective = settings.Objective

// The weights of moments: from each cell's own trials, or moderated by those of the cells next to it.
const (
	ObservedWeights  = settings.ObservedWeights
	ModeratedWeights = settings.ModeratedWeights
)

// The kinds of objective.
const (
	Moments    = settings.Moments
	GSquared   = settings.GSquared
	ChiSquared = settings.ChiSquared
	Likelihood = settings.Likelihood
)

// Search is a preset, or else stages that feed one another.
type Search = settings.Search

// A Stage runs one method from the best points of the stage before.
type Stage = settings.Stage

// The methods.
const (
	Grid         = settings.Grid
	Halton       = settings.Halton
	NelderMead   = settings.NelderMead
	LeastSquares = settings.LeastSquares
	CMAES        = settings.CMAES
	Scoring      = settings.Scoring
	Race         = settings.Race
)

// The ways in which a stage draws noise.
const (
	FixedNoise    = settings.FixedNoise
	NoisePerStart = settings.NoisePerStart
	FreshNoise    = settings.FreshNoise
)

// Intervals says how the 95% intervals are found.
type Intervals = settings.Intervals

// The methods for intervals.
const (
	Sandwich    = settings.Sandwich
	Bootstrap   = settings.Bootstrap
	Profile     = settings.Profile
	Posterior   = settings.Posterior
	NoIntervals = settings.NoIntervals
)

// Group says how subjects are brought together. Its fields are the keys under [group] in a fit file.
type Group = settings.Group

// The methods for a group.
const (
	Separate     = settings.Separate
	Hierarchical = settings.Hierarchical
)
