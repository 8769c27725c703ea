package plan

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// seed gives each subject its own noise, which would otherwise add up over them into a false effect.
// It goes by the name, so that a subject's fit does not depend on who else is in the data.
func (one *Subject) seed() uint64 {
	if one.Name == "" || one.Settings.Choices().SharedNoise {
		return one.Settings.Seed
	}
	name := sha256.Sum256([]byte(one.Name))
	return seeds.Derive(one.Settings.Seed, seeds.ForSubject, binary.LittleEndian.Uint64(name[:]))
}

func (one *Subject) arrange(o cells.Options) error {
	s, loss := one.Settings, &one.Surface
	data, err := cells.Arrange(one.Rows.Trials, one.Rows.Trimmed, o)
	if err != nil {
		return err
	}
	if cells.DependsOnRows(s.Model) {
		if data.History, err = s.HistoryOf(one.Rows, data.Sets); err != nil {
			return err
		}
	}
	one.NumTrials = data.NumTrials
	*loss = surface.Surface{Data: data, Space: parameters.NewSpace(s.rules(), data.Sets), Seed: one.seed()}
	loss.SettlesByScatter = s.Choices().SettlesByScatter
	if free := len(loss.Space.Dimensions); free > maxFree {
		return fmt.Errorf(
			"%d parameters are free, and the limit is %d; to fit people one by one, use data.subject in place of by",
			free, maxFree,
		)
	}
	raiseDeadline(data, loss.Space, s.giveUpFor(one.Rows.Trials))
	loss.Budget.Trial, err = trialCost(data, loss.Space)
	return err
}

func (one *Subject) setUpSurface() error {
	s, loss := one.Settings, &one.Surface
	options := s.cellOptions(one.Selection)
	if one.isCoarse {
		options.Bins = min(options.Bins, paperBins)
	}
	err := one.arrange(options)
	if err == nil && loss.Budget.Trial.NoiseFree && options.BinAny { // its data are means, which need no bins
		options.BinAny = false
		err = one.arrange(options)
	}
	if err == nil && s.isTrialwise() {
		loss.Trialwise, err = one.newTrialwise()
	} else if err == nil {
		loss.Objective, err = one.newObjective()
	}
	if err != nil {
		loss.Objective = nil
		return err
	}
	loss.Budget.Smooth = loss.Objective != nil && loss.Objective.Roughness(1) == 0
	loss.Budget.Free = len(loss.Space.Dimensions)
	loss.Budget.Cells = len(loss.Data.Cells)
	loss.Budget.MeanCell = (one.NumTrials + loss.Budget.Cells - 1) / loss.Budget.Cells
	loss.Budget.LargestCell = loss.Data.LargestCell()
	return nil
}

func (one *Subject) setUp() error {
	s, loss := one.Settings, &one.Surface
	err := s.checkFormulaLevels(one.Rows.Trials)
	if err == nil {
		err = one.setUpSurface()
	}
	if err != nil {
		return err
	}
	free, numbers := len(loss.Space.Dimensions), one.NumTrials
	if loss.Objective != nil {
		numbers = loss.Objective.NumObservations()
	}
	if numbers < free || numbers == 0 {
		return fmt.Errorf(
			"%w or conditions: they give %d numbers to compare, for %d free parameters; %s",
			objective.ErrTooFew, numbers, free, one.toCompareMore(),
		)
	}
	if s.Intervals.Method == settings.Bootstrap && (s.FromSummaries || one.IsUnweighted()) {
		return fmt.Errorf(
			`%w for intervals.method = "bootstrap", since each cell is one value; use "sandwich" or "profile"`,
			objective.ErrTooFew,
		)
	}
	if s.Intervals.Method == settings.Posterior && one.IsUnweighted() {
		return fmt.Errorf(
			`%w for a posterior, since each cell is one value; use intervals.method = "sandwich" or "profile"`,
			objective.ErrTooFew,
		)
	}
	return one.checkOneGroup()
}

