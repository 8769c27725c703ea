package plan

import (
	"cmp"

	"github.com/rtfit/rtfit/fitting/internal/likelihood"
	"github.com/rtfit/rtfit/fitting/internal/settings"
	"github.com/rtfit/rtfit/fitting/internal/surface"
	"github.com/rtfit/rtfit/internal/link/design"
)

// An economy sizes the default search. Every number of trials follows one rule: as many as the statistics want,
// unless that costs more than its part of the time, and never fewer than a method can work with. The race and the
// scoring then measure their own noise, and go on only as long as that asks.
type economy struct {
	surface.Size
	// anchors are the cells that a trialwise likelihood simulates, at its rough resolution and at its fine one.
	roughAnchors, anchors int
	wantsErrors           bool // the intervals rest on the standard errors
	isPooled              bool // the estimates are a group model's; the search only guides the surrogate
	hasTimelines          bool // so that trials share no anchors
}

// What the statistics want, in simulated trials for each observed one. Simulating k times the observed trials leaves
// an error of 1/sqrt(k) standard errors.
const (
	roundTimes = 25 // four rounds then reach search.SettledError
	raceTimes  = 16 // at which two minima that differ by 4 in chi-square are told apart
	refitTimes = 8
	// A likelihood's differences are noisier than its level.
	differenceTimes = 4
)

// What they want at the least, in trials of all cells together.
const (
	firstTrials      = 600    // show the means and spreads to a few percent, which finds a valley
	derivativeTrials = 4000   // show the slopes of a smooth loss under fixed noise as well
	tailTrials       = 16_000 // reach a probability of 1e-7 by importance sampling
)

// A likelihood gives that many to each of up to mostTails cells. More cells than that share them, as each has less say.
const mostTails = 4

// Each part's time, in seconds of one core.
const (
	firstSeconds, scanSeconds, heatSeconds          = 0.001, 1, 2
	differenceSeconds, roundSeconds, scoringSeconds = 0.1, 2, 20
	checkSeconds, curvatureSeconds, walkSeconds     = 1.0, 0.6, 4
)

// The fewest trials a cell: for the first look, for a difference, and for a level.
const leastFirst, leastDifference, leastLevel = 48, 128, 256

func (one *Subject) economy() economy {
	e := economy{Size: one.Surface.Budget.Size, isPooled: one.Settings.PoolsSubjects()}
	method := one.Settings.Intervals.Method
	e.wantsErrors = method != settings.Posterior && method != settings.NoIntervals
	e.hasTimelines = one.Settings.Model.Timelines != nil
	if l := one.Surface.Trialwise; l != nil {
		e.roughAnchors, e.anchors = l.NumAnchors(likelihood.Sampling{Rough: true}), l.NumAnchors(likelihood.Sampling{})
	}
	return e
}

// affordable returns the trials a cell that take so many seconds in all.
func (e economy) affordable(seconds float64) int {
	const leastCost = 0.03 // microseconds, which tallying a trial takes
	return int(min(design.MaxTrials, seconds*1e6/max(leastCost, e.Trial.Cost)/float64(e.Cells)))
}

// within is the rule.
func (e economy) within(wanted int, seconds float64, least int) int {
	return max(least, min(wanted, e.affordable(seconds)))
}

// inAll returns the trials a cell that give so many in all.
func (e economy) inAll(trials int) int { return (trials + e.Cells - 1) / e.Cells }

// first is that of the scan, and of the race's first heat.
func (e economy) first() int {
	if e.Trial.NoiseFree {
		return leastLevel // values of a binned condition
	}
	return e.within(e.inAll(firstTrials), firstSeconds, max(leastFirst, e.inAll(leastFirst*e.roughAnchors)))
}

