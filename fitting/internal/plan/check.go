package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/inference"
	"github.com/rtfit/rtfit/fitting/internal/objective"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/statistics"
	"github.com/rtfit/rtfit/internal/base/suggest"
	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/models"
)

// These limits lie far beyond real use, and catch a slip of the keyboard.
const (
	maxGridPoints = 100_000_000
	maxStarts     = 100_000
	maxBins       = 1000
	maxIterations = 1_000_000
	maxQuantiles  = 50
	maxB          = 1000
	maxFree       = 200
)

const (
	// Dean et al. (2011) cut the SOAs into six bins, and weighed the correlation by 1.5.
	paperBins, paperB = 6, 1.5
	defaultResamples  = 200 // five in each tail
	defaultMinTrials  = 20
	// likelihoodBins of a continuous condition lose a thousandth of the information in a linear effect.
	// Two responses take half as many, since each cell then has far more nodes.
	likelihoodBins = 32
)

// choose gives an empty setting the first of its choices, and refuses one that is none of them.
func choose(key string, setting *string, choices ...string) error {
	*setting = cmp.Or(*setting, choices[0])
	if !slices.Contains(choices, *setting) {
		return fmt.Errorf("%s: %w", key, suggest.Unknown("value", *setting, choices))
	}
	return nil
}

// count gives a zero setting its default, and refuses one out of range.
func count(key string, setting *int, fallback, least, most int) error {
	*setting = cmp.Or(*setting, fallback)
	if *setting < least || *setting > most {
		return fmt.Errorf("%s is %d; give a number from %d to %d", key, *setting, least, most)
	}
	return nil
}

func orDefault(setting **float64, fallback float64) float64 {
	if *setting == nil {
		*setting = &fallback
	}
	return **setting
}

// Resolved returns the settings with their defaults filled in. It refuses what can be seen to be
// wrong without the data.
func (s Settings) Resolved() (Settings, error) {
	if s.Model == nil {
		return s, errors.New("the settings have no model; get one from models.Find")
	}
	s.Search.Stages = slices.Clone(s.Search.Stages)
	if err := count("the edition", &s.Edition, edition.Latest, 1, edition.Latest); err != nil {
		return s, err
	}
	if err := s.applyFormulas(); err != nil {
		return s, err
	}
	if err := s.applyDeadline(); err != nil {
		return s, err
	}
	err := s.check()
	return s, err
}

func (s *Settings) check() error {
	for _, name := range slices.Sorted(maps.Keys(s.Conditions)) {
		values := s.Conditions[name]
		if err := s.Model.CheckCondition(name, values...); err != nil {
			return fmt.Errorf("conditions.%s: %w", name, err)
		}
		if c, _ := s.Model.Condition(name); c.List == nil && len(values) != 1 {
			return fmt.Errorf("conditions.%s takes one number; to vary it, give the data a column of that name", name)
		}
	}
	return cmp.Or(
		s.checkGroup(), s.checkParameters(), s.checkLabels(), s.checkObjective(), s.checkLearning(), s.checkSearch(),
		choose("intervals.method", &s.Intervals.Method,
			settings.Sandwich, settings.Bootstrap, settings.Profile, settings.Posterior, settings.NoIntervals),
		count("intervals.resamples", &s.Intervals.Resamples, defaultResamples, inference.LeastResamples, maxStarts),
		count("data.min_trials", &s.MinTrials, defaultMinTrials, 1, design.MaxTrials),
	)
}

// checkLabels refuses to sort trials by a column that has another job.
func (s *Settings) checkLabels() error {
	if _, err := s.Model.Condition(s.Subject); err == nil {
		return fmt.Errorf(
			"data.subject: %s is a condition of the model; to let a parameter vary with it, "+
				"give that parameter by = %q",
			s.Subject, s.Subject,
		)
	}
	for _, name := range append(s.ByColumns(), s.Subject) {
		if _, err := s.Model.Outcome(name); err == nil {
			return fmt.Errorf(
				"%s is an outcome, which a trial does not have before it is simulated; "+
					"give by and data.subject other columns",
				name,
			)
		}
		if _, set := s.Conditions[name]; set {
			return fmt.Errorf("by = %q names a condition that [conditions] fixes; remove one of the two", name)
		}
	}
	return nil
}

