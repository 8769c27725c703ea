package group

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/fitting/internal/edition/earlier/importance"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/fitting/internal/parameters"
	"github.com/rtfit/rtfit/fitting/internal/plan"
	"github.com/rtfit/rtfit/fitting/internal/posterior"
	"github.com/rtfit/rtfit/fitting/internal/result"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

var near = modeltest.Near

// These are the hours of sleep that ten patients gained on two drugs (Student 1908).
var sleep = map[string][]float64{
	"a": {0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2},
	"b": {1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4},
}

// A study is of subjects whose mu has been fitted.
type study struct {
	settings *plan.Settings
	subjects []*plan.Subject
	fitted   []subject.Fitted
}

const lowest, highest = -20, 30

// add adds a subject with an estimate on each of the drugs, and a normal likelihood about those.
func (s *study) add(drugs []string, estimates []float64, standardError float64) {
	var sets []map[string]string
	for _, drug := range drugs {
		sets = append(sets, map[string]string{"drug": drug})
	}
	rule := parameters.Rule{Name: "mu", Leader: "mu", Min: lowest, Max: highest}
	if by := s.settings.Parameters["mu"].By; by != "" {
		rule.By = []string{by}
	}
	space := parameters.NewSpace([]parameters.Rule{rule}, sets)
	one := &plan.Subject{Settings: s.settings}
	one.Surface.Space, one.Surface.Data = space, &cells.Data{Sets: sets}
	own := posterior.Normal{Share: 1, Covariance: exactmath.NewMatrix(len(drugs), len(drugs))}
	for i, estimate := range estimates {
		own.Mean = append(own.Mean, space.Dimensions[i].Coordinate(estimate))
		own.Covariance[i][i] = exactmath.Squared(standardError / (highest - lowest))
	}
	fit := &result.SubjectFit{Free: space.Names(), Params: space.Named(own.Mean)}
	s.subjects = append(s.subjects, one)
	s.fitted = append(s.fitted, subject.Fitted{Fit: fit, At: own.Mean, Likelihood: importance.Mixture{own}})
}

func newStudy(t *testing.T, group settings.Group, mu settings.Parameter) *study {
	return &study{settings: &plan.Settings{
		Model: fittest.Regression{}.Setup(t), Group: group, Parameters: map[string]settings.Parameter{"mu": mu},
	}}
}

func paired(t *testing.T, method string, standardError float64) *study {
	s := newStudy(t, settings.Group{Method: method}, settings.Parameter{By: "drug"})
	for i := range sleep["a"] {
		s.add([]string{"a", "b"}, []float64{sleep["a"][i], sleep["b"][i]}, standardError)
	}
	return s
}

func unpaired(t *testing.T, method string, standardError float64) *study {
	s := newStudy(t, settings.Group{Method: method, By: "drug"}, settings.Parameter{})
	for _, drug := range []string{"b", "a"} {
		for _, gain := range sleep[drug] {
			s.add([]string{drug}, []float64{gain}, standardError)
		}
	}
	return s
}

func (s *study) group(t *testing.T) *result.GroupFit {
	return fittest.Must(Of(t.Context(), s.subjects, s.fitted))(t)
}

func onlyContrast(t *testing.T, g *result.GroupFit, isPaired bool) result.Contrast {
	t.Helper()
	c := g.Contrasts
	if len(c) != 1 || c[0].Of != "mu[drug=b]" || c[0].Minus != "mu[drug=a]" || c[0].Paired != isPaired {
		t.Fatalf("the contrasts are %+v", c)
	}
	return c[0]
}

