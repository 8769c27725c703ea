package fitting_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// normalGroup has subjects of the model normal, whose means differ by an SD and whom a drug slows by an effect.
func normalGroup(r *rand.Rand, size int, sd, effect float64) *datasets.Table {
	const each = 40
	subjects := make([]*datasets.Table, size)
	for i := range subjects {
		var drugs, rts []float64
		mean := 300 + sd*r.NormFloat64()
		for trial := range 2 * each {
			drugs = append(drugs, float64(trial%2))
			rts = append(rts, mean+effect*drugs[trial]+30*r.NormFloat64())
		}
		subjects[i] = &datasets.Table{}
		subjects[i].Add("drug", "", drugs)
		subjects[i].Add("rt", "ms", rts)
		subjects[i].Add("error", "", make([]float64, len(rts)))
	}
	return joined(subjects)
}

const normalByWho = "subject = 'who'\nparameters.sd = 30\nobjective = { statistics = ['mean_rt'], by = ['drug'] }\n"

// Each of three models makes the data in turn. With -subjects 50 this is a study in docs/calibration.md, of so many
// groups of each.
func TestCalibrationOfComparedGroups(t *testing.T) {
	skipStudyIfShort(t)
	const hierarchical = "group.method = 'hierarchical'"
	models := []struct {
		text       string
		sd, effect float64
	}{
		{"parameters.mu.shared = true", 0, 0},
		{hierarchical, 20, 0},
		{hierarchical + "\nparameters.mu.by = 'drug'", 20, 15},
	}
	for truth, model := range models {
		studies, first, rejected := numSubjects(1, 4), 0, 0
		for study := range studies {
			data := normalGroup(rand.New(rand.NewPCG(uint64(study), *studySeed)), 10, model.sd, model.effect)
			var rivals []fitting.Rival
			for _, rival := range models {
				p := problem(t, normalByWho+rival.text, data)
				result, err := fitting.Fit(t.Context(), p.data, p.settings)
				must(t, err)
				own := fitting.Rival{Name: rival.text, Data: p.data, Settings: p.settings, Result: result}
				rivals = append(rivals, own)
			}
			ranking, err := fitting.Compare(t.Context(), rivals...)
			must(t, err)
			rank := slices.IndexFunc(ranking, func(r fitting.Ranked) bool { return r.Name == model.text })
			if p := ranking[rank].Prediction; rank == 0 {
				first++
			} else if p.Behind > 2*p.StandardError {
				rejected++
			}
		}
		t.Logf("model %d is first in %d of %d, and two errors behind in %d", truth+1, first, studies, rejected)
		if 5*first < 4*studies || 20*rejected > studies {
			t.Errorf("%q is not picked", model.text)
		}
	}
}

// One mean for all is wrong for these subjects, so their own fits would predict otherwise.
func TestPredictionsAreThoseOfTheGroupModel(t *testing.T) {
	data := normalGroup(rand.New(rand.NewPCG(1, 1)), 4, 15, 0)
	result := fitText(t, normalByWho+"parameters.mu.shared = true", data)
	shared, farthest := result.Group.Params["mu"].Mean, 0.0
	for _, fit := range result.Fits {
		modeltest.Near(t, "a predicted mean", *fit.Cells[0].Statistics["mean_rt"].Predicted, shared, 1)
		farthest = max(farthest, math.Abs(fit.Separate["mu"]-shared))
	}
	if farthest < 5 {
		t.Errorf("no subject is further than %g from the group", farthest)
	}
}

// With a stop process that always takes mu_stop, the SSRT is that parameter, and must be reported as it is.
func TestAMeasureHasTheIntervalsMeansAndContrastsOfAParameter(t *testing.T) {
	skipStudyIfShort(t)
	r, subjects := rand.New(rand.NewPCG(1, 1)), make([]*datasets.Table, 6)
	for i := range subjects {
		var drugs, delays, rts []float64
		stop := 120 + 15*r.NormFloat64()
		for trial := range 600 {
			drug, delay := float64(trial%2), []float64{math.NaN(), 170, 240}[trial%3]
			rt := 300 + 40*r.NormFloat64() + 60*r.ExpFloat64()
			if delay+stop+25*drug <= rt {
				rt = math.NaN()
			}
			drugs, delays, rts = append(drugs, drug), append(delays, delay), append(rts, rt)
		}
		subjects[i] = &datasets.Table{}
		subjects[i].Add("drug", "", drugs)
		subjects[i].Add("ssd", "ms", delays)
		subjects[i].Add("rt", "ms", rts)
	}
	const text = `model = "stop-race"
		subject = "who"
		group.method = %q
		[parameters]
		mu_stop.by = "drug"
		mu_go = 300
		sigma_go = 40
		tau_go = 60
		sigma_stop = 0
		tau_stop = 0
		failures = 0`
	isLike := func(what string, got, want [2]float64) {
		for end := range got {
			modeltest.Near(t, what, got[end], want[end], 0.15*(want[1]-want[0]))
		}
	}
	for _, method := range []string{fitting.Separate, fitting.Hierarchical} {
		result := fitText(t, fmt.Sprintf(text, method), joined(subjects))
		fit, g := result.Fits[0], result.Group
		isLike(method+": a subject's interval", *fit.Measures[0].Interval, fit.Intervals["mu_stop[drug=0]"])
		isLike(method+": the mean's", *g.Params["ssrt[drug=1]"].MeanInterval, *g.Params["mu_stop[drug=1]"].MeanInterval)
		isLike(method+": the contrast's", g.Contrasts[1].Interval, g.Contrasts[0].Interval)
		if g.Contrasts[1].Of != "ssrt[drug=1]" {
			t.Errorf("the contrasts are %+v", g.Contrasts)
		}
	}
}
