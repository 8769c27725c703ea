package fitting_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
	"github.com/rtfit/rtfit/models"
)

func TestCompareRanksByAICAndRefusesOtherData(t *testing.T) {
	data := simulated(t, "normal", modeltest.Params{"slope": 10}, modeltest.Conditions{"load": {0, 1, 2}}, 200)
	rival := func(name, text string, data *datasets.Table) fitting.Rival {
		j := problem(t, text, data)
		result, err := fitting.Fit(t.Context(), j.data, j.settings)
		must(t, err)
		return fitting.Rival{Name: name, Data: j.data, Settings: j.settings, Result: result}
	}
	flat := rival("flat", "", data)
	sloped := rival("sloped", "parameters.slope = 'free'", data)
	idle := rival("idle", "parameters = { slope = 'free', idle = 'free' }", data)
	ranking, err := fitting.Compare(t.Context(), flat, idle, sloped)
	must(t, err)
	best, second, last := ranking[0], ranking[1], ranking[2]
	if best.Name != "sloped" || best.Wins != 1 || best.DeltaAIC != 0 || last.Name != "flat" || last.Misfits != 1 {
		t.Errorf("got %+v", ranking)
	}
	// A parameter without effect costs 2 in AIC, and ln n in BIC.
	modeltest.Near(t, "AIC of an idle parameter", second.DeltaAIC, 2, 0.1)
	modeltest.Near(t, "BIC of an idle parameter", second.DeltaBIC, math.Log(600), 0.1)

	other := data.Clone()
	other.Values("rt")[0]++
	for want, r := range map[string]fitting.Rival{
		"different data":       rival("other", "", other),
		"different objectives": rival("g2", "objective.kind = 'g2'", data),
	} {
		if _, err := fitting.Compare(t.Context(), flat, r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestCancellingAFitLeavesNoGoroutine(t *testing.T) {
	data := simulated(t, "normal", nil, nil, 100)
	for _, stage := range []string{"'grid', points = 3000", "'nelder-mead', starts = 5000", "'cma-es', starts = 500"} {
		j := problem(t, "search.stage = [{ method = "+stage+" }]", data)
		before := runtime.NumGoroutine()
		ctx, cancel := context.WithCancelCause(t.Context())
		enough := errors.New("enough")
		j.settings.OnProgress = func(fitting.Progress) { cancel(enough) }
		if _, err := fitting.Fit(ctx, j.data, j.settings); !errors.Is(err, enough) {
			t.Errorf("%s: got %v", stage, err)
		}
		modeltest.NoMoreGoroutinesThan(t, before)
	}
}

func TestATableBuiltByAProgramIsChecked(t *testing.T) {
	model, err := models.Find("integrators", "")
	must(t, err)
	for want, spoil := range map[string]func(*datasets.Table){
		"no column rrt":   func(d *datasets.Table) { d.Remove("rrt") },
		"row 1: soa is -": func(d *datasets.Table) { d.Values("soa")[0] = -1 },
		"times in ms":     func(d *datasets.Table) { d.Column("srt").Unit = "s" },
		"has 3 values":    func(d *datasets.Table) { d.Column("srt").Values = []float64{1, 2, 3} },
	} {
		data := simulated(t, "integrators", nil, nil, 50)
		spoil(data)
		_, err := fitting.Fit(t.Context(), data, fitting.Settings{Model: model})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
