package fitting_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/fitting/internal/fittest"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

// cuedStudy has two subjects, whose mean RT is 300 ms and 40 more at each later cue, plus 2 ms for each of a load.
func cuedStudy(t *testing.T, cues ...string) fitting.Rival {
	data := &datasets.Table{}
	for i, who := range []string{"ann", "bob"} {
		for k, cue := range cues {
			for _, load := range []float64{0, 10} {
				part := &datasets.Table{}
				part.Add("rt", "ms", fittest.Normal(40, float64(300+40*k+i)+2*load, 10))
				part.Add("load", "", fittest.Copies(40, load))
				part.AddLabel("who", who)
				part.AddLabel("cue", cue)
				data.Append(part)
			}
		}
	}
	model := fittest.Must(models.Parse("line.model", []byte(
		"parameter mu = 300 in [200, 500]\nparameter slope = 0 in [-5, 5]\ncondition load\nresponse rt ms\n"+
			"rt = normal(mu + slope*load, 10)",
	)))(t)
	return fitting.Rival{Data: data, Settings: fitting.Settings{
		Model: fittest.Must(models.NewSetup(model, ""))(t), Subject: "who",
		Parameters: map[string]fitting.Parameter{"mu": {By: "cue"}},
		Search:     fitting.Search{Stages: []fitting.Stage{{Method: fitting.LeastSquares, Trials: 2000}}},
	}}
}

func TestResultsFollowTheOrderOfLevels(t *testing.T) {
	stated := datasets.LevelOrder{"cue": {"valid", "neutral"}, "who": {"bob"}}
	for _, c := range []struct {
		order datasets.LevelOrder
		cues  []string
		first string
	}{
		{stated, []string{"valid", "neutral", "invalid"}, "bob"},
		{nil, []string{"-2", "5", "10"}, "ann"},
	} {
		study := cuedStudy(t, c.cues...)
		study.Data.Selection = &datasets.Selection{Order: c.order}
		result := fittest.Must(fitting.Fit(t.Context(), study.Data, study.Settings))(t)
		var names, cells []string
		for _, cue := range c.cues {
			names = append(names, fmt.Sprintf("mu[cue=%s]", cue))
		}
		fit := result.Fits[0]
		for _, cell := range fit.Cells {
			cells = append(cells, cell.Levels["cue"])
		}
		if fit.Subject != c.first || !slices.Equal(slices.Compact(cells), c.cues) ||
			!slices.Equal(fit.Free[:3], names) || !slices.Equal(result.Group.Order[:3], names) {
			t.Errorf("%s is first, with %q and %q; the group has %q", fit.Subject, cells, fit.Free, result.Group.Order)
		}
		contrast := result.Group.Contrasts[0]
		if contrast.Of != names[1] || contrast.Minus != names[0] {
			t.Errorf("the first contrast is %s - %s", contrast.Of, contrast.Minus)
		}
		modeltest.Near(t, "the first contrast", contrast.Difference, 40, 1)
	}
}

func TestPredictionsAreAtTheNewRowsOwnLevelsAndConditions(t *testing.T) {
	study := cuedStudy(t, "valid", "invalid")
	study.Settings.Deadline = 421
	study.Result = fittest.Must(fitting.Fit(t.Context(), study.Data, study.Settings))(t)
	rows := &datasets.Table{}
	rows.Add("load", "", []float64{-20, 40})
	if _, err := fitting.Predict(t.Context(), study, rows, 100); err == nil {
		t.Error("rows without a cue are taken")
	}
	rows.AddLabel("cue", "invalid")
	all := fittest.Must(fitting.Predict(t.Context(), study, rows, 20_000))(t)
	if len(all) != 4 || all[1].Subject != "bob" || all[3].Row != 1 {
		t.Fatalf("the predictions are %+v", all)
	}
	bob := study.Result.Fits[1].Params
	modeltest.Near(t, "mean", *all[1].Statistics["mean_rt"].Predicted, bob["mu[cue=invalid]"]-20*bob["slope"], 0.3)
	modeltest.Near(t, "responses by the deadline", *all[3].Statistics["response_rate"].Predicted, 0.5, 0.05)
	rows.AddLabel("who", "cy")
	if _, err := fitting.Predict(t.Context(), study, rows, 100); err == nil {
		t.Error("an unknown subject is taken")
	}
}
