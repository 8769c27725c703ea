// Package group describes all subjects together: the means, SDs, contrasts, slopes and correlations of their
// estimates, or the posterior of those in a group model.
package group

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A Study is the subjects of a fit, with what is asked of them together.
type Study struct {
	settings *plan.Settings
	subjects []*plan.Subject
	// The parameters' quantities come first, and then those of the model's measures.
	quantities    []*quantity
	numParameters int
	covariates    []covariate
	// draws are nil unless the subjects are pooled. members are the subjects that have some.
	draws   *hierarchy.Draws
	members []int
}

// A quantity is a free parameter or a measure, at one level in one group.
type quantity struct {
	parameters.Dimension
	family string
	// factors are the columns that it differs by, and levels its own of each. The group's column is last.
	factors, levels []string
	ranks           []int // of those levels, in the order of each factor
	isByGroup       bool
	isMeasure       bool
	// subjects have it, each at its index among that one's dimensions or measures.
	subjects, indexes []int
	// covariates are the indexes of those that it is regressed on.
	covariates []int

	// values are the subjects' estimates. Where a group model pools it, draws has its mean. Where it does not, drift
	// has how the mean of the values moves with the shared parameters.
	values, draws, drift []float64
	// averages are the draws of its mean over the population, once the bounds have cut that off. Contrasts are of
	// those: a wide normal's own mean is hardly known near a bound, and is not what separate fits estimate.
	averages []float64
	// slopes are those of that average, for one SD of each covariate.
	slopes [][]float64
}

// A covariate has a value for each subject.
type covariate struct {
	name     string
	values   []float64
	mean, sd float64
}

// NewStudy refuses questions that the data cannot answer. It needs no fit.
func NewStudy(subjects []*plan.Subject) (*Study, error) {
	s := &Study{settings: subjects[0].Settings, subjects: subjects}
	s.quantities = s.collect(s.parametersOf)
	s.numParameters = len(s.quantities)
	if err := s.readCovariates(); err != nil {
		return nil, err
	}
	all := slices.Concat(s.quantities, s.collect(func(i int) []*quantity {
		return s.measuresOf(subject.PossibleMeasures(subjects[i]))
	}))
	for _, name := range slices.Sorted(maps.Keys(s.settings.Contrasts)) {
		if _, err := parseContrast(name, s.settings.Contrasts[name], all); err != nil {
			return nil, fmt.Errorf("group.contrasts.%s: %w", name, err)
		}
	}
	return s, s.checkCorrelated()
}

func (s *Study) parametersOf(i int) (all []*quantity) {
	loss := s.subjects[i].Surface
	for _, d := range loss.Space.Dimensions {
		q := &quantity{Dimension: d, family: plan.BaseName(d.Name)}
		q.factors = s.settings.ByOf(q.family)
		set := slices.IndexFunc(loss.Data.Sets, func(levels map[string]string) bool {
			return q.family+parameters.Suffix(q.factors, levels) == d.Name
		})
		for _, factor := range q.factors {
			q.levels = append(q.levels, loss.Data.Sets[set][factor])
		}
		all = append(all, q)
	}
	return all
}

func (s *Study) measuresOf(measures []subject.Measure) (all []*quantity) {
	for _, m := range measures {
		q := &quantity{family: m.Family, factors: slices.Clone(m.Factors), levels: slices.Clone(m.Levels)}
		q.Name, q.isMeasure = m.Name, true
		all = append(all, q)
	}
	return all
}

// collect merges the subjects' quantities, and lists them by family and then by level.
func (s *Study) collect(of func(subject int) []*quantity) (all []*quantity) {
	byName, by := map[string]*quantity{}, s.settings.Group.By
	for i, one := range s.subjects {
		if one.Skipped != nil {
			continue
		}
		for index, q := range of(i) {
			if by != "" && !slices.Contains(q.factors, by) && !s.settings.Parameters[q.family].Shared {
				levels := one.Surface.Data.Sets[0]
				q.Name += parameters.Suffix([]string{by}, levels)
				q.factors, q.levels, q.isByGroup = append(q.factors, by), append(q.levels, levels[by]), true
			}
			if byName[q.Name] == nil {
				byName[q.Name], all = q, append(all, q)
			}
			q = byName[q.Name]
			q.subjects, q.indexes = append(q.subjects, i), append(q.indexes, index)
		}
	}
	order := s.settings.Model.ParameterNames()
	for _, d := range s.settings.Model.Derived {
		order = append(order, d.Name)
	}
	s.rankLevels(all)
	slices.SortFunc(all, func(a, b *quantity) int {
		return cmp.Or(
			slices.Index(order, a.family)-slices.Index(order, b.family),
			slices.Compare(a.factors, b.factors), slices.Compare(a.ranks, b.ranks),
		)
	})
	return all
}

