package surface

import "testing"

func TestAChordTakesAShareOfItsRoundWithinLimits(t *testing.T) {
	b := Budget{Chords: Chords{Least: 100, Most: 8000, Share: 4}, Effort: 10_000}
	for round, want := range map[int][2]int{40: {100, 32}, 4000: {1000, 10}, 100_000: {8000, 2}} {
		if got := [2]int{b.Chords.Trials(round), b.MostEffort(round)}; got != want {
			t.Errorf("a round of %d has the trials and effort %v, want %v", round, got, want)
		}
	}
}