func (s *Settings) checkObjective() error {
	o := &s.Objective
	if cells.DependsOnRows(s.Model) {
		o.Kind = cmp.Or(o.Kind, settings.Likelihood)
	}
	if choices := s.Model.OutcomesOf(models.Choice); o.Outcomes == nil && s.Model.Responses() == nil && choices != nil {
		o.Outcomes = choices[:1] // which says whether a trial had a response
		if o.Statistics == nil {
			o.Kind = cmp.Or(o.Kind, settings.Likelihood)
		}
	}
	err := cmp.Or(
		choose(
			"objective.kind", &o.Kind, settings.Moments, settings.GSquared, settings.ChiSquared, settings.Likelihood,
		),
		choose("objective.draw", &o.Draw, "observed", "uniform"),
	)
	if err != nil {
		return err
	}
	if o.Outcomes == nil {
		o.Outcomes = s.Model.Responses()
	}
	bins := paperBins
	if s.usesLattices() {
		bins = likelihoodBins / min(2, max(1, len(o.Outcomes)))
	}
	if err := count("objective.bins", &o.Bins, bins, 1, maxBins); err != nil {
		return err
	}
	for i, name := range o.Outcomes {
		outcome, err := s.Model.Outcome(name)
		if err != nil {
			return fmt.Errorf("objective.outcomes: %w", err)
		}
		if err := s.checkCircle(outcome); err != nil {
			return err
		}
		isChoiceAlone := outcome.Kind == models.Choice && len(o.Outcomes) == 1
		if outcome.Kind > models.Measure && !isChoiceAlone || slices.Index(o.Outcomes, name) < i {
			return fmt.Errorf("objective.outcomes: list each continuous outcome once, and leave out %q", name)
		}
	}
	if o.Axis != "" {
		var axes []string
		for _, axis := range s.Model.Axes {
			axes = append(axes, axis.Name)
		}
		if !slices.Contains(axes, o.Axis) {
			return fmt.Errorf("objective.axis: %w", suggest.Unknown("axis", o.Axis, axes))
		}
	}
	switch {
	case len(o.Outcomes) == 0:
		return errors.New("objective.outcomes is empty; list an outcome, or remove the key")
	case !(o.Contaminant >= 0 && o.Contaminant < 1):
		return fmt.Errorf("objective.contaminant is %g; give a share from 0 to below 1, such as 0.02", o.Contaminant)
	case o.LostAllowance != nil && !(*o.LostAllowance >= 0 && *o.LostAllowance < 1):
		return fmt.Errorf("objective.lost_allowance is %g; give a share from 0 to below 1", *o.LostAllowance)
	case s.FromSummaries && (o.Kind != settings.Moments || o.Axis != "" || o.Contaminant > 0):
		return errors.New(`data.summaries needs objective.kind = "moments", with no axis and no contaminant`)
	case o.Kind == settings.Moments:
		return s.checkMoments()
	}
	return checkDistribution(o)
}

// usesLattices reports whether the objective is the second edition's likelihood.
func (s *Settings) usesLattices() bool {
	return s.Objective.Kind == settings.Likelihood && s.Choices().Density == edition.Lattice
}

// isTrialwise reports whether it is the likelihood of each trial at its own conditions.
func (s *Settings) isTrialwise() bool {
	return s.Objective.Kind == settings.Likelihood && s.Choices().Density == edition.Trialwise
}

func (s *Settings) checkMoments() error {
	o := &s.Objective
	known := statistics.Names(o.Outcomes)
	if o.Statistics == nil {
		o.Statistics = slices.DeleteFunc(slices.Clone(s.Model.Statistics), func(name string) bool {
			return !slices.Contains(known, name)
		})
		if s.Model.Statistics == nil || !slices.Equal(o.Outcomes, s.Model.OutcomesOf(models.Response)) {
			o.Statistics = append(slices.Clone(known[:2*len(o.Outcomes)]), statistics.ChoicesName)
		}
		if s.isChoice(o.Outcomes[0]) {
			o.Statistics = []string{statistics.ChoicesName}
		}
		if s.deadline().IsSet() && o.Axis == "" && !slices.Contains(o.Statistics, statistics.ResponseRateName) {
			o.Statistics = append(o.Statistics, statistics.ResponseRateName)
		}
	}
	for _, name := range o.Statistics {
		if !slices.Contains(known, name) {
			return fmt.Errorf("objective.statistics: %w", suggest.Unknown("statistic", name, known))
		}
	}
	b := orDefault(&o.B, paperB)
	orDefault(&o.LostAllowance, objective.DefaultLostAllowance)
	weights := []string{settings.ModeratedWeights, settings.ObservedWeights}
	if s.Choices().ObservedWeights || s.Search.Preset == "paper" || s.FromSummaries {
		slices.Reverse(weights)
	}
	if err := choose("objective.weights", &o.Weights, weights...); err != nil {
		return err
	}
	switch {
	case len(o.Statistics) == 0:
		return fmt.Errorf("objective.statistics is empty; choose from %s", suggest.List(known))
	case !(b >= 0 && b <= maxB):
		return fmt.Errorf("objective.b is %g; give a weight from 0 to %d", b, maxB)
	case o.Axis != "" && slices.Contains(o.Statistics, statistics.ResponseRateName):
		return fmt.Errorf(
			"a trial without a response has no place on objective.axis; "+
				"remove the axis, or %s from objective.statistics",
			statistics.ResponseRateName,
		)
	case o.Quantiles != nil:
		return errors.New(
			`objective.quantiles belongs to the kinds "g2" and "chi-square"; remove it or change objective.kind`,
		)
	}
	return nil
}

func checkDistribution(o *settings.Objective) error {
	switch {
	case o.Statistics != nil || o.B != nil || o.Weights != "" || o.Axis != "":
		return errors.New(
			`objective.statistics, b, weights and axis belong to kind = "moments"; ` +
				`remove them or change objective.kind`,
		)
	case len(o.Outcomes) > 2:
		return errors.New("objective.outcomes: a distribution is fitted over one or two outcomes; list fewer")
	case o.Kind == settings.Likelihood && o.Quantiles != nil:
		return errors.New(
			`objective.quantiles belongs to the kinds "g2" and "chi-square"; the likelihood chooses its own bins`,
		)
	}
	last := 0.0
	for _, q := range o.Quantiles {
		if !(q > last && q < 1) || len(o.Quantiles) > maxQuantiles {
			return errors.New(
				"objective.quantiles must be up to 50 rising numbers between 0 and 1, such as [0.1, 0.3, " +
					"0.5, 0.7, 0.9]",
			)
		}
		last = q
	}
	return nil
}
