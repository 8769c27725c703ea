package group

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var near = modeltest.Near

// These are the hours of sleep that ten patients gained on two drugs (Student 1908).
var sleep = [2][]float64{
	{0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2},
	{1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4},
}

// A fixture is of subjects whose mu has been fitted.
type fixture struct {
	plan.Settings
	subjects []*plan.Subject
	fits     []*result.SubjectFit
}

func newFixture(t *testing.T, by ...string) *fixture {
	f := &fixture{}
	f.Model = fittest.Regression{}.Setup(t)
	f.Parameters = map[string]settings.Parameter{"mu": {By: settings.Crossed(by...)}}
	return f
}

// add adds a subject with an estimate at each set of levels.
func (f *fixture) add(age float64, sets []map[string]string, estimates ...float64) {
	rule := parameters.Rule{Name: "mu", Leader: "mu", Max: 1, By: f.ByOf("mu")}
	one := &plan.Subject{Settings: &f.Settings, Rows: plan.Rows{Trials: &datasets.Table{}}}
	one.Rows.Trials.Add("age", "", []float64{age})
	one.Surface.Space = parameters.NewSpace([]parameters.Rule{rule}, sets)
	one.Surface.Data = &cells.Data{Sets: sets, FromSummaries: true}
	fit := &result.SubjectFit{Free: one.Surface.Space.Names(), Params: map[string]float64{}}
	for k, name := range fit.Free {
		fit.Params[name] = estimates[k]
	}
	f.subjects, f.fits = append(f.subjects, one), append(f.fits, fit)
}

func (f *fixture) group(t *testing.T) *result.GroupFit {
	g, _ := fittest.Must(NewStudy(f.subjects))(t).Summarise(f.fits, make([][]subject.Measure, len(f.fits)))
	return g
}

func TestSeparateFitsGetStudentsAndWelchsTests(t *testing.T) {
	drugs := []map[string]string{{"drug": "a"}, {"drug": "b"}}
	paired, apart := newFixture(t, "drug"), newFixture(t)
	apart.Group.By = "drug"
	for i := range sleep[0] {
		paired.add(0, drugs, sleep[0][i], sleep[1][i])
		apart.add(0, drugs[:1], sleep[0][i])
		apart.add(0, drugs[1:], sleep[1][i])
	}
	paired.add(0, drugs[1:], 20) // who has no pair
	for f, want := range map[*fixture][3]float64{
		paired: {0.70011, 2.45989, 0.0028329}, apart: {-0.20548, 3.36548, 0.079394},
	} {
		g := f.group(t)
		c := g.Contrasts[0]
		if len(g.Contrasts) != 1 || c.Of != "mu[drug=b]" || c.Minus != "mu[drug=a]" || c.Paired != (f == paired) {
			t.Fatalf("the contrasts are %+v", g.Contrasts)
		}
		near(t, "the low end", c.Interval[0], want[0], 1e-4)
		near(t, "the high end", c.Interval[1], want[1], 1e-4)
		near(t, "p", *c.P, want[2], 1e-5)
		near(t, "the probability that it is positive", *c.Positive, 1-want[2]/2, 1e-5)
		near(t, "an SD", g.Params["mu[drug=a]"].SD, stat.StdDev(sleep[0], nil), 1e-9)
		near(t, "the end of a mean's interval", g.Params["mu[drug=a]"].MeanInterval[1], 2.02978, 1e-4)
	}
}

func factorialFixture(t *testing.T) *fixture {
	f := newFixture(t, "cue", "side")
	var sets []map[string]string
	for _, cue := range []string{"a", "a,b]"} {
		sets = append(sets, map[string]string{"cue": cue, "side": "l"}, map[string]string{"cue": cue, "side": "r"})
	}
	for i := range sleep[0] {
		f.add(0, sets, 1, 3+sleep[0][i], 2, 4+sleep[1][i])
	}
	return f
}

func TestTwoFactorsGiveMainEffectsAnInteractionAndNamedContrasts(t *testing.T) {
	f := factorialFixture(t)
	f.Contrasts = map[string]string{
		"own":   "(mu[side=r, cue=a,b]] - mu[cue=a,side=r]) - 1e0*(mu[cue=a,b]][side=l] - mu[cue=a,side=l])",
		"ratio": "mu[side=r]/mu[side=l]",
	}
	got := f.group(t).Contrasts
	if len(got) != 5 || got[2].Name != "mu: cue" || got[3].Of != "mu[side=r]" || got[4].Kind != result.Interaction {
		t.Fatalf("the contrasts are %+v", got)
	}
	for i, want := range []float64{1.58, (7 + 3.08) / 3, 1 + 1.58/2, 2 + 3.08/2, 1.58} {
		near(t, got[i].Name, got[i].Difference, want, 1e-9)
	}
	near(t, "the interaction's p", *got[4].P, 0.0028329, 1e-5)
	near(t, "that of the same by name", *got[0].P, 0.0028329, 1e-5)
}

func TestAContrastThatCannotBeIsRefusedBeforeAnyFit(t *testing.T) {
	for text, want := range map[string]string{
		"mu[cue=c] - 1": "no level like", "nu - mu": "nu", "mu[": "no level like", "2": "names no free", "mu -": "own",
	} {
		f := factorialFixture(t)
		f.Contrasts = map[string]string{"own": text}
		if _, err := NewStudy(f.subjects); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestASlopeIsThatOfLeastSquares(t *testing.T) {
	f := newFixture(t)
	f.Covariates = map[string][]string{"mu": {"age"}}
	for i, age := range sleep[0] {
		f.add(age, []map[string]string{{}}, sleep[1][i])
	}
	got := f.group(t).Slopes[0]
	_, slope := stat.LinearRegression(sleep[0], sleep[1], nil, false)
	r := stat.Correlation(sleep[0], sleep[1], nil)
	const studentsT8 = 2.306
	near(t, "the slope", got.Slope, slope, 1e-9)
	near(t, "its high end", got.Interval[1], slope*(1+studentsT8*math.Sqrt((1-r*r)/8)/r), 1e-4)
}
