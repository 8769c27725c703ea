package group

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/hierarchy"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

func TestAGroupModelWarnsOfItsMeansAndTheirPriors(t *testing.T) {
	conflict := []string{"prior-conflict"}
	for name, c := range map[string]struct {
		estimates []float64
		se        float64
		prior     string
		want      []string
	}{
		"inside":                   {fittest.Normal(8, 0.5, 0.05), 0.02, "normal(0.45, 0.05)", nil},
		"near a bound":             {fittest.Normal(8, 0.12, 0.04), 0.02, "", nil},
		"at a bound":               {fittest.Normal(8, 0, 0.03), 0.03, "exponential(0.1)", []string{"at-bound"}},
		"uninformed":               {fittest.Normal(8, 0.5, 0.1), 2, "", []string{"not-identified"}},
		"uninformed, with a prior": {fittest.Normal(8, 0.5, 0.1), 2, "normal(0.1, 0.01)", nil},
		"a mean drawn away":        {fittest.Normal(20, 0.5, 0.01), 0.01, "normal(0.3, 0.05)", conflict},
		"an SD that swells":        {fittest.Normal(6, 0.3, 0.02), 0.01, "normal(0.06, 0.01)", conflict},
	} {
		f, random := newFixture(t), rand.New(rand.NewPCG(1, 1))
		f.Group.Method, f.Parameters["mu"] = settings.Hierarchical, settings.Parameter{Prior: c.prior}
		for _, estimate := range c.estimates {
			f.add(0, []map[string]string{{}}, estimate)
		}
		s := fittest.Must(NewStudy(f.subjects))(t)
		m := hierarchy.Model{
			Families:   []hierarchy.Pooling{hierarchy.Partial},
			Quantities: []hierarchy.Quantity{{Prior: f.PriorOf(s.quantities[0].Dimension)}},
		}
		for i, estimate := range c.estimates {
			log := func(at []float64) float64 { return -exactmath.Squared((at[0]-estimate)/c.se) / 2 }
			own := hierarchy.Subject{Quantities: []int{0}, Likelihood: func() posterior.LogDensity { return log }}
			for cut := posterior.NewCutNormal(estimate, c.se); len(own.Draws) < 50; {
				own.Draws = append(own.Draws, []float64{cut.Value(random.NormFloat64())})
			}
			m.Subjects, s.members = append(m.Subjects, own), append(s.members, i)
		}
		s.draws = new(fittest.Must(m.Sample(t.Context()))(t))
		g, _ := s.Summarise(f.fits, make([][]subject.Measure, len(f.fits)))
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
