package group

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// pooled gives each estimate a normal likelihood, and samples the group.
func (f *fixture) pooled(t *testing.T, se float64) *result.GroupFit {
	g, _ := f.sampled(t, se).Summarise(f.fits, make([][]subject.Measure, len(f.fits)))
	return g
}

func (f *fixture) sampled(t *testing.T, se float64) *Study {
	f.Group.Method = settings.Hierarchical
	s, random := fittest.Must(NewStudy(f.subjects))(t), rand.New(rand.NewPCG(1, 1))
	m := hierarchy.Model{Families: []hierarchy.Pooling{hierarchy.Partial}}
	for _, q := range s.quantities {
		own := hierarchy.Quantity{Levels: q.levels, Prior: f.PriorOf(q.Dimension), Covariates: q.covariates}
		m.Quantities = append(m.Quantities, own)
	}
	for i, fit := range f.fits {
		own, estimates := hierarchy.Subject{Draws: exactmath.NewMatrix(50, len(fit.Free))}, []float64(nil)
		for k, name := range fit.Free {
			own.Quantities, estimates = append(own.Quantities, k), append(estimates, fit.Params[name])
			cut := posterior.NewCutNormal(estimates[k], se)
			for _, draw := range own.Draws {
				draw[k] = cut.Value(random.NormFloat64())
			}
		}
		own.Covariates = s.standardised(i)
		own.Likelihood = func() posterior.LogDensity {
			return func(at []float64) float64 {
				misses := exactmath.AddScaled(at, -1, estimates)
				return -exactmath.Dot(misses, misses) / (2 * se * se)
			}
		}
		m.Subjects, s.members = append(m.Subjects, own), append(s.members, i)
	}
	s.draws = new(fittest.Must(m.Sample(t.Context()))(t))
	return s
}

func TestAnSDFarAboveTheSubjectsScatterIsWarnedOf(t *testing.T) {
	f := newFixture(t)
	for _, estimate := range fittest.Normal(8, 0.45, 0.11) {
		f.add(0, []map[string]string{{}}, estimate)
	}
	s := f.sampled(t, 0.02)
	s.draws.SDs[0] = exactmath.Scaled(5, s.draws.SDs[0])
	g, _ := s.Summarise(f.fits, make([][]subject.Measure, len(f.fits)))
	if len(g.Warnings) != 1 || !strings.Contains(g.Warnings[0].Message, "far above the scatter") {
		t.Errorf("the warnings are %v", g.Warnings)
	}
}

// The subjects spread from a bound, so the normals' own means are hardly known. Their paired differences are.
func TestAContrastNearABoundIsThatOfTheSubjects(t *testing.T) {
	const subjects = 12
	f, random := newFixture(t, "drug"), rand.New(rand.NewPCG(2, 1))
	var differences []float64
	for i := range subjects {
		own := 0.01 + 0.3*exactmath.Squared((float64(i)+0.5)/subjects)
		differences = append(differences, 0.02+0.4*own+0.01*random.NormFloat64())
		f.add(0, []map[string]string{{"drug": "a"}, {"drug": "b"}}, own, own+differences[i])
	}
	mean, sd := stat.MeanStdDev(differences, nil)
	c, se := f.pooled(t, 0.005).Contrasts[0], sd/math.Sqrt(subjects)
	near(t, "the contrast", c.Difference, mean, se)
	near(t, "its width", c.Interval[1]-c.Interval[0], 4.4*se, 2*se)
}

func TestAGroupModelWarnsOfItsMeansAndTheirPriors(t *testing.T) {
	conflict, bound := []string{"prior-conflict"}, []string{"at-bound"}
	both := slices.Concat(conflict, bound)
	for name, c := range map[string]struct {
		estimates []float64
		se        float64
		prior     string
		want      []string
	}{
		"inside":                   {fittest.Normal(8, 0.5, 0.05), 0.02, "normal(0.45, 0.05)", nil},
		"near a bound":             {fittest.Normal(8, 0.12, 0.04), 0.02, "", nil},
		"at a bound":               {fittest.Normal(8, 0, 0.03), 0.03, "exponential(0.1)", bound},
		"uninformed":               {fittest.Normal(8, 0.5, 0.1), 2, "", []string{"not-identified"}},
		"uninformed, with a prior": {fittest.Normal(8, 0.5, 0.1), 2, "normal(0.1, 0.01)", bound},
		"a mean drawn away":        {fittest.Normal(20, 0.5, 0.01), 0.01, "normal(0.3, 0.05)", conflict},
		"an SD that swells":        {fittest.Normal(6, 0.3, 0.02), 0.01, "normal(0.06, 0.01)", both},
	} {
		f := newFixture(t)
		f.Parameters["mu"] = settings.Parameter{Prior: c.prior}
		for _, estimate := range c.estimates {
			f.add(0, []map[string]string{{}}, estimate)
		}
		g := f.pooled(t, c.se)
		var codes []string
		for _, w := range g.Warnings {
			codes = append(codes, w.Code)
		}
		if !slices.Equal(codes, c.want) {
			t.Errorf("%s: %v", name, g.Warnings)
		}
	}
}

func TestASubjectIsAtItsBoundOnlyIfTheGroupLeavesItThere(t *testing.T) {
	q := &quantity{subjects: []int{0, 1}, indexes: []int{0, 0}}
	q.Max = 4
	var fits []*result.SubjectFit
	for _, span := range [][2]float64{{3.7, 3.998}, {2.1, 3.4}} {
		fits = append(fits, &result.SubjectFit{
			Free: []string{"a"}, Separate: map[string]float64{"a": 4}, Intervals: map[string][2]float64{"a": span},
		})
	}
	if q.warnOfSubjectsAtBounds(fits); fits[0].WarningCodes() != "at-bound" || fits[1].Warnings != nil {
		t.Errorf("the warnings are %v and %v", fits[0].Warnings, fits[1].Warnings)
	}
}
