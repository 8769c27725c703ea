package progress

import (
	"testing"

	"github.com/rtfit/rtfit/fitting/internal/settings"
)

func TestAStageFarPastItsForecastIsNotSaidToBeEnding(t *testing.T) {
	const checks = 1000
	w := &Watcher{forecast: []float64{5000, checks}, stages: []settings.Stage{{Method: settings.Grid}}}
	w.tracker = &Tracker{planned: []float64{6000}, Total: 6000, watchers: []*Watcher{w}}
	w.BeginStage(1)
	for _, c := range []struct{ spent, least, most float64 }{{0.5, 0.49, 0.51}, {3.5, 3, 3.1}} {
		w.Simulated(int(c.spent * checks))
		state := w.tracker.progress()
		if left := state.TrialsLeft / checks; left < c.least || left > c.most || state.Done >= 1 {
			t.Errorf(
				"%.2f of the checks are said to be left, at %.3f done; want %v to %v", left, state.Done, c.least,
				c.most,
			)
		}
	}
}