func TestSeparateFitsGetStudentsAndWelchsTests(t *testing.T) {
	for isPaired, c := range map[bool]struct {
		*study
		low, high, p float64
	}{
		true:  {paired(t, settings.Separate, 0), 0.70011, 2.45989, 0.0028329},
		false: {unpaired(t, settings.Separate, 0), -0.20548, 3.36548, 0.079394},
	} {
		g := c.group(t)
		contrast := onlyContrast(t, g, isPaired)
		near(t, "the difference", contrast.Difference, 1.58, 1e-9)
		near(t, "its low end", contrast.Interval[0], c.low, 1e-4)
		near(t, "its high end", contrast.Interval[1], c.high, 1e-4)
		near(t, "p", *contrast.P, c.p, 1e-6)
		a := g.Params["mu[drug=a]"]
		near(t, "a mean", a.Mean, 0.75, 1e-9)
		near(t, "an SD", a.SD, stat.StdDev(sleep["a"], nil), 1e-9)
		near(t, "the end of a mean's interval", a.MeanInterval[1], 2.02978, 1e-4)
		near(t, "subjects", float64(a.Subjects), 10, 0)
	}
}

func TestOnlySubjectsWithBothLevelsArePaired(t *testing.T) {
	s := paired(t, settings.Separate, 0)
	s.add([]string{"b"}, []float64{20}, 0)
	s.add([]string{"c"}, []float64{5}, 0)
	g := s.group(t)
	near(t, "the difference", onlyContrast(t, g, true).Difference, 1.58, 1e-9)
	if lone := g.Params["mu[drug=c]"]; lone.MeanInterval != nil || lone.SD != 0 {
		t.Errorf("one subject gives %+v", lone)
	}
}

// Where the subjects' values are known and the priors are flat, the contrast has Student's distribution with one
// degree of freedom less than in the t test, and the variance is inverse gamma.
func TestAGroupModelOfExactValuesHasStudentsPosterior(t *testing.T) {
	const freedom, studentsT17 = 17, 2.1098
	squares := 9 * (stat.Variance(sleep["a"], nil) + stat.Variance(sleep["b"], nil))
	scale := math.Sqrt(squares / freedom * 2 / 10)
	g := unpaired(t, settings.Hierarchical, 1e-3).group(t)
	contrast := onlyContrast(t, g, false)
	near(t, "the difference", contrast.Difference, 1.58, 0.1*scale)
	near(t, "its low end", contrast.Interval[0], 1.58-studentsT17*scale, 0.25*scale)
	near(t, "its high end", contrast.Interval[1], 1.58+studentsT17*scale, 0.25*scale)
	near(t, "the probability that it is positive", *contrast.Positive, 0.9559, 0.015)
	b := g.Params["mu[drug=b]"]
	near(t, "a mean", b.Mean, 2.33, 0.1*scale)
	near(t, "its low end", b.MeanInterval[0], 2.33-studentsT17*scale/math.Sqrt2, 0.2*scale)
	near(t, "the SD", b.SD, math.Sqrt(squares/2)*math.Gamma(freedom/2.0-0.5)/math.Gamma(freedom/2.0), 0.05)
	near(t, "its low end", b.SDInterval[0], math.Sqrt(squares/30.191), 0.08)
	if contrast.P != nil || b.Shared || len(g.Warnings) > 0 || g.Method != settings.Hierarchical {
		t.Errorf("got %+v", g)
	}
}

func TestASharedParameterIsEverySubjectsEstimate(t *testing.T) {
	s := newStudy(t, settings.Group{Method: settings.Separate}, settings.Parameter{Shared: true})
	s.add([]string{"a"}, []float64{0}, 3)
	s.add([]string{"a"}, []float64{10}, 4)
	shared := s.group(t).Params["mu"]
	near(t, "the mean", shared.Mean, 3.6, 0.1*2.4)
	near(t, "its interval", shared.MeanInterval[1]-shared.MeanInterval[0], 2*1.96*2.4, 0.3*2.4)
	near(t, "a subject's", s.fitted[1].Fit.Params["mu"], shared.Mean, 1e-9)
	near(t, "its own best", s.fitted[1].Fit.Separate["mu"], 10, 1e-9)
	draws := exactmath.Scaled(highest-lowest, exactmath.Matrix(s.fitted[1].Draws).Transposed()[0])
	near(t, "the draws' SD", stat.StdDev(draws, nil), 2.4, 0.2)
	if !shared.Shared || shared.SD != 0 || len(draws) != subject.NumDraws {
		t.Errorf("got %+v, and %d draws", shared, len(draws))
	}
}
