package group

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rtfit/rtfit/fitting/internal/posterior"
)

// Patients are seen off and on a drug, and controls only off it. Off it they are alike.
func patientsFixture(t *testing.T) *fixture {
	f := newFixture(t, "med")
	f.Group.By = "g"
	for i, own := range sleep[0] {
		f.add(0, []map[string]string{{"g": "con", "med": "off"}}, 10+own)
		f.add(0, []map[string]string{{"g": "pat", "med": "off"}, {"g": "pat", "med": "on"}}, 10+own, 5+sleep[1][i])
	}
	return f
}

func TestANamedContrastIsAveragedOverMatchedLevels(t *testing.T) {
	f := patientsFixture(t)
	f.Contrasts = map[string]string{"disease": "mu[g=pat] - mu[g=con]", "drug": "mu[med=on] - mu[med=off]"}
	got := f.group(t).Contrasts
	near(t, "the disease", got[0].Difference, 0, 1e-9)
	near(t, "the drug", got[1].Difference, 1.58-5, 1e-9)
	if got[0].Paired || !got[1].Paired || got[0].Unmatched != "mu[med=on][g=pat]" {
		t.Errorf("the contrasts are %+v", got[:2])
	}

	f = newFixture(t, "drug", "day")
	f.Contrasts = map[string]string{"own": "mu[drug=b] - mu[drug=a]"}
	f.add(0, []map[string]string{{"drug": "a", "day": "1"}, {"drug": "b", "day": "2"}}, 1, 2)
	if _, err := NewStudy(f.subjects); err == nil || !strings.Contains(err.Error(), "no level of day in common") {
		t.Errorf("a confounded contrast gives %v", err)
	}
}

func TestANamedContrastIsTestedAgainstNoEffect(t *testing.T) {
	none := math.NaN()
	for text, want := range map[string]struct {
		reference, positive float64
		keepsUnit           bool
	}{
		"mu[g=pat] - mu[g=con]":                               {0, 0.5, true},
		"1000*(mu[g=pat] - mu[g=con])":                        {0, 0.5, false},
		"mu[g=pat] - mu[g=con] - 20":                          {0, 0, true},
		"mu[g=con] - 10.75":                                   {0, 0.5, true},
		"mu[g=pat]/mu[g=con]":                                 {1, 0.5, false},
		"100*mu[g=pat]/mu[g=con]":                             {100, 0.5, false},
		"mu[g=pat]/(mu[g=pat] + mu[g=con])":                   {0.5, 0.5, false},
		"log(mu[g=pat]/mu[g=con])":                            {0, 0.5, false},
		"(mu[med=on] - mu[g=con])/(mu[med=on] - mu[med=off])": {0, none, false},
	} {
		f := patientsFixture(t)
		f.Contrasts = map[string]string{"own": text}
		got, positive := f.group(t).Contrasts[0], none
		if got.Positive != nil {
			positive = *got.Positive
		}
		isRight := math.Abs(positive-want.positive) < 1e-3 || math.IsNaN(want.positive) && got.P == nil
		if got.Reference != want.reference || !isRight {
			t.Errorf("%s is above %g with a probability of %g", text, got.Reference, positive)
		}
		s, _ := NewStudy(f.subjects)
		if c, _ := parseContrast("own", text, s.quantities); c.keepsUnit() != want.keepsUnit {
			t.Errorf("%s: keeping the unit is %t", text, c.keepsUnit())
		}
	}
}

// The subjects pile up at a bound, where the normal's own line is much steeper than theirs.
func TestASlopeNearABoundIsThatOfTheSubjects(t *testing.T) {
	f, random := newFixture(t), rand.New(rand.NewPCG(1, 1))
	f.Covariates = map[string][]string{"mu": {"age"}}
	var ages, values []float64
	for i := range 30 {
		ages = append(ages, float64(i))
		cut := posterior.NewCutNormal(0.005*ages[i]-0.04, 0.06)
		values = append(values, cut.Value(random.NormFloat64()))
		f.add(ages[i], []map[string]string{{}}, values[i])
	}
	g := f.pooled(t, 0.003)
	_, slope := stat.LinearRegression(ages, values, nil, false)
	near(t, "the slope", g.Slopes[0].Slope, slope, 0.25*slope)
	near(t, "the average", *g.Params["mu"].Average, stat.Mean(values, nil), 0.1*stat.Mean(values, nil))
}
