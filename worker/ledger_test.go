package worker

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rtfit/rtfit/internal/link/design"
	"github.com/rtfit/rtfit/internal/link/wire"
)

// A job runs on a virtual clock, with batches of any size and stages of any length.
func TestALostWorkerCostsUnderAMinuteAndALedgerStaysSmall(t *testing.T) {
	numbers := make([]float64, 20_000)
	rapid.Check(t, func(t *rapid.T) {
		l, habit := newLedger(), habitOf(wire.Notice{})
		var sinceReport time.Duration
		for stage := range rapid.IntRange(1, 3).Draw(t, "stages") {
			unit := design.Unit{Stage: uint32(stage + 1)}
			batch := wire.Batch{Unit: unit, Summary: numbers[:rapid.IntRange(1, len(numbers)).Draw(t, "size")]}
			took := time.Duration(rapid.IntRange(20, 2000).Draw(t, "milliseconds")) * time.Millisecond
			var unreported time.Duration
			for range rapid.IntRange(1, 4000).Draw(t, "batches") {
				l.add(batch, took, 1)
				unreported += took
				sinceReport += took
				if unreported > time.Minute || l.bytes > 2*mostHeld {
					t.Fatalf("%v of work is at stake, and %d bytes are held", unreported, l.bytes)
				}
				if sinceReport >= habit.interval || l.isUrgent && l.bytes >= mostHeld {
					var report wire.Report
					l.fill(&report, habit.cheapBytes)
					unreported -= time.Duration(len(report.Work.Batches)) * took
					sinceReport = 0
				}
			}
			l.keep(unit, design.Kept{})
		}
	})
}

func TestTheBulkyBatchesOfAShortStageNeverTravel(t *testing.T) {
	l, stage := newLedger(), design.Unit{Stage: 1}
	var report wire.Report
	for part := range uint32(100) {
		batch := wire.Batch{Unit: design.Unit{Stage: 1, Part: part + 1}, Summary: make([]float64, 5000)}
		l.add(batch, time.Second/10, 1)
		l.fill(&report, habitOf(wire.Notice{}).cheapBytes)
	}
	l.keep(design.Unit{Stage: 1, Part: 1}, design.Kept{})
	l.keep(stage, design.Kept{Batches: 100})
	l.fill(&report, everything)
	if work := report.Work; len(work.Batches) > 0 || len(work.Results) != 1 || work.Results[0].Unit != stage {
		t.Errorf("%d batches and the results %v were reported", len(work.Batches), work.Results)
	}
}
