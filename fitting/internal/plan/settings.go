// Package plan turns settings and data into subjects that are ready to be fitted: their cells, their objective,
// their stages and their budgets. It refuses what is wrong with either, and simulates nothing.
package plan

import (
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/models"
)

// Settings are those of package fitting that decide a result.
type Settings struct {
	Model          *models.Setup `json:"-"`
	Seed           uint64
	Parameters     map[string]settings.Parameter
	Conditions     map[string][]float64
	Subject        string
	MinTrials      int
	FromSummaries  bool
	Deadline       float64
	DeadlineColumn string
	Restart        []string `json:",omitempty"`
	Objective      settings.Objective
	Search         settings.Search
	Intervals      settings.Intervals
	Group          settings.Group
	Covariates     map[string][]string `json:",omitempty"`
	Contrasts      map[string]string   `json:",omitempty"`
	Order          datasets.LevelOrder `json:",omitempty"` // comes with the data
	Edition        int
	Schedules      map[string]*Schedule `json:"-"` // by subject
}

// Choices returns those of the run's edition.
func (s *Settings) Choices() edition.Choices { return edition.Of(s.Edition) }
