package objective

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/cells"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

// A trial can lack one of two responses because the model says so, as when there is no second saccade, or
// because the recording was lost. So a share ε of the model's complete trials is taken to lose each response at
// random. ε is the maximum-likelihood estimate from the numbers of trials in each group:
//
//	ln L = sum of complete * ln(1 - ε) + sum of lone * ln(the model's lone + ε * the model's complete)
//
// less a penalty that keeps it at 0 while chance explains the excess. Trials with one response then count by the
// marginal distribution of that response (Little and Rubin 2002, ch. 6).

// lostPenalty times the root of the trials is the slope of ln L that ε must exceed: two SDs of that slope where
// the model makes half of the trials lone.
const lostPenalty = 2

// A LoneTally is what a group has of trials with both responses, and with one of them alone.
type LoneTally struct {
	Complete, Lone           float64 // observed trials
	ModelComplete, ModelLone float64 // shares of the model's
}

// LostShare returns ε for the response that the lone trials lack.
func LostShare(groups []LoneTally) float64 {
	trials := 0.0
	for _, g := range groups {
		trials += g.Complete + g.Lone
	}
	slope := func(share float64) float64 {
		sum := float64(-lostPenalty * math.Sqrt(trials))
		for _, g := range groups {
			lone := g.ModelLone + float64(share*g.ModelComplete) + exactmath.Tiny
			sum += g.Lone*g.ModelComplete/lone - g.Complete/(1-share)
		}
		return sum
	}
	if !(slope(0) > 0) {
		return 0
	}
	const halvings = 40
	low, high := 0.0, 1.0
	for range halvings {
		if middle := float64((low + high) / 2); slope(middle) > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// Kept returns the share of complete trials that stay so, if the given shares keep only one response. It shrinks
// those shares if they leave too few.
func Kept(lone *[2]float64) float64 {
	const leastKept = 0.01
	if sum := lone[0] + lone[1]; sum > 1-leastKept {
		lone[0] *= (1 - leastKept) / sum
		lone[1] *= (1 - leastKept) / sum
	}
	return 1 - lone[0] - lone[1]
}

// LoneShares returns, for each response, the share of the model's complete trials that must lose the other.
func LoneShares(data *cells.Data, simulated []design.Summary) (shares [2]float64) {
	l := &data.Design.Layout
	if !l.Lone {
		return shares
	}
	for response := range shares {
		var tallies []LoneTally
		for cell, summary := range simulated {
			observed := data.Cells[cell].Observed
			for group := range l.Groups() {
				lone := l.LoneGroup(response, group)
				tallies = append(tallies, LoneTally{
					Complete:      l.Moments(observed, group).N(),
					Lone:          l.Moments(observed, lone).N(),
					ModelComplete: l.Moments(summary, group).N() / summary[design.Trials],
					ModelLone:     l.Moments(summary, lone).N() / summary[design.Trials],
				})
			}
		}
		shares[response] = LostShare(tallies)
	}
	return shares
}

// LoseResponses moves those shares of the simulated counts from the complete groups to the lone ones.
func LoseResponses(data *cells.Data, simulated []design.Summary) {
	d := data.Design
	if !d.Layout.Lone || d.Cells[0].Cuts == nil {
		return
	}
	shares := LoneShares(data, simulated)
	kept := Kept(&shares)
	for cell := range simulated {
		simulated[cell] = slices.Clone(simulated[cell])
		counts, cuts := d.Layout.Counts(simulated[cell]), d.Cells[cell].Cuts
		margins := counts[len(counts)-d.Layout.Margins(cuts):]
		for group, c := range cuts {
			own := counts[:c.Bins()]
			counts = counts[c.Bins():]
			if run := group / d.Layout.Groups(); run == 0 {
				copy(own, exactmath.Scaled(kept, own))
			} else {
				copy(own, exactmath.AddScaled(own, shares[run-1], margins[:len(own)]))
				margins = margins[len(own):]
			}
		}
	}
}
