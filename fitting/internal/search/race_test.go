package search

import (
	"math"
	"math/rand/v2"
	"testing"
)

// twoValleys has a minimum of 0 at 0.25, and one that is worse by a gap at 0.75. The noise of a heat tilts it.
func twoValleys(gap float64, seed uint64, heats *int) Race {
	noiseOf := func(heat int) float64 { return 20 / math.Pow(2, float64(heat)) }
	loss := func(heat, noise int, x float64) float64 {
		tilt := noiseOf(heat) * rand.New(rand.NewPCG(seed, uint64(100*heat+noise))).NormFloat64()
		return min(4000*(x-0.25)*(x-0.25), gap+4000*(x-0.75)*(x-0.75)) + 2*tilt*(x-0.25)
	}
	return Race{
		Descend: func(heat int, from []Point) (ends []Descent, err error) {
			*heats = heat + 1
			for _, at := range from {
				x := 0.25 + 0.5*math.Round(at[0])
				ends = append(ends, Descent{Candidate: Candidate{At: Point{x}, Loss: loss(heat, 0, x)}})
			}
			return ends, nil
		},
		Losses: func(heat, noise int, points []Point) (losses []float64, err error) {
			for _, at := range points {
				losses = append(losses, loss(heat, noise, at[0]))
			}
			return losses, nil
		},
		Slack:      func(int, float64) float64 { return 0 },
		LeastHeats: 1, MostHeats: 8, PerLoss: 1,
	}
}

func TestARaceGoesOnUntilItCanTellItsMinimaApart(t *testing.T) {
	var starts []Descent
	for _, x := range []float64{0.1, 0.9, 0.3, 0.6, 0.8} {
		starts = append(starts, Descent{Candidate: Candidate{At: Point{x}}})
	}
	for _, c := range []struct {
		gap                         float64
		left, leastHeats, mostHeats int
	}{{300, 1, 1, 1}, {14, 1, 2, 5}, {1, 2, 3, 8}} {
		const seeds = 40
		right, allHeats := 0, 0
		for seed := range uint64(seeds) {
			heats := 0
			left, _ := twoValleys(c.gap, seed, &heats).Run(starts)
			allHeats += heats
			if len(left) == c.left && (c.left > 1 || left[0].At[0] == 0.25 && left[0].Joined == 1) {
				right++
			}
		}
		if right < seeds-2 || allHeats < seeds*c.leastHeats || allHeats > seeds*c.mostHeats {
			t.Errorf("with a gap of %v, %d of %d races were right, in %d heats", c.gap, right, seeds, allHeats)
		}
	}
}
