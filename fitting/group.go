package fitting

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// poolsSubjects reports whether a subject's estimates depend on the others' data.
func (s *Settings) poolsSubjects() bool {
	for _, p := range s.Parameters {
		if p.Shared {
			return true
		}
	}
	return s.Group.Method == Hierarchical
}

func (s *Settings) checkGroup() error {
	if s.poolsSubjects() {
		s.Intervals.Method = cmp.Or(s.Intervals.Method, Posterior)
	}
	switch err := choose("group.method", &s.Group.Method, Separate, Hierarchical); {
	case err != nil:
		return err
	case s.Subject == "" && (s.poolsSubjects() || s.Group.By != ""):
		return errors.New("[group] and shared parameters need subjects; name their column in data.subject")
	case s.poolsSubjects() && s.Intervals.Method != Posterior:
		return errors.New(
			`a hierarchical fit, or one with a shared parameter, has a posterior; remove intervals.method`,
		)
	}
	return nil
}

// checkOneGroup refuses a subject at two levels of group.by.
func (one *subject) checkOneGroup() error {
	by, sets := one.settings.Group.By, one.surface.Data.Sets
	for _, levels := range sets {
		if levels[by] != sets[0][by] {
			return fmt.Errorf(
				"group.by: subject %q has both %q and %q as %s; for a column that varies within a subject, "+
					"give a parameter by = %q",
				one.name, sets[0][by], levels[by], by, by,
			)
		}
	}
	return nil
}

// A quantity is a free parameter at one level in one group, with the subjects that have it.
type quantity struct {
	parameters.Dimension
	subjects, indexes []int // and its place among each one's dimensions
}

// quantitiesOf lists them by parameter, and then by level.
func quantitiesOf(subjects []*subject) (all []*quantity) {
	byName := map[string]*quantity{}
	for i, one := range subjects {
		if one.skipped != nil {
			continue
		}
		s := one.settings
		for index, d := range one.surface.Space.Dimensions {
			if own := s.Parameters[baseName(d.Name)]; s.Group.By != "" && own.By != s.Group.By && !own.Shared {
				d.Name += fmt.Sprintf("[%s=%s]", s.Group.By, one.surface.Data.Sets[0][s.Group.By])
			}
			if byName[d.Name] == nil {
				byName[d.Name] = &quantity{Dimension: d}
				all = append(all, byName[d.Name])
			}
			q := byName[d.Name]
			q.subjects, q.indexes = append(q.subjects, i), append(q.indexes, index)
		}
	}
	order := subjects[0].settings.Model.ParameterNames()
	slices.SortFunc(all, func(a, b *quantity) int {
		return cmp.Or(
			slices.Index(order, baseName(a.Name))-slices.Index(order, baseName(b.Name)),
			cmp.Compare(a.Name, b.Name),
		)
	})
	return all
}

// eachPair visits the quantities that differ in one level alone.
func eachPair(all []*quantity, visit func(of, minus int, c Contrast)) {
	const mostLevels = 20 // beyond which they are sessions or the like, and no conditions to contrast
	for minus, a := range all {
		var others []int
		for of, b := range all {
			own, other := strings.Split(a.Name, "["), strings.Split(b.Name, "[")
			differences := 0
			for k := range min(len(own), len(other)) {
				if own[k] != other[k] {
					differences++
				}
			}
			if own[0] == other[0] && len(own) == len(other) && differences == 1 {
				others = append(others, of)
			}
		}
		for _, of := range others {
			if of > minus && len(others) < mostLevels {
				isInBoth := func(subject int) bool { return slices.Contains(a.subjects, subject) }
				visit(
					of,
					minus,
					Contrast{Of: all[of].Name, Minus: a.Name, Paired: slices.ContainsFunc(all[of].subjects, isInBoth)},
				)
			}
		}
	}
}

// A tEstimate is a mean with the variance of its error, as Student's t takes it.
type tEstimate struct{ mean, variance, freedom float64 }

func tOf(values []float64) tEstimate {
	centred, n := exactmath.Centred(values), float64(len(values))
	return tEstimate{exactmath.Mean(values), exactmath.Dot(centred, centred) / max(1, n-1) / n, n - 1}
}

// minus is Welch's (1947) difference of two independent means.
func (a tEstimate) minus(b tEstimate) tEstimate {
	variance := a.variance + b.variance
	return tEstimate{
		a.mean - b.mean,
		variance,
		squared(variance) / (squared(a.variance)/a.freedom + squared(b.variance)/b.freedom),
	}
}

// gonum's last bits differ between processors, so its results are rounded.
const tDigits = 5

func (a tEstimate) interval() [2]float64 {
	quantile := exactmath.Rounded(distuv.StudentsT{Sigma: 1, Nu: a.freedom}.Quantile(1-tail), tDigits)
	half := float64(quantile * math.Sqrt(a.variance))
	return [2]float64{a.mean - half, a.mean + half}
}

func (a tEstimate) p() *float64 {
	t := math.Abs(a.mean) / math.Sqrt(a.variance+exactmath.Tiny)
	return result.OrNull(
		exactmath.Rounded(2*distuv.StudentsT{Sigma: 1, Nu: a.freedom}.Survival(min(t, math.MaxFloat32)), tDigits),
	)
}

// summariseSeparate takes the subjects' estimates as a sample.
func summariseSeparate(all []*quantity, fits []*SubjectFit) *GroupFit {
	g := &GroupFit{
		Method:    Separate,
		Params:    map[string]GroupParameter{},
		Contrasts: []Contrast{},
		Warnings:  []Warning{},
	}
	values := make([][]float64, len(all))
	for i, q := range all {
		for k, subject := range q.subjects {
			values[i] = append(values[i], fits[subject].Params[fits[subject].Free[q.indexes[k]]])
		}
		t := tOf(values[i])
		p := GroupParameter{
			Mean:     t.mean,
			SD:       math.Sqrt(t.variance * float64(len(q.subjects))),
			Subjects: len(q.subjects),
		}
		if t.freedom > 0 {
			p.MeanInterval = new(t.interval())
		}
		g.Params[q.Name], g.Order = p, append(g.Order, q.Name)
	}
	eachPair(all, func(of, minus int, c Contrast) {
		t := tOf(values[of]).minus(tOf(values[minus]))
		if c.Paired {
			var differences []float64
			for i, subject := range all[of].subjects {
				if k, has := slices.BinarySearch(all[minus].subjects, subject); has {
					differences = append(differences, values[of][i]-values[minus][k])
				}
			}
			t = tOf(differences)
		}
		if t.freedom >= 1 {
			c.Difference, c.Interval, c.P = t.mean, t.interval(), t.p()
			g.Contrasts = append(g.Contrasts, c)
		}
	})
	return g
}
