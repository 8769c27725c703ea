package likelihood

import (
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/anchors"
	"github.com/rtfit/rtfit/internal/base/exactmath"
	"github.com/rtfit/rtfit/internal/link/design"
)

const (
	// A stratum along one input is surveyed at surveyKnots, and keeps from leastKnots to mostKnots of them. Where it
	// needs neighbouring ones, the gap between is halved, up to mostHalvings times.
	surveyKnots, leastKnots, mostKnots, mostHalvings = 17, 5, 24, 4
	// An error of interpolation costs ln L about half its square a trial. So much may be lost in all, unless the error
	// is below what the survey's own noise can show.
	allowedLoss, leastError = 0.5, 0.03
)

// Refined returns the likelihood with meshes that suit the model at a point, and anchors where it changes fastest.
// The survey of the meshes is sampled as given, and that of the anchors has so many trials at each of its knots.
func (l *Likelihood) Refined(simulate Simulator, at []float64, how Sampling, trials int) (*Likelihood, error) {
	refined := *l
	refined.strata = slices.Clone(l.strata)
	if err := refined.reframe(simulate, at, how); err != nil {
		return nil, err
	}
	where := l.settingAt(at)
	for i, s := range refined.strata {
		if s.dimensions != 1 || s.hasEvenKnots {
			continue
		}
		coordinates := anchors.Coordinates(l.inputsAt(s, where))
		if len(coordinates) != 1 {
			continue
		}
		ask := design.Ask{Params: l.space.Values(at, s.set), Seed: how.Seed, Trials: trials, Carried: where.carried}
		knots, err := refined.findKnots(simulate, s, coordinates[0], ask)
		if err != nil {
			return nil, err
		}
		own := *s
		l.setKnots(&own, knots)
		refined.strata[i] = &own
	}
	return &refined, nil
}

func (l *Likelihood) findKnots(
	simulate Simulator, s *stratum, x []float64, ask design.Ask,
) (chosen []float64, err error) {
	knots, known := anchors.Even(surveyKnots), map[int]design.Summary{}
	for range 1 + mostHalvings {
		survey := anchors.AlongLine(x, knots)
		var asks []design.Ask
		for _, place := range survey.Anchors {
			if ask.Cell = s.cells[place]; known[ask.Cell] == nil {
				asks = append(asks, ask)
			}
		}
		if asks == nil {
			break
		}
		tallies, err := simulate(l.plain, asks)
		if err != nil {
			return nil, err
		}
		for i, tally := range tallies {
			known[asks[i].Cell] = tally
		}
		tallies = nil
		for _, place := range survey.Anchors {
			tallies = append(tallies, known[s.cells[place]])
		}
		chosen, knots = l.selectKnots(s, x, survey, tallies), slices.Clone(survey.Knots)
		for i, knot := range survey.Knots[1:] {
			if slices.Contains(chosen, knot) && slices.Contains(chosen, survey.Knots[i]) {
				knots = append(knots, (survey.Knots[i]+knot)/2)
			}
		}
		slices.Sort(knots)
	}
	return chosen, nil
}

// selectKnots judges an interpolation by normal distributions with the moments of the tallies, which have little noise.
func (l *Likelihood) selectKnots(
	s *stratum, x []float64, survey *anchors.Interpolation, tallies []design.Summary,
) (knots []float64) {
	blocks := l.fine.blocksOf(s.cells[0])
	places, trials := make([]float64, len(tallies)), make([]float64, len(tallies))
	outlines := make([][]outline, len(tallies))
	for i, tally := range tallies {
		places[i] = x[survey.Anchors[i]]
		for _, block := range blocks.All[:blocks.Outside] {
			outlines[i] = append(outlines[i], outlineOf(block, part(tally.Nodes(), block), tally.Weight()))
		}
	}
	for place, index := range s.cells {
		slots, weights := survey.Of(place)
		trials[slots[slices.Index(weights, slices.Max(weights))]] += float64(l.cells[index].rows)
	}
	loss := func(place int, from []int, weights []float64) (sum float64) {
		for block, own := range outlines[place] {
			points := own.typicalPoints()
			for _, at := range points {
				miss := -own.log(at)
				for k, anchor := range from {
					miss += float64(weights[k] * outlines[anchor][block].log(at))
				}
				sum += own.share * miss * miss / float64(2*len(points))
			}
		}
		return trials[place] * sum
	}
	allowed := float64(s.trials) * max(allowedLoss/float64(len(l.trials)), leastError*leastError/2)
	for _, place := range anchors.Select(places, leastKnots, mostKnots, allowed, loss) {
		knots = append(knots, survey.Knots[place])
	}
	return knots
}

// An outline is a block's share of the trials, with their mean and SD along each scale.
type outline struct {
	share    float64
	mean, sd []float64
}

func outlineOf(block design.Block, weights []float64, total float64) outline {
	const pseudoTrials = 5 // which keep a rare block's noise from looking like a change
	mass := exactmath.Sum(weights) + pseudoTrials
	o, stride := outline{share: mass / total}, len(weights)
	for _, scale := range block.Scales {
		stride /= scale.Nodes
		const sdsInScale = 8
		middle := float64(float64(scale.Nodes) / 2)
		sum, squares := 0.0, float64(pseudoTrials*exactmath.Squared(float64(scale.Nodes)/sdsInScale))
		for node, weight := range weights {
			offset := float64(node/stride%scale.Nodes) - middle
			sum += float64(weight * offset)
			squares += float64(weight * offset * offset)
		}
		o.mean, o.sd = append(o.mean, sum/mass), append(o.sd, math.Sqrt(squares/mass-exactmath.Squared(sum/mass)))
	}
	return o
}

func (o outline) log(at []float64) float64 {
	log := exactmath.Log(o.share)
	for k, x := range at {
		log -= exactmath.Log(o.sd[k]) + float64(exactmath.Squared((x-o.mean[k])/o.sd[k])/2)
	}
	return log
}

// typicalPoints returns the mean, and to either side of it along each scale a point, so that they have its variance.
func (o outline) typicalPoints() [][]float64 {
	points := [][]float64{o.mean, o.mean}
	for k := range o.mean {
		for _, side := range []float64{-1, 1} {
			point := slices.Clone(o.mean)
			point[k] += float64(side * math.Sqrt2 * o.sd[k])
			points = append(points, point)
		}
	}
	return points
}
