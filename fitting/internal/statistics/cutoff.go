package statistics

import (
	"math"

	"github.com/rtfit/rtfit/internal/base/exactmath"
)

const (
	// PlainCutOff is the evidence at which a cut is 150 times as likely as none (Kass and Raftery 1995).
	PlainCutOff = 5
	// The tail is the slowest quarter of the trials, and at most so many: few enough to fall off exponentially.
	tailShare, mostInTail = 4, 200
	leastInTail           = 5
)

// CutOffEvidence returns the log likelihood ratio that so many more trials lay beyond the slowest of the sorted
// ones, against none. In an exponential tail, the gap below the j-th slowest of all trials is exponential with a
// mean in proportion to 1/j (Rényi 1953); so a cut shows as gaps that do not widen towards the end.
func CutOffEvidence(sorted []float64, beyond int) float64 {
	gaps := min(mostInTail, len(sorted)/tailShare)
	if gaps < leastInTail || beyond == 0 {
		return 0
	}
	var whole, cut, logRates float64
	for j := 1; j <= gaps; j++ {
		gap := sorted[len(sorted)-j] - sorted[len(sorted)-j-1]
		whole += float64(float64(j) * gap)
		cut += float64(float64(j+beyond) * gap)
		logRates += exactmath.Log(float64(j+beyond) / float64(j))
	}
	if whole == 0 {
		return 0
	}
	return logRates - float64(float64(gaps)*exactmath.Log(cut/whole))
}

// HiddenBeyond is the number to test for beyond so many trials, where rows may have been removed and it is
// unknown. A twentieth would already bias a fit.
func HiddenBeyond(trials int) int { return trials / 20 }

// LikelyDeadline returns the roundest time that is above the slowest of the sorted trials, and so near to it that
// no trial need have fallen between.
func LikelyDeadline(sorted []float64) float64 {
	const gaps = 5 // a gap of five times the mean one comes by chance once in 150
	slowest := sorted[len(sorted)-1]
	room := slowest - sorted[max(0, len(sorted)-1-gaps)]
	for _, unit := range []float64{1000, 500, 100, 50, 10} {
		if round := float64(unit * math.Ceil(slowest/unit)); round-slowest <= room {
			return round
		}
	}
	return math.Floor(slowest) + 1
}
