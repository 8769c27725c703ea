package coordinator

import (
	"testing"
	"time"

	"github.com/rtfit/rtfit/internal/fitfile"
	"github.com/rtfit/rtfit/internal/runfolder"
)

func TestAStageFarPastItsPlanIsNotSaidToBeEnding(t *testing.T) {
	file, err := fitfile.Read("../../examples/monkey-j/fit.toml")
	must(t, err)
	run, err := runfolder.Plan(file, nil)
	must(t, err)
	tracker, problem := NewTracker(run), run.Problems[0]
	watcher := tracker.watch(0, problem, false)
	for stage := range len(problem.Stages()) + 1 {
		watcher.Stage(stage)
	}
	tracker.samples = []sample{{at: time.Now().Add(-time.Second)}}
	checks := problem.CheckTrials()
	for _, c := range []struct{ spent, least, most float64 }{{0.5, 0.49, 0.51}, {3.5, 3, 3.1}} {
		watcher.Simulated(int(c.spent * checks))
		state := tracker.Progress(1000)
		if left := state.SecondsLeft * state.Rate / checks; left < c.least || left > c.most || state.Done >= 1 {
			t.Errorf("%.2f of the planned checks are said to be left, at %.3f done; want %v to %v", left, state.Done, c.least, c.most)
		}
	}
}
