package fitting

import (
	"runtime"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/inprocess"
	"github.com/rtfit/rtfit/fitting/internal/plan"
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
	// Deadline is the time in ms at which the task ended a trial, or else DeadlineColumn has one for each trial.
	// Later responses count as none, in the data and in the model.
	Deadline       float64
	DeadlineColumn string
	// Restart has the columns at whose changes a model that learns starts anew. It learns in the order of the rows.
	Restart   []string
	Objective Objective
	Search    Search
	Intervals Intervals
	Group     Group
	// Covariates has, for a parameter, columns that are constant within a subject, on which it is regressed.
	Covariates map[string][]string
	// Contrasts are named expressions of the group's means, such as "v[cue=valid] - v[cue=invalid]".
	Contrasts map[string]string
	// Edition pins the defaults and methods of a release, so that a run goes on as it began. The zero
	// value is [LatestEdition].
	Edition int
	// Schedules, if not nil, are those that [Forecast] gave for the same data and settings, perhaps in an
	// earlier release. The fit then keeps to them.
	Schedules *Schedules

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

// planned returns the settings that decide a result.
func (s *Settings) planned() plan.Settings {
	planned := plan.Settings{
		Model:          s.Model,
		Seed:           s.Seed,
		Parameters:     s.Parameters,
		Conditions:     s.Conditions,
		Subject:        s.Subject,
		MinTrials:      s.MinTrials,
		FromSummaries:  s.FromSummaries,
		Deadline:       s.Deadline,
		DeadlineColumn: s.DeadlineColumn,
		Restart:        s.Restart,
		Objective:      s.Objective,
		Search:         s.Search,
		Intervals:      s.Intervals,
		Group:          s.Group,
		Covariates:     s.Covariates,
		Contrasts:      s.Contrasts,
		Edition:        s.Edition,
	}
	if s.Schedules != nil {
		planned.Schedules = s.Schedules.bySubject
	}
	return planned
}

// Resolved returns the settings with their defaults filled in. It refuses what can be seen to be
// wrong without the data.
func (s Settings) Resolved() (Settings, error) {
	resolved, err := s.planned().Resolved()
	s.Model = resolved.Model
	s.Parameters = resolved.Parameters
	s.MinTrials = resolved.MinTrials
	s.Objective = resolved.Objective
	s.Search = resolved.Search
	s.Intervals = resolved.Intervals
	s.Group = resolved.Group
	s.Edition = resolved.Edition
	return s, err
}

// Columns lists what a fit reads from the data, for [datasets.Load].
func (s Settings) Columns() []datasets.Want { return s.planned().Columns() }

// PriorDensity returns the bounds of a free parameter, and its prior density between them. The settings must
// be resolved.
func (s Settings) PriorDensity(name string) (low, high float64, density func(x float64) float64) {
	return s.planned().PriorDensity(name)
}
