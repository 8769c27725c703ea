package fitting_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/internal/testkit/modeltest"
)

// With a stop process that always takes 120 ms, that is the stop-signal RT.
func TestAStopSignalFitKeepsItsDelaysApartAndGivesTheSSRTOrTheReason(t *testing.T) {
	truth := modeltest.Params{"sigma_stop": 0, "tau_stop": 0, "failures": 0}
	fitOf := func(delays []float64, trials, goCells int) *fitting.SubjectFit {
		for range goCells {
			delays = append(delays, math.NaN())
		}
		data := simulated(t, "stop-race", truth, modeltest.Conditions{"ssd": delays}, trials)
		const text = `model = "stop-race"
			parameters = { sigma_go = 40, tau_go = 60, mu_stop = 120, sigma_stop = 0, tau_stop = 0, failures = 0 }`
		return solve(t, problem(t, text, data))
	}
	fit := fitOf(floats.Span(make([]float64, 9), 140, 340), 300, 4)
	if len(fit.Cells) != 10 || strings.Contains(fit.WarningCodes(), "pooled") {
		t.Errorf("%d cells, and the warnings %s", len(fit.Cells), fit.WarningCodes())
	}
	modeltest.Near(t, "the data's SSRT", *fit.Derived["ssrt"].Observed, 120, 8)
	modeltest.Near(t, "the model's", *fit.Derived["ssrt"].Predicted, 120, 2)

	tracked := fitOf(floats.Span(make([]float64, 201), 140, 340), 3, 400)
	if !strings.Contains(tracked.WarningCodes(), "pooled") {
		t.Errorf("tracked delays give the warnings %s", tracked.WarningCodes())
	}
	modeltest.Near(t, "the SSRT of tracked delays", *tracked.Derived["ssrt"].Observed, 120, 12)

	if late := fitOf([]float64{2000}, 100, 1); !strings.Contains(late.WarningCodes(), "not-derived") {
		t.Errorf("stops that all fail give the warnings %s", late.WarningCodes())
	}
}