func (e economy) stages() []settings.Stage {
	// These are for each free parameter.
	const leastPoints, mostPoints, mostStarts = 10, 40, 3
	const leastStartsInAll, mostStartsInAll, iterations, exactIterations = 3, 16, 10, 100
	first := e.first()
	cost := first
	if e.Trial.NoiseFree {
		cost = 1
	}
	points := max(leastPoints*e.Free, min(mostPoints*e.Free, e.affordable(scanSeconds)/cost))
	starts := min(mostStarts*e.Free, mostStartsInAll, e.affordable(heatSeconds)/(cost*iterations*(e.Free+1)))
	stages := []settings.Stage{
		{Method: settings.Halton, Points: points, Trials: first, Coarse: e.anchors > 0},
		{Method: settings.Race, Starts: max(leastStartsInAll, starts), Trials: first, MaxIterations: iterations},
	}
	if e.Trial.NoiseFree {
		return append(stages, settings.Stage{
			Method: settings.LeastSquares, Starts: 1, Trials: first, MaxIterations: exactIterations,
		})
	}
	b := e.budget(0)
	return append(stages, settings.Stage{Method: settings.Scoring, Starts: 1, Trials: b.Round, MaxIterations: b.Rounds})
}

// scoring returns the most trials a cell that all rounds of a trialwise likelihood may take. Where each trial is its
// own anchor, the same precision takes trials and time in proportion to them.
func (e economy) scoring() int {
	// So many trials of each anchor leave about a seventh of a standard error. The usual time is for usualAnchors.
	const trialsAnAnchor, usualAnchors = 450_000, 100
	if !e.hasTimelines {
		return e.affordable(scoringSeconds)
	}
	anchors := max(usualAnchors, e.anchors)
	return min(e.inAll(trialsAnAnchor*anchors), e.affordable(scoringSeconds*float64(anchors)/usualAnchors))
}

// budget returns that of a search whose last stage has so many trials, or 0 if that stage sets no precision.
func (e economy) budget(final int) surface.Budget {
	b := surface.Budget{Size: e.Size}
	b.Round = e.within(max(roundTimes*e.MeanCell, e.inAll(tailTrials)), roundSeconds, leastLevel)
	b.Final = cmp.Or(final, b.Round)
	b.Refit = max(b.Final*refitTimes/roundTimes, leastDifference)
	b.Derivative = e.within(max(e.inAll(derivativeTrials), leastLevel), differenceSeconds, leastDifference)
	b.Sensitivity = max(b.Derivative, b.Final)
	// A heat takes a few iterations, each with a difference for every parameter.
	const heatIterations = 4
	b.Race = e.within(
		max(raceTimes*e.MeanCell, b.Derivative), heatSeconds/float64(heatIterations*(e.Free+2)), e.first(),
	)
	// A valley is walked in about so many refits.
	const walkIterations = 40
	b.Sparing = e.affordable(walkSeconds) < walkIterations*(e.Free+1)*b.Derivative
	b.Check = max(surface.LeastBatch, max(b.Final, b.Round)/surface.CheckParts)
	switch {
	case e.anchors > 0:
		wanted := max(differenceTimes*e.MeanCell, e.inAll(tailTrials))
		least := e.within(wanted, differenceSeconds, max(leastLevel, e.inAll(leastLevel*e.anchors)))
		b.Tails = e.within(e.inAll(tailTrials*min(e.anchors, mostTails)), differenceSeconds, least)
		b.Chords = surface.Chords{Least: least, Most: design.MaxTrials, Share: roundTimes / differenceTimes * 2}
		b.Check, b.MostCheck = max(b.Check, least), e.affordable(checkSeconds/surface.CheckParts)
		perRound := 2*e.Free + 1 + b.Round/least
		b.Effort = max(least, e.scoring()/perRound)
		if e.isPooled { // so the ascent ends after its fewest rounds
			b.Effort = least
		}
		if e.wantsErrors {
			b.Curvature = e.affordable(curvatureSeconds) / perRound
		}
	case e.Smooth:
		b.Sensitivity = max(b.Derivative, b.Final/differenceTimes)
		b.Chords = surface.Chords{Least: b.Derivative, Share: 1}
		b.Effort = e.affordable(differenceSeconds)
	default: // counts change in steps, so their differences need more trials
		b.Chords = surface.Chords{Least: b.Derivative, Most: design.MaxTrials, Share: differenceTimes}
		b.Effort = e.affordable(differenceSeconds)
	}
	const leastRounds, mostRounds = 6, 30
	round := b.Round + 2*e.Free*b.Chords.Trials(b.Round)
	b.Rounds = max(leastRounds, min(mostRounds, e.scoring()/round))
	return b
}