func (s *Study) rankLevels(all []*quantity) {
	levels := map[string][]string{}
	for _, q := range all {
		for k, factor := range q.factors {
			levels[factor] = append(levels[factor], q.levels[k])
		}
	}
	for factor, own := range levels {
		slices.SortFunc(own, s.settings.Order.Comparison(factor))
	}
	for _, q := range all {
		for k, factor := range q.factors {
			q.ranks = append(q.ranks, slices.Index(levels[factor], q.levels[k]))
		}
	}
}

// families returns the indexes of the quantities of each.
func families(all []*quantity) (each [][]int) {
	for i, q := range all {
		known := slices.IndexFunc(each, func(own []int) bool {
			return all[own[0]].family == q.family && slices.Equal(all[own[0]].factors, q.factors)
		})
		if known < 0 {
			known, each = len(each), append(each, nil)
		}
		each[known] = append(each[known], i)
	}
	return each
}

func (s *Study) poolingOf(q *quantity) hierarchy.Pooling {
	switch {
	case !q.isMeasure && s.settings.Parameters[q.family].Shared:
		return hierarchy.Complete
	case s.settings.IsHierarchical():
		return hierarchy.Partial
	}
	return hierarchy.None
}

func (s *Study) checkCorrelated() error {
	varying := slices.DeleteFunc(families(s.quantities), func(own []int) bool {
		return s.poolingOf(s.quantities[own[0]]) == hierarchy.Complete
	})
	if s.settings.Group.Correlated && len(varying) < 2 {
		return fmt.Errorf(
			"group.correlated needs two free parameters that are not shared, and there are %d; remove it", len(varying),
		)
	}
	return nil
}

func (s *Study) readCovariates() error {
	for _, name := range s.settings.CovariateColumns() {
		c := covariate{name: name, values: make([]float64, len(s.subjects))}
		var known []float64
		for i, one := range s.subjects {
			if one.Skipped != nil {
				continue
			}
			var err error
			if c.values[i], err = one.Covariate(name); err != nil {
				return fmt.Errorf("group.covariates: %w", err)
			}
			known = append(known, c.values[i])
		}
		centred := exactmath.Centred(known)
		c.mean, c.sd = exactmath.Mean(known), math.Sqrt(exactmath.Dot(centred, centred)/float64(len(known)))
		s.covariates = append(s.covariates, c)
	}
	for _, family := range slices.Sorted(maps.Keys(s.settings.Covariates)) {
		for _, name := range s.settings.Covariates[family] {
			if !s.regress(family, slices.Index(s.settings.CovariateColumns(), name)) {
				return fmt.Errorf(
					"group.covariates.%s: %s gives no slope, since within each group it is the same for all subjects, "+
						"or follows from the other covariates, or there are too few subjects; remove it", family, name,
				)
			}
		}
	}
	return nil
}

// regress adds a covariate to those of a family's quantities among whose subjects it has a slope.
func (s *Study) regress(family string, index int) (isUsed bool) {
	for _, q := range s.quantities {
		wider := append(slices.Clone(q.covariates), index)
		if q.family == family && s.newRegression(q.subjects, wider) != nil {
			q.covariates, isUsed = wider, true
		}
	}
	return isUsed
}

// standardised returns a subject's covariates, in their SDs from their means.
func (s *Study) standardised(subject int) (all []float64) {
	for _, c := range s.covariates {
		all = append(all, (c.values[subject]-c.mean)/(c.sd+exactmath.Tiny))
	}
	return all
}

func (q *quantity) valueOf(subject int) (value float64, has bool) {
	k, has := slices.BinarySearch(q.subjects, subject)
	if has {
		value = q.values[k]
	}
	return value, has
}

func (q *quantity) sharesSubjectsWith(other *quantity) bool {
	return slices.ContainsFunc(q.subjects, func(subject int) bool {
		_, has := slices.BinarySearch(other.subjects, subject)
		return has
	})
}
