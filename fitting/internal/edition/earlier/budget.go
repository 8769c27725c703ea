package earlier

import (
	"cmp"

	"github.com/rtfit/rtfit/fitting/internal/edition"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// heavyCost, in microseconds a trial, parts the neural fields from the accumulators.
const heavyCost = 10

// A sizing works out budgets as the first two editions did. All its numbers are trials a cell.
type sizing struct {
	surface.Size
	lattices bool // the loss is a likelihood
	final    int  // that of the search's last stage
}

// Budget returns that of a search whose last stage has so many trials, or 0 if that stage sets no precision.
func Budget(c edition.Choices, size surface.Size, isLikelihood bool, final int) surface.Budget {
	b := sizingOf(c, size, isLikelihood)
	b.final = cmp.Or(final, b.Ample())
	const effortCost = 500_000 // microseconds
	return surface.Budget{
		Size:        size,
		Sparing:     b.IsHeavy(),
		Final:       b.final,
		Check:       b.Check(),
		Derivative:  b.Derivative(),
		Sensitivity: b.Sensitivity(),
		Refit:       b.Refit(),
		Round:       b.Round(),
		Rounds:      b.Rounds(),
		Chords:      b.chords(),
		Effort:      b.affordable(effortCost),
	}
}

func sizingOf(c edition.Choices, size surface.Size, isLikelihood bool) sizing {
	return sizing{Size: size, lattices: isLikelihood && c.Density != edition.Histogram}
}

// IsHeavy reports whether trials cost so much that the defaults must be sparing with them.
func (b sizing) IsHeavy() bool { return b.Trial.Cost > heavyCost && !b.Trial.NoiseFree }

// Ample is enough for simulation noise to be small beside that of the data. Simulating k times the
// observed trials widens a standard error by sqrt(1 + 1/k): by 2%, or by 12% for a heavy model.
func (b sizing) Ample() int {
	const times, least, most = 25, 2000, 100_000
	const heavyTimes, heavyLeast, heavyMost = 4, 512, 4096
	if b.IsHeavy() {
		return max(heavyLeast, min(heavyMost, heavyTimes*b.LargestCell))
	}
	return max(least, min(most, times*b.LargestCell))
}

// Check is that of each such part. Together they have twice the trials of the search.
func (b sizing) Check() int {
	const share = surface.CheckParts / 2
	if b.IsHeavy() {
		return max(surface.LeastBatch, b.final/share)
	}
	if b.lattices { // each of whose many nodes adds noise to -2 ln L
		const least, most, cost = 8000, 1_000_000, 50_000
		return max(max(b.final, b.Ample())/share, least, min(most, b.affordable(cost)))
	}
	return max(b.final, b.Ample()) / share
}

// Derivative is enough for the derivative of a smooth loss under fixed noise, to a few percent.
func (b sizing) Derivative() int {
	const light, heavy = 2000, 256
	if b.IsHeavy() {
		return heavy
	}
	return light
}

// Sensitivity is that of the Jacobian behind the intervals. That of counts needs more.
func (b sizing) Sensitivity() int {
	const share = 4
	if b.Smooth || b.IsHeavy() {
		return max(b.Derivative(), b.final/share)
	}
	return max(b.final, b.Ample())
}

// Refit is that of the bootstrap's refits, whose noise averages out over the resamples.
func (b sizing) Refit() int {
	const shareOfFinal, shareOfAmple = 4, 8
	return max(b.final/shareOfFinal, b.Ample()/shareOfAmple)
}

// affordable returns the trials a cell that cost so many microseconds in all.
func (b sizing) affordable(cost float64) int {
	return int(min(mostAffordable, cost/b.Trial.Cost/float64(b.Cells)))
}

const mostAffordable = 100_000_000

// Round is that of the point itself in a round of scoring, for a cell of the mean size. Five rounds
// at 40 times the observed trials leave 0.07 standard errors of noise.
func (b sizing) Round() int {
	const times, least, leastTimes, cost = 40, 1000, 4, 4e6
	const heavyTimes, heavyLeast = 12, 256
	wanted := max(least, times*b.MeanCell)
	if b.IsHeavy() {
		// Many trials of a heavy model would take hours to outweigh. The intervals then allow for the noise.
		return min(max(heavyLeast, heavyTimes*b.MeanCell), max(heavyLeast, b.affordable(cost/2)))
	}
	return min(wanted, max(leastTimes*b.MeanCell, heavyLeast, b.affordable(cost)))
}

// Rounds is the most that scoring takes: as many as cost a minute.
func (b sizing) Rounds() int {
	const least, most, cost = 6, 30, 60e6
	return max(least, min(most, b.affordable(cost)/(b.Round()+2*b.Free*b.chords().Trials(b.Round()))))
}

func (b sizing) chords() surface.Chords {
	const smooth, heavySmooth, lattices, heavyLattices = 1000, 128, 2500, 1000
	const shareOfCounts, chordCost, mostForTails = 4, 5000, 16_000
	switch {
	case b.lattices && b.IsHeavy():
		return surface.Chords{Least: heavyLattices, Share: 1}
	case b.lattices: // whose slopes in the far tails count too, where a cheap model can afford them
		least := max(lattices, min(mostForTails, b.affordable(chordCost)))
		return surface.Chords{Least: least, Most: b.affordable(2 * chordCost), Share: 1}
	case b.Smooth && b.IsHeavy():
		return surface.Chords{Least: heavySmooth, Share: 1}
	case b.Smooth:
		return surface.Chords{Least: smooth, Share: 1}
	case b.IsHeavy():
		return surface.Chords{Least: heavySmooth, Most: design.MaxTrials, Share: shareOfCounts}
	}
	return surface.Chords{Least: lattices, Most: design.MaxTrials, Share: shareOfCounts}
}
