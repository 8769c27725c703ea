package inference

import (
	"cmp"
	"math"
	"slices"

	"github.com/rtfit/rtfit/fitting/internal/parallel"
	"github.com/rtfit/rtfit/fitting/internal/search"
	"github.com/rtfit/rtfit/internal/base/exactmath"
)

// A walk's height is the root of the loss's rise, scaled to be 1 at the interval's end. It is nearly
// linear in the parameter, so it interpolates well.
const (
	firstHeight = 0.6  // that the first step aims at, so that the second brackets the end
	longestStep = 0.15 // for the first, as a share of the range, lest the refit lose the valley
	// A step that climbs less than slowClimb is followed by a longer one.
	slowClimb, lengthening = 0.4, 1.5
	// One that ends above overshot is too far to interpolate, and is shortened.
	overshot, shortening = 2, 3
	// Steps are shortened only among the first refits, and after mostRefits the interval is left open.
	mostShortened, mostRefits = 8, 16
)

// A path is a walk from the best fit in one dimension, with the others refitted at each step.
type path struct {
	refits []search.Candidate
	within []search.Point // those inside the interval, and last its end
}

func (p path) end() search.Point { return p.within[len(p.within)-1] }

// Profile returns each parameter's interval from the profile of the loss (Venzon and Moolgavkar 1988).
func (w Sandwich) Profile() (Intervals, error) {
	all := make([]int, len(w.best))
	for i := range all {
		all[i] = i
	}
	centre, paths, err := w.walkOut(all, w.refitter(2*len(all)))
	if err != nil {
		return Intervals{}, err
	}
	found := Intervals{Covariance: w.covariance}
	for i, u := range w.best {
		down, up := paths[2*i], paths[2*i+1]
		found.Spans = append(found.Spans, [2]float64{min(u, down.end()[i]), max(u, up.end()[i])})
		found.Profiles = append(found.Profiles, slices.Concat(down.refits, []search.Candidate{centre}, up.refits))
	}
	least := slices.MinFunc(slices.Concat(found.Profiles...), func(a, b search.Candidate) int {
		return cmp.Compare(a.Loss, b.Loss)
	})
	if (centre.Loss-least.Loss)*w.surface.ChiSquarePerLoss() < clearGain {
		least = centre
	}
	if slices.Max(w.InErrors(exactmath.AddScaled(least.At, -1, w.best))) > clearMove {
		found.Better = least.At
	}
	return found, nil
}

// A point is clearly better if it gains this much chi-square, and lies so many standard errors away.
// Both are more than simulation noise would give.
const clearGain, clearMove = 1, 0.75

// walkOut moves each of the dimensions down and up to the ends of its interval. For a likelihood
// that is until -2 ln L has risen by 3.84, the 95% point of chi-square with one degree of freedom.
// The sandwich scales that rise, so it is right for any objective's weights.
func (w Sandwich) walkOut(dimensions []int, refit refitter) (search.Candidate, []path, error) {
	n := 2 * len(dimensions)
	centre, err := refit(stop{}, w.best, search.NoneHeld)
	if err != nil {
		return search.Candidate{}, nil, err
	}
	paths, err := parallel.Map(n, n, func(k int) (path, error) {
		i, sign := dimensions[k/2], float64(2*(k%2)-1)
		return walk{
			refit:     refit,
			centre:    centre,
			dimension: i,
			rise:      float64(w.quantile * w.quantile * w.covariance[i][i] / w.inverseHessian[i][i]),
			// The others start where the linearised fit puts them.
			direction: exactmath.Scaled(sign/w.inverseHessian[i][i], w.inverseHessian[i]),
			step:      min(longestStep, firstHeight*w.quantile*math.Sqrt(w.covariance[i][i])),
		}.run()
	})
	return centre.Candidate, paths, err
}

// A walk steps one dimension away from the centre.
type walk struct {
	refit     refitter
	centre    stop
	dimension int
	rise      float64   // of the loss at the interval's end
	direction []float64 // of the next step, with ±1 in the dimension itself
	step      float64
}

func (w walk) height(c search.Candidate) float64 {
	return math.Sqrt(max(0, c.Loss-w.centre.Loss) / w.rise)
}

// run ends where the loss passes the rise, or at the bound if it never does.
func (w walk) run() (p path, err error) {
	bound := max(0, math.Copysign(1, w.direction[w.dimension]))
	last := w.centre
	for len(p.refits) < mostRefits && last.At[w.dimension] != bound {
		from := search.Clamped(exactmath.AddScaled(last.At, w.step, w.direction))
		next, err := w.refit(last, from, w.dimension)
		if err != nil {
			return p, err
		}
		p.refits = append(p.refits, next.Candidate)
		moved := exactmath.AddScaled(next.At, -1, last.At)
		before := w.height(last.Candidate)
		reached := w.height(next.Candidate)
		switch {
		case reached > overshot && len(p.refits) < mostShortened:
			w.step /= shortening
		case reached >= 1:
			p.within = append(p.within, exactmath.AddScaled(last.At, (1-before)/(reached-before), moved))
			return p, nil
		default:
			if reached-before < slowClimb {
				w.step *= lengthening
			}
			last = next
			w.direction = exactmath.Scaled(1/math.Abs(moved[w.dimension]), moved)
			p.within = append(p.within, last.At)
		}
	}
	end := slices.Clone(last.At)
	end[w.dimension] = bound
	p.within = append(p.within, end)
	return p, nil
}
