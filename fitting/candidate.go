package fitting

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/base/seeds"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A candidate is a rival that can be simulated again. Its Result is a copy, whose losses may change.
type candidate struct {
	Rival
	subjects []*plan.Subject
	upgraded bool // to the objective of a later edition
}

func newCandidate(r Rival, all []Rival) (*candidate, error) {
	switch {
	case r.Result == nil || r.Data == nil:
		return nil, fmt.Errorf("%s lacks its data or its result", r.Name)
	case r.Result.Recovery != nil:
		return nil, fmt.Errorf("%s is a recovery study; compare fits of observed trials", r.Name)
	}
	c := &candidate{Rival: r}
	c.Result = new(*r.Result)
	for _, other := range all {
		if other.Result != nil && editionOf(r) < editionOf(other) {
			c.upgrade(other)
		}
	}
	var err error
	if c.subjects, err = plan.Prepare(c.Data, c.Settings.planned()); err != nil {
		return nil, fmt.Errorf("%s: %w", r.Name, err)
	}
	if len(c.subjects) != len(r.Result.Fits) {
		return nil, fmt.Errorf("the result of %s is not a fit of its data", r.Name)
	}
	if c.upgraded {
		c.Result.Compared = plan.Fingerprint(c.subjects)
	}
	c.Result.Fits = nil
	for i, fit := range r.Result.Fits {
		own := *fit
		if fit.Skipped == "" && c.subjects[i].Skipped != nil {
			return nil, fmt.Errorf("%s: subject %q has %w", r.Name, fit.Subject, c.subjects[i].Skipped)
		} else if fit.Skipped == "" {
			own.Criteria = c.subjects[i].Criteria(*fit.Loss) // the first edition's ignored lost trials
		}
		c.Result.Fits = append(c.Result.Fits, &own)
	}
	return c, nil
}

func editionOf(r Rival) int { return cmp.Or(r.Settings.Edition, LatestEdition) }

// upgrade takes over what a later edition's defaults chose for the same objective.
func (c *candidate) upgrade(later Rival) {
	if c.upgraded || c.Result.Compared == later.Result.Compared {
		return
	}
	c.upgraded, c.Settings.Edition = true, later.Settings.Edition
	c.Settings.Schedules = nil
	if o := &c.Settings.Objective; o.Kind == later.Result.Objective.Kind {
		o.Bins, o.Weights = later.Result.Objective.Bins, later.Result.Objective.Weights
	}
}

// cost is that of checking every subject once, in microseconds.
func (c *candidate) cost() (sum float64) {
	for i, one := range c.subjects {
		if budget := one.Surface.Budget; c.Result.Fits[i].Skipped == "" && !budget.Trial.NoiseFree {
			sum += float64(budget.Trial.Cost * float64(surface.CheckParts*budget.Check*budget.Cells))
		}
	}
	return sum
}

// simulateAgain evaluates each subject's loss on effortGrowth times so many checks' trials. All rivals
// share that noise, so much of it cancels between them.
func (c *candidate) simulateAgain(ctx context.Context, times int) error {
	evaluator := c.Settings.evaluator()
	return eachSubject(ctx, evaluator, len(c.subjects), func(ctx context.Context, i int) error {
		one, fit := c.subjects[i], c.Result.Fits[i]
		if fit.Skipped != "" {
			return nil
		}
		loss := one.On(&surface.Simulator{Context: ctx, Evaluator: evaluator})
		defer loss.Release()
		trials := min(design.MaxTrials, effortGrowth*times*loss.Budget.Check)
		at := loss.Space.Nearest(fit.Params)
		refined, err := loss.Refined(at)
		if err != nil {
			return err
		}
		check, err := refined.CheckWith(at, trials, seeds.Derive(uint64(i), seeds.ForComparison))
		fit.Loss, fit.LossError, fit.Criteria = &check.Loss, &check.StandardError, one.Criteria(check.Loss)
		return err
	})
}

func (c *candidate) totals() Ranked {
	sum := Ranked{Name: c.Name, Model: c.Result.Model, Variant: c.Result.Variant, Rescored: c.upgraded}
	for i, fit := range c.Result.Fits {
		if fit.Skipped != "" {
			continue
		}
		sum.Free += len(fit.Free)
		sum.Loss += *fit.Loss
		sum.AIC += fit.Criteria.AIC
		sum.BIC += fit.Criteria.BIC
		if result.IsRejected(fit) {
			sum.Misfits++
		}
		sum.Error = math.Hypot(sum.Error, c.subjects[i].Criteria(*fit.Loss+*fit.LossError).AIC-fit.Criteria.AIC)
	}
	return sum
}
