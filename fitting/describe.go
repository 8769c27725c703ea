package fitting

import (
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/describe"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// Describe returns the statistics of the data in each cell, with all subjects pooled.
func Describe(data *datasets.Table, s Settings) ([]Row, error) {
	pooled, err := plan.Pooled(data, s.planned())
	if err != nil {
		return nil, err
	}
	nothing := make(design.Summary, pooled.Design.Layout.Size(nil))
	simulated := slices.Repeat([]design.Summary{nothing}, len(pooled.Cells))
	return describe.Cells(surface.Surface{Data: pooled}, simulated), nil
}

// Along returns, for the cells where a scale applies, its value and the mean of the first outcome.
// The settings must be resolved.
func (s Settings) Along(scale models.Scale, rows []Row) (xs []float64, means []Compared) {
	return describe.Along(new(s.planned()), scale, rows)
}

// DensityInWords says how the likelihood estimates a model's density, to follow the names of the outcomes.
func (s Settings) DensityInWords() string { return edition.Of(s.Edition).Density.InWords() }