func (s *Settings) cellOptions(chosen Selection) cells.Options {
	o := cells.Options{
		Model:          s.Model,
		Conditions:     s.Conditions,
		By:             s.ByColumns(),
		Order:          s.Order,
		Bins:           s.Objective.Bins,
		KeepLevels:     s.Model.Source != "",
		KeepDelays:     !s.Choices().BinsAsDeclared && s.Objective.Bins == paperBins,
		WholeTrials:    s.usesLattices(),
		Deadline:       s.deadline(),
		EqualCounts:    s.usesLattices() || s.isTrialwise(),
		BinAny:         !s.Choices().BinsAsDeclared,
		Edition:        s.Choices(),
		Uniform:        s.Objective.Draw == "uniform",
		Outcomes:       s.Objective.Outcomes,
		Windows:        chosen.windows,
		SelectedChoice: chosen.choice,
		FromSummaries:  s.FromSummaries,
	}
	for _, axis := range s.Model.Axes {
		if axis.Name == s.Objective.Axis {
			o.Axis = axis
		}
	}
	return o
}

func (one *Subject) newTrialwise() (*likelihood.Likelihood, error) {
	s, loss := one.Settings, &one.Surface
	if loss.Budget.Trial.NoiseFree {
		return nil, objective.ErrNoiseFree
	}
	if err := objective.CheckEnough(loss.Data, s.MinTrials); err != nil {
		return nil, err
	}
	return likelihood.New(loss.Data, loss.Space, likelihood.Options{
		Contaminant:   s.Objective.Contaminant,
		LostAllowance: *cmp.Or(s.Objective.LostAllowance, new(objective.DefaultLostAllowance)),
	})
}

func (one *Subject) newObjective() (objective.Objective, error) {
	s, data := one.Settings, one.Surface.Data
	o := s.Objective
	if o.Kind == settings.Moments {
		return objective.NewMoments(data, one.MomentsOptions(o.Statistics))
	}
	options := objective.HistogramOptions{
		Pearson:        o.Kind == settings.ChiSquared,
		Likelihood:     o.Kind == settings.Likelihood,
		Quantiles:      o.Quantiles,
		MinTrials:      s.MinTrials,
		NoiseFree:      one.Surface.Budget.Trial.NoiseFree,
		LostAllowance:  orDefault(&o.LostAllowance, objective.DefaultLostAllowance),
		TestByDeviance: !s.Choices().PearsonTest,
	}
	if s.usesLattices() {
		return objective.NewLikelihood(data, options, one.isCoarse)
	}
	return objective.NewHistogram(data, options)
}

// MomentsOptions returns those that compare the given statistics.
func (one *Subject) MomentsOptions(statistics []string) objective.MomentsOptions {
	o := one.Settings.Objective
	return objective.MomentsOptions{
		Statistics:        statistics,
		CorrelationWeight: *o.B,
		LostAllowance:     *o.LostAllowance,
		MinTrials:         one.Settings.MinTrials,
		NoiseFree:         one.Surface.Budget.Trial.NoiseFree,
		Moderated:         o.Weights == settings.ModeratedWeights,
	}
}

// trialCost asks the model what a trial costs at the start, and lets it refuse the experiment before
// any work is done. It is noise-free only if it is so in the middle of the bounds too.
func trialCost(data *cells.Data, space *parameters.Space) (models.Plan, error) {
	model := data.Design.Setup
	middle := slices.Repeat(search.Point{0.5}, len(space.Dimensions))
	mean := models.Plan{NoiseFree: true}
	var trial models.Batch
	for _, at := range []search.Point{middle, space.Start()} {
		mean.Cost = 0
		for i, c := range data.Cells {
			data.Design.Prepare(design.Request{Params: space.Values(at, c.Set), Count: 1, Total: 1}, i, &trial)
			own, err := model.Plan(&trial)
			if err != nil {
				return mean, fmt.Errorf("model %s: %w", model.Name, err)
			}
			mean.Cost += own.Cost / float64(len(data.Cells))
			mean.NoiseFree = mean.NoiseFree && own.NoiseFree
		}
	}
	return mean, nil
}
