package fitting

import (
	"runtime"

	"github.com/rtfit/rtfit/fitting/internal/settings"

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
type Parameter = settings.Parameter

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
